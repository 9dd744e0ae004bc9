"""A chart as SVG, PNG or CSV, fit for a slide or a paper."""

import io
import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Wedge
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from w3core.scans import csv_text
from w3lab.plots.chart import Chart, Key, Layer, Plot
from w3lab.plots.scenes import flattened

CAMERA = (-30.0, 20.0)  # turn and tilt, in degrees
_COLUMN, _PRINTED = (3.375, 2.9), 8 / 13  # the inches of a figure in a journal, and the factor on its type
_ROOM_IN_A_COLUMN = 1.25  # A label needs so many times the room that it needs on the page.
_OPTIONAL = "optional"  # marks a label that may be left to the legend
_MARKERS = {"circle": "o", "triangle": "^", "inverted_triangle": "v", "x": "x", "plus": "P", "square": "s"}
_SYMBOLS = {
    "●": "o",
    "▲": "^",
    "▼": "v",
    "×": "x",
    "■": "s",
    "□": "s",
    "★": "*",
    "✚": "P",
    "━": "_",
}
# Names from a model file stay text: no dollar sign starts a formula.
_SETTINGS: Any = {
    "font.size": 13,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # journals refuse Type 3
    "axes.formatter.use_mathtext": False,
}


def table(chart: Chart) -> bytes:
    """Return the chart's table as CSV."""
    columns = [np.asarray(column).ravel().tolist() for column in chart.table.values()]
    return csv_text(list(chart.table), zip(*columns, strict=True)).encode()


def picture(
    chart: Chart, title: str | None, kind: str, clock: float = 1.0, camera: tuple[float, ...] = CAMERA, dpi: int = 0
) -> bytes:
    """Draw the chart with matplotlib, as a file of the `kind` "svg", "pdf", "png" or "webp".

    `clock`, from 0 to 1, chooses the frame of an animation. `camera` is the turn and tilt of 3D scenes, in degrees.
    Without a title, the picture is as wide as a journal's column, and its type has 8 points at that size.
    """
    with matplotlib.rc_context(_SETTINGS):
        file = io.BytesIO()
        figure_of(chart, title, clock, camera).savefig(
            file, format=kind, dpi=dpi or (220 if title is not None else 600)
        )
    return file.getvalue()


def figure_of(chart: Chart, title: str | None, clock: float = 1.0, camera: tuple[float, ...] = CAMERA) -> Figure:
    """Lay out the figure of `picture`."""
    scale = 1.0 if title is not None else _PRINTED
    with matplotlib.rc_context(_SETTINGS | {"font.size": 13 * scale}):
        figure = Figure(figsize=(9, 6.2) if title is not None else _COLUMN, layout="constrained")
        count = len(chart.columns) + len(chart.scenes)
        if title is not None:
            lines = [*title.splitlines(), chart.remark.replace("✗", "Warning:") if count else ""]
            figure.suptitle("\n".join(textwrap.fill(line, 84) for line in lines if line), fontsize=13)
        grid = figure.add_gridspec(1, max(count, 1), width_ratios=chart.widths or None)
        for place, column in enumerate(chart.columns):
            rows = grid[place].subgridspec(len(column), 1, height_ratios=[plot.share for plot in column])
            for row, plot in enumerate(column):
                _plot(figure.add_subplot(rows[row]), plot, clock, scale)
        for place, scene in enumerate(chart.scenes):
            axes = figure.add_subplot(grid[place], title=scene.title)
            _plot(axes, flattened(scene, camera, clock), clock, scale)
        if (bar := chart.bar) is not None:
            colours = ScalarMappable(cmap=LinearSegmentedColormap.from_list("bar", list(bar.colours)))
            figure.colorbar(colours, ax=figure.axes, label=bar.title).set_ticks(
                list(np.linspace(0, 1, len(bar.ticks))), labels=bar.ticks
            )
        if not count:
            figure.text(0.5, 0.5, textwrap.fill(chart.remark, 60), ha="center")
        if legend := chart.legend:
            handles = [_handle(key, scale) for key in legend]
            texts = [key.text for key in legend]
            columns = max(1, (80 if title is not None else 52) // (max(map(len, texts)) + 6))
            figure.legend(
                handles,
                texts,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                fontsize=max(11 * scale, 7),
                columnspacing=scale,
            )
        _drop_crowded_labels(figure)
    return figure


def _handle(key: Key, scale: float) -> Line2D | Patch:
    """The sign of an entry of the legend."""
    if key.symbol == "▨":
        return Patch(facecolor="w", edgecolor=key.colour, hatch="/////", linewidth=0.4)
    if key.symbol == "┅":
        return Line2D([], [], ls="dashed", c=key.colour)
    face = "w" if key.symbol == "□" else key.colour
    return Line2D([], [], ls="", marker=_SYMBOLS.get(key.symbol, ""), ms=10 * scale, c=key.colour, mfc=face)


def _drop_crowded_labels(figure: Figure) -> None:
    """Remove the optional labels that would overlap an earlier one, or stick out of their frame."""
    for axes in figure.axes:
        labels = [text for text in axes.texts if text.get_gid() == _OPTIONAL]
        if labels:
            figure.draw_without_rendering()
        kept: list[Any] = []
        for label in filter(Text.get_text, labels):
            box = label.get_window_extent()
            if box.padded(1).count_overlaps(kept) or box.x0 < axes.bbox.x0 or box.x1 > axes.bbox.x1:
                label.remove()
            else:
                kept.append(box)


def _plot(axes: Axes, plot: Plot, clock: float, scale: float) -> None:
    """Draw a plot into the axes, with its animations at the time `clock` from 0 to 1. `scale` sizes its marks."""
    for order, layer in enumerate(plot.layers.values()):
        columns = layer.at(clock)
        columns["size"] = np.multiply(columns["size"], scale if layer.kind == "text" else scale**1.3)
        if "room" in layer.probe and scale < 1:  # These labels would spill far over their regions in a column.
            columns["text"] = np.where(np.array(layer.probe["room"]) < _ROOM_IN_A_COLUMN, "", columns["text"])
            columns["size"] = 6
        _layer(axes, layer, columns, order / 100)
    axes.set(xlim=plot.x_range, ylim=plot.y_range, xlabel=plot.x_label, ylabel=plot.y_label)
    axes.tick_params(labelsize=13 * scale)
    axes.set_aspect("equal" if plot.equal else "auto")
    axes.xaxis.set_visible(plot.x_label is not None)
    if scale < 1:  # In a narrow column, the usual number of ticks would collide.
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for axis, set_scale, ticks in zip(
        (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), plot.ticks, strict=True
    ):
        if ticks:
            set_scale("log")
            axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
            axis.set_ticks([], minor=True)
    if plot.whole_y:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if plot.x_label is None and plot.y_label is None:
        axes.set_axis_off()


def _layer(axes: Axes, layer: Layer, c: dict[str, Any], order: float) -> None:
    """Draw a layer at the z-order `order`. `c` holds its columns and constants, as `Layer.at` gives them."""
    rows = len(c["start" if layer.kind == "wedges" else "x"])
    if not rows:
        return
    colours, alphas, sizes, markers = (np.broadcast_to(c[key], rows) for key in ("colour", "alpha", "size", "marker"))
    colours = np.array([to_rgba(str(colour), float(alpha)) for colour, alpha in zip(colours, alphas, strict=True)])
    shapes: list[Any]
    if layer.kind in ("lines", "areas"):
        shapes = [np.column_stack(pair) for pair in zip(c["x"], c["y"], strict=True)]
    elif layer.kind in ("segments", "rects"):
        corners = (
            [("x", "y"), ("x1", "y1")]
            if layer.kind == "segments"
            else [("x", "y"), ("x1", "y"), ("x1", "y1"), ("x", "y1")]
        )
        shapes = list(np.array([(c[x], c[y]) for x, y in corners]).transpose(2, 0, 1))
    match layer.kind:
        case "lines" | "segments":
            axes.add_collection(
                LineCollection(shapes, colors=colours, linewidths=sizes, linestyles=c["dash"], zorder=order)
            )
        case "areas" | "rects":
            edges = [to_rgba(edge, alpha) for edge, alpha in zip(c.get("edge", ()), alphas, strict=False)]
            axes.add_collection(
                PolyCollection(shapes, facecolors=colours, edgecolors=edges, linewidths=sizes, zorder=order)
            )
        case "points":
            for marker in set(markers):
                own = markers == marker
                x, y = np.asarray(c["x"])[own], np.asarray(c["y"])[own]
                edge = None if marker == "x" else c.get("outline", "none")
                axes.scatter(
                    x,
                    y,
                    sizes[own].astype(float) ** 2,
                    colours[own],
                    marker=_MARKERS[marker],
                    edgecolors=edge,
                    linewidths=float(sizes.max()) / 6 if marker == "x" else None,
                    zorder=order,
                )
        case "wedges":
            for start, end, inner, outer, colour in zip(
                c["start"], c["end"], c["inner"], c["outer"], colours, strict=True
            ):
                axes.add_patch(
                    Wedge(
                        (0, 0), outer, np.degrees(start), np.degrees(end), width=outer - inner, fc=colour, zorder=order
                    )
                )
        case "text":
            backings = np.broadcast_to(c.get("backing", ""), rows).tolist()
            for x, y, text, colour, backing in zip(c["x"], c["y"], c["text"], colours, backings, strict=True):
                box = {"fc": backing, "ec": "none", "alpha": 0.9, "pad": 0.5} if backing else None
                axes.text(
                    x,
                    y,
                    text,
                    color=colour,
                    size=sizes[0],
                    ha=c["align"],
                    va="center",
                    weight="bold",
                    bbox=box,
                    clip_on=True,
                    zorder=order,
                    gid=_OPTIONAL if "room" in layer.probe else None,
                )
        case "image":
            extent = (c["x"][0], c["x"][0] + c["dw"][0], c["y"][0], c["y"][0] + c["dh"][0])
            axes.imshow(c["rgba"], origin="lower", extent=extent, interpolation="none", zorder=order)
