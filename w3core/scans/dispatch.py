"""Handing tiles to an executor, and carrying on when one of its workers dies."""

import collections
import contextlib
import functools
import signal
from collections.abc import Callable, Generator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    InvalidStateError,
    wait,
)
from typing import Any

import loky
import numpy as np

from w3core.errors import W3Error
from w3core.scans.recognition import fingerprint, same_fingerprint
from w3core.scans.tile import Plan, Points, compute_tile
from w3core.support import Integers

# Each worker has one core, so this environment keeps its BLAS from starting threads.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A tile aims to take this long. This heuristic trades the cost of sending tiles against even load and prompt progress.
_TILE_SECONDS = 0.15
_WORTH_PROCESSES = 1.5  # Starting the workers takes about so many seconds, so less work stays in this process.
_FOREIGN_TILES = 512  # So many tiles are in flight on the user's executor, whose size is unknown. It is a heuristic.
_PATIENCE = 10  # After so many seconds without a result, the user's executor is asked whether it still takes work.
_DIED = "the process that computed this point died"
ABANDONED = "the executor gave up the work, as when it is shut down or loses its scheduler"

# Tiles are yielded as they finish, each as the numbers of its points and their results.
Finished = Generator[tuple[Integers, Points], None, None]


class ExecutorError(W3Error):
    """The executor could not run the scan."""


class OnDask(Executor):
    """A Dask client as an executor. Dask's own fails or hangs if a worker is lost while its result is being fetched."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        # With pure=False, Dask does not reuse the results of equal calls.
        remote = self._client.submit(function, *arguments, pure=False, **keywords)
        local: Future[Any] = Future()
        local.add_done_callback(lambda local: local.cancelled() and remote.cancel())
        remote.add_done_callback(functools.partial(_fetch, local))
        return local


def _fetch(local: Future[Any], remote: Any) -> None:
    """Hand on the outcome of a Dask future. Its `result` waits while a lost one is computed again."""
    with contextlib.suppress(InvalidStateError):  # The scan has been stopped meanwhile.
        try:
            result = remote.result()
        except Exception as error:
            local.set_exception(error if remote.status == "error" else CancelledError())
        else:
            local.set_result(result)


def on_all_cores(plan: Plan, indices: Integers) -> Finished:
    """Compute the plan's points with these indices, and yield each tile as it finishes.

    The work starts in this process, which compiles the kernels once and measures whether more processes pay.
    """
    cores = loky.cpu_count()
    per_point = 0.0
    stride = 1  # The first tile is one point, whose time may include compilation and so decides nothing.
    for turn in range(len(indices)):
        part = compute_tile(plan, indices[:stride], _TILE_SECONDS if cores == 1 else _TILE_SECONDS / 8)
        yield indices[: len(part.status)], part
        indices = indices[len(part.status) :]
        per_point = part.seconds / len(part.status)
        stride = 1000  # From here on, the time limit usually ends a tile.
        if len(indices) == 0:
            return
        if turn and cores > 1 and len(indices) * per_point > _WORTH_PROCESSES:
            if _reaches_workers(plan, cores):
                break
            cores = 1
    # Each core gets at least four tiles, so that they finish at about the same time.
    size = max(1, min(round(_TILE_SECONDS / max(per_point, 1e-4)), len(indices) // (4 * cores)))
    tiles = _split(indices, size)
    while tiles:
        suspects: list[Integers] = []
        yield from _run(worker_pool(cores), plan, tiles, 2 * cores, suspects)
        # A worker's death takes all tiles in flight with it. Running each alone shows which one caused it.
        while suspects:
            tile = suspects.pop()
            lost: list[Integers] = []
            yield from _run(worker_pool(cores), plan, collections.deque([tile]), 1, lost)
            yield from _narrow_down(lost, suspects)


def on_executor(executor: Executor, plan: Plan, indices: Integers) -> Finished:
    """Compute the plan's points with these indices on the user's executor, and yield each tile as it finishes."""
    # As a heuristic, there are about 256 tiles, or more if one would exceed 256 points.
    tiles = _split(indices, min(max(len(indices) // 256, 1), 256))
    while tiles:
        lost: list[Integers] = []
        yield from _run(executor, plan, tiles, _FOREIGN_TILES, lost, _PATIENCE)
        if lost:
            _submit(executor, plan, indices[:0])  # This raises if a worker's death has broken the executor for good.
        yield from _narrow_down(lost, tiles)


def worker_pool(cores: int) -> Executor:
    """The shared pool of worker processes. It is replaced if a worker has died, and idle workers end after 20 s."""
    pool: Executor = loky.get_reusable_executor(cores, timeout=20, env=ONE_THREAD, initializer=_leave_ctrl_c_to_parent)
    return pool


def _reaches_workers(plan: Plan, cores: int) -> bool:
    """Whether worker processes can run the plan's factory, and get the same models from it as this process does."""
    try:
        worker_pool(cores).submit(compute_tile, plan, np.empty(0, int)).result()
    except Exception:
        return False
    try:
        there, here = worker_pool(cores).submit(fingerprint, plan).result(), fingerprint(plan)
    except BrokenExecutor:  # Some point kills its process, and the scan will single it out.
        return True
    # A factory that is random differs from call to call here too, and is no worse off in a worker.
    same = same_fingerprint(there, here) and np.array_equal(there == 0, here == 0)
    return same or not same_fingerprint(here, fingerprint(plan))


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _split(indices: Integers, size: int) -> collections.deque[Integers]:
    return collections.deque(indices[first : first + size] for first in range(0, len(indices), size))


def _narrow_down(lost: list[Integers], retry: list[Integers] | collections.deque[Integers]) -> Finished:
    """Deal with tiles whose worker died: yield a single point as failed, and put the halves of others into `retry`."""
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
    executor: Executor,
    plan: Plan,
    tiles: collections.deque[Integers],
    window: int,
    lost: list[Integers],
    patience: float | None = None,
) -> Finished:
    """Work through `tiles`, with at most `window` in flight, until they run out or a worker dies.

    Finished tiles are yielded, and those that a death took are added to `lost`.
    """
    running: dict[Future[Points], Integers] = {}
    try:
        while running or (tiles and not lost):
            while tiles and not lost and len(running) < window:
                try:
                    future = _submit(executor, plan, tiles[0])
                except ExecutorError:
                    if not running:
                        raise
                    break  # The futures in flight will tell what happened.
                running[future] = tiles.popleft()
            done = wait(running, patience, FIRST_COMPLETED).done
            if not done:  # An executor that has closed may never end its futures.
                _submit(executor, plan, np.empty(0, int))
            abandoned = False
            for future in done:
                tile = running.pop(future)
                if future.cancelled() or isinstance(error := future.exception(), CancelledError):
                    abandoned = True  # The other tiles that are done are still worth keeping.
                    continue
                if error is None:
                    yield tile, future.result()
                elif (
                    isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
                ):  # The second is Dask's.
                    lost.append(tile)
                else:
                    raise ExecutorError(f"the executor could not run the model's function: {error!r}") from error
            if abandoned:
                raise ExecutorError(ABANDONED)
    finally:
        for future in running:
            future.cancel()
