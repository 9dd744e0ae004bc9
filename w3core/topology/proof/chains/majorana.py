"""The Majorana parities. At k = 0 and π, U(t) is a path of real rotations, which lifts to the spin group.

A rotation by the angles θ has a spinor whose scalar part is Π cos(θ/2), and whose part along the volume is Π sin(θ/2).
The first vanishes only where the gap at π/T closes, and the second where that at 0 does. A spinor is held as a product
of unit vectors, the normals of mirrors. So no matrix grows like 2ⁿ, and degenerate angles need no care.
"""

import functools
import math

import numpy as np
from scipy import linalg

from w3core.evolution import TOLERANCES, Propagator
from w3core.support import Complexes, Reals
from w3core.symmetry import ParticleHoleSymmetry
from w3core.topology.proof.chains.prover import ChainProver


class MajoranaProver(ChainProver):
    """The `Prover` of the parities at 0 and π/T. Its matrix M is U(T) − 1, or U(T) + 1."""

    _SYMMETRY = ParticleHoleSymmetry

    def _propagator(self, stage: int) -> Propagator:
        return self.solver.stage(stage)

    def _matrices(self, propagator: Propagator, mu: Reals, level: float) -> Complexes:
        (unitaries,) = propagator.unitaries(np.outer(mu, (1, 0)))
        return np.asarray(np.exp(1j * self._common_phase) * unitaries - math.cos(level) * np.eye(self.solver.bands))

    def _bounds(self, propagator: Propagator) -> tuple[float, float]:
        drive = self.solver.drive
        speed, bend = drive.bounds_along((1, 0))
        if drive.trace.size:  # U has the further factor exp(−iφ), with the mean phase φ.
            rates, sizes = 2 * np.pi * np.abs(drive.layout.cells[:, 0]), 2 * np.abs(propagator.traces[-1])
            bend += (2 * speed + sizes @ rates) * (sizes @ rates) + sizes @ rates**2
        # Making a rotation exactly real and orthogonal can double its error. The rest allows for other time steps.
        return bend, 3 * (propagator.error + self.symmetry.violation) + 1e-12

    def _index(self, propagator: Propagator, matrices: Complexes, level: float) -> int:
        # Between two stops U turns by at most 2, which is less than π, so the lift is unique.
        steps = self.solver.coarse.steps
        stops = np.append(steps.times[1:-1][np.diff(steps.angles.cumsum() // 1) > 0], steps.times[-1])
        path = self.solver.at(min(TOLERANCES[0], max(propagator.steps_error, TOLERANCES[-1] / 10)), stops)
        # At these two momenta the symmetry leaves no trace but the common energy.
        unitaries = np.array(list(path.special_unitaries(np.array([(0, 0), (0.5, 0)]))))
        left, _, right = np.linalg.svd((self._real_basis.conj().T @ unitaries @ self._real_basis).real)
        volume = np.eye(self.solver.bands)[: 0 if level else None]
        at_zero, at_pi = (_sign_of_lift(rotations, volume) for rotations in (left @ right).swapaxes(0, 1))
        return int(at_zero != at_pi)

    @functools.cached_property
    def _real_basis(self) -> Complexes:
        """The Majorana basis: orthonormal columns w with P w* = w."""
        p, bands = self.symmetry.matrix, self.solver.bands
        fixed = np.linalg.eigh(np.block([[p.real, p.imag], [p.imag, -p.real]]))[1][:, bands:]
        return np.asarray(fixed[:bands] + 1j * fixed[bands:])


def _sign_of_lift(rotations: Reals, volume: Reals) -> float:
    """Lift a path of rotations from 1, multiply its end by the vectors `volume`, and return its scalar part's sign."""
    sign, before = 1.0, volume[:0]
    for rotation in rotations:
        mirrors = _mirrors(rotation)
        # The mirrors give the spinor up to a sign. The right one has a positive overlap with the last spinor.
        sign *= _sign_of_scalar(np.vstack([mirrors, before[::-1]]))
        before = mirrors
    return sign * _sign_of_scalar(np.vstack([before, volume]))


def _mirrors(rotation: Reals) -> Reals:
    """The unit normals, as rows, of mirrors whose product is the rotation. They are Householder's."""
    packed, scales = np.linalg.qr(rotation, mode="raw")
    axes = np.eye(len(rotation))
    normals = (np.triu(packed, 1) + axes)[scales != 0]
    return np.vstack([normals / np.linalg.norm(normals, axis=1, keepdims=True), axes[packed.diagonal() < 0]])


def _sign_of_scalar(vectors: Reals) -> float:
    """The sign of the scalar part of a product of vectors. By Wick's theorem it is the Pfaffian of their overlaps."""
    if not len(vectors):
        return 1.0
    overlaps = np.triu(vectors @ vectors.T, 1)
    tridiagonal, turn = linalg.hessenberg(overlaps - overlaps.T, calc_q=True)
    return float(np.sign(np.linalg.det(turn)) * np.sign(tridiagonal.diagonal(1)[::2]).prod())
