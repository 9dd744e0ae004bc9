"""U(μ, t) as plain matrices, in the conventions of `Model.bloch`, by whichever way suits the model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, real_number
from w3core.evolution.dense import DenseLadder
from w3core.evolution.ladders import AnyLadder, ladder_of
from w3core.evolution.propagator import Propagator
from w3core.model import Kicked, Model, require_model
from w3core.support import Complexes, Reals

_MAX_WORK = 1e12  # some minutes
_MAX_BYTES = 2**31


class Evolution:
    """U from 0 to each of some rising times, which are on the clock of the numerics: see `on_stretched_clock`."""

    def __init__(self, ladder: AnyLadder, times: Reals, tolerance: float) -> None:
        self._times = times
        self._ladder = ladder
        if isinstance(ladder, DenseLadder):
            self._dense = ladder.at(tolerance, self._times)
            self.cost = self._dense.cost
        else:
            self._few = Propagator(ladder.drive, tolerance, self._times)
            self.cost = self._few.cost

    def __call__(self, points: Reals) -> Complexes:
        """[time, point, n, n]"""
        if not isinstance(self._ladder, DenseLadder):
            return np.array(list(self._few.unitaries(points)))
        series, times = self._ladder.series, self._times[:, None, None, None]
        if series.static:
            energies, vectors = np.linalg.eigh(series.parts(points)[:, 0])
            whole = (vectors * np.exp(-1j * energies[:, None] * times)) @ vectors.conj().swapaxes(1, 2)
        else:
            whole = np.stack(list(self._dense.slices(points)), axis=1)
            for stop in range(1, len(whole)):
                whole[stop] = whole[stop] @ whole[stop - 1]
            whole *= np.exp(-1j * self._ladder.middle * times)
        turns = np.exp(2j * np.pi * (points @ series.centres.T))
        whole *= turns[:, :, None] * turns[:, None].conj()
        return np.asarray(whole)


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
    evolution = Evolution(ladder_of(model), on_stretched_clock(model, times), 1e-8)
    require_affordable(points.size // 2, evolution.cost, 64 * bands**2)
    found = evolution(points.reshape(-1, 2))
    unitaries = np.linalg.matrix_power(found[-1], whole)
    return np.asarray(found[0] @ unitaries if t else unitaries).reshape(*points.shape[:-1], bands, bands)
