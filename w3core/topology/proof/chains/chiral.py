"""The chiral indices, as windings of two blocks of the evolution over half a period.

With F = U(t₀ + T/2 ← t₀), the whole period is Γ F† Γ F. So the gap at 0 closes where the block F₋₊ is singular, and
that at π/T where F₊₊ is. The method is that of Asbóth, Tarasinski and Delplace, arXiv:1405.1709.
"""

import functools
import math

import numpy as np

from w3core.bands import GapShape
from w3core.evolution import TOLERANCES, Propagator, to_matrices
from w3core.model import Model
from w3core.support import Budget, Complexes, Reals
from w3core.symmetry import ChiralSymmetry
from w3core.topology.proof.chains.prover import ChainProver
from w3core.topology.proof.chains.two_bands import winding_and_least
from w3core.topology.proof.verdict import Verdict

_FIRST_TOLERANCE = 1e-5  # of the time steps for two bands, which suits a gap whose width times T is 1
_NODES = 200  # The compiled mesh is charged the work of so many nodes, a rough mean.


class ChiralProver(ChainProver):
    """The `Prover` of the integers at 0 and π/T. Its matrices M are 2F₋₊ and 2F₊₊."""

    _SYMMETRY = ChiralSymmetry

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._minus, self._plus = _eigenspaces(self.symmetry.matrix.tobytes())
        start, period = self.symmetry.origin, model.period
        # From t₀ the half period may run on into the next period.
        self._times = (start, start + period / 2) if start <= period / 2 else (start, start - period / 2, period)
        self._stops = sorted(set(self._times) - {0})
        self._bend = self.solver.drive.bounds_along((1, 0))[1]
        self._stages: dict[int, Propagator] = {}

    def all_gaps(self, budget: Budget) -> list[Verdict]:
        return self._of_two_bands(budget) or super().all_gaps(budget)

    def _of_two_bands(self, budget: Budget) -> list[Verdict]:
        """Both verdicts by the compiled mesh, or none if the chain has more bands or a narrow gap."""
        if self._minus.shape != (2, 1):
            return []
        tolerance = _FIRST_TOLERANCE
        while True:
            propagator = self.solver.at(tolerance, np.array(self._stops))
            start, end = 2 * propagator.steps.times.searchsorted(self._times[:2])
            table = propagator.table
            table = table[start:end] if start < end else np.concatenate([table[start:], table[:end]])
            cells, bounds, verdicts = self.solver.drive.layout.cells, self._bounds(propagator), []
            for level, weights in zip((0, math.pi), _quaternion_weights(self.symmetry.matrix.tobytes()), strict=True):
                n, least, mu = winding_and_least(table, cells, weights, *bounds)
                if math.isnan(least) or not budget.spend(_NODES * propagator.cost):
                    return []
                verdicts.append(self._found(level, 2 * math.asin(least / 2), mu, n))
            # A width needs time steps that are good to a share of itself.
            tolerance = _FIRST_TOLERANCE * min(verdict.shape.width for verdict in verdicts)
            if propagator.steps_error <= 4 * tolerance:
                return verdicts

    def determinants(self, mu: Reals, level: float) -> Complexes:
        """The curve whose winding is the index at this level: the determinant of an m × m block, its modulus to 1/m."""
        blocks = self._matrices(self._propagator(1), mu, level) / 2
        if blocks.shape[1] != blocks.shape[2]:
            return np.zeros(len(mu), complex)
        turn, logarithm = np.linalg.slogdet(blocks)
        return np.asarray(turn * np.exp(logarithm / blocks.shape[1]))

    def _verdict(self, shape: GapShape, level: float, budget: Budget) -> Verdict:
        if not level and self._minus.shape != self._plus.shape:  # The larger sublattice then has a flat band at 0.
            return self._found(level, 0, 0)
        return super()._verdict(shape, level, budget)

    def _propagator(self, stage: int) -> Propagator:
        if stage not in self._stages:
            self._stages[stage] = self.solver.at(TOLERANCES[stage], np.array(self._stops))
        return self._stages[stage]

    def _matrices(self, propagator: Propagator, mu: Reals, level: float) -> Complexes:
        left = (self._plus if level else self._minus).conj().T
        return np.asarray(2 * left @ self._half_period(propagator, mu) @ self._plus)

    def _half_period(self, propagator: Propagator, mu: Reals) -> Complexes:
        """F as [node, n, n]. The trace is left out, since its phase is periodic in μ and so does not wind."""
        at = dict(zip(self._stops, propagator.special_unitaries(np.outer(mu, (1, 0))), strict=True))
        start, end, *period = self._times
        forward = at[end] @ at[period[0]] if period else at[end]
        return forward @ at[start].conj().swapaxes(1, 2) if start else forward

    def _bounds(self, propagator: Propagator) -> tuple[float, float]:
        return 2 * self._bend, 2 * (len(self._stops) * propagator.error + self.symmetry.violation) * 1.01 + 1e-12

    def _index(self, propagator: Propagator, matrices: Complexes, level: float) -> int:
        # On a chord, det M is det M(node) · Π(1 + s(λ − 1)), and each factor turns by the angle of its λ.
        ratios = np.linalg.eigvals(np.linalg.solve(matrices[:-1], matrices[1:]))
        return round(float(np.angle(ratios).sum()) / math.tau)


@functools.lru_cache(maxsize=8)
def _eigenspaces(chiral: bytes) -> tuple[Complexes, Complexes]:
    """The states with Γ = −1 and with Γ = +1, as columns. Γ comes as bytes, so that the result can be cached."""
    entries = np.frombuffer(chiral, complex)
    signs, vectors = np.linalg.eigh(entries.reshape(math.isqrt(len(entries)), -1))
    return vectors[:, signs < 0], vectors[:, signs > 0]


@functools.lru_cache(maxsize=8)
def _quaternion_weights(chiral: bytes) -> list[Complexes]:
    """For two bands, what each of the four parts of F adds to 2F₋₊, and to 2F₊₊."""
    spaces = _eigenspaces(chiral)
    return [(2 * left.conj().T @ to_matrices(np.eye(4)) @ spaces[1]).ravel() for left in spaces]
