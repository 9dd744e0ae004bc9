"""n over a grid of parameters."""

import collections
import contextlib
import functools
import inspect
import math
import numbers
import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import (
    ArgumentError,
    LimitError,
    ModelWarning,
    UserFunctionError,
    W3Error,
    positive_number,
    real_number,
    unknown_name,
    whole_number,
)
from w3core.model import Family, Model, frozen
from w3core.samples import Sample, require_n
from w3core.scans import dataset, dispatch, resuming
from w3core.scans.heard import warnings_heard
from w3core.scans.recognition import fingerprint, same_fingerprint, spread, walked_names
from w3core.scans.tile import CODE, Plan, Points
from w3core.scans.writing import require_writable
from w3core.support import Reals
from w3core.topology import W3, candidates_for, check_size, invariant_named

if TYPE_CHECKING:
    import xarray

MAX_POINTS = 10_000_000  # This limits the memory of the results.
_SAVE_SECONDS = 2.0  # This heuristic trades the work that a kill loses against the time spent on saving.
_POINTS_PER_SAVE_SECOND = 20_000  # A large file is written less often: so many points add a second to the pause.
_WATCHED = 32  # A user's function is watched for changes at so many points.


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

    Warns
    -----
    ModelWarning
        Once, if samples warned. Their points keep their numbers, and ``error`` holds the texts.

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
    if executor is not None and hasattr(executor, "get_executor"):  # This is a Dask client.
        executor = dispatch.OnDask(executor)
    file = None if path is None else Path(path)
    plan = replace(plan, with_checksums=file is not None)
    if plan.immutable:
        return _run(plan, attributes, executor, file, progress, lambda: True)

    # A user's function may read globals that change during the scan. So a copy of it is scanned if it can be
    # pickled, and the original is watched. If that changes, the scan runs again on a fresh copy.
    copy = frozen(factory)
    first = fingerprint(plan, _WATCHED)

    def unchanged() -> bool:
        return same_fingerprint(first, fingerprint(plan, _WATCHED))

    # A function that draws its disorder anew differs from call to call, so it cannot be watched.
    random = not unchanged()
    try:
        watched = replace(plan, factory=copy or factory)
        return _run(watched, attributes, executor, file, progress, lambda: random or unchanged())
    except _Changed:
        if copy is None:
            raise UserFunctionError("the model's function changed while it was scanned") from None
    return _run(replace(plan, factory=copy.thawed()), attributes, executor, file, progress, lambda: True)


def _spread(plan: Plan) -> list[int]:
    """The numbers of a few points from all over the scan."""
    return list(dict.fromkeys(spread(plan, 8).tolist()))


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
        with contextlib.suppress(Exception), warnings_heard():  # The scan itself records both.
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
    walked = "" if file is None else walked_names(plan)
    points, effort, unconfirmed = _earlier_work(plan, attributes, walked, file)
    done = len(points.status) - len(points.missing)
    # Unconfirmed points are computed again. Until then they count as done, and keep their place in the file.
    missing = np.union1d(points.missing, np.flatnonzero(unconfirmed))
    if unconfirmed.any():
        plan = replace(plan, effort=max(plan.effort, effort))
    if file is not None and done == len(points.status):
        try:
            require_writable(file)
        except OSError:  # A finished scan may still be read from a protected file.
            file = None
    next_save = 0.0

    def save(check: bool) -> None:
        """Write the file, if there is one, and set the time of the next save. `check` first asks `unchanged`."""
        nonlocal next_save
        start = time.monotonic()
        if check and not unchanged():
            raise _Changed
        if file is not None and len(missing):
            resuming.save(dataset.to_dataset(plan, points, attributes), points.checksums, walked, file)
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
                new = int(np.count_nonzero(~unconfirmed[indices]))
                done += new
                if file is not None and time.monotonic() > next_save:
                    save(check=True)
                if progress is not None and new:
                    progress(done, len(points.status))
    except BaseException:
        with contextlib.suppress(_Changed):
            save(check=True)
        raise
    save(check=True)
    if warned := [text for index, text in sorted(points.errors.items()) if points.status[index, 0] != CODE["failed"]]:
        count = f"{len(warned):,} of {len(points.status):,} points have a warning in the variable `error`"
        warnings.warn(f"{count}. The first: {warned[0].removeprefix('Warning: ')}", ModelWarning, stacklevel=3)
    return dataset.to_dataset(plan, points, attributes)


def _earlier_work(plan: Plan, attributes: dict[str, Any], walked: str, file: Path | None) -> resuming.Stored:
    """The points of the file, if there is one. Those that are worth another try are pending again."""
    count = math.prod(plan.shape)
    if file is None or not os.path.exists(file):
        return resuming.Stored(Points.pending(count), plan.effort, np.zeros(count, bool))
    points, effort, unconfirmed = resuming.resume(file, plan, attributes, walked)
    worth_it = [CODE["failed"], CODE["unresolved"]] if plan.effort > effort else [CODE["failed"]]
    again = np.asarray(np.isin(points.status, worth_it).any(axis=1))
    points.status[again] = CODE["pending"]
    points.errors = {index: text for index, text in points.errors.items() if not again[index]}
    return resuming.Stored(points, effort, unconfirmed & ~again)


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
    if (count := math.prod(map(_length, axes.values()))) > MAX_POINTS:
        raise LimitError(f"the scan has {count:,} points; the limit is {MAX_POINTS:,}")
    values = {name: _axis(name, axis) for name, axis in axes.items()}
    constants = dict(fixed or {})
    if twice := sorted(values.keys() & constants.keys()):
        raise ArgumentError(f"{twice[0]} is both an axis and fixed")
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


def _length(values: object) -> int:
    """The number of an axis's values, without listing them. What is no list counts as one, and is refused later."""
    if isinstance(values, range):  # `len` overflows for the longest.
        return max(1, -((values.start - values.stop) // values.step))
    try:
        return max(1, len(values))  # type: ignore[arg-type]
    except TypeError:
        return 1


def _axis(name: str, values: ArrayLike) -> Reals:
    """The values of one axis as a 1D array. A bad name or bad values raise an `ArgumentError`."""
    if not isinstance(name, str) or not name.isidentifier() or name in dataset.RESERVED:
        raise ArgumentError(f"an axis cannot be called {name!r}: it must be a name other than {dataset.RESERVED}")
    try:
        axis = _as_numbers(values)
        if axis.ndim == 1 and len(axis) and np.isfinite(axis.astype(float)).all():
            return axis
    except (TypeError, ValueError, OverflowError):
        pass
    raise ArgumentError(f"the axis {name} must be a list of finite real numbers, got {values!r:.60}")


def _as_numbers(values: Any) -> Reals:
    """An array in which whole numbers of any size stay exact, and other real numbers have a type that files hold."""
    if isinstance(values, Sequence) and any(isinstance(value, Sequence) for value in values):
        raise TypeError
    axis = np.array(values)
    # numpy makes floats of a list that mixes large seeds with small ones.
    listed = values if isinstance(values, Sequence) else axis.tolist() if axis.dtype == object else ()
    if axis.dtype.kind in "fO" and len(listed) and all(isinstance(value, numbers.Integral) for value in listed):
        whole = [int(value) for value in listed]
        return np.array(whole, np.uint64 if min(whole) >= 0 and max(whole) < 2**64 else object)
    if axis.dtype.kind in "iub" or axis.dtype == np.float32:
        return axis
    if axis.dtype.kind == "f" or (len(listed) and all(isinstance(value, numbers.Real | Decimal) for value in listed)):
        return axis.astype(float)
    raise TypeError


def _check_signature(factory: Callable[..., Model], names: list[str]) -> None:
    """Raise an `ArgumentError` unless the factory can be called with just these keyword arguments."""
    signature = inspect.signature(factory)
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        unknown = [name for name in names if name not in signature.parameters]
        message = unknown_name("parameter", unknown[0], signature.parameters) if unknown else str(error)
        raise ArgumentError(f"the model's function: {message}") from None
