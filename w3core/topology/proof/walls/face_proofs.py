"""Any number of bands: the test that makes the flux of a group through a face exact.

K = Re(exp(iφ) U) − c is Hermitian, linear in U, and positive on just the group of bands. If it fits one frame at all
corners and by a margin, in the sense of `charts`, then it does so on the whole face.
"""

import math

import numpy as np

from w3core.support import Complexes, Flags, Integers, Reals, kernel
from w3core.topology.grid import overlaps
from w3core.topology.proof.charts import exceeds


@kernel
def prove_faces(
    phases: Reals, vectors: Complexes, corners: Integers, gaps: Integers, margins: Reals
) -> tuple[Flags, Complexes]:
    """Test whether K fits one frame on each face. Returns which faces pass, and their frames [face, n, n].

    corners[face, 4] are rows of `phases` and `vectors`, the group lies between the two gaps[face, 2], and
    margins[face] bounds the distance of U from its interpolant. The frame of the first corner is tried, and then one
    midway. An edge has two corners, and must pass in the frame of its start.
    """
    bands = phases.shape[1]
    passed = np.zeros(len(corners), np.bool_)
    frames = np.empty((len(corners), bands, bands), np.complex128)
    count = corners.shape[1]
    levels, points, frame = np.empty((count, bands)), np.empty(count, np.int64), np.empty((bands, bands), np.complex128)
    work = np.empty((2, bands, bands), np.complex128)
    for face in range(len(corners)):
        first, rank = min(gaps[face, 0], gaps[face, 1]) + 1, abs(gaps[face, 1] - gaps[face, 0])
        for corner in range(count):
            points[corner] = corners[face, corner]
        if not _fill_levels(phases, points, first, rank, margins[face], levels):
            continue
        for col in range(bands):
            # The first corner's eigenvectors are rotated in order, so that the group comes first.
            band = first + col - bands * (first + col >= bands)
            for row in range(bands):
                frame[row, col] = vectors[points[0], row, band]
        passed[face] = _splits(frame, rank, vectors, points, 1, levels, margins[face], work)
        if not passed[face] and count > 2:
            _midway_frame(vectors, points, first, rank, frame)
            passed[face] = _splits(frame, rank, vectors, points, 0, levels, margins[face], work)
        for row in range(bands):
            for col in range(bands):
                frames[face, row, col] = frame[row, col]
    return passed, frames


@kernel
def _fill_levels(phases: Reals, corners: Integers, first: int, rank: int, margin: float, levels: Reals) -> bool:
    """Write the eigenvalues of K into levels[corner, band], and return whether they all clear the margin.

    The group is the `rank` bands from `first` on. φ is the middle of the group's arc, averaged over the corners. At
    each corner, c lies halfway between the group's lowest cosine and the others' highest.
    """
    bands, last = phases.shape[1], first + rank - 1
    centre = 0.0
    for corner in corners:
        beyond = phases[corner, last + 1] if last + 1 < bands else phases[corner, 0] + 2 * math.pi
        centre += (phases[corner, first - 1] + phases[corner, first] + phases[corner, last] + beyond) / 4
    centre /= len(corners)
    for index in range(len(corners)):
        inside, outside = 1.0, -1.0
        for band in range(bands):
            level = levels[index, band] = math.cos(phases[corners[index], band] - centre)
            if first <= band <= last:
                inside = min(inside, level)
            else:
                outside = max(outside, level)
        if inside - outside <= 2 * margin:
            return False
        for band in range(bands):
            levels[index, band] -= (inside + outside) / 2
    return True


@kernel
def _splits(
    frame: Complexes,
    rank: int,
    vectors: Complexes,
    corners: Integers,
    skip: int,
    levels: Reals,
    margin: float,
    work: Complexes,
) -> bool:
    """Whether K exceeds `margin` on the frame's first `rank` vectors, and is below −margin on the others.

    This is tested at all corners but the first `skip`. `levels` are the eigenvalues of K there, and `work` is
    scratch space.
    """
    bands = len(frame)
    # work[0] gets the overlaps O of the frame with the eigenvectors, and work[1] the diagonal blocks of O diag(levels)
    # O†, the second with its sign reversed.
    for index in range(skip, len(corners)):
        for row in range(bands):
            for band in range(bands):
                overlap = 0j
                for k in range(bands):
                    overlap += frame[k, row].conjugate() * vectors[corners[index], k, band]
                work[0, row, band] = overlap
        for row in range(bands):
            end, sign = (rank, 1.0) if row < rank else (bands, -1.0)
            for col in range(row, end):
                real = imag = 0.0
                for band in range(bands):
                    product, level = work[0, row, band] * work[0, col, band].conjugate(), levels[index, band]
                    real, imag = real + product.real * level, imag + product.imag * level
                work[1, row, col] = complex(sign * real, sign * imag)
        if not (exceeds(work[1], 0, rank, margin) and exceeds(work[1], rank, bands, margin)):
            return False
    return True


@kernel
def _midway_frame(vectors: Complexes, corners: Integers, first: int, rank: int, frame: Complexes) -> None:
    """Write into `frame` the basis halfway between the two corners at which the group of bands differs most."""
    if rank == 1 or rank == len(frame) - 1:
        _midway_line(vectors, corners, first if rank == 1 else (first + rank) % len(frame), rank * (rank > 1), frame)
        return
    link = np.empty((rank, rank), np.complex128)
    least, pair = math.inf, (0, 0)
    for a in range(len(corners)):
        for b in range(a):
            overlaps(vectors[corners[a]], first, vectors[corners[b]], first, link)
            likeness = 0.0
            for entry in link.ravel():
                likeness += entry.real**2 + entry.imag**2
            if likeness < least:
                least, pair = likeness, (corners[a], corners[b])
    # The lowest eigenvectors of −(P₁ + P₂) span the subspace halfway between the two projectors.
    projectors = np.zeros_like(frame)
    for corner in pair:
        for row in range(len(frame)):
            for col in range(len(frame)):
                for band in range(first, first + rank):
                    projectors[row, col] -= vectors[corner, row, band] * vectors[corner, col, band].conjugate()
    basis = np.linalg.eigh(projectors)[1]
    for row in range(len(frame)):
        for col in range(len(frame)):
            frame[row, col] = basis[row, col]


@kernel
def _midway_line(vectors: Complexes, corners: Integers, band: int, col: int, frame: Complexes) -> None:
    """Do the work of `_midway_frame` where one `band` is the group, or all that lies outside it.

    The frame is a Householder reflection, whose column `col` bisects that band's two most different states.
    """
    bands, least, p, q, link = len(frame), 2.0, corners[0], corners[0], 0j
    for a in range(len(corners)):
        for b in range(a):
            overlap = 0j
            for row in range(bands):
                overlap += vectors[corners[a], row, band].conjugate() * vectors[corners[b], row, band]
            likeness = overlap.real**2 + overlap.imag**2
            if likeness < least:
                least, p, q, link = likeness, corners[a], corners[b], overlap
    # This phase makes the overlap of the two states positive, so that their sum bisects them.
    turn = link.conjugate() * (1 / math.sqrt(least)) if least > 1e-12 else 1 + 0j
    normal, length = np.empty(bands, np.complex128), math.sqrt(2 + 2 * (turn * link).real)
    for row in range(bands):
        normal[row] = (vectors[p, row, band] + turn * vectors[q, row, band]) * (1 / length)
    size = abs(normal[col])
    normal[col] += normal[col] * (1 / size) if size > 1e-100 else 1
    for row in range(bands):
        for other in range(bands):
            frame[row, other] = (row == other) - normal[row] * normal[other].conjugate() * (1 / (1 + size))


def prove_junctions(phases: Reals, vectors: Complexes, ends: Integers, triples: Integers, margins: Reals) -> Flags:
    """Whether both groups stay within 45° of their start along each edge, which fixes the junction's branch."""
    ordered = np.sort(triples, axis=1)
    lower, upper = (prove_faces(phases, vectors, ends, ordered[:, k : k + 2].copy(), margins)[0] for k in (0, 1))
    return lower & upper
