"""The levels of a finite chain against one parameter."""

import contextlib

import numpy as np

import w3core as w3
from w3core.samples import levels_on_ends
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.phases import window
from w3lab.views.settings import Setting
from w3lab.views.view import Point, View

# These heuristics trade the picture's detail against the time to draw it.
_VALUES, _ORBITALS, _FEWEST_CELLS = 71, 60, 16
_MOST_ORBITALS = 200
_SHOWN = 1.25  # The axis εT/π runs beyond ±1, so that the gap at π/T is seen whole.
_AT_A_LEVEL = 0.03  # An end state this near to 0 or π/T, in units of π/T, is marked as a mode there.


def swept(point: Point) -> str:
    """The parameter on the horizontal axis: the visitor's choice, or else the phase diagram's first, or ""."""
    return point["levels.x"] if point["levels.x"] in window.candidates(point) else "".join(window.axis_names(point)[:1])


def draw(point: Point) -> Chart:
    """Draw εT/π of all states for each value of the parameter, with the end modes at 0 and π/T marked."""
    name, cells = swept(point), max(_FEWEST_CELLS, _ORBITALS // point.answer.size)
    wanted = int(point["chain.cells"] or cells)
    cells = min(wanted, _MOST_ORBITALS // point.answer.size)
    slider = Setting.of(name, point.family.parameters[name]) if name else Setting(0.0, " ", -1, 1)
    values = np.linspace(slider.low, slider.high, _VALUES) if name else np.zeros(1)
    rows = [np.empty((0, 3))]
    for value in np.unique(values.round()) if slider.kind == "whole" else values:
        with contextlib.suppress(w3.W3Error):  # The model may not exist at an end of the range.
            model = point.family(**{**point.values, **({name: value} if name else {})})
            phases, _, on_ends = levels_on_ends(w3.Sample(model, (cells,)))
            rows.append(np.column_stack([np.full(len(phases), value), phases / np.pi, on_ends]))
    table = np.concatenate(rows)
    copies = np.concatenate([table + np.array([0, turn, 0]) for turn in (-2, 0, 2)])
    x, y, on_ends = copies[np.abs(copies[:, 1]) < _SHOWN].T
    layers = {"levels": Layer("points", {"x": x, "y": y}, {"colour": style.BULK, "size": 2})}
    legend = [Key("●", style.BULK, "levels")]
    for level, place in enumerate(("0", "π/T")):
        own, colour = (on_ends > 0) & (np.abs(np.abs(y) - level) < _AT_A_LEVEL), style.gap_colour(level + 1)
        layers[f"modes {level}"] = Layer("points", {"x": x[own], "y": y[own]}, {"colour": colour, "size": 6})
        legend.append(Key("●", colour, f"end modes at {place}"))
    if name:
        here = {"x": [point.values[name]], "x1": [point.values[name]], "y": [-_SHOWN], "y1": [_SHOWN]}
        layers["here"] = Layer("segments", here, {"colour": style.INK, "size": 1.5, "dash": "dashed"}, follows=(name,))
        legend.append(Key("┅", style.INK, "the slider"))
    margin = 0.01 * (slider.high - slider.low)
    return Chart(
        [
            [
                Plot(
                    layers,
                    (slider.low - margin, slider.high + margin),
                    (-_SHOWN, _SHOWN),
                    slider.label,
                    "quasienergy εT/π",
                )
            ]
        ],
        legend=legend,
        remark=f"{cells} cells{', the most that are drawn here' * (cells < wanted)}. A narrow gap’s modes need more.",
        values={"cells": cells},
        table={name or "value": table[:, 0], "quasienergy·T/π": table[:, 1], "on the ends": table[:, 2].astype(int)},
    )


VIEW = View(
    "levels",
    "Levels of a finite chain",
    "Each column holds all its quasienergies. End modes come and go where a gap closes.",
    draw,
    uses=("map.x", "chain.cells"),
    settings={"levels.x": Setting("", "against", pattern=r"\w*")},
    options=lambda point: {
        "levels.x": {x: point.family.parameters[x].symbol or x for x in (swept(point), *window.candidates(point)) if x}
    },
    axes=lambda point: list(filter(None, [swept(point)])),
    zooms=True,
    slow=True,
    keeps_n_secret=True,
    dimensions=(1,),
    most_bands=8,
)
