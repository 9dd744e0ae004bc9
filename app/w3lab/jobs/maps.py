"""Phase diagrams: computed once for all visitors, and kept in memory and on disk, within bounds."""

import contextlib
import copy
import functools
import hashlib
import math
import threading
from collections.abc import Callable, Hashable
from pathlib import Path

import cachetools
import numpy as np

from w3core.scans import STATUSES, Diagram, Plan, Points, Tracing, compute_tile
from w3core.support import Integers, source_digest
from w3lab.jobs.latest import JobContext
from w3lab.jobs.pool import Job
from w3lab.jobs.traces import Task, TracedMap, prune
from w3lab.jobs.worker import Outcome

_TILE_SECONDS = 0.12


class PixelMap:
    """One map at one resolution. Any visitor who looks at it helps to fill it."""

    def __init__(self, plan: Plan, file: Path | None, folder_bytes: float) -> None:
        self.plan, self._file, self._folder_bytes = plan, file, folder_bytes
        self.size = math.prod(plan.shape)
        self._points = _load(file, self.size) or Points.pending(self.size)
        self._free = np.zeros(self.size, bool)
        self._free[self._points.missing] = True
        offsets = np.abs(np.indices(plan.shape).reshape(len(plan.shape), -1).T - np.array(plan.shape) // 2)
        self._order = np.argsort(offsets.max(axis=1), kind="stable")  # from the middle, which is what was zoomed to
        self.done = self.size - int(self._free.sum())
        self.spoilt = False  # by a job that was stopped, which a later visitor should not inherit
        self._stride, self._lock = 61, threading.Lock()

    def snapshot(self) -> Points:
        with self._lock:
            return copy.deepcopy(self._points)

    @property
    def fraction(self) -> float:
        return self.done / self.size

    def claim(self) -> Task | None:
        with self._lock:
            indices = self._order[self._free[self._order]][: self._stride]
            self._free[indices] = False
        arguments = self.plan, indices, 2 * _TILE_SECONDS
        return Task(compute_tile, arguments, functools.partial(self._settle, indices)) if len(indices) else None

    def _settle(self, indices: Integers, outcome: Outcome | None) -> None:
        """Take in what a tile has computed, and free the rest of its claim."""
        with self._lock:
            self._free[indices] = True
            if outcome is None:
                return
            part = Points.of([outcome.error]) if outcome.error else outcome.value
            self.spoilt |= bool(outcome.error)
            count = len(part.status)
            self._points.put(indices[:count], part)
            self._free[indices[:count]] = False
            self.done += count
            self._stride = max(1, min(400, round(count * _TILE_SECONDS / max(part.seconds, 1e-3))))
            if self.done == self.size and self._file is not None and not self._points.errors:
                _save(self._file, self._points, self._folder_bytes)


class MapStore:
    """The maps that have been asked for lately. Without a folder, they stay in this process and are never saved."""

    def __init__(self, folder: Path | None, megabytes: float) -> None:
        self._folder, self._bytes = folder, megabytes * 2**20
        self._code = source_digest() if folder else ""
        self._sheets: cachetools.LRUCache[Hashable, PixelMap] = cachetools.LRUCache(
            max(self._bytes / 2, 2**21),
            getsizeof=lambda sheet: 150 * sheet.size,  # enough for six gaps
        )
        self._traces: cachetools.LRUCache[Hashable, TracedMap] = cachetools.LRUCache(max(4, int(megabytes / 4)))

    def pixels(self, model: Hashable, plan: Plan, on_disk: bool) -> PixelMap:
        axes = tuple((name, len(axis), axis.item(0), axis.item(-1)) for name, axis in plan.axes.items())
        key = (model, axes, tuple(plan.fixed.items()), plan.N, plan.effort, plan.at, plan.invariant)
        if key not in self._sheets or self._sheets[key].spoilt:
            self._sheets[key] = PixelMap(plan, self._file(key, "npz") if on_disk else None, self._bytes)
        return self._sheets[key]

    def traced(self, key: Hashable, start: Callable[[], Tracing], earlier: Diagram | None, on_disk: bool) -> TracedMap:
        """`start` runs in a worker. The key must fix what it returns."""
        if key not in self._traces or self._traces[key].spoilt:
            file = self._file(key, "json") if on_disk else None
            self._traces[key] = TracedMap(start, earlier, file, self._bytes, in_workers=self._folder is not None)
        return self._traces[key]

    def _file(self, key: Hashable, suffix: str) -> Path | None:
        """The name covers the code, so an outdated file is never found."""
        name = hashlib.sha256(repr((key, self._code)).encode()).hexdigest()[:32]
        return self._folder and self._folder / f"{name}.{suffix}"


class MapFeed:
    """Keeps the pool supplied with tiles of one visitor's sheets, the first sheets first."""

    def __init__(self, context: JobContext) -> None:
        self._context, self._lock = context, threading.RLock()
        self._sheets: list[PixelMap | TracedMap] = []
        self._jobs: dict[Job, tuple[PixelMap | TracedMap, Task]] = {}
        self.error = ""

    def work_on(self, sheets: list[PixelMap | TracedMap]) -> None:
        with self._lock:
            if sheets != self._sheets:
                self._sheets, self.error = sheets, ""
                for job in list(self._jobs):
                    if self._jobs[job][0] not in sheets and self._context.pool.withdraw(job):
                        self._jobs.pop(job)[1].settle(None)
            for rank, sheet in enumerate(sheets):
                while len(self._jobs) <= self._context.pool.workers and not self.error and (task := sheet.claim()):
                    self._submit(sheet, task, rank)

    def _submit(self, sheet: PixelMap | TracedMap, task: Task, rank: int) -> None:
        def on_done(outcome: Outcome | None) -> None:
            task.settle(outcome)
            with self._lock:
                del self._jobs[job]
                if outcome is not None and outcome.error and sheet in self._sheets:
                    self.error = outcome.error  # the next pixel would most likely fare the same
                self.work_on(self._sheets)

        job = Job(self._context, "tiles", task.function, task.arguments, on_done, rank=rank)
        self._jobs[job] = sheet, task
        self._context.pool.submit(job)


def _load(file: Path | None, size: int) -> Points | None:
    if file is None:
        return None
    try:
        with np.load(file, allow_pickle=False) as stored:  # the archive's checksums catch damage
            status, values = stored["status"], stored["values"]
    except Exception:
        return None
    with contextlib.suppress(OSError):
        file.touch()
    fits = status.ndim == 2 and len(status) == size and values.shape == (*status.shape, 4)
    return Points(status, values) if fits and np.isin(status, range(len(STATUSES))).all() else None


def _save(file: Path, points: Points, folder_bytes: float) -> None:
    partial = file.with_suffix(".part")
    with contextlib.suppress(OSError):  # a full or read-only disk costs only the cache
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                np.savez(stream, status=points.status, values=points.values)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
        prune(file.parent, folder_bytes)
