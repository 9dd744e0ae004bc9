"""Where a sample's sites are, which of them are kept, and what potential they feel."""

import contextlib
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
    """Return (L1, L2), with L2 = 1 for a chain, or raise if the cells are of another form or too many."""
    if cells is None:
        return (60, 1) if model.is_chain else (30, 20)
    try:
        length, width = (*np.ravel(cells).tolist(), 1) if model.is_chain else cells
    except (TypeError, ValueError):
        form = "one number (L,) for a chain" if model.is_chain else "a pair (L1, L2)"
        raise ArgumentError(f"cells must be {form}, got {cells!r:.60}") from None
    length, width = whole_number("L1", length, least=1), whole_number("L2", width, least=1)
    if (orbitals := length * width * len(model.sites)) > MOST_ORBITALS:
        raise LimitError(f"the sample has {orbitals:,} orbitals; the limit is {MOST_ORBITALS:,}")
    if (bonds := length * width * len(model.table.rows)) > _MOST_BONDS:
        raise LimitError(f"the sample has {bonds:,} hoppings; the limit is {_MOST_BONDS:,}")
    return length, width


def at_sites(name: str, function: Callable[..., Any], places: Reals) -> Any:
    """Evaluate a user's function of (x, y), or of x, at the places [..., axis]. It may take arrays or one point."""
    values = _at_once(function, places)
    if values is not None:
        with contextlib.suppress(Exception):  # A function that takes only arrays has given its answer.
            return _with_a_draw_for_each(function, places, values)
        return values
    try:
        values = _one_by_one(function, places)
    except Exception as error:
        raise UserFunctionError(f"the {name} raised {error!r}") from error
    if values.ndim != 1:
        raise ArgumentError(f"the {name} must give one value for each (x, y), got the shape {values.shape[1:]}")
    return values.reshape(places.shape[:-1])


def _at_once(function: Callable[..., Any], places: Reals) -> Any:
    """The function's values for arrays of coordinates, or None if it does not give one for each place."""
    with contextlib.suppress(Exception):  # An `if` or `math.sin` refuses arrays. Any other fault shows again later.
        values = np.asarray(function(*np.moveaxis(places, -1, 0).copy()))
        if values.shape == places.shape[:-1]:
            return values
    return None


def _one_by_one(function: Callable[..., Any], places: Reals) -> Any:
    return np.array([function(*place) for place in places.reshape(-1, places.shape[-1]).tolist()])


def _with_a_draw_for_each(function: Callable[..., Any], places: Reals, at_once: Any) -> Any:
    """Return the values `at_once`, unless they share one random number where each site should draw its own."""
    first = _one_by_one(function, places).reshape(at_once.shape)
    if np.allclose(first, at_once, rtol=1e-12, atol=0):
        return at_once
    second = _one_by_one(function, places).reshape(at_once.shape)
    # A function that repeats itself is not random. It looks at all places together, as np.mean(x) does.
    is_random = first != second
    if not is_random.any():
        return at_once
    # If it gives different values for many copies of one place, it draws a whole array by itself.
    copies = np.broadcast_to(places[is_random][0], places.shape)
    is_aware = any(len(np.unique(_at_once(function, copies))) > 1 for _ in range(8))
    return at_once if is_aware else first


def checked_potential(potential: Any, places: Reals) -> Reals:
    """Return the potential on the sites [x, y, site], from an array or a function of (x, y)."""
    try:
        values = at_sites("potential", potential, places) if callable(potential) else np.asarray(potential)
    except (UserFunctionError, ArgumentError):
        raise
    except ValueError:
        raise ArgumentError("the potential's rows must all have one length") from None
    if values.shape != places.shape[:-1]:
        form = "[L1, L2, sites]" if places.ndim == 4 else "[L, sites]"
        raise ArgumentError(f"the potential must have the shape {form} = {places.shape[:-1]}, got {values.shape}")
    if values.dtype.kind not in "fiub":
        raise ArgumentError(f"the potential must hold real numbers, got {values.dtype}")
    if not np.isfinite(values).all():
        *cell, site = np.argwhere(~np.isfinite(values))[0].tolist()
        raise ArgumentError(f"the potential is {values[*cell, site]} at site {site} of the cell {tuple(cell)}")
    return np.array(values, float)


def kept_by(shape: Any, model: Model, places: Reals) -> Flags:
    """Return which orbitals [x, y, orbital] the shape keeps, or raise if that leaves no sample, or two."""
    if not callable(shape):
        raise ArgumentError(f"the shape must be a function of (x, y), got {shape!r:.60}")
    inside = at_sites("shape", shape, places)
    if inside.dtype.kind not in "fiub" or not np.isin(inside, (0, 1)).all():
        raise ArgumentError("the shape must say True or False at each (x, y)")
    kept = inside.astype(bool).reshape(len(inside), -1, inside.shape[-1]).repeat(1 + model.spin, axis=2)
    if not kept.any():
        spans = (f"{name} from {x.min():.4g} to {x.max():.4g}" for name, x in zip("xy", places.T, strict=False))
        raise ArgumentError(f"the shape keeps no site; they lie at {', '.join(spans)}")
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
