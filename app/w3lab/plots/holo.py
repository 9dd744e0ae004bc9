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
    element = overlay(plot).opts(responsive=True, toolbar=None, active_tools=[], backend="bokeh")
    return json.dumps(json_item(hv.render(element, backend="bokeh")))


def overlay(plot: Plot) -> Any:
    elements = [element for layer in plot.layers.values() if (element := _element(layer)) is not None]
    return hv.Overlay(elements).opts(
        xlim=plot.x_range,
        ylim=plot.y_range,
        xlabel=plot.x_label,
        ylabel=plot.y_label,
        fontsize={"labels": "13px", "ticks": "12px"},
        shared_axes=False,
        show_legend=False,
        backend="bokeh",
    )


def _element(layer: Layer) -> Any:
    c = layer.at(1.0)
    if not len(c.get("x", ())):
        return None
    columns = [key for key in ("colour", "marker", "tip") if key in c and not isinstance(c[key], str)]
    colour = "colour" if "colour" in columns else c["colour"]
    hover = {"hover_tooltips": "@tip"} if "tip" in columns else {}
    options: dict[str, Any] = {"alpha": c["alpha"], "backend": "bokeh"}
    match layer.kind:
        case "lines":
            paths = [np.column_stack(pair) for pair in zip(c["x"], c["y"], strict=True)]
            return hv.Path(paths).opts(color=colour, line_width=c["size"], line_dash=c["dash"], **options)
        case "points":
            points = hv.Points({key: c[key] for key in ("x", "y", *columns)}, ["x", "y"], columns)
            return points.opts(color=colour, size=c["size"], marker=c["marker"], **hover, **options)
        case "rects":
            keys = ["x", "y", "x1", "y1"]
            rectangles = hv.Rectangles({key: c[key] for key in (*keys, *columns)}, keys, columns)
            return rectangles.opts(color=colour, line_alpha=0, **hover, **options)
        case "text":
            labels = hv.Labels((c["x"], c["y"], c["text"]), ["x", "y"], "text")
            return labels.opts(text_align=c["align"], text_font_size=f"{c['size']}px", backend="bokeh")
        case "image":
            bounds = (c["x"][0], c["y"][0], c["x"][0] + c["dw"][0], c["y"][0] + c["dh"][0])
            return hv.RGB(c["rgba"][::-1], bounds=bounds)
    raise ValueError(f"no HoloViews element for {layer.kind}")
