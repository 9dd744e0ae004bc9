"""Handing tiles to an executor, and carrying on when one of its workers dies."""

import collections
import signal
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

import loky
import numpy as np

from w3core.errors import W3Error
from w3core.scans.recognition import fingerprint
from w3core.scans.tile import Plan, Points, compute_tile
from w3core.support import Integers

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TILE_SECONDS = 0.15
_WORTH_PROCESSES = 1.5  # seconds; about what it takes to start them
_FOREIGN_TILES = 512  # in flight on an executor whose size we do not know
_DIED = "the process that computed this point died"

Finished = Generator[tuple[Integers, Points], None, None]


class ExecutorError(W3Error):
    """The executor could not run the scan."""


def on_all_cores(plan: Plan, indices: Integers) -> Finished:
    """Starts in this process, which compiles the kernels once and tells whether more processes pay."""
    cores, per_point, stride = loky.cpu_count(), 0.0, 1
    for turn in range(len(indices)):
        part = compute_tile(plan, indices[:stride], _TILE_SECONDS if cores == 1 else _TILE_SECONDS / 8)
        yield indices[: len(part.status)], part
        indices, per_point, stride = indices[len(part.status) :], part.seconds / len(part.status), 1000
        if len(indices) == 0:
            return
        if turn and cores > 1 and len(indices) * per_point > _WORTH_PROCESSES:
            if _reaches_workers(plan, cores):
                break
            cores = 1
    size = max(1, min(round(_TILE_SECONDS / max(per_point, 1e-4)), len(indices) // (4 * cores)))
    tiles = _split(indices, size)
    while tiles:
        suspects: list[Integers] = []
        yield from _run(_pool(cores), plan, tiles, 2 * cores, suspects)
        while suspects:  # a death takes all tiles in flight with it; alone, the culprit shows
            tile, lost = suspects.pop(), list[Integers]()
            yield from _run(_pool(cores), plan, collections.deque([tile]), 1, lost)
            yield from _narrow_down(lost, suspects)


def on_executor(executor: Executor, plan: Plan, indices: Integers) -> Finished:
    tiles = _split(indices, min(max(len(indices) // 256, 1), 256))
    while tiles:
        lost: list[Integers] = []
        yield from _run(executor, plan, tiles, _FOREIGN_TILES, lost)
        if lost:
            _submit(executor, plan, indices[:0])  # raises if the death has broken the executor for good
        yield from _narrow_down(lost, tiles)


def _pool(cores: int) -> Executor:
    pool: Executor = loky.get_reusable_executor(cores, timeout=20, env=ONE_THREAD, initializer=_leave_ctrl_c_to_parent)
    return pool


def _reaches_workers(plan: Plan, cores: int) -> bool:
    """False for a factory that other processes cannot import or unpickle, or that does something else there."""
    try:
        _pool(cores).submit(compute_tile, plan, np.empty(0, int)).result()
    except Exception:
        return False
    try:
        there, here = _pool(cores).submit(fingerprint, plan).result(), fingerprint(plan)
    except BrokenExecutor:  # a point that kills its process, which the scan will single out
        return True
    return np.allclose(there, here) or not np.allclose(here, fingerprint(plan))


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _split(indices: Integers, size: int) -> collections.deque[Integers]:
    return collections.deque(indices[first : first + size] for first in range(0, len(indices), size))


def _narrow_down(lost: list[Integers], retry: list[Integers] | collections.deque[Integers]) -> Finished:
    for tile in lost:
        if len(tile) == 1:
            yield tile, Points.of([_DIED])
        else:
            retry.extend([tile[: len(tile) // 2], tile[len(tile) // 2 :]])


def _submit(executor: Executor, plan: Plan, tile: Integers) -> Future[Points]:
    try:
        return executor.submit(compute_tile, plan, tile)
    except Exception as error:
        raise ExecutorError(f"the executor takes no more work: {error}") from error


def _run(
    executor: Executor, plan: Plan, tiles: collections.deque[Integers], window: int, lost: list[Integers]
) -> Finished:
    """Work through `tiles` until they run out or a worker dies. The tiles that a death took go to `lost`."""
    running: dict[Future[Points], Integers] = {}
    try:
        while running or (tiles and not lost):
            while tiles and not lost and len(running) < window:
                try:
                    future = _submit(executor, plan, tiles[0])
                except ExecutorError:
                    if not running:
                        raise
                    break  # the futures in flight will tell what happened
                running[future] = tiles.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                tile, error = running.pop(future), future.exception()
                if error is None:
                    yield tile, future.result()
                elif isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # Dask's
                    lost.append(tile)
                else:
                    raise ExecutorError(f"the executor could not run the model's function: {error!r}") from error
    finally:
        for future in running:
            future.cancel()
