"""Any number of bands: the test that makes the flux of a group through a face exact.

K = Re(exp(iφ) U) − c is Hermitian, linear in U, and positive on just the group of bands. If one fixed
*frame* splits the space so that K is positive on its first part and negative on its second, at all
corners and by a margin, then it does so on the whole face. There both gaps beside the group are open,
and the group stays within 45° of the frame's first part.
"""

import math

import numpy as np

from w3core.support import Complexes, Flags, Integers, Reals, kernel
from w3core.topology.grid import eliminate, overlaps, phase_of_det


@kernel
def prove_faces(
    phases: Reals, vectors: Complexes, corners: Integers, gaps: Integers, margins: Reals
) -> tuple[Flags, Complexes]:
    """Which faces pass, and their frames. An edge (two corners) must pass in the frame of its start."""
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
    """The eigenvalues of K at each corner, and whether they all clear the margin. c may vary over the face."""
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
    """Whether the diagonal blocks of K in the frame are > margin and < −margin, by Cholesky's method."""
    bands = len(frame)
    for index in range(skip, len(corners)):
        for row in range(bands):
            for band in range(bands):
                overlap = 0j
                for k in range(bands):
                    overlap += frame[k, row].conjugate() * vectors[corners[index], k, band]
                work[0, row, band] = overlap
        for row in range(bands):
            start, sign = (0, 1.0) if row < rank else (rank, -1.0)
            for col in range(start, row + 1):
                real = imag = 0.0
                for band in range(bands):
                    product, level = work[0, row, band] * work[0, col, band].conjugate(), levels[index, band]
                    real, imag = real + product.real * level, imag + product.imag * level
                entry = complex(sign * real, sign * imag)
                for k in range(start, col):
                    entry -= work[1, row, k] * work[1, col, k].conjugate()
                if col < row:
                    work[1, row, col] = entry * work[1, col, col].real
                elif entry.real > margin:
                    work[1, row, row] = 1 / math.sqrt(entry.real - margin)
                else:
                    return False
    return True


@kernel
def _midway_frame(vectors: Complexes, corners: Integers, first: int, rank: int, frame: Complexes) -> None:
    """The frame halfway between the two corners at which the group differs most."""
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
    """The same where one band is the group, or all that is left: a reflection puts the bisector into `col`."""
    bands, least, p, q, link = len(frame), 2.0, corners[0], corners[0], 0j
    for a in range(len(corners)):
        for b in range(a):
            overlap = 0j
            for row in range(bands):
                overlap += vectors[corners[a], row, band].conjugate() * vectors[corners[b], row, band]
            likeness = overlap.real**2 + overlap.imag**2
            if likeness < least:
                least, p, q, link = likeness, corners[a], corners[b], overlap
    turn = link.conjugate() * (1 / math.sqrt(least)) if least > 1e-12 else 1 + 0j
    normal, length = np.empty(bands, np.complex128), math.sqrt(2 + 2 * (turn * link).real)
    for row in range(bands):
        normal[row] = (vectors[p, row, band] + turn * vectors[q, row, band]) * (1 / length)
    size = abs(normal[col])
    normal[col] += normal[col] * (1 / size) if size > 1e-100 else 1
    for row in range(bands):
        for other in range(bands):
            frame[row, other] = (row == other) - normal[row] * normal[other].conjugate() * (1 / (1 + size))


@kernel
def boundary_flux(vectors: Complexes, frames: Complexes, gaps: Integers, faces: Integers, ends: Integers) -> float:
    """The flux through proven faces, as a sum over the directed pieces `ends` of their boundaries.

    In its face's frame the group is the graph of a matrix Z with ‖Z‖ < 1. A piece from p to q gives
    (1/2π) Im log det(1 + Zp† Zq), whose branch is not in doubt.
    """
    bands = vectors.shape[1]
    graphs = np.empty((2, bands, bands), np.complex128)
    link = np.empty((bands, bands), np.complex128)
    total = 0.0
    for piece in range(len(ends)):
        face = faces[piece]
        first, rank = min(gaps[face, 0], gaps[face, 1]) + 1, abs(gaps[face, 1] - gaps[face, 0])
        p, q, sign = ends[piece, 0], ends[piece, 1], 1 if gaps[face, 1] > gaps[face, 0] else -1
        if rank == 1 or rank == bands - 1:  # the determinant is ⟨p|q⟩/⟨p|f⟩⟨f|q⟩, or its conjugate for the band left
            band, col = (first, 0) if rank == 1 else (first + rank if first + rank < bands else 0, rank)
            pq = qf = fp = 0j
            for row in range(bands):
                start, end, line = vectors[p, row, band], vectors[q, row, band], frames[face, row, col]
                pq, qf, fp = pq + start.conjugate() * end, qf + end.conjugate() * line, fp + line.conjugate() * start
            loop = pq * qf * fp
            total += math.atan(loop.imag / loop.real) * (sign if rank == 1 else -sign)
            continue
        for side in range(2):
            overlaps(vectors[ends[piece, side]], first, frames[face], 0, graphs[side, :rank])
            eliminate(graphs[side, :rank])  # leaves Z† in the columns from `rank` on
        for row in range(rank):
            for col in range(rank):
                link[row, col] = 1.0 if row == col else 0.0
                for k in range(rank, bands):
                    link[row, col] += graphs[0, row, k] * graphs[1, col, k].conjugate()
        total += phase_of_det(link[:rank, :rank]) * sign
    return total / (2 * math.pi)


def sides(corners: Integers) -> tuple[Integers, Integers]:
    """The four directed sides of each face [face, 4, ...]: their faces, and their ends [side, 2, ...]."""
    ends = corners.take([0, 1, 1, 2, 2, 3, 3, 0], axis=1)
    return np.arange(len(corners)).repeat(4), ends.reshape(-1, 2, *corners.shape[2:])


def prove_junctions(phases: Reals, vectors: Complexes, ends: Integers, triples: Integers, margins: Reals) -> Flags:
    """Whether both groups stay within 45° of their start along each edge, which fixes the junction's branch."""
    ordered = np.sort(triples, axis=1)
    lower, upper = (prove_faces(phases, vectors, ends, ordered[:, k : k + 2].copy(), margins)[0] for k in (0, 1))
    return lower & upper
