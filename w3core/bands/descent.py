"""Newton's method in the Brillouin zone, for many starting points in lockstep.

A walker is the state of one such minimisation, as a row of an array. A goal numbers the function that it
minimises, as objective · bands + gap, with gaps counted from 0.

The caller evaluates `stencils(walkers)` in one batch and hands the values to `step`, until no walker
is left. A walker may go uphill once, which lets it follow the curved valley of a nearly closed ring.
"""

import math

import numpy as np

from w3core.support import Integers, Reals, kernel

MAX_ROUNDS = 60  # This heuristic limit stops a walker that does not converge.
# This is the step in μ of the finite differences, unless a cone is sharper than that. It is a heuristic between their
# rounding error and their truncation error.
SPAN = 4e-6
STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)], float)

# A walker minimises one of three objectives: the squared distance of a gap's two bands, minus the band below, or the
# band above. It stops once it expects to gain less than the (absolute, relative) precision of its objective. These
# are heuristics, and the first lies well below the squared separation at which a gap counts as closed.
SQUARED_SEPARATION, MINUS_LOWER_EDGE, UPPER_EDGE = range(3)
PRECISION = np.array([(1e-15, 1e-4), (1e-6, 0), (1e-6, 0)])

# These are the columns of a walker's row: its best point and value; the point to try next; the longest step allowed;
# the steps since it last improved; the gain that its quadratic predicts; whether its last step was short enough to
# trust that; its stencil's span; and five for the gradient and the Hessian at the best point.
X, Y, VALUE, _TRIAL_X, _TRIAL_Y, _RADIUS, _FAILURES, _GAIN, _TRUSTED, _SPAN, _SLOPES = range(11)


@kernel
def start(points: Reals, radius: float, spans: Reals) -> Reals:
    """One walker at each of the points [point, (μ1, μ2)], with steps of at most `radius`.

    `spans` holds each one's step for finite differences. If it is empty, all get `SPAN`.
    """
    walkers = np.zeros((len(points), _SLOPES + 5))
    for index in range(len(points)):
        walkers[index, X] = walkers[index, _TRIAL_X] = points[index, 0]
        walkers[index, Y] = walkers[index, _TRIAL_Y] = points[index, 1]
        walkers[index, VALUE], walkers[index, _RADIUS] = math.inf, radius
        walkers[index, _SPAN] = spans[index] if len(spans) else SPAN
    return walkers


@kernel
def stencils(walkers: Reals, moving: Integers) -> Reals:
    """The points μ at which the walkers with the indices `moving` need values next, as [walker · node, 2]."""
    points = np.empty((len(moving) * len(STENCIL), 2))
    for index in range(len(moving)):
        walker = walkers[moving[index]]
        for node in range(len(STENCIL)):
            points[index * len(STENCIL) + node, 0] = walker[_TRIAL_X] + walker[_SPAN] * STENCIL[node, 0]
            points[index * len(STENCIL) + node, 1] = walker[_TRIAL_Y] + walker[_SPAN] * STENCIL[node, 1]
    return points


@kernel
def step(walkers: Reals, moving: Integers, values: Reals, goals: Integers, precision: Reals) -> Integers:
    """Move the walkers, given values [walker, node], and return the indices of those in `moving` that go on.

    Walkers with the same goal compete. One stops when it expects to gain less than precision[goal] =
    (absolute, relative), or when it cannot catch up with the best.
    """
    for index in range(len(moving)):
        _move(walkers[moving[index]], values[index])
    best = np.full(len(precision), math.inf)
    for walker in range(len(walkers)):
        best[goals[walker]] = min(best[goals[walker]], walkers[walker, VALUE])
    going_on, count = np.empty(len(moving), np.int64), 0
    for walker in moving:
        value, gain, goal = walkers[walker, VALUE], walkers[walker, _GAIN], goals[walker]
        # As a heuristic, a walker can catch up if eight times its predicted gain would do.
        if gain > precision[goal, 0] + precision[goal, 1] * abs(value) and value - 8 * gain < best[goal]:
            going_on[count] = walker
            count += 1
        elif walkers[walker, _TRUSTED] and gain <= precision[goal, 0] + precision[goal, 1] * abs(value):
            # So near the minimum, the quadratic knows it better than the last sample does.
            walkers[walker, X], walkers[walker, Y] = walkers[walker, _TRIAL_X], walkers[walker, _TRIAL_Y]
            walkers[walker, VALUE] = value - gain
    return going_on[:count]


@kernel
def _move(walker: Reals, f: Reals) -> None:
    """Take one Newton step, from the values `f` on the stencil round the walker's trial point."""
    h = walker[_SPAN]
    xx, yy = (f[1] + f[2] - 2 * f[0]) / h**2, (f[3] + f[4] - 2 * f[0]) / h**2
    xy = ((f[5] + f[6] - 2 * f[0]) / h**2 - xx - yy) / 2
    slopes = ((f[1] - f[2]) / (2 * h), (f[3] - f[4]) / (2 * h), xx, xy, yy)
    if f[0] < walker[VALUE]:
        walker[X], walker[Y], walker[VALUE], walker[_FAILURES] = walker[_TRIAL_X], walker[_TRIAL_Y], f[0], 0
        for index in range(5):
            walker[_SLOPES + index] = slopes[index]
    else:
        walker[_FAILURES] += 1
    # After two steps without a gain, the walker returns to its best point and takes shorter steps.
    if walker[_FAILURES] == 2:
        walker[_TRIAL_X], walker[_TRIAL_Y], walker[_FAILURES] = walker[X], walker[Y], 0
        walker[_RADIUS] /= 4
        at = _SLOPES
        slopes = (walker[at], walker[at + 1], walker[at + 2], walker[at + 3], walker[at + 4])
    dx, dy, gain = _newton_step(slopes, walker[_RADIUS])
    walker[_TRIAL_X] += dx
    walker[_TRIAL_Y] += dy
    if walker[_FAILURES] == 0:
        walker[_GAIN] = gain
    # The predicted gain is trusted only for a short step, well inside the radius. The sizes are heuristics.
    walker[_TRUSTED] = walker[_FAILURES] == 0 and math.hypot(dx, dy) < min(1e-3, walker[_RADIUS] / 2)


@kernel
def _newton_step(slopes: tuple[float, float, float, float, float], radius: float) -> tuple[float, float, float]:
    """The step (dx, dy) to the lowest point of a quadratic, within ±radius along its principal axes, and the gain.

    `slopes` holds the derivatives (x, y, xx, xy, yy).
    """
    gx, gy, xx, xy, yy = slopes
    angle = math.atan2(2 * xy, xx - yy) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    dx = dy = gain = 0.0
    for ex, ey in ((cos, sin), (-sin, cos)):
        slope, bend = gx * ex + gy * ey, xx * ex * ex + 2 * xy * ex * ey + yy * ey * ey
        length = -slope / bend if bend * radius > abs(slope) else -math.copysign(radius, slope)
        dx, dy, gain = dx + length * ex, dy + length * ey, gain - length * (slope + bend * length / 2)
    return dx, dy, gain


@kernel
def contenders(walkers: Reals, goals: Integers, bands: int, slack: float, best: Reals) -> tuple[Reals, Integers]:
    """Write each goal's winner (μ1, μ2, value) into best[goal], and return the points and goals that may yet win.

    These are the walkers within `slack`, a phase, of their winner. Those within 10⁻⁴ in μ of another count as the same
    minimum.
    """
    for goal in goals:
        best[goal, 2] = math.inf
    for walker in range(len(walkers)):
        if walkers[walker, VALUE] < best[goals[walker], 2]:
            for column in (X, Y, VALUE):
                best[goals[walker], column] = walkers[walker, column]
    points, kept, count = np.empty((len(walkers), 2)), np.empty(len(walkers), np.int64), 0
    for walker in range(len(walkers)):
        goal, value = goals[walker], walkers[walker, VALUE]
        # The first `bands` goals are squared separations, so their roots are compared.
        excess = math.sqrt(abs(value)) - math.sqrt(abs(best[goal, 2])) if goal < bands else value - best[goal, 2]
        fresh = excess <= slack + 1e-6
        for other in range(count):
            apart = abs(points[other, 0] - walkers[walker, X]) + abs(points[other, 1] - walkers[walker, Y])
            # Walkers within 10⁻⁴ in μ have found the same minimum. One of them is kept, and the best always.
            fresh &= kept[other] != goal or apart > 1e-4 or excess == 0
        if fresh:
            points[count, 0], points[count, 1], kept[count] = walkers[walker, X], walkers[walker, Y], goal
            count += 1
    return points[:count], kept[:count]
