"""The Z2 index ν: by the walls of half the zone for a few bands, and else gap by gap from the matrix K."""

import contextlib
import math

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError
from w3core.evolution import solver_of
from w3core.model import Model
from w3core.support import Budget
from w3core.symmetry import named_reversal
from w3core.topology.proof.one_gap import FittedKaneMele, KaneMele
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.walls import HalfZone, by_walls

_MOST_BANDS_FOR_WALLS = 16  # Up to here, the eigenvectors of many k-points are found at once.
_FOR_WALLS = 0.8  # The walls get this share of the budget, a heuristic. The rest is for K, should they fail.


class Z2Prover:
    """The `Prover` of ν. For a model that names its spin, or is driven, making one checks time reversal."""

    handedness = 1  # A parity has no sign.
    notes: tuple[str, ...] = ()

    def __init__(self, model: Model) -> None:
        self._model, self._reversal = model, named_reversal(model)
        self.solver = solver_of(model)

    def all_gaps(self, budget: Budget) -> list[Verdict]:
        survey = Survey(self.solver, budget)
        shapes = survey.examine(survey.close_kramers_gaps() if self._reversal else None)
        return self.some_gaps(survey, shapes, list(range(self.solver.bands)), budget)

    def some_gaps(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        reversal = self._reversal
        verdicts: dict[int, Verdict] = {}
        left = [gap for gap in gaps if survey.separation[gap] >= CLOSED_BELOW]
        if reversal:
            left = [gap for gap in left if gap % 2]  # Kramers' theorem closes the others.
            reversal.require_absorbed(survey.separation[left].min(initial=math.tau))
            if survey.solver.bands <= _MOST_BANDS_FOR_WALLS:
                proven = by_walls(HalfZone(reversal), survey, left, budget.part(_FOR_WALLS))
                verdicts = {gap: Verdict(shapes[gap], index) for gap, index in proven.items()}
                left = [gap for gap in left if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
        with contextlib.suppress(LimitError):
            if left:
                one_gap = KaneMele(reversal, survey) if reversal else FittedKaneMele(self._model, survey)
                for gap in sorted(left, key=lambda gap: -shapes[gap].width):
                    verdicts[gap] = one_gap.verdict(gap, shapes[gap], budget, phase)
        shapes = survey.reconsidered(shapes)
        return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]
