"""Which walls are summed: all of them for n, and those of half the zone for ν. docs/certified.md has both arguments."""

import math

import numpy as np

from w3core.evolution import Drive, Propagator
from w3core.support import Complexes, Flags, Integers, Reals
from w3core.symmetry import SymmetricPropagator, TimeReversal
from w3core.topology.grid import Walls


class WholeZone:
    """The sum for n, in which every wall counts. `HalfZone` overrides what differs for ν."""

    halved = False

    def __init__(self, drive: Drive) -> None:
        self.drive = drive

    def propagator(self, tolerance: float, stops: Reals) -> Propagator | SymmetricPropagator:
        """The evolution whose walls are summed, with slices at the times `stops`."""
        return Propagator(self.drive, tolerance, stops)

    def counted(self, walls: Walls, shape: tuple[int, ...]) -> Walls:
        """Those walls and junctions that enter the sum. `shape` is the number of cells along μ1 and μ2."""
        return walls

    def rim_phases(
        self, vectors: Complexes, on_rim: Flags, ends: Integers, gaps: Integers, junctions: Integers, triples: Integers
    ) -> float:
        """What the Berry phases along the rim of the summed part add, in turns. The whole zone has no rim.

        on_rim[point] marks the rim. The walls' sides have ends[side, 2] and the cuts gaps[side, 2], and the
        junctions have the ends junctions[edge, 2] and the cuts triples[edge, 3].
        """
        return 0.0


class HalfZone(WholeZone):
    """The sum for ν. Θ pairs the walls off. One of each pair counts, with the Berry phases along the half's rim."""

    halved = True

    def __init__(self, reversal: TimeReversal) -> None:
        super().__init__(reversal.whole)
        self._reversal = reversal

    def propagator(self, tolerance: float, stops: Reals) -> SymmetricPropagator:
        return SymmetricPropagator(self._reversal.whole, self._reversal.half, tolerance, stops)

    def counted(self, walls: Walls, shape: tuple[int, ...]) -> Walls:
        faces, edges = _in_first_half(walls.corners[:, ::2], shape), _in_first_half(walls.ends, shape)
        return Walls(
            walls.corners[faces], walls.gaps[faces], walls.normals[faces], walls.ends[edges], walls.triples[edges]
        )

    def rim_phases(
        self, vectors: Complexes, on_rim: Flags, ends: Integers, gaps: Integers, junctions: Integers, triples: Integers
    ) -> float:
        """The links' phases along the junctions on the rim, less those along the walls' sides there, in turns.

        Away from the rim these phases cancel. The arguments are those of `WholeZone.rim_phases`.
        """
        # A junction counts once for each of the three pairs of its cuts.
        ends = np.concatenate([ends, junctions, junctions, junctions])
        gaps = np.concatenate([gaps, triples[:, [0, 1]], triples[:, [1, 2]], triples[:, [2, 0]]])
        signs = np.sign(gaps[:, 1] - gaps[:, 0]) * np.where(
            np.arange(len(ends)) < len(ends) - 3 * len(junctions), -1, 1
        )
        wanted = on_rim[ends[:, 0]] & on_rim[ends[:, 1]]
        ends, signs = ends[wanted], signs[wanted]
        below, above = np.sort(gaps[wanted]).T
        total = 0.0
        overlaps = vectors[ends[:, 0]].conj().swapaxes(1, 2) @ vectors[ends[:, 1]]
        for first, last in set(zip(below.tolist(), above.tolist(), strict=True)):
            own, group = (below == first) & (above == last), slice(first + 1, last + 1)
            links = np.angle(np.linalg.det(overlaps[own, group, group]))
            # On the logarithm's cut, a link and its image might get the same sign. NaN then withholds the number.
            total += float(signs[own] @ links) if np.abs(links).max() < math.pi - 1e-9 else math.nan
        return total / math.tau


def _in_first_half(diagonals: Integers, shape: tuple[int, ...]) -> Flags:
    """Whether the middle of each pair of points diagonals[pair, 2] lies in the half of the zone that is summed.

    That half is 0 < μ1 < ½, and 0 < μ2 < ½ on the lines μ1 = 0 and ½, which Θ maps to themselves.
    """
    rows, cols = np.divmod(diagonals % ((shape[0] + 1) * (shape[1] + 1)), shape[1] + 1)
    x, y = rows[:, 0] + rows[:, 1], cols[:, 0] + cols[:, 1]  # twice the middle, in cells
    return np.where(x % shape[0] == 0, (y > 0) & (y < shape[1]), x < shape[0])
