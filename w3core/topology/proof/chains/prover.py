"""What the two indices share: the proof that a matrix is invertible all round the zone, so that a gap is open."""

import abc
import math
from typing import ClassVar

import numpy as np

from w3core.bands import CLOSED_BELOW, GapShape, Survey
from w3core.evolution import TOLERANCES, Propagator, SparseSolver, drive_of_fit, fitted_amplitudes, require_resolved
from w3core.model import Model
from w3core.support import Budget, Complexes, Reals, eigh_work
from w3core.symmetry import ChainSymmetry
from w3core.topology.proof.verdict import Verdict

_NO_INDEX = "a chain has an index only in the gaps at 0 and at π/T"
_QUARTERS = np.arange(1, 4) / 4  # An interval that fails is cut at these shares of its length.
_MOST_ENTRIES = 20_000_000  # This limits the matrices of one mesh to 320 MB.


def levels_of(bands: int) -> dict[int, float]:
    """The gaps (from 0) that can have an index, each with the phase εT at its centre.

    The spectrum is symmetric about 0, so half the bands lie below. Of an odd number, one lies on 0.
    """
    return {bands - 1: math.pi} if bands % 2 else {bands // 2 - 1: 0.0, bands - 1: math.pi}


class ChainProver(abc.ABC):
    """The `Prover` of a chain's index. Making one checks the symmetry.

    A subclass names a matrix M(μ) whose least singular value is 2 sin(φ/2), where φ is the distance from the level to
    the nearest band. A mesh in μ is refined until M stays invertible on the way from each node to the next. The levels
    0 and π move with an energy that all orbitals share.
    """

    handedness = 1  # The left end is that of the cell 0, whichever way the lattice vector points.
    _SYMMETRY: ClassVar[type[ChainSymmetry]]

    def __init__(self, model: Model) -> None:
        found = require_resolved(fitted_amplitudes(model.table, model.period, model.breaks))
        self.symmetry = self._SYMMETRY(model, found)
        self.notes: tuple[str, ...] = self.symmetry.notes
        drive = self.symmetry.drive
        self.solver = SparseSolver(require_resolved(drive_of_fit(drive.table, drive.whole())))
        self._common_phase = drive.common_phase  # A level counts from here.

    @abc.abstractmethod
    def _propagator(self, stage: int) -> Propagator:
        """The evolution at one of `TOLERANCES`, with the stops that the matrices need."""

    @abc.abstractmethod
    def _matrices(self, propagator: Propagator, mu: Reals, level: float) -> Complexes:
        """M as [node, m, m]."""

    @abc.abstractmethod
    def _bounds(self, propagator: Propagator) -> tuple[float, float]:
        """Bounds on ‖d²M/dμ²‖, and on the error of M."""

    @abc.abstractmethod
    def _index(self, propagator: Propagator, matrices: Complexes, level: float) -> int:
        """The index, once the mesh with these matrices has passed."""

    def all_gaps(self, budget: Budget) -> list[Verdict]:
        survey = Survey(self.solver, budget)
        return self.some_gaps(survey, survey.examine(), list(range(self.solver.bands)), budget)

    def some_gaps(
        self, survey: Survey, shapes: list[GapShape], gaps: list[int], budget: Budget, phase: float = math.nan
    ) -> list[Verdict]:
        levels = levels_of(self.solver.bands)
        return [
            self._verdict(shapes[gap], levels[gap], budget)
            if gap in levels
            else Verdict(shapes[gap].on_a_chain(), None, _NO_INDEX)
            for gap in gaps
        ]

    def _verdict(self, shape: GapShape, level: float, budget: Budget) -> Verdict:
        """Prove the gap at this level open and find its index, or else find a band on the level."""
        if shape.closed:
            return self._found(level, 0, shape.narrowest[0])
        # The nodes include μ = 0 and ½, where a gap closes most often.
        count, stage, bands = 2 * self.solver.survey_shape()[0], 0, self.solver.bands
        mu, half, nearest = np.arange(count + 1) / count, shape.width / 2, shape.narrowest[0]
        while True:
            propagator = self._propagator(stage)
            work = len(mu) * (propagator.cost + 3 * eigh_work(bands))
            if len(mu) * bands**2 > _MOST_ENTRIES or not budget.spend(work):
                return Verdict(shape.on_a_chain())
            matrices, (bend, error) = self._matrices(propagator, mu, level), self._bounds(propagator)
            least, moves = np.linalg.svdvals(matrices)[:, -1], np.linalg.svdvals(np.diff(matrices, axis=0))[:, 0]
            # The survey is only a search. A node that is surely nearer to a band corrects it.
            closest = float(least.min())
            if (seen := 2 * math.asin(min((closest + error) / 2, 1))) < half or not half:
                half, nearest = min(half, seen), float(mu[least.argmin()])
            # Each point of the chord between two nodes has a singular value of at least half of the left side.
            lengths = np.diff(mu)
            failing = least[1:] + least[:-1] - moves <= 2 * (bend * lengths**2 / 8 + error)
            if not failing.any():
                half = half or closest
                return self._found(level, half, nearest, self._index(propagator, matrices, level))
            if closest > 1.5 * error:
                mu = np.union1d(mu, mu[:-1][failing, None] + lengths[failing, None] * _QUARTERS)
            elif stage + 1 < len(TOLERANCES) and propagator.steps_error:
                stage += 1
            elif 2 * closest < CLOSED_BELOW:
                return self._found(level, 0, float(mu[least.argmin()]))
            else:
                return Verdict(shape.on_a_chain())

    def _found(self, level: float, half: float, mu: float, n: int | None = None) -> Verdict:
        """The verdict on a gap that reaches `half` to either side of its level, and is narrowest at μ."""
        centre = level + self._common_phase
        shape = GapShape(centre - half, centre + half, 2 * half, (mu,), centre)
        return Verdict(shape) if n is None else Verdict(shape, n, "", centre)
