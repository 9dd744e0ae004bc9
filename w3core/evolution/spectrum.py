"""Eigenphases and eigenvectors of unitary matrices, with the bands labelled by order."""

from typing import NamedTuple

import numpy as np

from w3core.evolution import jacobi, su2
from w3core.support import Complexes, Integers, Reals

_FIRST_POLE = 2.618033988749895  # any phase that no symmetry favours
_TOO_CLOSE = 2e-4


class Spectrum(NamedTuple):
    """Eigenvalues exp(−i·phases) with e1 ≤ … ≤ en ≤ e1 + 2π, and the eigenvectors as columns."""

    phases: Reals  # [..., band]
    vectors: Complexes  # [..., component, band]

    def placed(self, points: Reals, centres: Reals) -> "Spectrum":
        """With the orbitals' positions in the Bloch phases. The vectors are then no longer periodic in μ."""
        if not centres.any():
            return self
        return Spectrum(self.phases, self.vectors * np.exp(-2j * np.pi * (points @ centres.T))[..., None])

    def shifted(self, shifts: Integers) -> "Spectrum":
        """Band ν takes the place of band ν + shift, which raises the sum of the phases by 2π·shift."""
        turns, source = np.divmod(np.arange(self.phases.shape[-1]) + shifts[..., None], self.phases.shape[-1])
        phases = np.take_along_axis(self.phases, source, -1) + 2 * np.pi * turns
        return Spectrum(phases, np.take_along_axis(self.vectors, source[..., None, :], -1))


def gap_edges(phases: Reals) -> tuple[Reals, Reals]:
    """The phases below and above each gap. The last gap ends at the first band, one turn later."""
    return phases, np.concatenate([phases[..., 1:], phases[..., :1] + 2 * np.pi], axis=-1)


def separations(phases: Reals) -> Reals:
    below, above = gap_edges(phases)
    return above - below


def wrapped(phases: Reals) -> Reals:
    """Into (−π, π]."""
    return np.pi - (np.pi - phases) % (2 * np.pi)


def diagonalise(unitaries: Complexes) -> Spectrum:
    """The spectrum of [point, n, n], ordered, with the sum of the phases in any branch."""
    if unitaries.shape[-1] == 2:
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
    if len(again):
        below, above = gap_edges(np.sort(-np.angle(np.linalg.eigvals(unitaries[again]))))
        poles = np.take_along_axis((below + above) / 2, np.argmax(above - below, axis=1)[:, None], 1)
        phases[again], vectors[again] = _by_cayley_transform(unitaries[again], poles[:, 0])
    return Spectrum(phases, vectors)


def diagonalise_special(unitaries: Complexes, with_vectors: bool = True) -> Spectrum:
    """For det U = 1: the one ordering whose phases sum to zero. It is continuous in U."""
    if unitaries.shape[-1] <= jacobi.MAX_BANDS:
        return Spectrum(*jacobi.special_spectra(unitaries, with_vectors))
    spectrum = diagonalise(unitaries)
    return spectrum.shifted(-np.rint(spectrum.phases.sum(axis=-1) / (2 * np.pi)).astype(np.int64))


def _by_cayley_transform(unitaries: Complexes, poles: Reals) -> tuple[Reals, Complexes]:
    """(1 − V)/(i(1 + V)) is Hermitian, so its eigenvectors stay orthogonal at degeneracies."""
    turned = unitaries * -np.exp(1j * poles)[:, None, None]
    turned += np.eye(unitaries.shape[-1])
    inverse = np.linalg.inv(turned)
    tangents, vectors = np.linalg.eigh(1j * (inverse.conj().swapaxes(1, 2) - inverse))
    return 2 * np.arctan(tangents) + (poles - np.pi)[:, None], vectors
