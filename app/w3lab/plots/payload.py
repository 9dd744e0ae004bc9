"""A chart packed for the browser. Workers do this, so that the server only passes a string on."""

import base64
import json
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from w3lab.plots.chart import DEFAULT_STYLE, Chart, Layer, Plot


class LayerForm(NamedTuple):
    name: str
    kind: str
    columns: tuple[str, ...]
    style: tuple[tuple[str, Any], ...]


class PlotForm(NamedTuple):
    layers: tuple[LayerForm, ...]
    axes: tuple[bool, bool]
    whole_y: bool
    share: float


Form = tuple[tuple[float, tuple[PlotForm, ...]], ...]  # the width and the plots of each column


class Packed(NamedTuple):
    form: Form  # all that the Bokeh models depend on
    payload: str  # JSON of the rest
    memory: Any
    whole: Chart | None = None  # for a view that HoloViews renders


def pack(chart: Chart, for_holoviews: bool = False) -> Packed:
    content = {
        "plots": [] if for_holoviews else [_plot(plot) for plot in chart.plots],
        "scenes": [asdict(scene) for scene in chart.scenes],
        "legend": chart.legend,
        "remark": chart.remark,
        "ownClock": chart.own_clock,
        "facts": chart.facts,
    }
    payload = json.dumps(content, default=_encoded, separators=(",", ":"), allow_nan=False)
    if for_holoviews:
        return Packed((), payload, chart.memory, replace(chart, table={}))
    widths = chart.widths or [1.0] * len(chart.columns)
    form = tuple((width, tuple(map(_form, column))) for width, column in zip(widths, chart.columns, strict=True))
    return Packed(form, payload, chart.memory)


def _form(plot: Plot) -> PlotForm:
    layers = []
    for name, layer in plot.layers.items():
        columns = tuple(sorted("colour" if key == "shade" else key for key in {*layer.data, *layer.frames}))
        layers.append(LayerForm(name, layer.kind, columns, tuple((DEFAULT_STYLE | layer.style).items())))
    return PlotForm(tuple(layers), (plot.x_label is not None, plot.y_label is not None), plot.whole_y, plot.share)


def _plot(plot: Plot) -> dict[str, Any]:
    return {
        "ranges": [*plot.x_range, *plot.y_range],
        "labels": [plot.x_label, plot.y_label],
        "equal": plot.equal,
        "layers": {name: _layer(layer) for name, layer in plot.layers.items()},
    }


def _layer(layer: Layer) -> dict[str, Any]:
    return {key: getattr(layer, key) for key in ("data", "frames", "palette", "follows", "probe")}


def _encoded(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"a chart cannot hold {type(value).__name__}")
    array = np.ascontiguousarray(value, value.dtype if value.dtype in (np.uint8, np.uint16) else np.float32)
    return {"$type": array.dtype.name, "shape": array.shape, "bytes": base64.b64encode(array.tobytes()).decode()}
