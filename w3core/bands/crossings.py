"""Whether a band crosses a given phase εT, and where.

Number the bands through all zones. If fewer lie below the phase at one k than at another, one crosses it between.
"""

import math
from typing import NamedTuple

import numpy as np

from w3core.evolution import Evolution
from w3core.support import Integers, Reals

# Γ, and a quasi-random sequence.
PROBES = np.outer(np.arange(24), [0.7548776662466927, 0.5698402909980532]) % 1


class Crossing(NamedTuple):
    mu: tuple[float, float]


def counts_below(phases: Reals, level: float) -> Integers:
    return np.asarray((np.floor((level - phases) / math.tau) + 1).sum(axis=-1).astype(np.int64))


def full_phases(propagator: Evolution, points: Reals) -> Reals:
    return propagator.phases(points) + propagator.mean_phase(points)[:, None]


def crossing_among(propagator: Evolution, points: Reals, phases: Reals, level: float) -> Crossing | None:
    """One that these samples prove, for all their error."""
    slack = propagator.error + 1e-7
    surely, at_most = counts_below(phases, level - slack), counts_below(phases, level + slack)
    if surely.max() <= at_most.min():
        return None
    return crossing_between(propagator, points[surely.argmax()], points[at_most.argmin()], level, int(surely.max()))


def crossing_between(propagator: Evolution, more: Reals, fewer: Reals, level: float, count: int) -> Crossing:
    """By halving, from a point with `count` bands below the level and one with fewer."""
    fewer = more + (fewer - more + 0.5) % 1 - 0.5
    for _ in range(14):
        middle = (more + fewer) / 2
        if counts_below(full_phases(propagator, middle[None]), level)[0] >= count:
            more = middle
        else:
            fewer = middle
    return Crossing((float(more[0] % 1), float(more[1] % 1)))
