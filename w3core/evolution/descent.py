"""Newton's method in the Brillouin zone, for many starting points in lockstep.

The caller evaluates `stencils(walkers)` in one batch and hands the values to `step`, until no walker
is left. A walker may go uphill once, which lets it follow the curved valley of a nearly closed ring.
"""

import math

import numpy as np

from w3core._arrays import Integers, Reals
from w3core._compiled import kernel

MAX_ROUNDS = 60
_H = 4e-6
STENCIL = _H * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])

# What a walker minimises, and the (absolute, relative) gain below which it stops.
SQUARED_SEPARATION, MINUS_LOWER_EDGE, UPPER_EDGE = range(3)
PRECISION = np.array([(1e-15, 1e-6), (1e-7, 0), (1e-7, 0)])

# The columns of a walker's row. _SLOPES holds gradient and Hessian at the best point.
X, Y, VALUE, _TRIAL_X, _TRIAL_Y, _RADIUS, _STRIKES, _HOPE, _SLOPES = range(9)


@kernel
def start(points: Reals, radius: float) -> Reals:
    walkers = np.zeros((len(points), _SLOPES + 5))
    for index in range(len(points)):
        walkers[index, X] = walkers[index, _TRIAL_X] = points[index, 0]
        walkers[index, Y] = walkers[index, _TRIAL_Y] = points[index, 1]
        walkers[index, VALUE], walkers[index, _RADIUS] = math.inf, radius
    return walkers


@kernel
def stencils(walkers: Reals, moving: Integers) -> Reals:
    points = np.empty((len(moving) * len(STENCIL), 2))
    for index in range(len(moving)):
        for node in range(len(STENCIL)):
            points[index * len(STENCIL) + node, 0] = walkers[moving[index], _TRIAL_X] + STENCIL[node, 0]
            points[index * len(STENCIL) + node, 1] = walkers[moving[index], _TRIAL_Y] + STENCIL[node, 1]
    return points


@kernel
def step(walkers: Reals, moving: Integers, values: Reals, goals: Integers, precision: Reals) -> Integers:
    """Move the walkers, given values [walker, node], and return those that go on.

    Walkers with the same goal compete. One stops when it hopes to gain less than precision[goal] =
    (absolute, relative), or when it cannot catch up with the best.
    """
    for index in range(len(moving)):
        _move(walkers[moving[index]], values[index])
    best = np.full(len(precision), math.inf)
    for walker in range(len(walkers)):
        best[goals[walker]] = min(best[goals[walker]], walkers[walker, VALUE])
    going_on, count = np.empty(len(moving), np.int64), 0
    for walker in moving:
        value, hope, goal = walkers[walker, VALUE], walkers[walker, _HOPE], goals[walker]
        if hope > precision[goal, 0] + precision[goal, 1] * abs(value) and value - 8 * hope < best[goal]:
            going_on[count] = walker
            count += 1
    return going_on[:count]


@kernel
def _move(walker: Reals, f: Reals) -> None:
    xx, yy = (f[1] + f[2] - 2 * f[0]) / _H**2, (f[3] + f[4] - 2 * f[0]) / _H**2
    xy = ((f[5] + f[6] - 2 * f[0]) / _H**2 - xx - yy) / 2
    slopes = ((f[1] - f[2]) / (2 * _H), (f[3] - f[4]) / (2 * _H), xx, xy, yy)
    if f[0] < walker[VALUE]:
        walker[X], walker[Y], walker[VALUE], walker[_STRIKES] = walker[_TRIAL_X], walker[_TRIAL_Y], f[0], 0
        for index in range(5):
            walker[_SLOPES + index] = slopes[index]
    else:
        walker[_STRIKES] += 1
    if walker[_STRIKES] == 2:
        walker[_TRIAL_X], walker[_TRIAL_Y], walker[_STRIKES] = walker[X], walker[Y], 0
        walker[_RADIUS] /= 4
        at = _SLOPES
        slopes = (walker[at], walker[at + 1], walker[at + 2], walker[at + 3], walker[at + 4])
    dx, dy, gain = _newton_step(slopes, walker[_RADIUS])
    walker[_TRIAL_X] += dx
    walker[_TRIAL_Y] += dy
    if walker[_STRIKES] == 0:
        walker[_HOPE] = gain


@kernel
def _newton_step(slopes: tuple[float, float, float, float, float], radius: float) -> tuple[float, float, float]:
    """The lowest point of the quadratic within ±radius along its axes, and how much lower it lies."""
    gx, gy, xx, xy, yy = slopes
    angle = math.atan2(2 * xy, xx - yy) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    dx = dy = gain = 0.0
    for ex, ey in ((cos, sin), (-sin, cos)):
        slope, bend = gx * ex + gy * ey, xx * ex * ex + 2 * xy * ex * ey + yy * ey * ey
        length = -slope / bend if bend * radius > abs(slope) else -math.copysign(radius, slope)
        dx, dy, gain = dx + length * ex, dy + length * ey, gain - length * (slope + bend * length / 2)
    return dx, dy, gain
