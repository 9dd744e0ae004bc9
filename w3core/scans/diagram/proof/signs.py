"""The test of a box for any number of bands: with ξ = exp(−iθ) in the gap, U − ξ is invertible all over the box.

That is so if one matrix S of norm at most 1 makes Re S†(U − ξ) larger than the margin at every corner, since this
condition is convex. The *sign* of U − ξ is its unitary factor, and S is a mean of the corners' signs.
"""

import math

import numpy as np

from w3core.support import Complexes, Flags, Integers, Reals, kernel

# The 16 corners are the inner loop, so that it becomes SIMD code. An entry holds their real, then imaginary parts.
_CORNERS = np.uint64(16)


@kernel
def signs_of(phases: Reals, vectors: Complexes, xi: Complexes) -> tuple[Complexes, Reals]:
    """For each xi[point, gap], the sign of U − ξ and the distance from ξ to the nearest eigenvalue."""
    count, bands = phases.shape
    signs, nearest = np.zeros((count, xi.shape[1], bands, bands), np.complex128), np.full(xi.shape, np.inf)
    values = np.empty(bands, np.complex128)
    for point in range(count):
        for band in range(bands):
            values[band] = complex(math.cos(phases[point, band]), -math.sin(phases[point, band]))
        for gap in range(xi.shape[1]):
            for band in range(bands):
                apart = values[band] - xi[point, gap]
                distance = math.sqrt(apart.real**2 + apart.imag**2)
                nearest[point, gap] = min(nearest[point, gap], distance)
                for row in range(bands):
                    left = vectors[point, row, band] * apart * (1 / (distance + 1e-300))
                    for col in range(bands):
                        signs[point, gap, row, col] += left * vectors[point, col, band].conjugate()
    return signs, nearest


@kernel
def signs_clear(
    data: tuple[Reals, Complexes, Reals, Complexes, Complexes],
    corners: Integers,
    pending: Flags,
    gap: int,
    margin: float,
) -> None:
    """Unset pending[box] where the test passes for this gap. Apart from U, the `data` are arrays [point, gap, ...]."""
    nearest, u, levels, xi, signs = data
    bands = u.shape[1]
    s, spare = np.empty((bands, bands), np.complex128), np.empty((2, bands, bands), np.complex128)
    m, h = np.empty(bands * bands * 32), np.empty(bands * bands * 32)
    for box in range(len(corners)):
        if not pending[box]:
            continue
        own = corners[box]
        # θ is interpolated between the corners, so ξ leaves its own interpolant by at most Σ Δθ²/8.
        needed, least = margin, np.inf
        for bit in (1, 2, 4, 8):
            change = 0.0
            for c in range(16):
                change = max(change, levels[own[c], gap] - levels[own[c ^ bit], gap])
            needed += change**2 / 8
        for c in range(16):
            least = min(least, nearest[own[c], gap])
        if not least > needed:
            continue
        _mean_sign(signs, nearest, own, gap, s, spare)
        for c in range(16):
            for row in range(bands):
                for col in range(bands):
                    at, value = 32 * (row * bands + col) + c, u[own[c], row, col]
                    value -= xi[own[c], gap] if row == col else 0j
                    m[at], m[at + 16] = value.real, value.imag
        _hermitian_parts(s, m, needed, h)
        pending[box] = not _are_positive(h, bands)


@kernel
def _mean_sign(signs: Complexes, nearest: Reals, own: Integers, gap: int, s: Complexes, spare: Complexes) -> None:
    """Set s to a mean of the corners' signs, in which the narrow gaps count most, and bring it nearer to a unitary.

    The step S ← S + S(1 − S†S)/2 raises the singular values, but never beyond 1.
    """
    bands, total = len(s), 0.0
    s[:] = 0
    for c in range(16):
        total += 1 / nearest[own[c], gap]
    for c in range(16):
        weight = 1 / (total * nearest[own[c], gap])
        for row in range(bands):
            for col in range(bands):
                value = signs[own[c], gap, row, col]
                s[row, col] += complex(weight * value.real, weight * value.imag)
    for _ in range(2):
        for row in range(bands):
            for col in range(bands):
                value = complex(1.0 if row == col else 0.0)
                for k in range(bands):
                    value -= s[k, row].conjugate() * s[k, col]
                spare[0, row, col], spare[1, row, col] = 0.5 * value, s[row, col]
        for row in range(bands):
            for col in range(bands):
                for k in range(bands):
                    s[row, col] += spare[1, row, k] * spare[0, k, col]


@kernel
def _hermitian_parts(s: Complexes, m: Reals, margin: float, h: Reals) -> None:
    """Write the lower triangle of (S†M + M†S)/2 − margin into h, for the matrix M of each corner."""
    bands = len(s)
    for row in range(bands):
        for col in range(row + 1):
            at = np.uint64(32 * (row * bands + col))
            for c in range(_CORNERS):
                h[at + c], h[at + _CORNERS + c] = -margin * (row == col), 0.0
            for k in range(bands):
                a, b = s[k, row] * 0.5, s[k, col] * 0.5
                one, other = np.uint64(32 * (k * bands + col)), np.uint64(32 * (k * bands + row))
                for c in range(_CORNERS):
                    x, y, p, q = m[one + c], m[one + _CORNERS + c], m[other + c], m[other + _CORNERS + c]
                    h[at + c] += a.real * x + a.imag * y + p * b.real + q * b.imag
                    h[at + _CORNERS + c] += a.real * y - a.imag * x + p * b.imag - q * b.real


@kernel
def _are_positive(h: Reals, bands: int) -> bool:
    """Whether the Hermitian matrix of every corner is positive, by Gaussian elimination on its lower triangle."""
    for k in range(bands):
        pivot, failed = np.uint64(32 * (k * bands + k)), 0
        for c in range(_CORNERS):
            failed += not h[pivot + c] > 0
            h[pivot + c] = 1 / h[pivot + c]
        if failed:
            return False
        for row in range(k + 1, bands):
            for col in range(k + 1, row + 1):
                at = np.uint64(32 * (row * bands + col))
                one, other = np.uint64(32 * (row * bands + k)), np.uint64(32 * (col * bands + k))
                for c in range(_CORNERS):
                    x, y, p, q = h[one + c], h[one + _CORNERS + c], h[other + c], h[other + _CORNERS + c]
                    h[at + c] -= (x * p + y * q) * h[pivot + c]
                    h[at + _CORNERS + c] -= (y * p - x * q) * h[pivot + c]
    return True
