"""Newton's method in (μ1, μ2, x, y) for the nearest closing of a gap.

Its factors and limits are heuristics. They trade the time spent on a poor start against the risk of missing a closing,
which the proof or a conflict between samples then has to find.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.scans.diagram.closings import algebra
from w3core.scans.diagram.closings.local import CLOSED, BandBlock, LocalBands, Slopes
from w3core.scans.diagram.plane import Plane
from w3core.support import Reals


class Closing(NamedTuple):
    """A place and a μ at which a gap is closed, with the bands at that place and the derivatives of d."""

    local: LocalBands
    mu: Reals
    slopes: Slopes


def find_closing(
    plane: Plane, place: Reals, mu: Reals, block: BandBlock, reach: float, rounds: int, known: Any = None
) -> Closing | None:
    """Go by Newton's method from (μ, place) to the nearest closing of the block's gap, within the window.

    The result is None if there is none within the distance `reach` and `rounds` steps. It is also None as soon as
    the method heads for one of the `known` lines, a shapely geometry of the curves that are traced already.
    """
    x, y = start = place.tolist()
    free = np.array([0 < x < 1, 0 < y < 1], float)  # A coordinate that starts on the window's edge stays there.
    slopes = None
    before = math.inf  # |d| in the previous round
    stalled = 0  # the number of rounds that did not halve it
    for _ in range(rounds):
        local = LocalBands(plane, np.array([x, y]))
        if slopes is not None:  # The slopes in the plane cost two more places, so they are reused while |d| falls fast.
            (d,) = local.d_at(mu + algebra.STENCIL[None], block, slopes.frame)[0]
            slopes = Slopes(d[0], algebra.differences(d)[0], *slopes[2:])
        if slopes is None or slopes.size > max(CLOSED, before / 4):
            (slopes,) = local.slopes(mu[None], block)
        size = slopes.size
        # Accept a gap that is well closed, or one that is closed and no longer shrinks fast.
        if size < CLOSED / 20 or before / 3 < size < CLOSED:
            return None if local.misses_quasienergy(mu, block) else Closing(local, mu, slopes)
        stalled += size > before / 2
        if not size <= 3 * before or stalled > max(1, rounds // 8):
            return None
        before = size
        step = algebra.least_move(slopes.d, slopes.free_in_mu, slopes.in_place * free, 0.02 * slopes.bend * size)
        in_mu, in_place = max(map(abs, step[:2])), max(map(abs, step[2:]))
        scale = min(1, 0.08 / (in_mu + 1e-30), reach / (in_place + 1e-30))
        mu = mu + (scale * step[0], scale * step[1])  # noqa: RUF005  (mu is an array)
        x, y = min(max(x + scale * step[2], 0.0), 1.0), min(max(y + scale * step[3], 0.0), 1.0)
        if not math.dist((x, y), start) <= reach or scale * max(in_mu, in_place) < 1e-4 * size:
            return None
        if known is not None and is_near(known, (x, y), scale * math.hypot(*step[2:]) / 4):
            return None
    return None


def is_near(known: Any, place: Any, distance: float) -> bool:
    """Whether a place lies within this distance of the shapely geometry `known`."""
    return bool(shapely.dwithin(known, shapely.points(place), distance))
