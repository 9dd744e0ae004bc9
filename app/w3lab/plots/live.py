"""The Bokeh models of a chart. They start empty; static/charts.js finds them by name and fills them.

The server's session never holds them: making and syncing a page's models there costs it most of a
second for each visitor. A worker makes them once for each form of chart, and the browser embeds them.
"""

import functools
import json
from typing import Any, NamedTuple

from bokeh import models
from bokeh.embed import json_item
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.settings import settings

from w3lab.plots.chart import DEFAULT_STYLE, Chart, Plot
from w3lab.plots.style import INK

settings.simple_ids = False  # counters would collide between workers

_FONT = "system-ui, sans-serif"
_EVENTS = ("tap", "doubletap", "rangesupdate", "mousemove", "mouseleave")
_AXIS: dict[str, Any] = {
    "axis_label_text_font": _FONT,
    "axis_label_text_font_size": "13px",
    "axis_label_text_font_style": "normal",
    "axis_label_text_color": INK,
    "axis_label_standoff": 2,
    "major_label_text_font": _FONT,
    "major_label_text_font_size": "12px",
    "major_label_text_color": INK,
    "minor_tick_line_color": None,
    "major_tick_in": 0,
    "major_tick_out": 4,
}


class LayerForm(NamedTuple):
    """All that a layer's Bokeh models depend on: the names of its columns and its style, but not its data."""

    name: str
    kind: str
    columns: tuple[str, ...]
    style: tuple[tuple[str, Any], ...]
    follows: bool


class PlotForm(NamedTuple):
    """All that a plot's models depend on."""

    layers: tuple[LayerForm, ...]
    axes: tuple[bool, bool]
    whole_y: bool
    share: float
    takes_boxes: bool
    logs: tuple[bool, bool]


def figure_json(chart: Chart) -> str:
    """Return the chart's empty Bokeh models as JSON. Plot i is named `i`, and its layer's source `i/layer`."""
    widths = chart.widths or [1.0] * len(chart.columns)
    return _build(tuple((width, tuple(map(_form, plots))) for width, plots in zip(widths, chart.columns, strict=True)))


def _form(plot: Plot) -> PlotForm:
    """Strip a plot of its data, which leaves a key for the cache of models."""
    layers = []
    for name, layer in plot.layers.items():
        columns = tuple(sorted("colour" if key == "shade" else key for key in {*layer.data, *layer.frames}))
        style = tuple((DEFAULT_STYLE | layer.style).items())
        layers.append(LayerForm(name, layer.kind, columns, style, bool(layer.follows)))
    return PlotForm(
        tuple(layers),
        (plot.x_label is not None, plot.y_label is not None),
        plot.whole_y,
        plot.share,
        plot.takes_boxes,
        plot.logs,
    )


@functools.lru_cache(maxsize=64)
def _build(form: tuple[tuple[float, tuple[PlotForm, ...]], ...]) -> str:
    """Make the JSON of the models, from the relative width and the plots of each column."""
    on_event = models.CustomJS(code="w3lab.plotEvent(cb_obj)", module=False)  # A sandboxed frame imports no module.
    columns: list[Any] = []
    count = 0
    for width, plots in form:
        children: list[Any] = [_plot(plot, str(count + row), on_event) for row, plot in enumerate(plots)]
        count += len(plots)
        columns.append(_box(models.Column, children, width))
    return json.dumps(json_item(_box(models.Row, columns, 1)))


def _box(kind: Any, children: list[Any], share: float) -> models.LayoutDOM:
    """Put the children into a row or column, as `kind` says, with this share of its parent. A single one needs none."""
    box: models.LayoutDOM = children[0] if len(children) == 1 else kind(children=children, sizing_mode="stretch_both")
    box.styles = _flex(share)
    return box


def _flex(share: float) -> dict[str, str | None]:
    """Return the CSS that gives an element this share of its row or column."""
    return {"flex": f"{share} 1 0px", "min-width": "0", "min-height": "0"}


def _plot(form: PlotForm, name: str, on_event: models.CustomJS) -> models.Plot:
    """Make an empty Bokeh plot with its axes and tools, which reports the pointer's events to `on_event`."""
    renderers: list[Any] = [_renderer(layer, name) for layer in form.layers]
    hovered = [renderer for renderer, layer in zip(renderers, form.layers, strict=True) if "tip" in layer.columns]
    tools: list[Any] = [models.HoverTool(tooltips="@tip", renderers=hovered, limit=2)] if hovered else []
    if all(form.axes) or form.takes_boxes:
        tools.append(models.BoxZoomTool())
    ticker = models.BasicTicker(desired_num_ticks=4, min_interval=1 if form.whole_y else 0)
    return models.Plot(
        name=name,
        renderers=renderers,
        x_range=models.Range1d(),
        y_range=models.Range1d(),
        x_scale=models.LogScale() if form.logs[0] else models.LinearScale(),
        y_scale=models.LogScale() if form.logs[1] else models.LinearScale(),
        below=[_axis(models.BasicTicker(), form.logs[0])] if form.axes[0] else [],
        left=[_axis(ticker, form.logs[1])] if form.axes[1] else [],
        toolbar=models.Toolbar(tools=tools),
        toolbar_location=None,
        title=None,
        outline_line_color="#c5ccd3" if any(form.axes) else None,
        min_border_left=48 if form.axes[1] else 0,
        min_border_right=8,
        sizing_mode="stretch_both",
        styles=_flex(form.share),
        js_event_callbacks={event: [on_event] for event in _EVENTS},
    )


def _axis(ticker: models.BasicTicker, is_log: bool) -> Any:
    """Make an axis. A logarithmic one gets its ticks from static/charts.js, and writes them as plain numbers."""
    if is_log:
        plain: dict[str, Any] = {"ticker": models.FixedTicker(), "formatter": models.BasicTickFormatter()}
        return models.LogAxis(**plain, **_AXIS)
    return models.LinearAxis(ticker=ticker, **_AXIS)


def _renderer(layer: LayerForm, plot_name: str) -> Any:
    """Make a layer's glyph with an empty data source, which the browser finds by its name."""
    style = dict(layer.style)
    look: dict[str, Any] = style | {key: {"field": key} for key in layer.columns}
    colour, alpha, size, marker = (look[key] for key in ("colour", "alpha", "size", "marker"))
    stroke = {"line_color": colour, "line_alpha": alpha, "line_width": size, "line_dash": style["dash"]}
    fill: dict[str, Any] = {"fill_color": colour, "fill_alpha": alpha, "line_color": None}
    glyph: Any
    match layer.kind:
        case "lines":
            glyph = models.MultiLine(xs="x", ys="y", **stroke)
        case "areas":
            patches: Any = models.Patches  # Bokeh's stubs take it for abstract
            glyph = patches(xs="x", ys="y", **fill)
        case "points":
            outline = {"line_color": style.get("outline", colour), "line_alpha": alpha}
            glyph = models.Scatter(x="x", y="y", size=size, marker=marker, **(fill | outline))
        case "segments":
            glyph = models.Segment(x0="x", y0="y", x1="x1", y1="y1", **stroke)
        case "rects":
            glyph = models.Quad(left="x", bottom="y", right="x1", top="y1", **fill)
        case "wedges":
            radii: dict[str, Any] = {"inner_radius": "inner", "outer_radius": "outer"}
            glyph = models.AnnularWedge(x=0, y=0, start_angle="start", end_angle="end", **radii, **fill)
        case "text":
            glyph = models.Text(
                x="x",
                y="y",
                text="text",
                text_color=colour,
                text_align=style["align"],
                text_baseline="middle",
                text_font={"value": _FONT},
                text_font_size=f"{size}px",
                text_font_style="bold",
                background_fill_color=look.get("backing"),
                background_fill_alpha=0.8,
            )
        case _:
            glyph = models.ImageRGBA(image="rgba", x="x", y="y", dw="dw", dh="dh")
    source = models.ColumnDataSource({column: [] for column in layer.columns}, name=f"{plot_name}/{layer.name}")
    # A marker that follows a slider lies on the upper canvas, so that moving it does not repaint the whole plot.
    return GlyphRenderer(data_source=source, glyph=glyph, level="overlay" if layer.follows else "glyph")
