"""The quasienergy strip."""

import copy
import math

import numpy as np

import w3core as w3
from w3core.edges import Strip
from w3core.errors import GapError
from w3core.support import Flags, Reals
from w3core.topology import Gap
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.one_gap import MANY_BANDS
from w3lab.views.settings import Setting
from w3lab.views.view import Answer, Point, View, picture_line

# The k-points of a strip and of its sketch, and the most states of a large model, are heuristic limits of time.
POINTS, _ROUGH_POINTS = 73, 31
_MOST_STATES = 400
_SHOWN = 1.32  # The axis εT/π runs beyond ±1, so that the gap at π/T is seen whole.
_ZOOM = (0.12, 0.5)  # A zoom on one gap shows at least and at most this much of εT/π on either side.
_EDGES = {"1,0": "along a₁", "0,1": "along a₂", "1,1": "along a₁ + a₂", "1,-1": "along a₁ − a₂"}
_SIDES = (("bottom", style.BOTTOM, "inverted_triangle", "▼"), ("top", style.TOP, "triangle", "▲"))


def along(point: Point) -> tuple[int, ...]:
    """Return the direction of the strip's edge, in units of the lattice vectors."""
    return tuple(map(int, point["strip.edge"].split(",")))


def draw(point: Point) -> Chart:
    """Draw the strip's spectrum, or a narrow strip's for a sketch. If one gap is followed, zoom in on it."""
    model = point.model()
    width = min(_rough_width(model), _width(point, model)) if point.rough else _width(point, model)
    zoomed = [gap for gap in point.answer.gaps if str(gap.index) == point["strip.gap"] and math.isfinite(gap.width)]
    points = _ROUGH_POINTS if point.rough else 2 * POINTS - 1 if zoomed else POINTS
    strip = w3.strip(model, width, points, along(point))
    chart = _zoomed(strip, point.answer, zoomed[0]) if zoomed else chart_of(strip, point.answer)
    if point.rough:
        chart.remark = "A first look, at a narrow strip."
    elif width < point["strip.width"]:
        chart.remark = f"With {len(model.sites)} bands, a strip is drawn up to {width} cells."
    chart.facts["rough"] = str(point.rough).lower()
    if (energy := point.answer.energy) is not None and not zoomed:  # round the gap that is followed
        middle = math.remainder(energy * model.period / math.pi, 2)
        half = max([0.02, *(2 * gap.width * model.period / math.pi for gap in point.answer.gaps)])
        chart.plots[0].y_range = max(middle - half, -_SHOWN), min(middle + half, _SHOWN)
    return chart


def _rough_width(model: w3.Model) -> int:
    """Return the cells of a sketch: about 24 states, a heuristic for a quick look, but at least 4 cells."""
    return max(4, 24 // len(model.sites))


def _width(point: Point, model: w3.Model) -> int:
    """The chosen cells, or for many bands as many of them as can be drawn while one waits."""
    bands = len(model.sites)
    return int(min(point["strip.width"], _MOST_STATES // bands) if bands > MANY_BANDS else point["strip.width"])


def _zoomed(strip: Strip, answer: Answer, gap: Gap) -> Chart:
    """Draw the strip round one gap, with the momenta of the states nearest to it in the middle."""
    scale = answer.period / np.pi
    middle = (gap.quasienergy * scale + 0.8) % 2 - 0.8  # so that the gap at π/T always lies at +1
    half = float(np.clip(1.3 * gap.width * scale, *_ZOOM))
    apart = np.abs((strip.quasienergy * scale - middle + 1) % 2 - 1).min(axis=1)
    if np.cos(strip.k[apart.argmin()]) < 0:  # They would be split between the two borders, so k starts at 0 instead.
        order = (np.arange(len(strip.k)) + len(strip.k) // 2) % (len(strip.k) - 1)
        strip = copy.copy(strip)
        strip.k, strip.quasienergy, strip.position = strip.k + np.pi, strip.quasienergy[order], strip.position[order]
        strip.spin = None if strip.spin is None else strip.spin[order]
    chart = chart_of(strip, answer, abs(middle) + half)
    plot = chart.plots[0]
    plot.y_range = middle - half, middle + half
    # The label goes to the side, where it hides no crossing.
    plot.layers["n"].data["x"] = [plot.x_range[0] + 0.2] * len(plot.layers["n"].data["y"])
    for side, *_ in _SIDES:
        plot.layers[side].style["size"] = 7
    return chart


def chart_of(strip: Strip, answer: Answer, reach: float = _SHOWN) -> Chart:
    """Draw εT/π against ka/π, with the edge states marked, and the bulk's gaps from `answer` shaded and labelled.

    States are drawn up to |εT/π| = `reach`.
    """
    k, phases = strip.k / np.pi, strip.quasienergy * answer.period / np.pi
    # A state is in a gap if it is within half the width of its centre, modulo the zone's height of 2.
    in_gap = np.zeros(phases.shape, bool)
    for gap in answer.gaps:
        in_gap |= (
            np.abs((phases - gap.quasienergy * answer.period / np.pi + 1) % 2 - 1)
            < gap.width * answer.period / math.tau
        )
    # In a gap a state belongs to the nearer edge. Among the bulk's it must hug the edge to count.
    # Both depths are heuristics, as fractions of the strip's width.
    depth = np.where(in_gap, 0.42, 0.12)
    shading, labels = gap_layers(answer, float(k[0]), float(k[-1]))
    layers = {"gaps": shading, "bulk": _all_states(k, phases, reach)}
    for (side, colour, marker, _), on_edge in zip(
        _SIDES, (strip.position < depth, strip.position > 1 - depth), strict=True
    ):
        look: dict[str, object] = {"colour": colour, "marker": marker, "size": 5}
        layers[side] = _edge_states(strip, phases, on_edge, side, look, reach)
    labels.data["x"] = _clearest_places(labels.data["y"], [layers[side] for side, *_ in _SIDES])
    keys = [Key(sign, colour if strip.spin is None else style.INK, f"{side} edge") for side, colour, _, sign in _SIDES]
    if strip.spin is not None:
        keys += [Key("●", style.UP, "spin ↑"), Key("●", style.DOWN, "spin ↓")]
    return Chart(
        [
            [
                Plot(
                    layers | {"n": labels},
                    (float(k[0]), float(k[-1])),
                    (-_SHOWN, _SHOWN),
                    "momentum along the edge, ka/π",
                    "quasienergy εT/π",
                )
            ]
        ],
        legend=[Key("━", style.BULK, "bulk"), *keys],
        table={"k": np.repeat(strip.k, phases.shape[1]), "quasienergy": strip.quasienergy, "position": strip.position},
    )


def _clearest_places(heights: list[float], edges: list[Layer]) -> list[float]:
    """The ka/π at which labels at these heights hide the fewest edge states and not each other, best in the middle."""
    x, y = (np.concatenate([layer.data[axis] for layer in edges]) for axis in "xy")
    chosen: list[float] = []
    for height in heights:
        near = x[np.abs(y - height) < 0.12]
        taken = [place for place, other in zip(chosen, heights, strict=False) if abs(other - height) < 0.25]
        costs = {
            at: np.count_nonzero(np.abs(near - at) < 0.15) + 1000 * (at in taken) for at in (0, 0.4, -0.4, 0.8, -0.8)
        }
        chosen.append(min(costs, key=lambda at, costs=costs: costs[at]))  # type: ignore[misc]
    return chosen


def _all_states(k: Reals, phases: Reals, reach: float) -> Layer:
    """Draw the sorted phases [k, state], in units of π, as curves that go on through the edges of the Floquet zone.

    All curves form one line, broken by NaN.
    """
    states = phases.shape[1]
    # Where a state leaves through the top of the zone, the sum jumps by 2 and all labels shift by one. Undo that.
    sums = phases.sum(axis=1)
    shifts = np.rint((np.unwrap(sums, period=2) - sums) / 2).astype(int)
    turns, source = np.divmod(np.arange(-states, 2 * states) + shifts[:, None], states)
    lines = np.take_along_axis(phases, source, 1) + 2 * turns
    lines = lines[:, np.abs(lines).min(axis=0) < reach]
    y = np.vstack([lines, np.full(lines.shape[1], np.nan)]).T.ravel()
    x = np.tile(np.append(k, np.nan), lines.shape[1])
    return Layer("lines", {"x": [x], "y": [y]}, {"colour": style.BULK, "size": 0.8})


def _edge_states(
    strip: Strip, phases: Reals, on_edge: Flags, side: str, look: dict[str, object], reach: float
) -> Layer:
    """Mark the states [k, state] that `on_edge` selects, with their copies in the neighbouring Floquet zones.

    `phases` is εT/π. With spin, the colour shows the sign of ⟨σz⟩.
    """
    x, y, tips, spins = [], [], [], []
    for k, state in np.argwhere(on_edge):
        for phase in phases[k, state] + np.array([-2, 0, 2]):
            if abs(phase) < reach:
                x.append(strip.k[k] / np.pi)
                y.append(phase)
                energy, position = strip.quasienergy[k, state], strip.position[k, state]
                tips.append(f"{side} edge: ka = {strip.k[k]:.3f}, ε = {energy:.4f}, mean position {position:.2f}")
                if strip.spin is not None:
                    spins.append(strip.spin[k, state])
                    tips[-1] += f", ⟨σz⟩ = {spins[-1]:+.2f}"
    data = {"x": np.array(x), "y": np.array(y), "tip": tips}
    if strip.spin is not None:
        data["colour"] = [style.UP if spin > 0 else style.DOWN for spin in spins]
        data["size"] = [8 if side == "bottom" else 3] * len(spins)  # the edges' states may lie on each other
    return Layer("points", data, look)


def gap_layers(answer: Answer, left: float, right: float) -> tuple[Layer, Layer]:
    """Return the shading of the open gaps, and the labels with their numbers. The caller gives the labels their x."""
    scale = answer.period / np.pi
    shown = [
        (gap, middle, gap.width * scale / 2)
        for gap in answer.gaps
        for middle in gap.quasienergy * scale + np.array([-2, 0, 2])
        if gap.width > 0 and abs(middle) - gap.width * scale / 2 < _SHOWN
    ]
    colours = [answer.colour(gap.index) for gap, _, _ in shown]
    shading = {
        "x": [left] * len(shown),
        "x1": [right] * len(shown),
        "y": [middle - half for _, middle, half in shown],
        "y1": [middle + half for _, middle, half in shown],
        "colour": colours,
        "tip": [
            f"{answer.name(gap.index)}: width {answer.energy_text(gap.width)}, {answer.value(gap)}"
            for gap, _, _ in shown
        ],
    }
    labels = {
        "y": [float(np.clip(middle, 0.1 - _SHOWN, _SHOWN - 0.1)) for _, middle, _ in shown],
        "text": [answer.value(gap) for gap, _, _ in shown],
        "colour": colours,
    }
    return Layer("rects", shading, {"alpha": 0.16}), Layer("text", labels, {"size": 13, "backing": "#ffffff"})


def check(point: Point) -> str:
    """Count the edge states in each open gap of the strip, independently of the bulk's n, and report that as text.

    While ν is shown, it gives the parity of the pairs.
    """
    model = point.model()
    if len(model.sites) > VIEW.most_bands:
        return ""
    if (width := _width(point, model)) < point["strip.width"]:
        return f"With {len(model.sites)} bands, a strip is drawn up to {width} cells. Edge states may be wider."
    strip = w3.strip(model, width, 2, along(point))
    counts, refusals = [], []
    pairs = point.answer.invariant.modulus == 2
    for gap in point.answer.gaps:
        if gap.width > 0:
            try:
                count = (strip.edge_parity if pairs else strip.edge_count)(gap.quasienergy)
                differs = "" if gap.n in (None, count) else " (which differs: widen the strip)"
                text = ("even", "odd")[count] if pairs else style.signed(count)
                counts.append(f"{text} in {point.answer.the(gap.index)}{differs}")
            except GapError as error:
                refusals.append(f"{point.answer.name(gap.index)}: {error}.")
    found = [f"{'Pairs counted' if pairs else 'Counted'} on the bottom edge: {', '.join(counts)}."] if counts else []
    return (
        " ".join(found + [text[0].upper() + text[1:] for text in refusals])
        or "No gap is open, so there is nothing to count."
    )


def _refusals(point: Point) -> dict[str, str]:
    if point["strip.gap"] and not 1 <= int(point["strip.gap"]) <= point.answer.size:
        return {"strip.gap": f"the model has only the gaps 1 to {point.answer.size}"}
    return {}


def _script(point: Point) -> list[str]:
    points = 2 * POINTS - 1 if point["strip.gap"] else POINTS
    options = f"width={_width(point, point.model())}, points={points}, along={along(point)}"
    return [
        f"strip = w3.strip(model, {options})",
        picture_line("strip", "" if point.energy is None else f", at={point.energy}"),
    ]


def _options(point: Point) -> dict[str, dict[str, str]]:
    """Name the directions of the edge, as zigzag and armchair on a honeycomb, and the gaps to zoom in on."""
    honeycomb = {"1,0": "zigzag", "1,1": "armchair", "0,1": "zigzag, a₂", "1,-1": "zigzag, a₁ − a₂"}
    gaps = {str(gap.index): point.answer.name(gap.index).removeprefix("gap ") for gap in point.answer.gaps}
    return {"strip.edge": honeycomb if point.answer.honeycomb else _EDGES, "strip.gap": {"": "all"} | gaps}


VIEW = View(
    "strip",
    "Quasienergy strip",
    "A state that slopes up moves right. n is right-movers minus left-movers on the bottom edge.",
    draw,
    settings={
        "strip.edge": Setting("1,0", "edge", options=_EDGES),
        "strip.gap": Setting("", "zoom", pattern=r"\d{0,3}", hint="show one gap, with its edge states in the middle"),
        "strip.width": Setting(30, "cells", 4, 200, hint="width of the strip"),
    },
    options=_options,
    check=check,
    refusals=_refusals,
    script=_script,
    zooms=True,
    slow=True,
    sketched=lambda point: point["strip.width"] > 12 and len(point.answer.gaps) <= 4 and point.answer.energy is None,
    keeps_n_secret=True,
    most_bands=32,
)
