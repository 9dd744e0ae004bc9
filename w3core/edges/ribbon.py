"""A model cut into a strip: periodic along one lattice direction, and `width` cells across."""

import math
from collections.abc import Sequence

import numpy as np

from w3core.errors import ArgumentError, LimitError, whole_number
from w3core.evolution import Propagator, drive_from
from w3core.model import Hoppings, Model, Repeated
from w3core.support import Complexes, Integers, Reals

# These four limit a strip's time and memory: its states, the components of its direction, its work in about
# nanoseconds, and the bytes of U on its grid in k.
MAX_STATES = 1200
_MAX_DIRECTION = 20
_MAX_WORK = 3e11
_MAX_BYTES = 2**30
_TOLERANCE = 3e-3  # This bounds the error of the time steps. The error itself is a hundred times smaller.
_SERIES_TAIL = 1e-5  # The series in k ends where its terms are this small, a heuristic near the error of the steps.


def basis_along(model: Model, along: Sequence[int]) -> Integers:
    """The lattice vectors (along, across) of a strip in this direction, as rows in units of a1 and a2.

    They span a right-handed cell of the same area as the model's, which is as square as can be.
    """
    if np.shape(along) != (2,):
        raise ArgumentError(f"along must be a lattice direction such as (1, 0), got {along!r:.60}")
    p, q = (whole_number("along", part) for part in along)
    divisor = math.gcd(p, q)
    if not divisor:
        raise ArgumentError("along must not be (0, 0)")
    p, q = p // divisor, q // divisor
    if max(abs(p), abs(q)) > _MAX_DIRECTION:
        raise LimitError(f"along = ({p}, {q}) is beyond the limit of {_MAX_DIRECTION} cells")
    # Any (r, s) with p·s − q·r = ±1 completes the cell. Subtracting a multiple of (p, q) then makes it shortest.
    span = range(-_MAX_DIRECTION, _MAX_DIRECTION + 1)
    across = np.array(next((r, s) for r in span for s in span if p * s - q * r == model.handedness))
    length = np.array([p, q]) @ model.lattice
    return np.array(
        [
            (p, q),
            across - round(float(across @ model.lattice @ length / (length @ length))) * np.array([p, q]),
        ]
    )


def sites_of_strip(model: Model, along: Sequence[int], width: int) -> tuple[Reals, float, Reals]:
    """One period of a strip, turned so that it runs along x with its bottom edge below.

    Returns the positions [cell · orbital, 2], the length of the period, and the rotation as the rows (along, across).
    """
    basis = basis_along(model, along)
    vectors = basis @ model.lattice
    x, y = vectors[0] / np.linalg.norm(vectors[0])
    frame = np.array([(x, y), (-y, x)])
    lengthwise = np.tile((model.sites @ np.linalg.inv(basis))[:, 0], width)
    positions = np.column_stack([lengthwise, _cut(model, basis, width)[1]]) @ vectors @ frame.T
    return positions, float(np.linalg.norm(vectors[0])), frame


class Ribbon:
    """The propagator U(k) of a strip over one period. It is analytic in k, so a short Fourier series holds it.

    `basis` is from `basis_along`, and `width` counts cells. `positions` holds each orbital's height, from 0 on the
    bottom edge to 1 on the top, and `speed` bounds |d(εT)/dk|.
    """

    def __init__(self, model: Model, basis: Integers, width: int) -> None:
        bands = len(model.sites)
        if width * bands > MAX_STATES:
            raise LimitError(f"a strip of {width} cells has {width * bands} states; the limit is {MAX_STATES}")
        hoppings, heights, self._homes = _cut(model, basis, width)
        self._basis = basis
        span = np.ptp(heights)
        self.positions = (heights - heights.min()) / span if span else np.full(len(heights), 0.5)
        propagator = Propagator(drive_from(hoppings, model.period, model.breaks), _TOLERANCE)
        self.speed = propagator.drive.bounds_along((1 / math.tau, 0))[0]
        if propagator.drive.trace.size:
            self.speed += 2 * float(np.abs(propagator.traces[-1]) @ np.abs(propagator.drive.layout.cells[:, 0]))
        # The grid in k is doubled until the highest Fourier orders, over the range of one hopping, are negligible.
        size = 32
        while True:
            if size * propagator.cost > _MAX_WORK or 16 * size * len(heights) ** 2 > _MAX_BYTES:
                raise LimitError(f"a strip of {width} cells of this model is beyond the limit of work; try fewer")
            points = np.stack([np.arange(size) / size, np.zeros(size)], axis=1)
            series = np.fft.fft(next(propagator.unitaries(points)), axis=0).reshape(size, -1) / size
            orders, peaks = np.fft.fftfreq(size, 1 / size), np.abs(series).max(axis=1)
            if peaks[np.abs(orders) > size // 2 - 1 - np.abs(hoppings.cells).max(initial=1)].max() < _SERIES_TAIL:
                break
            size *= 2
        needed = peaks > 1e-13  # The other terms are rounding.
        self._orders, self._series = orders[needed], series[needed]

    def as_cut(self, positions: Reals) -> Reals:
        """The orbitals' positions, with the part across the strip replaced by the row that the cut counts each to.

        Positions are [orbital, 2], in units of a1 and a2.
        """
        along = (positions @ np.linalg.inv(self._basis))[:, 0]
        return np.asarray(np.column_stack([along, self._homes]) @ self._basis)

    def unitaries(self, k: Reals) -> Complexes:
        """U(T) as [k, n, n], at momenta along the strip in units in which its zone is 2π long."""
        states = len(self.positions)
        return np.asarray((np.exp(1j * np.outer(k, self._orders)) @ self._series).reshape(len(k), states, states))


def _cut(model: Model, basis: Integers, width: int) -> tuple[Hoppings, Reals, Integers]:
    """The strip's hoppings, each site's height in cells, and the row in which each orbital of the home cell lies.

    The cut is straight: a site belongs to the row of cells in which it lies, counted from just below the
    site under which the fewest bonds break. That makes graphene's edge along a1 zigzag, and not bearded.
    """
    table, bands = model.table, len(model.sites)
    inverse = np.rint(np.linalg.inv(basis)).astype(np.int64)
    along, across = (table.cells @ inverse).T
    height = (model.sites @ inverse)[:, 1]
    choices = [np.floor(height - lowest + 1e-6).astype(np.int64) for lowest in height]
    home = min(choices, key=lambda rows: np.abs(across + rows[table.cols] - rows[table.rows]).sum())
    across = across + home[table.cols] - home[table.rows]
    # Each hopping is repeated from every row from which it ends within the rows 0 to width − 1.
    row, source = np.nonzero(np.abs(2 * (np.arange(width)[:, None] + across) - (width - 1)) <= width - 1)
    hoppings = Hoppings(
        width * bands,
        row * bands + table.rows[source],
        (row + across[source]) * bands + table.cols[source],
        np.stack([along[source], np.zeros_like(source)], axis=1),
        Repeated(table.amplitudes, source),
        table.variation,
    )
    return hoppings, (np.arange(width)[:, None] + height - home).ravel(), home
