"""The walls' sum for each gap in turn, with time steps that are no finer than that gap needs."""

import contextlib
import functools
from collections.abc import Callable

from w3core.bands import CLOSED_BELOW, Survey
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES
from w3core.support import Budget, Reals
from w3core.topology.proof.verdict import GaveUp
from w3core.topology.proof.walls.interior import prove_interior
from w3core.topology.proof.walls.last_slice import LastSlice
from w3core.topology.proof.walls.zones import WholeZone

_HEADROOM = 25  # A gap must be this many times wider than the error of the propagator. It is a heuristic.


def by_walls(zone: WholeZone, survey: Survey, gaps: list[int], budget: Budget) -> dict[int, int]:
    """Prove the numbers of as many of `gaps` (from 0) as the budget allows, and return them by gap.

    The number is n for a `WholeZone` and ν for a `HalfZone`. The widest gaps go first, and each pass takes finer
    time steps for those that are left.
    """
    numbers: dict[int, int] = {}
    pending = sorted(gaps, key=lambda gap: -survey.separation[gap])
    # Each pass aims at the narrowest gap, down to its floor, since one pass with finer steps is cheaper than two.
    for floor in (TOLERANCES[1] / 2, *TOLERANCES[2:]):
        pending = [gap for gap in pending if survey.separation[gap] >= CLOSED_BELOW]
        if not pending:
            break
        tolerance = min(max(survey.separation[pending].min() / (2 * _HEADROOM), floor), TOLERANCES[0])
        headroom = _HEADROOM if floor > TOLERANCES[-1] else 4
        needed = headroom * (zone.drive.misfit + min(tolerance, survey.solver.coarse.steps_error))
        ready = [gap for gap in pending if survey.separation[gap] > needed]
        if not ready:
            continue
        try:
            interior = prove_interior(zone, tolerance, budget)
        except LimitError:
            break
        if interior is None:
            break
        last_slice = LastSlice(interior, budget)
        for gap in ready:
            with contextlib.suppress(GaveUp):
                numbers[gap] = last_slice.n(gap, functools.partial(_still_wide, survey, gap, needed))
            # A gap stays pending only if it turned out to be too narrow for these time steps.
            if gap in numbers or survey.separation[gap] > needed:
                pending.remove(gap)
    return numbers


def _still_wide(survey: Survey, gap: int, needed: float, narrowest: Callable[[], Reals], separation: float) -> bool:
    """Whether the gap is still wider than `needed`, now that the refinement has seen the least `separation`.

    If that is less than the survey knew, the survey first searches again from the μ that `narrowest()` gives.
    """
    if separation < survey.separation[gap] - needed / _HEADROOM:
        survey.hints[gap] = narrowest()
        survey.hunt([gap])
    return bool(survey.separation[gap] > max(needed, CLOSED_BELOW))
