"""Two bands: the triangles of the last slice, which are halved until they provably avoid the poles.

A triangle is (a, b, c), anticlockwise, with the hypotenuse from a to b. Vertices have whole-number
coordinates, UNIT to a cell of the coarse grid.
"""

import math

import numpy as np

from w3core.evolution import su2
from w3core.support import Flags, Integers, Reals, kernel
from w3core.topology.proof.two_bands.rays import RELATIVE_JITTER

MAX_LEVEL = 40  # A triangle can be halved so often. Two halvings halve its sides.
UNIT = 2 ** (MAX_LEVEL // 2)


@kernel
def coarse_mesh(size1: int, size2: int) -> tuple[Integers, Integers]:
    """The vertices of a periodic grid, and two triangles for each cell, which match the tetrahedra in `rays`."""
    vertices, triangles = np.empty((size1 * size2, 2), np.int64), np.empty((2 * size1 * size2, 3), np.int64)
    for i in range(size1):
        for j in range(size2):
            here, right = i * size2 + j, (i + 1) % size1 * size2 + j
            up, across = i * size2 + (j + 1) % size2, (i + 1) % size1 * size2 + (j + 1) % size2
            vertices[here, 0], vertices[here, 1] = i * UNIT, j * UNIT
            _set(triangles, 2 * here, across, here, right)
            _set(triangles, 2 * here + 1, here, across, up)
    return vertices, triangles


def interpolation_error(a: float, b: float, c: float) -> float:
    """How far U can be from its linear interpolant, given bounds on ‖d²U/ds²‖ along the three sides.

    It is half the largest value of Σ λi λj (bound on side ij), a squared circumradius.
    """
    # For an obtuse triangle, the largest value lies in the middle of the longest side.
    if 2 * max(a, b, c) >= a + b + c:
        return max(a, b, c) / 8
    return a * b * c / (2 * (a * b + b * c + c * a) - a * a - b * b - c * c) / 2


@kernel
def sort_out(u: Reals, triangles: Integers, margin: float, wanted: Flags) -> tuple[Integers, Integers, Integers]:
    """Return the triangles that clear the wanted poles by `margin`, those that do not, and how many fail each pole.

    Their corners are rows of u[vertex, 4]. `wanted` has one flag for the pole +1 and one for −1.
    """
    passed, failed = np.empty_like(triangles), np.empty_like(triangles)
    good = bad = 0
    failures = np.zeros(2, np.int64)
    needed = margin * (1 + RELATIVE_JITTER)
    for index in range(len(triangles)):
        a, b, c = triangles[index, 0], triangles[index, 1], triangles[index, 2]
        near_plus = wanted[0] and max(u[a, 0], u[b, 0], u[c, 0]) > -needed
        near_minus = wanted[1] and min(u[a, 0], u[b, 0], u[c, 0]) < needed
        if (near_plus or near_minus) and not _clears_axis(u, a, b, c, needed):
            failures[0] += near_plus
            failures[1] += near_minus
            _set(failed, bad, a, b, c)
            bad += 1
        else:
            _set(passed, good, a, b, c)
            good += 1
    return passed[:good], failed[:bad], failures


@kernel
def _clears_axis(u: Reals, a: int, b: int, c: int, margin: float) -> bool:
    """Whether the flat triangle of the vector parts stays further than `margin` from 0.

    Any direction in which all three corners lie beyond the margin proves it. The best one points to the
    triangle's nearest point, which lies on a side or along the normal.
    """
    p, q, r = (u[a, 1], u[a, 2], u[a, 3]), (u[b, 1], u[b, 2], u[b, 3]), (u[c, 1], u[c, 2], u[c, 3])
    margin += RELATIVE_JITTER * math.sqrt(max(_dot(p, p), _dot(q, q), _dot(r, r)))
    if _separates(_along(_along(p, q, 1.0), r, 1.0), p, q, r, margin):  # the centroid is enough for most
        return True
    for start, end in ((p, q), (q, r), (r, p)):
        side = _along(end, start, -1.0)
        fraction = min(max(-_dot(start, side) / (_dot(side, side) + 1e-300), 0.0), 1.0)
        if _separates(_along(start, side, fraction), p, q, r, margin):
            return True
    (sx, sy, sz), (tx, ty, tz) = _along(q, p, -1.0), _along(r, p, -1.0)
    normal = (sy * tz - sz * ty, sz * tx - sx * tz, sx * ty - sy * tx)
    return _separates(_along((0.0, 0.0, 0.0), normal, math.copysign(1.0, _dot(normal, p))), p, q, r, margin)


Vector = tuple[float, float, float]


@kernel
def _separates(direction: Vector, p: Vector, q: Vector, r: Vector, margin: float) -> bool:
    """Whether p, q and r all lie further than `margin` from 0 along `direction`, which need not be a unit vector."""
    least = min(_dot(direction, p), _dot(direction, q), _dot(direction, r))
    return least > 0 and least**2 > margin**2 * _dot(direction, direction)


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _along(start: Vector, direction: Vector, length: float) -> Vector:
    return (
        start[0] + length * direction[0],
        start[1] + length * direction[1],
        start[2] + length * direction[2],
    )


@kernel
def _set(triangles: Integers, index: int, a: int, b: int, c: int) -> None:
    triangles[index, 0], triangles[index, 1], triangles[index, 2] = a, b, c


@kernel
def halve(vertices: Integers, triangles: Integers, size1: int, size2: int) -> tuple[Integers, Integers, Integers]:
    """Cut each triangle through the middle m of its hypotenuse.

    Returns the new vertices, the halves, and the tetrahedra (a, b, c, m) that lie between the old
    surface and the new one. Two triangles with one hypotenuse share their m.
    """
    # A hash table, keyed by the hypotenuse's two ends, finds the middles that exist already.
    slots = 16
    while slots < 2 * len(triangles):
        slots *= 2
    keys, owners = np.full(slots, -1), np.empty(slots, np.int64)
    middles = np.empty((len(triangles), 2), np.int64)
    halves, tetrahedra = np.empty((2 * len(triangles), 3), np.int64), np.empty((len(triangles), 4), np.int64)
    count = 0
    for index in range(len(triangles)):
        a, b, c = triangles[index, 0], triangles[index, 1], triangles[index, 2]
        key = min(a, b) << 32 | max(a, b)
        slot = (min(a, b) * 40503 + max(a, b) * 7) & (slots - 1)
        while keys[slot] != key and keys[slot] >= 0:
            slot = (slot + 1) & (slots - 1)
        if keys[slot] < 0:
            keys[slot], owners[slot] = key, len(vertices) + count
            middles[count, 0] = _middle(vertices[a, 0], vertices[b, 0], size1 * UNIT)
            middles[count, 1] = _middle(vertices[a, 1], vertices[b, 1], size2 * UNIT)
            count += 1
        m = owners[slot]
        _set(halves, 2 * index, c, a, m)
        _set(halves, 2 * index + 1, b, c, m)
        _set(tetrahedra, index, a, b, c)
        tetrahedra[index, 3] = m
    return middles[:count], halves, tetrahedra


@kernel
def _middle(a: int, b: int, period: int) -> int:
    """The middle of two whole-number coordinates, by the shorter way round a circle of this period."""
    return (a + b) // 2 if 2 * abs(a - b) < period else (a + b + period) // 2 % period


@kernel
def refine(
    mesh: tuple[Integers, Reals, Integers],
    sizes: tuple[int, int],
    margins: Reals,
    wanted: Flags,
    table: Reals,
    cells: Reals,
    most_vertices: float,
) -> tuple[tuple[Integers, Reals, Integers], Integers, Integers, Integers, int]:
    """Test the open triangles of mesh = (vertices, u, open) with each margin in turn, halving in between.

    Returns the new mesh, the triangles that passed, the tetrahedra of the halvings, how many triangles still fail
    each pole, and the number of halvings. It stops early rather than exceed `most_vertices`. `sizes` is the coarse
    grid, and `table` and `cells` describe the time steps, as in `su2`.
    """
    vertices, u, triangles = mesh
    leaves, tetrahedra = np.empty((0, 3), np.int64), np.empty((0, 4), np.int64)
    level = 0
    while True:
        passed, triangles, failures = sort_out(u, triangles, margins[level], wanted)
        leaves = _joined(leaves, passed)
        if not len(triangles) or level + 1 == len(margins) or len(u) + len(triangles) / 2 > most_vertices:
            return (vertices, u, triangles), leaves, tetrahedra, failures, level
        middles, triangles, between = halve(vertices, triangles, sizes[0], sizes[1])
        vertices, tetrahedra = _joined(vertices, middles), _joined(tetrahedra, between)
        u = _joined(u, su2.evolve(table, cells, mu_of(middles, sizes)))
        level += 1


@kernel
def mu_of(vertices: Integers, sizes: tuple[int, int]) -> Reals:
    """Convert whole-number vertices to μ, for a coarse grid of these sizes."""
    points = np.empty((len(vertices), 2))
    for vertex in range(len(vertices)):
        points[vertex, 0] = vertices[vertex, 0] / (sizes[0] * UNIT)
        points[vertex, 1] = vertices[vertex, 1] / (sizes[1] * UNIT)
    return points


@kernel
def _joined(first: Reals, second: Reals) -> Reals:
    """np.concatenate for rows, at a fraction of its time to compile and to run."""
    joined = np.empty((len(first) + len(second), first.shape[1]), first.dtype)
    target, head, tail = joined.ravel(), first.ravel(), second.ravel()
    for at in range(len(head)):
        target[at] = head[at]
    rest = target[len(head) :]
    for at in range(len(tail)):
        rest[at] = tail[at]
    return joined
