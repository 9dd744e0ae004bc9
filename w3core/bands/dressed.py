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
from w3core.model import Kicked, Model
from w3core.support import Complexes, Reals

_MOST_REPLICAS = 16384  # This limits time and memory, since each replica takes one sample of U in time.
# Weights fall only like 1/m⁴ after a step, and like 1/m² after a kick. So the search for the last replica may end at
# this heuristic number, or at four times as many after a kick.
_FOR_JUMPS = 512
# It may go on to so many replicas for each panel of the fit, which holds a few cycles of its highest harmonic at most.
_PER_PANEL = 32
_TAIL = 1e-6  # The outermost replicas must hold less weight than this, as docs/spectrum.md promises.
_ALIASED = 3e-7  # Two samplings may differ by this much in a weight, a heuristic of about a third of `_TAIL`.
_PROBED = 16  # The two samplings are compared at so many points μ. It is a heuristic that saves time.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_BATCH_BYTES = 2**22  # The matrices of one batch of points take about this much memory.


@dataclass(frozen=True, eq=False, repr=False)
class FloquetSpectrum:
    """The Floquet states at given momenta, and their weights in the replicas, as ``spectrum`` returns them.

    A state is exp(−iεt) Σ u(m) exp(−imωt), summed over the replicas m. Its weight at the energy ε + mω is ‖u(m)‖².
    The leading axes of each array are those of ``mu``.

    Attributes
    ----------
    model : Model
        The driven lattice.
    mu : numpy.ndarray, shape (..., 2) or (..., 1)
        The momenta, in units of the reciprocal lattice vectors.
    quasienergy : numpy.ndarray, shape (..., n)
        The quasienergy ε of each state, rising within (−ω/2, ω/2].
    states : numpy.ndarray, shape (..., n, n)
        The states at t = 0, as orthonormal columns.
    weights : numpy.ndarray, shape (..., n, replicas)
        The weights of each state, which add up to 1.
    first_replica : int
        The m of the first entry along the last axis of ``weights``.
    mean_energy : numpy.ndarray, shape (..., n)
        The mean of ⟨H⟩ over the period in each state, kicks included.

    Examples
    --------
    >>> import w3core as w3
    >>> found = w3.spectrum(w3.models.graphene(A0=0.3, omega=8), (0.1, 0.2))
    >>> found.weights.sum(axis=-1).round(6).tolist()
    [1.0, 1.0]
    """

    model: Model
    mu: Reals
    quasienergy: Reals  # [..., state]
    states: Complexes  # [..., orbital, state], at t = 0
    weights: Reals  # [..., state, replica]
    first_replica: int
    mean_energy: Reals  # [..., state]

    def weight(self, m: int) -> Reals:
        """Return each state's weight in one replica, at the energy ε + mω.

        Parameters
        ----------
        m : int
            The number of the replica.

        Returns
        -------
        numpy.ndarray, shape (..., n)
            The weights. They are 0 beyond the replicas that are kept.

        Raises
        ------
        ArgumentError
            If ``m`` is not a whole number.

        Examples
        --------
        Without light, the energies ±3 at Γ fold to ∓1 at ω = 4. Each state keeps all its weight at its true energy.

        >>> import w3core as w3
        >>> found = w3.spectrum(w3.models.graphene(A0=0, omega=4), (0, 0))
        >>> found.quasienergy.round(4).tolist(), found.weight(1).round(4).tolist()
        ([-1.0, 1.0], [1.0, 0.0])
        """
        index = whole_number("m", m) - self.first_replica
        return self.weights[..., index].copy() if 0 <= index < self.weights.shape[-1] else 0 * self.weights[..., 0]

    @property
    def levels(self) -> Reals:
        """The energies ε + mω, in the shape of ``weights``."""
        replicas = self.first_replica + np.arange(self.weights.shape[-1])
        return np.asarray(self.quasienergy[..., None] + replicas * (math.tau / self.model.period))

    def spectral_function(self, energies: ArrayLike, broadening: float) -> Reals:
        """Return the spectral function, in which each weight is a Lorentzian at its energy ε + mω.

        Parameters
        ----------
        energies : array_like
            The energies at which it is evaluated.
        broadening : float
            The half width of each Lorentzian at half its height.

        Returns
        -------
        numpy.ndarray
            The intensity, with the leading axes of ``mu`` and then those of ``energies``. Its integral over all
            energies is the number of bands.

        Raises
        ------
        ArgumentError
            If an energy is not finite, or the broadening is not positive.
        LimitError
            If the result would take too much memory.

        Examples
        --------
        Without light, graphene has a level at 3 at Γ. Its peak has the height 1/(π · broadening).

        >>> import w3core as w3
        >>> found = w3.spectrum(w3.models.graphene(A0=0, omega=4), (0, 0))
        >>> found.spectral_function([0, 3], broadening=0.01).round(1).tolist()
        [0.0, 31.8]
        """
        width = positive_number("broadening", broadening)
        try:
            grid = np.array(energies, dtype=float)
        except (TypeError, ValueError):
            grid = np.array(np.nan)
        if not np.isfinite(grid).all():
            raise ArgumentError(f"energies must be finite numbers, got {energies!r:.60}")
        count = math.prod(self.mu.shape[:-1])
        require_affordable(count, 1, 8 * grid.size + 1)
        total = np.empty((count, grid.size))
        for row, levels, weights in zip(
            total, self.levels.reshape(count, -1), self.weights.reshape(count, -1), strict=True
        ):
            heavy = weights > 1e-9  # Weights far below the accuracy of the others are skipped for speed.
            row[:] = (1 / ((grid.reshape(-1, 1) - levels[heavy]) ** 2 + width**2)) @ weights[heavy]
        return (total * (width / np.pi)).reshape(*self.mu.shape[:-1], *grid.shape)

    def __repr__(self) -> str:
        states, replicas = self.weights.shape[-2:]
        return f"<FloquetSpectrum: {states} states at {math.prod(self.mu.shape[:-1])} points, over {replicas} replicas>"


def spectrum(model: Model, mu: ArrayLike) -> FloquetSpectrum:
    """Compute the Floquet states at given momenta, with their quasienergies and their weights in the replicas.

    Replicas are added until the outermost hold less than 10⁻⁶. After steps and kicks the weights fall slowly, and
    the search ends at about 512 and 2,048 replicas. The model needs no gap.

    Parameters
    ----------
    model : Model
        The driven lattice.
    mu : array_like, shape (..., 2)
        The momenta, in units of the reciprocal lattice vectors, such as those of ``path``. Those of a chain are
        single numbers.

    Returns
    -------
    FloquetSpectrum
        The quasienergies, states, weights and mean energies.

    Raises
    ------
    ArgumentError
        If ``mu`` is not finite, or has the wrong shape.
    LimitError
        If more than 16,384 replicas are needed, or the points need too much time or memory.

    Examples
    --------
    Without light, graphene has the energies ±3 at Γ.

    >>> import w3core as w3
    >>> w3.spectrum(w3.models.graphene(A0=0, omega=8), (0, 0)).quasienergy.round(4).tolist()
    [-3.0, 3.0]
    """
    points, solver = checked_points(model, mu), solver_of(model)
    # The first replicas cover the range of H, here in units of ω, with a heuristic five to spare on either side.
    low, high = (energy * model.period / math.tau for energy in solver.energy_range())
    count = 8 * math.ceil((high - low + 10) / 8)
    kicked = isinstance(model.table.amplitudes, Kicked)
    flat = points.reshape(-1, 2)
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
        # The mean of ⟨H⟩ is Σ weight · (ε + mω).
        mean = (phases + math.tau * weights @ (first + np.arange(count))) / model.period
    else:  # After a jump the far replicas still count, and after a kick their sum is not even the mean of ⟨H⟩.
        mean = _mean_energies(model, solver, flat, states, (high - low) * math.tau / model.period)
    quasienergy, states, weights, mean = (
        array.reshape(*points.shape[:-1], *array.shape[1:]) for array in (phases / model.period, states, weights, mean)
    )
    return FloquetSpectrum(model, points[..., : len(model.lattice)], quasienergy, states, weights, first, mean)


def _is_aliased(model: Model, solver: Solver, points: Reals, first: int, count: int) -> bool:
    """Whether weight from beyond the `count` replicas that start at m = `first` shows up among them.

    A high harmonic of the drive skips the outermost replicas. But sampling folds its weight by the number of samples,
    so with one sample more it lands on another replica.
    """
    if solver.source.static:
        return False
    weights, other = _sampled(model, solver, points, first, [count, count + 1])[2]
    # Both samplings share their time steps, so they agree far better than the steps' tolerance.
    return bool(np.abs(weights - other[..., :-1]).max() > max(_ALIASED, solver.tolerance_for_spectra / 1000))


def _mean_energies(model: Model, solver: Solver, points: Reals, states: Complexes, spread: float) -> Reals:
    """The mean of ⟨ψ(t)|H(t)|ψ(t)⟩ over the period as [point, state], for the `states` at t = 0.

    It uses Gauss's rule on pieces in which H is smooth and ψ turns by 2 at most. `spread` bounds the width of H's
    spectrum.
    """
    edges = solver.source.edges
    pieces = [np.linspace(a, b, math.ceil((b - a) * spread / 2) + 2)[:-1] for a, b in itertools.pairwise(edges)]
    edges = np.append(np.concatenate(pieces), model.period)
    halves = np.diff(edges)[:, None] / 2
    times, shares = (edges[:-1, None] + halves * (_GAUSS_NODES + 1)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    evolution = solver.at(solver.tolerance_for_spectra, times)
    means = np.empty(states.shape[:2])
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
    """The phases εT, the states at t = 0, and one array of weights [point, state, replica] for each of `counts`.

    Each array comes from `count` evenly spread times, and holds as many replicas, from m = `first` on.
    """
    samplings = [(np.arange(count) + 0.5) / count for count in counts]
    bands = solver.bands
    count = sum(counts)
    fractions = np.unique(np.concatenate([*samplings, [1]]))
    evolution = solver.at(solver.tolerance_for_spectra, on_stretched_clock(model, fractions * model.period))
    require_affordable(len(points), evolution.cost + count * (50 + bands**3), 32 * count * bands + 16 * bands**2)
    least = 32 if bands < 5 else 1  # For a few bands, a batch at least fills the 32 lanes of the kernels.
    batch = max(least, _BATCH_BYTES // (16 * count * bands**2))
    found = []
    for start in range(0, len(points), batch):
        unitaries = np.array(list(evolution.unitaries(points[start : start + batch])))
        phases, vectors = diagonalise(unitaries[-1])
        order = wrapped(phases).argsort(axis=1)
        phases, vectors = np.take_along_axis(wrapped(phases), order, 1), np.take_along_axis(vectors, order[:, None], 2)
        # The periodic mode is exp(iεt) U(t) ψ. A further exp(i·first·ωt) moves the replica `first` to the index 0.
        modes = unitaries[:-1].swapaxes(0, 1).reshape(len(phases), -1, bands) @ vectors
        modes = modes.reshape(len(phases), -1, bands, bands)
        modes *= np.exp(1j * fractions[:-1, None] * (phases + math.tau * first)[:, None])[:, :, None]
        found.append((phases, vectors, *(_weights(modes[:, fractions.searchsorted(own)]) for own in samplings)))
    phases, vectors, *weights = map(np.concatenate, zip(*found, strict=True))
    return phases, vectors, weights


def _weights(modes: Complexes) -> Reals:
    """The replicas' weights [point, state, replica], by a Fourier transform of modes [point, time, orbital, state]."""
    parts = np.fft.ifft(modes, axis=1)
    weights = (parts.real**2 + parts.imag**2).sum(axis=2).swapaxes(1, 2)
    return np.asarray(weights / weights.sum(axis=2, keepdims=True))
