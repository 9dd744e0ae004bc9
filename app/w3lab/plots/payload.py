"""A chart packed for the browser. Workers do this, so that the server only passes a string on."""

import base64
import json
import re
import zlib
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from w3lab.plots import live
from w3lab.plots.chart import Chart, Layer, Plot

_IDS = re.compile(r'id": "[^"]*"')


class Packed(NamedTuple):
    """A chart as the JSON texts that the browser gets."""

    figure: str  # JSON of the empty Bokeh models, which seldom changes
    figure_key: int  # equal for figures that differ only in the ids of their models
    payload: str  # JSON of all the rest


def pack(chart: Chart, by_holoviews: bool = False) -> Packed:
    """Serialise a chart for the browser. With `by_holoviews`, the figure holds the first plot with its data."""
    content = {
        "plots": [] if by_holoviews else [_plot(plot) for plot in chart.plots],
        "scenes": [asdict(scene) for scene in chart.scenes],
        "legend": chart.legend,
        "bar": chart.bar and chart.bar._asdict(),
        "remark": chart.remark,
        "ownClock": chart.own_clock,
        "facts": chart.facts,
    }
    if by_holoviews:
        from w3lab.plots import holo

        figure = holo.figure_json(chart.plots[0])
    else:
        figure = live.figure_json(chart) if chart.plots else ""
    key = zlib.crc32(_IDS.sub("", figure).encode())
    return Packed(figure, key, json.dumps(content, default=_encoded, separators=(",", ":"), allow_nan=False))


def _plot(plot: Plot) -> dict[str, Any]:
    return {
        "ranges": [*plot.x_range, *plot.y_range],
        "labels": [plot.x_label, plot.y_label],
        "equal": plot.equal,
        "logs": plot.logs,
        "ticks": plot.ticks,
        "layers": {name: _layer(layer) for name, layer in plot.layers.items()},
    }


def _layer(layer: Layer) -> dict[str, Any]:
    return {key: getattr(layer, key) for key in ("data", "frames", "palette", "follows", "probe")}


def _encoded(value: object) -> object:
    """Make a numpy value fit for JSON. An array becomes base64, of float32 unless it is uint8 or uint16."""
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"a chart cannot hold {type(value).__name__}")
    array = np.ascontiguousarray(value, value.dtype if value.dtype in (np.uint8, np.uint16) else np.float32)
    return {"$type": array.dtype.name, "shape": array.shape, "bytes": base64.b64encode(array.tobytes()).decode()}
