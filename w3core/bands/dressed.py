"""The Floquet states at given k, and how their weight is shared between replicas."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, positive_number, whole_number
from w3core.evolution import (
    Solver,
    checked_points,
    diagonalise,
    on_stretched_clock,
    require_affordable,
    solver_of,
    wrapped,
)
from w3core.model import Kicked, Model, require_model
from w3core.support import Complexes, Reals

_MOST_REPLICAS = 16384
_FOR_JUMPS = 512  # replicas. Weights fall only like 1/m⁴ after a step, and like 1/m² after a kick.
_PER_PANEL = 32  # replicas. A panel of the drive's fit holds a few cycles of its highest harmonic at most.
_TAIL = 1e-6
_ALIASED = 3e-7  # The most by which two samplings may differ in a weight, beside the error of the time steps.
_PROBED = 16  # points, at which the two samplings are compared
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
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
    mean_energy: Reals  # [..., state]: ⟨H⟩ averaged over the period, kicks included

    def weight(self, m: int) -> Reals:
        index = whole_number("m", m) - self.first_replica
        return self.weights[..., index].copy() if 0 <= index < self.weights.shape[-1] else 0 * self.weights[..., 0]

    @property
    def levels(self) -> Reals:
        """ε + mω, in the shape of `weights`."""
        replicas = self.first_replica + np.arange(self.weights.shape[-1])
        return np.asarray(self.quasienergy[..., None] + replicas * (math.tau / self.model.period))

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
    points, solver = checked_points(mu), solver_of(require_model(model))
    low, high = (energy * model.period / math.tau for energy in solver.energy_range())
    count = 8 * math.ceil((high - low + 10) / 8)
    kicked, flat = isinstance(model.table.amplitudes, Kicked), points.reshape(-1, 2)
    most = max(4 * count, _FOR_JUMPS * (4 if kicked else 1), min(_PER_PANEL * len(solver.source.edges), _MOST_REPLICAS))
    probes = flat[:: math.ceil(len(flat) / _PROBED)]
    while True:
        if count > _MOST_REPLICAS:
            raise LimitError(f"the drive is so slow that more than the limit of {_MOST_REPLICAS:,} replicas fold")
        first = round((low + high - count) / 2)
        if count >= most or not _is_aliased(model, solver, probes, first, count):
            phases, states, (weights,) = _sampled(model, solver, flat, first, [count])
            if count >= most or weights[..., [0, 1, -2, -1]].max() < _TAIL:
                break
        count = min(2 * count if count < 64 else 4 * count, most)
    if count < most and not kicked:
        mean = (phases + math.tau * weights @ (first + np.arange(count))) / model.period
    else:  # After a jump the far replicas still count, and after a kick their sum is not even the mean of ⟨H⟩.
        mean = _mean_energies(model, solver, flat, states, (high - low) * math.tau / model.period)
    quasienergy, states, weights, mean = (
        array.reshape(*points.shape[:-1], *array.shape[1:]) for array in (phases / model.period, states, weights, mean)
    )
    return FloquetSpectrum(model, points, quasienergy, states, weights, first, mean)


def _is_aliased(model: Model, solver: Solver, points: Reals, first: int, count: int) -> bool:
    """Whether weight from beyond these replicas shows up among them.

    A high harmonic of the drive skips the outermost replicas. But sampling folds its weight by the number of samples,
    so with one sample more it lands on another replica.
    """
    if solver.source.static:
        return False
    weights, other = _sampled(model, solver, points, first, [count, count + 1])[2]
    return bool(np.abs(weights - other[..., :-1]).max() > max(_ALIASED, solver.tolerance_for_spectra / 1000))


def _mean_energies(model: Model, solver: Solver, points: Reals, states: Complexes, spread: float) -> Reals:
    """The mean of ⟨ψ(t)|H(t)|ψ(t)⟩ by Gauss's rule, on pieces in which H is smooth and ψ turns by 2 at most."""
    edges = solver.source.edges
    pieces = [np.linspace(a, b, math.ceil((b - a) * spread / 2) + 2)[:-1] for a, b in itertools.pairwise(edges)]
    edges = np.append(np.concatenate(pieces), model.period)
    halves = np.diff(edges)[:, None] / 2
    times, shares = (edges[:-1, None] + halves * (_GAUSS_NODES + 1)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    evolution, means = solver.at(solver.tolerance_for_spectra, times), np.empty(states.shape[:2])
    batch = max(32, 4 * _BATCH_BYTES // (16 * len(times) * solver.bands**2))
    for start in range(0, len(points), batch):
        part = slice(start, start + batch)
        evolved = np.array(list(evolution.unitaries(points[part]))) @ states[part]
        hamiltonians = model.table.bloch(points[part, 0], points[part, 1], times[:, None])
        means[part] = np.tensordot(shares, (evolved.conj() * (hamiltonians @ evolved)).real.sum(axis=2), 1)
    return means / model.period


def _sampled(
    model: Model, solver: Solver, points: Reals, first: int, counts: list[int]
) -> tuple[Reals, Complexes, list[Reals]]:
    """The phases εT, the states, and for each count the weights that the modes at so many times give."""
    samplings, bands, count = [(np.arange(count) + 0.5) / count for count in counts], solver.bands, sum(counts)
    fractions = np.unique(np.concatenate([*samplings, [1]]))
    evolution = solver.at(solver.tolerance_for_spectra, on_stretched_clock(model, fractions * model.period))
    require_affordable(len(points), evolution.cost + count * (50 + bands**3), 32 * count * bands + 16 * bands**2)
    found, batch = [], max(1, 32 * (bands < 5), _BATCH_BYTES // (16 * count * bands**2))
    for start in range(0, len(points), batch):
        unitaries = np.array(list(evolution.unitaries(points[start : start + batch])))
        phases, vectors = diagonalise(unitaries[-1])
        order = wrapped(phases).argsort(axis=1)
        phases, vectors = np.take_along_axis(wrapped(phases), order, 1), np.take_along_axis(vectors, order[:, None], 2)
        modes = unitaries[:-1].swapaxes(0, 1).reshape(len(phases), -1, bands) @ vectors
        modes = modes.reshape(len(phases), -1, bands, bands)
        modes *= np.exp(1j * fractions[:-1, None] * (phases + math.tau * first)[:, None])[:, :, None]
        found.append((phases, vectors, *(_weights(modes[:, fractions.searchsorted(own)]) for own in samplings)))
    phases, vectors, *weights = map(np.concatenate, zip(*found, strict=True))
    return phases, vectors, weights


def _weights(modes: Complexes) -> Reals:
    """From modes [point, time, orbital, state] to [point, state, replica], adding up to 1."""
    parts = np.fft.ifft(modes, axis=1)
    weights = (parts.real**2 + parts.imag**2).sum(axis=2).swapaxes(1, 2)
    return np.asarray(weights / weights.sum(axis=2, keepdims=True))
