"""The cards of the page. Each keeps one view up to date."""

from collections.abc import Hashable

from w3lab.jobs import Desk, Latest, Outcome
from w3lab.page.bridge import Bridge
from w3lab.plots import Packed
from w3lab.views import OF_THE_ANSWER, Point, View, draw


class Card:
    def __init__(self, view: View, desk: Desk, bridge: Bridge) -> None:
        self.view, self._bridge = view, bridge
        self._chart = Latest(desk, "views", self._show, rank=int(view.slow))
        self._check = Latest(desk, "views", self._show_check, rank=2)
        self._figure_key = 0
        self._point: Point | None = None
        self._key: Hashable = None

    def refresh(self, point: Point, model: Hashable) -> None:
        """`model` tells this family from all others."""
        view = self.view
        settings = tuple(point[name] for name in (*view.uses, *view.settings, *OF_THE_ANSWER) if name != "packet.click")
        key = (view.name, settings, (model, tuple(point.values.items())) if view.about_the_model else None)
        if key != self._key:
            self._point, self._key = point, key
            self._check.cancel()
            self._chart.want(key, draw, view.name, point)
            if self._chart.busy:
                self._bridge.send("busy", view.name)

    def rest(self) -> None:
        self._key = None
        self._chart.cancel()
        self._check.cancel()

    def fail(self, error: str) -> None:
        self.rest()
        self._show(Outcome(error=error), True)

    def for_export(self, point: Point) -> Point:
        return point

    def _show(self, outcome: Outcome, current: bool) -> None:
        if outcome.error:
            self._bridge.send("chart", self.view.name, error=outcome.error[0].upper() + outcome.error[1:] + ".")
            return
        packed: Packed = outcome.value
        if packed.figure and packed.figure_key != self._figure_key:
            self._figure_key = packed.figure_key
            self._bridge.send("figure", self.view.name, packed.figure)
        self._bridge.send("chart", self.view.name, packed.payload, current=current, plotted=bool(packed.figure))
        if current and self.view.check is not None:
            self._check.want(("check", self._key), self.view.check, self._point)

    def _show_check(self, outcome: Outcome, current: bool) -> None:
        if current:
            self._bridge.send("remark", self.view.name, text=outcome.error or outcome.value)
