"""The invariant n: by preimages for two bands, by the walls for a few, and else gap by gap from the matrix K."""

import contextlib
import math

from w3core.bands import CLOSED_BELOW, GapShape, Survey, gap_shapes
from w3core.errors import LimitError, ModelError
from w3core.evolution import SparseSolver, dense_solver, solver_of
from w3core.model import Model
from w3core.support import DEFAULT_WORK, Budget
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.two_bands import prove_two_bands
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.walls import WholeZone, by_walls

_FOR_WALLS = 0.8  # The walls get this share of the budget, a heuristic. The rest is for K, should they fail.
# Gaps between overlapping bands protect no edge state, so they get only this share of what is left.
_FOR_OVERLAPS = 0.1


class W3Prover:
    """The `Prover` of n, which needs no symmetry."""

    notes: tuple[str, ...] = ()

    def __init__(self, model: Model) -> None:
        self._model, self.solver = model, solver_of(model)
        self.handedness = model.handedness

    def all_gaps(self, budget: Budget) -> list[Verdict]:
        solver = self.solver
        if solver.bands == 2 and isinstance(solver, SparseSolver):
            return prove_two_bands(solver, budget) or [Verdict(shape) for shape in gap_shapes(solver, budget.effort)]
        survey = Survey(solver, budget)
        return self.some_gaps(survey, survey.examine(), list(range(solver.bands)), budget)

    def some_gaps(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        solver = survey.solver
        verdicts: dict[int, Verdict] = {}
        if solver.bands == 1:
            return [Verdict(shapes[0], 0)]
        if solver.drive is not None:
            proven = by_walls(WholeZone(solver.drive), survey, gaps, budget.part(_FOR_WALLS, DEFAULT_WORK))
            verdicts = {gap: Verdict(shapes[gap], n) for gap, n in proven.items()}
        # The open gaps that the walls did not settle are taken one by one, the widest first.
        left = [gap for gap in gaps if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
        with contextlib.suppress(LimitError, ModelError):
            if left:
                one_gap = OneGap(dense_solver(self._model, solver), survey)
                for gap in sorted((gap for gap in left if shapes[gap].width > 0), key=lambda gap: -shapes[gap].width):
                    verdicts[gap] = one_gap.verdict(gap, shapes[gap], budget, phase)
                rest = budget.part(_FOR_OVERLAPS)
                for gap in sorted(set(left) - verdicts.keys(), key=lambda gap: -shapes[gap].separation):
                    verdicts[gap] = one_gap.verdict(gap, shapes[gap], rest)
        # Where a mesh gave up, it may have come upon a touching that the survey missed.
        survey.hunt([gap for gap in left if gap in survey.hints and (gap not in verdicts or verdicts[gap].n is None)])
        shapes = survey.reconsidered(shapes)
        return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]
