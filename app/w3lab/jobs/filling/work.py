"""The one way to run a view. A card, a download, `Explorer` and a stored page differ only in who does the tasks."""

import math
import time
from collections.abc import Hashable, Iterator
from typing import Protocol

from w3lab.jobs.filling.map_work import MapWork, map_key
from w3lab.jobs.filling.maps import MapStore, Part
from w3lab.jobs.filling.turns import TurnWork
from w3lab.jobs.worker import Outcome
from w3lab.plots import Chart
from w3lab.views import Point, View


class Work(Protocol):
    """What a view needs computed before it is whole. A *purpose* is "" for a screen, "stored", or a file's suffix."""

    key: Hashable  # It changes whenever the parts do.
    on_disk: bool  # Finished parts are saved only if this is set, which it is not for a visitor's own model.

    @property
    def parts(self) -> list[Part]:
        """The parts, in the order in which their tasks should be done."""

    @property
    def fraction(self) -> float:
        """An estimate of how much is done, from 0 to 1."""

    @property
    def stage(self) -> str:
        """A word on what is being done."""

    def aim_at(self, point: Point, model: Hashable, purpose: str = "") -> bool:
        """Choose the parts for this point, and tell whether they are new. `model` tells its family from all others."""

    def drop(self) -> None:
        """Let go of the parts, as when the view is out of sight."""

    def has_picture(self, point: Point) -> bool:
        """Whether there is anything to draw yet."""

    def suffices_for(self, point: Point, purpose: str) -> bool:
        """Whether further work would not change a file with this suffix."""

    def with_progress(self, point: Point) -> Point:
        """Return the point with the results so far in its `extra`, as the view draws them."""


def work_for(view: View, store: MapStore) -> Work | None:
    """The work behind a view, or None if the view computes all that it needs as it draws."""
    if view.is_diagram:
        return MapWork(store)
    return TurnWork(view, store) if view.more else None


def chart_key(view: View, point: Point, model: Hashable) -> tuple[Hashable, Hashable]:
    """What fixes the work that several of a view's charts can share, and what fixes this one chart."""
    key = view.key(point, model)
    return (map_key(point, model)[:2], (key, map_key(point, model))) if view.is_diagram else (key, key)


def charts_of(view: View, point: Point, work: Work | None, seconds: float) -> Iterator[Chart | None]:
    """Do work that is aimed at this point, in this thread. The last item is the final chart.

    Before it comes a partial chart every so many `seconds`, and None after each other task.
    """
    next_picture = time.monotonic() + seconds if math.isinf(seconds) else 0.0
    for part in work.parts if work else ():
        while work and (task := part.claim()):
            outcome = None
            try:
                outcome = Outcome(task.function(*task.arguments))
            finally:
                task.settle(outcome)
            if work.has_picture(point) and time.monotonic() > next_picture:
                next_picture = time.monotonic() + seconds
                yield view.chart(work.with_progress(point))
            else:
                yield None
    yield view.chart(work.with_progress(point) if work else point)


def finished_chart(view: View, point: Point, model: Hashable, store: MapStore, purpose: str = "") -> Chart:
    """The chart as it stands on the live page once all work has come in."""
    if work := work_for(view, store):
        work.aim_at(point, model, purpose)
    *_, chart = charts_of(view, point, work, math.inf)
    assert chart is not None
    if view.check is not None and chart.plots and not point.answer.hidden:
        chart.remark = view.check(point)
    return chart
