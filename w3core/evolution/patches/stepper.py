"""U(T) over a patch. All its places take the same time steps, so the exponents are polynomials in the place too."""

import functools
import math

import numpy as np

from w3core.evolution import su2
from w3core.evolution.drive import orbital_centres, polynomials, sharp_norms, without_trace
from w3core.evolution.magnus import steps_for
from w3core.evolution.patches import chebyshev
from w3core.evolution.patches.patch import Patch
from w3core.evolution.patches.places import matrices, quaternions
from w3core.evolution.propagator import survey_shape
from w3core.evolution.spectrum import Spectrum, diagonalise_special
from w3core.support import Complexes, Integers, Reals

_SERIES_SHARE = 2e-3
_MAX_EXPONENTS = 4_000_000  # This limits the memory of one stepper to 64 MB.


class Stepper:
    """The time steps of a patch, whose own error is below `tolerance`. It raises `LimitError` if they are too many.

    `error` bounds the distance of the traceless U(T) that they give from the true one, all over the patch.
    """

    def __init__(self, patch: Patch, tolerance: float) -> None:
        self.patch, self.bands = patch, patch.table.bands
        a, b, panels, _, powers = patch.coefficients.shape
        amplitudes = patch.coefficients[:, :, :, :-1].reshape(a * b * panels, -1, powers)
        self.layout, traceless, trace = without_trace(patch.table, np.ascontiguousarray(amplitudes))
        traceless = traceless.reshape(a, b, panels, -1, powers)
        # The mean phase is 2 Re Σ_cells c exp(2πi μ·R). These are its c, and the period, as polynomials in the place.
        self.trace = patch.integrals(trace.reshape(a, b, panels, -1, powers)) if trace.size else None
        self.period = patch.integrals(patch.coefficients[:, :, :, -1:])
        terms = len(self.layout.terms)
        peaks = polynomials.peaks(patch.edges, _by_panel(_bernstein(traceless))).reshape(3 * panels, a * b, terms)
        norms = sharp_norms(self.layout, peaks.max(axis=1)).reshape(panels, 3)
        moments_in = functools.partial(polynomials.moments, patch.edges, _by_panel(traceless))
        # Taking out the trace can double the norm of what the fit left out.
        limit = _MAX_EXPONENTS // (2 * a * b * terms + 1)
        steps = steps_for(patch.edges, norms, moments_in, 2 * patch.misfit, tolerance, None, limit)
        # Even steps that are exact need their Taylor series only to a share of the tolerance.
        self._angles, self._accuracy = (
            steps.angles,
            max(steps.accuracy, _SERIES_SHARE * tolerance / (4 * len(steps.angles))),
        )
        self.error = steps.error + _SERIES_SHARE * tolerance
        by_place = steps.exponents.reshape(2 * len(steps.angles), a, b, terms).transpose(1, 2, 0, 3)
        self.exponents = np.ascontiguousarray(by_place)  # [a, b, exponent, term]

    @property
    def cost(self) -> float:
        """The work for one point, in units of roughly a nanosecond."""
        exponents, terms = map(int, self.exponents.shape[2:])
        if self.bands == 2:
            return exponents * (4 + 0.8 * len(self.layout.cells)) + 50
        return exponents * (terms + 2 * self.bands * (self.bands + min(2 * terms, self.bands**2))) / 2

    def bends(self) -> tuple[Reals, Reals]:
        """The bounds B on ‖∂²U‖ along μ1, μ2, x and y, where x and y run from 0 to 1 across the patch.

        They hold with the orbitals' positions, the second result, in the Bloch phases; see `Drive.smoothest_gauge`.
        """
        rows, cols, cell_of = self.layout.terms.T
        cells, centres = self.layout.cells[cell_of], np.zeros((self.bands, 2))
        bends = self._bends(cells)
        if self.bands > 2 and len(rows):
            centres = orbital_centres(self.bands, rows, cols, cells, np.abs(self.exponents[0, 0]).sum(axis=0))
            placed = self._bends(cells + centres[cols] - centres[rows])
            centres *= placed[:2] < bends[:2]
            bends = np.minimum(bends, placed)
        return bends, centres

    def _bends(self, bonds: Reals) -> Reals:
        """B = L² + ∫‖∂²H‖dt. This holds for the steps, which are a drive that is constant in each exponent."""
        sizes = derivative_sizes(self.exponents, 2 * np.pi * np.abs(bonds))
        norms = sharp_norms(self.layout, sizes.reshape(8 * self.exponents.shape[2], -1))
        first, second = norms.reshape(2, 4, -1).sum(axis=2)
        return np.asarray(first**2 + second)

    def evolve(self, places: Reals, ends: Integers, points: Reals) -> Complexes:
        """The traceless U(T) at the points μ: quaternions [point, 4] for two bands, or else matrices [point, n, n].

        The points up to ends[0] belong to places[0], and so on. These places run from 0 to 1 across the patch.
        """
        return self.states(chebyshev.values(self.exponents, places), ends, points)

    def states(self, exponents: Complexes, ends: Integers, points: Reals) -> Complexes:
        """Do `evolve` for places whose exponents [place, exponent, term] are at hand."""
        _, cells, terms = self.layout
        if self.bands == 2:
            return quaternions(cells, terms, exponents, ends, points)
        return matrices(cells, terms, exponents, self._angles, self._accuracy, ends, points, self.bands)

    def mean_phase(self, places: Reals, points: Reals) -> Reals:
        """∫ tr H dt / n at each pair of a place in the patch and a point μ. One place may serve for all points."""
        if self.trace is None:
            return np.zeros(len(points))
        waves = np.exp(2j * np.pi * (points @ self.layout.cells.T))
        return np.asarray(2 * (chebyshev.values(self.trace, places) * waves).real.sum(axis=1))


class LocalEvolution:
    """U(T) at one place of a patch, as a function of μ. Its methods are those of an `Evolution`."""

    def __init__(self, stepper: Stepper, place: Reals) -> None:
        self._stepper, self._place = stepper, stepper.patch.local(place[None])
        self._exponents = chebyshev.values(stepper.exponents, self._place)

    def spectrum(self, points: Reals) -> Spectrum:
        state = self._stepper.states(self._exponents, np.array([len(points)]), points)
        return Spectrum(*su2.eigensystem(state)) if self._stepper.bands == 2 else diagonalise_special(state)

    def phases(self, points: Reals) -> Reals:
        state = self._stepper.states(self._exponents, np.array([len(points)]), points)
        return su2.eigensystem(state)[0] if self._stepper.bands == 2 else diagonalise_special(state, False).phases

    def mean_phase(self, points: Reals) -> Reals:
        return self._stepper.mean_phase(self._place, points)

    def survey_shape(self) -> tuple[int, int]:
        """A grid in μ on which a phase moves by about 1 at most. For more than two bands the bound is twice that."""
        layout = self._stepper.layout
        rates = 2 * math.pi * np.abs(layout.cells[layout.terms[:, 2]].T)
        sizes = (rates[:, None] * np.abs(self._exponents)).reshape(2 * self._exponents.shape[1], -1)
        return survey_shape(
            layout.cells, sharp_norms(layout, sizes).reshape(2, -1).sum(axis=1) / min(layout.bands - 1, 2)
        )


def derivative_sizes(coefficients: Complexes, rates: Reals) -> Reals:
    """Bounds on the first two derivatives of waves c exp(2πi μ·R) along μ1, μ2, x and y, as [order, axis, ..., wave].

    The c are polynomials [a, b, ..., wave] in the place, and rates[wave, axis] is 2π|R|.
    """
    values = _bernstein(coefficients)
    sizes = np.zeros((2, 4, *values.shape[2:]))
    largest = np.abs(values).max(axis=(0, 1))
    for axis in (0, 1):
        derivative = values
        for order in (0, 1):
            sizes[order, axis] = largest * rates[:, axis] ** (order + 1)
            # The differences of Bernstein coefficients, times the degree, are those of the derivative.
            if degree := derivative.shape[axis] - 1:
                derivative = degree * np.diff(derivative, axis=axis)
                sizes[order, 2 + axis] = np.abs(derivative).max(axis=(0, 1))
    return sizes


def _bernstein(coefficients: Complexes) -> Complexes:
    return chebyshev.transformed(*map(chebyshev.to_bernstein, coefficients.shape[:2]), coefficients)  # type: ignore[call-arg]


def _by_panel(coefficients: Complexes) -> Complexes:
    """Rearrange [a, b, panel, term, power] as [panel, (a, b, term), power], which the kernels for one model take."""
    a, b, panels, terms, powers = coefficients.shape
    return np.ascontiguousarray(coefficients.transpose(2, 0, 1, 3, 4)).reshape(panels, a * b * terms, powers)
