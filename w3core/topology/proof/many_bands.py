"""The proofs for any number of bands: the walls for all gaps at once, then single gaps. See docs/certified.md."""

import contextlib
import math
from collections.abc import Callable

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError, ModelError
from w3core.evolution import DenseLadder, Ladder
from w3core.support import DEFAULT_WORK, Budget
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.walls import WholeZone, by_walls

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
