"""The spectra of many small unitary matrices at once: Jacobi's method, with the k-points as the inner loop."""

import math

import numpy as np

from w3core.support import Complexes, Flags, Integers, Reals, kernel

# Larger matrices go to LAPACK. The limit is a heuristic for speed.
MAX_BANDS = 16
# So many k-points, the lanes, are worked on at once, so that the inner loops become SIMD code.
_LANES = 32
_IMAG = np.uint64(_LANES)  # An entry holds the real parts of all lanes, then their imaginary parts.
# An eigenphase this near the pole of the Cayley transform costs digits. This heuristic trades them against retries.
_TOO_CLOSE = 1e-2


@kernel
def special_spectra(u: Complexes, with_vectors: bool) -> tuple[Reals, Complexes]:
    """The eigenphases that sum to zero, and the eigenvectors, of matrices u[point, n, n] with det U = 1.

    They are ordered as in `Spectrum`, and come from the Cayley transform of U, which is Hermitian. Without
    `with_vectors`, the array of vectors is empty.
    """
    count, bands = u.shape[:2]
    phases = np.full((count, bands), np.nan)
    vectors = np.empty((count if with_vectors else 0, bands, bands), np.complex128)
    matrix, basis = np.zeros(bands * bands * 2 * _LANES), np.zeros(bands * bands * 2 * _LANES)
    factors, done = np.zeros(4 * _LANES), np.zeros(count, np.bool_)
    points = np.arange(count)
    # A point with an eigenphase near the transform's pole is tried again. The poles are irrational multiples of 2π
    # apart, so none repeats. Both loops end long before their limits, which only stop them on input such as NaN.
    for attempt in range(1, 40):
        pole = attempt * 2.618033988749895
        for first in range(0, len(points), _LANES):
            lanes = points[first : first + _LANES]
            _load(u, lanes, pole, matrix)
            _invert(matrix, bands, factors)
            _to_tangents(matrix, basis, bands)
            for _ in range(30):
                if _is_diagonal(matrix, bands, factors):
                    break
                _sweep(matrix, basis, bands, bands if with_vectors else 0, factors)
            _store(matrix, basis, lanes, pole, phases, vectors, done)
        points = np.flatnonzero(~done)
        if not len(points):
            break
    return phases, vectors


@kernel
def _at(row: int, col: int, bands: int) -> np.uint64:
    """The offset of the entry (row, col) in a flat matrix of lanes."""
    return np.uint64((row * bands + col) * 2 * _LANES)


@kernel
def _load(u: Complexes, lanes: Integers, pole: float, matrix: Reals) -> None:
    """Fill `matrix` with 1 + V for the points in `lanes`. V = −exp(i·pole) U takes the eigenphase `pole` to −1."""
    bands, turn = u.shape[1], -complex(math.cos(pole), math.sin(pole))
    for lane in range(_LANES):
        point = lanes[min(lane, len(lanes) - 1)]
        for row in range(bands):
            for col in range(bands):
                value, at = u[point, row, col] * turn, (row * bands + col) * 2 * _LANES + lane
                matrix[at], matrix[at + _LANES] = value.real + (row == col), value.imag


@kernel
def _invert(a: Reals, bands: int, factor: Reals) -> None:
    """Invert each lane's matrix in place, by Gauss–Jordan elimination. `factor` is work space.

    The Hermitian part of 1 + V is positive, so it needs no pivoting.
    """
    for k in range(bands):
        pivot = _at(k, k, bands)
        for lane in range(_IMAG):
            x, y = a[pivot + lane], a[pivot + _IMAG + lane]
            scale = 1 / (x * x + y * y + 1e-30)
            factor[lane], factor[_IMAG + lane] = x * scale, -y * scale
            a[pivot + lane], a[pivot + _IMAG + lane] = 1.0, 0.0
        for col in range(bands):
            at = _at(k, col, bands)
            for lane in range(_IMAG):
                x, y, c, s = a[at + lane], a[at + _IMAG + lane], factor[lane], factor[_IMAG + lane]
                a[at + lane], a[at + _IMAG + lane] = x * c - y * s, x * s + y * c
        for row in range(bands):
            if row == k:
                continue
            at = _at(row, k, bands)
            for lane in range(_IMAG + _IMAG):
                factor[lane], a[at + lane] = a[at + lane], 0.0
            for col in range(bands):
                at, source = _at(row, col, bands), _at(k, col, bands)
                for lane in range(_IMAG):
                    x, y, c, s = a[source + lane], a[source + _IMAG + lane], factor[lane], factor[_IMAG + lane]
                    a[at + lane] -= x * c - y * s
                    a[at + _IMAG + lane] -= x * s + y * c


@kernel
def _to_tangents(a: Reals, basis: Reals, bands: int) -> None:
    """Replace R = 1/(1 + V) by the upper triangle of the Cayley transform i(R† − R), and set `basis` to 1.

    An eigenvalue exp(−iα) of V becomes tan(α/2).
    """
    for entry in range(len(basis)):
        basis[entry] = 0.0
    for row in range(bands):
        at = _at(row, row, bands)
        for lane in range(_IMAG):
            a[at + lane], basis[at + lane] = 2 * a[at + _IMAG + lane], 1.0
        for col in range(row + 1, bands):
            at, mirror = _at(row, col, bands), _at(col, row, bands)
            for lane in range(_IMAG):
                real = a[mirror + _IMAG + lane] + a[at + _IMAG + lane]
                a[at + lane], a[at + _IMAG + lane] = real, a[mirror + lane] - a[at + lane]


@kernel
def _is_diagonal(a: Reals, bands: int, squares: Reals) -> bool:
    """Whether the off-diagonal part has a norm below 10⁻¹² in every lane. `squares` is work space."""
    for lane in range(_IMAG):
        squares[lane] = 0.0
    for row in range(bands):
        for col in range(row + 1, bands):
            at = _at(row, col, bands)
            for lane in range(_IMAG):
                squares[lane] += a[at + lane] ** 2 + a[at + _IMAG + lane] ** 2
    rough = 0
    for lane in range(_IMAG):
        rough += squares[lane] > 1e-24
    return rough == 0


@kernel
def _sweep(a: Reals, basis: Reals, bands: int, basis_rows: int, turn: Reals) -> None:
    """Do one sweep of Jacobi's method: rotate each off-diagonal entry of the Hermitian `a` to zero in turn.

    The first `basis_rows` rows of `basis` are rotated along. `turn` is work space.
    """
    for p in range(bands):
        for q in range(p + 1, bands):
            # The rotation has tan θ = t·|a_pq|, the smaller root. `turn` gets its cosine, its complex sine, and the
            # shift of the two diagonal entries.
            pp, qq, pq = _at(p, p, bands), _at(q, q, bands), _at(p, q, bands)
            for lane in range(_IMAG):
                x, y, half = a[pq + lane], a[pq + _IMAG + lane], (a[qq + lane] - a[pp + lane]) / 2
                square = x * x + y * y
                t = math.copysign(1.0, half) / (abs(half) + math.sqrt(half * half + square) + 1e-100)
                cos = 1 / math.sqrt(1 + t * t * square)
                turn[lane], turn[_IMAG + lane], turn[_IMAG + _IMAG + lane] = cos, cos * t * x, cos * t * y
                turn[_IMAG + _IMAG + _IMAG + lane] = t * square
            for lane in range(_IMAG):
                shift = turn[_IMAG + _IMAG + _IMAG + lane]
                a[pp + lane] -= shift
                a[qq + lane] += shift
            for lane in range(_IMAG + _IMAG):
                a[pq + lane] = 0.0
            for k in range(bands):
                if k != p and k != q:  # An entry below the diagonal is stored as its conjugate above.
                    left, right = _at(min(k, p), max(k, p), bands), _at(min(k, q), max(k, q), bands)
                    _rotate(a, left, right, 1.0 if k < p else -1.0, 1.0 if k < q else -1.0, turn)
            for k in range(basis_rows):
                _rotate(basis, _at(k, p, bands), _at(k, q, bands), 1.0, 1.0, turn)


@kernel
def _rotate(a: Reals, left: np.uint64, right: np.uint64, left_sign: float, right_sign: float, turn: Reals) -> None:
    """Apply the rotation in `turn` to the entries at two offsets. A sign of −1 marks one that is stored conjugated."""
    for lane in range(_IMAG):
        cos, sx, sy = turn[lane], turn[_IMAG + lane], turn[_IMAG + _IMAG + lane]
        px, py = a[left + lane], left_sign * a[left + _IMAG + lane]
        qx, qy = a[right + lane], right_sign * a[right + _IMAG + lane]
        a[left + lane] = cos * px - sx * qx - sy * qy
        a[left + _IMAG + lane] = left_sign * (cos * py - sx * qy + sy * qx)
        a[right + lane] = cos * qx + sx * px - sy * py
        a[right + _IMAG + lane] = right_sign * (cos * qy + sx * py + sy * px)


@kernel
def _store(
    a: Reals, basis: Reals, lanes: Integers, pole: float, phases: Reals, vectors: Complexes, done: Flags
) -> None:
    """Turn the diagonal of `a` into ordered phases, and write them and their vectors to the points in `lanes`.

    A point is marked as `done` only if no phase is near the pole, and the phases sum to a multiple of 2π.
    """
    bands = phases.shape[1]
    angles, order = np.empty(bands), np.empty(bands, np.int64)
    for lane in range(len(lanes)):
        point, total, clear = lanes[lane], 0.0, True
        for band in range(bands):
            tangent = a[band * (bands + 1) * 2 * _LANES + lane]
            clear &= abs(tangent) < 2 / _TOO_CLOSE
            angle, place = 2 * math.atan(tangent) + pole - math.pi, band
            while place > 0 and angles[place - 1] > angle:
                angles[place], order[place] = angles[place - 1], order[place - 1]
                place -= 1
            angles[place], order[place] = angle, band
            total += angle
        whole = np.rint(total / (2 * math.pi))
        done[point] = clear and abs(total - 2 * math.pi * whole) < 1e-3
        if not done[point]:
            continue
        # Each cyclic shift of the labels changes the sum of the phases by 2π. This one makes it zero.
        turns, source = divmod(-int(whole), bands)
        for band in range(bands):
            phases[point, band] = angles[source] + 2 * math.pi * turns
            for row in range(bands if len(vectors) else 0):
                at = (row * bands + order[source]) * 2 * _LANES + lane
                vectors[point, row, band] = complex(basis[at], basis[at + _LANES])
            turns, source = (turns + 1, 0) if source + 1 == bands else (turns, source + 1)
