"""The Z2 index ν: by the walls of half the zone where Θ is known, and else from the Wannier centres of a static H."""

import contextlib
import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.errors import LimitError
from w3core.evolution import DenseLadder, Reversal, grid_points
from w3core.support import Budget, Reals
from w3core.topology.proof.chern_mesh import ChernMesh
from w3core.topology.proof.many_bands import by_walls
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.verdict import GaveUp, Verdict
from w3core.topology.proof.zones import HalfZone


def prove_z2(
    survey: Survey,
    shapes: list[GapShape],
    gaps: list[int],
    reversal: Reversal | None,
    static: Callable[[], DenseLadder | None],
    budget: Budget,
) -> list[Verdict]:
    """For each of `gaps`. `static` gives the model, if it is static."""
    verdicts: dict[int, Verdict] = {}
    if reversal is not None:
        proven = by_walls(HalfZone(reversal), survey, [gap for gap in gaps if gap % 2], budget.part(0.8))
        verdicts = {gap: Verdict(shapes[gap], index) for gap, index in proven.items()}
    left = [gap for gap in gaps if gap not in verdicts and survey.separation[gap] >= CLOSED_BELOW]
    if left and (ladder := static()) is not None:
        with contextlib.suppress(LimitError):
            centres = _WannierCentres(ladder, survey)
            for gap in sorted(left, key=lambda gap: -shapes[gap].width):
                verdicts[gap] = centres.verdict(gap, shapes[gap], budget)
    shapes = survey.reconsidered(shapes)
    return [verdicts.get(gap, Verdict(shapes[gap]))._replace(shape=shapes[gap]) for gap in gaps]


class _WannierCentres(OneGap):
    def __init__(self, ladder: DenseLadder, survey: Survey) -> None:
        super().__init__(ladder, survey)
        energies = np.array(
            [np.linalg.eigvalsh(ladder.series.parts(row)[:, 0]) for row in grid_points(24, 24).reshape(24, 24, 2)]
        )
        self._asymmetry = float(np.abs(energies - np.roll(energies[::-1, ::-1], 1, (0, 1))).max())
        self._at_symmetric_points, self._refusal = energies[::12, ::12], ""

    def verdict(self, gap: int, shape: GapShape, budget: Budget, phase: float = math.nan) -> Verdict:
        seen, self._width = f"E(k) and E(−k) differ by up to {self._asymmetry:.2g}", shape.width / self._series.period
        if self._asymmetry > self._width:
            return Verdict(shape, None, f"no index: {seen}, which is more than the gap")
        self._refusal = ""
        if (index := super().verdict(gap, shape, budget, phase).n) is None:
            return Verdict(shape, None, self._refusal)
        return Verdict(shape, index % 2, f"From the flow of the Wannier centres, which assumes time reversal. {seen}.")

    def _refuse(self, cause: str) -> NoReturn:
        self._refusal = f"no index: {cause}"
        raise GaveUp

    def _chern(self, mesh: ChernMesh, gap: int, rank: int, level: float) -> int:
        """The flux through half the zone is how far the centres move in all. Their places at its ends tell the rest."""
        if rank in (0, self._series.bands):
            return 0
        if rank % 2 or self._series.bands % 2:
            self._refuse("the bands do not come in Kramers pairs")
        beside = self._at_symmetric_points[..., rank - 2 : rank + 2]
        if (splitting := (beside[..., 1::2] - beside[..., ::2]).max()) > self._width:
            self._refuse(f"the Kramers pairs beside the gap are split by {splitting:.2g}, which is more than the gap")
        flux, (first, second) = mesh.half(rank, level, self._series.centres)
        total = flux - self._paired_sum(second) + self._paired_sum(first)
        if abs(total - round(total)) > 1e-6:
            raise GaveUp
        return round(total)

    def _paired_sum(self, centres: Reals) -> float:
        """With the cut between two pairs, so that it is fixed up to an even number."""
        centres = np.sort(centres)
        steps = np.diff(centres, append=centres[0] + 1)
        within, between = sorted((steps[::2], steps[1::2]), key=np.sum)
        if within.sum() > between.sum() / 3:
            self._refuse("the Wannier centres do not come in Kramers pairs")
        return float(centres.sum() + (steps[::2].sum() > steps[1::2].sum()))
