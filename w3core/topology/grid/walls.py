"""The sum for Ŵ3, Eq. (4.4), with the branch of the logarithm chosen cube by cube.

Ŵ3 = Σ Ĉ M + Σ F̂ m does not depend on the branch cuts (Sec. 4.1). Put each cube's cut into a wide gap.
Then every M is 0, and m = ±1 for just the bands between the cuts of two neighbouring cubes. What
remains is the flux of those bands through the *walls* between cubes with different cuts. Degenerate
bands never get separated this way.

Arrays run over (t, μ1, μ2), a cyclic and thus right-handed order.
"""

from typing import NamedTuple

import numpy as np

from w3core.evolution import Spectrum, gap_edges, separations
from w3core.support import Complexes, Integers, Reals, kernel
from w3core.topology.grid import links


class Walls(NamedTuple):
    """The faces between cubes with different cuts, and the edges on which three cuts meet, called *junctions*.

    Points are indices into the flattened grid.
    """

    corners: Integers  # [wall, 4], anticlockwise round the normal
    gaps: Integers  # [wall, 2]: the cuts behind and in front
    normals: Integers  # [wall]: 0, 1 or 2 for t, μ1 or μ2
    ends: Integers  # [junction, 2]: the edges on which three cuts meet
    triples: Integers  # [junction, 3]: those cuts


def cuts_at_base(phases: Reals) -> Integers:
    """The cut of each cube as the paper chooses it: the widest gap of phases[t, μ1, μ2, band] at its base point p."""
    return np.asarray(np.argmax(separations(phases[:-1, :-1, :-1]), axis=-1))


def cuts_across(phases: Reals) -> tuple[Integers, Reals]:
    """For each cube, the gap with the longest arc that is free at all eight corners, and that length."""
    below, above = gap_edges(phases)
    for axis in range(3):
        head, tail = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
        below, above = np.maximum(below[head], below[tail]), np.minimum(above[head], above[tail])
    free = above - below
    return free.argmax(axis=-1), free.max(axis=-1)


def find_walls(cuts: Integers, floor: Integers, bands: int, seam: tuple[int, int] = (0, 0)) -> Walls:
    """The walls of a block of cubes, whose lowest layer stands on cubes with the cuts `floor`.

    `seam` is what a gap's number gains when it is carried from μ = 1 to μ = 0, along each axis.
    """
    return Walls(*_find(np.concatenate([floor[None], cuts]), bands, *seam, False))


def find_lid(cuts: Integers, floor: Integers, bands: int, seam: tuple[int, int] = (0, 0)) -> Walls:
    """The walls between a layer of cubes with cuts[μ1, μ2] and the layer `floor` below it, on the slice they share.

    `seam` is as in `find_walls`.
    """
    return Walls(*_find(np.stack([floor, cuts]), bands, *seam, True))


def wall_sum(walls: Walls, vectors: Complexes) -> float:
    """What these walls add to Ŵ3: their fluxes and their junctions' terms. `vectors` are the grid's eigenvectors."""
    flat = vectors.reshape(-1, *vectors.shape[-2:])
    total = float(links.face_fluxes(flat, walls.corners, walls.gaps).sum())
    return total + float(links.junction_terms(flat, walls.ends, walls.triples).sum())


def closed_slice(spectrum: Spectrum, size1: int, size2: int) -> Spectrum:
    """A periodic slice as [μ1, μ2], with its first row and column repeated at μ = 1."""
    index = (np.arange(size1 + 1) % size1)[:, None] * size2 + np.arange(size2 + 1) % size2
    return Spectrum(spectrum.phases.take(index, axis=0), spectrum.vectors.take(index, axis=0))


def stacked(slices: list[Spectrum]) -> Spectrum:
    """Join slices into one spectrum, whose first axis counts them."""
    return Spectrum(np.stack([s.phases for s in slices]), np.stack([s.vectors for s in slices]))


@kernel
def _find(
    cuts: Integers, bands: int, seam1: int, seam2: int, lid: bool
) -> tuple[Integers, Integers, Integers, Integers, Integers]:
    """The arrays of `Walls` for cuts[layer, μ1, μ2], whose layer 0 lies below the block.

    With `lid`, only the walls and junctions that lie within a slice are listed.
    """
    slabs, size1, size2 = len(cuts) - 1, cuts.shape[1], cuts.shape[2]
    strides = np.array([(size1 + 1) * (size2 + 1), size2 + 1, 1])
    # The cuts are laid out like the points, so that the cube before p along an axis is at p − stride.
    padded = np.empty((slabs + 1) * strides[0], np.int64)
    for slab in range(slabs + 1):
        for i in range(-1, size1):
            for j in range(-1, size2):
                cut = cuts[slab, i, j]
                if i < 0 or j < 0:
                    cut = (cut + (seam1 if i < 0 else 0) + (seam2 if j < 0 else 0)) % bands
                padded[slab * strides[0] + (i + 1) * strides[1] + j + 1] = cut
    offset = strides[0] + strides[1] + 1
    walls, junctions = np.empty((0, 7), np.int64), np.empty((0, 5), np.int64)
    # The first pass only counts, so that the second can write into arrays of the right size.
    for writing in (False, True):
        wall = junction = 0
        for slab in range(slabs):
            for i in range(size1):
                for j in range(size2):
                    p = slab * strides[0] + i * strides[1] + j
                    own = padded[p + offset]
                    for axis in range(3):
                        along, b, c = strides[axis], strides[(axis + 1) % 3], strides[(axis + 2) % 3]
                        behind = padded[p + offset - along]
                        if behind != own and not (lid and axis > 0):
                            if writing:
                                _write(walls[wall], (p, p + b, p + b + c, p + c, behind, own, axis))
                            wall += 1
                        # Four cubes surround the edge from p along this axis. They are taken as two triples that share
                        # `own` and the cube diagonally across. A triple of different cuts is a junction.
                        across = padded[p + offset - b - c]
                        if across == own or (lid and axis == 0):
                            continue
                        for x, y in ((padded[p + offset - b], across), (across, padded[p + offset - c])):
                            if own != x and x != y and y != own:
                                if writing:
                                    _write(junctions[junction], (p, p + along, own, x, y))
                                junction += 1
        if not writing:
            walls, junctions = np.empty((wall, 7), np.int64), np.empty((junction, 5), np.int64)
    return (
        walls[:, :4].copy(),
        walls[:, 4:6].copy(),
        walls[:, 6].copy(),
        junctions[:, :2].copy(),
        junctions[:, 2:].copy(),
    )


@kernel
def _write(row: Integers, values: tuple[int, ...]) -> None:
    for index in range(len(values)):
        row[index] = values[index]
