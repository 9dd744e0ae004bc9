"""The work of a view that adds to its results in short turns."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from w3lab.jobs.filling.maps import MapStore, Part
from w3lab.jobs.filling.traces import Task
from w3lab.jobs.worker import Outcome
from w3lab.views import Point, View


class Turns:
    """The results of one view at one point, which grow by one task at a time."""

    def __init__(self, view: View, point: Point) -> None:
        self._view, self._point = view, point
        self._claimed = threading.Lock()
        self.found: Any = None
        self.fraction = 0.0
        self.done = 0
        self.spoilt = False

    def claim(self) -> Task | None:
        """Return the task for the next turn, or None if all results are there or a turn is under way."""
        if self._view.more is None or self.fraction == 1 or not self._claimed.acquire(blocking=False):
            return None
        return Task(self._view.more, (replace(self._point, extra=self.found),), self._settle)

    def _settle(self, outcome: Outcome | None) -> None:
        self.spoilt |= bool(outcome and outcome.error)
        if outcome is not None and not outcome.error:
            self.found, self.fraction = outcome.value
            self.done += 1
        self._claimed.release()


class TurnWork:
    """The `Work` of a view with `more`."""

    stage = "Computing…"

    def __init__(self, view: View, store: MapStore) -> None:
        self._view, self._store = view, store
        self._turns: Turns | None = None
        self.key: Hashable = None
        self.on_disk = False

    def aim_at(self, point: Point, model: Hashable, purpose: str = "") -> bool:
        if (key := self._view.key(point, model)) == self.key:
            return False
        self.key = key
        self._turns = self._store.shared(key, lambda: Turns(self._view, point))
        return True

    def drop(self) -> None:
        self.key = self._turns = None

    @property
    def parts(self) -> list[Part]:
        return [self._turns] if self._turns else []

    @property
    def fraction(self) -> float:
        return self._turns.fraction if self._turns else 1

    def has_picture(self, point: Point) -> bool:
        return bool(self._turns and self._turns.done)

    def suffices_for(self, point: Point, purpose: str) -> bool:
        return self.fraction == 1

    def with_progress(self, point: Point) -> Point:
        return replace(point, extra=self._turns and self._turns.found)
