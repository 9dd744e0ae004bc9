"""Amplitudes as piecewise polynomials in time, so that compiled code can integrate and bound them.

Each panel holds Bernstein coefficients: the polynomial stays in their convex hull, and their
differences are the coefficients of its derivative.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss

from w3core.formulas import is_rough, piece_at
from w3core.support import Complexes, Reals, kernel

# This is the degree for which step 0 of docs/certified.md bounds the error of interpolation.
DEGREE = 15
# `moments` keeps the quadrature weights of so many steps of a panel. The number affects only speed.
_KEPT_STEPS = 128

# Chebyshev points. The outer two lie just inside the panel: they see any jump but one at its edge.
_NODES = 0.5 - (0.5 - 1e-10) * np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_TO_BERNSTEIN = np.linalg.inv(
    [[math.comb(DEGREE, k) * x**k * (1 - x) ** (DEGREE - k) for k in range(DEGREE + 1)] for x in _NODES]
)
_BINOMIALS = np.array([math.comb(DEGREE, k) for k in range(DEGREE + 1)], float)
_GAUSS_NODES, _GAUSS_WEIGHTS = leggauss(9)  # Nine nodes are exact for a(t)·s, which has degree 16.
# This takes the values at the nodes to the last two Chebyshev coefficients, the tail.
_TO_TAIL = np.linalg.inv(chebvander(2 * _NODES - 1, DEGREE))[-2:]


@kernel
def nodes(starts: Reals, ends: Reals) -> Reals:
    """The times at which the panels are sampled. Rounding must not put one beyond a jump at an edge."""
    times = np.empty(len(starts) * (DEGREE + 1))
    for panel in range(len(starts)):
        start, end = starts[panel], ends[panel]
        margin = min(4e-15 * end, (end - start) / 2)
        for node in range(DEGREE + 1):
            t = start + (end - start) * _NODES[node]
            times[panel * (DEGREE + 1) + node] = min(max(t, start + margin), end - margin)
    return times


@kernel
def middles_of_rough(edges: Reals, errors: Reals) -> Reals:
    """The midpoints of the panels whose bound on the error, in `errors`, is so large that they must be halved."""
    middles, count = np.empty(len(errors)), 0
    for panel in range(len(errors)):
        if is_rough(errors[panel], edges[panel + 1] - edges[panel], edges[-1]):
            middles[count] = (edges[panel] + edges[panel + 1]) / 2
            count += 1
    return middles[:count]


@kernel
def interpolate(samples: Complexes, panels: int) -> tuple[Complexes, Reals]:
    """Bernstein coefficients [panel, hopping, power] and tails, from samples [time, hopping] at the `nodes`.

    A panel's tail estimates its error. It is the size of the last two Chebyshev coefficients above rounding, summed
    over the hoppings.
    """
    coefficients = np.empty((panels, samples.shape[1], DEGREE + 1), np.complex128)
    tails = np.zeros(panels)
    for panel in range(panels):
        for hopping in range(samples.shape[1]):
            values = samples[panel * (DEGREE + 1) : (panel + 1) * (DEGREE + 1), hopping]
            for power in range(DEGREE + 1):
                coefficients[panel, hopping, power] = values[0] + _weighted_change(_TO_BERNSTEIN[power], values)
            tail = abs(_weighted_change(_TO_TAIL[0], values)) + abs(_weighted_change(_TO_TAIL[1], values))
            tails[panel] += tail - min(1e-14 * abs(values[0]), tail)  # A NaN stays a NaN.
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
    """Fill `basis` with the Bernstein polynomials C(DEGREE, k) x^k (1 − x)^(DEGREE − k), for x in [0, 1]."""
    power = 1.0
    for k in range(DEGREE + 1):
        basis[k] = _BINOMIALS[k] * power
        power *= x
    power = 1.0
    for k in range(DEGREE, -1, -1):
        basis[k] *= power
        power *= 1 - x


@kernel
def _combine(basis: Reals, coefficients: Complexes) -> complex:
    """Σ basis[k] · coefficients[k], in real arithmetic."""
    real = imag = 0.0
    for k in range(len(basis)):
        real += basis[k] * coefficients[k].real
        imag += basis[k] * coefficients[k].imag
    return complex(real, imag)


@kernel
def values_at(starts: Reals, ends: Reals, coefficients: Complexes, times: Reals) -> Complexes:
    """The fitted amplitudes as [time, hopping], at times within the panels from `starts` to `ends`."""
    values, basis = np.empty((len(times), coefficients.shape[1]), np.complex128), np.empty(DEGREE + 1)
    for index in range(len(times)):
        panel = len(starts) - 1 if times[index] >= starts[-1] else piece_at(starts, times[index])
        _bernstein_basis((times[index] - starts[panel]) / (ends[panel] - starts[panel]), basis)
        for hopping in range(values.shape[1]):
            values[index, hopping] = _combine(basis, coefficients[panel, hopping])
    return values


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
    # Most panels are cut alike, so the weights of the last one that had a step in this place are kept.
    places, weights = np.full((_KEPT_STEPS, 2), -1.0), np.empty((_KEPT_STEPS, 2, DEGREE + 1))
    panel = place = 0
    for step in range(len(times) - 1):
        while times[step + 1] > edges[panel + 1]:
            panel, place = panel + 1, 0
        h, length = times[step + 1] - times[step], edges[panel + 1] - edges[panel]
        start, end = (times[step] - edges[panel]) / length, (times[step + 1] - edges[panel]) / length
        if abs(start - places[place, 0]) + abs(end - places[place, 1]) > 1e-14:
            places[place, 0], places[place, 1] = start, end
            _fill_weights(start, end, weights[place])
        for hopping in range(coefficients.shape[1]):
            first = coefficients[panel, hopping, 0]
            mean = tilt = 0j
            for k in range(1, DEGREE + 1):
                change = coefficients[panel, hopping, k] - first  # This is exactly zero for a constant.
                mean += complex(weights[place, 0, k] * change.real, weights[place, 0, k] * change.imag)
                tilt += complex(weights[place, 1, k] * change.real, weights[place, 1, k] * change.imag)
            result[step, 0, hopping], result[step, 1, hopping] = h * (first + mean), h * tilt
        place = (place + 1) % _KEPT_STEPS
    return result


@kernel
def _fill_weights(start: float, end: float, weights: Reals) -> None:
    """Fill weights[order, k] with the moments A0/h and A1/h of the k-th Bernstein polynomial over one step.

    The step runs from `start` to `end`, in parts of its panel. Gauss's rule is used on the step itself, since
    differences of antiderivatives would lose digits in short steps.
    """
    weights[:] = 0.0
    basis = np.empty(DEGREE + 1)
    for node in range(len(_GAUSS_NODES)):
        _bernstein_basis(start + (end - start) * (1 + _GAUSS_NODES[node]) / 2, basis)
        for k in range(DEGREE + 1):
            weights[0, k] += basis[k] * _GAUSS_WEIGHTS[node] / 2
            weights[1, k] += basis[k] * _GAUSS_WEIGHTS[node] * _GAUSS_NODES[node] * 1.5
