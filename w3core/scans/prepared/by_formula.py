"""Fitting the formulas of a model file on a box, with a proved error. docs/certified.md has the argument."""

import numpy as np

from w3core.errors import W3Error
from w3core.evolution import Patch, chebyshev, patch_of, polynomials
from w3core.files import Definition, Symbolic, symbolic
from w3core.formulas import Program, Untraceable
from w3core.scans.prepared.outcome import MOST_COEFFICIENTS, Halve
from w3core.scans.prepared.window import Window, generic_place
from w3core.support import Complexes, Reals

_NODES = polynomials.DEGREE + 1  # along each of s, x and y
# The bound on the interpolation's error along each of the three. The error itself is some hundred times smaller.
_TOLERANCE = 2e-8
_MOST_PANELS = 160  # This many panels in time resolve two kinks.
_NOT_HERMITIAN = 1e-10  # The Chebyshev coefficients of what must vanish may add up to this.


class FormulaFitter:
    """Fits boxes of one window of a model file."""

    proved = True

    def __init__(self, window: Window, definition: Definition) -> None:
        self._window, self._definition = window, definition
        self._traced: Symbolic | None = None

    def fit(self, box: Reals) -> Patch | Halve:
        """The family's patch on this box, or else how to halve it."""
        ranges = np.vstack([[0, 1], self._window.values(box.T).T])  # of s, x and y
        try:
            traced = self._valid_on(box, ranges)
        except (W3Error, Untraceable, ArithmeticError, ValueError) as error:
            return Halve.both(f"the formulas fail there: {error}")
        panels = [_panels(piece, ranges, _MOST_PANELS // len(traced.pieces)) for piece in traced.pieces]
        misses = sum(_misses(piece, edges, ranges) for piece, edges in zip(traced.pieces, panels, strict=True))
        rough = ~(np.asarray(misses) <= _TOLERANCE * np.array([2 * len(panels), 1, 1]))
        if rough.any():
            return Halve(rough[1:] | (not rough[1:].any()), "no polynomial follows the formulas there")
        if _NODES**3 * sum(map(len, panels)) * len(traced.bonds) > 4 * MOST_COEFFICIENTS:
            return Halve.never("the model has too many hoppings, or too rough a drive")
        # Interpolating along the next variable enlarges the error of the earlier ones, by Lebesgue's constant at most.
        misfit = float(np.dot(misses, chebyshev.LEBESGUE ** np.arange(3)))
        starts = np.append(0, traced.shares.cumsum())
        edges = np.concatenate(
            [start + share * own[:-1] for start, share, own in zip(starts, traced.shares, panels, strict=False)]
        )
        series = np.concatenate(
            [
                _series(piece, own, ranges) / share
                for piece, own, share in zip(traced.pieces, panels, traced.shares, strict=True)
            ],
            axis=2,
        )
        if not np.isfinite(series).all() or not _vanishes(traced.vanishing, ranges):
            return Halve.both("the formulas give no Hermitian H there")
        return patch_of(box, traced.bands, traced.bonds, np.append(edges, 1), series, misfit)

    def _valid_on(self, box: Reals, ranges: Reals) -> Symbolic:
        """The formulas that hold all over the box. They are traced anew if the last ones do not."""
        if self._traced is None or not _holds(self._traced, ranges):
            self._traced = symbolic(self._definition, self._window.fixed, self._window.parameters(generic_place(box)))
            if not _holds(self._traced, ranges):
                raise Untraceable("a divisor, a root, a duration or the delay between two kicks may change its sign")
        return self._traced


def _holds(traced: Symbolic, ranges: Reals) -> bool:
    found = traced.guards.ranges(ranges)
    return bool((found[:, 0] >= traced.limits[:, 0]).all() and (found[:, 1] <= traced.limits[:, 1]).all())


def _on(panel: Reals, ranges: Reals) -> Reals:
    return np.vstack([panel, ranges[1:]])


def _panels(piece: Program, ranges: Reals, most: int) -> Reals:
    """Halve the piece in s until polynomials follow it, or until there are `most` panels. Returns their edges."""
    starts: list[float] = []
    rough = [(0.0, 1.0)]
    while rough:
        low, high = rough.pop(0)
        miss = piece.miss(0, _on(np.array([low, high]), ranges))
        # A short panel may miss by more, since it adds little to the integral.
        if miss <= _TOLERANCE or miss * (high - low) <= _TOLERANCE / _MOST_PANELS or len(starts) + len(rough) >= most:
            starts.append(low)
        else:
            rough += [(low, (low + high) / 2), ((low + high) / 2, high)]
    return np.array([*sorted(starts), 1.0])


def _misses(piece: Program, edges: Reals, ranges: Reals) -> Reals:
    """Bounds on the error of interpolation along s, x and y alone, each integrated over s."""
    boxes = [_on(edges[panel : panel + 2], ranges) for panel in range(len(edges) - 1)]
    return np.asarray(np.diff(edges) @ [[piece.miss(variable, box) for variable in range(3)] for box in boxes])


def _series(program: Program, edges: Reals, ranges: Reals) -> Complexes:
    """The Chebyshev coefficients [a, b, time, function] at the panels' nodes. Two outputs make one complex function."""
    times = polynomials.nodes(edges[:-1], edges[1:])
    x, y = (low + (high - low) * chebyshev.nodes(_NODES) for low, high in ranges[1:])
    series = np.zeros((len(program.outputs), _NODES, _NODES, len(times)))
    for own, values in zip(series, program.values([times, x[:, None, None], y[:, None]]), strict=True):
        # An output that does not depend on x or y has only the constant coefficient along that axis.
        values = np.reshape(values, (1,) * (3 - np.ndim(values)) + np.shape(values))
        a, b = values.shape[:2]
        own[:a, :b] = chebyshev.from_values(b) @ np.tensordot(chebyshev.from_values(a), values, 1)
    return np.ascontiguousarray(series.transpose(1, 2, 3, 0)).view(complex)


def _vanishes(program: Program, ranges: Reals) -> bool:
    """Whether all outputs are 0 to rounding on the box: by their ranges, or else by their interpolants."""
    if np.abs(program.ranges(ranges)).max(initial=0) <= _NOT_HERMITIAN:
        return True
    edges = _panels(program, ranges, _MOST_PANELS)
    sizes = np.abs(_series(program, edges, ranges)).sum(axis=(0, 1, 3))
    return bool(_misses(program, edges, ranges).sum() <= 4 * _TOLERANCE and sizes.max() <= _NOT_HERMITIAN)
