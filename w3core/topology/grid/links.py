"""Berry flux on a grid: the paper's link variables 𝒰, faces F̂ and cubes Ĉ.

Gaps are counted from 0 here, and gap g lies above band g. The *group* from gap a to gap b > a is the
bands a + 1 … b; its link variable is the determinant of their overlaps, which for one band is the
paper's. From b back to a counts with the opposite sign.
"""

import math

import numpy as np

from w3core.support import Complexes, Integers, Reals, kernel

# A cube's corner is 4·(step in t) + 2·(step in μ1) + (step in μ2). These are F_(p,α), then F_(p+δα,α).
# Two cubes go round their common face in the same order, so they agree even on a flux of exactly ½.
_CUBE_FACES = np.array([(0, 2, 3, 1), (0, 1, 5, 4), (0, 4, 6, 2), (4, 6, 7, 5), (2, 3, 7, 6), (1, 5, 7, 3)])
_DEGENERATE = 1e-9  # Two bands this close at all corners of a cube differ only by rounding.


@kernel
def overlaps(left: Complexes, first_left: int, right: Complexes, first_right: int, out: Complexes) -> None:
    """out[a, b] = ⟨column first_left + a of left | column first_right + b of right⟩"""
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            total = 0j
            for component in range(len(left)):
                total += left[component, first_left + a].conjugate() * right[component, first_right + b]
            out[a, b] = total


@kernel
def eliminate(matrix: Complexes) -> complex:
    """Turn the matrix [A | B] into [· | A⁻¹B] in place, by Gauss and Jordan's method, and return det A.

    A is square, and B may be empty. For a singular A it returns 0 at once.
    """
    size, width = matrix.shape
    determinant = 1 + 0j
    for k in range(size):
        pivot, largest = k, 0.0
        for row in range(k, size):
            if abs(matrix[row, k].real) + abs(matrix[row, k].imag) > largest:
                pivot, largest = row, abs(matrix[row, k].real) + abs(matrix[row, k].imag)
        if largest < 1e-150:
            return 0j
        if pivot != k:
            determinant = -determinant
            for col in range(k, width):
                matrix[k, col], matrix[pivot, col] = matrix[pivot, col], matrix[k, col]
        determinant *= matrix[k, k]
        inverse = 1 / matrix[k, k]
        for col in range(k + 1, width):
            matrix[k, col] *= inverse
        # Without a B, only the determinant is wanted, and the rows above the pivot can stay.
        for row in range(0 if width > size else k + 1, size):
            if row != k:
                for col in range(k + 1, width):
                    matrix[row, col] -= matrix[row, k] * matrix[k, col]
    return determinant


@kernel
def phase_of_det(matrix: Complexes) -> float:
    """Im log det M on the branch that is continuous on all M with M + M† > 0. Overwrites M."""
    phase = 0.0
    for k in range(len(matrix)):
        pivot = matrix[k, k]
        if pivot == 0:
            return 0.0
        # Each pivot of such a matrix has a positive real part, so its phase never reaches the branch cut.
        phase += math.atan2(pivot.imag, pivot.real)
        for row in range(k + 1, len(matrix)):
            factor = matrix[row, k] / pivot
            for col in range(np.uint64(k + 1), np.uint64(len(matrix))):  # Unsigned indices allow SIMD code.
                matrix[row, col] -= factor * matrix[k, col]
    return phase


@kernel
def face_flux(vectors: Complexes, corners: Integers, start: int, end: int) -> float:
    """F̂ = (1/2πi) log 𝒰(p1, p2) 𝒰(p2, p3) 𝒰(p3, p4) 𝒰(p4, p1), for the group from gap `start` to `end`.

    The four `corners` are indices into vectors[point, component, band].
    """
    if start == end:
        return 0.0
    first, rank = min(start, end) + 1, abs(end - start)
    link = np.empty((rank, rank), np.complex128)
    product = 1 + 0j
    for corner in range(4):
        overlaps(vectors[corners[corner]], first, vectors[corners[(corner + 1) % 4]], first, link)
        product *= eliminate(link)
    return math.atan2(product.imag, product.real) / (2 * math.pi) * (1 if end > start else -1)


@kernel
def face_fluxes(vectors: Complexes, corners: Integers, gaps: Integers) -> Reals:
    """F̂ of each face with corners[face, 4], for the group between the two gaps[face, 2]."""
    fluxes = np.empty(len(corners))
    for face in range(len(corners)):
        fluxes[face] = face_flux(vectors, corners[face], gaps[face, 0], gaps[face, 1])
    return fluxes


@kernel
def junction_terms(vectors: Complexes, ends: Integers, gaps: Integers) -> Reals:
    """For each edge on which three cuts meet, the term that makes the links of two groups add up to their union's.

    The edge joins the points ends[edge, 2], and gaps[edge, 3] meet on it. For the gaps a < b < c, the overlaps of
    the group a → c are [[P, Q], [R, S]], and the term is (1/2π) Im log det(1 − P⁻¹Q S⁻¹R). It changes sign when two
    of the gaps are exchanged.
    """
    terms = np.empty(len(ends))
    for edge in range(len(ends)):
        x, y, z = gaps[edge]
        a, c = min(x, y, z), max(x, y, z)
        b = x + y + z - a - c
        here, there = vectors[ends[edge, 0]], vectors[ends[edge, 1]]
        # `upper` is [P | Q] and `lower` is [S | R]. Elimination leaves P⁻¹Q and S⁻¹R in their right parts.
        upper, lower = np.empty((b - a, c - a), np.complex128), np.empty((c - b, c - a), np.complex128)
        overlaps(here, a + 1, there, a + 1, upper)
        overlaps(here, b + 1, there, b + 1, lower[:, : c - b])
        overlaps(here, b + 1, there, a + 1, lower[:, c - b :])
        eliminate(upper)
        eliminate(lower)
        matrix = np.empty((b - a, b - a), np.complex128)
        for row in range(b - a):
            for col in range(b - a):
                matrix[row, col] = 1.0 if row == col else 0.0
                for k in range(c - b):
                    matrix[row, col] -= upper[row, b - a + k] * lower[k, c - b + col]
        sign = 1 if (y - x) * (z - y) * (z - x) > 0 else -1
        terms[edge] = sign * phase_of_det(matrix) / (2 * math.pi)
    return terms


@kernel
def cube_charges(phases: Reals, vectors: Complexes, cuts: Integers) -> Integers:
    """Ĉp: the flux out of each cube of the group from its cut to each other gap, as [t, μ1, μ2, gap].

    `phases` and `vectors` are flat lists of the grid's points, one more along each axis than `cuts`.
    """
    slabs, size1, size2 = cuts.shape
    bands = phases.shape[1]
    charges = np.zeros((slabs, size1, size2, bands), np.int8)
    corners, face = np.empty(8, np.int64), np.empty(4, np.int64)
    for slab in range(slabs):
        for i in range(size1):
            for j in range(size2):
                for corner in range(8):
                    row = (slab + corner // 4) * (size1 + 1) + i + corner // 2 % 2
                    corners[corner] = row * (size2 + 1) + j + corner % 2
                for gap in range(bands):
                    if gap == cuts[slab, i, j] or not _may_touch(phases, vectors, corners, gap):
                        continue
                    flux = 0.0
                    for side in range(6):
                        for corner in range(4):
                            face[corner] = corners[_CUBE_FACES[side, corner]]
                        # The flux is split at a gap that the face itself picks, so that both its cubes agree.
                        own = _widest_gap(phases[face[0]])
                        through = face_flux(vectors, face, cuts[slab, i, j], own) + face_flux(vectors, face, own, gap)
                        flux += through if side >= 3 else -through
                    charges[slab, i, j, gap] = round(flux)
    return charges


@kernel
def _widest_gap(phases: Reals) -> int:
    widest, width = 0, -1.0
    for gap in range(len(phases)):
        if _separation(phases, gap) > width:
            widest, width = gap, _separation(phases, gap)
    return widest


@kernel
def _separation(phases: Reals, gap: int) -> float:
    """The distance between the phases on both sides of a gap, at one point. The last gap goes round the circle."""
    return float((phases[gap + 1] if gap + 1 < len(phases) else phases[0] + 2 * math.pi) - phases[gap])


@kernel
def _may_touch(phases: Reals, vectors: Complexes, corners: Integers, gap: int) -> bool:
    """Whether the gap can have a charge in the cube with these eight corners, so that its flux is worth computing.

    It cannot if a band beside the gap hardly turns in the cube, or if the two bands are degenerate throughout.
    """
    bands = phases.shape[1]
    for band in (gap, (gap + 1) % bands):
        steady = True
        for corner in range(1, 8):
            overlap = 0j
            for component in range(bands):
                overlap += vectors[corners[0], component, band].conjugate() * vectors[corners[corner], component, band]
            steady &= overlap.real**2 + overlap.imag**2 > 0.6  # Then no face has |F̂| near ½.
        if steady:
            return False
    widest = 0.0
    for corner in corners:
        widest = max(widest, _separation(phases[corner], gap))
    return widest > _DEGENERATE
