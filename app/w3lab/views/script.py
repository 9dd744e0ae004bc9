"""The page's state as a script that computes the same."""

from w3lab.views.catalogue import VIEWS
from w3lab.views.view import Point

# Each import is written only if the script uses it.
_IMPORTS = {
    "tempfile.": "import tempfile",
    "Path(": "from pathlib import Path",
    "hv.": "import holoviews as hv",
    "np.": "import numpy as np",
    "w3.": "import w3core as w3",
    "w3lab.": "import w3lab",
}


def script_of(point: Point, views: tuple[str, ...], family_lines: list[str]) -> str:
    """Write the script of "Copy as Python", which computes the headline's numbers and those of these views."""
    parts = [[*family_lines, f"parameters = {dict(point.values)!r}", "model = family(**parameters)"], _numbers(point)]
    for view in map(VIEWS.__getitem__, views):
        if obstacle := view.obstacle(point):
            lines = [f"# {obstacle}"]
        else:
            lines = view.script(point) if view.script else [view.table_line(point)]
        parts.append([f"# {view.title}", *lines])
    body = "\n\n".join("\n".join(lines) for lines in parts if lines)
    if "hv." in body:
        body += "\n\n# In a notebook, call hv.extension('bokeh'), and w3lab.plot(...) shows a picture."
    return "\n".join([*(line for word, line in _IMPORTS.items() if word in body), "", body, ""])


def _numbers(point: Point) -> list[str]:
    """The lines that compute the headline."""
    effort = f", effort={point['gap.effort']}" if point["gap.effort"] > 1 else ""
    keywords = effort + point.answer.invariant_keyword
    follows_one_gap = point.energy is not None and not point.answer.is_chain
    call = f"w3.gap_at(model, {point.energy}{keywords})" if follows_one_gap else f"w3.invariants(model{keywords})"
    if point.answer.verdict:  # The rest of the script must still run.
        return ["try:", f"    print({call})", "except w3.W3Error as error:", "    print(error)"]
    if follows_one_gap:
        return [f"gap = {call}", "print(gap)"]
    lines = [f"result = {call}", "print(result)"]
    if not point.answer.is_chain:
        lines += [f"grid = w3.invariants(model, N={point['N']})  # with .cubes, .history and .max_phase_step"]
        lines += ["print(grid)"]
    return lines
