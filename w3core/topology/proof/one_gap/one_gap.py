"""n of single gaps of a large model: proved if that is affordable, and else found on two meshes."""

import collections
import contextlib
import functools
import math

import numpy as np

from w3core.bands import GapShape, Survey
from w3core.errors import LimitError
from w3core.evolution import DenseLadder
from w3core.support import Budget, Reals
from w3core.topology.proof.one_gap.chern_mesh import SHIFT, ChernMesh
from w3core.topology.proof.one_gap.hermitian import Hermitian, hamiltonian, slice_count, time_lattice
from w3core.topology.proof.verdict import GaveUp, Verdict

_MAX_SIZE = 1024  # of K
_CELLS_PER_IDEAL = 2.5  # halving makes cells smaller than they need be


class OneGap:
    def __init__(self, ladder: DenseLadder, survey: Survey) -> None:
        self._ladder, self._survey, self._series = ladder, survey, ladder.series
        self._cherns: dict[int, int] = {}  # of a static H, by the number of bands

    def verdict(self, gap: int, shape: GapShape, budget: Budget, phase: float = math.nan) -> Verdict:
        """A phase is tested itself, unless it is near an edge of the gap."""
        quarter = shape.width / 4
        phase = shape.centre if math.isnan(phase) else min(max(phase, shape.lower + quarter), shape.upper - quarter)
        with contextlib.suppress(GaveUp, LimitError):
            if self._series.static:
                return Verdict(shape, self._static(gap, shape, phase, budget))
            if shape.width > 0 and slice_count(self._ladder) * self._series.bands <= _MAX_SIZE:
                return self._driven(gap, shape, phase, budget)
        return Verdict(shape)

    @functools.cached_property
    def _hamiltonian(self) -> Hermitian:
        return hamiltonian(self._ladder)

    def _room(self, gap: int, phase: float) -> Reals:
        """At each point of the survey, the distance from the phase to the nearest band."""
        _, minus_lower, upper = self._survey.values[:, :, gap].T
        return np.asarray(np.minimum(phase + minus_lower, upper - phase).clip(1e-12))

    def _static(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> int:
        """The sum over m of the Chern number of all states below E + mω."""
        matrix, period = self._hamiltonian, self._series.period
        if not shape.width > 0:  # overlapping bands have no level between them, and are known by their order
            if (self._ladder.highest - self._ladder.lowest) * period >= math.tau:
                raise GaveUp
            mesh = _proving_mesh(matrix, np.sqrt(self._survey.values[:, 0, gap]).clip(1e-12) / (2 * period), budget)
            return self._chern(mesh, gap, gap + 1, math.nan)
        energies = np.linalg.eigvalsh(matrix.blocks(np.zeros(2))[0])
        turns = np.floor((energies * period - phase) / math.tau)
        counts = collections.Counter({rank: int(count) for rank, count in enumerate(np.diff(turns), 1) if count})
        mesh = _proving_mesh(matrix, self._room(gap, phase) / period, budget)
        for rank in counts.keys() - self._cherns.keys():
            self._cherns[rank] = self._chern(mesh, gap, rank, (phase + math.tau * turns[rank]) / period)
        return sum(count * self._cherns[rank] for rank, count in counts.items())

    def _driven(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> Verdict:
        room, count = min(phase - shape.lower, shape.upper - phase), slice_count(self._ladder)
        with contextlib.suppress(GaveUp, LimitError):
            matrix = time_lattice(self._ladder, phase, min(room / (80 * count), 1e-3))
            mesh = _proving_mesh(matrix, self._room(gap, phase) / (2 * count), budget.part(0.5))
            return Verdict(shape, self._chern(mesh, gap, mesh.rank_below(0), 0))
        if self._series.misfit > room / 8:
            raise GaveUp
        numbers = set()
        for run, origin in enumerate(((0, 0), SHIFT)):
            matrix = time_lattice(self._ladder, phase, min(room / (4 + 4 * run), 0.02))
            size1, size2 = (2 * (max(4, math.ceil(speed / 4)) + run) for speed in matrix.speeds)
            if (2 - run) * size1 * size2 * ChernMesh.cell_work(matrix) > budget.left:
                raise GaveUp
            mesh = ChernMesh(matrix, (size1, size2), budget, proving=False, origin=origin)
            numbers.add(self._chern(mesh, gap, mesh.rank_below(0), 0))
        if len(numbers) > 1:
            raise GaveUp
        doubt = (
            "A proof would pass the work limit; a larger `effort` allows more. Two meshes without a common point "
            f"agree. A feature narrower than {1 / min(size1, size2):.2g} in μ that bends no band around it could "
            "have been missed."
        )
        return Verdict(shape, numbers.pop(), doubt)

    def _chern(self, mesh: ChernMesh, gap: int, rank: int, level: float) -> int:
        try:
            return mesh.chern(rank, level)
        finally:
            self._survey.hints[gap] = mesh.narrowest()


def _proving_mesh(matrix: Hermitian, room: Reals, budget: Budget) -> ChernMesh:
    """Its first cells suit the widest parts of the gap. Gives up if the narrower parts would take too many."""
    bends = matrix.bends.clip(1e-300)
    cells = (
        _CELLS_PER_IDEAL
        * math.sqrt(bends[0])
        * math.sqrt(bends[1])
        / 4
        * np.mean(1 / room.clip(np.quantile(room, 0.01)))
    )
    sizes = np.maximum(4, np.ceil(np.sqrt(bends / (3.6 * np.quantile(room, 0.7)))))
    if max(cells, sizes.prod()) * ChernMesh.cell_work(matrix) > budget.left:
        raise GaveUp
    return ChernMesh(matrix, (int(sizes[0] + sizes[0] % 2), int(sizes[1])), budget, proving=True)
