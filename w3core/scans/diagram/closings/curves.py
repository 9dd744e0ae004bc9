"""Following a closing across the plane, by prediction and Newton's correction.

`known` is always a shapely geometry of the curves that are traced already for the same gap. The step lengths,
distances and counts of rounds are heuristics, which trade time against the risk of losing a curve or jumping to
another one.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from w3core.errors import W3Error
from w3core.scans.diagram.closings.guesses import ClosingGuess
from w3core.scans.diagram.closings.local import BandBlock
from w3core.scans.diagram.closings.newton import Closing, find_closing, is_near
from w3core.scans.diagram.closings.records import Curve, d_on_both_sides, gap_records_of, left_of, nearest_symmetric
from w3core.scans.diagram.plane import Plane
from w3core.support import Reals

SAG = 1e-4  # The most by which a chord should miss its curve, in units of the window. It is below a pixel of a plot.
# These limit the length of a step in the plane, and the number of steps in one direction.
_LONGEST, _SHORTEST, _MOST_VERTICES = 0.04, 1e-5, 1500
_MOST_PIECES = 6  # The sign of one touching hardly changes more often along a curve.
_LONGEST_IN_MU = 0.03  # The touching may move this far in one step.


def follow(plane: Plane, guess: ClosingGuess, known: Any) -> list[Curve]:
    """Find the closing that a guess predicts, and trace its curve both ways, cut where its charge changes sign.

    The list is empty if there is no closing, or if it lies on one of the `known` curves.
    """
    with contextlib.suppress(W3Error, np.linalg.LinAlgError):
        seed, block = _seed(plane, guess, known)
        if seed is None or is_near(known, seed.local.place, 2.5 * SAG):
            return []
        sides = d_on_both_sides(seed, block)
        if sides is None:
            return []
        # If d points the same way on both sides, to within 60°, the gap reopens without a band inversion.
        block = block._replace(
            grazing=block.size == 2 and bool(sides[0] @ sides[1] > 0.5 * np.linalg.norm(sides, axis=1).prod())
        )
        seed = seed._replace(slopes=seed.slopes._replace(block=block))
        tangent = left_of(seed.slopes.normal()[0])
        ahead = list(_walk(seed, block, tangent, known))
        # A closed loop has come back to its seed, and needs no walk in the other direction.
        behind = [] if ahead and ahead[-1][0] is seed else list(_walk(seed, block, -tangent, known))
        start = (seed, seed.slopes.jacobian_sign(-left_of(tangent)))
        return _curves([*((closing, -sign) for closing, sign in behind[::-1]), start, *ahead], block)
    return []


def _seed(plane: Plane, guess: ClosingGuess, known: Any) -> tuple[Closing | None, BandBlock]:
    """The first vertex of a curve, or None if the guess leads to no closing; and the block with which to go on.

    Touchings at symmetric points are often of higher order. Newton's method would wander there, so μ is held.
    """
    reach = 2.3 * guess.distance + 0.002
    pinned = guess.block._replace(pinned=True)
    start = guess.target.clip(0, 1)
    symmetric = nearest_symmetric(guess.mu)
    if np.abs(guess.mu - symmetric).max() < 1e-4:
        held = find_closing(plane, start, symmetric, pinned, reach, 14, known)
        if held or not guess.thorough:
            return held, pinned
    seed = find_closing(plane, start, guess.mu, guess.block, reach, 20 if guess.thorough else 12, known)
    if seed is None:
        return None, guess.block
    symmetric = nearest_symmetric(seed.mu)
    if np.abs(seed.mu - symmetric).max() < 0.03:
        held = find_closing(plane, seed.local.place, symmetric, pinned, SAG, 5)
        return (held, pinned) if held else (seed, guess.block)
    return seed, guess.block


def room_ahead(place: Reals, move: Reals) -> float:
    """The multiple of `move` that leads from `place` to the window's edge."""
    pairs = zip(place.tolist(), move.tolist(), strict=True)
    return float(min((1 - at if step > 0 else at) / abs(step) if abs(step) > 1e-15 else math.inf for at, step in pairs))


def _walk(seed: Closing, block: BandBlock, tangent: Reals, known: Any) -> Iterator[tuple[Closing, int]]:
    """Yield the vertices that follow `seed` in the direction `tangent`, each with the Jacobian's sign to the right.

    The walk ends at the window's edge, where the curve folds back, along a known curve, or back at the seed.
    """
    here = seed
    step = 0.004
    turning = 0.0  # the curvature of the last step
    retraced = 0.0  # the length for which the walk has run along a known curve
    sign = seed.slopes.jacobian_sign(-left_of(tangent))
    follows = seed.slopes.normal()[1]  # ∂μ/∂(x, y)
    for count in range(_MOST_VERTICES):
        start = here.local.place
        step = min(step, _LONGEST_IN_MU / (math.hypot(*(follows @ tangent)) + 1e-9))
        home = seed.local.place - start
        # The curve is a closed loop if the seed lies straight ahead, within one step.
        if count > 5 and 0.99 * math.hypot(*home) < home @ tangent < step:
            yield seed, sign
            return
        # Predict along an arc of the last curvature, as far as the window allows. Newton's method corrects that.
        move = step * (tangent + left_of(tangent) * turning * step / 2)
        share = min(room_ahead(start, move), 1)
        if step < _SHORTEST or share * step < 1e-9:
            return
        place = (start + share * move).round(13).clip(0, 1)
        length = share * step
        found = None
        with contextlib.suppress(W3Error):
            found = find_closing(here.local.plane, place, here.mu + follows @ (place - start), block, 0.2 * step, 7)
        if found is None:
            step = length / 3
            continue
        normal, next_follows = found.slopes.normal()
        along = left_of(normal) * math.copysign(1, left_of(normal) @ tangent)
        angle = math.atan2(left_of(tangent) @ along, tangent @ along)
        # On an arc, the chord is parallel to the mean of the two tangents. A drift from that is a jump to another
        # curve.
        drift = abs(left_of(tangent + along) @ (found.local.place - start)) / 2
        next_sign = found.slopes.jacobian_sign(-left_of(along))
        sag = abs(angle) * length / 8  # the height of an arc above its chord
        # A change of sign also shortens the step, so that the place at which the curve is cut is known well.
        if sag > 1.5 * SAG or drift > SAG / 2 or abs(angle) > 0.5 or (next_sign * sign < 0 and length > 5 * SAG):
            step = length / 2
            continue
        yield found, next_sign
        retraced = retraced + length if is_near(known, found.local.place, 1.5 * SAG) else 0.0
        if retraced > max(0.02, 1.5 * length):
            return
        here, tangent, follows = found, along, next_follows
        sign = next_sign or sign
        turning = angle / length
        # The sag grows like the square of the step.
        step = min(_LONGEST, length * min(2, math.sqrt(SAG / (sag + 1e-30))))


def _curves(vertices: list[tuple[Closing, int]], block: BandBlock) -> list[Curve]:
    """Make curves of the vertices, cut where the Jacobian changes its sign. Tiny pieces are dropped."""
    pieces = [list[Closing]()]
    current = 0  # the last sign that was not 0
    for closing, sign in vertices:
        pieces[-1].append(closing)
        if sign * current < 0:
            pieces.append([closing])
        current = sign or current
    if len(pieces) > _MOST_PIECES:
        # The walk has hopped between opposite touchings that lie close together. The samples must then give the jump.
        closings = [closing for closing, _ in vertices]
        places = np.array([closing.local.place for closing in closings])
        return [Curve(places, tuple(x._replace(charge=None) for x in gap_records_of(closings, places, block)))]
    curves = []
    for piece in pieces:
        places = np.array([closing.local.place for closing in piece])
        if np.ptp(places, axis=0).max() > 2 * SAG:
            curves.append(Curve(places, gap_records_of(piece, places, block)))
    return curves
