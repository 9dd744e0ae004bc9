"""Following a closing across the plane, by prediction and Newton's correction.

`known` is always a shapely geometry of the curves that are traced already for the same gap. The step lengths,
distances and counts of rounds are heuristics, which trade time against the risk of losing a curve or jumping to
another one.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.errors import W3Error
from w3core.model import name_of
from w3core.scans.diagram.closings import (
    CLOSED,
    FINE_TOLERANCE,
    ROUGH_TOLERANCE,
    BandBlock,
    Closing,
    LocalBands,
    find_closing,
)
from w3core.scans.diagram.plane import Plane, Sample
from w3core.support import Reals

SAG = 1e-4  # The most by which a chord should miss its curve, in units of the window. It is below a pixel of a plot.
# These limit the length of a step in the plane, and the number of steps in one direction.
_LONGEST, _SHORTEST, _MOST_VERTICES = 0.04, 1e-5, 1500
_LONGEST_IN_MU = 0.03  # The touching may move this far in one step.


class GapOnCurve(NamedTuple):
    """What one gap does on a curve."""

    gap: int  # from 0
    mu: Reals  # where it closes, as [vertex, 2]; NaN if that is not known
    charge: int | None  # n on the right of the curve less n on its left, from the touchings alone
    copies: int = 1  # the number of points of the zone at which it closes
    phase: float = math.nan  # εT at which it closes, in the middle of the curve
    name: str = ""  # the name of that point of the zone, such as K, if it has one


class Curve(NamedTuple):
    """A line through the unit square, with the vertices `places`, and a record for each gap that closes on it."""

    places: Reals
    gap_records: tuple[GapOnCurve, ...]
    exact: bool = True  # False for a border that was found by halving


class ClosingGuess(NamedTuple):
    """A minimum of a gap that falls fast enough to close nearby."""

    distance: float  # from `place` to `target`
    place: Reals  # where the minimum was seen
    target: Reals  # where its slope says that it closes
    mu: Reals
    block: BandBlock
    thorough: bool = False  # A curve is known to be missing here, so more work is spent on it.


def guesses_from(plane: Plane, sample: Sample, reach: float, thorough: bool = False) -> list[ClosingGuess]:
    """Extrapolate the low minima of each gap at a sample linearly, and list those that close within `reach`.

    A `thorough` search tries more minima, on a finer grid, and also in the gaps that have no number.
    """
    gaps = [gap for gap, n in zip(sample.gaps, sample.n, strict=False) if n is not None or thorough]
    guesses = []
    with contextlib.suppress(W3Error):
        # A single band has nothing to touch, and two whole-number parameters leave no direction in which to move.
        if gaps and len(sample.n) + (plane.plan.at is not None) > 1 and not all(plane.whole):
            local = LocalBands(plane, sample.place, FINE_TOLERANCE if thorough else ROUGH_TOLERANCE)
            for block, starts in local.minima(gaps, 3, 8) if thorough else local.minima(gaps):
                points, sizes = local.narrowest(starts, block, 12 if thorough else 4)
                for mu, size, slopes in zip(points, sizes.tolist(), local.slopes(points, block), strict=True):
                    # This is minus the gradient of |d| in the plane.
                    fall = -slopes.d @ slopes.in_place / (size + 1e-300)
                    speed = float(np.linalg.norm(fall))
                    if size < reach * speed:
                        target = sample.place + fall * size / speed**2
                        # The target may lie outside the window by a quarter of its distance, since it is only an
                        # estimate.
                        if np.abs(target - 0.5).max() < 0.5 + size / speed / 4:
                            guesses.append(ClosingGuess(size / speed, sample.place, target, mu, block, thorough))
    return guesses


def follow(plane: Plane, guess: ClosingGuess, known: Any) -> list[Curve]:
    """Find the closing that a guess predicts, and trace its curve both ways, cut where its charge changes sign.

    The list is empty if there is no closing, or if it lies on one of the `known` curves.
    """
    with contextlib.suppress(W3Error, np.linalg.LinAlgError):
        seed, block = _seed(plane, guess, known)
        if seed is None or _is_near(known, seed.local.place, 2.5 * SAG):
            return []
        sides = _d_on_both_sides(seed, block)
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
    symmetric = _nearest_symmetric(guess.mu)
    if np.abs(guess.mu - symmetric).max() < 1e-4:
        held = find_closing(plane, start, symmetric, pinned, reach, 14, known)
        if held or not guess.thorough:
            return held, pinned
    seed = find_closing(plane, start, guess.mu, guess.block, reach, 20 if guess.thorough else 12, known)
    if seed is None:
        return None, guess.block
    symmetric = _nearest_symmetric(seed.mu)
    if np.abs(seed.mu - symmetric).max() < 0.03:
        held = find_closing(plane, seed.local.place, symmetric, pinned, SAG, 5)
        return (held, pinned) if held else (seed, guess.block)
    return seed, guess.block


def _nearest_symmetric(mu: Reals) -> Reals:
    """Round μ to sixths, which include the symmetric points of square and hexagonal zones."""
    return np.asarray(np.rint(6 * mu) / 6)


def left_of(direction: Reals) -> Reals:
    """Turn vectors [..., 2] anticlockwise by a right angle."""
    return np.asarray(direction[..., ::-1] * [-1, 1])


def room_ahead(place: Reals, move: Reals) -> float:
    """The multiple of `move` that leads from `place` to the window's edge."""
    return float(np.min(np.where(move > 0, 1 - place, place) / np.abs(move).clip(1e-30)))


def _is_near(known: Any, place: Reals, distance: float) -> bool:
    return bool(shapely.dwithin(known, shapely.points(place), distance))


def _d_on_both_sides(seed: Closing, block: BandBlock) -> Reals | None:
    """The vector d at the gap's minimum a little way to either side of the curve, as [side, component].

    It is None if the gap is closed there too, so that this is no curve but an area, or if a side is outside the
    window.
    """
    normal, follows = seed.slopes.normal()
    sides = []
    for move in (3e-3 * normal, -3e-3 * normal):
        place = seed.local.place + move
        if np.abs(place - 0.5).max() > 0.5:
            return None
        local = LocalBands(seed.local.plane, place)
        points, sizes = local.narrowest(np.array([seed.mu, seed.mu + follows @ move]), block, 8)
        if sizes.min() < 5 * CLOSED:
            return None
        there = seed.mu if block.pinned else points[sizes.argmin()]
        sides.append(local.d_at(there[None, None], block, seed.slopes.frame)[0][0, 0])
    return np.array(sides)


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
        step = min(step, _LONGEST_IN_MU / (float(np.linalg.norm(follows @ tangent)) + 1e-9))
        home = seed.local.place - start
        # The curve is a closed loop if the seed lies straight ahead, within one step.
        if count > 5 and 0.99 * np.linalg.norm(home) < home @ tangent < step:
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
        retraced = retraced + length if _is_near(known, found.local.place, 1.5 * SAG) else 0.0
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
    curves = []
    for piece in pieces:
        places = np.array([closing.local.place for closing in piece])
        if np.ptp(places, axis=0).max() > 2 * SAG:
            curves.append(Curve(places, _gap_records(piece, places, block)))
    return curves


def _gap_records(piece: list[Closing], places: Reals, own: BandBlock) -> tuple[GapOnCurve, ...]:
    """A record for each gap that closes on the curve with the vertices `piece`, which was traced with the block `own`.

    Symmetry may close a gap at several μ, and several gaps together. They are all sought at one vertex near the
    middle.
    """
    walked = np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum()
    middle = min(int(walked.searchsorted(0.47 * walked[-1])) + 1, max(len(piece) - 2, 1))
    local, first, slopes = piece[middle]
    normal = slopes.normal()[0]
    # Make the normal point to the right of the curve.
    normal *= -math.copysign(1, normal @ left_of(places[middle] - places[middle - 1]))
    invariant = local.plane.plan.invariant
    gap_records = []
    gaps = [
        gap for gap in range(local.model.table.bands)[invariant.gaps] if local.plane.plan.at is None or gap == own.gap
    ]
    for block, starts in local.minima(gaps, 2, 14, copies=True):
        if block.gap == own.gap:
            block, starts = own, np.concatenate([[first], _images(first), starts])
        points, sizes = local.narrowest(starts, block, 16)
        points = points[sizes < 5 * CLOSED]
        # A gap that is closed all round this place does not open across the curve.
        if not len(points) or (block != own and _d_on_both_sides(_closing_at(local, points[0], block), block) is None):
            continue
        points = _snapped(local, points, block)
        total, copies = local.charge(points, block, normal)
        if invariant.modulus and total is not None:  # The touchings at k and −k together change a parity.
            total = copies // 2 if all(at.jacobian_sign(normal) for at in local.slopes(points, block)) else None
        path = (
            np.array([closing.mu for closing in piece]) if block == own else _mu_along(piece, middle, points[0], block)
        )
        names = {name_of(local.model, mu) for mu in points}
        phase = local.phase(points[0], block)
        name = "" if "" in names else " and ".join(sorted(names))
        charge = 0 if block.grazing else total
        gap_records.append(GapOnCurve(block.gap, path.round(9) % 1, charge, copies, phase, name))
    return tuple(gap_records)


def _snapped(local: LocalBands, points: Reals, block: BandBlock) -> Reals:
    """Move each of the μ `points` onto a symmetric point close by, if the gap is closed there.

    A minimisation nears a touching of higher order only slowly.
    """
    symmetric = _nearest_symmetric(points)
    closed = np.linalg.norm(local.d_at(symmetric[:, None], block)[0], axis=2) < 5 * CLOSED
    return np.where(closed & (np.abs(points - symmetric).max(axis=1, keepdims=True) < 0.01), symmetric, points)


def _closing_at(local: LocalBands, mu: Reals, block: BandBlock) -> Closing:
    return Closing(local, mu, local.slopes(mu[None], block)[0])


def _images(mu: Reals) -> Reals:
    """The images of μ under the symmetries of square and hexagonal zones. A grid might not tell them apart."""
    x, y = mu
    halves = np.array(
        [(x, -y), (y, x), (-y, x), (y, y - x), (x - y, x), (-y, x + y), (x + y, -x), (x, x - y), (y - x, y)]
    )
    return np.concatenate([[-mu], halves, -halves])


def _mu_along(piece: list[Closing], middle: int, mu: Reals, block: BandBlock) -> Reals:
    """The μ at which the block's gap closes at each vertex, followed both ways from `mu` at the vertex `middle`."""
    path = np.tile(mu, (len(piece), 1))
    for index in (*range(middle + 1, len(piece)), *range(middle - 1, -1, -1)):
        path[index] = piece[index].local.narrowest(path[None, index - (1 if index > middle else -1)], block, 8)[0][0]
    return path
