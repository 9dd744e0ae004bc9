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
    first, second, third = list(named_points(model))[1:]
    return f"Γ{first}{second}{third * (second not in 'M')}Γ"


def path(model: Model, through: str | ArrayLike | None = None, points: int = 200) -> Reals:
    """μ [points, 2] along named points such as "GKMG", or along a list of μ. Each corner is one of them."""
    corners = _corners(require_model(model), usual_path(model) if through is None else through)
    if isinstance(through, str) and corners.any() and not knows_lattice(model):
        taken = ", ".join(dict.fromkeys(f"({mu1 + 0:g}, {mu2 + 0:g})" for mu1, mu2 in corners.tolist()))
        message = f"The lattice is not known, so the names stand for μ = {taken}, as on a square lattice. {_INSTEAD}."
        warnings.warn(message, ModelWarning, stacklevel=2)
    if (points := whole_number("points", points, least=len(corners))) > _MOST_POINTS:
        raise LimitError(f"a path has at most {_MOST_POINTS:,} points")
    lengths = np.linalg.norm(np.diff(corners, axis=0) @ np.linalg.inv(model.lattice).T, axis=1)
    walked = np.append(0, lengths.cumsum()) / (lengths.sum() or 1)
    stops = np.rint(walked * (points - len(corners))) + np.arange(len(corners))
    return np.stack([np.interp(np.arange(points), stops, axis) for axis in corners.T], axis=1)


def _corners(model: Model, through: str | ArrayLike) -> Reals:
    if isinstance(through, str):
        named = named_points(model)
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
    if corners.shape[1:] != (2,) or len(corners) < 2 or not np.isfinite(corners).all():
        raise ArgumentError('a path takes two or more points: names such as "GKMG", or a list of (mu1, mu2)')
    return corners
