"""Amplitudes as piecewise polynomials in time, so that compiled code can integrate and bound them.

Each panel holds Bernstein coefficients: the polynomial stays in their convex hull, and their
differences are the coefficients of its derivative.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss

from w3core._arrays import Complexes, Reals
from w3core._compiled import kernel

DEGREE = 15
_TOLERANCE = 1e-9  # of ∫|amplitude − polynomial| dt, summed over the hoppings
_MAX_PANELS = 2048
_MAX_COEFFICIENTS = 20_000_000

# Chebyshev points. The outer two lie just inside the panel: they see any jump but one at its edge.
_NODES = 0.5 - (0.5 - 1e-10) * np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_TO_BERNSTEIN = np.linalg.inv(
    [[math.comb(DEGREE, k) * x**k * (1 - x) ** (DEGREE - k) for k in range(DEGREE + 1)] for x in _NODES]
)
_BINOMIALS = np.array([math.comb(DEGREE, k) for k in range(DEGREE + 1)], float)
_GAUSS_NODES, _GAUSS_WEIGHTS = leggauss(9)  # exact for a(t)·s
_TO_TAIL = np.linalg.inv(chebvander(2 * _NODES - 1, DEGREE))[-2:]


def fit(amplitudes: Callable[[Reals], Complexes], edges: Reals, checks: Reals | None) -> tuple[Reals, Complexes, float]:
    """The panels' edges, the coefficients [panel, hopping, power], and an estimate of ∫‖H − fit‖ dt.

    Panels are halved until their series ends, and cut wherever the fit misses a time in `checks`.
    """
    edges, coefficients, misfit = _fit_by_halving(amplitudes, edges)
    if checks is None:
        return edges, coefficients, misfit
    wanted = amplitudes(checks)
    allowed = _TOLERANCE / edges[-1] + 1e-10 * np.abs(wanted).max(initial=0)
    misses = _misses(edges, coefficients, checks, wanted)
    for _ in range(3):
        if misses.max() <= allowed:
            break
        edges, coefficients, misfit = _fit_by_halving(amplitudes, np.union1d(edges, checks[misses > allowed]))
        misses = _misses(edges, coefficients, checks, wanted)
    return edges, coefficients, misfit + 2 * float(misses.mean() * edges[-1])


def _fit_by_halving(amplitudes: Callable[[Reals], Complexes], edges: Reals) -> tuple[Reals, Complexes, float]:
    period = float(edges[-1])
    while True:
        lengths = edges[1:] - edges[:-1]
        samples = amplitudes((edges[:-1, None] + lengths[:, None] * _NODES).ravel())
        coefficients, tails = _interpolate(np.ascontiguousarray(samples), len(lengths))
        # A jump that was not declared ends up in a panel too short to matter.
        rough = (tails * period > _TOLERANCE) & (tails * lengths > _TOLERANCE / 100) & (lengths > 1e-14 * period)
        if not rough.any() or len(lengths) > _MAX_PANELS or 2 * coefficients.size > _MAX_COEFFICIENTS:
            return edges, coefficients, 2 * float(tails @ lengths) + 1e-12
        edges = np.union1d(edges, (edges[:-1] + lengths / 2)[rough])


@kernel
def _interpolate(samples: Complexes, panels: int) -> tuple[Complexes, Reals]:
    """Bernstein coefficients, and for each panel the last two Chebyshev coefficients above rounding."""
    coefficients = np.empty((panels, samples.shape[1], DEGREE + 1), np.complex128)
    tails = np.zeros(panels)
    for panel in range(panels):
        for hopping in range(samples.shape[1]):
            values = samples[panel * (DEGREE + 1) : (panel + 1) * (DEGREE + 1), hopping]
            for power in range(DEGREE + 1):
                coefficients[panel, hopping, power] = values[0] + _weighted_change(_TO_BERNSTEIN[power], values)
            tail = abs(_weighted_change(_TO_TAIL[0], values)) + abs(_weighted_change(_TO_TAIL[1], values))
            tails[panel] += max(tail - 1e-14 * abs(values[0]), 0.0)
    return coefficients, tails


@kernel
def _weighted_change(weights: Reals, values: Complexes) -> complex:
    """Σ w (v − v[0]), which is exactly zero for a constant."""
    real = imag = 0.0
    for node in range(1, DEGREE + 1):
        change = values[node] - values[0]
        real += weights[node] * change.real
        imag += weights[node] * change.imag
    return complex(real, imag)


@kernel
def _bernstein_basis(x: float, basis: Reals) -> None:
    degree = len(basis) - 1
    power = 1.0
    for k in range(degree + 1):
        basis[k] = power
        power *= x * ((degree - k) / (k + 1))
    power = 1.0
    for k in range(degree, -1, -1):
        basis[k] *= power
        power *= 1 - x


@kernel
def _combine(basis: Reals, coefficients: Complexes) -> complex:
    real = imag = 0.0
    for k in range(len(basis)):
        real += basis[k] * coefficients[k].real
        imag += basis[k] * coefficients[k].imag
    return complex(real, imag)


@kernel
def _misses(edges: Reals, coefficients: Complexes, times: Reals, wanted: Complexes) -> Reals:
    misses = np.zeros(len(times))
    basis = np.empty(DEGREE + 1)
    panel = 0
    for index in range(len(times)):
        while times[index] > edges[panel + 1]:
            panel += 1
        _bernstein_basis((times[index] - edges[panel]) / (edges[panel + 1] - edges[panel]), basis)
        for hopping in range(wanted.shape[1]):
            miss = _combine(basis, coefficients[panel, hopping]) - wanted[index, hopping]
            misses[index] += abs(miss.real) + abs(miss.imag)
    return misses


@kernel
def peaks(edges: Reals, coefficients: Complexes) -> Reals:
    """Upper bounds on |a|, |da/dt| and |d²a/dt²|, as [panel, order, hopping]."""
    panels, hoppings, _ = coefficients.shape
    bounds = np.empty((panels, 3, hoppings))
    row = np.empty(DEGREE + 1, np.complex128)
    for panel in range(panels):
        for hopping in range(hoppings):
            for k in range(DEGREE + 1):
                row[k] = coefficients[panel, hopping, k]
            scale = 1.0
            for order in range(3):
                largest = 0.0
                for k in range(DEGREE + 1 - order):
                    largest = max(largest, row[k].real ** 2 + row[k].imag ** 2)
                bounds[panel, order, hopping] = scale * math.sqrt(largest)
                for k in range(DEGREE - order):
                    row[k] = row[k + 1] - row[k]
                scale *= (DEGREE - order) / (edges[panel + 1] - edges[panel])
    return bounds


@kernel
def moments(edges: Reals, coefficients: Complexes, times: Reals) -> Complexes:
    """A0 = ∫ a dt and A1 = 3 ∫ a s dt over each step, where s runs from −1 to 1, as [step, order, hopping].

    `times` are the ends of the steps, and include the edges of the panels.
    """
    result = np.empty((len(times) - 1, 2, coefficients.shape[1]), np.complex128)
    basis, weights = np.empty((DEGREE + 1, len(_GAUSS_NODES))), np.empty((2, DEGREE + 1))
    x, power = np.empty(len(_GAUSS_NODES)), np.empty(len(_GAUSS_NODES))
    panel = 0
    for step in range(len(times) - 1):
        while times[step + 1] > edges[panel + 1]:
            panel += 1
        # Quadrature on the step itself: differences of antiderivatives would lose digits in short steps.
        h, length = times[step + 1] - times[step], edges[panel + 1] - edges[panel]
        for node in range(len(x)):
            x[node] = (times[step] - edges[panel] + h * (1 + _GAUSS_NODES[node]) / 2) / length
            basis[0, node] = power[node] = 1.0
        for k in range(DEGREE):
            for node in range(len(_GAUSS_NODES)):
                basis[k + 1, node] = basis[k, node] * x[node]
        for k in range(DEGREE, 0, -1):
            mean = tilt = 0.0
            for node in range(len(_GAUSS_NODES)):
                value = basis[k, node] * power[node] * _GAUSS_WEIGHTS[node]
                mean, tilt = mean + value, tilt + value * _GAUSS_NODES[node]
                power[node] *= 1 - x[node]
            weights[0, k], weights[1, k] = h / 2 * _BINOMIALS[k] * mean, 3 * h / 2 * _BINOMIALS[k] * tilt
        for hopping in range(coefficients.shape[1]):
            row = coefficients[panel, hopping]
            result[step, 0, hopping] = h * row[0] + _weighted_change(weights[0], row)
            result[step, 1, hopping] = _weighted_change(weights[1], row)
    return result
