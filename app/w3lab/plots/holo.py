"""A chart as HoloViews elements: for the views that change seldom, and for notebooks."""

import json
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the renderer, without the side effects of hv.extension
import numpy as np
from bokeh.embed import json_item

from w3lab.plots.chart import Layer, Plot

hv.renderer("bokeh").webgl = False  # these plots are small, and not every lecture hall's computer has it


def figure_json(plot: Plot) -> str:
    """Render a plot with its data through HoloViews, as JSON that the browser can embed."""
    element = overlay(plot).opts(responsive=True, toolbar=None, active_tools=[], backend="bokeh")
    return json.dumps(json_item(hv.render(element, backend="bokeh")))


def overlay(plot: Plot) -> Any:
    """Turn a plot into a HoloViews overlay. An animated layer shows its last frame."""
    elements = [element for layer in plot.layers.values() if (element := _element(layer)) is not None]
    return hv.Overlay(elements).opts(
        xlim=plot.x_range,
        ylim=plot.y_range,
        logx=plot.logs[0],
        logy=plot.logs[1],
        xticks=[(tick, f"{tick:g}") for tick in plot.ticks[0]] or None,
        yticks=[(tick, f"{tick:g}") for tick in plot.ticks[1]] or None,
        xlabel=plot.x_label,
        ylabel=plot.y_label,
        fontsize={"labels": "13px", "ticks": "12px"},
        xaxis="bottom" if plot.x_label is not None else None,
        yaxis="left" if plot.y_label is not None else None,
        show_frame=plot.y_label is not None,
        shared_axes=False,
        show_legend=False,
        backend="bokeh",
    )


def _element(layer: Layer) -> Any:
    """Turn a layer into a HoloViews element, or return None if it is empty."""
    c = layer.at(1.0) | ({"tip": layer.probe["tips"]} if "tips" in layer.probe else {})
    if layer.kind == "wedges":
        angles = np.linspace(c["start"], c["end"], 40)
        arcs = np.vstack([c["outer"] * np.exp(1j * angles), c["inner"] * np.exp(1j * angles[::-1])]).T
        c |= {"x": arcs.real, "y": arcs.imag}
    if not len(c.get("x", ())):
        return None
    # The styles that vary from row to row become value dimensions.
    columns = [key for key in ("colour", "edge", "alpha", "size", "marker", "tip") if np.ndim(c.get(key, 0))]
    look: dict[str, Any] = c | {key: hv.dim(key) for key in columns}
    options: dict[str, Any] = {"backend": "bokeh"} | ({"hover_tooltips": "@tip"} if "tip" in columns else {})
    stroke = {"color": look["colour"], "line_width": look["size"], "line_dash": c["dash"], "alpha": look["alpha"]}
    fill = {"fill_color": look["colour"], "alpha": look["alpha"], "line_color": look.get("edge", c.get("outline"))}

    def table(*keys: str) -> tuple[Any, list[str], list[str]]:
        """Return HoloViews' data, key dimensions and value dimensions, for marks whose coordinates are `keys`."""
        return {key: c[key] for key in (*keys, *columns)}, list(keys), columns

    def shapes() -> tuple[Any, list[str], list[str]]:
        """Return the same as `table` for lines and areas, in which each row is a whole path."""
        rows = [{key: c[key][row] for key in ("x", "y", *columns)} for row in range(len(c["x"]))]
        return rows, ["x", "y"], columns

    match layer.kind:
        case "lines":
            return hv.Contours(*shapes()).opts(show_legend=False, **stroke, **options)
        case "areas" | "wedges":
            return hv.Polygons(*shapes()).opts(line_width=look["size"], **fill, **options)
        case "segments":
            return hv.Segments(*table("x", "y", "x1", "y1")).opts(apply_ranges=False, **stroke, **options)
        case "rects":
            return hv.Rectangles(*table("x", "y", "x1", "y1")).opts(**fill, **options)
        case "points":
            fill["line_color"] = fill["line_color"] or look["colour"]
            return hv.Points(*table("x", "y")).opts(size=look["size"], marker=look["marker"], **fill, **options)
        case "text":
            labels = hv.Labels({key: c[key] for key in ("x", "y", "text", *columns)}, ["x", "y"], ["text", *columns])
            font = {"text_align": c["align"], "text_font_size": f"{c['size']}px", "text_font_style": "bold"}
            return labels.opts(text_color=look["colour"], backend="bokeh", **font)
    return hv.RGB(c["rgba"][::-1], bounds=(c["x"][0], c["y"][0], c["x"][0] + c["dw"][0], c["y"][0] + c["dh"][0]))
