"""A view as a worker draws it: packed for the browser, or as a file."""

import itertools
from dataclasses import replace
from typing import Any

from w3core.scans import csv_text
from w3lab.plots import Chart, Packed, number, pack
from w3lab.typed import as_text
from w3lab.views.catalogue import VIEWS
from w3lab.views.settings import numbers_in
from w3lab.views.view import Point, View

_TITLED = {
    "N": "N",
    "strip.edge": "direction",
    "strip.width": "cells",
    "algorithm.map": "map",
    "algorithm.w": "w",
    "sample.disorder": "disorder W",
    "sample.seed": "seed",
}


def draw(name: str, point: Point) -> Packed:
    """Draw the named view at this point, packed for the browser."""
    return pack(VIEWS[name].chart(point), VIEWS[name].holoviews)


def sketch(name: str, point: Point) -> Packed:
    """Draw a quick first look at the named view, packed for the browser."""
    return pack(VIEWS[name].chart(replace(point, rough=True)), VIEWS[name].holoviews)


def file_of(name: str, point: Point, kind: str, clock: float, camera: str, for_print: bool = False) -> bytes:
    """Return the named view as a file with the suffix `kind`, which is one of its `kinds`.

    A picture shows the time t/T = `clock`, from the `camera` "turn,tilt". One `for_print` has no title, and fits a
    journal's column.
    """
    from w3lab.plots import export

    view = VIEWS[name]
    if kind in view.files:
        content = view.files[kind](point)
        return content if isinstance(content, bytes) else _with_origin(content, view, point, Chart())
    chart = view.chart(point)
    if kind == "csv":
        return _with_origin(export.table(chart).decode(), view, point, chart)
    if view.is_diagram and (kind in ("svg", "pdf") or for_print) and chart.plots:
        del chart.plots[0].layers["here"]  # the sliders' place is of no use in a paper
    title = None if for_print else _title(view, point, chart, clock)
    return export.picture(chart, title, kind, clock, tuple(numbers_in(camera)))


def _with_origin(table: str, view: View, point: Point, chart: Chart) -> bytes:
    """Add three columns to CSV text, whose first row names the model, the parameters and the units.

    Lines of comments would need an option in pandas, and would spoil a spreadsheet's first rows.
    """
    if point.family.in_eV:
        units = "energies in eV, lengths in Å, times in ħ/eV"
    else:
        units = f"ħ = 1; energies in {'units of the hopping' if point.family.unit else 'the model’s own units'}"
    units += "; k times the length of the cell; mu in reciprocal lattice vectors"
    values = "; ".join(
        f"{name} = {as_text(value)}" for name, value in _values(view, point, chart, symbols=False).items()
    )
    model = point.family.title or point.family.name if view.about_the_model else view.title
    added = csv_text(["model", "parameters", "units"], [[" ".join(model.split()), values, units]]).splitlines()
    header, *rows = table.splitlines()
    lines = zip([header, *rows], itertools.chain(added, itertools.repeat(",,")), strict=False)
    return "".join(f"{line},{more}\n" for line, more in lines).encode()


def _values(view: View, point: Point, chart: Chart, symbols: bool) -> dict[str, Any]:
    """Every value that a view depends on, apart from the time: by the parameters' symbols, or else by their names."""
    axes = view.axes(point)
    values = {
        (symbols and point.family.parameters[name].symbol) or name: value
        for name, value in point.values.items()
        if view.about_the_model and name not in axes
    }
    on_grid = "N" in view.uses or (view.is_diagram and point.maps_the_grid)
    for name in (*view.uses, *view.settings, "N"):
        if name in _TITLED and (name != "N" or on_grid):
            values[_TITLED[name]] = point[name]
    if point.energy is not None and view.about_the_model:
        values["E"] = point.energy
    return values | chart.values


def _title(view: View, point: Point, chart: Chart, clock: float) -> str:
    """Write a picture's title: the view and the model, then every value that the picture depends on."""
    values = _values(view, point, chart, symbols=True)
    if not chart.own_clock and any(layer.frames for plot in chart.plots for layer in plot.layers.values()):
        values["t/T"] = round(clock, 3)
    texts = (
        f"{name} = {number(value, 5) if isinstance(value, float) else as_text(value)}".replace(" ", "\u00a0")
        for name, value in values.items()
    )
    model = f": {point.family.title or point.family.name}" if view.about_the_model else ""
    return f"{view.title}{model}\n{', '.join(texts)}"
