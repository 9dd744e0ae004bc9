"""Following a closing across the plane, by prediction and Newton's correction."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.errors import W3Error
from w3core.scans.diagram.closings import CLOSED, ROUGH, Block, Closing, Spot, close
from w3core.scans.diagram.plane import Plane, Sample
from w3core.support import Reals

SAG = 1e-4  # the most by which a chord should miss its curve, in units of the window
_LONGEST, _SHORTEST, _MOST_VERTICES = 0.04, 1e-5, 1500
_LONGEST_IN_MU = 0.03


class Strand(NamedTuple):
    """What one gap does on a curve."""

    gap: int  # from 0
    mu: Reals  # NaN where it is not known
    charge: int | None  # n on the right of the curve less n on its left, from the touchings alone
    copies: int = 1  # points of the zone


class Curve(NamedTuple):
    places: Reals
    strands: tuple[Strand, ...]
    exact: bool = True


class Lead(NamedTuple):
    """A minimum of a gap that falls fast enough to close nearby."""

    distance: float
    place: Reals
    target: Reals
    mu: Reals
    block: Block


def leads_from(plane: Plane, sample: Sample, reach: float) -> list[Lead]:
    gaps = [gap for gap, n in zip(sample.gaps, sample.n, strict=False) if n is not None or reach < 0.01]
    leads = []
    with contextlib.suppress(W3Error):
        if gaps and len(sample.n) + (plane.plan.at is not None) > 1 and not all(plane.whole):
            spot = Spot(plane, sample.place, ROUGH if reach > 0.02 else ROUGH / 100)
            for block, starts in spot.minima(gaps, 1 if reach > 0.02 else 2, 3 if reach > 0.02 else 5):
                points, sizes = spot.narrowest(starts, block, 4 if reach > 0.02 else 12)
                for mu, size, slopes in zip(points, sizes.tolist(), spot.slopes(points, block), strict=True):
                    fall = -slopes.d @ slopes.in_place / (size + 1e-300)
                    if size < reach * (speed := float(np.linalg.norm(fall))):
                        leads.append(Lead(size / speed, sample.place, sample.place + fall * size / speed**2, mu, block))
    return leads


def follow(plane: Plane, lead: Lead, known: Any) -> list[Curve]:
    """The curve that a lead comes to, unless it is one of those `known` for its gap."""
    with contextlib.suppress(W3Error, np.linalg.LinAlgError):
        seed = close(plane, lead.place, lead.mu, lead.block, 2.5 * lead.distance + 0.002, 12)
        if seed is None or _is_near(known, seed.spot.place, 2.5 * SAG) or not _is_on_a_curve(seed, lead.block):
            return []
        tangent = left_of(seed.slopes.normal()[0])
        ahead = list(_walk(seed, lead.block, tangent, known))
        behind = [] if ahead and ahead[-1][0] is seed else list(_walk(seed, lead.block, -tangent, known))
        start = (seed, seed.slopes.sign(-left_of(tangent)))
        return _curves([*((closing, -sign) for closing, sign in behind[::-1]), start, *ahead], lead.block)
    return []


def left_of(direction: Reals) -> Reals:
    return np.asarray(direction[..., ::-1] * [-1, 1])


def _is_near(known: Any, place: Reals, distance: float) -> bool:
    return bool(shapely.dwithin(known, shapely.points(place), distance))


def _is_on_a_curve(seed: Closing, block: Block) -> bool:
    """And not in an area in which the gap is closed, nor along the window's edge."""
    normal, follows = seed.slopes.normal()
    for move in (1e-3 * normal, -1e-3 * normal):
        if np.abs((place := seed.spot.place + move) - 0.5).max() > 0.5:
            return False
        starts = np.array([seed.mu, seed.mu + follows @ move])
        if Spot(seed.spot.plane, place).narrowest(starts, block, 8)[1].min() < 5 * CLOSED:
            return False
    return True


def _walk(seed: Closing, block: Block, tangent: Reals, known: Any) -> Iterator[tuple[Closing, int]]:
    """Vertices with the sign of the Jacobian. It ends at the window's edge, at a fold, or on a known curve."""
    here, step, turning, retraced = seed, 0.004, 0.0, 0
    sign, follows = seed.slopes.sign(-left_of(tangent)), seed.slopes.normal()[1]
    for count in range(_MOST_VERTICES):
        start = here.spot.place
        step = min(step, _LONGEST_IN_MU / (float(np.linalg.norm(follows @ tangent)) + 1e-9))
        home = seed.spot.place - start
        if count > 5 and 0.99 * np.linalg.norm(home) < home @ tangent < step:
            yield seed, sign
            return
        move = step * (tangent + left_of(tangent) * turning * step / 2)
        share = float(np.min(np.where(move > 0, 1 - start, start) / np.abs(move).clip(1e-30), initial=1))
        if step < _SHORTEST or share * step < 1e-9:
            return
        place, length, found = (start + share * move).round(13).clip(0, 1), share * step, None
        with contextlib.suppress(W3Error):
            found = close(here.spot.plane, place, here.mu + follows @ (place - start), block, 0.2 * step, 7)
        if found is None:
            step = length / 3
            continue
        normal, next_follows = found.slopes.normal()
        along = left_of(normal) * math.copysign(1, left_of(normal) @ tangent)
        angle = math.atan2(left_of(tangent) @ along, tangent @ along)
        drift = abs(left_of(tangent + along) @ (found.spot.place - start)) / 2  # 0 on an arc; else it jumped
        next_sign, sag = found.slopes.sign(-left_of(along)), abs(angle) * length / 8
        if sag > 1.5 * SAG or drift > SAG / 2 or abs(angle) > 0.5 or (next_sign * sign < 0 and length > 5 * SAG):
            step = length / 2
            continue
        yield found, next_sign
        retraced = (retraced + length) * _is_near(known, found.spot.place, 1.5 * SAG)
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
        places = np.array([closing.spot.place for closing in piece])
        if np.ptp(places, axis=0).max() > 2 * SAG:
            curves.append(Curve(places, _strands(piece, places, block)))
    return curves


def _strands(piece: list[Closing], places: Reals, own: Block) -> tuple[Strand, ...]:
    """Symmetry may close a gap at several μ, and several gaps together. The middle of the curve tells."""
    walked = np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum()
    middle = min(int(walked.searchsorted(0.47 * walked[-1])) + 1, max(len(piece) - 2, 1))
    spot, first, slopes = piece[middle]
    normal = slopes.normal()[0]
    normal *= -math.copysign(1, normal @ left_of(places[middle] - places[middle - 1]))
    gaps = range(spot.model.table.bands) if spot.plane.plan.at is None else [own.gap]
    strands = []
    for block, starts in spot.minima(list(gaps), 2, 14, copies=True):
        if block.gap == own.gap:
            block, starts = own, np.concatenate([[first], _images(first), starts])
        points, sizes = spot.narrowest(starts, block, 16)
        points = _distinct(points[sizes < 5 * CLOSED])
        # A gap that is closed all round this place does not open across the curve.
        if not len(points) or (block != own and not _is_on_a_curve(_at(spot, points[0], block), block)):
            continue
        charges = [
            spot.charge(mu, block, at, normal) for mu, at in zip(points, spot.slopes(points, block), strict=True)
        ]
        total = None if None in charges else sum(filter(None, charges))
        path = np.array([closing.mu for closing in piece]) if block == own else _path(piece, middle, points[0], block)
        strands.append(Strand(block.gap, path % 1, total, len(points)))
    return tuple(strands)


def _at(spot: Spot, mu: Reals, block: Block) -> Closing:
    return Closing(spot, mu, spot.slopes(mu[None], block)[0])


def _images(mu: Reals) -> Reals:
    """Where the usual symmetries would put copies, which may lie too close together for a grid."""
    x, y = mu
    halves = np.array(
        [(x, -y), (y, x), (-y, x), (y, y - x), (x - y, x), (-y, x + y), (x + y, -x), (x, x - y), (y - x, y)]
    )
    return np.concatenate([[-mu], halves, -halves])


def _distinct(points: Reals) -> Reals:
    apart = np.abs((points[:, None] - points + 0.5) % 1 - 0.5).max(axis=2, initial=0)
    return points[~np.tril(apart < 1e-3, -1).any(axis=1)]


def _path(piece: list[Closing], middle: int, mu: Reals, block: Block) -> Reals:
    path = np.tile(mu, (len(piece), 1))
    for index in (*range(middle + 1, len(piece)), *range(middle - 1, -1, -1)):
        path[index] = piece[index].spot.narrowest(path[None, index - (1 if index > middle else -1)], block, 8)[0][0]
    return path
