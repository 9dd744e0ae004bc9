"""Fitting a Python function on a box, from models at Chebyshev's nodes. Models at other nodes check the fit."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from w3core.evolution import Fit, Patch, chebyshev, fitted_amplitudes, patch_of, polynomials
from w3core.model import one_way
from w3core.scans.prepared.outcome import MOST_COEFFICIENTS, Halve
from w3core.scans.prepared.window import Window
from w3core.support import Complexes, Reals

# A fit takes so many nodes along each axis: at first, and again if its series falls but has not ended.
_NODES = (12, 24)
_CHECKS = 13  # The check takes so many along each axis, and shares none with either.
_TOLERANCE = 1e-7  # for the series' tail and for the check, beyond the models' own misfit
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
    """The fit of one box, which asks for models in turns: `wanted` lists the places that it needs next."""

    def __init__(self, box: Reals) -> None:
        self._box = box
        self._counts = [_NODES[0]]  # the grids of nodes so far; the check is the last, once there are two
        self._models: list[Fitted] = []
        self.wanted = self._grid(_NODES[0])

    def take(self, found: list[Fitted | str]) -> Patch | Halve | None:
        """Take the models at the first of the `wanted` places. The result is None while more are wanted."""
        del self.wanted[: len(found)]
        for model in found:
            if isinstance(model, str) or model.kind != (self._models or [model])[0].kind:
                cause = (
                    model
                    if isinstance(model, str)
                    else "the bands, the lattice's handedness or a symmetry change there"
                )
                return Halve.both(cause)._replace(shortest=1 / 4)
            self._models.append(model)
        return None if self.wanted else self._fit()

    def _grid(self, count: int) -> list[Reals]:
        x, y = (low + (high - low) * chebyshev.nodes(count) for low, high in self._box)
        return list(map(np.array, itertools.product(x, y)))

    def _fit(self) -> Patch | Halve | None:
        count, own_misfit = self._counts[0], max(model.fit.misfit for model in self._models)
        bonds, edges, values = _on_one_clock(self._models)
        if values is None or not own_misfit < 1e-4:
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


def _on_one_clock(models: list[Fitted]) -> tuple[Reals, Reals, Complexes | None]:
    """The bonds of all models, common panels in s, and values[model, time, hopping] at their nodes, with dt/ds last.

    The clock is t/T if the models' panels fit together on that. Otherwise their jumps move, and it runs from jump to
    jump. The values are None if neither works, or if they are too many.
    """
    named = {
        key: [one_way(tuple(row)) for row in np.frombuffer(key, np.int64).reshape(-1, 4).tolist()]
        for key in {model.bonds for model in models}
    }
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
