"""From curves and faces in the unit square to boundaries and regions."""

import collections
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from w3core.evolution import grid_points
from w3core.scans.diagram.closings import SAG, GapOnCurve
from w3core.scans.diagram.faces import Faces
from w3core.scans.diagram.plane import Label, Plane, Sample
from w3core.scans.diagram.result import ROUGH, UNEXPLAINED, Boundary, Region
from w3core.support import Reals
from w3core.topology import Invariant


def boundaries_of(plane: Plane, faces: Faces) -> Iterator[Boundary]:
    """Yield a `Boundary` for each gap on each stretch of a curve, in the units of the parameters and with y rising."""
    one_gap, invariant = plane.plan.at is not None, plane.plan.invariant
    doubtful = {arc.curve for arc in faces.unexplained(one_gap, invariant)}
    for index, curve in enumerate(faces.curves):
        jumps = [faces.jumps(arc, one_gap) for arc in faces.arcs if arc.curve == index]
        for record in curve.gap_records:
            # A closing without a charge of its own takes the jump that the samples show, if they all show the same.
            seen = {jump[record.gap] for jump in jumps if record.gap in jump}
            charge = seen.pop() if record.charge is None and len(seen) == 1 else record.charge
            for part, sign in _monotone_stretches(curve.places, 1e-6 if curve.exact else 1e-3):
                change = None if charge is None else invariant.reduced(sign * charge)
                text = _description(record, change, curve.exact, np.ptp(curve.places[part, 1]) < 1e-3, invariant)
                points = plane.window.values(curve.places[part][::sign])
                yield Boundary(
                    record.gap + 1, points, record.mu[part][::sign], change, record.copies, index not in doubtful, text
                )


def _description(record: GapOnCurve, change: int | None, exact: bool, level: bool, invariant: Invariant) -> str:
    """The sentence that says which gap closes where, and what changes. `level` means that the stretch is horizontal."""
    turns = abs(record.phase) / math.pi
    gap = "the gap at 0" if turns < 1e-4 else "the gap at π/T" if turns > 1 - 1e-4 else f"gap {record.gap + 1}"
    form = "μ = {:.3f}" if invariant.of_chains else "μ = ({:.3f}, {:.3f})"
    mu = form.format(*record.mu[len(record.mu) // 2])
    where = f"at {record.name or mu}"
    if record.copies != 1 and not record.name:
        where = f"at {record.copies} points, one of them {mu}" if record.copies else f"at {mu}, among others"
    event = f"{gap} closes {where}" if exact else f"a border of {gap}, found by halving"
    if change is None:
        return event
    if invariant.modulus or not change:
        return f"{event}; {invariant.symbol} {'changes' if change else 'stays the same'}"
    direction = "upwards" if level else "from left to right"
    return f"{event}; {invariant.symbol} changes by {change:+d} {direction}".replace(" -", " −")


def _monotone_stretches(places: Reals, noise: float) -> Iterator[tuple[slice, int]]:
    """Yield slices of a curve's vertices on which y only rises (+1) or only falls (−1), with that sign.

    A turn by less than `noise` is ignored. A level curve has +1 if it runs to the left, so that larger y is on its
    right.
    """
    heights = places[:, 1].tolist()
    start = extreme = 0  # the first vertex of this stretch, and its highest or lowest so far
    sign = 0
    for index, height in enumerate(heights):
        if sign == 0 and abs(height - heights[0]) > noise:
            sign = 1 if height > heights[0] else -1
        if sign * (height - heights[extreme]) >= 0:
            extreme = index
        elif abs(height - heights[extreme]) > noise:
            yield slice(start, extreme + 1), sign
            start, extreme, sign = extreme, index, -sign
    yield slice(start, None), sign or (1 if places[-1, 0] < places[0, 0] else -1)


def regions_of(plane: Plane, faces: Faces, rough: bool) -> Iterator[Region]:
    """Yield the regions, in the units of the parameters. Neighbouring faces whose samples agree are joined.

    Where the samples of one face disagree, their surroundings stay unexplained. With `rough`, the search is
    unfinished, and each sample simply stands for its surroundings.
    """
    groups: dict[tuple[Label, str, bool], list[tuple[Sample | None, Any]]] = collections.defaultdict(list)
    slivers = [face for face in range(len(faces.polygons)) if faces.is_too_thin(face)]
    for face in sorted(set(range(len(faces.polygons))) - set(slivers)):
        for sample, shape, status in _pieces(faces, face, rough):
            key = (sample.n, status, sample.anomalous) if sample and status != UNEXPLAINED else ((), status, False)
            groups[key].append((sample, shape))
    # Each sliver joins the group with which it has the longest border.
    for sliver in faces.polygons[slivers]:
        rim = sliver.buffer(SAG)
        max(groups.values(), key=lambda group: shapely.area(rim.intersection([s for _, s in group])).max()).append(
            (None, sliver)
        )
    nothing = (None,) * max((len(sample.n) for sample in faces.samples), default=1)
    for (n, status, anomalous), members in groups.items():
        whole = shapely.union_all([shape for _, shape in members], grid_size=1e-10)
        for polygon in shapely.get_parts(whole):
            if polygon.geom_type != "Polygon" or polygon.is_empty:
                continue
            inside = (s for s, _ in members if s and status != UNEXPLAINED and shapely.intersects_xy(polygon, *s.place))
            witness = next(inside, None)
            outline, *holes = (
                plane.window.values(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon)
            )
            if witness is None and polygon.area < SAG * polygon.length:
                continue  # thinner than the curves are known
            if witness is None:
                yield Region(nothing, outline, None, UNEXPLAINED, holes=tuple(holes))
            else:
                x, y = plane.window.parameters(witness.place).values()
                yield Region(n or nothing, outline, (x, y), status, anomalous, tuple(holes), witness.note)


def _pieces(faces: Faces, face: int, rough: bool) -> Iterator[tuple[Sample | None, Any, str]]:
    """Yield (sample, polygon, status) for a whole face, or for each sample's cell in it if the samples disagree."""
    members = [faces.samples[index] for index in faces.members(face)]
    if not members:
        yield None, faces.polygons[face], UNEXPLAINED
    elif len({(sample.n, sample.known) for sample in members}) == 1:
        yield members[0], faces.polygons[face], ROUGH if rough else members[0].status
    else:
        cells = faces.cells(face)
        touching = shapely.STRtree(shapes := [shape for _, shape in cells]).query(shapes, "dwithin", 1e-9).T.tolist()
        # These cells touch one with another n, so a curve is missing somewhere in them.
        torn = {a for a, b in touching if cells[a][0].n != cells[b][0].n and cells[a][0].known and cells[b][0].known}
        for index, (sample, shape) in enumerate(cells):
            yield sample, shape, ROUGH if rough else UNEXPLAINED if index in torn else sample.status


def largest_missed(plane: Plane, faces: Faces) -> float:
    """The diameter of the widest disc that holds no sample and no vertex of a curve, in units of the window."""
    probes = np.where(plane.window.whole, 0.5, grid_points(60, 60) * 60 / 59)
    marks = np.concatenate([faces.places, *(curve.places for curve in faces.curves), [[-1, -1]]])
    room = np.minimum(KDTree(marks).query(probes)[0], 0.5 - np.abs(probes - 0.5).max(axis=1))
    # The disc's centre may lie between the probes, by up to half a diagonal of their grid: √2/(2·59) ≈ 0.012.
    return 2 * (float(room.max()) + 0.012)
