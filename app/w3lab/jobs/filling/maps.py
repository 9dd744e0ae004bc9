"""Phase diagrams: computed once for all visitors, and kept in memory and on disk, within bounds."""

import contextlib
import copy
import functools
import hashlib
import math
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Protocol, TypeVar, cast

import cachetools
import numpy as np

from w3core.scans import STATUSES, Plan, Points, Tracing, compute_tile
from w3core.support import Integers, source_digest
from w3lab.jobs.filling.traces import Task, TracedMap, prune
from w3lab.jobs.latest import JobContext
from w3lab.jobs.pool import Job
from w3lab.jobs.worker import Outcome

# A tile is sized to take this long. It is a heuristic, which trades a job's overhead against waiting for a worker.
_TILE_SECONDS = 0.12


class Part(Protocol):
    """A piece of a view's work, which hands out tasks to whoever has time for them."""

    done: int  # It grows whenever there is more to draw.
    spoilt: bool  # It is set when a task fails. A later visitor then gets a new part.

    @property
    def fraction(self) -> float:
        """The share that is done."""

    def claim(self) -> Task | None:
        """Reserve the next task, or return None if there is none at present."""


_Part = TypeVar("_Part", bound=Part)


class PixelMap:
    """One map at one resolution, which any visitor who looks at it helps to fill.

    It is loaded from `file` if that exists, and saved there when complete. `folder_bytes` bounds the size of that
    file's folder.
    """

    def __init__(self, plan: Plan, file: Path | None, folder_bytes: float) -> None:
        self.plan, self._file, self._folder_bytes = plan, file, folder_bytes
        self.size = math.prod(plan.shape)
        self._points = _load(file, self.size) or Points.pending(self.size)
        self._free = np.zeros(self.size, bool)  # the pixels that are neither computed nor claimed
        self._free[self._points.missing] = True
        # Pixels are computed from the middle outwards, since the middle is what was zoomed to.
        offsets = np.abs(np.indices(plan.shape).reshape(len(plan.shape), -1).T - np.array(plan.shape) // 2)
        self._order = np.argsort(offsets.max(axis=1), kind="stable")
        self.done = self.size - int(self._free.sum())
        self.spoilt = False  # It is set when a job fails or is stopped. A later visitor then gets a new map.
        self._tile_size = 61  # Two tiles cover the first 11 × 11 pixels. Later ones are sized by the measured speed.
        self._lock = threading.Lock()

    def snapshot(self) -> Points:
        """Return a copy of the results so far."""
        with self._lock:
            return copy.deepcopy(self._points)

    @property
    def fraction(self) -> float:
        """The share of the pixels that are computed."""
        return self.done / self.size

    def claim(self) -> Task | None:
        """Reserve the next tile of pixels and return its task, or None if no pixel is free."""
        with self._lock:
            indices = self._order[self._free[self._order]][: self._tile_size]
            self._free[indices] = False
        # A tile that takes twice its planned time returns the pixels that it has.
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
            # Size the next tile to take _TILE_SECONDS. The cap is a heuristic, in case slower pixels follow.
            self._tile_size = max(1, min(400, round(count * _TILE_SECONDS / max(part.seconds, 1e-3))))
            if self.done == self.size and self._file is not None and not self._points.errors:
                _save(self._file, self._points, self._folder_bytes)


class MapStore:
    """The maps that have been asked for lately. Without a folder, they stay in this process and are never saved."""

    def __init__(self, folder: Path | None, megabytes: float) -> None:
        self._folder, self._bytes = folder, megabytes * 2**20
        self._code = source_digest() if folder else ""
        self._pixel_maps: cachetools.LRUCache[Hashable, PixelMap] = cachetools.LRUCache(
            # Pixels get half of the cache, and at least room for one map of 99 × 99.
            max(self._bytes / 2, 2**21),
            getsizeof=lambda part: 150 * part.size,  # The bytes for each pixel are a rough estimate.
        )
        # Traced diagrams are counted and not weighed: one is kept for every 4 MB, which is a heuristic.
        self._traces: cachetools.LRUCache[Hashable, Part] = cachetools.LRUCache(max(4, int(megabytes / 4)))

    def pixels(self, model: Hashable, plan: Plan, on_disk: bool) -> PixelMap:
        """Return the pixel map of this plan, which is new unless a sound one is kept.

        `model` tells the plan's family from all others. With `on_disk`, the map is also looked for and saved in the
        folder.
        """
        axes = tuple((name, len(axis), axis.item(0), axis.item(-1)) for name, axis in plan.axes.items())
        key = (model, axes, tuple(plan.fixed.items()), plan.N, plan.effort, plan.at, plan.invariant)
        if key not in self._pixel_maps or self._pixel_maps[key].spoilt:
            self._pixel_maps[key] = PixelMap(plan, self._file(key, "npz") if on_disk else None, self._bytes)
        return self._pixel_maps[key]

    def traced(self, key: Hashable, start: Callable[[], Tracing], on_disk: bool) -> TracedMap:
        """Return the traced diagram with this key, which is new unless a sound one is kept.

        `start` makes its search, and the key must fix what that returns. With `on_disk`, the diagram is also looked for
        and saved in the folder.
        """
        file = self._file(key, "json") if on_disk else None
        return self.shared(key, lambda: TracedMap(start, file, self._bytes, in_workers=self._folder is not None))

    def shared(self, key: Hashable, make: Callable[[], _Part]) -> _Part:
        """Return the part with this key, which is made anew unless a sound one is kept."""
        if key not in self._traces or self._traces[key].spoilt:
            self._traces[key] = make()
        return cast(_Part, self._traces[key])

    def _file(self, key: Hashable, suffix: str) -> Path | None:
        """Return the key's cache file, if there is a folder.

        Its name depends on the source code, so an outdated file is never found.
        """
        name = hashlib.sha256(repr((key, self._code)).encode()).hexdigest()[:32]
        return self._folder and self._folder / f"{name}.{suffix}"


class MapFeed:
    """Keeps the pool supplied with tasks for the parts of one visitor's view, and stops at the first `error`."""

    def __init__(self, context: JobContext) -> None:
        self._context, self._lock = context, threading.RLock()
        self._parts: list[Part] = []
        self._jobs: dict[Job, tuple[Part, Task]] = {}
        self.error = ""

    def work_on(self, parts: list[Part]) -> None:
        """Submit tasks for these parts, the first part first, and withdraw the tasks of all others."""
        with self._lock:
            if parts != self._parts:
                self._parts, self.error = parts, ""
                for job in list(self._jobs):
                    if self._jobs[job][0] not in parts and self._context.pool.withdraw(job):
                        self._jobs.pop(job)[1].settle(None)
            # One job more than there are workers is kept in the pool, so that none of them waits.
            for rank, part in enumerate(parts):
                while len(self._jobs) <= self._context.pool.workers and not self.error and (task := part.claim()):
                    self._submit(part, task, rank)

    def _submit(self, part: Part, task: Task, rank: int) -> None:
        """Give the task to the pool. When it ends, its part takes the result and the next tasks follow."""

        def on_done(outcome: Outcome | None) -> None:
            task.settle(outcome)
            with self._lock:
                del self._jobs[job]
                if outcome is not None and outcome.error and part in self._parts:
                    self.error = outcome.error  # the next pixel would most likely fare the same
                self.work_on(self._parts)

        job = Job(self._context, "tiles", task.function, task.arguments, on_done, rank=rank)
        self._jobs[job] = part, task
        self._context.pool.submit(job)


def _load(file: Path | None, size: int) -> Points | None:
    """Read a saved map of `size` pixels, and mark it as recently used. Return None if it is missing or damaged."""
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
    """Write a map so that no reader sees half a file, and prune its folder to `folder_bytes`."""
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
