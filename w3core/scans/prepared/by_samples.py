"""Fitting a Python function on a box, from models at Chebyshev's nodes. Other models check the fit."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from w3core.evolution import Fit, Patch, chebyshev, fitted_amplitudes, patch_of, polynomials
from w3core.model import one_way
from w3core.scans.prepared.outcome import MOST_COEFFICIENTS, Halve
from w3core.scans.prepared.window import Window
from w3core.support import Complexes, Flags, Integers, Reals

# A fit takes so many nodes along each axis: at first, and again if its series falls but has not ended.
_NODES = (12, 24)
_CHECKS = 13  # The check takes so many along each axis, and shares none with either.
# Between the lines of a grid there is room for a stripe. So the fit must also hold at these places of the window, an
# even quasi-random sequence, of which no two share their x or their y.
_SCATTERED = (0.5 + np.outer(np.arange(1, 3001), [0.7548776662466927, 0.5698402909980532])) % 1
# A model that is itself only sampled in t or μ costs far more, and gets only the first so many.
# So does a diagram with little effort and no proof, whose regions are not trusted anyway.
_FEWER = 400
_TOLERANCE = 1e-7  # for the series' tail and for the check, beyond the models' own misfit
_ROUGH = 1e-4  # A model whose own fit in time misses by more is of no use.
_MOST_EDGES = 64  # Beyond this many, the models' panels in time do not fit together.


class Fitted(NamedTuple):
    """One model's amplitudes, fitted in time."""

    kind: tuple[Any, ...]  # what must not change within a patch: the bands, the handedness, the spin and the symmetries
    bonds: bytes  # the rows (i, j, R1, R2)
    fit: Fit


def fitted_at(window: Window, place: Reals) -> Fitted | str:
    """Build and fit the model at a place. An error gives its message."""
    try:
        model = window.model(place)
        table = model.table
        bonds = np.column_stack([table.rows, table.cols, table.cells]).astype(np.int64).tobytes()
        fit = fitted_amplitudes(table, model.period, model.breaks)
    except Exception as error:
        return f"the model fails there: {error}"
    symmetries = (matrix is not None and matrix.tobytes() for matrix in (model.chiral, model.particle_hole))
    return Fitted((table.bands, model.handedness, model.spin, *symmetries), bonds, fit)


class SampledBox:
    """The fit of one box, which asks for models in turns: `wanted` lists the places that it needs next.

    `suspects` are the scattered places at which earlier fits failed. They are checked first, and new ones are added.
    """

    def __init__(self, box: Reals, suspects: list[Reals], is_thorough: bool) -> None:
        self._box, self._suspects, self._is_thorough = box, suspects, is_thorough
        self._counts = [_NODES[0]]  # the grids of nodes so far; the check is the last, once there are two
        self._models: list[Fitted] = []
        self._patch: Patch | None = None
        self.wanted = self._grid(_NODES[0])

    @property
    def is_fitted(self) -> bool:
        """Whether only the check at scattered places is left."""
        return self._patch is not None

    def take(self, found: list[Fitted | str]) -> Patch | Halve | None:
        """Take the models at the first of the `wanted` places. The result is None while more are wanted."""
        places = self.wanted[: len(found)]
        del self.wanted[: len(found)]
        if self._patch is not None:
            return self._check(self._patch, places, found)
        for model in found:
            if isinstance(model, str) or model.kind != (self._models or [model])[0].kind:
                cause = (
                    model
                    if isinstance(model, str)
                    else "the bands, the lattice's handedness or a symmetry change there"
                )
                return Halve.both(cause)._replace(shortest=1 / 4)
            self._models.append(model)
        outcome = None if self.wanted else self._fit()
        if not isinstance(outcome, Patch):
            return outcome
        is_brief = not self._is_thorough or any(model.fit.doubt for model in self._models)
        scattered = np.vstack([*self._suspects, _SCATTERED[:_FEWER] if is_brief else _SCATTERED])
        self._patch = outcome
        self.wanted = list(scattered[(np.abs(outcome.local(scattered) - 0.5) <= 0.5).all(axis=1)])
        return None if self.wanted else outcome

    def _check(self, patch: Patch, places: list[Reals], found: list[Fitted | str]) -> Patch | Halve | None:
        """Compare the patch with the models at some of the scattered places."""
        for place, model in zip(places, found, strict=True):
            if isinstance(model, str) or model.kind != self._models[0].kind or not _follows(patch, place, model):
                self._suspects.append(place)
                return Halve(np.ones(2, bool), "the models change between the points of their fit")
        return None if self.wanted else patch

    def _grid(self, count: int) -> list[Reals]:
        x, y = (low + (high - low) * chebyshev.nodes(count) for low, high in self._box)
        return list(map(np.array, itertools.product(x, y)))

    def _fit(self) -> Patch | Halve | None:
        count, own_misfit = self._counts[0], max(model.fit.misfit for model in self._models)
        bonds, edges, values = _on_one_clock(self._models)
        if values is None or not own_misfit < _ROUGH:
            return Halve.never("the models' drives have no common clock, or are too large or too rough")
        to_series = chebyshev.from_values(count)
        series = chebyshev.transformed(
            to_series, to_series, values[: count**2].reshape(count, count, *values.shape[1:])
        )
        weights = np.diff(edges).repeat(polynomials.DEGREE + 1) / (polynomials.DEGREE + 1)
        sizes, tolerance = np.abs(series).sum(axis=3) @ weights, _TOLERANCE + 10 * own_misfit
        tails = np.array([sizes[-2:].sum(), sizes[:, -2:].sum()])
        if tails.max() > tolerance:
            # Twice the nodes about square the tail, in units of the series' size.
            if count == _NODES[1] or tails.max() ** 2 > tolerance * sizes.sum():
                return Halve(tails > tolerance, "no polynomial follows the models there")
            self._counts, self._models, self.wanted = [_NODES[1]], [], self._grid(_NODES[1])
            return None
        if len(self._counts) == 1:
            self._counts.append(_CHECKS)
            self.wanted = self._grid(_CHECKS)
            return None
        checks = np.array(list(itertools.product(chebyshev.nodes(_CHECKS), repeat=2)))
        miss = (np.abs(chebyshev.values(series, checks) - values[count**2 :]).sum(axis=2) @ weights).max()
        if miss > tolerance:
            return Halve(np.ones(2, bool), "two samplings of the models differ there")
        return patch_of(self._box, self._models[0].kind[0], bonds, edges, series, 2 * (miss + tails.sum()) + own_misfit)


def _follows(patch: Patch, place: Reals, model: Fitted) -> bool:
    """Whether the patch gives this model at its place: the same period, and the same amplitudes at all times."""
    (own,) = chebyshev.values(patch.coefficients, patch.local(place[None]))
    rates = own[:, -1, 0].real  # dt/ds on each panel
    ends = np.append(0, (rates * np.diff(patch.edges)).cumsum())
    # The model's own panels are heeded too, since it may have a pulse that the patch lacks.
    edges = np.union1d(ends, model.fit.edges)
    times = polynomials.nodes(edges[:-1], edges[1:])
    expected = polynomials.values_at(ends[:-1], ends[1:], own[:, :-1] / rates[:, None, None], times)
    found = polynomials.values_at(model.fit.edges[:-1], model.fit.edges[1:], model.fit.coefficients, times)
    table = patch.table
    slots, flipped = _slots(np.column_stack([table.rows, table.cols, table.cells]).tobytes(), model.bonds)
    apart = np.zeros((len(times), len(table.rows) + len(slots)), complex)
    apart[:, slots] = np.where(flipped, found.conj(), found)
    apart[:, : len(table.rows)] -= expected
    miss = np.diff(edges) @ np.abs(apart).sum(axis=1).reshape(len(edges) - 1, -1).mean(axis=1)
    miss += abs(ends[-1] - model.fit.edges[-1])
    return bool(miss <= 10 * (_TOLERANCE + patch.misfit + min(model.fit.misfit, _ROUGH)))


@functools.lru_cache(maxsize=16)
def _slots(known: bytes, own: bytes) -> tuple[Integers, Flags]:
    """The position of each of a model's bonds among the known ones, or else after them, and whether it is reversed."""
    slots = {bond: slot for slot, (bond, _) in enumerate(_named(known))}
    named = _named(own)
    positions = [slots.setdefault(bond, len(slots)) for bond, _ in named]
    return np.array(positions, int), np.array([back for _, back in named], bool)


def _named(bonds: bytes) -> list[tuple[tuple[int, ...], bool]]:
    return [one_way(tuple(row)) for row in np.frombuffer(bonds, np.int64).reshape(-1, 4).tolist()]


def _on_one_clock(models: list[Fitted]) -> tuple[Reals, Reals, Complexes | None]:
    """The bonds of all models, common panels in s, and values[model, time, hopping] at their nodes, with dt/ds last.

    The clock is t/T if the models' panels fit together on that. Otherwise their jumps move, and it runs from jump to
    jump. The values are None if neither works, or if they are too many.
    """
    named = {key: _named(key) for key in {model.bonds for model in models}}
    slots = {bond: slot for slot, bond in enumerate(sorted({bond for own in named.values() for bond, _ in own}))}
    bonds = np.array(list(slots), np.int64).reshape(-1, 4)
    own_clocks = [model.fit.edges / model.fit.edges[-1] for model in models]
    edges = np.sort(np.concatenate(own_clocks))
    edges = np.append(edges[:-1][np.diff(edges) > 1e-12], 1.0)
    edges[0], moving = 0.0, len(edges) > 2 * max(map(len, own_clocks))
    if moving:
        edges = own_clocks[0]
    times = polynomials.nodes(edges[:-1], edges[1:])
    shape = (len(models), len(times), len(slots) + 1)
    fits = len({len(own) for own in own_clocks}) == 1 if moving else len(edges) <= _MOST_EDGES
    if not fits or np.prod(shape) > 4 * MOST_COEFFICIENTS:
        return bonds, edges, None
    values = np.zeros(shape, complex)
    for own, (_, key, fit) in zip(values, models, strict=True):
        ends = fit.edges if moving else edges * fit.edges[-1]
        found = polynomials.values_at(fit.edges[:-1], fit.edges[1:], fit.coefficients, np.interp(times, edges, ends))
        own[:, [slots[bond] for bond, _ in named[key]]] = np.where(
            [back for _, back in named[key]], found.conj(), found
        )
        own[:, -1] = 1
        own *= (np.diff(ends) / np.diff(edges)).repeat(polynomials.DEGREE + 1)[:, None]
    return bonds, edges, values
