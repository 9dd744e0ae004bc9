"""Polynomials in two variables from 0 to 1, held as Chebyshev coefficients c[a, b, ...] of T_a(2x − 1) T_b(2y − 1)."""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from w3core.support import Complexes, Reals, kernel

# Interpolation in 16 Chebyshev points enlarges no function by more than this factor, Lebesgue's constant.
LEBESGUE = 2.8


def nodes(count: int) -> Reals:
    """The zeros of T_count, between 0 and 1. None lies at an end, and `count` + 1 of them share none with `count`."""
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * (np.arange(count) + 0.5) / count))


@functools.cache
def from_values(count: int) -> Reals:
    """The matrix that takes values at the `nodes` to coefficients."""
    return np.linalg.inv(chebvander(2 * nodes(count) - 1, count - 1))


@functools.cache
def to_bernstein(count: int) -> Reals:
    """The matrix that takes coefficients to those of the Bernstein basis, in whose convex hull the polynomial stays."""
    x = nodes(count)
    basis = np.array([math.comb(count - 1, k) * x**k * (1 - x) ** (count - 1 - k) for k in range(count)]).T
    return np.linalg.solve(basis, chebvander(2 * x - 1, count - 1))


@functools.lru_cache(maxsize=1024)
def to_interval(count: int, low: float, high: float) -> Reals:
    """The matrix that takes coefficients to those of the same polynomial on the part from `low` to `high`."""
    return np.asarray(from_values(count) @ chebvander(2 * (low + (high - low) * nodes(count)) - 1, count - 1))


def transformed(along_x: Reals, along_y: Reals, array: Complexes) -> Complexes:
    """Apply one real matrix to the first axis of the array, and one to the second."""
    real = np.ascontiguousarray(array).view(float).reshape(len(array), -1)
    result = along_y @ (along_x @ real).reshape(len(along_x), array.shape[1], -1)
    return np.asarray(result.view(complex).reshape(len(along_x), len(along_y), *array.shape[2:]))


def shortened(sizes: Reals, tolerance: float) -> tuple[int, int, float]:
    """How many coefficients to keep along x and y so that the `sizes` of the others add up to at most the tolerance.

    The third result is that sum, which bounds the change of the polynomial.
    """
    a, b = (max(int((sizes.sum(axis=other)[::-1].cumsum() > tolerance / 2).sum()), 1) for other in (1, 0))
    return a, b, float(sizes[a:].sum() + sizes[:a, b:].sum())


@kernel
def basis(places: Reals, along_x: int, along_y: int) -> Reals:
    """T_a(2x − 1) T_b(2y − 1) at places[place, 2], as [place, a · along_y + b]."""
    products, single = np.empty((len(places), along_x * along_y)), np.ones((2, max(along_x, along_y, 2)))
    for place in range(len(places)):
        for axis in range(2):
            single[axis, 1] = 2 * places[place, axis] - 1
            for k in range(2, single.shape[1]):
                single[axis, k] = 2 * single[axis, 1] * single[axis, k - 1] - single[axis, k - 2]
        for a in range(along_x):
            for b in range(along_y):
                products[place, a * along_y + b] = single[0, a] * single[1, b]
    return products


def values(coefficients: Complexes, places: Reals) -> Complexes:
    """The polynomials at places[place, 2], as [place, ...]. The coefficients must be contiguous."""
    along_x, along_y = coefficients.shape[:2]
    flat = basis(places, along_x, along_y).dot(coefficients.view(float).reshape(along_x * along_y, -1))
    return np.asarray(flat.view(complex).reshape(len(places), *coefficients.shape[2:]))
