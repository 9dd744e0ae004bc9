"""Berry curvature at points of the real Brillouin zone."""

import numpy as np

from w3core.evolution import TOLERANCES, Propagator, drive_of
from w3core.model import Model, reduced
from w3core.support import Complexes, Reals


def berry_curvature(model: Model, kx: Reals, ky: Reals, bands: tuple[int, ...]) -> Reals:
    """The Berry curvature F of a group of Floquet bands, counted from 1, with ∫ F d²k = 2π C.

    `kx` and `ky` are Cartesian grid lines, and F is given on the rectangles between them, as [x, y].
    The sites' positions are in the phases here, which gives the curvature the symmetry of the lattice.
    """
    k = np.stack(np.meshgrid(kx, ky, indexing="ij"), axis=-1).reshape(-1, 2)
    vectors = Propagator(drive_of(model), TOLERANCES[0]).spectrum(reduced(model, k)).vectors
    vectors = vectors[..., np.array(bands) - 1] * np.exp(-1j * k @ (model.sites @ model.lattice).T)[..., None]
    return np.asarray(
        plaquette_phases(vectors.reshape(len(kx), len(ky), *vectors.shape[1:])) / np.outer(np.diff(kx), np.diff(ky))
    )


def plaquette_phases(vectors: Complexes) -> Reals:
    """The Berry flux 2π F̂ through each face of a grid, from a group's vectors [i, j, component, band].

    It is the phase of the product of the four determinant links, anticlockwise. The grid does not wrap round.
    """
    along1 = np.linalg.det(vectors[:-1].conj().swapaxes(-1, -2) @ vectors[1:])
    along2 = np.linalg.det(vectors[:, :-1].conj().swapaxes(-1, -2) @ vectors[:, 1:])
    return np.asarray(np.angle(along1[:, :-1] * along2[1:] * along1[:, 1:].conj() * along2[:-1].conj()))
