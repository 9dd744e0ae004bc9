"""U(T) at many places, each with exponents and points μ of its own.

exponents[place] is as in `Steps`. The points up to ends[0] belong to the first place, and so on. The kernels of `su2`
and `sun` work on 32 points at once, so a place with only a few takes them one by one.
"""

import numpy as np

from w3core.evolution import su2, sun
from w3core.support import Complexes, Integers, Reals, kernel

_FEW = 8  # Up to so many points, one by one is faster.


@kernel
def quaternions(cells: Reals, terms: Integers, exponents: Complexes, ends: Integers, points: Reals) -> Reals:
    """U(T) of two bands, as [point, 4]."""
    u, waves, start = su2.identities(len(points)), su2.plane_waves(cells, points), 0
    for place, end in enumerate(ends):
        table = su2.pauli_table(cells, terms, exponents[place])
        if end - start > _FEW:
            su2.advance(table, waves[start:end], u[start:end])
        else:
            for point in range(start, end):
                su2.advance_one(table, waves[point], u[point])
        start = end
    return u


@kernel
def matrices(
    cells: Reals,
    terms: Integers,
    exponents: Complexes,
    angles: Reals,
    accuracy: float,
    ends: Integers,
    points: Reals,
    bands: int,
) -> Complexes:
    """U(T) of more bands, as [point, n, n]. `angles` and `accuracy` are those of `Steps`."""
    u, waves, start = np.zeros((len(points), bands, bands), np.complex128), su2.plane_waves(cells, points), 0
    for point in range(len(u)):
        for band in range(bands):
            u[point, band, band] = 1.0
    for place, end in enumerate(ends):
        if end - start > _FEW:
            sun.advance(terms, exponents[place], angles, accuracy, waves[start:end], u[start:end])
        else:
            for point in range(start, end):
                sun.advance_one(terms, exponents[place], angles, accuracy, waves[point], u[point])
        start = end
    return u
