"""Where a sample's sites are, which of them are kept, and what potential they feel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from w3core.errors import ArgumentError, LimitError, UserFunctionError, whole_number
from w3core.model import Model
from w3core.samples.stepping import bonds_in
from w3core.support import Flags, Integers, Reals

MOST_ORBITALS = 200_000
_MOST_BONDS = 20_000_000
_CRUMB = 0.05  # A shape may cut off pieces of up to this share of the sample, as it does at a ragged corner.


def checked_cells(model: Model, cells: Any) -> tuple[int, int]:
    """Return (L1, L2), or raise if that is no pair of whole numbers or too large."""
    try:
        length, width = cells
    except (TypeError, ValueError):
        raise ArgumentError(f"cells must be a pair (L1, L2), got {cells!r:.60}") from None
    length, width = whole_number("L1", length, least=1), whole_number("L2", width, least=1)
    if (orbitals := length * width * len(model.sites)) > MOST_ORBITALS:
        raise LimitError(f"the sample has {orbitals:,} orbitals; the limit is {MOST_ORBITALS:,}")
    if (bonds := length * width * len(model.table.rows)) > _MOST_BONDS:
        raise LimitError(f"the sample has {bonds:,} hoppings; the limit is {_MOST_BONDS:,}")
    return length, width


def at_sites(name: str, function: Callable[..., Any], places: Reals) -> Any:
    """Evaluate a user's function of (x, y) at the places [..., 2]. It may take arrays, or one point at a time."""
    try:
        values = np.asarray(function(places[..., 0].copy(), places[..., 1].copy()))
        if values.shape == places.shape[:-1]:
            return values
    except Exception:  # An `if` or `math.sin` refuses arrays. Any other fault shows again below.
        pass
    try:
        values = np.array([function(x, y) for x, y in places.reshape(-1, 2).tolist()])
    except Exception as error:
        raise UserFunctionError(f"the {name} raised {error!r}") from error
    if values.ndim != 1:
        raise ArgumentError(f"the {name} must give one value for each (x, y), got the shape {values.shape[1:]}")
    return values.reshape(places.shape[:-1])


def checked_potential(potential: Any, places: Reals) -> Reals:
    """Return the potential on the sites [x, y, site], from an array or a function of (x, y)."""
    try:
        values = at_sites("potential", potential, places) if callable(potential) else np.asarray(potential)
    except (UserFunctionError, ArgumentError):
        raise
    except ValueError:
        raise ArgumentError("the potential's rows must all have one length") from None
    if values.shape != places.shape[:-1]:
        raise ArgumentError(
            f"the potential must have the shape [L1, L2, sites] = {places.shape[:-1]}, got {values.shape}"
        )
    if values.dtype.kind not in "fiub":
        raise ArgumentError(f"the potential must hold real numbers, got {values.dtype}")
    if not np.isfinite(values).all():
        x, y, site = np.argwhere(~np.isfinite(values))[0]
        raise ArgumentError(f"the potential is {values[x, y, site]} at site {site} of the cell ({x}, {y})")
    return np.array(values, float)


def kept_by(shape: Any, model: Model, places: Reals) -> Flags:
    """Return which orbitals [x, y, orbital] the shape keeps, or raise if that leaves no sample, or two."""
    if not callable(shape):
        raise ArgumentError(f"the shape must be a function of (x, y), got {shape!r:.60}")
    inside = at_sites("shape", shape, places)
    if inside.dtype.kind not in "fiub" or not np.isin(inside, (0, 1)).all():
        raise ArgumentError("the shape must say True or False at each (x, y)")
    kept = inside.astype(bool).repeat(1 + model.spin, axis=2)
    if not kept.any():
        (x0, y0), (x1, y1) = places.min(axis=(0, 1, 2)), places.max(axis=(0, 1, 2))
        raise ArgumentError(
            f"the shape keeps no site; they lie at x from {x0:.4g} to {x1:.4g}, y from {y0:.4g} to {y1:.4g}"
        )
    # A model may fall into parts by itself, as its two spins do. Only the shape's own cuts count.
    whole, cut = _pieces(model, np.ones_like(kept))[kept.ravel()], _pieces(model, kept)
    sizes = np.bincount(cut)
    large = np.unique(cut, return_index=True)[1][sizes > _CRUMB * len(cut)]
    if len(np.unique(whole[large])) < len(large):
        first, second = np.sort(sizes)[:-3:-1]
        raise ArgumentError(f"the shape cuts the sample in two, with {first:,} and {second:,} orbitals")
    return np.asarray(kept)


def _pieces(model: Model, kept: Flags) -> Integers:
    """Number the connected pieces, and return that of each orbital which is kept."""
    bonds, size = bonds_in(model, kept), int(kept.sum())
    graph = sparse.csr_array((np.ones(len(bonds.rows)), (bonds.rows, bonds.cols)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1])
