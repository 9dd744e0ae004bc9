"""What the fixed grids of `invariants` and `winding` share: limits, blocks of slices, cubes."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from w3core.errors import LimitError
from w3core.evolution import Spectrum
from w3core.support import Integers, Reals
from w3core.topology.grid import links
from w3core.topology.grid.run import Cube
from w3core.topology.grid.walls import stacked

MAX_POINTS = 512**3  # This limits the time.
MAX_SLICE_BYTES = 2**27  # For the eigenvectors of one slice. About a dozen arrays of this size are alive at once.
_BLOCK_BYTES = 2**22  # Slices are handled in blocks of this size. It is a heuristic, which trades memory against calls.


def check_size(shape: Sequence[int], bands: int) -> None:
    """Raise `LimitError` if a grid with these three sizes is beyond the limit of memory or time."""
    name = " × ".join(f"{size:.6g}" for size in shape)
    needed = 16 * shape[0] * shape[1] * bands**2
    if needed > MAX_SLICE_BYTES:
        largest = math.isqrt(MAX_SLICE_BYTES // (16 * bands**2))
        raise LimitError(
            f"a {name} grid with {bands} bands is too big for memory; "
            f"the limit is N = {min(largest, round(MAX_POINTS ** (1 / 3)))}"
        )
    if math.prod(shape) > MAX_POINTS:
        raise LimitError(f"a {name} grid is too big; the limit of time and memory is 512³ points")


def runs_of(slices: Iterator[Spectrum]) -> Iterator[tuple[int, Spectrum]]:
    """Stack consecutive slices into blocks [slice, μ1, μ2, ...], and yield each after the index of its first slice.

    Each block starts with the last slice of the one before, so that every cube lies within one block.
    """
    last, first = next(slices), 0
    count = max(1, _BLOCK_BYTES // last.vectors.nbytes)
    while more := list(itertools.islice(slices, count)):
        yield first, stacked([last, *more])
        last, first = more[-1], first + len(more)


def charges_of(block: Spectrum, cuts: Integers) -> Integers:
    """Ĉp of each cube of a block as [t, μ1, μ2, gap], given the cut of each cube."""
    bands = block.phases.shape[-1]
    return links.cube_charges(block.phases.reshape(-1, bands), block.vectors.reshape(-1, bands, bands), cuts)


def cubes_of(charges: Integers, first: int, axes: Sequence[Reals]) -> list[Cube]:
    """List the cubes with a charge, from charges[t, μ1, μ2, gap] of the block that starts at the slice `first`.

    `axes` hold μ1, μ2 and μ3 of the whole grid's points, with both ends included.
    """
    mu1, mu2, mu3 = (((axis[1:] + axis[:-1]) / 2).tolist() for axis in axes)
    where = np.unravel_index(np.flatnonzero(charges), charges.shape)
    return [
        Cube((mu1[i], mu2[j], mu3[first + slab]), gap + 1, int(charges[slab, i, j, gap]))
        for slab, i, j, gap in zip(*(index.tolist() for index in where), strict=True)
    ]


def largest_step(phases: Reals) -> float:
    """The paper's max δφ: the largest change of phases[t, μ1, μ2, band] between neighbouring points, at most π."""
    return min(math.pi, max(float(np.abs(np.diff(phases, axis=axis)).max()) for axis in range(3)))
