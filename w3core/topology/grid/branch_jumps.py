"""The paper's integers m on the standard branch of the logarithm. They are for show: Ŵ3 takes another branch."""

import math

import numpy as np

from w3core.evolution import Spectrum, wrapped
from w3core.support import Complexes, Integers, Reals, kernel
from w3core.topology.grid.links import overlaps


def branch_jumps(block: Spectrum, first: int) -> Integers:
    """Rows (i1, i2, i3, axis, band, m) for the edges of a block with m ≠ 0, where |φ_p − φ_(p−δ) + 2πm| < π.

    The edge ends at the point p = (i1, i2, i3). `first` is the index of the block's first slice. All count from 0.
    """
    phi = wrapped(-block.phases - 1e-12)  # An eigenvalue −1 has φ = π, whatever the rounding.
    m = _all_jumps(phi, block.vectors)
    slab, i, j, axis, band = where = np.unravel_index(np.flatnonzero(m), m.shape)
    return np.stack([i + (axis == 0), j + (axis == 1), first + slab + (axis == 2), axis, band, m[where]], axis=1)


@kernel
def _all_jumps(phi: Reals, vectors: Complexes) -> Integers:
    """The integers m as [t, μ1, μ2, axis, band], for the three edges that start at each point of a block."""
    slabs, size1, size2, bands = phi.shape[0] - 1, phi.shape[1] - 1, phi.shape[2] - 1, phi.shape[3]
    m = np.zeros((slabs, size1, size2, 3, bands), np.int8)
    overlap, unlike = np.empty((bands, bands), np.complex128), np.empty((bands, bands))
    for slab in range(slabs):
        for i in range(size1):
            for j in range(size2):
                for axis in range(3):
                    end = (slab + (axis == 2), i + (axis == 0), j + (axis == 1))
                    overlaps(vectors[slab, i, j], 0, vectors[end], 0, overlap)
                    _match(phi[slab, i, j], phi[end], overlap, unlike, m[slab, i, j, axis])
    return m


@kernel
def _match(start: Reals, end: Reals, overlap: Complexes, unlike: Reals, m: Integers) -> None:
    """Pair the bands at the two ends of an edge, and write each pair's integer into `m`, by the band at the end.

    As in the paper, they are paired by overlap and distance, so that bands may cross. `unlike` is scratch space.
    """
    for a in range(len(start)):
        for b in range(len(end)):
            move = abs(end[b] - start[a]) / math.pi
            unlike[a, b] = 2 * min(move, 2 - move) ** 2 - overlap[a, b].real ** 2 - overlap[a, b].imag ** 2
    # Take the most alike pair that is left, and strike out its row and its column.
    for _ in range(len(start)):
        a, b = divmod(int(unlike.argmin()), len(start))
        m[b] = -round((end[b] - start[a]) / (2 * math.pi))
        for other in range(len(start)):
            unlike[a, other] = unlike[other, b] = math.inf
