"""K and its eigenstates at the points of a mesh, kept for as long as memory allows."""

import collections
from collections.abc import Sequence

import numpy as np

from w3core.support import Budget, Integers, Reals, eigh_work
from w3core.topology.proof.one_gap.hermitian import Hermitian
from w3core.topology.proof.places import coordinates
from w3core.topology.proof.verdict import GaveUp

_MEMORY = 400e6  # The store takes about so many bytes.
_LEAST, _MOST = 24, 200_000  # These limit its number of points. One cell needs up to nine of them at once.


class Vertices:
    """A store with a row for each point. When it is full, the point that was used longest ago makes room.

    `period` is the zone's size in the whole-number coordinates of `places`, and `origin` the μ of the place 0.
    """

    def __init__(self, matrix: Hermitian, period: Integers, origin: Sequence[float], budget: Budget) -> None:
        self._matrix, self._period, self._origin, self._budget = matrix, period, np.array(origin), budget
        size, slices = matrix.size, len(matrix.coupling)
        self.capacity = int(np.clip(_MEMORY / (16 * size**2 * (1 + 1 / slices)), _LEAST, _MOST))
        self.blocks = np.empty((self.capacity, slices, size // slices, size // slices), complex)
        self.values = np.empty((self.capacity, size))
        self.vectors = np.empty((self.capacity, size, size), complex)
        self._row_of: collections.OrderedDict[int, int] = collections.OrderedDict()

    def mu(self, places: Integers) -> Reals:
        """Convert places to points of the zone, as [place, 2]."""
        return np.asarray(coordinates(places) / self._period + self._origin)

    def rows(self, places: Integers) -> Integers:
        """The rows of `blocks`, `values` and `vectors` for up to `capacity` places, in the shape of `places`.

        New points are computed, or `GaveUp` is raised if the budget forbids that. The rows are valid until the next
        call.
        """
        distinct, source = np.unique(places, return_inverse=True)
        row_of, new = self._row_of, []
        for place in distinct.tolist():
            if place in row_of:
                row_of.move_to_end(place)
            else:
                new.append(place)
        if not self._budget.spend(len(new) * (self._matrix.cost + eigh_work(self._matrix.size))):
            raise GaveUp
        for place in new:
            row_of[place] = len(row_of) if len(row_of) < self.capacity else row_of.popitem(last=False)[1]
        if new:
            self._compute(np.array(new), np.array([row_of[place] for place in new]))
        return np.array([row_of[place] for place in distinct.tolist()])[source].reshape(places.shape)

    def _compute(self, places: Integers, rows: Integers) -> None:
        blocks = self.blocks[rows] = self._matrix.blocks(self.mu(places))
        self.values[rows], self.vectors[rows] = np.linalg.eigh(self._matrix.assembled(blocks))
