"""The proofs for any number of bands: the walls for all gaps at once, then single gaps. See docs/certified.md."""

import contextlib
import functools
import math
from collections.abc import Callable

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError, ModelError
from w3core.evolution import TOLERANCES, DenseLadder, Ladder
from w3core.support import DEFAULT_WORK, Budget, Reals
from w3core.topology.proof.interior import prove_interior
from w3core.topology.proof.last_slice import LastSlice
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.verdict import GaveUp, Verdict
from w3core.topology.proof.zones import WholeZone

_HEADROOM = 25  # a gap must be this many times wider than the error of the time steps
_FOR_OVERLAPS = 0.1  # of the budget, in a large model: no edge state is protected there


def prove_many_bands(
    survey: Survey,
    shapes: list[GapShape],
    gaps: list[int],
    dense: Callable[[], DenseLadder],
    budget: Budget,
    phase: float = math.nan,
) -> list[Verdict]:
    """For each of `gaps`. `phase` is where in the gap the caller asks."""
    ladder, verdicts = survey.ladder, dict[int, Verdict]()
    if ladder.bands == 1:
        return [Verdict(shapes[0], 0)]
    if isinstance(ladder, Ladder):
        proven = by_walls(WholeZone(ladder.drive), survey, gaps, budget.part(0.8, DEFAULT_WORK))
        verdicts = {gap: Verdict(shapes[gap], n) for gap, n in proven.items()}
    left = [gap for gap in gaps if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
    with contextlib.suppress(LimitError, ModelError):
        if left:
            one_gap = OneGap(ladder if isinstance(ladder, DenseLadder) else dense(), survey)
            for gap in sorted((gap for gap in left if shapes[gap].width > 0), key=lambda gap: -shapes[gap].width):
                verdicts[gap] = one_gap.verdict(gap, shapes[gap], budget, phase)
            rest = budget.part(_FOR_OVERLAPS)
            for gap in sorted(set(left) - verdicts.keys(), key=lambda gap: -shapes[gap].separation):
                verdicts[gap] = one_gap.verdict(gap, shapes[gap], rest)
    survey.hunt([gap for gap in left if gap in survey.hints and (gap not in verdicts or verdicts[gap].n is None)])
    shapes = survey.reconsidered(shapes)
    return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]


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
        needed = headroom * (zone.drive.misfit + min(tolerance, survey.ladder[0].steps_error))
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
