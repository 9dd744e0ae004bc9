"""One visitor's work of one kind: at most one job at a time, and always for the newest request."""

import functools
import threading
import weakref
from collections.abc import Callable, Hashable, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import cachetools

from w3lab.jobs.pool import Job, LaneName, Pool, Visitor
from w3lab.jobs.worker import Outcome

_MOST_CACHED_BYTES = 2**23  # The server's cache is never smaller, and would refuse a result larger than itself.
_COMPILING = (
    "On this first start, the numerics are being compiled for this computer. "
    "Each plot comes as soon as its part is done: the strip first, and the phase diagram in about a minute."
)


@dataclass(frozen=True, eq=False)
class JobContext(Visitor):
    """What a visitor's jobs need. It stands for the visitor in the pool."""

    pool: Pool
    cache: cachetools.Cache[Hashable, Any]  # All visitors share it, and use it on the event loop only.
    later: Callable[[Callable[[], None]], None]  # runs a function on the event loop, from any thread
    notify: Callable[[str], None]  # shows a notice on the visitor's page
    shared_jobs: MutableMapping[Hashable, "SharedJob"] = field(default_factory=weakref.WeakValueDictionary)

    def on_compiling(self) -> None:
        self.later(lambda: self.notify(_COMPILING))


class SharedJob:
    """A job and all who wait for it, so that a room's followers cost one computation."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.wanted_by: set[object] = set()
        self._callbacks: list[Callable[[Outcome | None], None]] = []
        self._outcome: list[Outcome | None] = []  # It is empty until the job ends, since None is an outcome too.
        self._lock = threading.Lock()

    def join(self, callback: Callable[[Outcome | None], None]) -> None:
        """Call `callback` with the outcome when the job ends, or at once if it has ended."""
        with self._lock:
            self._callbacks.append(callback)
        if self._outcome:
            self.finish(self._outcome[0])

    def finish(self, outcome: Outcome | None) -> None:
        """Record the outcome, which is None for a dropped job, and pass it to all who wait."""
        with self._lock:
            callbacks, self._callbacks = self._callbacks, []
            self._outcome = [outcome]
            self.job = None
        for callback in callbacks:
            callback(outcome)


@dataclass(frozen=True)
class _Request:
    """A call that a visitor wants computed, as `LatestJob.want` describes it."""

    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keep: bool
    share: bool


class LatestJob:
    """One visitor's work of one kind, with at most one job in the pool and always aimed at the newest request.

    `deliver(outcome, current)` gets each result on the event loop. One that a newer request has overtaken comes with
    current=False. Within the pool's `lane`, a lower `rank` goes first.
    """

    def __init__(
        self, context: JobContext, lane: LaneName, deliver: Callable[[Outcome, bool], None], rank: int = 0
    ) -> None:
        self._context, self._lane, self._deliver, self._rank = context, lane, deliver, rank
        self._request: _Request | None = None  # the newest request
        self._shared: tuple[SharedJob, _Request] | None = None  # the job in the pool, which may be for an older request
        self.busy = False

    def want(
        self, key: Hashable, function: Callable[..., Any], *arguments: Any, keep: bool = True, share: bool = False
    ) -> None:
        """Ask for `function(*arguments)` in place of the last request.

        The key must fix the result. With `keep`, the result is cached for all visitors, and a cached one is delivered
        at once. With `keep` or `share`, visitors who ask for the same key meanwhile share one job.
        """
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

    @property
    def share(self) -> float:
        """The share of its work limit that the job for the newest request has used, as far as that is known."""
        if self._shared is None or self._request is None or self._shared[1].key != self._request.key:
            return 0.0
        return job.share if (job := self._shared[0].job) else 0.0

    def cancel(self) -> None:
        """Give up the request, and withdraw its job from the pool unless another visitor wants it."""
        self._request, self.busy = None, False
        if self._shared is not None:
            shared, request = self._shared
            shared.wanted_by.discard(self)
            if not shared.wanted_by and (job := shared.job) is not None and self._context.pool.withdraw(job):
                self._forget(shared, request)
                shared.finish(None)  # Those who left the job earlier still wait for its end.

    def _forget(self, shared: SharedJob, request: _Request) -> None:
        """Let go of a job that has ended, so that nobody else joins it."""
        self._shared = None
        if self._context.shared_jobs.get(request.key) is shared:
            del self._context.shared_jobs[request.key]

    def _start(self, request: _Request) -> None:
        """Submit a job for the request, or join another visitor's job with the same key."""
        context = self._context
        shared = context.shared_jobs.get(request.key) if request.share else None
        if shared is None:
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
        """Cache and deliver a job's outcome. If a newer request has come meanwhile, go on to that."""
        if self._shared is None or self._shared[0] is not shared:
            return
        self._forget(shared, request)
        if (
            outcome is not None
            and not outcome.error
            and request.keep
            and self._context.cache.getsizeof(outcome.value) < _MOST_CACHED_BYTES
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
