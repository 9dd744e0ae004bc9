"""The card of a view that fills in as its results arrive."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.cards.card import Card
from w3lab.plots import Packed
from w3lab.views import VIEWS, Point, View, draw


class GrowingCard(Card):
    """Asks for the view's results in short turns, which wait behind all other views, and redraws after each."""

    def __init__(self, view: View, context: JobContext, bridge: Bridge) -> None:
        super().__init__(view, context, bridge)
        self._turn = LatestJob(context, "views", self._take, rank=3)
        self._found: Any = None

    def refresh(self, point: Point, model: Hashable) -> None:
        """Start afresh if anything that the view depends on has changed."""
        earlier = self._key
        super().refresh(point, model)
        if self._key != earlier:
            self._found = None
            self._go_on()

    def suspend(self) -> None:
        super().suspend()
        self._turn.cancel()

    def for_export(self, point: Point) -> Point:
        """Return the point with the results so far."""
        return replace(point, extra=self._found)

    def _go_on(self) -> None:
        if self._point is not None:
            key = self._key, len(self._found or ())
            self._turn.want(key, _further, self.view.name, self.for_export(self._point), keep=False, share=True)

    def _take(self, outcome: Outcome, current: bool) -> None:
        if not current or (outcome.value is None and not outcome.error):
            return
        self._chart.cancel()  # The empty chart must not come after this one.
        if outcome.error:
            self._show(outcome, True)
            return
        self._found, packed = outcome.value
        self._send(packed, current=True)
        self._go_on()


def _further(name: str, point: Point) -> tuple[Any, Packed] | None:
    """Compute more of a view's results, and return them with their chart, or None if there are no more."""
    more = VIEWS[name].more
    found = more(point) if more else None
    return None if found is None else (found, draw(name, replace(point, extra=found)))
