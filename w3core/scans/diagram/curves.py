"""Following a closing across the plane, by prediction and Newton's correction."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.errors import W3Error
from w3core.model import name_of
from w3core.scans.diagram.closings import CLOSED, FINE, ROUGH, Block, Closing, LocalBands, close
from w3core.scans.diagram.plane import Plane, Witness
from w3core.support import Reals

SAG = 1e-4  # the most by which a chord should miss its curve, in units of the window
_LONGEST, _SHORTEST, _MOST_VERTICES = 0.04, 1e-5, 1500
_LONGEST_IN_MU = 0.03


class GapOnCurve(NamedTuple):
    """What one gap does on a curve."""

    gap: int  # from 0
    mu: Reals  # NaN where it is not known
    charge: int | None  # n on the right of the curve less n on its left, from the touchings alone
    copies: int = 1  # points of the zone
    phase: float = math.nan  # εT at which it closes, in the middle of the curve
    name: str = ""  # of the point of the zone, if it has one


class Curve(NamedTuple):
    places: Reals
    gap_records: tuple[GapOnCurve, ...]
    exact: bool = True


class ClosingGuess(NamedTuple):
    """A minimum of a gap that falls fast enough to close nearby."""

    distance: float
    place: Reals
    target: Reals
    mu: Reals
    block: Block
    urgent: bool = False  # a curve is known to be missing here


def guesses_from(plane: Plane, sample: Witness, reach: float, urgent: bool = False) -> list[ClosingGuess]:
    gaps, guesses = [gap for gap, n in zip(sample.gaps, sample.n, strict=False) if n is not None or urgent], []
    with contextlib.suppress(W3Error):
        if gaps and len(sample.n) + (plane.plan.at is not None) > 1 and not all(plane.whole):
            local = LocalBands(plane, sample.place, FINE if urgent else ROUGH)
            for block, starts in local.minima(gaps, 3, 8) if urgent else local.minima(gaps):
                points, sizes = local.narrowest(starts, block, 12 if urgent else 4)
                for mu, size, slopes in zip(points, sizes.tolist(), local.slopes(points, block), strict=True):
                    fall = -slopes.d @ slopes.in_place / (size + 1e-300)
                    if size < reach * (speed := float(np.linalg.norm(fall))):
                        target = sample.place + fall * size / speed**2
                        if np.abs(target - 0.5).max() < 0.5 + size / speed / 4:
                            guesses.append(ClosingGuess(size / speed, sample.place, target, mu, block, urgent))
    return guesses


def follow(plane: Plane, guess: ClosingGuess, known: Any) -> list[Curve]:
    """The curve that a guess comes to, unless it is one of those `known` for its gap."""
    with contextlib.suppress(W3Error, np.linalg.LinAlgError):
        seed, block = _seed(plane, guess, known)
        if seed is None or _is_near(known, seed.local.place, 2.5 * SAG) or (sides := _sides(seed, block)) is None:
            return []
        block = block._replace(
            grazing=block.size == 2 and bool(sides[0] @ sides[1] > 0.5 * np.linalg.norm(sides, axis=1).prod())
        )
        seed = seed._replace(slopes=seed.slopes._replace(block=block))
        tangent = left_of(seed.slopes.normal()[0])
        ahead = list(_walk(seed, block, tangent, known))
        behind = [] if ahead and ahead[-1][0] is seed else list(_walk(seed, block, -tangent, known))
        start = (seed, seed.slopes.sign(-left_of(tangent)))
        return _curves([*((closing, -sign) for closing, sign in behind[::-1]), start, *ahead], block)
    return []


def _seed(plane: Plane, guess: ClosingGuess, known: Any) -> tuple[Closing | None, Block]:
    """Touchings at symmetric points are often of higher order. Newton's method would wander there, so μ is held."""
    reach, pinned, start = 2.3 * guess.distance + 0.002, guess.block._replace(pinned=True), guess.target.clip(0, 1)
    if np.abs(guess.mu - (symmetric := np.rint(6 * guess.mu) / 6)).max() < 1e-4:
        held = close(plane, start, symmetric, pinned, reach, 14, known)
        if held or not guess.urgent:
            return held, pinned
    seed = close(plane, start, guess.mu, guess.block, reach, 20 if guess.urgent else 12, known)
    if seed is not None and np.abs(seed.mu - (symmetric := np.rint(6 * seed.mu) / 6)).max() < 0.03:
        held = close(plane, seed.local.place, symmetric, pinned, SAG, 5)
        return (held, pinned) if held else (seed, guess.block)
    return seed, guess.block


def left_of(direction: Reals) -> Reals:
    return np.asarray(direction[..., ::-1] * [-1, 1])


def room_ahead(place: Reals, move: Reals) -> float:
    """How many such moves lead to the window's edge."""
    return float(np.min(np.where(move > 0, 1 - place, place) / np.abs(move).clip(1e-30)))


def _is_near(known: Any, place: Reals, distance: float) -> bool:
    return bool(shapely.dwithin(known, shapely.points(place), distance))


def _sides(seed: Closing, block: Block) -> Reals | None:
    """The least d on either side of the curve. None in an area in which the gap is closed, or on the window's edge."""
    (normal, follows), sides = seed.slopes.normal(), []
    for move in (3e-3 * normal, -3e-3 * normal):
        if np.abs((place := seed.local.place + move) - 0.5).max() > 0.5:
            return None
        local = LocalBands(seed.local.plane, place)
        points, sizes = local.narrowest(np.array([seed.mu, seed.mu + follows @ move]), block, 8)
        if sizes.min() < 5 * CLOSED:
            return None
        there = seed.mu if block.pinned else points[sizes.argmin()]
        sides.append(local.vectors(there[None, None], block, seed.slopes.frame)[0][0, 0])
    return np.array(sides)


def _walk(seed: Closing, block: Block, tangent: Reals, known: Any) -> Iterator[tuple[Closing, int]]:
    """Vertices with the sign of the Jacobian. It ends at the window's edge, at a fold, or on a known curve."""
    here, step, turning, retraced = seed, 0.004, 0.0, 0.0
    sign, follows = seed.slopes.sign(-left_of(tangent)), seed.slopes.normal()[1]
    for count in range(_MOST_VERTICES):
        start = here.local.place
        step = min(step, _LONGEST_IN_MU / (float(np.linalg.norm(follows @ tangent)) + 1e-9))
        home = seed.local.place - start
        if count > 5 and 0.99 * np.linalg.norm(home) < home @ tangent < step:
            yield seed, sign
            return
        move = step * (tangent + left_of(tangent) * turning * step / 2)
        share = min(room_ahead(start, move), 1)
        if step < _SHORTEST or share * step < 1e-9:
            return
        place, length, found = (start + share * move).round(13).clip(0, 1), share * step, None
        with contextlib.suppress(W3Error):
            found = close(here.local.plane, place, here.mu + follows @ (place - start), block, 0.2 * step, 7)
        if found is None:
            step = length / 3
            continue
        normal, next_follows = found.slopes.normal()
        along = left_of(normal) * math.copysign(1, left_of(normal) @ tangent)
        angle = math.atan2(left_of(tangent) @ along, tangent @ along)
        drift = abs(left_of(tangent + along) @ (found.local.place - start)) / 2  # 0 on an arc; else it jumped
        next_sign, sag = found.slopes.sign(-left_of(along)), abs(angle) * length / 8
        if sag > 1.5 * SAG or drift > SAG / 2 or abs(angle) > 0.5 or (next_sign * sign < 0 and length > 5 * SAG):
            step = length / 2
            continue
        yield found, next_sign
        retraced = (retraced + length) * _is_near(known, found.local.place, 1.5 * SAG)
        if retraced > max(0.02, 1.5 * length):
            return
        here, tangent, follows, sign, turning = found, along, next_follows, next_sign or sign, angle / length
        step = min(_LONGEST, length * min(2, math.sqrt(SAG / (sag + 1e-30))))


def _curves(vertices: list[tuple[Closing, int]], block: Block) -> list[Curve]:
    """Cut where the charge changes its sign."""
    pieces, current = [list[Closing]()], 0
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


def _gap_records(piece: list[Closing], places: Reals, own: Block) -> tuple[GapOnCurve, ...]:
    """Symmetry may close a gap at several μ, and several gaps together. The middle of the curve tells."""
    walked = np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum()
    middle = min(int(walked.searchsorted(0.47 * walked[-1])) + 1, max(len(piece) - 2, 1))
    local, first, slopes = piece[middle]
    normal = slopes.normal()[0]
    normal *= -math.copysign(1, normal @ left_of(places[middle] - places[middle - 1]))
    invariant, gap_records = local.plane.plan.invariant, []
    gaps = [
        gap for gap in range(local.model.table.bands)[invariant.gaps] if local.plane.plan.at is None or gap == own.gap
    ]
    for block, starts in local.minima(gaps, 2, 14, copies=True):
        if block.gap == own.gap:
            block, starts = own, np.concatenate([[first], _images(first), starts])
        points, sizes = local.narrowest(starts, block, 16)
        points = points[sizes < 5 * CLOSED]
        # A gap that is closed all round this place does not open across the curve.
        if not len(points) or (block != own and _sides(_at(local, points[0], block), block) is None):
            continue
        points = _snapped(local, points, block)
        total, copies = local.charge(points, block, normal)
        if invariant.modulus and total is not None:  # The touchings at k and −k together change a parity.
            total = copies // 2 if all(at.sign(normal) for at in local.slopes(points, block)) else None
        path = np.array([closing.mu for closing in piece]) if block == own else _path(piece, middle, points[0], block)
        names = {name_of(local.model, mu) for mu in points}
        about = copies, local.phase(points[0], block), "" if "" in names else " and ".join(sorted(names))
        gap_records.append(GapOnCurve(block.gap, path.round(9) % 1, 0 if block.grazing else total, *about))
    return tuple(gap_records)


def _snapped(local: LocalBands, points: Reals, block: Block) -> Reals:
    """Onto the symmetric points that they are slowly nearing."""
    symmetric = np.rint(6 * points) / 6
    closed = np.linalg.norm(local.vectors(symmetric[:, None], block)[0], axis=2) < 5 * CLOSED
    return np.where(closed & (np.abs(points - symmetric).max(axis=1, keepdims=True) < 0.01), symmetric, points)


def _at(local: LocalBands, mu: Reals, block: Block) -> Closing:
    return Closing(local, mu, local.slopes(mu[None], block)[0])


def _images(mu: Reals) -> Reals:
    """Where the usual symmetries would put copies, which may lie too close together for a grid."""
    x, y = mu
    halves = np.array(
        [(x, -y), (y, x), (-y, x), (y, y - x), (x - y, x), (-y, x + y), (x + y, -x), (x, x - y), (y - x, y)]
    )
    return np.concatenate([[-mu], halves, -halves])


def _path(piece: list[Closing], middle: int, mu: Reals, block: Block) -> Reals:
    path = np.tile(mu, (len(piece), 1))
    for index in (*range(middle + 1, len(piece)), *range(middle - 1, -1, -1)):
        path[index] = piece[index].local.narrowest(path[None, index - (1 if index > middle else -1)], block, 8)[0][0]
    return path
