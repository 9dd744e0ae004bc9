"""The dashboard as a component of the user's own Panel layout."""

import asyncio
import contextlib
import functools
import math
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import panel as pn
import param

import w3core as w3
from w3core.errors import ArgumentError, unknown_name
from w3core.model import Parameter, family_of
from w3core.scans import Plan, fingerprint
from w3core.topology import invariant_for
from w3lab.jobs import LatestInThread, MapStore, charts_of, work_for
from w3lab.plots import CURRENT, OUTDATED, Chart, ChartPane, Handshake
from w3lab.views import (
    CHAIN_TABS,
    DEFAULT_SETTINGS,
    GENERAL,
    TABS,
    VIEWS,
    Answer,
    Point,
    answer_of,
    one_gap,
    pixels,
    readout,
)

# These three are heuristics, which trade a complete picture against waiting and memory.
_FIRST_RESULT_SECONDS = 1.0  # The constructor waits this long, so that a quick result is there from the start.
_REDRAW_SECONDS = 2.0  # A diagram that is still being computed is redrawn at this interval.
_MAP_MEGABYTES = 32  # Earlier diagrams are kept in this much memory.
_NO_BUTTONS = "button { display: none; }"  # Only the dashboard listens to the headline's buttons.


class Explorer(pn.viewable.Viewer):
    """A Panel component with sliders, the headline and views, for a function that returns a model.

    Each numeric argument of the function becomes a ``param`` parameter of the same name. Setting one starts the
    computation anew, in threads of this process.

    Parameters
    ----------
    factory : callable or Model
        A function that returns a model, or one fixed model.
    ranges : dict, optional
        The ends of the sliders, as ``{name: (low, high)}``. Any other runs from 0 to twice its default.
    views : sequence of str, optional
        The views to show, by the names that they have in the page's links. The default is ``("strip", "map",
        "winding", "cubes")``, or for a chain ``("levels", "map", "indices", "modes")``.
    **values : float, int or bool
        The first values of the function's arguments, of the size ``N`` of the paper's grid, and of ``at``. With
        ``at``, only the gap at that quasienergy is followed.

    Raises
    ------
    ArgumentError
        If a view is unknown, or an argument has a name that the component uses itself, such as ``result``.

    Examples
    --------
    >>> import w3core as w3
    >>> import w3lab
    >>> explorer = w3lab.Explorer(w3.models.graphene, views=[], A0=0.7, omega=3.5)
    >>> [gap.n for gap in explorer.wait().gaps]
    [-1, 2]
    """

    N: Any = param.Integer(16, bounds=(int(GENERAL["N"].low), int(GENERAL["N"].high)), doc=GENERAL["N"].hint)
    result: Any = param.Parameter(
        doc="`invariants` of the model, or with `at` its `gap_at`; None if that raised an error"
    )
    busy: Any = param.Boolean(doc="whether `result` still belongs to earlier values")

    def __new__(cls, factory: Any, ranges: Any = None, **_: Any) -> "Explorer":
        """Give each instance a subclass with its model's parameters, since `param` keeps parameters on the class."""
        parameters = family_of(factory, ranges).parameters
        if clashes := [name for name in parameters if hasattr(cls, name) or name == "views"]:
            raise ArgumentError(f"Explorer uses the name {clashes[0]} itself; call that parameter otherwise")
        # A parameter of the model that is itself called `at` takes that name over.
        own = {"at": param.Number(None, allow_None=True, label="E", doc="the quasienergy of the one gap to follow")}
        own |= {name: _as_param(name, each) for name, each in parameters.items()}
        return object.__new__(type(cls.__name__, (cls,), own))

    def __init__(
        self,
        factory: Callable[..., w3.Model] | w3.Model,
        ranges: Mapping[str, tuple[float, float]] | None = None,
        *,
        views: Sequence[str] | None = None,
        **values: Any,
    ) -> None:
        super().__init__(**values)  # type: ignore[no-untyped-call]
        self._family = family_of(factory, ranges)
        self._controls = list(dict.fromkeys([*self._family.parameters, "N", "at"]))
        if views is None:
            views = TABS["overview"][1]
            with contextlib.suppress(w3.W3Error):  # The headline reports a model that fails.
                views = CHAIN_TABS["overview"] if self._family(**self._values).is_chain else views
        self._panes = {name: self._pane(name) for name in ([views] if isinstance(views, str) else views)}
        store = MapStore(None, _MAP_MEGABYTES)
        self._works = {name: work_for(VIEWS[name], store) for name in self._panes}
        self._headline = pn.pane.HTML(
            "Computing…", stylesheets=[readout.STYLE, _NO_BUTTONS], sizing_mode="stretch_width"
        )
        self._numbers, self._drawing = LatestInThread(), LatestInThread()
        self._lock = threading.RLock()
        self._updates: dict[object, tuple[Point, Callable[[], object]]] = {}
        self._handshake = Handshake(height=0, margin=0)  # type: ignore[no-untyped-call]
        self._loop: asyncio.AbstractEventLoop | None = None
        self._handshake.param.watch(lambda _: self._catch_up(), "listening")
        with contextlib.suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
        if pn.state.curdoc is not None and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(lambda _: self._drawing.want(None))
        self.param.watch(lambda *_: self._refresh(), self._controls)
        self._refresh()
        self._first_result = self.wait(_FIRST_RESULT_SECONDS)

    def __panel__(self) -> pn.Column:
        shown = [name for name in self._controls if getattr(self, name) is not None]
        sliders = pn.Param(self, parameters=shown, show_name=False, default_layout=pn.FlexBox)
        views = pn.FlexBox(*self._panes.values())
        return pn.Column(sliders, self._headline, views, self._handshake, sizing_mode="stretch_width")

    def wait(self, seconds: float | None = None) -> Any:
        """Wait until the result for the present values is computed. The views may follow later.

        Parameters
        ----------
        seconds : float, optional
            The longest time to wait. By default there is no limit.

        Returns
        -------
        Invariants, Gap or None
            The model's invariants, or with ``at`` the one gap there. It is None if the time ran out, if the
            computation raised an error, or if ``at`` lies in a band.

        Examples
        --------
        >>> import w3core as w3
        >>> import w3lab
        >>> explorer = w3lab.Explorer(w3.models.graphene, views=[])
        >>> explorer.omega = 8
        >>> [gap.n for gap in explorer.wait().gaps]
        [-1, 0]
        """
        return self.result if self._numbers.idle.wait(seconds) else None

    @property
    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._family.parameters}

    def _pane(self, name: str) -> ChartPane:
        if name not in VIEWS:
            raise ArgumentError(unknown_name("view", str(name), VIEWS))
        return ChartPane(VIEWS[name].title, functools.partial(self._go_to, name) if VIEWS[name].locate else None)

    def _go_to(self, name: str, place: str) -> None:
        """Move the sliders to the place "x,y" that was clicked in a view."""
        locate, work = VIEWS[name].locate, self._works[name]
        if locate is not None and work is not None:
            self.param.update(locate(work.with_progress(self._point), place))

    def _refresh(self) -> None:
        """Dim what is outdated, stop drawing it, and start computing the numbers for the present values."""
        values = self._values
        energy = None if "at" in values else self.param.values()["at"]
        settings = DEFAULT_SETTINGS | {"N": self.N, "gap.at": "all" if energy is None else str(energy)}
        with self._lock:
            self._point = point = Point(self._family, values, settings)
            self.busy = True
            self._drawing.want(None)
            dimmed = [pane.layout for name, pane in self._panes.items() if not VIEWS[name].is_diagram]
            for layout in (self._headline, *dimmed):
                self._show(point, (layout, "outdated"), functools.partial(layout.param.update, styles=OUTDATED))
            self._numbers.want(self._compute(point))

    def _compute(self, point: Point) -> Iterator[None]:
        """Compute the numbers, and unless the sliders have moved on, show them and start the views.

        It is a generator of one step, as `LatestInThread` needs.
        """
        try:
            answer, result = _answer(point)
            answered, html = replace(point, answer=answer), f'<div id="readout">{readout.headline(answer)}</div>'
        except w3.W3Error as error:
            answered, result, html = None, None, f"No result: {escape(str(error))}."
        with self._lock:
            if point is self._point:
                self._show(
                    point, "numbers", functools.partial(self._headline.param.update, object=html, styles=CURRENT)
                )
                self._drawing.want(self._draw(point, answered, html))
                self.param.update(result=result, busy=False)
        yield

    def _draw(self, point: Point, answered: Point | None, html: str) -> Iterator[None]:
        """Add the paper's grid to the headline `html`, and draw the views, the quick ones first.

        `answered` is `point` with its answer, or None after an error. The work can be dropped at each yield.
        """
        if answered is not None:
            with contextlib.suppress(w3.W3Error):
                html += readout.compare_grid(answered)[0]
            self._show(point, "grid", functools.partial(self._headline.param.update, object=html))
            yield
        for name in sorted(self._panes, key=lambda name: (self._works[name] is not None, VIEWS[name].slow)):
            for chart in self._charts(name, point, answered):
                if chart is not None:
                    self._show(point, name, functools.partial(self._panes[name].display, chart))
                yield

    def _charts(self, name: str, point: Point, answered: Point | None) -> Iterator[Chart | None]:
        """Yield the successive charts of one view, and None after a piece of work that brings no new one."""
        view, work = VIEWS[name], self._works[name]
        if answered is None and not view.is_diagram:
            yield Chart(remark="There is nothing to draw for these values.")
            return
        point = answered or point
        try:
            if work is not None:
                work.aim_at(point, _identity(point, view.is_diagram))
            yield from charts_of(view, point, work, _REDRAW_SECONDS)
        except w3.W3Error as error:
            yield Chart(remark=f"{error}.")

    def _show(self, point: Point, place: object, update: Callable[[], object]) -> None:
        """Queue an `update` of the display that belongs to `point`, in place of an earlier one with the key `place`.

        Under an event loop it waits until a browser listens. Otherwise it runs at once.
        """
        with self._lock:
            self._updates.pop(place, None)
            self._updates[place] = point, update
        if self._loop is None or not self._loop.is_running():
            self._send()
        elif self._handshake.listening:
            self._loop.call_soon_threadsafe(self._send)

    def _catch_up(self) -> None:
        """Send what was held back until the browser listened.

        A result that came while the page was being built is announced again, since the user's own panes may have missed
        it.
        """
        self._send()
        if self.result is not self._first_result:
            with self._lock:
                result = self.result
                self.result = None  # A pane that already holds the right text would not send it again.
                self.result = result
            self.param.trigger("busy")

    def _send(self) -> None:
        """Run the queued updates, except those for values that the sliders have left."""
        with self._lock:
            updates, self._updates = self._updates, {}
        for point, update in updates.values():
            if point is self._point:
                update()


def _identity(point: Point, of_the_plane: bool) -> Hashable:
    """Know a model by what its function returns, here or all over the diagram, since it may read changing variables."""
    here = [Plan(point.family, {}, point.values, None, 1)]
    return tuple(x for plan in (pixels.plans(point)[:1] if of_the_plane else here) for x in fingerprint(plan).tolist())


def _answer(point: Point) -> tuple[Answer, object]:
    """Compute what the page shows for this point, and the library's result behind it."""
    model = point.model()
    invariant = invariant_for(model)
    if point.energy is None:
        result = w3.invariants(model, invariant=invariant.name)
        return answer_of(model, result), result
    answer = one_gap.answer_at(model, point.energy, 1, invariant)
    return answer, answer.gaps[0] if answer.gaps else None


def _as_param(name: str, parameter: Parameter) -> Any:
    """Turn a model's parameter into a `param` parameter, from which Panel makes a slider or a checkbox."""
    kind = {bool: param.Boolean, int: param.Integer}.get(type(parameter.default), param.Number)
    span = min(parameter.low, parameter.default), max(parameter.high, parameter.default)
    # The step is the power of ten that gives the slider between 150 and 1,500 positions.
    slider: dict[str, Any] = {"softbounds": span, "step": 10.0 ** math.floor(math.log10((span[1] - span[0]) / 150))}
    if kind is param.Integer:
        slider = {"softbounds": tuple(map(round, span))}
    label = parameter.symbol or name
    return kind(parameter.default, label=label, doc=parameter.meaning, **({} if kind is param.Boolean else slider))
