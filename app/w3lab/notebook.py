"""The dashboard and its plots, from a script or a notebook."""

import queue
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from w3core.edges.strip import Strip
from w3core.errors import ArgumentError
from w3core.model.family import family_of
from w3core.model.model import Model
from w3core.scans.dataset import points_of
from w3core.scans.frozen import frozen
from w3core.scans.tile import Plan
from w3lab.options import Options
from w3lab.plots.chart import Chart
from w3lab.readout import answer_of
from w3lab.views import phase_map, strip

if TYPE_CHECKING:
    import xarray


class Dashboard:
    """A dashboard that is being served from this process. A notebook shows it in place."""

    def __init__(self, url: str, stop: Callable[[], None]) -> None:
        self.url, self.stop = url, stop

    def __repr__(self) -> str:
        return f"<W3 Lab at {self.url}>"

    def _repr_html_(self) -> str:
        url = escape(self.url)
        return (
            f'<a href="{url}" target="_blank">{url}</a>'
            f'<iframe src="{url}" title="W3 Lab" width="100%" height="780" style="border:0"></iframe>'
        )


def explore(
    factory: Callable[..., Model] | Model,
    ranges: dict[str, tuple[float, float]] | None = None,
    *,
    port: int = 0,
    browser: bool | None = None,
    block: bool | None = None,
) -> Dashboard:
    """Open the dashboard on a model made in Python.

    Each numeric argument of `factory` becomes a slider, from 0 to twice its default or over
    ranges[name] = (low, high). In a script this opens a browser and serves until Ctrl-C. In a
    notebook it returns at once, and the result shows the page.
    """
    from w3lab.serving.server import Server, announce

    family = family_of(factory, ranges)
    family()  # a fault of the factory belongs here, with its traceback
    if not family.immutable:
        if (copy := frozen(family.build)) is None:
            raise ArgumentError("the function cannot be pickled, so no worker process could run it")
        family = replace(family, build=copy, identity=copy.digest)
    in_notebook = "ipykernel" in sys.modules
    browser = not in_notebook if browser is None else browser
    server = Server(Options(port=port), family)
    if not in_notebook if block is None else block:
        server.run(lambda url: announce(url, browser))
        return Dashboard(server.url, server.stop)
    started: queue.Queue[str | Exception] = queue.Queue()

    def serve() -> None:
        try:
            server.run(started.put)
        except Exception as error:
            started.put(error)

    threading.Thread(target=serve, daemon=True).start()
    if isinstance(url := started.get(), Exception):
        raise url
    if browser:
        announce(url, True)
    return Dashboard(url, server.stop)


def plot(result: "Strip | xarray.Dataset") -> Any:
    """A strip, or a scan over one or two parameters, as a HoloViews overlay."""
    from w3lab.plots.holo import overlay

    if isinstance(result, Strip):
        chart = strip.chart_of(result, answer_of(result._model))
    elif hasattr(result, "data_vars") and "status" in result:
        chart = scan_chart(result)
    else:
        raise ArgumentError(f"plot takes the result of strip or of scan, got {type(result).__name__}")
    return overlay(chart.plots[0]).opts(width=640, height=440, backend="bokeh")


def scan_chart(scan: "xarray.Dataset") -> Chart:
    names = [str(name) for name in scan["error"].dims]
    if len(names) not in (1, 2):
        raise ArgumentError(f"a map has one or two axes, and this scan has {len(names)}; choose a plane with .sel()")
    scan = scan.sortby(names)
    axes = {name: scan[name].values.astype(float) for name in names}
    for name, axis in axes.items():
        if len(axis) > 2 and np.ptp(np.diff(axis)) > 0.05 * np.diff(axis).mean():
            raise ArgumentError(f"a map needs evenly spaced values, and those of {name} are not")
    level = phase_map.Level(Plan(Model, axes, {}, None, 1), points_of(scan))
    return phase_map.chart_of(phase_map.Progress([level]), names)
