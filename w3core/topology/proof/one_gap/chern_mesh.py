"""The Chern number of the lowest states of K(μ), on cells that are split until one frame fits each.

The test and the flux are those of `face_proofs`, for matrices that are large enough for BLAS.
"""

import collections
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from w3core.support import Budget, Complexes, Reals, eigh_work, product_work
from w3core.topology.grid import phase_of_det
from w3core.topology.proof.one_gap.hermitian import Hermitian
from w3core.topology.proof.verdict import GaveUp

_UNIT = 2**22  # whole-number coordinates to a cell of the first grid
_CACHE_BYTES = 400e6
SHIFT = (0.3819660112501051, 0.2883376111580374)  # of a second mesh, in cells: no halving gets there
Place = tuple[int, int]


class _Vertex(NamedTuple):
    blocks: Complexes
    values: Reals
    vectors: Complexes


class _Leaf(NamedTuple):
    corners: list[Place]
    frame: Place  # the point whose eigenvectors fit the cell


class ChernMesh:
    """With `proving`, each cell passes by the bounds' margin. Without, it must explain the curvature that it sees."""

    def __init__(
        self, matrix: Hermitian, shape: tuple[int, int], budget: Budget, proving: bool, origin: Sequence[float] = (0, 0)
    ) -> None:
        self._matrix, self._shape, self._budget, self._proving = matrix, shape, budget, proving
        self._origin = np.array(origin)
        self._cache: collections.OrderedDict[Place, _Vertex] = collections.OrderedDict()
        self._coupling = -np.kron(matrix.coupling, np.eye(matrix.size // len(matrix.coupling)))
        self._rank, self._level = 0, math.nan
        self._seen: dict[Place, tuple[float, float]] = {}  # the eigenvalues beside the gap

    @staticmethod
    def cell_work(matrix: Hermitian) -> float:
        return matrix.cost + eigh_work(matrix.size) + 10 * product_work(matrix.size) + 3e5

    def turned(self) -> "ChernMesh":
        """With μ1 and μ2 swapped, and shifted along its second axis so that the two share no point."""
        matrix, (rows, cols) = self._matrix, self._shape
        swapped = matrix._replace(blocks=lambda mu: matrix.blocks(mu[::-1]), bends=matrix.bends[::-1])
        return ChernMesh(swapped, (cols + cols % 2, rows), self._budget, self._proving, (0, SHIFT[0]))

    def rank_below(self, level: float) -> int:
        return int(np.searchsorted(self._vertex((0, 0)).values, level))

    def chern(self, rank: int, level: float = math.nan) -> int:
        """Of the lowest `rank` states. With a level, the gap above them must hold that level everywhere."""
        self._rank, self._level, self._seen = rank, level, {}
        used: set[Place] = set()
        total, rows = 0.0, list[list[_Leaf]]()
        for row in range(self._shape[0]):  # a row's flux waits for its neighbours, whose points close the cracks
            rows.append(
                [leaf for col in range(self._shape[1]) for leaf in self._leaves(row * _UNIT, col * _UNIT, _UNIT)]
            )
            used.update(self._wrapped(corner) for leaf in rows[-1] for corner in leaf.corners)
            if len(rows) == 3:
                total += sum(self._flux(leaf, used) for leaf in rows.pop(1))
        total += sum(self._flux(leaf, used) for leaves in rows[::-1] for leaf in leaves)
        if not abs(total - round(total)) < 1e-6:  # the theory gives an integer; only rounding can spoil it
            raise GaveUp
        return round(total)

    def half(self, rank: int, level: float, centres: Reals) -> tuple[float, list[Reals]]:
        """The flux through 0 ≤ μ1 ≤ ½, and the eigenphases of the Wilson loops along its two ends, in turns."""
        self._rank, self._level, self._seen = rank, level, {}
        rows, cols = self._shape[0] // 2, self._shape[1]
        leaves = [leaf for row, col in np.ndindex(rows, cols) for leaf in self._leaves(row * _UNIT, col * _UNIT, _UNIT)]
        used, loops = {self._wrapped(corner) for leaf in leaves for corner in leaf.corners}, []
        for x in (0, rows * _UNIT):
            line = [
                place for col in range(cols) for place in self._along((x, col * _UNIT), (x, (col + 1) * _UNIT), used)
            ]
            frames, loop = [self._vertex(place).vectors[:, :rank] for place in line], np.eye(rank)
            for one, other in itertools.pairwise([*frames, frames[0] * np.exp(-2j * np.pi * centres[:, 1:])]):
                left, _, right = np.linalg.svd(one.conj().T @ other)
                loop = loop @ left @ right
            loops.append(np.angle(np.linalg.eigvals(loop)) / math.tau)
        return sum(self._flux(leaf, used) for leaf in leaves), loops

    def narrowest(self) -> Reals:
        """The μ at which the gap was seen to be narrowest, its floor highest and its ceiling lowest."""
        places, (below, above) = list(self._seen) or [(0, 0)], np.array(list(self._seen.values()) or [(0, 0)]).T
        return np.array(
            [self._mu(places[int(index)]) for index in ((above - below).argmin(), below.argmax(), above.argmin())]
        )

    def _leaves(self, x: int, y: int, size: int) -> Iterator[_Leaf]:
        corners = [(x, y), (x + size, y), (x + size, y + size), (x, y + size)]
        margin = 1e-11
        if self._proving:
            sides = size / _UNIT / np.array(self._shape)
            margin += float(self._matrix.bends @ sides**2) / 8 + 2 * self._matrix.error
        clearance, tightest = min((self._clearance(corner), corner) for corner in corners)
        if clearance <= 1e-11 + 2.2 * self._matrix.error * self._proving or size == 1:
            raise GaveUp
        if clearance > margin and (self._proving or self._is_flat(tightest, x, y, size)):
            for frame in (tightest, (x + size // 2, y + size // 2)):
                if self._fits(frame, corners, margin):
                    yield _Leaf(corners, frame)
                    return
        for dx, dy in itertools.product((0, size // 2), repeat=2):
            yield from self._leaves(x + dx, y + dy, size // 2)

    def _levels(self, vertex: _Vertex) -> Reals:
        level = vertex.values[self._rank - 1 : self._rank + 1].mean() if math.isnan(self._level) else self._level
        return np.asarray(vertex.values - level)

    def _clearance(self, place: Place) -> float:
        if place not in self._seen:
            padded = [-1e300, *self._vertex(place).values.tolist(), 1e300]
            self._seen[place] = padded[self._rank], padded[self._rank + 1]
        below, above = self._seen[place]
        return (above - below) / 2 if math.isnan(self._level) else min(self._level - below, above - self._level)

    def _fits(self, frame: Place, corners: list[Place], margin: float) -> bool:
        """Whether K is negative on the frame's first part and positive on its second, at each corner."""
        adjoint, rank = self._vertex(frame).vectors.conj().T, self._rank
        for corner in corners:
            if corner != frame:
                self._pay(1.7 * product_work(len(adjoint)) + 3e4)
                vertex = self._vertex(corner)
                overlaps, levels = adjoint @ vertex.vectors, self._levels(vertex)
                for part, sign in ((overlaps[:rank], -1), (overlaps[rank:], 1)):
                    if not _is_positive((part * (sign * levels - margin)) @ part.conj().T):
                        return False
        return True

    def _is_flat(self, corner: Place, x: int, y: int, size: int) -> bool:
        """Whether the second differences along both axes put K within |K|/4 of a straight line."""
        vertex, x, y = self._vertex(corner), x - x % (2 * size), y - y % (2 * size)
        room, vectors = np.diag(2 * np.abs(self._levels(vertex))), vertex.vectors
        for line in ([(x + k * size, corner[1]) for k in range(3)], [(corner[0], y + k * size) for k in range(3)]):
            self._pay(2 * product_work(len(room)) + 3e4)
            first, middle, last = (self._vertex(place).blocks for place in line)
            bent = (first - 2 * middle + last) @ vectors.reshape(len(first), -1, len(room))
            bent = vectors.conj().T @ bent.reshape(vectors.shape)
            if not (_is_positive(room + bent) and _is_positive(room - bent)):
                return False
        return True

    def _flux(self, leaf: _Leaf, used: set[Place]) -> float:
        if not 0 < self._rank < self._matrix.size:
            return 0.0
        sides = zip(leaf.corners, leaf.corners[1:] + leaf.corners[:1], strict=True)
        boundary = [place for start, end in sides for place in self._along(start, end, used)]
        adjoint, rank, graphs = self._vertex(leaf.frame).vectors.conj().T, self._rank, []
        for place in boundary:
            if place != leaf.frame:  # where the graph Z is zero
                self._pay(product_work(len(adjoint)) + 3e4)
                overlaps = adjoint @ self._vertex(place).vectors[:, :rank]
                graphs.append((place, np.linalg.solve(overlaps[:rank].T, overlaps[rank:].T)))
        following, phase = dict(zip(boundary, boundary[1:] + boundary[:1], strict=True)), 0.0
        for (start, one), (end, other) in zip(graphs, graphs[1:] + graphs[:1], strict=True):
            if following[start] == end:  # det(1 + Zp† Zq), from the smaller of the two products
                link = one.conj() @ other.T if 2 * rank <= len(adjoint) else other.T @ one.conj()
                phase += phase_of_det(link + np.eye(len(link)))
        return phase / math.tau

    def _along(self, start: Place, end: Place, used: set[Place]) -> list[Place]:
        """The points of a side, without its end. They come from halving, so the middles tell."""
        middle = (start[0] + end[0]) // 2, (start[1] + end[1]) // 2
        if middle in (start, end) or self._wrapped(middle) not in used:
            return [start]
        return self._along(start, middle, used) + self._along(middle, end, used)

    def _vertex(self, place: Place) -> _Vertex:
        if (vertex := self._cache.get(place)) is not None:
            self._cache.move_to_end(place)
            return vertex
        self._pay(self._matrix.cost + eigh_work(self._matrix.size))
        blocks, matrix = self._matrix.blocks(self._mu(place)), self._coupling.astype(complex)
        count, bands = blocks.shape[:2]
        matrix.reshape(count, bands, count, bands)[range(count), :, range(count)] += blocks
        vertex = self._cache[place] = _Vertex(blocks, *np.linalg.eigh(matrix))
        if len(self._cache) * (matrix.nbytes + blocks.nbytes + 1000) > _CACHE_BYTES:
            self._cache.popitem(last=False)
        return vertex

    def _mu(self, place: Place) -> Reals:
        return np.asarray((np.array(place) / _UNIT + self._origin) / self._shape)

    def _wrapped(self, place: Place) -> Place:
        return place[0] % (self._shape[0] * _UNIT), place[1] % (self._shape[1] * _UNIT)

    def _pay(self, work: float) -> None:
        if not self._budget.spend(work):
            raise GaveUp


def _is_positive(matrix: Complexes) -> bool:
    return not len(matrix) or lapack.zpotrf(matrix.T, clean=False, overwrite_a=True)[1] == 0
