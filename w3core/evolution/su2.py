"""Two bands: U = u0 − i u·σ is a unit quaternion, and every exponential has a closed form."""

import math

import numpy as np

from w3core.support import Complexes, Integers, Reals, kernel

Quaternion = tuple[float, float, float, float]

# The inner loops run over this many k-points, in rows of one array, so that they become SIMD code.
LANES = 32
# These are the offsets of the rows in that array: the quaternion u, and the vector d of the exponent d·σ.
_U0, _UX, _UY, _UZ, _DX, _DY, _DZ, _END = (row * LANES for row in range(8))

# These are the Taylor series of cos|d| and sin|d|/|d| in |d|². A step keeps |d| below 5/8, where they are good to
# 2e-14.
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(7))
_SINC = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7))


@kernel
def pauli_table(cells: Reals, terms: Integers, exponents: Complexes) -> Reals:
    """Each exponent as d·σ with d = Σ_cells c cos(2πμ·R) + s sin(2πμ·R): [exponent, cell, (c, s), xyz]."""
    table = np.zeros((len(exponents), len(cells), 2, 3))
    for index in range(len(exponents)):
        for term in range(len(terms)):
            row, col, cell = terms[term]
            a = exponents[index, term]
            if row != col:  # H_01 = dx − i dy
                sign = -1.0 if row == 0 else 1.0
                table[index, cell, 0, 0] += a.real
                table[index, cell, 1, 0] -= a.imag
                table[index, cell, 0, 1] += sign * a.imag
                table[index, cell, 1, 1] += sign * a.real
            elif row == 0:
                table[index, cell, 0, 2] += 2 * a.real
                table[index, cell, 1, 2] -= 2 * a.imag
    return table


@kernel
def plane_waves(cells: Reals, points: Reals) -> Reals:
    """cos and sin of 2πμ·R, as [point, cell, 2]."""
    waves = np.empty((len(points), len(cells), 2))
    for point in range(len(points)):
        waves[point, 0, 0], waves[point, 0, 1] = 1.0, 0.0
        for cell in range(1, len(cells)):
            turns = points[point, 0] * cells[cell, 0] + points[point, 1] * cells[cell, 1]
            waves[point, cell, 0], waves[point, cell, 1] = _on_circle(turns)
    return waves


@kernel
def _on_circle(turns: float) -> tuple[float, float]:
    """The cos and sin of 2π·turns, by doubling a sixteenth of the angle. That is several times faster than `math`."""
    angle = (turns - np.rint(turns)) * (math.pi / 8)
    cos, sin = _series(_COS, angle * angle), angle * _series(_SINC, angle * angle)
    for _ in range(4):
        cos, sin = (cos - sin) * (cos + sin), 2 * cos * sin
    return cos, sin


@kernel
def identities(count: int) -> Reals:
    """The unit matrix as a quaternion, `count` times: [point, 4]."""
    u = np.zeros((count, 4))
    for point in range(count):
        u[point, 0] = 1.0
    return u


@kernel
def advance(table: Reals, waves: Reals, u: Reals) -> None:
    """Multiply the quaternions u[point] from the left by exp(−i d·σ), for each exponent of `table` in turn.

    `table` is from `pauli_table`, and `waves` from `plane_waves`.
    """
    cells = table.shape[1]
    work, lanes = np.zeros(_END), np.zeros(2 * cells * LANES)
    for first in range(0, len(u), LANES):
        filled = min(LANES, len(u) - first)
        for lane in range(filled):
            for part in range(4):
                work[part * LANES + lane] = u[first + lane, part]
            for cell in range(1, cells):
                lanes[2 * cell * LANES + lane] = waves[first + lane, cell, 0]
                lanes[(2 * cell + 1) * LANES + lane] = waves[first + lane, cell, 1]
        _advance_lanes(table, lanes, work)
        for lane in range(filled):
            for part in range(4):
                u[first + lane, part] = work[part * LANES + lane]


@kernel
def _advance_lanes(table: Reals, waves: Reals, work: Reals) -> None:
    """Do `advance` for one batch of k-points. `work` holds their u and d, and `waves` a row for each cos and sin."""
    for index in range(len(table)):
        x, y, z = table[index, 0, 0, 0], table[index, 0, 0, 1], table[index, 0, 0, 2]
        for lane in range(LANES):
            work[_DX + lane], work[_DY + lane], work[_DZ + lane] = x, y, z
        for cell in range(1, table.shape[1]):
            cx, cy, cz = table[index, cell, 0, 0], table[index, cell, 0, 1], table[index, cell, 0, 2]
            sx, sy, sz = table[index, cell, 1, 0], table[index, cell, 1, 1], table[index, cell, 1, 2]
            row = np.uint64(2 * cell * LANES)  # An unsigned index needs no test for a negative value.
            for lane in range(LANES):
                cos, sin = waves[row + np.uint64(lane)], waves[row + np.uint64(LANES + lane)]
                work[_DX + lane] += cx * cos + sx * sin
                work[_DY + lane] += cy * cos + sy * sin
                work[_DZ + lane] += cz * cos + sz * sin
        for lane in range(LANES):
            u = work[_U0 + lane], work[_UX + lane], work[_UY + lane], work[_UZ + lane]
            u = _turned(u, work[_DX + lane], work[_DY + lane], work[_DZ + lane])
            work[_U0 + lane], work[_UX + lane], work[_UY + lane], work[_UZ + lane] = u


@kernel
def advance_one(table: Reals, wave: Reals, quaternion: Reals) -> None:
    """Do `advance` for a single k-point."""
    u = quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    for index in range(len(table)):
        x = y = z = 0.0
        for cell in range(table.shape[1]):
            cos, sin = wave[cell, 0], wave[cell, 1]
            x += table[index, cell, 0, 0] * cos + table[index, cell, 1, 0] * sin
            y += table[index, cell, 0, 1] * cos + table[index, cell, 1, 1] * sin
            z += table[index, cell, 0, 2] * cos + table[index, cell, 1, 2] * sin
        u = _turned(u, x, y, z)
    quaternion[0], quaternion[1], quaternion[2], quaternion[3] = u


@kernel
def _turned(u: Quaternion, x: float, y: float, z: float) -> Quaternion:
    """The quaternion u, multiplied from the left by exp(−i d·σ) = cos|d| − i (sin|d|/|d|) d·σ, with d = (x, y, z)."""
    square = x * x + y * y + z * z
    cos, sinc = _series(_COS, square), _series(_SINC, square)
    x, y, z = sinc * x, sinc * y, sinc * z
    u0, ux, uy, uz = u
    return (
        cos * u0 - x * ux - y * uy - z * uz,
        cos * ux + x * u0 + y * uz - z * uy,
        cos * uy + y * u0 + z * ux - x * uz,
        cos * uz + z * u0 + x * uy - y * ux,
    )


@kernel
def _series(c: tuple[float, ...], x: float) -> float:
    """The polynomial Σ c[k] x^k of degree 6. Estrin's scheme sums it in pairs, so that products can overlap in time."""
    square = x * x
    return (c[0] + c[1] * x) + square * ((c[2] + c[3] * x) + square * (c[4] + c[5] * x + c[6] * square))


@kernel
def evolve(table: Reals, cells: Reals, points: Reals) -> Reals:
    """U as quaternions [point, 4] after all the exponents of `table`, from U = 1, at points [point, (μ1, μ2)]."""
    u = identities(len(points))
    advance(table, plane_waves(cells, points), u)
    return u


@kernel
def eigensystem(u: Reals) -> tuple[Reals, Complexes]:
    """The eigenphases −θ and +θ of quaternions u[point], with cos θ = u0, and the eigenvectors as columns.

    The vectors are spin down and spin up along (ux, uy, uz).
    """
    phases, vectors = np.empty((len(u), 2)), np.empty((len(u), 2, 2), np.complex128)
    for point in range(len(u)):
        u0, x, y, z = u[point]
        length = math.sqrt(x * x + y * y + z * z)
        phases[point, 1] = math.atan2(length, u0)
        phases[point, 0] = -phases[point, 1]
        if length < 1e-100:
            up, down = 1 + 0j, 0j
        else:
            # Of the two usual gauges for the spinor, this takes the one that is regular in the hemisphere of u.
            scale = 1 / math.sqrt(2 * length * (length + abs(z)))
            large = complex((length + abs(z)) * scale, 0)
            up, down = (large, complex(x, y) * scale) if z >= 0 else (complex(x, -y) * scale, large)
        vectors[point, 0, 1], vectors[point, 1, 1] = up, down
        vectors[point, 0, 0], vectors[point, 1, 0] = -down.conjugate(), up.conjugate()
    return phases, vectors


def to_matrices(u: Reals) -> Complexes:
    """The matrices u0 − i u·σ as [point, 2, 2], from quaternions [point, 4]."""
    u0, x, y, z = u.T
    return np.stack([u0 - 1j * z, -y - 1j * x, y - 1j * x, u0 + 1j * z], axis=-1).reshape(-1, 2, 2)


def from_matrices(special: Complexes) -> Reals:
    """The quaternions [point, 4] of matrices [point, 2, 2] with determinant 1."""
    a, b = special[:, 0, 0], special[:, 1, 0]
    return np.stack([a.real, -b.imag, b.real, -a.imag], axis=-1)
