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
    levels = np.empty((corners.shape[1], bands))
    for face in range(len(corners)):
        first, rank = min(gaps[face, 0], gaps[face, 1]) + 1, abs(gaps[face, 1] - gaps[face, 0])
        if not _fill_levels(phases, corners[face], first, rank, margins[face], levels):
            continue
        for row in range(bands):
            for col in range(bands):
                frames[face, row, col] = vectors[corners[face, 0], row, (first + col) % bands]
        passed[face] = _splits(frames[face], rank, vectors, corners[face, 1:], levels[1:], margins[face])
        if not passed[face] and corners.shape[1] > 2:
            _midway_frame(vectors, corners[face], first, rank, frames[face])
            passed[face] = _splits(frames[face], rank, vectors, corners[face], levels, margins[face])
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
def _splits(frame: Complexes, rank: int, vectors: Complexes, corners: Integers, levels: Reals, margin: float) -> bool:
    """Whether the diagonal blocks of K in the frame are > margin and < −margin, by Cholesky's method."""
    bands = len(frame)
    turn, factor = np.empty((bands, bands), np.complex128), np.empty((bands, bands), np.complex128)
    for index in range(len(corners)):
        overlaps(frame, 0, vectors[corners[index]], 0, turn)
        for start, end, sign in ((0, rank, 1.0), (rank, bands, -1.0)):
            for row in range(start, end):
                for col in range(start, row + 1):
                    entry = 0j
                    for band in range(bands):
                        entry += turn[row, band] * turn[col, band].conjugate() * (sign * levels[index, band])
                    for k in range(start, col):
                        entry -= factor[row, k] * factor[col, k].conjugate()
                    if col < row:
                        factor[row, col] = entry * (1 / factor[col, col].real)
                    elif entry.real > margin:
                        factor[row, row] = math.sqrt(entry.real - margin)
                    else:
                        return False
    return True


@kernel
def _midway_frame(vectors: Complexes, corners: Integers, first: int, rank: int, frame: Complexes) -> None:
    """The frame halfway between the two corners at which the group differs most."""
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
        for end in range(2):
            overlaps(vectors[ends[piece, end]], first, frames[face], 0, graphs[end, :rank])
            eliminate(graphs[end, :rank])  # leaves Z† in the columns from `rank` on
        for row in range(rank):
            for col in range(rank):
                link[row, col] = 1.0 if row == col else 0.0
                for k in range(rank, bands):
                    link[row, col] += graphs[0, row, k] * graphs[1, col, k].conjugate()
        total += phase_of_det(link[:rank, :rank]) * (1 if gaps[face, 1] > gaps[face, 0] else -1)
    return total / (2 * math.pi)


def sides(corners: Integers) -> tuple[Integers, Integers]:
    """The four directed sides of each face [face, 4, ...]: their faces, and their ends [side, 2, ...]."""
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)
    return np.repeat(np.arange(len(corners)), 4), ends.reshape(-1, *ends.shape[2:])


def prove_junctions(phases: Reals, vectors: Complexes, ends: Integers, triples: Integers, margins: Reals) -> Flags:
    """Whether both groups stay within 45° of their start along each edge, which fixes the junction's branch."""
    ordered = np.sort(triples, axis=1)
    lower, upper = (prove_faces(phases, vectors, ends, ordered[:, k : k + 2].copy(), margins)[0] for k in (0, 1))
    return lower & upper
