"""The phase diagram."""

import functools
import math
from typing import NamedTuple

import numpy as np
import shapely

from w3core.bands import effective
from w3core.model import MAX_BANDS, Family, Model
from w3core.scans import Diagram, Tracing, make_tracing
from w3lab.plots import Chart, Key, Layer
from w3lab.views.phases import data, hatching, phase_colours, pixels, regions
from w3lab.views.phases.frame import Frame
from w3lab.views.phases.window import (
    axis_names,
    candidates,
    fixed_values,
    is_frequency,
    logs,
    refusals,
    rounded,
    window,
    zoom_in,
)
from w3lab.views.settings import PAIR, Setting, numbers_in
from w3lab.views.view import Changes, Point, View

_SNAP = 0.012  # A click this near to a boundary, in units of the window, means the boundary. It is a heuristic.


class Progress(NamedTuple):
    """What is known of a phase diagram so far. The view gets it as its point's `extra`."""

    levels: list[pixels.Level]  # if pixels are wanted
    diagrams: list[Diagram]  # this window's is the last; one before it was zoomed from
    effective: Diagram | None = None  # of the expansion in 1/ω


def tracing_of(point: Point, order: int | None = None) -> Tracing:
    """Set up the search for the boundaries in the visible window. With `order`, it is for the expansion in 1/ω."""
    family, spans = point.family, dict(zip(axis_names(point), window(point), strict=True))
    if order is not None:
        family = Family(functools.partial(_expanded, family, order), family.name, family.parameters, identity="1/ω")
    # The samples get less than the usual effort, and the proof all of it. The expansion's curves need no proof.
    options = pixels.effort(point), pixels.invariant(point).name, 1.0 if order is None else 0.0
    return make_tracing(family, spans, fixed_values(point), point.energy, *options)


def _expanded(family: Family, order: int, /, **values: object) -> Model:
    """Build the family's model at these values, and return its effective model to this order in 1/ω.

    It is followed for so short a time that its bands do not fold. With the drive's period they would cross at ω/2, and
    that is no boundary of a static model.
    """
    driven = family(**values)
    static = effective(driven, order)
    # The driven hoppings keep this time smooth in the parameters where the static ones vanish, so that one fit serves.
    size, floor = (float(np.linalg.norm(x.table.amplitudes(np.zeros(1)))) for x in (static, driven))
    return static.with_table(static.table, 0.2 / math.hypot(size, floor, 1e-3 / static.period))


def draw(point: Point) -> Chart:
    """Draw the diagram as far as `point.extra` knows it, with the effective model's curves and the sliders' marker."""
    (levels, diagrams, expanded), names = point.extra, axis_names(point)
    if not names:
        return Chart(remark="This model has no parameter to draw a map over.")
    note = "Unfinished."
    symbols = [point.family.parameters[name].symbol or name for name in names]
    traced = bool(diagrams) and diagrams[-1].finished
    if pixels.are_wanted(point):
        chart = pixels.chart_of(levels, symbols, point["map.colour"])
        finished = not len(levels[-1].shown.missing)
        chart.plots[0].layers["curves"] = regions.curves(diagrams)
    elif diagrams and diagrams[-1].regions + diagrams[0].regions:
        home = [point.family.parameters[name].default for name in names]
        chart = regions.chart_of(diagrams, symbols, point["map.colour"], home, logs(point))
        finished = traced
        if is_frequency(point, names[1]):  # A lone ω on its side reads as a 3.
            chart.plots[0].y_label = f"frequency {symbols[1]}"
        chart.facts["frequency"] = str(any(is_frequency(point, name) for name in names)).lower()
    else:
        return Chart(remark=note, facts={"pixels": 0})
    chart.remark += "" if finished else f" {note}"
    if pixels.invariant(point) is not point.answer.invariant:
        chart.remark = f"This shows n, not {point.answer.invariant.symbol}. {chart.remark}"
    chart.facts["traced"] = str(traced).lower()
    if diagrams and hatching.is_attempted(diagrams[-1]):
        chart.facts["proved"] = f"{diagrams[-1].proved:.3f}"
    dashed = regions.curves([expanded] if expanded else []).data
    look: dict[str, object] = {"colour": "#c24a00", "size": 4.5, "dash": "dashed"}
    chart.plots[0].layers["effective"] = Layer("lines", {axis: dashed[axis] for axis in "xy"}, look)
    if expanded is not None:
        chart.legend.append(
            Key(
                "┅",
                "#c24a00",
                f"static model, order {point['dressed.effective']} in 1/ω{'' if expanded.finished else ', unfinished'}",
            )
        )
    here = [*(point.values[name] for name in names), 0]
    look = {"marker": "plus", "size": 17, "colour": "#ffffff", "outline": "#000000"}
    chart.plots[0].layers["here"] = Layer("points", {"x": here[:1], "y": here[1:2]}, look, follows=tuple(names))
    return chart


def values_at(point: Point, place: str) -> Changes:
    """Turn a click at "x,y" into values of the two parameters.

    Beside a boundary, they are those at which its gap closes.
    """
    clicked = numbers_in(place)
    for diagram in point.extra.diagrams[-1:]:
        if list(diagram.window) != axis_names(point):
            continue
        frame = Frame(np.array(list(diagram.window.values())), logs(point))
        at = shapely.Point(frame.places(np.array(clicked)))
        lines = [shapely.LineString(frame.places(boundary.points)) for boundary in diagram.boundaries]
        if lines and (distances := shapely.distance(lines, at)).min() < _SNAP:
            nearest = int(distances.argmin())
            foot = shapely.get_coordinates(shapely.shortest_line(lines[nearest], at))[0]
            exact = tracing_of(point).onto(diagram.boundaries[nearest], frame.values(foot))
            return dict(zip(axis_names(point), exact, strict=True))
    return rounded(point, clicked)


def _refusals(point: Point) -> dict[str, str]:
    """The settings that do not fit the model."""
    refused, colour, answer = refusals(point), point["map.colour"], point.answer
    index = int(colour.lstrip("nCwidth")) if colour != "phase" else 1
    gaps = answer.size if point.energy is None else 1
    # A whole-number axis may give other points of the diagram more gaps than this one has.
    may_grow = any(isinstance(point.family.parameters[name].default, int) for name in axis_names(point))
    if colour.startswith("C") and (answer.is_chain or point.energy is not None):
        refused["map.colour"] = "a Chern number needs all gaps of a plane"
    elif index > gaps and not may_grow:
        refused["map.colour"] = f"the diagram has only {gaps} gap{'s' * (gaps > 1)}"
    return refused


def _options(point: Point) -> dict[str, dict[str, str]]:
    """Offer the model's parameters as axes, and the colourings that its gaps allow."""
    names = {name: point.family.parameters[name].symbol or name for name in candidates(point)}
    kinds = ("n", "width") if point.answer.is_chain else ("n", "C", "width")
    colours = [f"{kind}{gap.index}" for kind in kinds for gap in point.answer.gaps]
    colours = ["phase", *(colours if point.energy is None else ["width1"]), point["map.colour"]]
    return {"map.x": names, "map.y": names, "map.colour": {c: phase_colours.colour_name(c) for c in colours}}


VIEW = View(
    "map",
    "Phase diagram",
    "Drag to zoom.",
    draw,
    clicks="Click to go there.",
    settings={
        "map.x": Setting("", "x", pattern=r"\w*"),
        "map.y": Setting("", "y", pattern=r"\w*"),
        "map.colour": Setting("phase", "by", pattern=r"phase|(n|C|width)[1-9]\d{0,2}"),
        "map.grid": Setting(
            False,
            "paper’s grid",
            hint="Use the paper's fixed grid of N³ points for each pixel, and cross out those that come out wrong.",
        ),
        "map.log": Setting(True),
        "map.stopped": Setting(False),
        "map.window": Setting("", pattern=f"({PAIR},{PAIR})?"),
    },
    options=_options,
    is_diagram=True,
    axes=axis_names,
    locate=values_at,
    refusals=_refusals,
    script=data.script,
    files={"csv": data.as_csv, "nc": data.as_netcdf},
    actions={"Zoom in": zoom_in, "Whole map": lambda _: {"map.window": ""}},
    dimensions=(1, 2),
    most_bands=MAX_BANDS,
)
