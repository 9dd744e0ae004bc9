"""Which invariant is wanted, and the proof that goes with it."""

import math

from w3core.bands import GapShape, Survey
from w3core.errors import ArgumentError
from w3core.evolution import dense_ladder
from w3core.model import Model, Variation
from w3core.support import Budget
from w3core.symmetry import TimeReversal
from w3core.topology.proof import Verdict, prove_many_bands, prove_z2


def checked_invariant(name: object) -> str:
    if not isinstance(name, str) or name not in ("w3", "z2"):
        raise ArgumentError(f'invariant must be "w3" or "z2", got {name!r:.40}')
    return name


class Prover:
    """Making one checks the symmetry that its invariant needs."""

    def __init__(self, model: Model, invariant: str) -> None:
        self.z2, self._model = checked_invariant(invariant) == "z2", model
        named = model.spin or model.table.variation is not Variation.NONE
        self.reversal = TimeReversal(model) if self.z2 and named else None
        self.handedness = 1 if self.z2 else model.handedness

    def __call__(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        if not self.z2:
            return prove_many_bands(survey, shapes, gaps, lambda: dense_ladder(self._model), budget, phase)
        return prove_z2(survey, shapes, gaps, self.reversal or self._model, budget, phase)
