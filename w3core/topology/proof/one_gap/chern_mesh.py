"""The Berry flux of the lowest states of K(μ), on square cells that are split in four until each fits one frame."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from w3core.support import Budget, Complexes, Flags, Integers, Reals, eigh_work, product_work
from w3core.topology.proof.charts import boundary_flux
from w3core.topology.proof.one_gap.cells import Split, fit_their_frames, work_of_test
from w3core.topology.proof.one_gap.hermitian import Hermitian
from w3core.topology.proof.one_gap.vertices import Vertices
from w3core.topology.proof.places import ROW, SQUARE, UNIT, PlaceTable, sides, split_segments, wrapped_places
from w3core.topology.proof.verdict import GaveUp

SHIFT = (0.3819660112501051, 0.2883376111580374)  # The origin of a second mesh, in cells. No halving gets there.
_ROUNDING = 1e-11  # Every margin allows this much for the rounding of the eigenvalues of K.
_BATCH_ENTRIES = 200_000  # A batch of cells holds about so many matrix entries, which keeps it in the cache.


class _Cells(NamedTuple):
    """Cells that have passed, by the places of their corners and of the point whose eigenvectors are their frame."""

    corners: Integers
    frames: Integers


class ChernMesh:
    """A mesh that starts with `shape` cells, from the μ `origin` in units of a cell.

    With `proving`, a cell must pass by a margin that bounds K between its corners. Without, it must pass for all
    the curvature that its neighbours show.
    """

    def __init__(
        self, matrix: Hermitian, shape: tuple[int, int], budget: Budget, proving: bool, origin: Sequence[float] = (0, 0)
    ) -> None:
        self._matrix, self._shape, self._budget, self._proving = matrix, shape, budget, proving
        self._period = np.array(shape) * UNIT
        self._vertices = Vertices(matrix, self._period, np.divide(origin, shape).tolist(), budget)
        self._batch = max(1, min(self._vertices.capacity // 12, _BATCH_ENTRIES // matrix.size**2))
        self._split = Split(0)
        # The least width, the lowest −floor and the lowest ceiling that the gap was seen to have, and their places.
        self._extremes, self._places_of_extremes = np.full(3, np.inf), np.zeros(3, np.int64)

    @staticmethod
    def cell_work(matrix: Hermitian, proving: bool) -> float:
        """The work for one cell with its point and its flux."""
        size = matrix.size
        return matrix.cost + eigh_work(size) + work_of_test(size, not proving) + 4 * _piece_work(size)

    def with_axes_swapped(self) -> "ChernMesh":
        """A new mesh with μ1 and μ2 swapped, and shifted along its second axis so that the two share no point."""
        matrix, (rows, cols) = self._matrix, self._shape
        swapped = matrix._replace(blocks=lambda mu: matrix.blocks(mu[..., ::-1]), bends=matrix.bends[::-1])
        return ChernMesh(swapped, (cols + cols % 2, rows), self._budget, self._proving, (0, SHIFT[0]))

    def values_at_origin(self) -> Reals:
        """The eigenvalues of K at the mesh's origin, in rising order."""
        return np.array(self._vertices.values[self._vertices.rows(np.zeros(1, np.int64))[0]])

    def narrowest(self) -> Reals:
        """The μ at which the gap was seen to be narrowest, its floor highest and its ceiling lowest."""
        return self._vertices.mu(self._places_of_extremes)

    def chern(self, split: Split) -> int:
        """The Chern number of the states below the split, whose gap is shown to be open on the way."""
        total = self._flux(split, self._shape[0])[0]
        if not abs(total - round(total)) < 1e-6:  # The theory gives an integer, and only rounding can spoil it.
            raise GaveUp
        return round(total)

    def half_zone(self, split: Split, centres: Reals) -> tuple[float, list[Reals]]:
        """The flux through 0 ≤ μ1 ≤ ½, and the eigenphases of the Wilson loops along its two ends, all in turns.

        `centres` are the positions in the Bloch phases of K, one for each of its rows.
        """
        flux, used = self._flux(split, self._shape[0] // 2)
        if not 0 < split.rank < self._matrix.size:
            return 0.0, [np.empty(0)] * 2
        lines = (np.sort(used[used // ROW == x]) for x in (0, self._period[0] // 2))
        return flux, [self._wilson_loop(line, np.exp(-2j * np.pi * centres[:, 1:])) for line in lines]

    def _flux(self, split: Split, rows: int) -> tuple[float, Integers]:
        """The flux in turns through the first so many rows of cells along μ1, and all the places that were used."""
        self._split, self._extremes = split, np.full(3, np.inf)
        # A strip of rows is done at a time, so that its points are still in memory for its flux. That has to wait
        # for the strips on both sides, whose points close the cracks between large and small cells.
        height = max(1, self._vertices.capacity // (30 * self._shape[1]))
        used = PlaceTable(np.empty(0, np.int64))
        total = 0.0
        waiting: list[_Cells] = []  # The first strip waits to the end, since the last one is its neighbour.
        for first in range(0, rows, height):
            bases = np.add.outer(np.arange(first, min(first + height, rows)) * ROW, np.arange(self._shape[1])) * UNIT
            waiting.append(_Cells(*map(np.concatenate, zip(*self._refined(bases.ravel()), strict=True))))
            places = waiting[-1].corners.ravel()
            if rows < self._shape[0]:  # Time reversal maps each end of half the zone to itself, points included.
                rim = places[places // ROW % (self._period[0] // 2) == 0]
                places = np.concatenate([places, rim + self._period[1] - 2 * (rim % ROW)])
            used.find(wrapped_places(places, self._period))
            if len(waiting) == 3:
                total += self._flux_through(waiting.pop(1), used)
        return total + sum(self._flux_through(cells, used) for cells in waiting[::-1]), used.places

    def _refined(self, bases: Integers) -> Iterator[_Cells]:
        """Cells that pass, and that together cover those of the first grid with these lower left corners."""
        pending = [(bases, UNIT)]
        while pending:
            bases, size = pending.pop()
            if len(bases) > self._batch:
                pending.append((bases[self._batch :], size))
            corners = bases[: self._batch, None] + size * SQUARE
            frames = self._frames(corners, size)
            yield _Cells(corners[frames >= 0], frames[frames >= 0])
            if (frames < 0).any():
                pending.append(((corners[frames < 0, :1] + size // 2 * SQUARE).ravel(), size // 2))

    def _frames(self, corners: Integers, size: int) -> Integers:
        """For each cell the place of a frame that fits it, or −1. The tightest corner is tried, and then the centre."""
        margin, error = _ROUNDING, 0.0
        if self._proving:  # The margin is ε + 2δ, with ε = Σ ‖∂²K‖ side²/8 for the interpolation.
            error = self._matrix.error
            margin += float(self._matrix.bends @ (size / self._period) ** 2) / 8 + 2 * error
        clearances = self._clearances(corners)
        # No halving can help once an eigenvalue is within the error of the level.
        if clearances.min() <= _ROUNDING + 2.2 * error or size == 1:
            raise GaveUp
        hopeful, frames = clearances.min(axis=1) > margin, np.full(len(corners), -1)
        tightest = corners[np.arange(len(corners)), clearances.argmin(axis=1)]
        if not 0 < self._split.rank < self._matrix.size:  # Any frame fits then, and the extreme eigenvalue is convex.
            return np.where(hopeful, tightest, -1)
        for candidates in (tightest, corners[:, 0] + size // 2 * SQUARE[2]):
            if len(tried := np.flatnonzero(hopeful & (frames < 0))):
                fitting = tried[self._fit(candidates[tried], corners[tried], size, margin)]
                frames[fitting] = candidates[fitting]
        return frames

    def _clearances(self, places: Integers) -> Reals:
        """At each place, the distance from the level to the nearest eigenvalue, negative if one is on the wrong side.

        The gap's extremes are recorded on the way.
        """
        values = self._vertices.values[self._vertices.rows(places)]
        (below, above), levels = self._split.edges(values), self._split.levels(values)
        for kind, seen in enumerate((above - below, -below, above)):
            if seen.min() < self._extremes[kind]:
                self._extremes[kind], self._places_of_extremes[kind] = seen.min(), places.flat[seen.argmin()]
        return np.asarray(np.minimum(levels - below, above - levels))

    def _fit(self, frames: Integers, corners: Integers, size: int, margin: float) -> Flags:
        """Whether each cell of side `size` fits the eigenvectors at its place in `frames`, by the margin."""
        self._pay(len(frames) * work_of_test(self._matrix.size, not self._proving))
        places = [frames[:, None], corners] + ([] if self._proving else [_lines_along(corners, size)])
        rows = self._vertices.rows(np.concatenate(places, axis=1))
        # A row holds the frame, the four corners, and without a proof three points in line along each side.
        lines = None if self._proving else rows[:, 5:].reshape(-1, 4, 3)
        return fit_their_frames(self._vertices, self._split, rows[:, 0], rows[:, 1:5], lines, margin)

    def _flux_through(self, cells: _Cells, used: PlaceTable) -> float:
        """The flux in turns through cells that have passed, with their sides split at all the `used` points."""
        if not 0 < self._split.rank < self._matrix.size:
            return 0.0
        owners, ends = sides(cells.corners)
        ends, source = split_segments(used.table, ends, self._period)
        pieces = np.column_stack([cells.frames[owners[source]], ends])
        pieces = pieces[(pieces[:, 1:] != pieces[:, :1]).all(axis=1)]  # At the frame's own point, Z is zero.
        self._pay(len(pieces) * _piece_work(self._matrix.size))
        total, vectors, batch = 0.0, self._vertices.vectors, self._vertices.capacity // 3
        for first in range(0, len(pieces), batch):
            rows = self._vertices.rows(pieces[first : first + batch])
            # Each frame's point serves as a face, with its eigenvectors as the frame. Every group lies between the gap
            # below all bands, −1, and the gap above the band rank − 1.
            gaps = np.tile([-1, self._split.rank - 1], (rows[:, 0].max() + 1, 1))
            total += boundary_flux(vectors, vectors, gaps, rows[:, 0].copy(), rows[:, 1:].copy())
        return total

    def _wilson_loop(self, line: Integers, closure: Complexes) -> Reals:
        """The eigenphases, in turns, of the Wilson loop of the lower states through the places `line`, along μ2.

        The states at μ2 = 1 are those at μ2 = 0 times `closure`.
        """
        rank, batch = self._split.rank, self._batch
        parts = np.split(line, range(batch, len(line), batch))
        states = (state for part in parts for state in self._vertices.vectors[self._vertices.rows(part), :, :rank])
        first = last = next(states)
        loop = np.eye(rank)
        for state in states:
            loop, last = loop @ _unitary_part(last.conj().T @ state), state
        loop = loop @ _unitary_part(last.conj().T @ (first * closure))
        return np.asarray(np.angle(np.linalg.eigvals(loop)) / math.tau)

    def _pay(self, work: float) -> None:
        if not self._budget.spend(work):
            raise GaveUp


def _piece_work(size: int) -> float:
    """An estimate of the work for the flux along one piece of a cell's side, for a K of this size."""
    return 2 * product_work(size) + 20 * size**2


def _unitary_part(matrix: Complexes) -> Complexes:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def _lines_along(corners: Integers, size: int) -> Integers:
    """Three places in a row along each cell's lower, upper, left and right side, as [cell, 12], for second differences.

    Each side is extended across the square of four cells that the cell is part of.
    """
    x, y = np.divmod(corners[:, :1], ROW)
    xs, ys = (start - start % (2 * size) + size * np.arange(3) for start in (x, y))
    return np.concatenate([xs * ROW + y, xs * ROW + y + size, x * ROW + ys, (x + size) * ROW + ys], axis=1)
