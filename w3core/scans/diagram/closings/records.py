"""A traced curve, with a record of what each gap does on it: where in the zone it closes, and what that adds to n."""

import math
from typing import NamedTuple

import numpy as np

from w3core.model import name_of
from w3core.scans.diagram.closings import charges
from w3core.scans.diagram.closings.local import CLOSED, BandBlock, LocalBands
from w3core.scans.diagram.closings.newton import Closing
from w3core.support import Reals

_QUARTER_TURN = np.array([-1.0, 1.0])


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


def gap_records_of(piece: list[Closing], places: Reals, own: BandBlock) -> tuple[GapOnCurve, ...]:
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
    gaps = [gap for gap in invariant.numbered(local.bands) if local.plane.plan.at is None or gap == own.gap]
    for block, starts in local.minima(gaps, 2, 14, copies=True):
        if block.gap == own.gap:
            block, starts = own, np.concatenate([[first], _images(first), starts])
        points, sizes = local.narrowest(starts, block, 16)
        points = points[sizes < 5 * CLOSED]
        # A gap that is closed all round this place does not open across the curve.
        if not len(points) or (block != own and d_on_both_sides(_closing_at(local, points[0], block), block) is None):
            continue
        points = _snapped(local, points, block)
        count = charges.of_a_chain if invariant.of_chains else charges.parity if invariant.modulus else charges.charge
        total, copies = count(local, points, block, normal)
        path = (
            np.array([closing.mu for closing in piece]) if block == own else _mu_along(piece, middle, points[0], block)
        )
        axes = len(local.model.lattice)
        path[:, axes:] = 0  # A chain has no μ2.
        names = {name_of(local.model, mu[:axes]) for mu in points}
        phase = local.phase(points[0], block)
        name = "" if "" in names else " and ".join(sorted(names))
        charge = 0 if block.grazing else total
        gap_records.append(GapOnCurve(block.gap, path.round(9) % 1, charge, copies, phase, name))
    return tuple(gap_records)


def _snapped(local: LocalBands, points: Reals, block: BandBlock) -> Reals:
    """Move each of the μ `points` onto a symmetric point close by, if the gap is closed there.

    A minimisation nears a touching of higher order only slowly.
    """
    symmetric = nearest_symmetric(points)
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


def d_on_both_sides(seed: Closing, block: BandBlock) -> Reals | None:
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


def nearest_symmetric(mu: Reals) -> Reals:
    """Round μ to sixths, which include the symmetric points of square and hexagonal zones."""
    return np.asarray(np.rint(6 * mu) / 6)


def left_of(direction: Reals) -> Reals:
    """Turn vectors [..., 2] anticlockwise by a right angle."""
    return np.asarray(direction[..., ::-1] * _QUARTER_TURN)
