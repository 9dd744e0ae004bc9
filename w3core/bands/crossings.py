"""Whether a band crosses a given phase εT, and where.

Number the bands through all zones. If fewer lie below the phase at one k than at another, one crosses it between.
"""

import math
from typing import NamedTuple

import numpy as np

from w3core.evolution import Evolution
from w3core.support import Integers, Reals

# These few points μ are a first test for a crossing: Γ, and a sequence that spreads evenly (by the plastic number).
PROBES = np.outer(np.arange(24), [0.7548776662466927, 0.5698402909980532]) % 1


class Crossing(NamedTuple):
    """A point μ at which a band has the phase εT that was asked for."""

    mu: tuple[float, float]


def counts_below(phases: Reals, level: float) -> Integers:
    """For phases [..., band], the number of bands of all zones at or below the phase `level`.

    The count has an arbitrary but fixed origin, so only its differences mean anything.
    """
    return np.asarray((np.floor((level - phases) / math.tau) + 1).sum(axis=-1).astype(np.int64))


def full_phases(propagator: Evolution, points: Reals) -> Reals:
    """The eigenphases εT of U(T), trace included, as [point, band]. They are ordered and not wrapped."""
    return propagator.phases(points) + propagator.mean_phase(points)[:, None]


def crossing_among(propagator: Evolution, points: Reals, phases: Reals, level: float) -> Crossing | None:
    """A point at which a band crosses the phase `level`, if the samples prove one despite their error, or else None.

    `phases` are the `full_phases` at `points`.
    """
    slack = propagator.error + 1e-7
    surely, at_most = counts_below(phases, level - slack), counts_below(phases, level + slack)
    if surely.max() <= at_most.min():
        return None
    return crossing_between(propagator, points[surely.argmax()], points[at_most.argmin()], level, int(surely.max()))


def crossing_between(propagator: Evolution, more: Reals, fewer: Reals, level: float, count: int) -> Crossing:
    """Find by bisection where a band crosses the phase `level`.

    At the point `more`, `counts_below` is at least `count`, and at the point `fewer` it is less.
    """
    # The search takes the shortest way round the zone. Fourteen halvings leave less than 10⁻⁴ in μ.
    fewer = more + (fewer - more + 0.5) % 1 - 0.5
    for _ in range(14):
        middle = (more + fewer) / 2
        if counts_below(full_phases(propagator, middle[None]), level)[0] >= count:
            more = middle
        else:
            fewer = middle
    return Crossing((float(more[0] % 1), float(more[1] % 1)))
