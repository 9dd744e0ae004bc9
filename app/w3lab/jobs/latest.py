"""One visitor's work of one kind: at most one job at a time, and always for the newest wish."""

import functools
import threading
import weakref
from collections.abc import Callable, Hashable, MutableMapping
from dataclasses import dataclass, field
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
    flights: MutableMapping[Hashable, "Flight"] = field(default_factory=weakref.WeakValueDictionary)  # shared too


class Flight:
    """A job, and all who wait for it. So a room's followers cost one computation."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.wanted_by: set[object] = set()
        self._callbacks: list[Callable[[Outcome | None], None]] = []
        self._landed: list[Outcome | None] = []
        self._lock = threading.Lock()

    def join(self, callback: Callable[[Outcome | None], None]) -> None:
        with self._lock:
            self._callbacks.append(callback)
        if self._landed:
            self.land(self._landed[0])

    def land(self, outcome: Outcome | None) -> None:
        with self._lock:
            callbacks, self._callbacks, self._landed, self.job = self._callbacks, [], [outcome], None
        for callback in callbacks:
            callback(outcome)


@dataclass(frozen=True)
class _Wish:
    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keep: bool
    share: bool


class Latest:
    """`deliver(outcome, current)` also gets the results that were overtaken on the way, with current=False."""

    def __init__(self, desk: Desk, lane: LaneName, deliver: Callable[[Outcome, bool], None], rank: int = 0) -> None:
        self._desk, self._lane, self._deliver, self._rank = desk, lane, deliver, rank
        self._wish: _Wish | None = None
        self._flight: tuple[Flight, _Wish] | None = None
        self.busy = False

    def want(
        self, key: Hashable, function: Callable[..., Any], *arguments: Any, keep: bool = True, share: bool = False
    ) -> None:
        """The key must fix the result. With `keep`, that is cached for all visitors; with `share`, only shared."""
        if self._wish is not None and self._wish.key == key:
            return
        self.cancel()
        self._wish = _Wish(key, function, arguments, keep, keep or share)
        if keep and key in self._desk.cache:
            self._deliver(Outcome(self._desk.cache[key]), True)
            return
        self.busy = True
        if self._flight is None:
            self._start(self._wish)
        elif self._flight[1].key == key:
            self._flight[0].wanted_by.add(self)

    def cancel(self) -> None:
        self._wish, self.busy = None, False
        if self._flight is not None:
            flight, wish = self._flight
            flight.wanted_by.discard(self)
            if not flight.wanted_by and (job := flight.job) is not None and self._desk.pool.withdraw(job):
                self._forget(flight, wish)
                flight.land(None)  # for those who left it earlier

    def _forget(self, flight: Flight, wish: _Wish) -> None:
        self._flight = None
        if self._desk.flights.get(wish.key) is flight:
            del self._desk.flights[wish.key]

    def _start(self, wish: _Wish) -> None:
        desk = self._desk
        if (flight := desk.flights.get(wish.key) if wish.share else None) is None:
            flight = Flight()
            retry = functools.partial(desk.later, lambda: desk.notify("A worker process died. Trying again…"))
            flight.job = Job(desk, self._lane, wish.function, wish.arguments, flight.land, retry, self._rank)
            desk.pool.submit(flight.job)
            if wish.share:
                desk.flights[wish.key] = flight
        elif (job := flight.job) is not None:
            job.outdated = False
        self._flight = flight, wish
        flight.wanted_by.add(self)
        flight.join(lambda outcome: desk.later(functools.partial(self._finished, flight, wish, outcome)))

    def _finished(self, flight: Flight, wish: _Wish, outcome: Outcome | None) -> None:
        if self._flight is None or self._flight[0] is not flight:
            return
        self._forget(flight, wish)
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
        if self._wish.keep and self._wish.key in self._desk.cache:  # another visitor was faster
            self.busy = False
            self._deliver(Outcome(self._desk.cache[self._wish.key]), True)
            return
        self._start(self._wish)
        if outcome is not None and not outcome.error:
            self._deliver(outcome, False)
