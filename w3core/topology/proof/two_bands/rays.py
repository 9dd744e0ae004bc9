"""Two bands: n as the number of times that U = (u0, u) ∈ S³ passes a pole.

The gap at 0 closes at the pole U = +1, the gap at π/T at U = −1. The samples are joined into
tetrahedra in R⁴, and those that meet a pole's ray are counted with their orientation.

A tally is [pole, (count, doubts)]. A doubt is a tetrahedron that meets the ray within rounding of
one of its faces. A small seeded jitter of the samples makes that unlikely even in symmetric models.
"""

import math

import numpy as np

from w3core.evolution import su2
from w3core.support import Integers, Reals, kernel

INTERIOR_JITTER = 1e-3  # It fits into what a cube's hemisphere leaves of π/2.
RELATIVE_JITTER = 1e-4  # On the last slice the jitter is this part of |u|. The triangles' margins include it.
_ROUNDING = 1e-13  # A determinant below this part of its scale has no certain sign. That is some 500 roundings.

# Kuhn's six tetrahedra of a cube, with corners 4·(step in t) + 2·(step in μ1) + (step in μ2), all
# right-handed. The first two have a single corner on the lower face.
_TETRAHEDRA = np.array([(0, 4, 6, 7), (0, 5, 4, 7), (0, 2, 3, 7), (0, 6, 2, 7), (0, 1, 5, 7), (0, 3, 1, 7)])


@kernel
def count_interior(
    table: Reals, cells: Reals, points: Reals, size2: int, stops: Integers, seed: int, tally: Integers
) -> tuple[Reals, Reals]:
    """Add the preimages from t = 0 to T to `tally`. Returns U on the last slice, as it is and jittered.

    `table` and `cells` describe the time steps, as in `su2`. `points` are the μ of a grid with rows of `size2`, and
    a slice is taken after each count of exponentials in `stops`.
    """
    waves, u = su2.plane_waves(cells, points), su2.identities(len(points))
    below = np.empty((len(points), 4))
    for point in range(len(points)):  # At t = 0, U = 1 is moved off the pole, as one point and in no special direction.
        below[point, 0], below[point, 1], below[point, 2], below[point, 3] = 1.0, 7.1e-4, 3.7e-4, 5.9e-4
    done = 0
    for stop in stops:
        su2.advance(table[done:stop], waves, u)
        above = jittered(u, INTERIOR_JITTER, 0.0, seed + 64 * stop)
        # The first slab's lower face is a single point, so only two tetrahedra of a cube have a volume.
        count_slab(below, above, size2, 2 if done == 0 else 6, tally)
        below, done = above, stop
    return u, below


@kernel
def jittered(u: Reals, absolute: float, relative: float, seed: int) -> Reals:
    """A copy of u[point, 4], with each vector part moved pseudo-randomly by less than absolute + relative·|u|."""
    moved = u.copy()
    for point in range(len(u)):
        # A hash of the point and the seed gives 20 bits for each axis.
        bits = np.uint64(point) + (np.uint64(seed + 1) << np.uint64(32))
        for _ in range(3):
            bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        size = absolute + relative * math.sqrt(u[point, 1] ** 2 + u[point, 2] ** 2 + u[point, 3] ** 2)
        for axis in range(3):
            digit = np.int64((bits >> np.uint64(4 + 20 * axis)) & np.uint64(2**20 - 1))
            moved[point, 1 + axis] += size * (digit / 2**20 - 0.5)
    return moved


@kernel
def count_slab(below: Reals, above: Reals, size2: int, tetrahedra: int, tally: Integers) -> None:
    """Add the preimages between two periodic slices [point, 4], with rows of `size2` points, to `tally`.

    Only the first so many `tetrahedra` of each cube are counted.
    """
    count = len(below)
    octants = np.empty(count, np.int64)
    for point in range(count):
        octants[point] = _octant(below, point) | _octant(above, point)
    cube = np.empty((8, 4))
    for row in range(0, count, size2):
        next_row = (row + size2) % count
        for j in range(size2):
            next_j = j + 1 if j + 1 < size2 else 0
            square = (row + j, row + next_j, next_row + j, next_row + next_j)
            # A cube whose vector parts all lie on one side of a coordinate plane cannot meet a ray.
            if octants[square[0]] | octants[square[1]] | octants[square[2]] | octants[square[3]] != 63:
                continue
            for corner in range(4):
                for part in range(4):
                    cube[corner, part] = below[square[corner], part]
                    cube[4 + corner, part] = above[square[corner], part]
            count_tetrahedra(cube, _TETRAHEDRA[:tetrahedra], tally)


@kernel
def count_tetrahedra(u: Reals, tetrahedra: Integers, tally: Integers) -> None:
    """Add to `tally` each tetrahedron that meets a pole's ray, with its orientation. Its corners are rows of u."""
    for index in range(len(tetrahedra)):
        a, b, c, d = tetrahedra[index, 0], tetrahedra[index, 1], tetrahedra[index, 2], tetrahedra[index, 3]
        if _octant(u, a) | _octant(u, b) | _octant(u, c) | _octant(u, d) != 63:
            continue
        # Σ weight·u = 0, so the ray is met if all weights have one sign.
        weights = (_volume(u, b, c, d), _volume(u, c, a, d), _volume(u, a, b, d), _volume(u, b, a, c))
        lowest, highest = min(weights), max(weights)
        if lowest < 0 < highest:
            continue
        heights = (u[a, 0], u[b, 0], u[c, 0], u[d, 0])
        if lowest == 0 or highest == 0:
            tally[0, 1] += max(heights) > 0
            tally[1, 1] += min(heights) < 0
            continue
        # Where the vector part vanishes, the sign of u0 tells which pole's ray it is.
        orientation = 1 if lowest > 0 else -1
        height = 0.0
        for corner in range(4):
            height += orientation * weights[corner] * heights[corner]
        if height > 0:
            tally[0, 0] -= orientation
        else:
            tally[1, 0] += orientation


@kernel
def _octant(u: Reals, point: int) -> int:
    """Six bits that tell, for each axis, whether a point's vector part is ≥ 0 and whether it is ≤ 0.

    The convex hull of some points can hold 0 only if their bits together make 63.
    """
    x, y, z = u[point, 1], u[point, 2], u[point, 3]
    return int((x >= 0) + 2 * (x <= 0) + 4 * (y >= 0) + 8 * (y <= 0) + 16 * (z >= 0) + 32 * (z <= 0))


@kernel
def _volume(u: Reals, a: int, b: int, c: int) -> float:
    """The determinant of the vector parts of three points, or 0 if rounding leaves its sign in doubt."""
    ax, ay, az, bx, by, bz = u[a, 1], u[a, 2], u[a, 3], u[b, 1], u[b, 2], u[b, 3]
    cx, cy, cz = u[c, 1], u[c, 2], u[c, 3]
    volume = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    scale = (abs(ax) + abs(ay) + abs(az)) * (abs(bx) + abs(by) + abs(bz)) * (abs(cx) + abs(cy) + abs(cz))
    return float(volume) if abs(volume) > _ROUNDING * scale else 0.0
