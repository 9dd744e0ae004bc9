"""What every invariant's proof offers."""

import math
from typing import Protocol

from w3core.bands import GapShape, Survey
from w3core.evolution import Solver
from w3core.support import Budget
from w3core.topology.proof.verdict import Verdict


class Prover(Protocol):
    """Finds one invariant of one model."""

    handedness: int  # The factor that turns a verdict's number into that for the model's own lattice vectors.

    def all_gaps(self, solver: Solver, budget: Budget) -> list[Verdict]:
        """A verdict for each gap."""

    def some_gaps(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        """A verdict for each of `gaps`, whose shapes are known. `phase` is where in the gap the caller asks."""
