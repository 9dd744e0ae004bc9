"""A scan as pixels: for widths, for the paper's fixed grid, and for scans that come from Python."""

import collections
import copy
import math
from typing import NamedTuple

import numpy as np

from w3core.scans import CODE, Plan, Points
from w3core.support import Integers, Reals
from w3core.topology import W3, Invariant
from w3lab.plots import Chart, Key, Layer, Plot, image, style
from w3lab.views.phases import phase_colours
from w3lab.views.phases.window import axis_names, fixed_values, window
from w3lab.views.view import Point

SIZES = (11, 33, 99)  # Each level has three times the pixels of the last along an axis.


class Level(NamedTuple):
    """One resolution, as far as it is computed."""

    plan: Plan
    refined: Points
    fixed: Points | None = None  # on the paper's grid

    @property
    def shown(self) -> Points:
        """The results that are drawn: those of the paper's grid if it was asked for, and else the refined ones."""
        return self.fixed or self.refined


def are_wanted(point: Point) -> bool:
    """Whether the map needs pixels in place of traced regions: for the paper's grid, a width, or a single axis."""
    return bool(point.maps_the_grid or point["map.colour"].startswith("width") or len(axis_names(point)) < 2)


def effort(point: Point) -> float:
    """Return a sample's share of the default work limit.

    For all gaps it is a fifth, a heuristic that keeps maps quick.
    """
    return 0.2 if point.energy is None else 1


def invariant(point: Point) -> Invariant:
    """Return the invariant that the map shows: the headline's, or n on the paper's grid, which gives no other."""
    # A fitted spin gives ν only without light.
    is_lit = point.answer.fitted_spin and "A0" in axis_names(point)
    return W3 if point.maps_the_grid or is_lit else point.answer.invariant


def plans(point: Point) -> list[Plan]:
    """Plan a scan of the window for each of `SIZES`, from coarse to fine. Each pixel is computed at its centre."""
    names = axis_names(point)
    fixed = fixed_values(point)
    result = []
    for size in SIZES if names else ():
        axes: dict[str, Reals] = {}
        for name, (low, high) in zip(names, window(point), strict=True):
            if isinstance(point.family.parameters[name].default, int):
                axes[name] = np.arange(math.ceil(low), math.floor(high) + 1, 1 + int(high - low) // size)
            else:
                axes[name] = low + (high - low) * (np.arange(size) + 0.5) / size
        result.append(Plan(point.family, axes, fixed, None, effort(point), point.energy, invariant(point)))
    return result


def chart_of(levels: list[Level], symbols: list[str], colour: str = "phase") -> Chart:
    """Draw the finest complete level, and over it what there is of finer ones.

    `symbols` label the axes, and `colour` is as in `phase_colours.classify`.
    """
    complete = [index for index, level in enumerate(levels) if not len(level.shown.missing)]
    best = max(complete, default=0)
    layers, sizes = {}, collections.Counter[str]()
    sorted_into = {
        index: phase_colours.classify(_numbered_only(level), colour)
        for index, level in enumerate(levels)
        if index >= best
    }
    neighbours = set[tuple[str, str]]()
    for index, classes in sorted_into.items():
        sizes.update(dict.fromkeys(classes.names, 0))  # A level without results has a name, and no pixel of it.
        sizes.update(classes.names[own] for own in classes.of_pixel.tolist() if own >= 0)
        neighbours |= _neighbours(levels[index].plan, classes)
    palette = phase_colours.palette(sizes, neighbours)
    for index, level in enumerate(levels):
        if index < best:  # covered, but the layer stays so that the plot need not be rebuilt
            layers[f"level {index}"] = image(np.zeros((1, 1, 4)), _extent(level.plan), {})
            continue
        layers[f"level {index}"] = _pixels(level, sorted_into[index], colour, palette, preview=index < len(levels) - 1)
    wrong, checked = _wrong_layer(levels[best])
    legend, remarks = phase_colours.legend(sizes, palette), [phase_colours.meaning(colour)]
    if best < len(levels) - 1:
        remarks.append("Pale pixels are still being refined.")
    bar = phase_colours.WIDTH_BAR if colour.startswith("width") else None
    if levels[best].fixed is not None:
        legend.append(Key("×", style.INK, "this grid is wrong"))
        count = f": {len(wrong.data['x'])} of {checked} pixels are wrong." if checked else "."
        remarks.append(f"The paper's grid, unverified{count}")
    x0, x1, y0, y1 = _extent(levels[-1].plan)
    plot = Plot(layers | {"wrong": wrong}, (x0, x1), (y0, y1), symbols[0], "".join(symbols[1:]))
    facts = {"pixels": len(levels[best].shown.status) if complete else 0, "wrong": len(wrong.data["x"])}
    return Chart([[plot]], legend=legend, bar=bar, remark=" ".join(remarks), facts=facts)


def _neighbours(plan: Plan, classes: phase_colours.Classes) -> set[tuple[str, str]]:
    """The names of the classes whose pixels lie side by side."""
    grid = _as_image(plan, classes.of_pixel)
    pairs = [np.stack([own[:-1].ravel(), own[1:].ravel()], axis=1) for own in (grid, grid.T)]
    return {(classes.names[a], classes.names[b]) for a, b in np.unique(np.concatenate(pairs), axis=0) if min(a, b) >= 0}


def _numbered_only(level: Level) -> Points:
    """The level's results, with a chain's gaps that never have an index counted as closed. They then grey nothing."""
    points, invariant = copy.copy(level.shown), level.plan.invariant
    if invariant.of_chains:
        gaps = points.status.shape[1]
        is_other = ~np.isin(np.arange(gaps), invariant.numbered(gaps)) & (points.status == CODE["unresolved"])
        points.status = np.where(is_other, CODE["closed"], points.status)
    return points


def _axes(plan: Plan) -> list[Reals]:
    """Return the values along x and y. A scan of one parameter gets the single y = 0."""
    return [*plan.axes.values(), np.zeros(1)][:2]


def _extent(plan: Plan) -> list[float]:
    """Return the outer edges (x0, x1, y0, y1) of the pixels, half a step beyond their centres."""
    halves = [float(axis[1] - axis[0]) / 2 if len(axis) > 1 else 0.5 for axis in _axes(plan)]
    return [
        end for a, half in zip(_axes(plan), halves, strict=True) for end in (float(a[0]) - half, float(a[-1]) + half)
    ]


def _as_image(plan: Plan, values: Integers) -> Integers:
    """Rearrange values [pixel, ...] in the order of the scan as an image [y, x, ...]."""
    return values.reshape(*map(len, _axes(plan)), *values.shape[1:]).swapaxes(0, 1)


def _pixels(level: Level, classes: phase_colours.Classes, colour: str, colours: dict[str, str], preview: bool) -> Layer:
    """Draw one level as an image, transparent where nothing is computed yet, and paler if it is a `preview`."""
    points, plan = level.shown, level.plan
    palette = np.array([*(style.rgba(colours[name]) for name in classes.names), (0, 0, 0, 0)])
    pixels, widths = palette[classes.of_pixel], {}
    if colour.startswith("width"):
        widths = {"width": points.values[:, min(int(colour[5:]), points.values.shape[1]) - 1, 1]}
        numbered = np.array([*(name == "" for name in classes.names), False])[classes.of_pixel]
        pixels[numbered] = phase_colours.width_colours(widths["width"][numbered])
    if preview:  # a large pixel stands for its centre only, and should not look final
        pixels[:, :3] += (255 - pixels[:, :3]) // 3
    texts, which = phase_colours.hover_texts(points)
    values = {name: _as_image(plan, column) for name, column in widths.items()}
    return image(_as_image(plan, pixels), _extent(plan), values, texts, _as_image(plan, which))


def _wrong_layer(level: Level) -> tuple[Layer, int]:
    """Return crosses on the pixels where the paper's grid is wrong, and the number of pixels that were compared."""
    wrong = np.flatnonzero(phase_colours.wrong_pixels(level.shown, level.refined))
    checked = len(level.refined.status) - len(np.union1d(level.refined.missing, level.shown.missing))
    x, y = _axes(level.plan)
    data = {"x": x[wrong // len(y)].tolist(), "y": y[wrong % len(y)].tolist()}
    return Layer("points", data, {"marker": "x", "size": 6, "colour": style.INK}), checked
