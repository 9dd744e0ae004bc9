"""The worker processes of all visitors.

There are three lanes, each nicer to the processor than the one before: the headline's numbers, the
views, and the tiles of maps. Within a lane visitors take turns. A job that outlasts the lane's patience
goes on in the background, at the lowest priority, and gives its place to the next.
"""

import collections
import itertools
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

import cloudpickle
import psutil

from w3lab.jobs.worker import SPAWNED, Outcome, StartError, Worker

log = logging.getLogger("w3lab")
LaneName = Literal["numbers", "views", "tiles"]
_POLL_SECONDS = 0.05  # A running job's time and memory are checked at this interval.
# An outdated job is killed only after this much work, a heuristic. Without it nothing would be drawn while a slider
# is dragged. It is longer for spawned workers, which are slow to replace.
_GRACE_SECONDS = 5.0 if SPAWNED else 0.5
_REMINDER_SECONDS = 5.0  # A visitor who waits for kernels is told so at this interval.
_VIEWS_AT_ONCE = 3  # One visitor may run this many, a heuristic that leaves workers for the others.


class Visitor:
    """An owner of jobs who wants to know why they take long."""

    def on_compiling(self) -> None:
        """Called in another thread, now and then, while one of the visitor's jobs waits for kernels."""


@dataclass(eq=False)
class Job:
    """A call of `function(*arguments)` in a worker. `owner` stands for the visitor, since visitors take turns."""

    owner: object
    lane: LaneName
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_done: Callable[[Outcome | None], None]  # called in another thread; None if it was dropped
    on_retry: Callable[[], None] = lambda: None  # called if the worker dies, before the second attempt
    rank: int = 0  # lower goes first
    outdated: bool = False  # whether nobody wants the result any more
    in_background: bool = False
    share: float = 0.0  # of its work limit, as far as the worker has reported it

    def on_share(self, share: float) -> None:
        self.share = share


@dataclass
class _Lane:
    """A queue of jobs of one priority, with its own workers."""

    places: int  # how many jobs run at once, apart from those in the background
    niceness: int  # of its processes, added to the server's
    patience: float  # the seconds of work after which a job may be moved to the background
    per_owner: int  # how many jobs of one visitor run at once
    draws: bool = True  # whether its workers load the code for drawing
    starting: int = 0  # workers that are starting
    waiting: list[Job] = field(default_factory=list)
    running: list[Job] = field(default_factory=list)
    idle: list[Worker] = field(default_factory=list)
    last_turn: dict[object, int] = field(default_factory=dict)  # the serial number of each visitor's last job


class _Stopwatch:
    """The time that a worker spends on one job, apart from the time in which it waits for kernels."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._last_real = time.monotonic()
        self._last_processor: float | None = None  # It is first read late, since most jobs end before that.
        self._real = self._processor = 0.0
        self._was_compiling = False
        self.compiling = 0.0  # the real seconds spent waiting for kernels

    def read(self) -> float:
        """Return the seconds that count against the job. Call it after each of the worker's reports."""
        real, processor = time.monotonic(), self._worker.seconds()
        if self._was_compiling:
            self.compiling += real - self._last_real
        else:
            self._real += real - self._last_real
            self._processor += 0 if self._last_processor is None else processor - self._last_processor
        self._last_real = real
        self._last_processor = processor
        self._was_compiling = self._worker.is_compiling
        # A job that sleeps uses no processor, and must end all the same. So a fifth of the real time counts.
        return max(self._processor, self._real / 5)


class Pool:
    """The worker processes of one server, in three lanes.

    `workers` is how many tiles run at once. `seconds` and `megabytes` limit the processor time and the memory of each
    job.
    """

    def __init__(self, workers: int, seconds: float, megabytes: float) -> None:
        self.workers, self._seconds, self._megabytes = workers, seconds, megabytes
        # The numbers are heuristics, which put the headline before the views and the views before the tiles.
        self._lanes: dict[LaneName, _Lane] = {
            "numbers": _Lane(places=min(workers, 2), niceness=0, patience=0.1, per_owner=2),
            "views": _Lane(places=workers + 1, niceness=5, patience=1.0, per_owner=_VIEWS_AT_ONCE),
            "tiles": _Lane(places=workers, niceness=10, patience=2.0, per_owner=workers, draws=False),
        }
        self._most_in_background = 2 * workers  # in each lane
        # One thread watches each running job. All lanes together hold at most 8 × workers + 3 jobs, and as many
        # threads again may still be handing on an outcome.
        self._threads = ThreadPoolExecutor(2 * (8 * workers + 3), "w3lab-job")
        self._lock = threading.Lock()
        self._turns = itertools.count(1)
        self._closed = False

    def start_workers(self) -> None:
        """Start workers in all lanes. Return when the first numbers can be computed, or raise a `StartError`."""
        first = self._lanes["numbers"]
        worker = Worker(first.niceness)
        with self._lock:
            if self._closed:
                worker.stop()
                return
            first.idle.append(worker)
            for lane in self._lanes.values():
                while not self._closed and len(lane.idle) + lane.starting < (1 if SPAWNED else min(lane.places, 4)):
                    self._start_worker_soon(lane)
            self._dispatch()

    @property
    def is_idle(self) -> bool:
        """Whether no job waits or runs."""
        with self._lock:
            return not any(lane.waiting or lane.running for lane in self._lanes.values())

    def submit(self, job: Job) -> Job:
        """Queue the job in its lane, and return it."""
        with self._lock:
            self._lanes[job.lane].waiting.append(job)
            self._dispatch()
        return job

    def withdraw(self, job: Job) -> bool:
        """Mark the job as outdated, and return True if it was still waiting, in which case it is simply removed.

        A job that has started still calls `on_done`, with None if it is killed.
        """
        with self._lock:
            job.outdated = True
            if waiting := job in self._lanes[job.lane].waiting:
                self._lanes[job.lane].waiting.remove(job)
            return waiting

    def forget(self, owner: object) -> None:
        """Drop the record of the turns of a visitor who has left."""
        with self._lock:
            for lane in self._lanes.values():
                lane.last_turn.pop(owner, None)

    def close(self) -> None:
        """Stop all workers, the busy ones too, and wait for the threads that watch them."""
        with self._lock:
            self._closed = True
            for lane in self._lanes.values():
                while lane.idle:
                    lane.idle.pop().stop()
        self._threads.shutdown()

    def _dispatch(self) -> None:
        """Give waiting jobs to idle workers while their lanes have places. The caller holds the lock."""
        for lane in self._lanes.values():
            while lane.waiting and not self._closed and sum(not j.in_background for j in lane.running) < lane.places:
                busy = collections.Counter(job.owner for job in lane.running)
                allowed = [job for job in lane.waiting if busy[job.owner] < lane.per_owner]
                if not allowed:
                    break
                if not lane.idle:  # the job goes to whichever is ready first: a new worker, or one that finishes
                    if not lane.starting:
                        self._start_worker_soon(lane)
                    break
                # The visitor with the fewest running jobs goes first, then the lowest rank, then the oldest turn.
                job = min(allowed, key=lambda j: (busy[j.owner], j.rank, lane.last_turn.get(j.owner, 0)))
                lane.waiting.remove(job)
                lane.running.append(job)
                lane.last_turn[job.owner] = next(self._turns)
                self._threads.submit(self._run, lane, job, lane.idle.pop())

    def _start_worker_soon(self, lane: _Lane) -> None:
        """Start a worker for the lane in another thread. The caller holds the lock."""
        lane.starting += 1
        threading.Thread(target=self._add_worker, args=(lane,), daemon=True).start()

    def _add_worker(self, lane: _Lane) -> None:
        """Start a worker and add it to the lane. If none starts and no job runs there, fail the waiting jobs."""
        worker = None
        refused: list[Job] = []
        fault = ""
        try:
            worker = Worker(lane.niceness, lane.draws)
        except StartError as error:
            fault = str(error)
        with self._lock:
            lane.starting -= 1
            if worker is not None:
                if self._closed:
                    worker.stop()
                else:
                    lane.idle.append(worker)
                self._dispatch()
            elif not lane.running and not self._closed:
                refused, lane.waiting = lane.waiting, []
        if refused:
            log.error("%s", fault)
        for job in refused:
            job.on_done(Outcome(error=fault))

    def _run(self, lane: _Lane, job: Job, worker: Worker) -> None:
        """Run the job, once more in a new worker if the first dies, and pass its outcome to `on_done`."""
        outcome: Outcome | None = Outcome(error="the process that computed this died twice")
        try:
            message = cloudpickle.dumps((job.function, job.arguments))
            for attempt in range(2):
                try:
                    outcome = self._attempt(
                        lane, job, message, Worker(lane.niceness, lane.draws) if attempt else worker
                    )
                    break
                except (EOFError, OSError, psutil.Error):
                    if self._closed:
                        break
                    log.warning("a worker died, and is replaced")
                    self._drop_idle(lane)  # whatever killed it may have killed them too
                    if attempt == 0:
                        job.on_retry()
        except StartError as error:
            outcome = Outcome(error=str(error))
        except Exception as error:
            worker.stop()
            outcome = Outcome(error=f"the model cannot be sent to a worker process ({type(error).__name__})")
        with self._lock:
            lane.running.remove(job)
            self._dispatch()
        job.on_done(outcome)

    def _drop_idle(self, lane: _Lane) -> None:
        with self._lock:
            while lane.idle:
                lane.idle.pop().stop()

    def _attempt(self, lane: _Lane, job: Job, message: bytes, worker: Worker) -> Outcome | None:
        """Send the pickled job `message` to the worker, and watch its limits until it answers.

        Return None if the job is dropped. Only a worker that answered in the foreground is used again; any other is
        killed.
        """
        reusable = False
        try:
            worker.connection.send_bytes(message)
            patience = lane.patience * (10 if SPAWNED else 1)  # The background costs a worker, and spawning is slow.
            stopwatch = _Stopwatch(worker)
            next_reminder = _REMINDER_SECONDS / 5
            while (outcome := worker.answer(_POLL_SECONDS, job.on_share)) is None:
                spent = stopwatch.read()
                if stopwatch.compiling > next_reminder and isinstance(job.owner, Visitor):
                    next_reminder += _REMINDER_SECONDS
                    job.owner.on_compiling()
                if self._closed or (job.outdated and spent > _GRACE_SECONDS):
                    return None
                if spent > self._seconds:
                    return Outcome(error=f"stopped at this server's time limit of {self._seconds:g} s for one job")
                if worker.megabytes() > self._megabytes:
                    return Outcome(error=f"stopped at this server's memory limit of {self._megabytes:g} MB for one job")
                if spent + stopwatch.compiling > patience and not job.in_background:
                    self._move_to_background(lane, job, worker)
            reusable = not job.in_background  # a process cannot take back its priority
            return outcome
        finally:
            with self._lock:
                if reusable and not self._closed:
                    lane.idle.append(worker)
                else:
                    worker.stop()

    def _move_to_background(self, lane: _Lane, job: Job, worker: Worker) -> None:
        """Give the job the lowest priority and free its place, if others wait and the background has room."""
        with self._lock:
            if lane.waiting and sum(other.in_background for other in lane.running) < self._most_in_background:
                job.in_background = True
                if not worker.is_compiling:  # or else all who need that kernel would wait at the lowest priority
                    worker.renice(19)
                self._dispatch()
