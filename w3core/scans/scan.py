"""n over a grid of parameters."""

import collections
import contextlib
import functools
import inspect
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import (
    ArgumentError,
    LimitError,
    UserFunctionError,
    W3Error,
    positive_number,
    real_number,
    unknown_name,
    whole_number,
)
from w3core.model import Family, Model, frozen
from w3core.samples import Sample, require_n
from w3core.scans import dataset, dispatch
from w3core.scans.recognition import same_signature, signature
from w3core.scans.tile import CODE, Plan, Points
from w3core.support import Reals
from w3core.topology import W3, candidates_for, check_size, invariant_named

if TYPE_CHECKING:
    import xarray

MAX_POINTS = 10_000_000  # This limits the memory of the results.
_SAVE_SECONDS = 2.0  # This heuristic trades the work that a kill loses against the time spent on saving.
_POINTS_PER_SAVE_SECOND = 20_000  # A large file is written less often: so many points add a second to the pause.


def scan(
    factory: Callable[..., Any],
    axes: Mapping[str, ArrayLike],
    fixed: Mapping[str, object] | None = None,
    N: int | None = None,
    executor: Executor | None = None,
    path: str | os.PathLike[str] | None = None,
    *,
    effort: float = 1.0,
    progress: Callable[[int, int], object] | None = None,
    at: float | None = None,
    invariant: str | None = None,
) -> "xarray.Dataset":
    """Compute the invariants at every combination of the values of some parameters.

    Each point is ``invariants(factory(**parameters), N)``. A point that fails is recorded, and costs no other.

    Parameters
    ----------
    factory : callable
        A function from keyword parameters to a model, such as ``models.graphene``. It may also return a `Sample`,
        for which ``at`` is needed, and the result gains the variable ``conductance``.
    axes : mapping of str to array_like
        The values of each parameter that is varied.
    fixed : mapping, optional
        The values of other parameters.
    N : int, optional
        The size of the paper's fixed grid, whose results are unverified. By default each point is refined.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the points are computed. By default a long scan uses all cores.
    path : str or path-like, optional
        A NetCDF file that is kept up to date, and from which the same scan resumes.
    effort : float, optional
        A factor on the work limit of each point.
    progress : callable, optional
        It is called with the number of points done and the total.
    at : float, optional
        A quasienergy. Only the gap that holds it is followed, as ``gap_at`` does. It does not go with ``N``.
    invariant : str, optional
        The name of the invariant, as in ``invariants``. The variable ``n`` then holds that number. A scan of chains
        keeps one index throughout: by default the one that most of a few of its points allow.

    Returns
    -------
    xarray.Dataset
        It holds ``n``, ``status``, ``width`` and ``quasienergy`` over the axes and ``gap``, ``chern`` over the axes
        and ``band``, and ``anomalous`` and ``error`` over the axes. ``n`` is NaN where there is none.

    Raises
    ------
    ArgumentError
        If an axis or an option is invalid.
    LimitError
        If there are more than 10⁷ points.
    UserFunctionError
        If the function changes during the scan, and could not be copied at its start.
    W3Error
        If the file holds another scan or cannot be written, or if the executor cannot run the function.

    Examples
    --------
    >>> import w3core as w3
    >>> phases = w3.scan(w3.models.graphene, {"omega": [3.5, 8.0]}, fixed={"A0": 0.7})
    >>> phases.n.values.tolist()
    [[-1.0, 2.0], [-1.0, 0.0]]
    """
    plan = _for_samples(make_plan(factory, axes, fixed, N, effort, at, invariant))
    if not plan.of_samples:
        plan = with_invariant(plan, invariant, (functools.partial(plan.model, index) for index in _spread(plan)))
    factory = plan.factory
    attributes = dataset.describe(plan)
    # A Dask client provides an executor. With pure=False it does not reuse the results of equal calls.
    if executor is not None and hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    file = None if path is None else Path(path)
    if isinstance(factory, Family) and factory.immutable:
        return _run(plan, attributes, executor, file, progress, lambda: True)

    # A user's function may read globals that change during the scan. So a copy of it is scanned if it can be
    # pickled, and the original is watched. If that changes, the scan runs again on a fresh copy.
    copy = frozen(factory)
    first = signature(plan)
    attributes["model_signature"] = first
    # A function that draws its disorder anew differs from call to call, so it cannot be watched.
    random = not same_signature(first, signature(plan))
    try:
        watched = replace(plan, factory=copy or factory)
        return _run(
            watched, attributes, executor, file, progress, lambda: random or same_signature(first, signature(plan))
        )
    except _Changed:
        if copy is None:
            raise UserFunctionError("the model's function changed while it was scanned") from None
    return _run(replace(plan, factory=copy.thawed()), attributes, executor, file, progress, lambda: True)


def _spread(plan: Plan) -> list[int]:
    """The numbers of a few points from all over the scan."""
    return list(dict.fromkeys(np.linspace(0, math.prod(plan.shape) - 1, 8).astype(int).tolist()))


def with_invariant(plan: Plan, name: str | None, models: Iterable[Callable[[], Model]]) -> Plan:
    """Check the named invariant on the first of the `models` that can be built. Chains without a name vote on one."""
    votes: collections.Counter[Any] = collections.Counter()
    for build in models:
        try:
            model = build()
        except Exception:  # The work itself records the failure.
            continue
        candidates = candidates_for(model, name)
        candidates[0].require_grid(plan.N)
        if len(candidates) == 1:
            return plan
        for kind in candidates:
            votes[kind] += 0  # A tie goes to the candidate that is entered first.
            with contextlib.suppress(W3Error):
                kind.prover(model)
                votes[kind] += 1
    return replace(plan, invariant=votes.most_common(1)[0][0]) if votes else plan


def _for_samples(plan: Plan) -> Plan:
    """Mark the plan if its function makes samples, which the first of a few points that can be built shows."""
    made = None
    for index in () if isinstance(plan.factory, Family) else _spread(plan):
        with contextlib.suppress(Exception):  # The scan itself records the failure.
            made = plan.factory(**plan.values(index))
            break
    if not isinstance(made, Sample):
        return plan
    require_n(plan.invariant.name)
    if plan.at is None:
        raise ArgumentError("a sample has no list of gaps, so its scan needs a quasienergy; give at=")
    if "conductance" in plan.axes:
        raise ArgumentError("an axis of a scan of samples cannot be called 'conductance'")
    return replace(plan, of_samples=True)


class _Changed(Exception):
    """The function no longer gives what it gave when the scan began."""


def _run(
    plan: Plan,
    attributes: dict[str, Any],
    executor: Executor | None,
    file: Path | None,
    progress: Callable[[int, int], object] | None,
    unchanged: Callable[[], bool],
) -> "xarray.Dataset":
    """Compute the points that the file lacks, saving on the way, and return the whole Dataset.

    `unchanged` tells whether the model's function still gives what it gave at the start. If it does not, `_Changed` is
    raised and nothing more is saved.
    """
    points = Points.pending(math.prod(plan.shape))
    if file is not None and file.exists():
        points, earlier_effort = dataset.resume(file, plan, attributes)
        again = [CODE["failed"]]
        if plan.effort > earlier_effort:
            again.append(CODE["unresolved"])
        points.status[np.isin(points.status, again).any(axis=1)] = CODE["pending"]
    missing = points.missing
    done = len(points.status) - len(missing)
    next_save = 0.0

    def save(check: bool) -> None:
        """Write the file, if there is one, and set the time of the next save. `check` first asks `unchanged`."""
        nonlocal next_save
        start = time.monotonic()
        if check and not unchanged():
            raise _Changed
        if file is not None and len(missing):
            dataset.save(dataset.to_dataset(plan, points, attributes), file)
        # Saving may take about a tenth of the time. The first save does not count, since it imports xarray.
        took = time.monotonic() - start if next_save else 0
        pause = max(_SAVE_SECONDS, len(points.status) / _POINTS_PER_SAVE_SECOND, 10 * took)
        next_save = time.monotonic() + pause

    save(check=False)  # A path that cannot be written should fail before the work, not after it.
    finished = (
        dispatch.on_all_cores(plan, missing) if executor is None else dispatch.on_executor(executor, plan, missing)
    )
    try:
        with contextlib.closing(finished):
            for indices, part in finished:
                points.put(indices, part)
                done += len(indices)
                if file is not None and time.monotonic() > next_save:
                    save(check=True)
                if progress is not None:
                    progress(done, len(points.status))
    except BaseException:
        with contextlib.suppress(_Changed):
            save(check=True)
        raise
    save(check=True)
    return dataset.to_dataset(plan, points, attributes)


def make_plan(
    factory: Callable[..., Model],
    axes: Mapping[str, ArrayLike],
    fixed: Mapping[str, object] | None,
    N: int | None,
    effort: float,
    at: float | None = None,
    invariant: str | None = None,
) -> Plan:
    """Check the arguments of `scan`, and gather them in a `Plan`. A `Family` adds its defaults to the fixed values."""
    if not callable(factory):
        raise ArgumentError(f"scan takes a function that returns a Model, such as models.graphene; got {factory!r:.60}")
    if not isinstance(axes, Mapping) or not axes or not isinstance(fixed or {}, Mapping):
        raise ArgumentError("axes must map at least one parameter's name to its values, and fixed names to one value")
    values = {name: _axis(name, axis) for name, axis in axes.items()}
    constants = dict(fixed or {})
    if twice := sorted(values.keys() & constants.keys()):
        raise ArgumentError(f"{twice[0]} is both an axis and fixed")
    count = math.prod(map(len, values.values()))
    if count > MAX_POINTS:
        raise LimitError(f"the scan has {count:,} points; the limit is {MAX_POINTS:,}")
    if isinstance(factory, Family):
        factory = factory.taking([*values, *constants])
        complete = factory.values(constants | dict.fromkeys(values, 0))
        constants = {name: value for name, value in complete.items() if name not in values}
    else:
        _check_signature(factory, [*values, *constants])
    size = None if N is None else whole_number("N", N, least=2)
    if size is not None:
        check_size((size,) * 3, 1)
    if at is not None and size is not None:
        raise ArgumentError("the paper's grid gives all gaps at once; leave out N or at")
    kind = W3 if invariant is None else invariant_named(invariant)
    kind.require_grid(size)
    energy = None if at is None else real_number("at", at)
    return Plan(factory, values, constants, size, positive_number("effort", effort), energy, kind)


def _axis(name: str, values: ArrayLike) -> Reals:
    """The values of one axis as a 1D array. A bad name or bad values raise an `ArgumentError`."""
    if not isinstance(name, str) or not name.isidentifier() or name in dataset.RESERVED:
        raise ArgumentError(f"an axis cannot be called {name!r}: it must be a name other than {dataset.RESERVED}")
    try:
        axis = np.array(values)
    except ValueError:
        axis = np.empty(0)
    if axis.ndim != 1 or not len(axis) or axis.dtype.kind not in "fiub" or not np.isfinite(axis).all():
        raise ArgumentError(f"the axis {name} must be a list of finite real numbers, got {values!r:.60}")
    return axis


def _check_signature(factory: Callable[..., Model], names: list[str]) -> None:
    """Raise an `ArgumentError` unless the factory can be called with just these keyword arguments."""
    signature = inspect.signature(factory)
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        unknown = [name for name in names if name not in signature.parameters]
        message = unknown_name("parameter", unknown[0], signature.parameters) if unknown else str(error)
        raise ArgumentError(f"the model's function: {message}") from None
