"""The numbers that the proof has found, pixel by pixel."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from w3core.scans.diagram.proof.boxes import PIXELS
from w3core.support import Flags, Integers, Reals

HALF_DIAGONAL = 0.71  # of a pixel, rounded up
NO_NUMBER = np.iinfo(np.int32).min


class Cover(NamedTuple):
    """For each gap and pixel, the number that the gap has all over that pixel, or `NO_NUMBER`."""

    n: Integers  # [gap, x, y]
    proved: bool  # False if the family was only sampled, so that the bounds hold only for its fit

    def at(self, place: Reals) -> list[int]:
        """The numbers in the pixel that holds a place."""
        x, y = pixel_of(place)
        return list(self.n[:, x, y].tolist())


def pixel_of(places: Reals) -> Integers:
    """The indices (x, y) of the pixels that hold places [..., 2]. A pixel includes its border."""
    return np.asarray((places * PIXELS).astype(int).clip(0, PIXELS - 1))


def centres(mask: Flags) -> Reals:
    """The places of the middles of the pixels that are set in mask[x, y]."""
    return (np.argwhere(mask) + 0.5) / PIXELS


def numbers_of(areas: Iterable[tuple[Any, Sequence[int | None]]], gaps: int) -> tuple[Integers, Integers]:
    """Paint labelled polygons in the unit square. Returns n[gap, x, y], and the index of each pixel's polygon."""
    n, owner = np.full((gaps, PIXELS, PIXELS), NO_NUMBER, np.int32), np.full((PIXELS, PIXELS), -1)
    middles = (np.arange(PIXELS) + 0.5) / PIXELS
    for index, (polygon, label) in enumerate(areas):
        (left, bottom), (right, top) = pixel_of(np.reshape(polygon.bounds, (2, 2)))
        x, y = np.nonzero(owner[left : right + 1, bottom : top + 1] < 0)
        shapely.prepare(polygon)
        inside = shapely.intersects_xy(polygon, middles[x + left], middles[y + bottom])
        x, y = x[inside] + left, y[inside] + bottom
        owner[x, y] = index
        for gap, number in enumerate(label[:gaps]):
            n[gap, x, y] = NO_NUMBER if number is None else number
    return n, owner


def depths(mask: Flags) -> Reals:
    """For each pixel, the distance in pixels to the nearest one that is not set or lies outside the window."""
    return np.asarray(ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1])


def widest_disc(mask: Flags) -> float:
    """A bound on the diameter of a disc that holds no centre of a pixel outside the mask, in units of the window."""
    # The disc's centre is within half a diagonal of some pixel's.
    return float(2 * (depths(mask).max() + HALF_DIAGONAL) / PIXELS)
