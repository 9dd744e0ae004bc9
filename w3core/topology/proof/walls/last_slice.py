"""Any number of bands: the walls at t = T, split wherever the wanted gap is narrow.

Points have whole-number coordinates, UNIT to a cell of the interior's grid.
Every wall's boundary runs through all points that lie on its sides, which closes the cracks between large and
small cells.
"""

import functools
from collections.abc import Callable

import numpy as np

from w3core.evolution import separations
from w3core.support import Budget, Integers, Reals
from w3core.topology.grid import find_lid, links
from w3core.topology.proof.charts import boundary_flux
from w3core.topology.proof.places import (
    ROW,
    SQUARE,
    UNIT,
    PlaceTable,
    coordinates,
    sides,
    split_segments,
    wrapped_places,
)
from w3core.topology.proof.verdict import GaveUp
from w3core.topology.proof.walls import face_proofs
from w3core.topology.proof.walls.interior import Interior

GoOn = Callable[[Callable[[], Reals], float], bool]
_MOST_HINTS = 4  # So many of the narrowest points are handed to the survey. It is a heuristic.


class LastSlice:
    """Completes the interior's sum for one gap at a time. The points that it computes serve all gaps."""

    def __init__(self, interior: Interior, budget: Budget) -> None:
        self._interior, self._budget = interior, budget
        self._period = np.array(interior.cuts.shape) * UNIT
        self._phases, self._vectors = interior.last_slice
        self._bands = self._phases.shape[1]
        first, second = np.divmod(np.arange(len(self._phases)), interior.cuts.shape[1] + 1)
        self._grid = (first * ROW + second) * UNIT  # the place of each point of the closed slice
        self._rows = PlaceTable(self._grid)

    def n(self, gap: int, go_on: GoOn) -> int:
        """The number of one gap (from 0): n, or ν on half the zone. Raises `GaveUp` if it cannot be proved.

        Before each halving, `go_on(narrowest, separation)` decides whether to go on. It gets a function that gives
        the μ at which the gap is narrowest, and the least separation that was seen.
        """
        interior, grid = self._interior, self._grid
        # Above t = T the cut is the wanted gap, so each cube of the last layer with another cut has a wall on top.
        lid = find_lid(np.full_like(interior.cuts, gap), interior.cuts, self._bands)
        lid = interior.zone.counted(lid, interior.cuts.shape)
        corners, gaps, frames = self._prove_cells(grid[lid.corners[:, 0]], lid.gaps, gap, go_on)
        faces, ends = sides(corners)
        faces = np.concatenate([faces, len(corners) + np.arange(len(interior.ends))])
        ends = np.concatenate([ends, grid[interior.ends]])
        used = PlaceTable(self._with_images(ends.ravel()))
        junction_ends, triples = self._prove_junctions(grid[lid.ends], lid.triples, used)
        ends, source = split_segments(used.table, ends, self._period)
        frames, gaps = np.concatenate([frames, interior.frames]), np.concatenate([gaps, interior.gaps])
        ends, junction_ends = self._index(ends), self._index(junction_ends)
        total = interior.flux + boundary_flux(self._vectors, frames, gaps, faces[source], ends)
        total += float(links.junction_terms(self._vectors, junction_ends, triples).sum())
        if interior.zone.halved:
            on_rim = self._rows.places // ROW % (self._period[0] // 2) == 0
            total += interior.zone.rim_phases(self._vectors, on_rim, ends, gaps[faces[source]], junction_ends, triples)
        if not abs(total - np.rint(total)) < 1e-6:  # the theory gives an integer; only rounding can spoil it
            raise GaveUp
        return round(total) % 2 if interior.zone.halved else round(total)

    def _with_images(self, places: Integers) -> Integers:
        """The places wrapped into the zone. On half the zone, those on the rim are joined by their images μ2 → −μ2.

        A line of the rim must be split alike at k and at −k.
        """
        if self._interior.zone.halved:
            rim = places[places // ROW % (self._period[0] // 2) == 0]
            places = np.concatenate([places, rim + self._period[1] - 2 * (rim % ROW)])
        return wrapped_places(places, self._period)

    def _prove_cells(
        self, bases: Integers, gaps: Integers, gap: int, go_on: GoOn
    ) -> tuple[Integers, Integers, Integers]:
        """Split the walls with the lower left corners `bases` and the cuts `gaps` in four until all parts pass.

        Returns the parts' corners as places, their cuts and their frames. `gap` and `go_on` are those of `n`.
        """
        proven = []
        size = UNIT
        while True:
            corners = bases[:, None] + size * SQUARE
            index = self._index(corners)
            margins = self._margins(np.full(len(bases), size))
            passed, frames = face_proofs.prove_faces(self._phases, self._vectors, index, gaps, margins)
            proven.append((corners[passed], gaps[passed], frames[passed]))
            if passed.all():
                all_corners, all_gaps, all_frames = map(np.concatenate, zip(*proven, strict=True))
                return all_corners, all_gaps, all_frames
            widths = separations(self._phases[index[~passed].ravel()])[:, gap]
            narrowest = functools.partial(_narrowest_points, corners[~passed].ravel(), widths, 2 * size, self._period)
            size //= 2
            if not go_on(narrowest, float(widths.min())) or size < 1:
                raise GaveUp
            bases = (bases[~passed][:, None] + size * SQUARE).ravel()
            gaps = np.repeat(gaps[~passed], 4, axis=0)
            if not self._budget.spend(len(bases) * (2000 + 25 * self._bands**3)):
                raise GaveUp

    def _prove_junctions(self, ends: Integers, triples: Integers, used: PlaceTable) -> tuple[Integers, Integers]:
        """Halve the junctions until all pieces pass, and return the pieces' ends and their three cuts.

        The new points are added to `used`.
        """
        while len(ends):
            ends, source = split_segments(used.table, ends, self._period)
            lengths, triples = np.abs(ends[:, 1] - ends[:, 0]), triples[source]
            lengths = lengths // ROW + lengths % ROW
            index, margins = self._index(ends), self._margins(lengths)
            passed = face_proofs.prove_junctions(self._phases, self._vectors, index, triples, margins)
            if passed.all():
                break
            if lengths[~passed].min() < 2:
                raise GaveUp
            starts, stops = ends[~passed].T
            used.find(self._with_images(starts + (stops - starts) // 2))
        return ends, triples

    def _margins(self, sizes: Integers) -> Reals:
        """The margin ε + 2δ for cells or edges with these sides. The error ε falls like the side squared."""
        return self._interior.error * (sizes / UNIT) ** 2 + 2 * self._interior.propagator.error

    def _index(self, places: Integers) -> Integers:
        """The rows of these points in the spectrum, which grows by those that are new."""
        rows = self._rows.find(places.ravel())
        if len(new := self._rows.places[len(self._phases) :]):
            propagator = self._interior.propagator
            if not self._budget.spend(len(new) * (propagator.cost + 1000)):
                raise GaveUp
            points = coordinates(new) / self._period
            phases, vectors = propagator.spectrum(points).placed(points, self._interior.centres)
            self._phases = np.concatenate([self._phases, phases])
            self._vectors = np.concatenate([self._vectors, vectors])
        return rows.reshape(places.shape)


def _narrowest_points(places: Integers, widths: Reals, apart: int, period: Integers) -> Reals:
    """The μ of the few places with the least `widths` that lie more than `apart` from each other."""
    spots, places = list[Integers](), coordinates(places[np.argsort(widths)])
    while len(places) and len(spots) < _MOST_HINTS:
        spots.append(places[0])
        places = places[np.abs(places - places[0]).max(axis=1) > apart]
    return np.asarray(np.array(spots) / period)
