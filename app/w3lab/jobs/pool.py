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
_POLL_SECONDS = 0.05
# Seconds of work that an outdated job may have. A drag would otherwise never draw, and a spawned worker is dear.
_FINISH_ANYWAY = 5.0 if SPAWNED else 0.5
_VIEWS_AT_ONCE = 3  # for one visitor


@dataclass(eq=False)
class Job:
    owner: object
    lane: LaneName
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_done: Callable[[Outcome | None], None]  # called in another thread; None if it was dropped
    on_retry: Callable[[], None] = lambda: None
    rank: int = 0  # lower goes first
    outdated: bool = False
    in_background: bool = False


@dataclass
class _Lane:
    places: int
    niceness: int
    patience: float  # seconds of work
    per_owner: int
    draws: bool = True
    hiring: int = 0  # workers that are starting
    waiting: list[Job] = field(default_factory=list)
    running: list[Job] = field(default_factory=list)
    idle: list[Worker] = field(default_factory=list)
    last_turn: dict[object, int] = field(default_factory=dict)


class Pool:
    def __init__(self, workers: int, seconds: float, megabytes: float) -> None:
        self.workers, self._seconds, self._megabytes = workers, seconds, megabytes
        self._lanes: dict[LaneName, _Lane] = {
            "numbers": _Lane(min(workers, 2), 0, 0.1, 2),
            "views": _Lane(workers + 1, 5, 1.0, _VIEWS_AT_ONCE),
            "tiles": _Lane(workers, 10, 2.0, workers, draws=False),
        }
        self._most_in_background = 2 * workers  # in each lane
        self._threads = ThreadPoolExecutor(13 * workers + 8, "w3lab-job")
        self._lock, self._turns, self._closed = threading.Lock(), itertools.count(1), False

    def start_workers(self) -> None:
        """Returns when the first numbers can be computed, or raises a `StartError`."""
        first = self._lanes["numbers"]
        worker = Worker(first.niceness)
        with self._lock:
            first.idle.append(worker)
            for lane in self._lanes.values():
                while not self._closed and len(lane.idle) + lane.hiring < (1 if SPAWNED else min(lane.places, 4)):
                    self._hire(lane)
            self._dispatch()

    def submit(self, job: Job) -> Job:
        with self._lock:
            self._lanes[job.lane].waiting.append(job)
            self._dispatch()
        return job

    def withdraw(self, job: Job) -> bool:
        """True if it had not started. If it has, `on_done` will still be called."""
        with self._lock:
            job.outdated = True
            if waiting := job in self._lanes[job.lane].waiting:
                self._lanes[job.lane].waiting.remove(job)
            return waiting

    def forget(self, owner: object) -> None:
        with self._lock:
            for lane in self._lanes.values():
                lane.last_turn.pop(owner, None)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for lane in self._lanes.values():
                while lane.idle:
                    lane.idle.pop().stop()
        self._threads.shutdown()

    def _dispatch(self) -> None:
        for lane in self._lanes.values():
            while lane.waiting and not self._closed and sum(not j.in_background for j in lane.running) < lane.places:
                busy = collections.Counter(job.owner for job in lane.running)
                allowed = [job for job in lane.waiting if busy[job.owner] < lane.per_owner]
                if not allowed:
                    break
                if not lane.idle:  # the job goes to whichever is ready first: a new worker, or one that finishes
                    if not lane.hiring:
                        self._hire(lane)
                    break
                job = min(allowed, key=lambda j: (busy[j.owner], j.rank, lane.last_turn.get(j.owner, 0)))
                lane.waiting.remove(job)
                lane.running.append(job)
                lane.last_turn[job.owner] = next(self._turns)
                self._threads.submit(self._run, lane, job, lane.idle.pop())

    def _hire(self, lane: _Lane) -> None:
        lane.hiring += 1
        threading.Thread(target=self._welcome, args=(lane,), daemon=True).start()

    def _welcome(self, lane: _Lane) -> None:
        worker, refused, fault = None, list[Job](), ""
        try:
            worker = Worker(lane.niceness, lane.draws)
        except StartError as error:
            fault = str(error)
        with self._lock:
            lane.hiring -= 1
            if worker is not None:
                worker.stop() if self._closed else lane.idle.append(worker)
                self._dispatch()
            elif not lane.running and not self._closed:
                refused, lane.waiting = lane.waiting, []
        if refused:
            log.error("%s", fault)
        for job in refused:
            job.on_done(Outcome(error=fault))

    def _run(self, lane: _Lane, job: Job, worker: Worker) -> None:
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
        reusable = False
        try:
            worker.connection.send_bytes(message)
            started, spent_before = time.monotonic(), None
            while not worker.connection.poll(_POLL_SECONDS):
                spent_before = worker.seconds() if spent_before is None else spent_before
                # A job that sleeps uses no processor, and must end all the same.
                spent = max(worker.seconds() - spent_before, (time.monotonic() - started) / 5)
                if self._closed or (job.outdated and spent > _FINISH_ANYWAY):
                    return None
                if spent > self._seconds:
                    return Outcome(error=f"stopped at this server's time limit of {self._seconds:g} s for one job")
                if worker.megabytes() > self._megabytes:
                    return Outcome(error=f"stopped at this server's memory limit of {self._megabytes:g} MB for one job")
                if spent > lane.patience * (1 + 9 * SPAWNED) and not job.in_background:
                    self._move_to_background(lane, job, worker)
            outcome: Outcome = cloudpickle.loads(worker.connection.recv_bytes())
            reusable = not job.in_background  # a process cannot take back its priority
            return outcome
        finally:
            with self._lock:
                if reusable and not self._closed:
                    lane.idle.append(worker)
                else:
                    worker.stop()

    def _move_to_background(self, lane: _Lane, job: Job, worker: Worker) -> None:
        with self._lock:
            if lane.waiting and sum(other.in_background for other in lane.running) < self._most_in_background:
                job.in_background = True
                worker.renice(19)
                self._dispatch()
