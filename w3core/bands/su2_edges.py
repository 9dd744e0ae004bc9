"""The minimisation of `gap_edges` for two bands, compiled as a whole.

With the angle θ from U to a gap's pole and the mean phase φ, the gap at 0 runs from φ − θ to φ + θ,
and the gap at π/T does the same round φ + π.
"""

import math

import numpy as np

from w3core.bands import descent
from w3core.bands.descent import MINUS_LOWER_EDGE, SQUARED_SEPARATION
from w3core.evolution import su2
from w3core.support import Complexes, Integers, Reals, kernel

_SEEDS = 8  # So many minima are followed for each goal. This heuristic trades time against missing the lowest.


@kernel
def objective_values(u: Reals, cells: Reals, trace: Complexes, points: Reals, goals: Integers) -> Reals:
    """The value of goals[point], which is 2·objective + gap, at each point.

    `u` holds U(T) there as quaternions, and `cells` and `trace` are those of `Quaternions`. Gap 0 lies at 0, and gap 1
    at π/T.
    """
    values = np.empty(len(u))
    for point in range(len(u)):
        objective, gap = divmod(goals[point], 2)
        length = math.sqrt(u[point, 1] ** 2 + u[point, 2] ** 2 + u[point, 3] ** 2)
        angle = math.atan2(length, u[point, 0] * (1 - 2 * gap))
        if objective == SQUARED_SEPARATION:
            values[point] = 4 * angle**2
            continue
        centre = math.pi * gap
        for cell in range(len(trace)):
            if trace[cell] != 0:
                wave = 2 * math.pi * (points[point, 0] * cells[cell, 0] + points[point, 1] * cells[cell, 1])
                centre += 2 * (trace[cell].real * math.cos(wave) - trace[cell].imag * math.sin(wave))
        values[point] = angle - centre if objective == MINUS_LOWER_EDGE else angle + centre
    return values


@kernel
def descend(table: Reals, cells: Reals, trace: Complexes, walkers: Reals, goals: Integers, precision: Reals) -> None:
    """Move the walkers of `descent` to their minima, in place. The first three arguments are those of `Quaternions`."""
    moving = np.arange(len(walkers))
    nodes = len(descent.STENCIL)
    for _ in range(descent.MAX_ROUNDS):
        points = descent.stencils(walkers, moving)
        goal_at = np.empty(len(points), np.int64)
        for point in range(len(points)):
            goal_at[point] = goals[moving[point // nodes]]
        values = objective_values(su2.evolve(table, cells, points), cells, trace, points, goal_at)
        moving = descent.step(walkers, moving, values.reshape(len(moving), nodes), goals, precision)
        if not len(moving):
            break


@kernel
def mesh_seeds(
    u: Reals, cells: Reals, trace: Complexes, points: Reals, triangles: Integers, goals: Integers
) -> tuple[Reals, Integers]:
    """The points μ of the lowest local minima of each goal on a mesh of triangles, and the goal of each.

    `u` holds U(T) at the mesh's `points` as quaternions, and `triangles` holds indices into them.
    """
    seeds, goal_of = np.empty((_SEEDS * len(goals), 2)), np.empty(_SEEDS * len(goals), np.int64)
    count = 0
    for goal in goals:
        if goal // 2 == SQUARED_SEPARATION:
            values = u[:, 0] * (2 * goal - 1)  # ∓u0 rises with the separation, and is cheaper.
        else:
            values = objective_values(u, cells, trace, points, np.full(len(u), goal))
        last = math.inf
        for vertex in _lowest_minima(values, triangles, _SEEDS):
            if abs(values[vertex] - last) < 1e-13:  # An equal value marks an image under a symmetry.
                continue
            last = values[vertex]
            seeds[count, 0], seeds[count, 1], goal_of[count] = points[vertex, 0], points[vertex, 1], goal
            count += 1
    return seeds[:count], goal_of[:count]


@kernel
def _lowest_minima(values: Reals, triangles: Integers, most: int) -> Integers:
    """The vertices that are lower than all their neighbours, lowest first, and at most `most` of them."""
    beaten = np.zeros(len(values), np.bool_)
    for index in range(len(triangles)):
        for corner in range(3):
            a, b = triangles[index, corner], triangles[index, (corner + 1) % 3]
            beaten[a if (values[a], a) > (values[b], b) else b] = True
    best, count = np.empty(most + 1, np.int64), 0
    for vertex in range(len(values)):
        if not beaten[vertex]:
            place = count
            while place > 0 and values[best[place - 1]] > values[vertex]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = vertex
            count = min(count + 1, most)
    return best[:count]
