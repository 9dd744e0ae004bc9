"""The faces into which curves cut the window, and whether the samples in them fit those curves."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from w3core.scans.diagram.closings import SAG, Curve, left_of
from w3core.scans.diagram.plane import Label, Sample
from w3core.support import Integers, Reals
from w3core.topology import Invariant

MARGIN = 3 * SAG  # A sample nearer than this to a curve may lie on either side of it.
_SQUARE = shapely.box(0, 0, 1, 1)
_LOOSE_END = 0.004  # The end of a curve is joined to what lies within this distance. It is a heuristic.


class Arc(NamedTuple):
    """A stretch of a curve between two faces."""

    curve: int  # its index among the curves
    segments: Integers  # the indices of its chords on that curve
    left: int  # the index of the face on its left
    right: int
    sides: Reals  # a place just inside the left face, and one inside the right


class Faces:
    """The polygons into which the curves cut the unit square, with the samples that lie in each.

    A face is an index into `polygons`. For each sample, `face_of` holds its face and `clearance` its distance from
    the nearest curve. `loose_ends` are the ends of curves that meet nothing.
    """

    def __init__(self, curves: list[Curve]) -> None:
        self.curves = curves
        lines = [shapely.LineString(curve.places) for curve in curves]
        joints, self.loose_ends = _joints(lines)
        self._lines = shapely.MultiLineString(lines + joints)
        # The union splits the lines wherever they cross, which `polygonize` needs.
        noded = shapely.union_all([*lines, *joints, _SQUARE.exterior], grid_size=1e-10)
        self.polygons = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
        self._tree = shapely.STRtree(self.polygons)
        self.holding([])

    def holding(self, samples: list[Sample]) -> "Faces":
        """Put these samples into the faces, in place of the earlier ones. Returns itself."""
        self.samples = samples.copy()
        self.places = np.array([s.place for s in samples]).reshape(-1, 2)
        self.clearance = np.nan_to_num(shapely.distance(self._lines, shapely.points(self.places)), nan=1)
        self._fewest_closed = min((sample.n.count(None) for sample in samples if sample.n), default=0)
        self.face_of = self.at(self.places)
        self._members: dict[int, list[int]] = {}
        return self

    def at(self, places: Reals) -> Integers:
        """The face of each of places[place, 2], or −1 outside all faces."""
        faces = np.full(len(places), -1)
        found, polygons = self._tree.query(shapely.points(places), "intersects")
        faces[found] = polygons
        return faces

    def members(self, face: int) -> list[int]:
        """The indices of a face's samples, those furthest from a curve first.

        Samples that are very near a curve are left out, unless there is no other; then the best one is kept.
        """
        if face in self._members:
            return self._members[face]
        own = np.flatnonzero(self.face_of == face)
        own = own[np.argsort(-self.clearance[own], kind="stable")].tolist()
        # A sample with an extra gap that has no number may owe that to the curve, so it must be further away.
        fewest = self._fewest_closed
        clear = [i for i in own if self.clearance[i] > MARGIN * (10 if self.samples[i].n.count(None) > fewest else 1)]
        return self._members.setdefault(face, clear or own[:1])

    def is_too_thin(self, face: int) -> bool:
        """Whether a face is so thin that it may be only the error of the chords on its two sides."""
        polygon = self.polygons[face]
        return bool(polygon.area < SAG * polygon.length and polygon.buffer(-1.5 * SAG).is_empty)

    def labels(self, face: int) -> set[Label]:
        """The different n that the resolved samples of a face have. More than one means that a curve is missing."""
        return {self.samples[index].n for index in self.members(face) if self.samples[index].known}

    def places_to_sample(self) -> list[Reals]:
        """The middle of each face that has no sample well away from its curves, and that has room for a better one."""
        wanted = []
        for face, polygon in enumerate(self.polygons):
            best = self.clearance[self.face_of == face].max(initial=0)
            # The factor 10, and the tolerance of the search below, are heuristics.
            if best < 10 * MARGIN and not self.is_too_thin(face):
                # This line starts at the point of the face that lies furthest from its outline.
                radius = shapely.maximum_inscribed_circle(polygon, max(polygon.area / polygon.length / 3, SAG / 4))
                if radius.length / 2 > max(best, SAG / 10):
                    wanted.append(shapely.get_coordinates(radius)[0])
        return wanted

    def conflicts(self) -> list[tuple[Sample, Sample]]:
        """Pairs of nearby samples in one face whose n differ, though no curve lies between them.

        For each face and each two labels, only the closest pair is given.
        """
        found: dict[object, tuple[Sample, Sample]] = {}
        for face in range(len(self.polygons)):
            if len(self.labels(face)) < 2:
                continue
            own = np.array([index for index in self.members(face) if self.samples[index].known])
            # Each sample is compared with its twelve nearest neighbours, a heuristic.
            _, nearest = KDTree(self.places[own]).query(self.places[own], min(len(own), 12))
            pairs = [(a, b) for a, row in zip(own, own[nearest], strict=True) for b in row]
            pairs = [(a, b) for a, b in pairs if self.samples[a].n != self.samples[b].n]
            for a, b in sorted(pairs, key=lambda pair: np.linalg.norm(self.places[pair[0]] - self.places[pair[1]])):
                key = face, frozenset((self.samples[a].n, self.samples[b].n))
                if key not in found and not self._lines.intersects(shapely.LineString(self.places[[a, b]])):
                    found[key] = self.samples[a], self.samples[b]
        return list(found.values())

    @functools.cached_property
    def arcs(self) -> list[Arc]:
        """The stretches of all curves along which the faces on both sides are thick enough to be told apart."""
        arcs = []
        for index, curve in enumerate(self.curves):
            steps = np.diff(curve.places, axis=0)
            lengths = np.linalg.norm(steps, axis=1).clip(1e-30)
            middles, left = curve.places[:-1] + steps / 2, left_of(steps) / lengths[:, None]
            # Each chord is probed to its left and right, at 2 MARGIN and very near. It is clear if both agree.
            sides = middles[:, None] + MARGIN * np.array([2, -2, 1e-3, -1e-3])[:, None] * left[:, None]
            faces = self.at(sides.reshape(-1, 2)).reshape(-1, 4)
            room = shapely.distance(self._lines, shapely.points(sides[:, :2])).min(axis=1)
            clear = (faces[:, :2] == faces[:, 2:]).all(axis=1) & (faces.min(axis=1) >= 0) & (room > 1.5 * MARGIN)
            for pair in np.unique(faces[clear, :2], axis=0):
                own = np.flatnonzero(clear & (faces[:, :2] == pair).all(axis=1))
                middle = own[lengths[own].cumsum().searchsorted(lengths[own].sum() / 2)]
                arcs.append(Arc(index, own, int(pair[0]), int(pair[1]), sides[middle, :2]))
        return arcs

    def jumps(self, arc: Arc, one_gap: bool) -> dict[int, int]:
        """For each gap (from 0), n on the right of the arc less n on its left, as far as the samples tell.

        With `one_gap` the diagram follows one quasienergy, and a label's only entry belongs to the curve's own gap.
        """
        left, right = self.labels(arc.left), self.labels(arc.right)
        if len(left) != 1 or len(right) != 1:
            return {}
        first = next((record.gap for record in self.curves[arc.curve].gap_records), 0) if one_gap else 0
        pairs = enumerate(zip(left.pop(), right.pop(), strict=False), first)
        return {gap: after - before for gap, (before, after) in pairs if before is not None and after is not None}

    def unexplained(self, one_gap: bool, invariant: Invariant) -> Iterator[Arc]:
        """The arcs across which n does not jump by their charges."""
        for arc in self.arcs:
            curve = self.curves[arc.curve]
            charges = {record.gap: record.charge for record in curve.gap_records}
            for gap, jump in self.jumps(arc, one_gap).items():
                if curve.exact and (charge := charges.get(gap, 0)) is not None and invariant.reduced(jump - charge):
                    yield arc
                    break

    def cells(self, face: int) -> list[tuple[Sample, Any]]:
        """Each sample of a face, with the polygon of the face's points that are nearest to it: its Voronoi cell."""
        own = self.members(face)
        _, first = np.unique(self.places[own].round(9), axis=0, return_index=True)
        own = [own[index] for index in sorted(first)]
        sites = shapely.multipoints(self.places[own])
        cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=_SQUARE.buffer(1), ordered=True))
        parts = shapely.intersection(shapely.make_valid(cells), self.polygons[face])
        return list(zip((self.samples[index] for index in own), parts, strict=True))


def _joints(lines: list[Any]) -> tuple[list[Any], list[Reals]]:
    """Short lines from the curves' ends to their neighbours, and the ends that have none."""
    joints, loose = [], []
    for index, line in enumerate(lines):
        for onward in () if line.is_closed else (line, line.reverse()):
            end = shapely.get_point(onward, 0)
            others = [_SQUARE.exterior, *lines[:index], *lines[index + 1 :]]
            # A loop with a corner is traced up to that corner from both sides, so a curve may be its own neighbour.
            if line.length > 3 * _LOOSE_END:
                others.append(substring(onward, 3 * _LOOSE_END, line.length))
            distances = shapely.distance(others, end)
            if distances.min() > _LOOSE_END:
                loose.append(shapely.get_coordinates(end)[0])
            for near in np.flatnonzero((distances > 0) & (distances <= min(_LOOSE_END, 3 * distances.min() + MARGIN))):
                start, stop = shapely.get_coordinates(shapely.shortest_line(end, others[near]))
                # A joint overshoots a little, so that it crosses its neighbour whatever the rounding.
                joints.append(shapely.LineString([start, (stop + 1e-8 * (stop - start) / distances[near]).clip(0, 1)]))
    return joints, loose
