"""One visitor's work of one kind: at most one job at a time, and always for the newest request."""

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
class JobContext:
    """What a visitor's jobs need. It stands for the visitor in the pool."""

    pool: Pool
    cache: cachetools.Cache[Hashable, Any]  # shared by all; used on the event loop only
    later: Callable[[Callable[[], None]], None]  # runs a function on the event loop, from any thread
    notify: Callable[[str], None]
    shared_jobs: MutableMapping[Hashable, "SharedJob"] = field(default_factory=weakref.WeakValueDictionary)


class SharedJob:
    """A job, and all who wait for it. So a room's followers cost one computation."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.wanted_by: set[object] = set()
        self._callbacks: list[Callable[[Outcome | None], None]] = []
        self._outcome: list[Outcome | None] = []
        self._lock = threading.Lock()

    def join(self, callback: Callable[[Outcome | None], None]) -> None:
        with self._lock:
            self._callbacks.append(callback)
        if self._outcome:
            self.finish(self._outcome[0])

    def finish(self, outcome: Outcome | None) -> None:
        with self._lock:
            callbacks, self._callbacks, self._outcome, self.job = self._callbacks, [], [outcome], None
        for callback in callbacks:
            callback(outcome)


@dataclass(frozen=True)
class _Request:
    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keep: bool
    share: bool


class LatestJob:
    """`deliver(outcome, current)` also gets the results that were overtaken on the way, with current=False."""

    def __init__(
        self, context: JobContext, lane: LaneName, deliver: Callable[[Outcome, bool], None], rank: int = 0
    ) -> None:
        self._context, self._lane, self._deliver, self._rank = context, lane, deliver, rank
        self._request: _Request | None = None
        self._shared: tuple[SharedJob, _Request] | None = None
        self.busy = False

    def want(
        self, key: Hashable, function: Callable[..., Any], *arguments: Any, keep: bool = True, share: bool = False
    ) -> None:
        """The key must fix the result. With `keep`, that is cached for all visitors; with `share`, only shared."""
        if self._request is not None and self._request.key == key:
            return
        self.cancel()
        self._request = _Request(key, function, arguments, keep, keep or share)
        if keep and key in self._context.cache:
            self._deliver(Outcome(self._context.cache[key]), True)
            return
        self.busy = True
        if self._shared is None:
            self._start(self._request)
        elif self._shared[1].key == key:
            self._shared[0].wanted_by.add(self)

    def cancel(self) -> None:
        self._request, self.busy = None, False
        if self._shared is not None:
            shared, request = self._shared
            shared.wanted_by.discard(self)
            if not shared.wanted_by and (job := shared.job) is not None and self._context.pool.withdraw(job):
                self._forget(shared, request)
                shared.finish(None)  # for those who left it earlier

    def _forget(self, shared: SharedJob, request: _Request) -> None:
        self._shared = None
        if self._context.shared_jobs.get(request.key) is shared:
            del self._context.shared_jobs[request.key]

    def _start(self, request: _Request) -> None:
        context = self._context
        if (shared := context.shared_jobs.get(request.key) if request.share else None) is None:
            shared = SharedJob()
            retry = functools.partial(context.later, lambda: context.notify("A worker process died. Trying again…"))
            shared.job = Job(context, self._lane, request.function, request.arguments, shared.finish, retry, self._rank)
            context.pool.submit(shared.job)
            if request.share:
                context.shared_jobs[request.key] = shared
        elif (job := shared.job) is not None:
            job.outdated = False
        self._shared = shared, request
        shared.wanted_by.add(self)
        shared.join(lambda outcome: context.later(functools.partial(self._finished, shared, request, outcome)))

    def _finished(self, shared: SharedJob, request: _Request, outcome: Outcome | None) -> None:
        if self._shared is None or self._shared[0] is not shared:
            return
        self._forget(shared, request)
        if (
            outcome is not None
            and not outcome.error
            and request.keep
            and self._context.cache.getsizeof(outcome.value) < 2**23
        ):
            self._context.cache[request.key] = outcome.value
        if not self.busy or self._request is None:
            return
        if outcome is not None and self._request.key == request.key:
            self.busy = False
            self._deliver(outcome, True)
            return
        if self._request.keep and self._request.key in self._context.cache:  # another visitor was faster
            self.busy = False
            self._deliver(Outcome(self._context.cache[self._request.key]), True)
            return
        self._start(self._request)
        if outcome is not None and not outcome.error:
            self._deliver(outcome, False)
