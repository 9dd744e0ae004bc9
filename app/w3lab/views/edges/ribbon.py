"""The strip as it lies in the plane, with its two edges."""

import numpy as np

from w3core.edges import sites_of_strip
from w3core.support import Reals
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.edges.strip import along
from w3lab.views.view import Answer, Point, View

_ROWS = 4  # The sketch is this many cells wide, whatever the strip's real width.
_LENGTH = 3.2  # It is so many times as long as wide.
_WEAKEST = 0.4  # A bond is drawn if it is at least this share of the strongest.


def draw(point: Point) -> Chart:
    """Draw a short and narrow piece of the strip. Arrows show which way the edge states run, if the gaps say so."""
    model = point.model()
    cell, period, frame = sites_of_strip(model, along(point), _ROWS)
    height = max(float(np.ptp(cell[:, 1])), period)
    reach = int(np.ceil((_LENGTH * height + np.ptp(cell[:, 0])) / period))
    sites = (cell + np.arange(-reach, reach + 1)[:, None, None] * [period, 0]).reshape(-1, 2)
    sites -= [cell[:, 0].mean(), cell[:, 1].min()]
    orbitals = np.arange(len(sites)) % len(model.sites)
    table, half = model.table, _LENGTH * height / 2
    strengths = np.abs(table.amplitudes(np.linspace(0.01, 0.99, 25) * model.period)).max(axis=0, initial=0)
    steps = (model.sites[table.cols] + table.cells - model.sites[table.rows]) @ model.lattice @ frame.T
    strengths *= np.linalg.norm(steps, axis=1) > 1e-9
    drawn = np.flatnonzero(strengths > _WEAKEST * strengths.max(initial=0))
    site, bond = np.nonzero(orbitals[:, None] == table.rows[drawn])
    starts, ends = sites[site], sites[site] + steps[drawn[bond]]
    top = float(sites[:, 1].max())
    kept = (np.abs(starts[:, 0]) < half) & (np.abs(ends[:, 0]) < half) & (np.abs(ends[:, 1] - top / 2) < top / 2 + 1e-6)
    (x, y), (x1, y1), shown = starts[kept].T, ends[kept].T, sites[np.abs(sites[:, 0]) < half]
    # The sites within half a row of an end count as its edge.
    rim = 0.45 * height / _ROWS
    colours = np.where(shown[:, 1] < rim, style.BOTTOM, np.where(shown[:, 1] > top - rim, style.TOP, style.BULK))
    middles = np.array([-0.17 * height, top + 0.17 * height])
    names = {"x": [0, 0], "y": middles, "text": _edge_texts(point.answer), "colour": [style.BOTTOM, style.TOP]}
    layers = {
        "bonds": Layer("segments", {"x": x, "y": y, "x1": x1, "y1": y1}, {"colour": style.BULK, "size": 1.5}),
        "sites": Layer("points", {"x": shown[:, 0], "y": shown[:, 1], "colour": colours.tolist()}, {"size": 7}),
        "edges": Layer("text", names, {"size": 13}),
        "ends": Layer("text", {"x": _both(1.05 * half), "y": [top / 2] * 2, "text": ["…"] * 2}, {"size": 16}),
    }
    return Chart(
        [[Plot(layers, (-1.1 * half, 1.1 * half), (-0.3 * height, top + 0.3 * height), equal=True)]],
        legend=[Key("●", style.BOTTOM, "bottom edge"), Key("●", style.BULK, "bulk"), Key("●", style.TOP, "top edge")],
        table={"x": shown[:, 0], "y": shown[:, 1]},
    )


def _both(value: float) -> Reals:
    return np.array([-value, value])


def _edge_texts(answer: Answer) -> list[str]:
    """Name the bottom and the top edge. If all edge states run the same way round, arrows show it."""
    ways = {int(np.sign(gap.n)) for gap in answer.gaps if gap.n and gap.width > 0}
    way = ways.pop() if len(ways) == 1 and answer.invariant.on_grid else 0
    arrows = {1: "→ → →", -1: "← ← ←", 0: ""}
    return [f"{arrows[w]}  {name} edge  {arrows[w]}".strip() for name, w in (("bottom", way), ("top", -way))]


VIEW = View(
    "ribbon",
    "The strip",
    "It is endless to the left and right, so its states have a momentum k along the edges. The real one is wider.",
    draw,
    uses=("strip.edge",),
    keeps_n_secret=True,
    most_bands=32,
)
