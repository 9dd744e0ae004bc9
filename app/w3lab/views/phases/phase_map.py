"""The phase diagram."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from w3core.model import MAX_BANDS
from w3core.scans import Plan, Points, compute_tile, fingerprint
from w3core.support import Integers, Reals
from w3lab.plots import Chart, Key, Layer, Plot, image, style
from w3lab.views.phases import phase_colours
from w3lab.views.settings import PAIR, Setting, numbers_in
from w3lab.views.view import Changes, Point, View

SIZES = (11, 33, 99)
EFFORT = 0.2
_MOST_KEYS = 7


class Level(NamedTuple):
    """One resolution, as far as it is computed."""

    plan: Plan
    refined: Points
    fixed: Points | None = None  # on the paper's grid

    @property
    def shown(self) -> Points:
        return self.fixed or self.refined


class Progress(NamedTuple):
    levels: list[Level]
    known: tuple[str, ...] = ()  # the phases that have a colour


def candidates(point: Point) -> list[str]:
    return [name for name, parameter in point.family.parameters.items() if not isinstance(parameter.default, bool)]


def axis_names(point: Point) -> list[str]:
    """Two different parameters, or as many as the model has."""
    usual = [*point.family.axes, *candidates(point), "", ""]
    wishes = (point["map.x"] or usual[0], point["map.y"] or usual[1], *usual)
    return [name for name in dict.fromkeys(wishes) if name in candidates(point)][:2]


def window(point: Point) -> list[tuple[float, float]]:
    """The visible range of each axis, within that of its slider."""
    wanted, spans = numbers_in(point["map.window"]), []
    for axis, name in enumerate(axis_names(point)):
        whole = Setting.of(name, point.family.parameters[name])
        low, high = wanted[2 * axis : 2 * axis + 2] or (whole.low, whole.high)
        low, high = max(low, whole.low), min(high, whole.high)
        empty = high - low < 1e-7 * (whole.high - whole.low) or (whole.kind == "whole" and math.ceil(low) > high)
        spans.append((whole.low, whole.high) if empty else (low, high))
    return spans


def plans(point: Point) -> list[Plan]:
    """Coarse to fine. Each pixel is computed at its centre."""
    names = axis_names(point)
    fixed = {name: value for name, value in point.values.items() if name not in names}
    result = []
    for size in SIZES if names else ():
        axes: dict[str, Reals] = {}
        for name, (low, high) in zip(names, window(point), strict=True):
            if isinstance(point.family.parameters[name].default, int):
                axes[name] = np.arange(math.ceil(low), math.floor(high) + 1, 1 + int(high - low) // size)
            else:
                axes[name] = low + (high - low) * (np.arange(size) + 0.5) / size
        result.append(Plan(point.family, axes, fixed, None, EFFORT if point.energy is None else 1, point.energy))
    return result


def draw(point: Point) -> Chart:
    if not point.extra.levels:
        return Chart(remark="This model has no parameter to draw a map over.")
    names = axis_names(point)
    symbols = [point.family.parameters[name].symbol or name for name in names]
    home = [point.family.parameters[name].default for name in names]
    note = "Stopped: untick “stop” to go on." if point["map.stopped"] else "Unfinished."
    chart = chart_of(point.extra, symbols, point["map.colour"], home, note)
    here = [*(point.values[name] for name in names), 0]
    look = {"marker": "plus", "size": 17, "colour": "#ffffff", "outline": "#000000"}
    chart.plots[0].layers["here"] = Layer("points", {"x": here[:1], "y": here[1:2]}, look, follows=tuple(names))
    return chart


class InProcess:
    """The map without a pool of workers. It keeps its pixels while they hold."""

    def __init__(self) -> None:
        self._key: object = None
        self._levels: list[Level] = []

    def charts(self, point: Point) -> Iterator[Chart | None]:
        """Each finished level, and None after every short piece of work."""
        wanted = plans(point)
        if (key := [(plan.fixed, fingerprint(plan).tolist()) for plan in wanted[:1]]) != self._key:
            self._key, self._levels = key, [Level(plan, Points.pending(math.prod(plan.shape))) for plan in wanted]
        shown = replace(point, extra=Progress(self._levels))
        if not wanted or not len(self._levels[0].refined.missing):
            yield draw(shown)
        for plan, points, _ in self._levels:
            while len(missing := points.missing):
                part = compute_tile(plan, missing, 0.05)
                points.put(missing[: len(part.status)], part)
                yield None if len(points.missing) else draw(shown)


def chart_of(
    progress: Progress,
    symbols: list[str],
    colour: str = "phase",
    home: Sequence[float] = (),
    progress_note: str = "Unfinished.",
) -> Chart:
    """Labels keep clear of `home`, where the marker is at first."""
    levels, known = progress.levels, list(progress.known)
    complete = [index for index, level in enumerate(levels) if not len(level.shown.missing)]
    best = max(complete, default=0)
    layers, areas = {}, dict[str, int]()
    for index, level in enumerate(levels):
        if index < best:  # covered, but the layer stays so that the plot need not be rebuilt
            layers[f"level {index}"] = image(np.zeros((1, 1, 4)), _extent(level.plan), {})
            continue
        classes = phase_colours.classify(level.shown, colour)
        counts = np.bincount(classes.of_pixel + 1, minlength=len(classes.names) + 1)[1:].tolist()
        for count, name in sorted(zip(counts, classes.names, strict=True), reverse=True):
            phase_colours.class_colour(name, known)  # larger phases choose first
            areas.setdefault(name, count if index == best else 0)
        layers[f"level {index}"] = _pixels(level, classes, colour, known, preview=index < len(levels) - 1)
        if index == best:
            labels = _labels(level.plan, classes, home)
    wrong, checked = _wrong_layer(levels[best])
    ranked = sorted(filter(None, areas), key=lambda name: (name not in phase_colours.NO_PHASE, -areas[name]))
    keys = [Key("■", phase_colours.class_colour(name, known), name) for name in ranked]
    legend = (phase_colours.width_legend() if colour.startswith("width") else []) + keys[:_MOST_KEYS]
    remarks = (
        [f"Colour shows {_colour_name(colour)}."]
        if colour != "phase"
        else ["A phase is the n of all gaps; ★ is anomalous."]
    )
    if levels[best].fixed is not None:
        legend.append(Key("×", style.WRONG, "wrong"))
        remarks.append(
            "The paper's grid, unverified"
            + (f": {len(wrong.data['x'])} of {checked} pixels are wrong." if checked else ".")
        )
    if len(levels[-1].shown.missing):
        remarks.append(progress_note)
    x0, x1, y0, y1 = _extent(levels[-1].plan)
    plot = Plot(layers | {"wrong": wrong, "labels": labels}, (x0, x1), (y0, y1), symbols[0], "".join(symbols[1:]))
    facts = {"pixels": len(levels[best].shown.status) * bool(complete), "wrong": len(wrong.data["x"])}
    return Chart(
        [[plot]],
        legend=legend,
        further_legend=keys[_MOST_KEYS:20],
        remark=" ".join(remarks),
        facts=facts,
        memory=tuple(known),
    )


def _axes(plan: Plan) -> list[Reals]:
    return [*plan.axes.values(), np.zeros(1)][:2]


def _extent(plan: Plan) -> list[float]:
    halves = [float(axis[1] - axis[0]) / 2 if len(axis) > 1 else 0.5 for axis in _axes(plan)]
    return [
        end for a, half in zip(_axes(plan), halves, strict=True) for end in (float(a[0]) - half, float(a[-1]) + half)
    ]


def _as_image(plan: Plan, values: Integers) -> Integers:
    return values.reshape(*map(len, _axes(plan)), *values.shape[1:]).swapaxes(0, 1)


def _pixels(level: Level, classes: phase_colours.Classes, colour: str, known: list[str], preview: bool) -> Layer:
    points, plan = level.shown, level.plan
    palette = np.array([*(style.rgba(phase_colours.class_colour(name, known)) for name in classes.names), (0, 0, 0, 0)])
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


def _labels(plan: Plan, classes: phase_colours.Classes, home: Sequence[float]) -> Layer:
    """Each class's name where it has the most room."""
    x, y = _axes(plan)
    grid, places = classes.of_pixel.reshape(len(x), len(y)), []
    if len(home) == 2:
        grid = np.where(
            (np.abs(x - home[0]) < 0.03 * np.ptp(x))[:, None] & (np.abs(y - home[1]) < 0.04 * np.ptp(y)), -1, grid
        )
    for index, name in enumerate(classes.names):
        if name and name not in phase_colours.NO_PHASE and np.mean(grid == index) > 0.008:
            spacing = (2.5 / len(name) / len(x), 1 / len(y))  # in proportion to a label
            room = ndimage.distance_transform_edt(np.pad(grid == index, 1), sampling=spacing)[1:-1, 1:-1]
            i, j = divmod(int(room.argmax()), len(y))
            places.append((float(room.max()), i, j, name))
    kept: list[tuple[int, int, str]] = []
    for room, i, j, name in sorted(places, reverse=True):
        clear = (abs(i - a) / len(x) > 0.009 * len(name + other) or abs(j - b) / len(y) > 0.08 for a, b, other in kept)
        if room > 0.022 and all(clear):
            kept.append((i, j, name))
    data = {"x": [x[i] for i, _, _ in kept], "y": [y[j] for _, j, _ in kept], "text": [name for *_, name in kept]}
    return Layer("text", data, {"size": 11, "colour": style.INK})


def _wrong_layer(level: Level) -> tuple[Layer, int]:
    wrong = np.flatnonzero(phase_colours.wrong_pixels(level.shown, level.refined))
    checked = len(level.refined.status) - len(np.union1d(level.refined.missing, level.shown.missing))
    x, y = _axes(level.plan)
    data = {"x": x[wrong // len(y)].tolist(), "y": y[wrong % len(y)].tolist()}
    return Layer("points", data, {"marker": "x", "size": 4, "colour": style.WRONG}), checked


def values_at(point: Point, place: str) -> Changes:
    changes = {}
    for name, value, (low, high) in zip(axis_names(point), numbers_in(place), window(point), strict=False):
        digits = 0 if isinstance(point.family.parameters[name].default, int) else 3 - math.floor(math.log10(high - low))
        changes[name] = min(max(round(value, digits), low), high)
    return changes


def _zoom_in(point: Point) -> Changes:
    ends = [
        point.values[name] + side * (high - low) / 6
        for name, (low, high) in zip(axis_names(point), window(point), strict=True)
        for side in (-1, 1)
    ]
    return {"map.window": ",".join(f"{end:.9g}" for end in [*ends, 0, 1, 0, 1][:4])}


def _options(point: Point) -> dict[str, dict[str, str]]:
    names = {name: point.family.parameters[name].symbol or name for name in candidates(point)}
    colours = ["phase", *(f"{kind}{gap.index}" for kind in ("n", "C", "width") for gap in point.answer.gaps)]
    return {"map.x": names, "map.y": names, "map.colour": {c: _colour_name(c) for c in [*colours, point["map.colour"]]}}


def _colour_name(colour: str) -> str:
    kind = colour.rstrip("0123456789")
    return {"n": "gap {}: n", "C": "band {}: C", "width": "gap {}: width"}.get(kind, kind).format(
        colour.removeprefix(kind)
    )


VIEW = View(
    "map",
    "Phase diagram",
    "Click to go there, drag to zoom.",
    draw,
    settings={
        "map.x": Setting("", "x", pattern=r"\w*"),
        "map.y": Setting("", "y", pattern=r"\w*"),
        "map.colour": Setting("phase", "by", pattern=r"phase|(n|C|width)[1-9]\d{0,2}"),
        "map.grid": Setting(False, "grid N", hint="the same map from the paper's fixed grid, with its wrong pixels"),
        "map.stopped": Setting(False, "stop", hint="stop computing the map"),
        "map.window": Setting("", pattern=f"({PAIR},{PAIR})?"),
    },
    options=_options,
    actions={"Zoom in": _zoom_in, "Whole map": lambda _: {"map.window": ""}},
    on_click=values_at,
    most_bands=MAX_BANDS,
)
