"""The Floquet states at given k, and how their weight is shared between replicas."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, positive_number, whole_number
from w3core.evolution import (
    AnyLadder,
    DenseLadder,
    Evolution,
    checked_points,
    diagonalise,
    ladder_of,
    require_affordable,
    wrapped,
)
from w3core.model import Kicked, Model, require_model
from w3core.support import Complexes, Reals

_MOST_REPLICAS = 16384
_FOR_JUMPS = 512  # replicas. Weights fall only like 1/m⁴ after a step, and like 1/m² after a kick.
_TAIL = 1e-6
_BATCH_BYTES = 2**22


@dataclass(frozen=True, eq=False, repr=False)
class FloquetSpectrum:
    """A state is exp(−iεt) Σ_m u_m exp(−imωt), and its weight at the energy ε + mω is ‖u_m‖²."""

    model: Model
    mu: Reals
    quasienergy: Reals  # [..., state], rising within (−ω/2, ω/2]
    states: Complexes  # [..., orbital, state], at t = 0
    weights: Reals  # [..., state, replica]
    first_replica: int

    def weight(self, m: int) -> Reals:
        index = whole_number("m", m) - self.first_replica
        return self.weights[..., index].copy() if 0 <= index < self.weights.shape[-1] else 0 * self.weights[..., 0]

    @property
    def levels(self) -> Reals:
        """ε + mω, in the shape of `weights`."""
        replicas = self.first_replica + np.arange(self.weights.shape[-1])
        return np.asarray(self.quasienergy[..., None] + replicas * (math.tau / self.model.period))

    @property
    def mean_energy(self) -> Reals:
        return np.asarray((self.weights * self.levels).sum(axis=-1))

    def spectral_function(self, energies: ArrayLike, broadening: float) -> Reals:
        """[..., energy]: each weight as a Lorentzian of this half width. Its integral is the number of bands."""
        width = positive_number("broadening", broadening)
        try:
            grid = np.array(energies, dtype=float)
        except (TypeError, ValueError):
            grid = np.array(np.nan)
        if not np.isfinite(grid).all():
            raise ArgumentError(f"energies must be finite numbers, got {energies!r:.60}")
        count = self.mu.size // 2
        require_affordable(count, 1, 8 * grid.size + 1)
        total = np.empty((count, grid.size))
        for row, levels, weights in zip(
            total, self.levels.reshape(count, -1), self.weights.reshape(count, -1), strict=True
        ):
            heavy = weights > 1e-9
            row[:] = (1 / ((grid.reshape(-1, 1) - levels[heavy]) ** 2 + width**2)) @ weights[heavy]
        return (total * (width / np.pi)).reshape(*self.mu.shape[:-1], *grid.shape)

    def __repr__(self) -> str:
        states, replicas = self.weights.shape[-2:]
        return f"<FloquetSpectrum: {states} states at {self.mu.size // 2} points, over {replicas} replicas>"


def spectrum(model: Model, mu: ArrayLike) -> FloquetSpectrum:
    """The quasienergies, states and replica weights at mu [..., 2]."""
    points, ladder = checked_points(mu), ladder_of(require_model(model))
    low, high = (energy * model.period / math.tau for energy in _energy_range(ladder))
    count = 8 * math.ceil((high - low + 10) / 8)
    most = max(4 * count, _FOR_JUMPS * (4 if isinstance(model.table.amplitudes, Kicked) else 1))
    while True:
        if count > _MOST_REPLICAS:
            raise LimitError(f"the drive is so slow that more than the limit of {_MOST_REPLICAS:,} replicas fold")
        first = round((low + high - count) / 2)
        phases, states, weights = _sampled(model, ladder, points.reshape(-1, 2), first, count)
        if count >= most or weights[..., [0, 1, -2, -1]].max() < _TAIL:
            break
        count = min(2 * count if count < 64 else 4 * count, most)
    shaped = (array.reshape(*points.shape[:-1], *array.shape[1:]) for array in (phases / model.period, states, weights))
    quasienergy, states, weights = shaped
    return FloquetSpectrum(model, points, quasienergy, states, weights, first)


def _energy_range(ladder: AnyLadder) -> tuple[float, float]:
    if isinstance(ladder, DenseLadder):
        return ladder.lowest, ladder.highest
    drive = ladder.drive
    middle = 2 * float(drive.trace[:, :1].real.mean()) if drive.trace.size else 0.0
    swing = np.abs(2 * drive.trace - middle * (np.arange(drive.trace.shape[1]) == 0)[:, None]).max(axis=2, initial=0)
    radius = float((drive.norms[:, 0] + swing.sum(axis=1)).max())
    return middle - radius, middle + radius


def _sampled(model: Model, ladder: AnyLadder, points: Reals, first: int, count: int) -> tuple[Reals, Complexes, Reals]:
    """The modes at `count` times give as many replicas, whose weights add up to 1."""
    fractions, bands = np.append((np.arange(count) + 0.5) / count, 1), ladder.bands
    tolerance = 4e-3 if isinstance(ladder, DenseLadder) else 1e-5
    evolution = Evolution(model, ladder, fractions * model.period, tolerance)
    require_affordable(len(points), evolution.cost + count * (50 + bands**3), 32 * count * bands + 16 * bands**2)
    found, batch = [], max(1, 32 * (bands < 5), _BATCH_BYTES // (16 * count * bands**2))
    for start in range(0, len(points), batch):
        unitaries = evolution(points[start : start + batch])
        phases, vectors = diagonalise(unitaries[-1])
        order = wrapped(phases).argsort(axis=1)
        phases, vectors = np.take_along_axis(wrapped(phases), order, 1), np.take_along_axis(vectors, order[:, None], 2)
        modes = unitaries[:-1].swapaxes(0, 1).reshape(len(phases), -1, bands) @ vectors
        modes = modes.reshape(len(phases), count, bands, bands)
        modes *= np.exp(1j * fractions[:-1, None] * (phases + math.tau * first)[:, None])[:, :, None]
        parts = np.fft.ifft(modes, axis=1)
        weights = (parts.real**2 + parts.imag**2).sum(axis=2).swapaxes(1, 2)
        found.append((phases, vectors, weights / weights.sum(axis=2, keepdims=True)))
    phases, vectors, weights = map(np.concatenate, zip(*found, strict=True))
    return phases, vectors, weights
