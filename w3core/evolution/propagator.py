"""U(k, t), at any k-points, to a tolerance."""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from w3core.evolution import jacobi, su2, sun
from w3core.evolution.drive import Drive, polynomials
from w3core.evolution.magnus import plan_steps
from w3core.evolution.spectrum import Spectrum, diagonalise_special
from w3core.support import Complexes, Reals, eigh_work

# Adaptive work moves on through these tolerances when a gap turns out to be small. Their spacing is a heuristic.
TOLERANCES = (4e-3, 1e-4, 2e-6, 4e-8)
_MAX_WAVES = 4_000_000  # This limits points × cells in one batch, whose plane waves then take 64 MB.
_MAX_SURVEY = 96  # This limits the points along one axis of a survey, and so its time.


class Quaternions(NamedTuple):
    """The time steps of a two-band model, as the kernels of `su2` take them."""

    table: Reals  # Each exponent as d·σ; see `su2.pauli_table`.
    cells: Reals
    trace: Complexes  # The Fourier coefficients of the mean phase, by cell. It is empty for a traceless model.


class Propagator:
    """The `Evolution` of a drive: it solves i ∂U/∂t = H U with U(0) = 1, and gives U at each of `stops`.

    The stops are rising times, by default only the period. Points are rows (μ1, μ2). The private methods hold the
    traceless evolution as a state: quaternions [point, 4] for two bands, and matrices [point, n, n] for more.
    """

    def __init__(self, drive: Drive, tolerance: float, stops: Reals | None = None) -> None:
        self.drive = drive
        self.stops = drive.edges[-1:] if stops is None else stops
        self.steps = plan_steps(drive, tolerance, stops)
        self.error, self.steps_error = self.steps.error, self.steps.own_error
        self._cells, self._terms = drive.layout.cells, drive.layout.terms
        self._two_bands = drive.bands == 2
        if self._two_bands:
            self.table = su2.pauli_table(self._cells, self._terms, self.steps.exponents)

    @property
    def cost(self) -> float:
        """The work for one k-point and its spectrum, in units of roughly a nanosecond."""
        # The coefficients are rough costs of the kernels. They only set where the work limit falls.
        bands, terms, cells = self.drive.bands, len(self._terms), len(self._cells)
        if self._two_bands:
            return len(self.steps.exponents) * (1.5 + 0.3 * cells) + 20 * cells + 50
        exponential = terms + 2 * bands * (bands + min(2 * terms, bands**2))
        return len(self.steps.exponents) * exponential + 20 * cells + self.spectrum_cost

    @functools.cached_property
    def quaternions(self) -> Quaternions | None:
        if not self._two_bands:
            return None
        return Quaternions(self.table, self._cells, self.traces[-1] if self.drive.trace.size else np.zeros(0, complex))

    @property
    def spectrum_cost(self) -> float:
        """The work to diagonalise one U, in the units of `cost`."""
        bands = self.drive.bands
        return 200 + 14.0 * bands**3 if bands <= jacobi.MAX_BANDS else 1.5 * eigh_work(bands)

    def phases(self, points: Reals) -> Reals:
        """The eigenphases of `spectrum`, which come faster without the eigenvectors."""
        state = self._last(points)
        return su2.eigensystem(state)[0] if self._two_bands else diagonalise_special(state, False).phases

    def spectrum(self, points: Reals) -> Spectrum:
        """The spectrum of the traceless part at the last stop, for points [point, (μ1, μ2)]."""
        return self._spectrum(self._last(points))

    def last_special_unitary(self, points: Reals) -> Complexes:
        """The evolution under the traceless part up to the last stop, as [point, n, n]. Its determinant is 1."""
        return su2.to_matrices(self._last(points)) if self._two_bands else self._last(points)

    def spectra(self, points: Reals) -> Iterator[Spectrum]:
        """The spectrum of the traceless part at each stop in turn. Only one slice is in memory at a time."""
        return map(self._spectrum, self._states(points))

    def special_unitaries(self, points: Reals) -> Iterator[Complexes]:
        """The evolution under the traceless part, at each stop."""
        return map(su2.to_matrices if self._two_bands else np.copy, self._states(points))

    def unitaries(self, points: Reals) -> Iterator[Complexes]:
        """U itself, trace included, at each stop."""
        for stop, special in enumerate(self.special_unitaries(points)):
            yield special * np.exp(-1j * self.mean_phase(points, stop))[:, None, None]

    def mean_phase(self, points: Reals, stop: int = -1) -> Reals:
        """∫ tr H dt / n up to the stop with this index, at each point. The trace adds it to every eigenphase."""
        if not self.drive.trace.size:
            return np.zeros(len(points))
        total = np.zeros(len(points))
        for cell in np.flatnonzero(self.traces[stop]):
            total += 2 * (self.traces[stop, cell] * np.exp(2j * np.pi * (points @ self._cells[cell]))).real
        return total

    @functools.cached_property
    def traces(self) -> Complexes:
        """The Fourier coefficients c of `mean_phase` = 2 Re Σ_cells c exp(2πi μ·R), as [stop, cell]."""
        gains = polynomials.moments(self.drive.edges, self.drive.trace, self.steps.times)[:, 0]
        return np.concatenate([np.zeros_like(gains[:1]), gains.cumsum(axis=0)])[self._stop_steps]

    @functools.cached_property
    def _stop_steps(self) -> Reals:
        """The number of time steps before each stop."""
        return np.searchsorted(self.steps.times, self.stops)

    def _start(self, count: int) -> Complexes:
        if self._two_bands:
            return su2.identities(count)
        return np.tile(np.eye(self.drive.bands, dtype=complex), (count, 1, 1))

    def _last(self, points: Reals) -> Complexes:
        """The state at the last stop."""
        state = self._start(len(points))
        self._advance(points, state, 0, int(self._stop_steps[-1]))
        return state

    def _states(self, points: Reals) -> Iterator[Complexes]:
        """The state at each stop in turn. It is one array, which is changed in place."""
        state, done = self._start(len(points)), 0
        for step in self._stop_steps.tolist():
            self._advance(points, state, done, step)
            done = step
            yield state

    def _advance(self, points: Reals, state: Complexes, start: int, end: int) -> None:
        """Apply the time steps from `start` up to, but without, `end` to the state, in place."""
        batch = max(su2.LANES, _MAX_WAVES // len(self._cells))
        for first in range(0, len(points), batch):
            part = slice(first, first + batch)
            waves = su2.plane_waves(self._cells, np.ascontiguousarray(points[part]))
            if self._two_bands:
                su2.advance(self.table[2 * start : 2 * end], waves, state[part])
            else:
                exponents, angles = self.steps.exponents[2 * start : 2 * end], self.steps.angles[start:end]
                sun.advance(self._terms, exponents, angles, self.steps.accuracy, waves, state[part])

    def _spectrum(self, state: Complexes) -> Spectrum:
        return Spectrum(*su2.eigensystem(state)) if self._two_bands else diagonalise_special(state)


class SparseSolver:
    """The `Solver` that follows a drive's table of hoppings, for many k-points at once."""

    tolerance_for_spectra = 1e-5

    def __init__(self, drive: Drive) -> None:
        self.drive = self.source = drive
        self.bands = drive.bands
        # Without a trace that varies with k, two bands come closest just where the gap's edges are.
        self.mirrored = self.bands == 2 and not drive.trace[:, 1:].any()
        self._stages: dict[int, Propagator] = {}

    @functools.cached_property
    def coarse(self) -> Propagator:
        return self.stage(0)

    def stage(self, index: int) -> Propagator:
        if index not in self._stages:
            self._stages[index] = self.at(TOLERANCES[index])
        return self._stages[index]

    def at(self, tolerance: float, stops: Reals | None = None) -> Propagator:
        return Propagator(self.drive, tolerance, stops)

    def energy_range(self) -> tuple[float, float]:
        drive = self.drive
        # The energies lie within ‖traceless H‖ of tr H / n, and that swings round its mean by at most Σ swing.
        middle = 2 * float(drive.trace[:, :1].real.mean()) if drive.trace.size else 0.0
        in_home_cell = (np.arange(drive.trace.shape[1]) == 0)[:, None]
        swing = np.abs(2 * drive.trace - middle * in_home_cell).max(axis=2, initial=0)
        radius = float((drive.norms[:, 0] + swing.sum(axis=1)).max())
        return middle - radius, middle + radius

    def bounds_in_k(self) -> tuple[Reals, Reals]:
        """The bounds L and B on ‖∂U‖ and ‖∂²U‖ along μ1 and μ2, plus the slope and the curvature of the mean phase."""
        drive = self.drive
        speeds, bends = np.array([drive.bounds_along(axis) for axis in ((1, 0), (0, 1))]).T
        if drive.bands > 2:
            bends = np.array(drive.smoothest_gauge()[1])
            speeds = np.minimum(speeds, np.sqrt(bends))  # B ≥ L² holds in that gauge too.
        if drive.trace.size:
            rates, sizes = 2 * np.pi * np.abs(drive.layout.cells), 2 * np.abs(self.coarse.traces[-1])
            speeds, bends = speeds + sizes @ rates, bends + sizes @ rates**2
        return speeds, bends

    def survey_shape(self) -> tuple[int, int]:
        """A grid on which a phase moves by less than about 1 from point to point."""
        return survey_shape(self.drive.layout.cells, [self.drive.bounds_along(axis)[0] for axis in ((1, 0), (0, 1))])


def survey_shape(cells: Reals, speeds: Iterable[float]) -> tuple[int, int]:
    """The grid of a survey, for hoppings to these cells and the bounds L on ‖∂U‖ along μ1 and μ2."""
    # A multiple of 6 puts Γ, M and K on the grid. At least 12 points, and 4 per cell of reach, are heuristics.
    pairs = zip(np.abs(cells).max(axis=0).tolist(), speeds, strict=True)
    size1, size2 = (6 * math.ceil(min(max(12, 4 * reach, speed), _MAX_SURVEY) / 6) for reach, speed in pairs)
    return size1, size2 if cells[:, 1].any() else 1  # In a chain nothing depends on μ2.


def grid_points(size1: int, size2: int) -> Reals:
    """μ = (i1/size1, i2/size2), with i2 running fastest."""
    points = np.empty((size1, size2, 2))
    points[..., 0], points[..., 1] = (np.arange(size1) / size1)[:, None], np.arange(size2) / size2
    return points.reshape(-1, 2)
