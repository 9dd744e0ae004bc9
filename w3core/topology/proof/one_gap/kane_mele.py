"""ν of one gap, as the Kane–Mele index of the negative states of K, from the flow of their Wannier centres."""

import functools
import math
from typing import NoReturn

import numpy as np

from w3core.bands import GapShape, Survey
from w3core.errors import SymmetryError
from w3core.evolution import DenseSolver
from w3core.model import Model
from w3core.support import Budget, Reals
from w3core.symmetry import Evidence, TimeReversal, UnnamedSpin
from w3core.topology.proof.one_gap.cells import Split
from w3core.topology.proof.one_gap.chern_mesh import ChernMesh
from w3core.topology.proof.one_gap.hermitian import Slices, mirrored, slice_count
from w3core.topology.proof.one_gap.one_gap import OneGap
from w3core.topology.proof.verdict import GaveUp, Verdict

_ROUNDING = 1e-6  # In turns, rounding may move an integer, or split a Kramers pair of centres, by this much.
_FOR_A_REASON = 0.02  # This share of the budget may go into explaining why there is no index.


class KaneMele(OneGap):
    """Finds ν gap by gap for a model whose Θ is known. K has time reversal to rounding, so the result is a proof."""

    _share_for_proof = 1.0

    def __init__(self, reversal: TimeReversal, survey: Survey) -> None:
        super().__init__(DenseSolver(reversal.series()), survey, reversal.common_phase)
        self._slice_count = slice_count(self._solver, halves=2)

    def verdict(self, gap: int, shape: GapShape, budget: Budget, phase: float = math.nan) -> Verdict:
        found = super().verdict(gap, shape, budget, phase)
        return found if found.n is None else found._replace(n=found.n % 2)

    def _slices(self, tolerance: float) -> Slices:
        return mirrored(super()._slices(tolerance / 2))

    def _converged(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> NoReturn:
        raise GaveUp  # A shifted mesh would miss the two lines that time reversal maps to themselves.

    def _number(self, mesh: ChernMesh, split: Split) -> int:
        centres = np.tile(self._series.centres, (1 if self._static else self._slice_count, 1))
        index, splitting = _flow_of_centres(mesh, split, centres)
        if index is None or splitting > _ROUNDING:
            raise GaveUp
        return index


class FittedKaneMele:
    """Finds ν for a static model that does not name its spin. Θ is fitted, so the result is `converged` at best."""

    def __init__(self, model: Model, survey: Survey) -> None:
        self._spin, self._survey = UnnamedSpin(model), survey

    def verdict(self, gap: int, shape: GapShape, budget: Budget, phase: float = math.nan) -> Verdict:
        """The verdict on one gap (from 0), as in `OneGap`. Without time reversal it has no number, and says why."""
        try:
            evidence = self._spin.evidence(gap, shape)
            flow = _TwoFlows(DenseSolver(evidence.series), self._survey)
            found = flow.verdict(gap, shape, budget, phase)
        except SymmetryError as error:
            return Verdict(shape, None, f"no index: {self._chern_obstacle(gap, shape, budget)}{error}")
        return found if found.n is None else found._replace(n=found.n % 2, doubt=_doubt(evidence, flow.splitting))

    def _chern_obstacle(self, gap: int, shape: GapShape, budget: Budget) -> str:
        """The start of a message that names the gap's Chern number, or "" if that is 0 or does not come cheaply.

        A Chern number is the plainest reason for having no index.
        """
        if shape.width > 0 and (chern := self._chern.verdict(gap, shape, budget.part(_FOR_A_REASON)).n):
            return f"the bands below have a Chern number of size {abs(chern)}, so "
        return ""

    @functools.cached_property
    def _chern(self) -> OneGap:
        return OneGap(DenseSolver(self._spin.series), self._survey)


class _TwoFlows(OneGap):
    """Finds ν from the Wannier centres along both axes, on meshes without a common point.

    It raises `SymmetryError` if anything that time reversal implies does not hold.
    """

    splitting = 0.0  # the largest distance within a pair of Wannier centres, in cells

    def _number(self, mesh: ChernMesh, split: Split) -> int:
        if split.rank % 2:
            raise SymmetryError("the bands do not come in Kramers pairs")
        if chern := mesh.chern(split):
            raise SymmetryError(
                f"the bands below have a Chern number of size {abs(chern)}, which time reversal forbids"
            )
        centres = self._series.centres
        flows = [
            _flow_of_centres(mesh, split, centres),
            _flow_of_centres(mesh.with_axes_swapped(), split, centres[:, ::-1]),
        ]
        (index, other), splittings = zip(*flows, strict=True)
        if index is None or other is None:
            raise SymmetryError("the Wannier centres do not come in Kramers pairs")
        if index != other:
            raise SymmetryError("the Wannier centres along a1 and along a2 disagree")
        self.splitting = max(self.splitting, *splittings)
        return int(index)


def _doubt(evidence: Evidence, splitting: float) -> str:
    """The note of an index that rests on a fitted Θ. `splitting` is that of the Wannier centres' pairs, in cells."""
    return (
        f"From the flow of the Wannier centres, which come in pairs to within {splitting:.1g} of a cell. "
        f"The model does not name its spin, so time reversal was fitted. {evidence.report}"
    )


def _flow_of_centres(mesh: ChernMesh, split: Split, centres: Reals) -> tuple[int | None, float]:
    """The Kane–Mele index of the states below the split, and the largest distance within a pair of Wannier centres.

    The index is None if the centres form no clear pairs. The flux through half the zone is how far they move in all,
    and their places at its two ends tell the rest. `centres` are the positions in the Bloch phases of K.
    """
    total, loops = mesh.half_zone(split, centres)
    splitting = 0.0
    for sign, loop in zip((1, -1), loops, strict=True):
        if not len(loop):
            continue
        places = np.sort(loop)
        steps = np.diff(places, append=places[0] + 1)
        # The steps round the circle lie in turn within a pair and between two. The pairs count as clear if the first
        # kind add up to at most a third of the second, which is a heuristic.
        within, between = sorted((steps[::2], steps[1::2]), key=np.sum)
        if len(loop) % 2 or within.sum() > between.sum() / 3:
            return None, math.inf
        # Their sum is fixed up to an even number once the branch cut lies between two pairs.
        total += sign * float(places.sum() + (steps[::2].sum() > steps[1::2].sum()))
        splitting = max(splitting, float(within.max()))
    if abs(total - round(total)) > _ROUNDING:
        raise GaveUp
    return round(total) % 2, splitting
