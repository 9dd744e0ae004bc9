"""Guessing a closing from a minimum of a gap, and from the rate at which that minimum falls."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from w3core.errors import W3Error
from w3core.scans.diagram.closings.local import FINE_TOLERANCE, ROUGH_TOLERANCE, BandBlock, LocalBands
from w3core.scans.diagram.plane import Plane
from w3core.support import Reals

_LOOKS_CLOSED = 1e-5  # A few steps of a minimisation bring a closed gap below this. It is a heuristic.


class ClosingGuess(NamedTuple):
    """A minimum of a gap that falls fast enough to close nearby."""

    distance: float  # from `place` to `target`
    place: Reals  # where the minimum was seen
    target: Reals  # where its slope says that it closes
    mu: Reals
    block: BandBlock
    thorough: bool = False  # A curve is known to be missing here, so more work is spent on it.

    @property
    def beyond(self) -> Reals:
        """Where the gap would close if it fell quadratically."""
        return np.asarray(2 * self.target - self.place)


class Sighting(NamedTuple):
    """What the bands at one place show, without any invariant being computed."""

    place: Reals
    guesses: list[ClosingGuess]
    closed: dict[int, bool]  # for each gap that was looked at, whether it seems closed there


def sighting(plane: Plane, place: Reals, gaps: list[int] | None, reach: float, thorough: bool = False) -> Sighting:
    """Extrapolate the low minima of the `gaps` (from 0) at a place, and list those that close within `reach`.

    With None, these are all gaps that can have a number. A `thorough` search tries more minima, on a finer grid.
    """
    found = Sighting(place, [], {})
    # Two whole-number parameters leave no direction in which to move.
    if gaps == [] or all(plane.window.whole):
        return found
    with contextlib.suppress(W3Error):
        local = LocalBands(plane, place, FINE_TOLERANCE if thorough else ROUGH_TOLERANCE)
        gaps = gaps or list(plane.plan.invariant.numbered(local.bands))
        # A single band has nothing to touch.
        for block, starts in () if local.bands < 2 else local.minima(gaps, 3, 8) if thorough else local.minima(gaps):
            points, sizes = local.narrowest(starts, block, 12 if thorough else 5)
            found.closed[block.gap] = bool(sizes.min() < _LOOKS_CLOSED) or local.is_crossed(block.gap)
            if thorough or not found.closed[block.gap]:
                found.guesses.extend(_extrapolated(local, points, block, reach, thorough))
    return found


def guess_at(plane: Plane, place: Reals, mu: Reals, gap: int, reach: float) -> list[ClosingGuess]:
    """Do `sighting` for the one minimum of a gap that lies near μ, or for its low minima if μ is NaN.

    A gap that opens quadratically closes at twice the guessed distance. Where that is the window's edge, as at A0 = 0,
    there is nothing to trace.
    """
    with contextlib.suppress(W3Error):
        local = LocalBands(plane, place, ROUGH_TOLERANCE)
        if local.bands > 1:
            block, starts = local.minima([gap], most=6)[0] if math.isnan(mu[0]) else (local.block_of(gap), mu[None])
            guesses = _extrapolated(local, local.narrowest(starts, block, 5)[0], block, reach, True)
            return [x for x in guesses if np.abs(x.beyond - 0.5).max() < 0.4999 - x.distance / 2]
    return []


def _extrapolated(local: LocalBands, mu: Reals, block: BandBlock, reach: float, thorough: bool) -> list[ClosingGuess]:
    """The guesses from the minima mu[point, 2] whose straight continuation reaches 0 within `reach`."""
    guesses = []
    for own, slopes in zip(mu, local.slopes(mu, block), strict=True):
        size = slopes.size
        fall = -slopes.d @ slopes.in_place / (size + 1e-300)  # This is minus the gradient of |d| in the plane.
        speed = math.hypot(*fall)
        if size < reach * speed:
            target = local.place + fall * (size / speed**2)
            # The target may lie outside the window by a quarter of its distance, since it is only an estimate.
            if np.abs(target - 0.5).max() < 0.5 + size / speed / 4:
                guesses.append(ClosingGuess(size / speed, local.place, target, own, block, thorough))
    return guesses
