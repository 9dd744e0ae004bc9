"""The Z2 index ν: by the walls of half the zone where Θ is known, and else from the Wannier centres of a static H."""

import contextlib

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError
from w3core.evolution import Reversal
from w3core.model import Model
from w3core.support import Budget
from w3core.topology.proof.one_gap import WannierCentres
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.walls import HalfZone, by_walls


def prove_z2(
    survey: Survey,
    shapes: list[GapShape],
    gaps: list[int],
    reversal: Reversal | None,
    static: Model | None,
    budget: Budget,
) -> list[Verdict]:
    """For each of `gaps`. `static` is the model, if it is static."""
    verdicts: dict[int, Verdict] = {}
    if reversal is not None:
        proven = by_walls(HalfZone(reversal), survey, [gap for gap in gaps if gap % 2], budget.part(0.8))
        verdicts = {gap: Verdict(shapes[gap], index) for gap, index in proven.items()}
    left = [gap for gap in gaps if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
    if left and static is not None:
        with contextlib.suppress(LimitError):
            centres = WannierCentres(static, survey)
            for gap in sorted(left, key=lambda gap: -shapes[gap].width):
                verdicts[gap] = centres.verdict(gap, shapes[gap], budget)
    shapes = survey.reconsidered(shapes)
    return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]
