"""ν of a static H whose Θ is not known, from the flow of its Wannier centres."""

import math
from typing import NoReturn

import numpy as np
from scipy.sparse.csgraph import connected_components

from w3core.bands import GapShape, Survey
from w3core.evolution import DenseLadder, Series, grid_points, require_resolved, series_of
from w3core.model import Model
from w3core.support import Budget, Reals
from w3core.topology.proof.one_gap.chern_mesh import ChernMesh
from w3core.topology.proof.one_gap.one_gap import OneGap
from w3core.topology.proof.verdict import GaveUp, Verdict

_WEAK = 0.01  # of the strongest hopping: such a coupling may be noise, and does not place an orbital


class WannierCentres(OneGap):
    def __init__(self, model: Model, survey: Survey) -> None:
        series = require_resolved(series_of(model))
        self._centres = _anchored_centres(series, model.sites)
        ladder = DenseLadder(series if self._centres is None else series._replace(centres=self._centres))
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
        if rank in (0, self._series.bands):
            return 0
        if rank % 2 or self._series.bands % 2:
            self._refuse("the bands do not come in Kramers pairs")
        beside = self._at_symmetric_points[..., rank - 2 : rank + 2]
        if (splitting := (beside[..., 1::2] - beside[..., ::2]).max()) > self._width:
            self._refuse(f"the Kramers pairs beside the gap are split by {splitting:.2g}, which is more than the gap")
        if self._centres is None:
            self._refuse("the model falls into parts whose relative position is not known; give the sites' positions")
        if chern := super()._chern(mesh, gap, rank, level):
            self._refuse(f"the bands below have a Chern number of size {abs(chern)}, which time reversal forbids")
        index = self._flow(mesh, rank, level, self._centres)
        if index != self._flow(mesh.turned(), rank, level, self._centres[:, ::-1]):
            self._refuse("the Wannier centres along a1 and along a2 disagree")
        return index

    def _flow(self, mesh: ChernMesh, rank: int, level: float, centres: Reals) -> int:
        """The flux through half the zone is how far the centres move in all. Their places at its ends tell the rest."""
        flux, (first, second) = mesh.half(rank, level, centres)
        total = flux - self._paired_sum(second) + self._paired_sum(first)
        if abs(total - round(total)) > 1e-6:
            raise GaveUp
        return round(total) % 2

    def _paired_sum(self, centres: Reals) -> float:
        """With the cut between two pairs, so that it is fixed up to an even number."""
        centres = np.sort(centres)
        steps = np.diff(centres, append=centres[0] + 1)
        within, between = sorted((steps[::2], steps[1::2]), key=np.sum)
        if within.sum() > between.sum() / 3:
            self._refuse("the Wannier centres do not come in Kramers pairs")
        return float(centres.sum() + (steps[::2].sum() > steps[1::2].sum()))


def _anchored_centres(series: Series, sites: Reals) -> Reals | None:
    """Positions that are the same for an orbital and its image under Θ, up to a lattice vector.

    The hoppings place each connected part only up to a shift. Two parts that Θ might swap, such as two spins that
    do not mix, get theirs from a mean on the circle, which no choice of an orbital's cell can change.
    """
    strengths = np.abs(series.blocks).max(axis=(0, 1)) * (1 - np.eye(series.bands))
    _, part_of = connected_components(strengths > _WEAK * strengths.max(), directed=False)
    sizes, centres = np.bincount(part_of), series.centres.copy()
    for part in np.flatnonzero(np.bincount(sizes)[sizes] > 1):
        mean = np.exp(2j * np.pi * (centres - sites)[part_of == part]).mean(axis=0)
        if np.abs(mean).min() < 0.1:
            return None
        centres[part_of == part] -= np.angle(mean) / math.tau
    return centres
