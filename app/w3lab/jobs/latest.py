"""One visitor's work of one kind: at most one job at a time, and always for the newest wish."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import cachetools

from w3lab.jobs.pool import Job, LaneName, Pool
from w3lab.jobs.worker import Outcome


@dataclass(frozen=True, eq=False)
class Desk:
    """What a visitor's jobs need. It stands for the visitor in the pool."""

    pool: Pool
    cache: cachetools.Cache[Hashable, Any]  # shared by all; used on the event loop only
    later: Callable[[Callable[[], None]], None]  # runs a function on the event loop, from any thread
    notify: Callable[[str], None]


@dataclass(frozen=True)
class _Wish:
    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keep: bool


class Latest:
    """`deliver(outcome, current)` also gets the results that were overtaken on the way, with current=False."""

    def __init__(self, desk: Desk, lane: LaneName, deliver: Callable[[Outcome, bool], None], rank: int = 0) -> None:
        self._desk, self._lane, self._deliver, self._rank = desk, lane, deliver, rank
        self._wish: _Wish | None = None
        self._job: Job | None = None
        self.busy = False

    def want(self, key: Hashable, function: Callable[..., Any], *arguments: Any, keep: bool = True) -> None:
        """The key must fix the result. With `keep`, that is cached for all visitors."""
        if self._wish is not None and self._wish.key == key:
            return
        self.cancel()
        self._wish = _Wish(key, function, arguments, keep)
        if keep and key in self._desk.cache:
            self._deliver(Outcome(self._desk.cache[key]), True)
            return
        self.busy = True
        if self._job is None:
            self._start(self._wish)

    def cancel(self) -> None:
        self._wish, self.busy = None, False
        if self._job is not None and self._desk.pool.withdraw(self._job):
            self._job = None

    def _start(self, wish: _Wish) -> None:
        desk = self._desk
        self._job = desk.pool.submit(
            Job(
                desk,
                self._lane,
                wish.function,
                wish.arguments,
                on_done=lambda outcome: desk.later(lambda: self._finished(wish, outcome)),
                on_retry=lambda: desk.later(lambda: desk.notify("A worker process died. Trying again…")),
                rank=self._rank,
            )
        )

    def _finished(self, wish: _Wish, outcome: Outcome | None) -> None:
        self._job = None
        if (
            outcome is not None
            and not outcome.error
            and wish.keep
            and self._desk.cache.getsizeof(outcome.value) < 2**23
        ):
            self._desk.cache[wish.key] = outcome.value
        if not self.busy or self._wish is None:
            return
        if outcome is not None and self._wish.key == wish.key:
            self.busy = False
            self._deliver(outcome, True)
            return
        self._start(self._wish)
        if outcome is not None and not outcome.error:
            self._deliver(outcome, False)
