"""The test of a batch of square cells: whether K fits one frame all over each. `charts` says what that means."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from w3core.support import Complexes, Flags, Integers, Reals, kernel, product_work
from w3core.topology.proof.charts import exceeds
from w3core.topology.proof.one_gap.vertices import Vertices

# The corners on a cell's lower, upper, left and right side. They are numbered anticlockwise from the lower left.
_CORNERS_ON_LINES = ((0, 1), (2, 3), (0, 3), (1, 2))
_LARGEST_FOR_LOOPS = 32  # For larger matrices, LAPACK is faster than compiled loops.
# Between two points, a parabola is off the straight line by an eighth of its second difference. Allowing a half, with
# either sign, covers both axes together, and as much again for what is not a parabola.
_SHARE_OF_BEND = 0.5


class Split(NamedTuple):
    """A division of the states of K into the lowest `rank` and the rest, at an energy `level` between them.

    If the level is NaN, it follows the middle of the gap at each point.
    """

    rank: int
    level: float = math.nan

    def edges(self, values: Reals) -> tuple[Reals, Reals]:
        """From values[..., state], the eigenvalues just below and just above the gap. A missing one is ∓1e300."""
        far = np.full(values.shape[:-1], 1e300)
        below = values[..., self.rank - 1] if self.rank else -far
        return below, values[..., self.rank] if self.rank < values.shape[-1] else far

    def levels(self, values: Reals) -> Reals:
        """The dividing level at each point, from the eigenvalues values[..., state]."""
        below, above = self.edges(values)
        return (below + above) / 2 if math.isnan(self.level) else np.full(below.shape, self.level)


def work_of_test(size: int, with_bends: bool) -> float:
    """An estimate of the work to test one cell for a K of this size. Testing the second differences doubles it."""
    return (2.0 if with_bends else 1.0) * (4 * product_work(size) + 60 * size**2 + 1000)


def fit_their_frames(
    vertices: Vertices, split: Split, frames: Integers, corners: Integers, lines: Integers | None, margin: float
) -> Flags:
    """For each cell, whether K − level is below −margin on its frame's first part and above margin on the second.

    All points are rows of `vertices`: frames[cell], corners[cell, 4] and lines[cell, 4, 3]. With `lines`, each corner
    must still pass when the second differences along both axes are added to K or taken from it.
    """
    basis = vertices.vectors[frames]
    # Without a proof there is no margin to keep, and single precision halves the time.
    basis = basis if lines is None else basis.astype(np.complex64)
    adjoint, diagonal = basis.conj().swapaxes(1, 2), np.arange(basis.shape[1])
    signs = np.where(diagonal < split.rank, -1.0, 1.0)
    alive = np.arange(len(frames))  # the cells that have passed so far
    at_corners: list[Complexes] = []
    for corner in corners.T:
        # The frame diagonalises K at its own point, so only the change of the blocks has to be transformed.
        change = vertices.blocks[corner[alive]] - vertices.blocks[frames[alive]]
        matrices, levels = _in_frames(change, basis, adjoint, split.rank), split.levels(vertices.values[corner[alive]])
        matrices[:, diagonal, diagonal] += signs * (vertices.values[frames[alive]] - levels[:, None]) - margin
        if lines is not None:
            at_corners.append(matrices)
        passed = _are_positive(matrices, split.rank)
        if not passed.all():
            alive, basis, adjoint, *at_corners = (kept[passed] for kept in (alive, basis, adjoint, *at_corners))
    fits = np.zeros(len(frames), bool)
    fits[alive] = True
    if lines is None:
        return fits
    for line in range(4):
        if not fits.any():
            break
        first, middle, last = (vertices.blocks[points] for points in lines[alive, line].T)
        bend = _SHARE_OF_BEND * _in_frames(first - 2 * middle + last, basis, adjoint, split.rank)
        for matrices in (at_corners[corner] for corner in _CORNERS_ON_LINES[line]):
            fits[alive] &= _are_positive(matrices + bend, split.rank) & _are_positive(matrices - bend, split.rank)
    return fits


def _in_frames(blocks: Complexes, basis: Complexes, adjoint: Complexes, rank: int) -> Complexes:
    """The two diagonal parts of F† (⊕ blocks) F for each frame F = `basis`, the first of size `rank` and negated."""
    parts = np.zeros_like(basis)
    if blocks.any():
        product = blocks.astype(basis.dtype) @ basis.reshape(*blocks.shape[:3], basis.shape[2])
        product = product.reshape(basis.shape)
        parts[:, :rank, :rank] = -(adjoint[:, :rank] @ product[:, :, :rank])
        parts[:, rank:, rank:] = adjoint[:, rank:] @ product[:, :, rank:]
    return parts


def _are_positive(matrices: Complexes, rank: int) -> Flags:
    """Whether both diagonal parts of each matrix are positive definite."""
    if matrices.shape[1] <= _LARGEST_FOR_LOOPS:
        return _are_positive_by_loops(matrices.astype(complex), rank)
    (cholesky,), parts = get_lapack_funcs(["potrf"], [matrices]), (slice(rank), slice(rank, None))
    return np.array([all(not cholesky(one[part, part].T, clean=False)[1] for part in parts) for one in matrices], bool)


@kernel
def _are_positive_by_loops(matrices: Complexes, rank: int) -> Flags:
    passed = np.empty(len(matrices), np.bool_)
    for cell in range(len(matrices)):
        passed[cell] = exceeds(matrices[cell], 0, rank, 0.0) and exceeds(matrices[cell], rank, matrices.shape[1], 0.0)
    return passed
