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
    notes: tuple[str, ...]  # What the user should know about the symmetry that was taken.

    @property
    def solver(self) -> Solver:
        """The model's evolution."""

    def all_gaps(self, budget: Budget) -> list[Verdict]:
        """Locate the model's gaps, and return a verdict for each, in order."""

    def some_gaps(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        """Return a verdict for each of `gaps` (from 0). `shapes` holds the edges of all gaps, from the survey.

        `phase` is the εT at which the caller asks. With NaN it is each gap's centre.
        """
