"""Eigenphases and eigenvectors of unitary matrices, with the bands labelled by order."""

from typing import NamedTuple

import numpy as np

from w3core.evolution import jacobi, su2
from w3core.support import Complexes, Integers, Reals

_FIRST_POLE = 2.618033988749895  # Any phase will do that no symmetry favours.
# An eigenphase this near the pole of the Cayley transform costs digits. This heuristic trades them against retries.
_TOO_CLOSE = 2e-4


class Spectrum(NamedTuple):
    """Eigenvalues exp(−i·phases) with e1 ≤ … ≤ en ≤ e1 + 2π, and the eigenvectors as columns."""

    phases: Reals  # [..., band]
    vectors: Complexes  # [..., component, band]

    def placed(self, points: Reals, centres: Reals) -> "Spectrum":
        """This spectrum at `points`, with the orbitals' positions `centres` [orbital, 2] put into the Bloch phases.

        The vectors are then no longer periodic in μ.
        """
        if not centres.any():
            return self
        return Spectrum(self.phases, self.vectors * np.exp(-2j * np.pi * (points @ centres.T))[..., None])

    def shifted(self, shifts: Integers) -> "Spectrum":
        """Relabel the bands cyclically, by one shift for each point.

        The new band ν is the old band ν + shift, which raises the sum of the phases by 2π·shift.
        """
        turns, source = np.divmod(np.arange(self.phases.shape[-1]) + shifts[..., None], self.phases.shape[-1])
        phases = np.take_along_axis(self.phases, source, -1) + 2 * np.pi * turns
        return Spectrum(phases, np.take_along_axis(self.vectors, source[..., None, :], -1))


def gap_edges(phases: Reals) -> tuple[Reals, Reals]:
    """The phases below and above each gap. The last gap ends at the first band, one turn later."""
    return phases, np.concatenate([phases[..., 1:], phases[..., :1] + 2 * np.pi], axis=-1)


def separations(phases: Reals) -> Reals:
    """The distance in phase between the two bands beside each gap, as [..., gap]."""
    below, above = gap_edges(phases)
    return above - below


def wrapped(phases: Reals) -> Reals:
    """The phases brought into (−π, π]."""
    return np.pi - (np.pi - phases) % (2 * np.pi)


def diagonalise(unitaries: Complexes) -> Spectrum:
    """The ordered spectrum of unitary matrices [point, n, n]. Which band comes first is arbitrary."""
    if unitaries.shape[-1] == 2:
        # Dividing by the root of the determinant leaves a quaternion, whose spectrum has a closed form.
        determinant = unitaries[:, 0, 0] * unitaries[:, 1, 1] - unitaries[:, 0, 1] * unitaries[:, 1, 0]
        centre = -np.angle(determinant) / 2
        phases, vectors = su2.eigensystem(su2.from_matrices(unitaries * np.exp(1j * centre)[:, None, None]))
        return Spectrum(phases + centre[:, None], vectors)
    try:
        phases, vectors = _by_cayley_transform(unitaries, np.full(len(unitaries), _FIRST_POLE))
        clearance = np.minimum(_FIRST_POLE - phases[:, -1], phases[:, 0] + 2 * np.pi - _FIRST_POLE)
        again = np.flatnonzero(~(clearance > _TOO_CLOSE))
    except np.linalg.LinAlgError:
        phases, vectors = np.empty(unitaries.shape[:2]), np.empty_like(unitaries)
        again = np.arange(len(unitaries))
    # Where an eigenphase lay near the pole, the pole is moved to the middle of the widest gap.
    if len(again):
        below, above = gap_edges(np.sort(-np.angle(np.linalg.eigvals(unitaries[again]))))
        poles = np.take_along_axis((below + above) / 2, np.argmax(above - below, axis=1)[:, None], 1)
        phases[again], vectors[again] = _by_cayley_transform(unitaries[again], poles[:, 0])
    return Spectrum(phases, vectors)


def diagonalise_special(unitaries: Complexes, with_vectors: bool = True) -> Spectrum:
    """The spectrum of matrices [point, n, n] with det U = 1, in the one ordering whose phases sum to zero.

    That ordering is continuous in U. Without `with_vectors`, the array of vectors may be empty.
    """
    if unitaries.shape[-1] <= jacobi.MAX_BANDS:
        return Spectrum(*jacobi.special_spectra(unitaries, with_vectors))
    spectrum = diagonalise(unitaries)
    return spectrum.shifted(-np.rint(spectrum.phases.sum(axis=-1) / (2 * np.pi)).astype(np.int64))


def _by_cayley_transform(unitaries: Complexes, poles: Reals) -> tuple[Reals, Complexes]:
    """The eigenphases in (pole − 2π, pole) and the eigenvectors, with one pole for each matrix.

    With V = −exp(i·pole) U, the matrix (1 − V)/(i(1 + V)) is Hermitian, so its eigenvectors stay orthogonal at
    degeneracies. It takes an eigenvalue exp(−iα) of V to tan(α/2).
    """
    turned = unitaries * -np.exp(1j * poles)[:, None, None]
    turned += np.eye(unitaries.shape[-1])
    inverse = np.linalg.inv(turned)
    tangents, vectors = np.linalg.eigh(1j * (inverse.conj().swapaxes(1, 2) - inverse))
    return 2 * np.arctan(tangents) + (poles - np.pi)[:, None], vectors
