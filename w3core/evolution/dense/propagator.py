"""U(k, t) of a series, by the same time steps as for few bands. A static H needs none."""

import math
from collections.abc import Iterator

import numpy as np

from w3core.evolution.dense.extremes import energy_range
from w3core.evolution.dense.series import Series
from w3core.evolution.magnus import steps_for
from w3core.evolution.propagator import TOLERANCES
from w3core.evolution.spectrum import Spectrum, diagonalise_special
from w3core.evolution.sun import taylor_order
from w3core.support import Complexes, Integers, Reals, eigh_work, kernel, product_work

_BATCH_ENTRIES = 1_000_000  # This keeps the matrices of one batch of points to 16 MB.


class DenseSolver:
    """The `Solver` for many bands. Its propagators follow H − middle, whose norm is at most `radii` on each panel."""

    tolerance_for_spectra = TOLERANCES[0]  # Its bounds are so loose that this is enough.
    mirrored, drive = False, None

    def __init__(self, series: Series) -> None:
        self.series = self.source = series
        self.bands = series.bands
        limits = energy_range(series)
        self.lowest, self.highest = float(limits.min()), float(limits.max())
        self.middle = float(np.diff(series.edges) @ limits.mean(axis=1) / series.period)
        self.radii = np.abs(limits - self.middle).max(axis=1)
        self._stages: dict[int, DensePropagator] = {}

    @property
    def coarse(self) -> "DensePropagator":
        return self.stage(0)

    def stage(self, index: int) -> "DensePropagator":
        if index not in self._stages:
            self._stages[index] = self.at(TOLERANCES[index])
        return self._stages[index]

    def at(self, tolerance: float, stops: Reals | None = None) -> "DensePropagator":
        return DensePropagator(self, tolerance, stops)

    def energy_range(self) -> tuple[float, float]:
        return self.lowest, self.highest

    def bounds_in_k(self) -> tuple[Reals, Reals]:
        speeds, bends = np.tensordot(np.diff(self.series.edges), self.series.in_k, 1)
        return speeds, speeds**2 + bends

    def survey_shape(self) -> tuple[int, int]:
        # A multiple of 6 puts Γ, M and K on the grid. The other numbers are heuristics that trade detail against time.
        most = 36 if self.series.static else 24
        speeds = np.diff(self.series.edges) @ self.series.in_k[:, 0]
        reach = np.abs(self.series.cells).max(axis=0)
        size1, size2 = (6 * math.ceil(min(max(12, 9 * r, s), most) / 6) for r, s in zip(reach, speeds, strict=True))
        return size1, size2


class DensePropagator:
    """The `Evolution` of a series, by products of dense matrices."""

    quaternions = None

    def __init__(self, solver: DenseSolver, tolerance: float, stops: Reals | None) -> None:
        self._series = series = solver.series
        self._middle, self.bands = solver.middle, series.bands
        self.stops = series.edges[-1:] if stops is None else stops
        # These are the integrals of the profiles over the period.
        self._areas = series.moments(series.edges)[:, 0].real.sum(axis=0)
        self.cost = 0.5 * series.blocks.size + 1.5 * eigh_work(self.bands)  # for one point and its spectrum
        self.error, self.steps_error = series.misfit, 0.0
        if series.static:
            return
        norms = np.column_stack([solver.radii, series.in_time[:, 1:]])
        steps = steps_for(series.edges, norms, series.moments, series.misfit, tolerance, stops)
        self.error, self.steps_error = steps.error, steps.own_error
        self._exponents = np.ascontiguousarray(steps.exponents.real)
        # Each of the two exponents of a step gives up its half of ∫ middle dt.
        self._shifts = np.repeat(np.diff(steps.times), 2) * self._middle / 2
        # This is a third of each exponential's Taylor order, rounded up, since ‖A0/2 ± A1/3‖ ≤ (5/8) h‖H‖.
        self._order_thirds = np.repeat(
            [(taylor_order(5 / 8 * angle, steps.accuracy) + 2) // 3 for angle in steps.angles], 2
        )
        # So many exponentials lie before each stop.
        self._ends = 2 * np.searchsorted(steps.times, self.stops)
        products = float((self._order_thirds + 2).sum())
        self.cost += products * product_work(self.bands) + 0.5 * self._exponents.size * self.bands**2

    def slices(self, points: Reals) -> Iterator[Complexes]:
        """For each point, the evolutions under H − middle from each stop to the next, as [stop, n, n].

        The first runs from t = 0. The Bloch phases hold the series' centres, and H must not be static.
        """
        for parts in self._batches(points):
            for part in parts:
                yield _slices(part, self._exponents, self._shifts, self._order_thirds, self._ends)

    def unitaries(self, points: Reals) -> Iterator[Complexes]:
        series, times = self._series, self.stops[:, None, None, None]
        if series.static:
            energies, vectors = np.linalg.eigh(series.parts(points)[:, 0])
            whole = (vectors * np.exp(-1j * energies[:, None] * times)) @ vectors.conj().swapaxes(1, 2)
        else:
            whole = np.stack(list(self.slices(points)), axis=1)
            for stop in range(1, len(whole)):
                whole[stop] = whole[stop] @ whole[stop - 1]
            whole *= np.exp(-1j * self._middle * times)
        turns = np.exp(2j * np.pi * (points @ series.centres.T))  # They take the centres out of the Bloch phases again.
        whole *= turns[:, :, None] * turns[:, None].conj()
        yield from whole

    def spectrum(self, points: Reals, with_vectors: bool = True) -> Spectrum:
        """The spectrum of the traceless part of U(T). The vectors have the series' centres in their phases."""
        found = [self._spectrum(parts, with_vectors) for parts in self._batches(points)]
        return Spectrum(*map(np.concatenate, zip(*found, strict=True)))

    def phases(self, points: Reals) -> Reals:
        return self.spectrum(points, with_vectors=False).phases

    def mean_phase(self, points: Reals) -> Reals:
        return np.asarray(self._series.traces(points) @ self._areas / self.bands)

    def _batches(self, points: Reals) -> Iterator[Complexes]:
        """The matrices H_b of the series as [point, b, n, n], for a batch of the points at a time."""
        size = max(1, _BATCH_ENTRIES // self._series.blocks[0].size)
        return (self._series.parts(points[first : first + size]) for first in range(0, len(points), size))

    def _spectrum(self, parts: Complexes, with_vectors: bool) -> Spectrum:
        """The spectrum of the traceless part of U(T), from one batch of matrices H_b."""
        period = self._series.period
        none = np.empty((0, 0, 0), complex)
        if self._series.static:
            energies, vectors = np.linalg.eigh(parts[:, 0]) if with_vectors else (np.linalg.eigvalsh(parts[:, 0]), none)
            return _folded((energies - energies.mean(axis=1, keepdims=True)) * period, vectors)
        unitaries = np.array(
            [_slices(p, self._exponents, self._shifts, self._order_thirds, self._ends[-1:])[0] for p in parts]
        )
        # Taking out the mean phase of H − middle leaves the determinant 1.
        mean = np.einsum("pbii->pb", parts).real @ self._areas / self.bands - self._middle * period
        phases, vectors = diagonalise_special(unitaries * np.exp(1j * mean)[:, None, None], with_vectors)
        return Spectrum(phases, vectors if with_vectors else none)


def _folded(phases: Reals, vectors: Complexes) -> Spectrum:
    """The `Spectrum` with these phases [point, band], which sum to zero but may span many turns.

    They are folded into one turn and sorted. `vectors` may be empty.
    """
    turns, phases = np.divmod(phases + np.pi, 2 * np.pi)
    order = phases.argsort(axis=1)
    # A cyclic shift of the labels gives back the turns that folding took, so that the sum is zero again.
    more, source = np.divmod(np.arange(phases.shape[1]) + turns.sum(axis=1).astype(np.int64)[:, None], phases.shape[1])
    source = np.take_along_axis(order, source, 1)
    vectors = np.take_along_axis(vectors, source[:, None], 2) if len(vectors) else vectors
    return Spectrum(np.take_along_axis(phases, source, 1) + 2 * np.pi * more - np.pi, vectors)


@kernel
def _slices(parts: Complexes, exponents: Reals, shifts: Reals, thirds: Integers, ends: Integers) -> Complexes:
    """The evolution at one point from each stop to the next, as [stop, n, n], from its matrices H_b in `parts`.

    Exponential i is exp(X) with X = −i (Σ_b exponents[i, b] H_b − shifts[i]), and ends[stop] of them lie before a stop.
    Each is a Taylor series of the order 3·thirds[i], summed as a polynomial in X³ (Paterson and Stockmeyer).
    """
    bands = parts.shape[1]
    flat = parts.reshape(len(parts), -1).view(np.float64)
    slices, work = np.empty((len(ends), bands, bands), np.complex128), np.empty((6, bands, bands), np.complex128)
    x, square, cube, total, u, spare = work[0], work[1], work[2], work[3], work[4], work[5]
    start = 0
    for stop in range(len(ends)):
        _set_identity(u)
        # One matrix product forms 16 exponents at a time.
        for first in range(start, ends[stop], 16):
            hermitian = np.dot(exponents[first : min(first + 16, ends[stop])], flat)
            for index in range(first, first + len(hermitian)):
                _set_generator(hermitian[index - first], shifts[index], x)
                np.dot(x, x, square)
                np.dot(square, x, cube)
                last = 1 / math.gamma(3 * thirds[index] + 1)
                _combine(cube, last, x, square, 3 * thirds[index] - 3, total)
                for third in range(thirds[index] - 2, -1, -1):
                    np.dot(total, cube, spare)
                    _combine(spare, 1.0, x, square, 3 * third, total)
                np.dot(total, u, spare)
                u, spare = spare, u
        _combine(u, 1.0, u, u, -1, slices[stop])
        start = ends[stop]
    return slices


@kernel
def _set_identity(u: Complexes) -> None:
    for row in range(len(u)):
        for col in range(len(u)):
            u[row, col] = row == col


@kernel
def _set_generator(hermitian: Reals, shift: float, x: Complexes) -> None:
    """Set x = −i (H − shift). `hermitian` holds H flat, with real and imaginary parts in turn."""
    flat = x.reshape(-1)
    for at in range(len(flat)):
        flat[at] = complex(hermitian[2 * at + 1], -hermitian[2 * at])
    for band in range(len(x)):
        x[band, band] += 1j * shift


@kernel
def _combine(higher: Complexes, scale: float, x: Complexes, square: Complexes, order: int, out: Complexes) -> None:
    """Set out = scale·higher + 1/order! + x/(order + 1)! + x²/(order + 2)!, or only the first term for order −1."""
    a = 1 / math.gamma(order + 1) if order >= 0 else 0.0
    b, c = a / max(order + 1, 1), a / max((order + 1) * (order + 2), 1)
    h, first = higher.reshape(-1).view(np.float64), x.reshape(-1).view(np.float64)
    second, flat = square.reshape(-1).view(np.float64), out.reshape(-1).view(np.float64)
    for at in range(len(flat)):
        flat[at] = scale * h[at] + b * first[at] + c * second[at]
    for band in range(len(out)):
        out[band, band] += a
