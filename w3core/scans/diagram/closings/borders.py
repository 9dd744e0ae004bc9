"""Borders that no equation describes, found by halving: those of areas without a gap, or where the model fails.

`inside` tells on which side of the border a place lies, and `known` is a shapely geometry of the curves that are
traced already. A heading is an angle from the x axis.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import shapely

from w3core.bands import gap_shapes
from w3core.errors import W3Error
from w3core.evolution import solver_of
from w3core.scans.diagram.closings.curves import SAG, room_ahead
from w3core.scans.diagram.closings.records import Curve, GapOnCurve
from w3core.scans.diagram.plane import Plane, Sample
from w3core.support import Reals

# These limit the length and the number of the steps. They are heuristics, and coarser than those for a closing, since
# each vertex costs several samples.
_LONGEST, _SHORTEST, _MOST_VERTICES = 0.06, 0.002, 150


def bracket(plane: Plane, one: Sample, other: Sample, width: float) -> tuple[Sample, Sample]:
    """Halve the line between two samples that differ until they are within `width`. The second may be unresolved."""
    while np.linalg.norm(one.place - other.place) > width:
        # The exact middle might lie on a symmetric line of the model.
        middle = plane.sample(0.503 * one.place + 0.497 * other.place)
        one, other = (middle, other) if middle.n == one.n and middle.known else (one, middle)
    return one, other


def border(plane: Plane, one: Sample, other: Sample, known: Any) -> list[Curve]:
    """Trace the border between two samples, in the first gap in which they differ. The list has one curve or none."""
    # The sample with more numbers defines the inside. A slot is a position in its label.
    one, other = sorted((one, other), key=lambda sample: -sum(n is not None for n in sample.n))
    slots = [slot for slot, n in enumerate(one.n) if other.n[slot : slot + 1] != (n,)]
    slot, wanted = (slots[0], one.n[slots[0] : slots[0] + 1]) if slots else (len(one.n), ())

    def inside(place: Reals) -> bool:
        # It is enough to know whether the gap is closed, and a proof near a closed gap is dear.
        if slots and other.gaps == one.gaps and None in (one.n[slot], other.n[slot]):
            with contextlib.suppress(W3Error):
                shape = gap_shapes(solver_of(plane.window.model(place.clip(0, 1))))[one.gaps[slot]]
                closed = shape.width == 0 if plane.plan.invariant.of_chains else shape.closed
                return closed == (one.n[slot] is None)
        return plane.sample(place.clip(0, 1)).n[slot : slot + 1] == wanted

    start = _halved(inside, one.place, other.place)
    outward = other.place - one.place
    heading = math.atan2(outward[1], outward[0]) + math.pi / 2  # This keeps the inside on the left.
    ahead = list(_walk(inside, start, heading, known))
    closed = ahead and ahead[-1] is start
    behind = [] if closed else list(_walk(lambda place: not inside(place), start, heading + math.pi, known))
    places = np.array([*behind[::-1], start, *ahead])
    gaps = [one.gaps[slot] for slot in slots] if other.n else []
    gap_records = tuple(GapOnCurve(gap, np.full_like(places, np.nan), None, 0) for gap in gaps)
    return [Curve(places, gap_records, exact=False)] if len(places) > 1 else []


def _halved(inside: Callable[[Reals], bool], within: Reals, beyond: Reals) -> Reals:
    """The place, to within SAG, at which the border crosses the line from a place within to one beyond it."""
    while np.linalg.norm(within - beyond) > 2 * SAG:
        middle = (within + beyond) / 2
        within, beyond = (middle, beyond) if inside(middle) else (within, middle)
    return np.asarray((within + beyond) / 2)


def _walk(inside: Callable[[Reals], bool], start: Reals, heading: float, known: Any) -> Iterator[Reals]:
    """Yield the vertices of the border after `start`, with the inside on the left.

    The walk ends at the window's edge, on a known curve, back at the start, or where the border is lost.
    """
    here = start
    step = 2 * _SHORTEST
    retraced = 0  # the number of vertices in a row that lie on a known curve
    for count in range(_MOST_VERTICES):
        ahead = np.array([math.cos(heading), math.sin(heading)])
        # The border is a closed loop if the start lies ahead, within one step.
        if count > 3 and 0.9 * np.linalg.norm(start - here) < (start - here) @ ahead < step:
            yield start
            return
        if (room := room_ahead(here, ahead)) < 2 * _SHORTEST:
            yield (here + room * ahead).round(13).clip(0, 1)
            return
        step = min(step, room - _SHORTEST)
        # A short step may turn almost back, to get round a corner. A long one must go nearly straight.
        there = _crossing(inside, here, heading, step, 2.8 if step < 3 * _SHORTEST else 0.3)
        if there is None:
            if step <= _SHORTEST:
                return
            step = max(step / 3, _SHORTEST)
            continue
        move = there - here
        yield there.clip(0, 1)
        retraced = retraced + 1 if shapely.dwithin(known, shapely.points(there), 4 * SAG) else 0
        if np.abs(there - 0.5).max() > 0.5 or retraced > 1:
            return
        turn = math.remainder(math.atan2(move[1], move[0]) - heading, math.tau)
        here, heading = there, heading + turn
        # A chord sags by turn · step / 8. The next step aims at a sag of 2 SAG.
        step = min(max(step * min(2, math.sqrt(16 * SAG / (abs(turn) * step + 1e-30))), _SHORTEST), _LONGEST)


def _crossing(inside: Callable[[Reals], bool], here: Reals, heading: float, step: float, most: float) -> Reals | None:
    """Where the border crosses the circle of radius `step` round `here`, within the angle `most` of the heading.

    The result is None if it does not.
    """

    def at(angle: float) -> Reals:
        return np.asarray(here + step * np.array([math.cos(heading + angle), math.sin(heading + angle)]))

    straight, last = inside(at(0)), 0.0
    # The inside is on the left, so turn right from inside and left from outside, by growing angles.
    while abs(last) < most:
        angle = math.copysign(min(max(3 * abs(last), 4 * SAG / step), abs(last) + 0.5, most), -1 if straight else 1)
        if inside(at(angle)) != straight:
            within, beyond = (last, angle) if straight else (angle, last)
            return _halved(inside, at(within), at(beyond))
        last = angle
    return None
