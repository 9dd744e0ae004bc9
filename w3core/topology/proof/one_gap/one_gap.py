"""n of single gaps of a large model: proved if that is affordable, and else found on two meshes."""

import contextlib
import functools
import math

import numpy as np

from w3core.bands import GapShape, Survey
from w3core.errors import LimitError
from w3core.evolution import DenseSolver
from w3core.support import Budget, Reals
from w3core.topology.proof.one_gap.cells import Split
from w3core.topology.proof.one_gap.chern_mesh import SHIFT, ChernMesh
from w3core.topology.proof.one_gap.hermitian import (
    Hermitian,
    Slices,
    hamiltonian,
    slice_count,
    slices_of,
    time_lattice,
)
from w3core.topology.proof.verdict import GaveUp, Verdict

_MAX_SIZE = 1024  # K may have so many rows, which limits the time and the memory for each point.
_MAX_CELLS = 2046  # With more cells along an axis of the first grid, a place would not fit into 64 bits.
_CELLS_PER_IDEAL = 2.5  # Halving makes cells smaller than they need be, and so more. The factor is a heuristic.


class OneGap:
    """Finds n gap by gap, as a Chern number of K. A subclass may count something else on the same meshes."""

    _share_for_proof = 0.5  # Under a drive, the proof gets this share of the budget. The rest is for the two meshes.

    def __init__(self, solver: DenseSolver, survey: Survey, zero: float = 0.0) -> None:
        """`zero` is a constant phase εT that the surveyed bands include, and that was taken out of the solver's H."""
        self._solver, self._survey, self._series, self._zero = solver, survey, solver.series, zero
        self._static, self._slice_count = self._series.static, slice_count(solver)

    def verdict(self, gap: int, shape: GapShape, budget: Budget, phase: float = math.nan) -> Verdict:
        """The verdict on one gap (from 0), found at the given phase εT, or else at the gap's centre."""
        phase = shape.centre if math.isnan(phase) else phase
        with contextlib.suppress(GaveUp, LimitError):
            if self._static:
                return self._of_static(gap, shape, phase, budget)
            if shape.width > 0 and self._slice_count * self._series.bands <= _MAX_SIZE:
                with contextlib.suppress(GaveUp, LimitError):
                    return self._proved(gap, shape, phase, budget)
                return self._converged(gap, shape, phase, budget)
        return Verdict(shape)

    def _number(self, mesh: ChernMesh, split: Split) -> int:
        """What is counted on a mesh: here the Chern number of the states below the split."""
        return mesh.chern(split)

    def _slices(self, tolerance: float) -> Slices:
        return slices_of(self._solver, self._slice_count, tolerance)

    @functools.cached_property
    def _hamiltonian(self) -> Hermitian:
        return hamiltonian(self._solver)

    def _room(self, gap: int, phase: float) -> Reals:
        """At each point of the survey, the distance from the phase to the nearest band."""
        _, minus_lower, upper = self._survey.values[:, :, gap].T
        return np.asarray(np.minimum(phase + minus_lower, upper - phase).clip(1e-12))

    def _of_static(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> Verdict:
        """n of a static model: the sum over m of the Chern number of all states below E + mω, where E = phase/T.

        Each of these levels is proved to meet no band.
        """
        matrix, period = self._hamiltonian, self._series.period
        lowest, highest = self._solver.lowest - matrix.error, self._solver.highest + matrix.error
        if not shape.width > 0:  # Overlapping bands have no level between them, and are known by their order.
            if (highest - lowest) * period >= math.tau:
                raise GaveUp
            mesh = _proving_mesh(matrix, np.sqrt(self._survey.values[:, 0, gap]).clip(1e-12) / (2 * period), budget)
            return Verdict(shape, self._on_mesh(mesh, gap, Split(gap + 1)))
        mesh = _proving_mesh(matrix, self._room(gap, phase) / period, budget)
        # The levels with m from firsts[rank] to lasts[rank] have `rank` bands below them at Γ, and may meet a band.
        energies, own = np.concatenate([[lowest], mesh.values_at_origin(), [highest]]), phase - self._zero
        turns = np.floor((energies * period - own) / math.tau)
        firsts, lasts = turns[:-1] + 1, turns[1:]
        total = 0
        for rank in np.flatnonzero(firsts <= lasts).tolist():
            # If no band meets the first and the last of them, none meets those between.
            levels = {(own + math.tau * m) / period for m in (firsts[rank], lasts[rank])}
            numbers = [self._on_mesh(mesh, gap, Split(rank, level)) for level in sorted(levels)]
            total += int(lasts[rank] - firsts[rank] + 1) * numbers[0]
        return Verdict(shape, total, free_phase=phase)

    def _proved(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> Verdict:
        """Prove the number of a driven model at the phase εT, on one mesh of K. Raises `GaveUp` if that is too dear."""
        room, count = min(phase - shape.lower, shape.upper - phase), self._slice_count
        # The gap of K is about room/(2·count), and the time steps' tolerance is a small part of that.
        matrix = time_lattice(self._slices(min(room / (80 * count), 1e-3)), phase - self._zero)
        mesh = _proving_mesh(matrix, self._room(gap, phase) / (2 * count), budget.part(self._share_for_proof))
        return Verdict(shape, self._on_mesh(mesh, gap, _negative_states(mesh)), free_phase=phase)

    def _converged(self, gap: int, shape: GapShape, phase: float, budget: Budget) -> Verdict:
        """Find the number of a driven model without a proof, on two meshes that differ in origin, size and time steps.

        Raises `GaveUp` if they disagree or are too dear. The sizes and tolerances are heuristics.
        """
        room = min(phase - shape.lower, shape.upper - phase)
        if self._series.misfit > room / 8:
            raise GaveUp
        numbers = set()
        for run, origin in enumerate(((0, 0), SHIFT)):
            matrix = time_lattice(self._slices(min(room / (4 + 4 * run), 0.02)), phase - self._zero)
            size1, size2 = (2 * (max(4, math.ceil(speed / 4)) + run) for speed in matrix.speeds)
            work = (2 - run) * size1 * size2 * ChernMesh.cell_work(matrix, proving=False)
            if work > budget.left or max(size1, size2) > _MAX_CELLS:
                raise GaveUp
            mesh = ChernMesh(matrix, (size1, size2), budget, proving=False, origin=origin)
            numbers.add(self._on_mesh(mesh, gap, _negative_states(mesh)))
        if len(numbers) > 1:
            raise GaveUp
        doubt = (
            "A proof would pass the work limit; a larger `effort` allows more. Two meshes without a common point "
            f"agree. A feature narrower than {1 / min(size1, size2):.2g} in μ that bends no band around it could "
            "have been missed."
        )
        return Verdict(shape, numbers.pop(), doubt, phase)

    def _on_mesh(self, mesh: ChernMesh, gap: int, split: Split) -> int:
        """The number on one mesh. Even if that fails, the survey is told where the mesh saw the gap's edges."""
        try:
            return self._number(mesh, split)
        finally:
            earlier = self._survey.hints.get(gap, np.empty((0, 2)))
            self._survey.hints[gap] = np.unique(np.concatenate([earlier, mesh.narrowest()]), axis=0)


def _negative_states(mesh: ChernMesh) -> Split:
    """The split of K at the level 0, with as many states below it as there are at the mesh's origin."""
    return Split(int(np.searchsorted(mesh.values_at_origin(), 0)), 0.0)


def _proving_mesh(matrix: Hermitian, room: Reals, budget: Budget) -> ChernMesh:
    """A mesh for a proof, whose first cells suit the wider parts of the gap.

    `room` samples the distance from the level to the nearest eigenvalue of K over the zone. Raises `GaveUp` if the
    narrower parts would take more cells than the budget allows.
    """
    bends = matrix.bends.clip(1e-300)
    # A cell passes if (B₁h₁² + B₂h₂²)/8 < room. That takes √(B₁B₂)/(4·room) cells for each unit of area.
    ideal = math.sqrt(bends[0]) * math.sqrt(bends[1]) / 4 * np.mean(1 / room.clip(np.quantile(room, 0.01)))
    sizes = np.ceil(np.sqrt(bends / (3.6 * np.quantile(room, 0.7)))).clip(4, _MAX_CELLS)
    if max(_CELLS_PER_IDEAL * ideal, sizes.prod()) * ChernMesh.cell_work(matrix, proving=True) > budget.left:
        raise GaveUp
    return ChernMesh(matrix, (int(sizes[0] + sizes[0] % 2), int(sizes[1])), budget, proving=True)
