"""The page's state as a script that computes the same."""

import re

from w3core.model import GALLERY
from w3core.topology import W3
from w3lab.views import Point, phase_map, pixels, strip, transport, window

_HAMILTONIAN = re.compile(r"(hr|tb)\.dat|\.(tar|tar\.gz|tgz)$", re.I)


def script(point: Point, views: tuple[str, ...], source: str, files: list[str]) -> str:
    """Write the script of "Copy as Python", which computes the numbers and the results behind the visible `views`.

    `source` is the model's TOML, and `files` the names of its Wannier90 files, if it has either.
    """
    family = point.family
    lines = ["import holoviews as hv", "import numpy as np", "", "import w3core as w3", "import w3lab", ""]
    if source:
        lines = ["import tempfile", "from pathlib import Path", "", *lines, "source = ("]
        lines += [f"    {line!r}" for line in source.splitlines(keepends=True)]
        lines += [")", 'path = Path(tempfile.mkdtemp()) / "model.toml"', 'path.write_text(source, encoding="utf-8")']
        lines.append("family = w3.load_family(path)")
    elif files:
        main = next((name for name in files if _HAMILTONIAN.search(name)), files[0])
        k3 = f", k3={point.values['k3']!r}" if "k3" in point.values else ""
        lines.append(f"family = w3.load_family({main!r}{k3})  # the files that you uploaded, in this folder")
    elif GALLERY.get(family.name) is family:
        lines.append(f"family = w3.models.{family.name}")
    else:
        lines.append(f"family = globals()[{family.name!r}]  # the function that you gave to w3lab.explore")
    lines += [
        f"parameters = {dict(point.values)!r}",
        "model = family(**parameters)",
        "",
    ]
    effort = f", effort={point['gap.effort']}" if point["gap.effort"] > 1 else ""
    invariant = f', invariant="{point.answer.invariant.name}"' if point.answer.invariant is not W3 else ""
    keywords = effort + invariant
    if "dressed" in views:
        lines += [f"dressed = w3.spectrum(model, w3.path(model, {point['dressed.path'] or None!r}))", ""]
    if {"conductance", "disorder"} & set(views):
        draw = f"disorder={point['sample.disorder']}, seed={point['sample.seed']}"
        lines += [f"sample = w3.Sample(model, {transport.cells_for(point)}, {draw})", ""]
    if point.answer.is_chain:
        lines += [
            "chain = w3.Sample(model, (60,))",
            "print(chain.states(0, 4).quasienergy)  # the levels nearest to 0",
            "",
        ]
    elif point.energy is not None:
        return _with_pictures([*lines, f"gap = w3.gap_at(model, {point.energy}{keywords})", "print(gap)"])
    lines += [f"result = w3.invariants(model{keywords})", "print(result)"]
    if not point.answer.is_chain:
        lines += [f"grid = w3.invariants(model, N={point['N']})  # with .cubes, .history and .max_phase_step"]
        lines += ["print(grid)"]
    if "strip" in views and not point.answer.is_chain:
        lines.append(
            f"strip = w3.strip(model, width={point['strip.width']}, points={strip.POINTS}, along={strip.along(point)})"
        )
    if {"jumps", "convergence"} & set(views):
        lines.append(f"winding = w3.winding(w3.maps.{point['algorithm.map']}({point['algorithm.w']}), N={point['N']})")
        lines.append("print(winding)")
    if "map" in views and not phase_map.wants_pixels(point):
        spans = dict(zip(window.axis_names(point), window.window(point), strict=True))
        lines += [
            "",
            f"diagram = w3.phase_diagram(family, {spans!r}, {window.fixed_values(point)!r}{invariant})",
            "print(diagram)",
        ]
    elif "map" in views and (plans := pixels.plans(point)):
        axes = ", ".join(
            f"{name!r}: "
            + (
                repr(axis.tolist())
                if axis.dtype.kind == "i"
                else f"np.linspace({axis[0]:.15g}, {axis[-1]:.15g}, {len(axis)})"
            )
            for name, axis in plans[-1].axes.items()
        )
        method = f", N={point['N']}" if point.maps_the_grid else invariant
        lines += ["", f"axes = {{{axes}}}", f"phases = w3.scan(family, axes, {dict(plans[-1].fixed)!r}{method})"]
    return _with_pictures(lines)


def _with_pictures(lines: list[str]) -> str:
    """End the script with a picture of each result that has one."""
    drawn = ("dressed", "sample", "strip", "diagram", "phases")
    names = [name for name in drawn if any(line.startswith(f"{name} = ") for line in lines)]
    if names:
        lines += ["", "# In a notebook, call hv.extension('bokeh'), and w3lab.plot(...) shows the picture."]
        lines += [f'hv.save(w3lab.plot({name}), "w3lab-{name}.html", resources="inline")' for name in names]
    else:
        lines = [line for line in lines if line not in ("import holoviews as hv", "import w3lab")]
    return "\n".join(lines) + "\n"
