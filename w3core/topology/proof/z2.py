"""The Z2 index ν: by the walls of half the zone for a few bands, and else gap by gap from the matrix K."""

import contextlib
import math

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError
from w3core.model import Model
from w3core.support import Budget
from w3core.symmetry import TimeReversal
from w3core.topology.proof.one_gap import FittedKaneMele, KaneMele
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.walls import HalfZone, by_walls

_MOST_BANDS_FOR_WALLS = 16


def prove_z2(
    survey: Survey,
    shapes: list[GapShape],
    gaps: list[int],
    symmetry: TimeReversal | Model,
    budget: Budget,
    phase: float = math.nan,
) -> list[Verdict]:
    """A verdict for each of `gaps`. In place of its time reversal, a static model without spin gives itself."""
    verdicts: dict[int, Verdict] = {}
    left = [gap for gap in gaps if survey.separation[gap] >= CLOSED_BELOW]
    if isinstance(symmetry, TimeReversal):
        left = [gap for gap in left if gap % 2]  # Kramers' theorem closes the others.
        symmetry.require_absorbed(survey.separation[left].min(initial=math.tau))
        if survey.ladder.bands <= _MOST_BANDS_FOR_WALLS:
            proven = by_walls(HalfZone(symmetry), survey, left, budget.part(0.8))
            verdicts = {gap: Verdict(shapes[gap], index) for gap, index in proven.items()}
            left = [gap for gap in left if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
    with contextlib.suppress(LimitError):
        if left:
            one_gap = FittedKaneMele(symmetry, survey) if isinstance(symmetry, Model) else KaneMele(symmetry, survey)
            for gap in sorted(left, key=lambda gap: -shapes[gap].width):
                verdicts[gap] = one_gap.verdict(gap, shapes[gap], budget, phase)
    shapes = survey.reconsidered(shapes)
    return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]
