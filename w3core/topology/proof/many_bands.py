"""The proof for any number of bands. docs/certified.md gives the argument."""

import contextlib
import functools

import numpy as np

from w3core.bands import CLOSED_BELOW, Survey
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES, Ladder
from w3core.support import Reals
from w3core.topology.proof.interior import prove_interior
from w3core.topology.proof.last_slice import GaveUp, LastSlice
from w3core.topology.proof.verdict import Verdict
from w3core.topology.work import Budget

_HEADROOM = 25  # a gap must be this many times wider than the error of the time steps


def prove_many_bands(ladder: Ladder, effort: float) -> list[Verdict]:
    drive = ladder.drive
    survey = Survey(ladder, effort)
    survey.hunt_small_gaps()
    gaps = range(drive.bands)
    bounds = drive.bounds_along((1, 0))[1], drive.bounds_along((0, 1))[1]
    proven = _numbers(ladder, survey, list(gaps), bounds, Budget(effort)) if drive.bands > 1 else {0: 0}
    survey.hunt(np.array([gap for gap in survey.hints if survey.separation[gap] >= CLOSED_BELOW], int))
    shapes = survey.shapes()
    return [Verdict(shapes[gap], proven.get(gap)) for gap in gaps]


def _numbers(
    ladder: Ladder, survey: Survey, gaps: list[int], bends: tuple[float, float], budget: Budget
) -> dict[int, int]:
    """n of as many of `gaps` as the budget allows. The widest go first, with the coarsest time steps."""
    numbers: dict[int, int] = {}
    pending = sorted(gaps, key=lambda gap: -survey.separation[gap])
    for rung, tolerance in enumerate(TOLERANCES):
        pending = [gap for gap in pending if survey.separation[gap] >= CLOSED_BELOW]
        try:
            needed = _HEADROOM * ladder[rung].error if rung + 1 < len(TOLERANCES) else 4 * ladder[rung].error
            ready = [gap for gap in pending if survey.separation[gap] > needed]
            if not ready or (rung == 0 and ready != pending):  # one pass on the next rung is cheaper than two
                continue
            interior = prove_interior(ladder.drive, tolerance, bends, budget)
        except LimitError:
            break
        if interior is None:
            break
        last_slice = LastSlice(interior, budget)
        for gap in ready:
            with contextlib.suppress(GaveUp):
                numbers[gap] = last_slice.n(gap, functools.partial(_still_wide, survey, gap, needed))
            if gap in numbers or survey.separation[gap] > needed:
                pending.remove(gap)
    return numbers


def _still_wide(survey: Survey, gap: int, needed: float, narrowest: Reals, separation: float) -> bool:
    """Refinement may find a spot that the survey missed."""
    survey.hints[gap] = narrowest
    if separation < survey.separation[gap] / 2:
        survey.hunt(np.array([gap]))
    return bool(survey.separation[gap] > max(needed, CLOSED_BELOW))
