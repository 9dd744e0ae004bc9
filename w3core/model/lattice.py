"""The shape of a model's lattice, and of its Brillouin zone."""

import numpy as np
from scipy.spatial import Voronoi

from w3core.model.model import NO_LATTICE, Model
from w3core.support import Reals

# Both are heuristics. The first lets lattice vectors with three typed decimals keep their symmetry.
_SHAPE_TOLERANCE = 2e-3
_SAME_POINT = 1e-4  # the distance in μ within which a point takes a name


def knows_lattice(model: Model) -> bool:
    """Whether the lattice is the true one. A Bloch function and an hr.dat alone have a square stand-in."""
    return NO_LATTICE not in model.missing_geometry


def _shortest_basis(model: Model) -> Reals:
    """Return the two shortest vectors that span the reciprocal lattice, as rows, by Lagrange's reduction."""
    first, second = 2 * np.pi * np.linalg.inv(model.lattice).T
    # The limit lies just above 1/2, so that rounding cannot make the tie of a hexagonal lattice go on for ever.
    while True:
        if abs(along := first @ second / (first @ first)) > 0.501:
            second = second - round(float(along)) * first
        elif abs(back := first @ second / (second @ second)) > 0.501:
            first = first - round(float(back)) * second
        else:
            return np.array([first, second])


def named_points(model: Model) -> dict[str, Reals]:
    """Return the high-symmetry points as μ, by name, for a chain or a hexagonal, rectangular or oblique lattice.

    Γ comes first. Among equivalent points, those are chosen that make neighbours in the usual path neighbours in k.
    """
    if model.is_chain:
        return {"Γ": np.zeros(1), "X": np.array([0.5])}
    b1, b2 = _shortest_basis(model)
    cosine = b1 @ b2 / np.linalg.norm(b1) / np.linalg.norm(b2)
    equal = abs(b1 @ b1 / (b2 @ b2) - 1) < _SHAPE_TOLERANCE
    inward = b2 if cosine > 0 else -b2
    if equal and abs(abs(cosine) - 0.5) < _SHAPE_TOLERANCE:
        points = {"K": (b1 + inward) / 3, "M": b1 / 2, "K'": (2 * b1 - inward) / 3}
    elif abs(cosine) < _SHAPE_TOLERANCE:
        points = {"X": b1 / 2, "M" if equal else "S": (b1 + b2) / 2, "Y": b2 / 2}
    else:
        points = {"X": b1 / 2, "C": (b1 - inward) / 2, "Y": -inward / 2}
    return {"Γ": np.zeros(2)} | {name: reduced(model, k).round(12) for name, k in points.items()}


def name_of(model: Model, mu: Reals) -> str:
    """Return the name of the point μ, or "" if it has none. Without a lattice only Γ has a name."""
    points = named_points(model) if knows_lattice(model) else {"Γ": np.zeros(2)}
    names = [name for name, point in points.items() if np.abs((mu - point + 0.5) % 1 - 0.5).max() < _SAME_POINT]
    if names:
        return names[0]
    # A hexagonal lattice has three M points: all μ of half integers other than Γ.
    if "K" in points and np.abs((mu + 0.25) % 0.5 - 0.25).max() < _SAME_POINT:
        return "M"
    return ""


def brillouin_zone(model: Model) -> Reals:
    """The corners (kx, ky) of the first zone, anticlockwise."""
    first, second = _shortest_basis(model)
    # The zone is the Voronoi cell of Γ, which is point 12 among 5 × 5 points of the reciprocal lattice.
    multiples = np.indices((5, 5)).reshape(2, -1).T - 2
    diagram = Voronoi(multiples @ np.array([first, second]))
    corners = diagram.vertices[diagram.regions[diagram.point_region[12]]]
    return np.asarray(corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))])


def reduced(model: Model, k: Reals) -> Reals:
    """Convert Cartesian momenta k [..., 2] to μ, with μ_i = k·a_i / 2π."""
    return np.asarray(k @ model.lattice.T / (2 * np.pi))


def is_honeycomb(model: Model) -> bool:
    """Whether the model has two sites on a honeycomb with a1 and a2 at 60°, so that edges along them are zigzag."""
    if model.is_chain:
        return False
    first, second = model.lattice
    at_60_degrees = np.allclose([second @ second, 2 * first @ second], first @ first)
    offset = (model.sites[-1] - model.sites[0]) * 3 % 3
    return at_60_degrees and len(model.sites) == 2 and (np.allclose(offset, 1) or np.allclose(offset, 2))
