"""Berry curvature at points of the real Brillouin zone."""

import numpy as np
from scipy.spatial import Voronoi

from w3core._arrays import Complexes, Reals
from w3core.evolution.drive import drive_of
from w3core.evolution.propagator import TOLERANCES, Propagator
from w3core.model.model import Model


def brillouin_zone(model: Model) -> Reals:
    """The corners (kx, ky) of the first zone, anticlockwise."""
    first, second = 2 * np.pi * np.linalg.inv(model.lattice).T
    while steps := round(float(first @ second / (first @ first))):  # Lagrange's reduction
        first, second = second - steps * first, first
    multiples = np.indices((5, 5)).reshape(2, -1).T - 2
    diagram = Voronoi(multiples @ np.array([first, second]))
    corners = diagram.vertices[diagram.regions[diagram.point_region[12]]]
    return np.asarray(corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))])


def reduced(model: Model, k: Reals) -> Reals:
    return np.asarray(k @ model.lattice.T / (2 * np.pi))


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
