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

_HEADROOM = 25  # a gap must be this many times wider than the error of the time steps


def by_walls(zone: WholeZone, survey: Survey, gaps: list[int], budget: Budget) -> dict[int, int]:
    """n of as many of `gaps` as the budget allows. The widest go first, with the coarsest time steps."""
    numbers: dict[int, int] = {}
    pending = sorted(gaps, key=lambda gap: -survey.separation[gap])
    for floor in (TOLERANCES[1] / 2, *TOLERANCES[2:]):  # one pass with finer steps is cheaper than two passes
        pending = [gap for gap in pending if survey.separation[gap] >= CLOSED_BELOW]
        if not pending:
            break
        tolerance = min(max(survey.separation[pending].min() / (2 * _HEADROOM), floor), TOLERANCES[0])
        headroom = _HEADROOM if floor > TOLERANCES[-1] else 4
        needed = headroom * (zone.drive.misfit + min(tolerance, survey.solver.coarse.steps_error))
        if not (ready := [gap for gap in pending if survey.separation[gap] > needed]):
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
            if gap in numbers or survey.separation[gap] > needed:
                pending.remove(gap)
    return numbers


def _still_wide(survey: Survey, gap: int, needed: float, narrowest: Callable[[], Reals], separation: float) -> bool:
    """Refinement may find a spot that the survey missed."""
    if separation < survey.separation[gap] - needed / _HEADROOM:
        survey.hints[gap] = narrowest()
        survey.hunt([gap])
    return bool(survey.separation[gap] > max(needed, CLOSED_BELOW))
