"""A function is known by what it does, not by its name: by the models or samples that it makes across a scan."""

import contextlib
import math

import numpy as np

from w3core.scans.checksum import PROBES, TOLERANCE, attributes_of
from w3core.scans.heard import warnings_heard
from w3core.scans.tile import Plan
from w3core.support import Flags, Integers, Reals

_OUTLINED = 7  # the number of points in an `outline`


def spread(plan: Plan, count: int) -> Integers:
    """The numbers of so many points from all over the scan. A small scan repeats some."""
    return np.linspace(0, math.prod(plan.shape) - 1, count).astype(int)


def fingerprint(plan: Plan, count: int = 7) -> Reals:
    """The checksums at up to so many points of the scan. A point that fails gives 0."""
    return np.nan_to_num([checksum_at(plan, index) for index in np.unique(spread(plan, count)).tolist()])


def same_fingerprint(first: Reals, second: Reals) -> bool:
    """Whether two fingerprints agree. A point that failed in either is left out, since it may fail by chance."""
    return bool((np.abs(first - second) <= TOLERANCE)[(first != 0) & (second != 0)].all())


def checksum_at(plan: Plan, index: int) -> float:
    """The checksum of what the function now makes at a point, or NaN if it fails."""
    with warnings_heard():  # The scan itself reports the warnings and the failures.
        return plan.checksum(lambda: plan.made(index))


def walked_names(plan: Plan) -> str:
    """The attributes that go into the checksums. Those of a version with other attributes cannot be compared."""
    for index in spread(plan, 8).tolist():
        with contextlib.suppress(Exception), warnings_heard():
            return " ".join(sorted({*attributes_of(plan.made(index)), *attributes_of(plan.model(index))}))
    return "none"


def outline(plan: Plan) -> Reals:
    """Three numbers from H at each of seven points, as one flat array. A point that fails gives zeros.

    Files of all versions hold them, so the way in which they are computed must not change.
    """
    numbers = np.zeros((_OUTLINED, 3))
    for row, index in enumerate(spread(plan, _OUTLINED).tolist()):
        with contextlib.suppress(Exception), warnings_heard():
            sample = plan.sample(index) if plan.of_samples else None
            model = sample.model if sample else plan.model(index)
            total = _with_phases(model.bloch(PROBES[:, 0], PROBES[:, 1], PROBES[:, 2] * model.period))
            if sample:
                total += _with_phases(np.column_stack([sample.positions, sample.potential]))
            numbers[row] = total.real, total.imag, model.period * model.handedness
    return numbers.ravel()


def same_outline(plan: Plan, stored: Reals, wanted: Reals, failed: Flags) -> bool:
    """Whether two outlines agree, apart from the points that had failed and may have been mended since."""
    before = stored.reshape(_OUTLINED, 3)
    worked = before.any(axis=1) & ~failed[spread(plan, _OUTLINED)]
    # Early versions drew other disorder for particles and holes, and for a file's spins. There only the period is
    # compared, and the rest is left to the checksums.
    is_redrawn = plan.of_samples and _may_share_disorder(plan, int(spread(plan, _OUTLINED)[worked.argmax()]))
    first = 2 if is_redrawn else 0
    # The tolerances allow for rounding, which may differ from one machine to the next.
    return np.allclose(before[worked, first:], wanted.reshape(_OUTLINED, 3)[worked, first:], rtol=1e-10, atol=1e-10)


def _may_share_disorder(plan: Plan, index: int) -> bool:
    with contextlib.suppress(Exception), warnings_heard():
        model = plan.model(index)
        return model.from_file or model.is_chain
    return False


def _with_phases(values: Reals) -> complex:
    """The sum of all the values with scattered phases exp(i j²), so that a change in any of them shows."""
    return complex(values.ravel() @ np.exp(1j * np.arange(values.size) ** 2))
