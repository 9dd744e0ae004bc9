"""The time steps: a fourth-order commutator-free Magnus scheme with a proven error bound.

A step is exp(−i(A0/2 + A1/3)) exp(−i(A0/2 − A1/3)), with the exact moments A0 = ∫H dt and
A1 = 3∫H s dt. docs/certified.md derives the bound.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError
from w3core.evolution.drive import Drive, polynomials
from w3core.support import Complexes, Reals, kernel

# This is the most ∫‖H‖dt in one step. The series of fixed length in `su2` rely on it.
MAX_ANGLE = 1.0
# These two limit time and memory. The exponents then take 320 MB.
_MAX_STEPS = 500_000
_MAX_EXPONENTS = 20_000_000
# The error allows this much for rounding; see the assumptions in docs/certified.md.
_ROUNDING_PER_STEP = 1e-13
# Cutting off the exponentials' Taylor series may add this part of the steps' own error. It is chosen to be negligible.
_SERIES_SHARE = 1e-4


class Steps(NamedTuple):
    """The time steps through one period, each as the exponents of its two exponentials, with their error."""

    times: Reals  # the ends of the steps, from 0
    exponents: Complexes  # [2·step + half, term]
    angles: Reals  # a bound on ∫‖H‖dt in each step
    error: float  # a bound on ‖computed U − true U‖ at every one of `times`
    own_error: float  # the part of it that finer steps would lower

    @property
    def accuracy(self) -> float:
        """The accuracy to which each exponential's Taylor series must be summed. `error` allows for it."""
        return max(_ROUNDING_PER_STEP / 10, _SERIES_SHARE * self.own_error / (4 * len(self.angles)))


def plan_steps(drive: Drive, tolerance: float, stops: Reals | None = None) -> Steps:
    """The drive's time steps, whose own error is below `tolerance`. A step ends at each of the times `stops`."""
    limit = _MAX_EXPONENTS // (2 * len(drive.layout.terms) + 1)

    def moments_in(times: Reals) -> Complexes:
        return polynomials.moments(drive.edges, drive.coefficients, times)

    return steps_for(drive.edges, drive.norms, moments_in, drive.misfit, tolerance, stops, limit)


def steps_for(
    edges: Reals,
    norms: Reals,
    moments_in: Callable[[Reals], Complexes],
    misfit: float,
    tolerance: float,
    stops: Reals | None,
    limit: int = _MAX_STEPS,
) -> Steps:
    """Plan at most `limit` time steps for any form of H, as `plan_steps` does for a drive, or raise a `LimitError`.

    `norms` bounds ‖H‖, ‖dH/dt‖ and ‖d²H/dt²‖ on each panel between `edges`. `moments_in` takes the ends of the steps to
    their moments A0 and A1, as [step, order, term]. `misfit` is the error of H's fit, which counts into the total.
    """
    limit = min(limit, _MAX_STEPS)
    times, angles, error = _choose_times(
        edges, norms, edges if stops is None else np.union1d(edges, stops), tolerance, limit
    )
    if not len(times):
        raise LimitError(
            f"one period would take more than {limit:,} time steps: H is too strong, "
            f"or changes too quickly, for the period {edges[-1]:g}"
        )
    total = (1 + _SERIES_SHARE) * error + misfit + _ROUNDING_PER_STEP * len(angles)
    return Steps(times, _exponents(moments_in(times)), angles, total, error)


@kernel
def step_error(h: float, norm: float, slope: float, bend: float) -> float:
    """A bound on the error of one step of length h, from bounds on ‖H‖, ‖dH/dt‖ and ‖d²H/dt²‖."""
    # These are α, a, c and ρ of step 3 in docs/certified.md, whose table has the terms below.
    angle, linear, curved = h * norm, h**2 * slope / 2, h**3 * bend / 4
    rest = curved / 7
    first_order = angle**3 * linear / 180 + angle**2 * curved / 45
    second_order = linear**2 * (angle / 135 + angle**2 / 15) + linear * rest / 2 + rest**2 / 2
    return first_order + second_order + ((linear / 2 + rest) ** 3 + (2 * linear / 3) ** 3) / 6


@kernel
def _choose_times(edges: Reals, norms: Reals, cuts: Reals, tolerance: float, limit: int) -> tuple[Reals, Reals, float]:
    """Divide each piece between `cuts` into equal steps, so that their errors add up to less than the tolerance.

    Returns the ends of the steps, a bound on ∫‖H‖dt in each, and the total error. The arrays are empty if more than
    `limit` steps are needed. `cuts` includes the panels' `edges`.
    """
    pieces = len(cuts) - 1
    counts, angle = np.empty(pieces, np.int64), np.empty(pieces)
    panel, total, error = 0, 0, 0.0
    for piece in range(pieces):
        while cuts[piece] >= edges[panel + 1]:
            panel += 1
        length = cuts[piece + 1] - cuts[piece]
        norm, slope, bend = norms[panel]
        # Half of the tolerance is shared out by length and half equally, so that a very short piece gets some too.
        share = tolerance * (length / edges[-1] + 1 / pieces) / 2
        count = max(1.0, np.ceil(length * norm / MAX_ANGLE))
        found = count * step_error(length / count, norm, slope, bend)
        while count <= limit and found > share:
            # The error falls as count⁻⁸ at most, so this never overshoots.
            count = max(count + 1, np.floor(count * (found / share) ** 0.125))
            found = count * step_error(length / count, norm, slope, bend)
        if not total + count <= limit:
            return np.empty(0), np.empty(0), math.inf
        counts[piece], angle[piece] = int(count), length * norm / count
        total, error = total + int(count), error + found
    times, angles = np.zeros(total + 1), np.empty(total)
    step = 0
    for piece in range(pieces):
        for left in range(counts[piece] - 1, -1, -1):
            times[step + 1] = cuts[piece + 1] - (cuts[piece + 1] - cuts[piece]) * left / counts[piece]
            angles[step] = angle[piece]
            step += 1
    return times, angles, error


@kernel
def _exponents(moments: Complexes) -> Complexes:
    """The exponents A0/2 − A1/3 and A0/2 + A1/3 of each step, in the order in which they act."""
    exponents = np.empty((2 * len(moments), moments.shape[2]), np.complex128)
    for step in range(len(moments)):
        for term in range(moments.shape[2]):
            mean, tilt = moments[step, 0, term] * 0.5, moments[step, 1, term] * (1 / 3)
            exponents[2 * step, term], exponents[2 * step + 1, term] = mean - tilt, mean + tilt
    return exponents
