"""U(μ, t) as plain matrices, in the conventions of `Model.bloch`, by whichever way suits the model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, real_number
from w3core.evolution.solvers import solver_of
from w3core.model import Kicked, Model, require_model
from w3core.support import Complexes, Reals

_MAX_WORK = 1e12  # This takes some minutes.
_MAX_BYTES = 2**31  # This limits the memory of one call to 2 GiB.


def on_stretched_clock(model: Model, times: Reals) -> Reals:
    """Convert true times to the clock of the numerics, on which a kick lasts a while. Without kicks they are equal."""
    kicked = model.table.amplitudes
    return np.where(times == model.period, times, kicked.stretched(times)) if isinstance(kicked, Kicked) else times


def checked_points(model: Model, mu: ArrayLike) -> Reals:
    """The user's `mu` as a float array [..., 2], with μ2 = 0 for a chain. Anything else raises an `ArgumentError`."""
    try:
        points = np.array(mu, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if require_model(model).is_chain:  # Plain numbers may stand for the tuples of one.
        points = points[..., 0] if points.shape[-1:] == (1,) else points
        points = np.stack([points, np.zeros_like(points)], axis=-1)
    if points.shape[-1:] != (2,) or not points.size or not np.isfinite(points).all():
        form = "a number, or an array" if model.is_chain else "(mu1, mu2), or an array [..., 2]"
        raise ArgumentError(f"mu must be {form} of finite numbers, got {mu!r:.60}")
    return points


def require_affordable(points: int, work: float, size: float) -> None:
    """Raise a `LimitError` if so many points are too many. One takes `work`, in about nanoseconds, and `size` bytes."""
    most = min(_MAX_WORK / work, _MAX_BYTES / size)
    if points > most:
        raise LimitError(
            f"{points:,} points are beyond the limit of work or memory, which is {int(most):,} for this model"
        )


def unitary(model: Model, mu: ArrayLike, t: float | None = None) -> Complexes:
    """Compute the propagator U(μ, t), which solves i ∂U/∂t = H U with U(0) = 1.

    The basis is that of ``Model.bloch``. The time steps err by less than 10⁻⁸ in each period.

    Parameters
    ----------
    model : Model
        The driven lattice.
    mu : array_like, shape (..., 2)
        The momenta (μ1, μ2), in units of the reciprocal lattice vectors. Those of a chain are single numbers.
    t : float, optional
        The time, by default the period T. Outside the period the drive repeats. A kick at t > 0 has already acted.

    Returns
    -------
    numpy.ndarray, shape (..., n, n)
        The unitary matrix at each momentum.

    Raises
    ------
    ArgumentError
        If ``mu`` or ``t`` is not finite, or ``mu`` has the wrong shape.
    LimitError
        If ``t`` lies beyond a million periods, or the points need too much time or memory.

    Examples
    --------
    Graphene without light has the energies ±3 at Γ, so tr U(t) = 2 cos 3t.

    >>> import w3core as w3
    >>> u = w3.propagator(w3.models.graphene(A0=0), (0, 0), t=0.5)
    >>> u.shape, round(float(u.trace().real), 4)
    ((2, 2), 0.1415)
    """
    points, period = checked_points(model, mu), model.period
    t = period if t is None else real_number("t", t)
    if abs(t) > 1e6 * period:
        raise LimitError("t lies beyond the limit of a million periods")
    # U(t) = U(rest) U(T)^whole, with the rest in (0, T]. The 10⁻¹⁴ keeps a rounded multiple of T at the end of a
    # period.
    whole = math.ceil(t / period - 1e-14) - 1 if t else 0
    times = np.unique([min(t - whole * period, period) or period, period])
    bands = model.table.bands
    evolution = solver_of(model).at(1e-8, on_stretched_clock(model, times))
    require_affordable(points.size // 2, evolution.cost, 64 * bands**2)
    found = list(evolution.unitaries(points.reshape(-1, 2)))
    unitaries = np.linalg.matrix_power(found[-1], whole)
    return np.asarray(found[0] @ unitaries if t else unitaries).reshape(*points.shape[:-1], bands, bands)
