"""Lines through the Brillouin zone."""

import re
import warnings

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, ModelWarning, whole_number
from w3core.model.lattice import knows_lattice, named_points
from w3core.model.model import Model, require_model
from w3core.support import Reals

_MOST_POINTS = 100_000
_INSTEAD = (
    "Give the points as a list of (mu1, mu2), or give the lattice: "
    "by the run's .win or .wout file, by lattice=[a1, a2] in load, or by Model(lattice, sites, hoppings, period)"
)


def usual_path(model: Model) -> str:
    """Return the names along the customary closed path of the lattice: ΓKMΓ, ΓXMΓ, ΓXSYΓ or ΓXCYΓ."""
    first, second, third = list(named_points(model))[1:]
    if second == "M":
        return f"Γ{first}MΓ"
    return f"Γ{first}{second}{third}Γ"


def path(model: Model, through: str | ArrayLike | None = None, points: int = 200) -> Reals:
    """Lay points along straight lines through the Brillouin zone.

    Parameters
    ----------
    model : Model
        The model, whose lattice defines the named points and the lengths in k.
    through : str or array_like, optional
        The corners of the path, as names such as ``"GKMG"`` (G is Γ) or as rows (μ1, μ2). The default is the
        customary closed path of the lattice, or for a chain its zone from μ = −½ to ½.
    points : int, optional
        The number of points in all. They are spaced almost evenly in k, and each corner is one of them.

    Returns
    -------
    numpy.ndarray, shape (points, 2) or (points, 1)
        The momenta μ, in units of the reciprocal lattice vectors.

    Raises
    ------
    ArgumentError
        If the lattice has no point of a given name, or there are fewer than two corners, or fewer points than corners.
    LimitError
        If there are more than 100,000 points.

    Examples
    --------
    >>> import w3core as w3
    >>> w3.path(w3.models.graphene(), "GM", points=3).round(3).tolist()
    [[0.0, 0.0], [0.25, 0.0], [0.5, 0.0]]
    """
    if require_model(model).is_chain and through is None:
        through = [-0.5, 0, 0.5]
    corners = _corners(model, usual_path(model) if through is None else through)
    if isinstance(through, str) and corners.any() and not knows_lattice(model):
        taken = ", ".join(dict.fromkeys(f"({mu1 + 0:g}, {mu2 + 0:g})" for mu1, mu2 in corners.tolist()))
        message = f"The lattice is not known, so the names stand for μ = {taken}, as on a square lattice. {_INSTEAD}."
        warnings.warn(message, ModelWarning, stacklevel=2)
    if (points := whole_number("points", points, least=len(corners))) > _MOST_POINTS:
        raise LimitError(f"a path has at most {_MOST_POINTS:,} points")
    lengths = np.linalg.norm(np.diff(corners, axis=0) @ np.linalg.inv(model.lattice).T, axis=1)
    walked = np.append(0, lengths.cumsum()) / (lengths.sum() or 1)
    # Each corner gets the index that matches its distance along the path, and no two get the same.
    stops = np.rint(walked * (points - len(corners))) + np.arange(len(corners))
    return np.stack([np.interp(np.arange(points), stops, axis) for axis in corners.T], axis=1)


def _corners(model: Model, through: str | ArrayLike) -> Reals:
    """Return the corners of a path as μ [corner, 2], from their names or their coordinates."""
    if isinstance(through, str):
        named = named_points(model)
        # On a rectangular lattice, M is accepted for the corner S.
        known = {"M": named.get("S")} | named | {"G": named["Γ"]}
        names = re.findall(r"[^\s,–-]'?", through.upper().replace("GAMMA", "G").replace("′", "'"))
        if unknown := [name for name in names if known.get(name) is None]:
            if not knows_lattice(model):
                raise ArgumentError(f"the point {unknown[0]!r} needs the lattice, which is missing. {_INSTEAD}")
            raise ArgumentError(f"this lattice has no point {unknown[0]!r}; it has {', '.join(named)}, and G is Γ")
        through = np.array([known[name] for name in names])
    try:
        corners = np.array(through, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if model.is_chain and corners.ndim == 1:
        corners = corners[:, None]
    if corners.shape[1:] != (len(model.lattice),) or len(corners) < 2 or not np.isfinite(corners).all():
        forms = '"GX", or a list of mu' if model.is_chain else '"GKMG", or a list of (mu1, mu2)'
        raise ArgumentError(f"a path takes two or more points: names such as {forms}")
    return corners
