"""The two steps that make a lattice's Berry flux exact. The walls and the one-gap mesh both take them.

Let a Hermitian matrix K(μ) have a group of states on one side of 0. A *frame* is a fixed basis, whose first vectors
stand for that group. If K is definite on both parts of the frame, with opposite signs, then K has no zero eigenvalue,
and the group stays within 45° of the frame's first part. There it is the graph of a matrix Z with ‖Z‖ < 1, and its
flux follows from Z at a few points. docs/certified.md has the argument, under "flux through walls".
"""

import math

import numpy as np

from w3core.support import Complexes, Integers, kernel
from w3core.topology.grid import eliminate, overlaps, phase_of_det

_LARGEST_FOR_LOOPS = 10  # For larger matrices, BLAS is faster than plain loops.


@kernel
def exceeds(matrix: Complexes, start: int, end: int, margin: float) -> bool:
    """Whether all eigenvalues of the Hermitian block [start:end, start:end] exceed `margin`, by Cholesky's method.

    Only the upper triangle is read, and it is overwritten.
    """
    for k in range(start, end):
        pivot = matrix[k, k].real - margin
        if not pivot > 0:
            return False
        for row in range(k + 1, end):
            factor = matrix[k, row].conjugate() * (1 / pivot)
            for col in range(np.uint64(row), np.uint64(end)):
                matrix[row, col] -= factor * matrix[k, col]
    return True


@kernel
def boundary_flux(vectors: Complexes, frames: Complexes, gaps: Integers, faces: Integers, ends: Integers) -> float:
    """The flux through faces that fit their frames, as a sum over the directed pieces of their boundaries.

    The piece from p = ends[piece, 0] to q = ends[piece, 1] belongs to faces[piece], whose group of bands lies between
    its two `gaps`. It adds (1/2π) Im log det(1 + Zp† Zq), whose branch is not in doubt.

    `gaps[face]` holds the cuts behind and in front of the face, and swapping them flips the sign. The gap g lies above
    the band g, from 0, and −1 is the gap below all bands. The other arrays are vectors[point, orbital, band] and
    frames[face, orbital, column], where a frame's first columns span its group.
    """
    bands = vectors.shape[1]
    graphs = np.empty((2, bands, bands), np.complex128)
    total = 0.0
    for piece in range(len(ends)):
        face, p, q = faces[piece], ends[piece, 0], ends[piece, 1]
        first, rank = min(gaps[face, 0], gaps[face, 1]) + 1, abs(gaps[face, 1] - gaps[face, 0])
        sign = 1 if gaps[face, 1] > gaps[face, 0] else -1
        # For one band f of the frame, the determinant is ⟨p|q⟩/(⟨p|f⟩⟨f|q⟩). For all bands but one, it is the conjugate
        # of that for the remaining band.
        if rank == 1 or rank == bands - 1:
            band, col = (first, 0) if rank == 1 else (first + rank if first + rank < bands else 0, rank)
            pq = qf = fp = 0j
            for row in range(bands):
                start, end, line = vectors[p, row, band], vectors[q, row, band], frames[face, row, col]
                pq, qf, fp = pq + start.conjugate() * end, qf + end.conjugate() * line, fp + line.conjugate() * start
            loop = pq * qf * fp
            total += math.atan(loop.imag / loop.real) * (sign if rank == 1 else -sign)
            continue
        # The two buffers take turns, so that a piece finds its start where the last one left its end.
        at_p, at_q = graphs[piece % 2, :rank], graphs[1 - piece % 2, :rank]
        if not (piece and faces[piece - 1] == face and ends[piece - 1, 1] == p):
            _fill_graph(vectors[p], first, frames[face], at_p)
        _fill_graph(vectors[q], first, frames[face], at_q)
        total += phase_of_det(_link(at_p, at_q)) * sign
    return total / (2 * math.pi)


@kernel
def _fill_graph(states: Complexes, first: int, frame: Complexes, graph: Complexes) -> None:
    """Write Z† of the group that starts at the column `first` of `states` into graph[:, rank:].

    `graph` is [rank, bands]. With the overlaps [A | B] of the group with the frame's two parts, Z† = A⁻¹B.
    """
    rank, bands = graph.shape
    if bands <= _LARGEST_FOR_LOOPS:
        overlaps(states, first, frame, 0, graph)
        eliminate(graph)
        return
    products = np.dot(np.conj(states[:, first : first + rank]).T, frame)
    solved = np.linalg.solve(products[:, :rank], products[:, rank:])
    for row in range(rank):
        for col in range(rank, bands):
            graph[row, col] = solved[row, col - rank]


@kernel
def _link(at_p: Complexes, at_q: Complexes) -> Complexes:
    """The matrix 1 + Zp† Zq from two graphs, or 1 + Zq Zp† if that is smaller, since it has the same determinant."""
    rank, bands = at_p.shape
    if bands <= _LARGEST_FOR_LOOPS:
        link = np.zeros((rank, rank), np.complex128)
        for row in range(rank):
            for col in range(rank):
                for k in range(rank, bands):
                    link[row, col] += at_p[row, k] * at_q[col, k].conjugate()
    else:
        left, right = at_p[:, rank:].copy(), np.conj(at_q[:, rank:]).T
        link = np.dot(left, right) if 2 * rank <= bands else np.dot(right, left)
    for row in range(len(link)):
        link[row, row] += 1
    return link
