"""The dashboard and its plots, from a script or a notebook."""

import os
import queue
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import numpy as np

from w3core.bands import FloquetSpectrum
from w3core.edges import Strip
from w3core.errors import ArgumentError, unknown_name
from w3core.model import Model, family_of, frozen
from w3core.samples import Sample
from w3core.scans import Diagram, Plan, points_of
from w3core.topology import W3, invariant_for, invariant_named, invariants
from w3lab.jobs import MapStore, finished_chart
from w3lab.plots import Chart
from w3lab.views import (
    DEFAULT_SETTINGS,
    SETTINGS,
    VIEWS,
    Point,
    answer_of,
    dressed,
    one_gap,
    pixels,
    readout,
    regions,
    strip,
    transport,
)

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


_serving: dict[str, Dashboard] = {}  # The key names the cell that started the dashboard, and its function.


def explore(
    factory: Callable[..., Model] | Model,
    ranges: dict[str, tuple[float, float]] | None = None,
    *,
    port: int = 0,
    browser: bool | None = None,
    block: bool | None = None,
) -> Dashboard:
    """Open the dashboard on a model made in Python.

    In a script this opens a browser and serves until Ctrl-C. In a notebook it returns at once, and the result shows
    the page. Running the cell again replaces that page. The server listens on loopback only.

    Parameters
    ----------
    factory : callable or Model
        A function that returns a model, or one fixed model. Each numeric argument becomes a slider. The page keeps
        the function as it is now, with the globals that it reads.
    ranges : dict, optional
        The ends of the sliders, as ``{name: (low, high)}``. Any other runs from 0 to twice its default.
    port : int, default 0
        The port to listen on; 0 takes any free one.
    browser : bool, optional
        Whether to open a browser. By default a script does, and a notebook does not.
    block : bool, optional
        Whether to serve until Ctrl-C before returning. By default a script does, and a notebook does not.

    Returns
    -------
    Dashboard
        Its ``url`` is the page's address, and its ``stop()`` ends the server.

    Raises
    ------
    W3Error
        If the function fails at its defaults, cannot be pickled, or has an argument whose name the page uses itself,
        such as ``N``; or if the server cannot start, as when the port is taken.

    Examples
    --------
    >>> import w3core as w3
    >>> import w3lab
    >>> def lit(A0=0.7):
    ...     return w3.models.graphene(A0=A0, omega=3.5)
    >>> page = w3lab.explore(lit, {"A0": (0, 3)}, browser=False, block=False)  # doctest: +SKIP
    >>> page.url  # doctest: +SKIP
    'http://127.0.0.1:.../'
    >>> page.stop()  # doctest: +SKIP
    """
    from w3lab.serving import Options, Server, announce

    family = family_of(factory, ranges)
    family()  # A fault of the factory is raised here, where the user sees its traceback.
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
    server = Server(Options(port=port, on_demand=True, behind_hub=bool(behind_hub)), family)
    block = not in_notebook if block is None else block
    if block:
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
    """Return the id of the running notebook cell, or "" if the front end sends none."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return str((getattr(shell, "parent_header", None) or {}).get("metadata", {}).get("cellId", ""))


def _proxy_prefix() -> str:
    """Return the path under which JupyterHub's jupyter-server-proxy serves local ports, or "" without it."""
    prefix = os.environ.get("JUPYTERHUB_SERVICE_PREFIX")
    return f"{prefix.rstrip('/')}/proxy/" if prefix and find_spec("jupyter_server_proxy") else ""


def plot(
    result: "Strip | FloquetSpectrum | Diagram | Sample | xarray.Dataset",
    *,
    colour: str = "phase",
    log: Sequence[str] = (),
    at: float | None = None,
) -> Any:
    """Draw a result of the library as a HoloViews overlay.

    Parameters
    ----------
    result : Strip, FloquetSpectrum, Diagram, Sample or xarray.Dataset
        The result of ``strip``, of ``spectrum`` along a path, of ``phase_diagram``, or of a ``scan`` over one or two
        evenly spaced axes. For a strip, the bulk's invariants are computed too, to label its gaps. For a sample,
        its conductance is computed and drawn against the quasienergy. A scan of samples is drawn against its first
        axis, as the mean and the range over the others.
    colour : str, optional
        What colours a diagram or a scan: ``"phase"``, or one gap's ``"n1"``, ``"n2"``, …, or one band's ``"C1"``, ….
        A scan also takes one gap's ``"width1"``, ….
    log : sequence of str, optional
        The parameters of a diagram that get a logarithmic axis.
    at : float, optional
        For a strip, label only the gap at this quasienergy, and compute no other.

    Returns
    -------
    holoviews.Overlay
        A notebook shows it after ``holoviews.extension("bokeh")``.

    Raises
    ------
    ArgumentError
        If the result is of another kind, a spectrum is not along a path, or a scan's axes do not fit.

    Examples
    --------
    >>> import w3core as w3
    >>> import w3lab
    >>> strip = w3.strip(w3.models.graphene(), width=8, points=21)
    >>> type(w3lab.plot(strip)).__name__
    'Overlay'
    """
    from w3lab.plots import overlay

    colour = _parsed("map.colour", colour, "colour")
    if isinstance(result, Strip) and at is not None:
        chart = strip.chart_of(result, one_gap.answer_at(result.model, at, 1, invariant_for(result.model)))
    elif isinstance(result, Strip):
        chart = strip.chart_of(
            result, answer_of(result.model, invariants(result.model, invariant=invariant_for(result.model).name))
        )
    elif isinstance(result, FloquetSpectrum):
        chart = dressed.chart_of(result)
    elif isinstance(result, Diagram):
        chart = diagram_chart(result, colour, log)
    elif isinstance(result, Sample):
        period = result.model.period
        chart = transport.conductance_chart(result.checked_conductance(np.linspace(-np.pi, np.pi, 61) / period), period)
    elif hasattr(result, "data_vars") and "status" in result:
        chart = scan_chart(result, colour)
    else:
        raise ArgumentError(
            f"plot takes the result of strip, spectrum, phase_diagram or scan, or a Sample; got {type(result).__name__}"
        )
    return overlay(chart.plots[0]).opts(width=640, height=440, backend="bokeh")


def table(
    view: str,
    factory: Callable[..., Model] | Model,
    parameters: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """Compute the numbers that one of the dashboard's views shows, as its CSV file holds them.

    Parameters
    ----------
    view : str
        The view's name in the page's links, such as ``"winding"``.
    factory : callable or Model
        A function that returns a model, or one fixed model.
    parameters : mapping, optional
        The function's arguments.
    settings : mapping, optional
        Settings by their names in the page's links, such as ``{"N": 24}``.

    Returns
    -------
    dict of str to numpy.ndarray
        The columns.

    Raises
    ------
    ArgumentError
        If the view or a setting is unknown, or if the view has no table for this model.

    Examples
    --------
    >>> import w3core as w3
    >>> import w3lab
    >>> cubes = w3lab.table("cubes", w3.models.graphene, {"A0": 0.7, "omega": 3.5})
    >>> int(cubes["charge"][cubes["gap"] == 2].sum())
    2
    """
    if view not in VIEWS:
        raise ArgumentError(unknown_name("view", str(view), VIEWS))
    if VIEWS[view].is_diagram:
        raise ArgumentError("a phase diagram is no table; call w3core.phase_diagram or w3core.scan")
    family = family_of(factory)
    chosen = {name: _parsed(name, value, name) for name, value in (settings or {}).items()}
    point = Point(family, family.values(parameters or {}), DEFAULT_SETTINGS | {"gap.at": "all"} | chosen)
    chart = finished_chart(VIEWS[view], replace(point, answer=readout.compute_answer(point)), None, MapStore(None, 1))
    if not chart.table:
        raise ArgumentError(f"the view {view!r} has no table here. {chart.remark}")
    return {name: np.ravel(column) for name, column in chart.table.items()}


def _parsed(name: str, value: object, called: str) -> Any:
    """Check the value of one of the page's settings, which the user knows as `called`."""
    if name not in SETTINGS:
        raise ArgumentError(unknown_name("setting", str(name), SETTINGS))
    try:
        return SETTINGS[name].parse(value)
    except ArgumentError as error:
        raise ArgumentError(f"{called} = {value!r:.40}: {error}") from None


def scan_chart(scan: "xarray.Dataset", colour: str = "phase") -> Chart:
    """Draw a scan over one or two evenly spaced axes as pixels, coloured by phase, or one of samples as curves."""
    names = [str(name) for name in scan["error"].dims]
    if "conductance" in scan.data_vars and names:
        scan = scan.sortby(names[0])
        x = scan[names[0]].values.astype(float)
        conductance, n = (scan[name].values.reshape(len(x), -1) for name in ("conductance", "n"))
        return transport.disorder_chart(x, conductance, n, names[0])
    if len(names) not in (1, 2):
        raise ArgumentError(f"a map has one or two axes, and this scan has {len(names)}; choose a plane with .sel()")
    scan = scan.sortby(names)
    axes = {name: scan[name].values.astype(float) for name in names}
    for name, axis in axes.items():
        # All pixels are drawn equally wide. The 5% is a heuristic that lets rounded values pass.
        if len(axis) > 2 and np.ptp(np.diff(axis)) > 0.05 * np.diff(axis).mean():
            raise ArgumentError(f"a map needs evenly spaced values, and those of {name} are not")
    plan = Plan(Model, axes, {}, None, 1, invariant=invariant_named(scan.attrs.get("invariant", W3.name)))
    return pixels.chart_of([pixels.Level(plan, points_of(scan))], names, colour)


def diagram_chart(diagram: Diagram, colour: str = "phase", log: Sequence[str] = ()) -> Chart:
    """Draw a traced phase diagram, with a remark if it is unfinished."""
    if colour.startswith("width"):
        raise ArgumentError("a traced diagram holds no widths; plot a scan")
    log = [log] if isinstance(log, str) else log
    for name in log:
        if name not in diagram.window or diagram.window[name][0] <= 0:
            raise ArgumentError(
                f"a logarithmic axis needs a parameter of the diagram that stays positive, got {name!r}"
            )
    x, y = diagram.window
    chart = regions.chart_of([diagram], [x, y], colour, logs=(x in log, y in log))
    chart.remark += "" if diagram.finished else " Unfinished."
    return chart
