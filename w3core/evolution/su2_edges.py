"""The minimisation of `band_edges` for two bands, compiled as a whole.

With the angle θ from U to a gap's pole and the mean phase φ, the gap at 0 runs from φ − θ to φ + θ,
and the gap at π/T does the same round φ + π.
"""

import math

import numpy as np

from w3core._arrays import Complexes, Integers, Reals
from w3core._compiled import kernel
from w3core.evolution import descent, su2
from w3core.evolution.band_edges import MINUS_LOWER_EDGE, PRECISION, SQUARED_SEPARATION

_PRECISION = np.repeat(PRECISION, 2, axis=0)  # by goal, which is 2·objective + gap


@kernel
def objective_values(u: Reals, cells: Reals, trace: Complexes, points: Reals, goals: Integers) -> Reals:
    """The value of goals[point] at each point."""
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
def descend(table: Reals, cells: Reals, trace: Complexes, seeds: Reals, goals: Integers, radius: float) -> Reals:
    """For each goal the lowest (μ1, μ2, value) reached from its seeds; the value is infinite without any."""
    walkers, moving = descent.start(seeds, radius), np.arange(len(seeds))
    nodes = len(descent.STENCIL)
    for _ in range(descent.MAX_ROUNDS):
        points = descent.stencils(walkers, moving)
        goal_at = np.empty(len(points), np.int64)
        for point in range(len(points)):
            goal_at[point] = goals[moving[point // nodes]]
        values = objective_values(su2.evolve(table, cells, points), cells, trace, points, goal_at)
        moving = descent.step(walkers, moving, values.reshape(len(moving), nodes), goals, _PRECISION)
        if not len(moving):
            break
    best = np.full((len(_PRECISION), 3), math.inf)
    for walker in range(len(walkers)):
        if walkers[walker, descent.VALUE] < best[goals[walker], 2]:
            for column in (descent.X, descent.Y, descent.VALUE):
                best[goals[walker], column] = walkers[walker, column]
    return best
