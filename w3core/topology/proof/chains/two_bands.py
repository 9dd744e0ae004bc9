"""The mesh of `ChainProver` for a chiral chain of two bands, compiled, since a slider waits for it.

Each matrix M is then one complex number. The same halving that proves it nonzero also finds its least modulus.
"""

import math

import numpy as np

from w3core.evolution import su2
from w3core.support import Complexes, Reals, kernel

_NARROW = 1e-3  # A narrower gap needs finer time steps, or may be closed, and is left to the general mesh.
_MOST_INTERVALS = 4096
_PRECISION = 1e-5  # of a gap's width, as the manual promises


@kernel
def winding_and_least(
    table: Reals, cells: Reals, weights: Complexes, bend: float, error: float
) -> tuple[int, float, float]:
    """The winding of M, its least modulus, and the μ of that. The modulus is NaN if the proof does not succeed.

    `table` holds the time steps of F, and M is the product of its quaternion with `weights`.
    """
    length, best, where, turned = 1 / 32, 2.0, 0.0, 0.0
    starts = np.arange(32) * length
    left = _values(table, cells, weights, starts)
    right, fresh, middles = np.concatenate((left[1:], left[:1])), left, starts
    while len(starts):
        for node in range(len(fresh)):
            if abs(fresh[node]) < best:
                best, where = abs(fresh[node]), middles[node]
        if best < max(_NARROW, 2 * error) or len(starts) > _MOST_INTERVALS:
            return 0, math.nan, where
        # An interval passes if M, within bend · length²/8 of its chord, can come nowhere much nearer to 0 than `best`.
        needed = best * (1 - _PRECISION * math.sqrt(1 - best**2 / 4)) + bend * length**2 / 8
        count = 0
        for interval in range(len(starts)):
            a, b = left[interval], right[interval]
            along = min(max(-(a.conjugate() * (b - a)).real / (abs(b - a) ** 2 + 1e-300), 0.0), 1.0)
            if abs(a + along * (b - a)) > needed:
                turned += math.atan2((a.conjugate() * b).imag, (a.conjugate() * b).real)
            else:
                starts[count], left[count], right[count] = starts[interval], a, b
                count += 1
        length /= 2
        middles = starts[:count] + length
        fresh = _values(table, cells, weights, middles)
        starts = np.concatenate((starts[:count], middles))
        left, right = np.concatenate((left[:count], fresh)), np.concatenate((fresh, right[:count]))
    return round(turned / math.tau), best, where


@kernel
def _values(table: Reals, cells: Reals, weights: Complexes, mu: Reals) -> Complexes:
    points, values = np.zeros((len(mu), 2)), np.zeros(len(mu), np.complex128)
    for node in range(len(mu)):
        points[node, 0] = mu[node]
    quaternions = su2.evolve(table, cells, points)
    for node in range(len(mu)):
        for part in range(4):
            values[node] += weights[part] * quaternions[node, part]
    return values
