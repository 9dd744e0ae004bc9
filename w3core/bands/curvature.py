"""Berry curvature at points of the real Brillouin zone."""

import numpy as np

from w3core.evolution import TOLERANCES, Propagator, drive_of
from w3core.model import Model, reduced
from w3core.support import Complexes, Reals


def berry_curvature(model: Model, kx: Reals, ky: Reals, bands: tuple[int, ...]) -> Reals:
    """Of a group of Floquet bands (counted from 1), between the grid lines, with ∫ F d²k = 2π C.

    The sites' positions are in the phases here, which gives the curvature the symmetry of the lattice.
    """
    k = np.stack(np.meshgrid(kx, ky, indexing="ij"), axis=-1).reshape(-1, 2)
    vectors = Propagator(drive_of(model), TOLERANCES[0]).spectrum(reduced(model, k)).vectors
    vectors = vectors[..., np.array(bands) - 1] * np.exp(-1j * k @ (model.sites @ model.lattice).T)[..., None]
    return np.asarray(
        plaquette_phases(vectors.reshape(len(kx), len(ky), *vectors.shape[1:])) / np.outer(np.diff(kx), np.diff(ky))
    )


def plaquette_phases(vectors: Complexes) -> Reals:
    """2π F̂ of each face of a plane of vectors [i, j, component, band]."""
    along1 = np.linalg.det(vectors[:-1].conj().swapaxes(-1, -2) @ vectors[1:])
    along2 = np.linalg.det(vectors[:, :-1].conj().swapaxes(-1, -2) @ vectors[:, 1:])
    return np.asarray(np.angle(along1[:, :-1] * along2[1:] * along1[:, 1:].conj() * along2[:-1].conj()))
