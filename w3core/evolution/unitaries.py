"""U(μ, t) as plain matrices, in the conventions of `Model.bloch`, by whichever way suits the model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, real_number
from w3core.evolution.solvers import solver_of
from w3core.model import Kicked, Model, require_model
from w3core.support import Complexes, Reals

_MAX_WORK = 1e12  # some minutes
_MAX_BYTES = 2**31


def on_stretched_clock(model: Model, times: Reals) -> Reals:
    """True times on the clock of the numerics, on which a kick lasts a while. Without kicks the two are the same."""
    kicked = model.table.amplitudes
    return np.where(times == model.period, times, kicked.stretched(times)) if isinstance(kicked, Kicked) else times


def checked_points(mu: ArrayLike) -> Reals:
    try:
        points = np.array(mu, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[-1:] != (2,) or not points.size or not np.isfinite(points).all():
        raise ArgumentError(f"mu must be (mu1, mu2), or an array [..., 2] of finite numbers, got {mu!r:.60}")
    return points


def require_affordable(points: int, work: float, size: float) -> None:
    """With the work and the bytes of one point."""
    if points > (most := min(_MAX_WORK / work, _MAX_BYTES / size)):
        raise LimitError(
            f"{points:,} points are beyond the limit of work or memory, which is {int(most):,} for this model"
        )


def unitary(model: Model, mu: ArrayLike, t: float | None = None) -> Complexes:
    """U(μ, t) as [..., n, n], by default at the period. Beyond that the drive repeats. A kick at t > 0 has acted."""
    points, period = checked_points(mu), require_model(model).period
    t = period if t is None else real_number("t", t)
    if abs(t) > 1e6 * period:
        raise LimitError("t lies beyond the limit of a million periods")
    whole = math.ceil(t / period - 1e-14) - 1 if t else 0
    times, bands = np.unique([min(t - whole * period, period) or period, period]), model.table.bands
    evolution = solver_of(model).at(1e-8, on_stretched_clock(model, times))
    require_affordable(points.size // 2, evolution.cost, 64 * bands**2)
    found = list(evolution.unitaries(points.reshape(-1, 2)))
    unitaries = np.linalg.matrix_power(found[-1], whole)
    return np.asarray(found[0] @ unitaries if t else unitaries).reshape(*points.shape[:-1], bands, bands)
