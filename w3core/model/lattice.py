"""The shape of a model's lattice, and of its Brillouin zone."""

import numpy as np
from scipy.spatial import Voronoi

from w3core.model.model import Model
from w3core.support import Reals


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


def is_honeycomb(model: Model) -> bool:
    """With a1 and a2 at 60°, so that its edges along them are zigzag."""
    first, second = model.lattice
    at_60_degrees = np.allclose([second @ second, 2 * first @ second], first @ first)
    offset = (model.sites[-1] - model.sites[0]) * 3 % 3
    return at_60_degrees and len(model.sites) == 2 and (np.allclose(offset, 1) or np.allclose(offset, 2))
