"""The dashboard and its plots, from a script or a notebook."""

import os
import queue
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import numpy as np

from w3core.bands import FloquetSpectrum
from w3core.edges import Strip
from w3core.errors import ArgumentError
from w3core.model import Model, family_of, frozen
from w3core.scans import Diagram, Plan, points_of
from w3core.topology import invariant_for, invariants
from w3lab.plots import Chart
from w3lab.views import answer_of, dressed, pixels, regions, strip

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


_serving: dict[str, Dashboard] = {}  # by the cell that started it and its function's name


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
    notebook it returns at once, and the result shows the page. Running the cell again replaces that page.
    """
    from w3lab.serving import Options, Server, announce

    family = family_of(factory, ranges)
    family()  # a fault of the factory belongs here, with its traceback
    if not family.immutable:
        if (copy := frozen(family.build)) is None:
            raise ArgumentError("the function cannot be pickled, so no worker process could run it")
        family = replace(family, build=copy, identity=copy.digest)
    in_notebook = "ipykernel" in sys.modules
    browser = not in_notebook if browser is None else browser
    cell = f"{_running_cell()} {family.name}"
    for key in [key for key in _serving if key == cell or (port and urlsplit(_serving[key].url).port == port)]:
        _serving.pop(key).stop()
    behind_hub = _proxy_prefix() if in_notebook else ""
    server = Server(Options(port=port, behind_hub=bool(behind_hub)), family)
    if not in_notebook if block is None else block:
        server.run(lambda url: announce(url, browser))
        return Dashboard(server.url, server.stop)
    started: queue.Queue[str | Exception] = queue.Queue()

    def serve() -> None:
        try:
            server.run(started.put)
        except Exception as error:
            started.put(error)

    def stop() -> None:
        if thread.is_alive():
            server.stop()
            thread.join()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    if isinstance(url := started.get(), Exception):
        raise url
    if browser:
        announce(url, True)
    _serving[cell] = Dashboard(url, stop)
    return Dashboard(f"{behind_hub}{urlsplit(url).port}/" if behind_hub else url, stop)


def _running_cell() -> str:
    """The notebook cell's id, where the front end sends one."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return str((getattr(shell, "parent_header", None) or {}).get("metadata", {}).get("cellId", ""))


def _proxy_prefix() -> str:
    """Where JupyterHub's jupyter-server-proxy serves this machine's ports, if it does."""
    prefix = os.environ.get("JUPYTERHUB_SERVICE_PREFIX")
    return f"{prefix.rstrip('/')}/proxy/" if prefix and find_spec("jupyter_server_proxy") else ""


def plot(result: "Strip | FloquetSpectrum | Diagram | xarray.Dataset") -> Any:
    """A strip, a spectrum along a path, a phase diagram, or a scan of one or two axes, as a HoloViews overlay."""
    from w3lab.plots import overlay

    if isinstance(result, Strip):
        chart = strip.chart_of(
            result, answer_of(result.model, invariants(result.model, invariant=invariant_for(result.model).name))
        )
    elif isinstance(result, FloquetSpectrum):
        chart = dressed.chart_of(result)
    elif isinstance(result, Diagram):
        chart = diagram_chart(result)
    elif hasattr(result, "data_vars") and "status" in result:
        chart = scan_chart(result)
    else:
        raise ArgumentError(
            f"plot takes the result of strip, spectrum, phase_diagram or scan, got {type(result).__name__}"
        )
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
    return pixels.chart_of([pixels.Level(Plan(Model, axes, {}, None, 1), points_of(scan))], names)


def diagram_chart(diagram: Diagram) -> Chart:
    chart = regions.chart_of([diagram], list(diagram.window))
    chart.remark += "" if diagram.finished else " Unfinished."
    return chart
