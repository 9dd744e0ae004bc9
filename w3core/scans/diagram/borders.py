"""Borders that no equation describes, found by halving: those of areas without a gap, or where the model fails."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import shapely

from w3core.bands import gap_shapes
from w3core.errors import W3Error
from w3core.evolution import solver_of
from w3core.scans.diagram.curves import SAG, Curve, GapOnCurve, room_ahead
from w3core.scans.diagram.plane import Plane, Witness
from w3core.support import Reals

_LONGEST, _SHORTEST, _MOST_VERTICES = 0.06, 0.002, 150


def bracket(plane: Plane, one: Witness, other: Witness, width: float) -> tuple[Witness, Witness]:
    """Two samples that still differ, this close together. The second may be unresolved."""
    while np.linalg.norm(one.place - other.place) > width:
        middle = plane.sample(0.503 * one.place + 0.497 * other.place)  # off any symmetric line
        one, other = (middle, other) if middle.n == one.n and middle.known else (one, middle)
    return one, other


def border(plane: Plane, one: Witness, other: Witness, known: Any) -> list[Curve]:
    """The border of what `one` has in the first gap in which the two differ."""
    one, other = sorted((one, other), key=lambda sample: -sum(n is not None for n in sample.n))
    slots = [slot for slot, n in enumerate(one.n) if other.n[slot : slot + 1] != (n,)]
    slot, wanted = (slots[0], one.n[slots[0] : slots[0] + 1]) if slots else (len(one.n), ())

    def inside(place: Reals) -> bool:
        if slots and other.gaps == one.gaps and None in (one.n[slot], other.n[slot]):  # a proof there is dear
            with contextlib.suppress(W3Error):
                shape = gap_shapes(solver_of(plane.model(place.clip(0, 1))))[one.gaps[slot]]
                return shape.closed == (one.n[slot] is None)
        return plane.sample(place.clip(0, 1)).n[slot : slot + 1] == wanted

    start, outward = _halved(inside, one.place, other.place), other.place - one.place
    heading = math.atan2(outward[1], outward[0]) + math.pi / 2  # with the inside on its left
    ahead = list(_walk(inside, start, heading, known))
    closed = ahead and ahead[-1] is start
    behind = [] if closed else list(_walk(lambda place: not inside(place), start, heading + math.pi, known))
    places = np.array([*behind[::-1], start, *ahead])
    gaps = [one.gaps[slot] for slot in slots] if other.n else []
    gap_records = tuple(GapOnCurve(gap, np.full_like(places, np.nan), None, 0) for gap in gaps)
    return [Curve(places, gap_records, exact=False)] if len(places) > 1 else []


def _halved(inside: Callable[[Reals], bool], within: Reals, beyond: Reals) -> Reals:
    while np.linalg.norm(within - beyond) > 2 * SAG:
        middle = (within + beyond) / 2
        within, beyond = (middle, beyond) if inside(middle) else (within, middle)
    return np.asarray((within + beyond) / 2)


def _walk(inside: Callable[[Reals], bool], start: Reals, heading: float, known: Any) -> Iterator[Reals]:
    here, step, retraced = start, 2 * _SHORTEST, 0
    for count in range(_MOST_VERTICES):
        ahead = np.array([math.cos(heading), math.sin(heading)])
        if count > 3 and 0.9 * np.linalg.norm(start - here) < (start - here) @ ahead < step:
            yield start
            return
        if (room := room_ahead(here, ahead)) < 2 * _SHORTEST:
            yield (here + room * ahead).round(13).clip(0, 1)
            return
        step = min(step, room - _SHORTEST)
        if (there := _crossing(inside, here, heading, step, 2.8 if step < 3 * _SHORTEST else 0.3)) is None:
            if step <= _SHORTEST:
                return
            step = max(step / 3, _SHORTEST)
            continue
        move = there - here
        yield there.clip(0, 1)
        retraced = (retraced + 1) * bool(shapely.dwithin(known, shapely.points(there), 4 * SAG))
        if np.abs(there - 0.5).max() > 0.5 or retraced > 1:
            return
        turn = math.remainder(math.atan2(move[1], move[0]) - heading, math.tau)
        here, heading = there, heading + turn
        step = min(max(step * min(2, math.sqrt(16 * SAG / (abs(turn) * step + 1e-30))), _SHORTEST), _LONGEST)


def _crossing(inside: Callable[[Reals], bool], here: Reals, heading: float, step: float, most: float) -> Reals | None:
    """On the circle round `here`, within this angle of the heading."""

    def at(angle: float) -> Reals:
        return np.asarray(here + step * np.array([math.cos(heading + angle), math.sin(heading + angle)]))

    straight, last = inside(at(0)), 0.0
    while abs(last) < most:
        angle = math.copysign(min(max(3 * abs(last), 4 * SAG / step), abs(last) + 0.5, most), -1 if straight else 1)
        if inside(at(angle)) != straight:
            return _halved(inside, *(at(last), at(angle))[:: 1 if straight else -1])
        last = angle
    return None
