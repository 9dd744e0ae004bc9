"""Halving boxes in (μ1, μ2, x, y) over one small patch, until the gaps are proved open or that gets too dear.

All boxes of a round have the same sides, and the next round halves them along the axis that adds most to the margin.
The rectangle of the plane under a box is its *shadow*. A corner is known by a *key*, one integer that holds its four
whole coordinates, so that neighbours share their corners.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError
from w3core.evolution import Patch, Stepper
from w3core.scans.diagram.proof.corners import Corners, Data, corners_for
from w3core.support import Flags, Integers, Reals, kernel

PIXELS = 256  # along each side of the window
MOST_PIXELS = 32  # along each side of a patch here. The bounds are those of the patch, so smaller is sharper.
_ZONE = 2**20  # μ is a multiple of 1/_ZONE.
_SHIFTS = np.array([21, 0, 48, 42])  # of μ1, μ2, x and y in a key. So sorted keys come place by place.
_MASKS = np.array([2**21 - 1, 2**21 - 1, 63, 63])
_FIRST_MARGIN = 0.6  # Larger boxes would hardly ever pass.
_MOST_CHANGE = 3.0  # A patch across which ∫H dt may change by more is halved first, which sharpens its bounds.
PART_TOLERANCE = 1e-8  # Lowering the degrees on a small part of a patch may add this to its misfit, at first.
_HUNTING_PIXELS = 4  # Each square of so many pixels reports the corner at which its gap is narrowest.
_MOST_BOXES = 400_000  # This limits the memory.


class Task(NamedTuple):
    """A patch, and what is to be proved on it."""

    patch: Patch
    gaps: list[int]  # from 0. With `at` there is one entry, whatever its value.
    at: float | None
    levels: list[float] | None  # for a chain, the phase εT that each gap must keep free
    wanted: Flags  # [gap, x, y]: the pixels in which each gap is worth the work
    least_gap: float  # what the invariant's symmetry adds to the margin
    half_zone: bool  # whether that symmetry gives −μ the bands of μ
    price: float  # A shadow is given up if one round would cost more work than this for each unit of its area.


class Outcome(NamedTuple):
    """What was proved on a patch."""

    open: Flags  # [gap, x, y]: the pixels over which the gap is open at every μ
    spots: Reals  # where it was not proved and is narrowest, as rows (entry of `gaps`, μ1, μ2, x, y, size, reach)
    work: float


def prove_open(task: Task) -> Outcome:
    """Prove the gaps of the task open in as many pixels as its price allows."""
    changes, pixels = _changes(task.patch), np.array(task.wanted.shape[1:])
    axis = int((changes * (pixels > 2)).argmax())
    if changes[axis] > _MOST_CHANGE and pixels[axis] > 2:
        one, other = (prove_open(half) for half in _halves(task, axis))
        both = np.concatenate([one.open, other.open], axis=1 + axis)
        return Outcome(both, np.concatenate([one.spots, other.spots]), one.work + other.work)
    # The time steps need not be much better than the margin over one pixel. These numbers are heuristics.
    per_pixel = float((changes / pixels).sum()) or 1.0
    tolerance = max(min(per_pixel / 4, 2e-4), min(per_pixel**2 / 4, 8e-3), 1e-8)
    try:
        stepper = Stepper(task.patch.part(task.patch.box, tolerance / 50), tolerance)
        corners = corners_for(stepper, task.gaps, task.at, task.levels)
    except LimitError:
        return _nothing(task)
    return _Boxes(task, corners).run()


def _nothing(task: Task) -> Outcome:
    """The outcome for a patch on which even the first round is too dear. Its spots lie on a grid, and have no μ."""
    step = 2 * _HUNTING_PIXELS
    spots = [
        (gap, math.nan, math.nan, *(task.patch.box[:, 0] + (np.array(pixel) + 0.5) / PIXELS), 0, 2 * step / PIXELS)
        for gap, *pixel in np.argwhere(task.wanted).tolist()
        if all(x % step == min(step, size) // 2 for x, size in zip(pixel, task.wanted.shape[1:], strict=True))
    ]
    return Outcome(np.zeros_like(task.wanted), np.reshape(spots, (-1, 7)), 0.0)


def _changes(patch: Patch) -> Reals:
    """Roughly how much ∫‖H‖dt may change across the patch, along x and along y."""
    sizes = patch.integrals(np.abs(patch.coefficients[:, :, :, :-1])).sum(axis=2) * 4 / patch.table.bands
    return np.array([sizes[1:].sum(), sizes[:, 1:].sum()])


def _halves(task: Task, axis: int) -> Iterator[Task]:
    for side, wanted in enumerate(np.split(task.wanted, 2, axis=1 + axis)):
        box = task.patch.box.copy()
        box[axis, 1 - side] = box[axis].mean()
        yield task._replace(patch=task.patch.part(box, PART_TOLERANCE), wanted=wanted)


class _Boxes:
    """The boxes that are not settled yet. boxes[box] has the indices of 16 corners, with μ1 as the slowest axis."""

    def __init__(self, task: Task, corners: Corners) -> None:
        self._task, self._corners = task, corners
        self._unit = np.array([_ZONE, _ZONE, *task.wanted.shape[1:]])  # the coordinates of the patch's far corner
        self._extent = self._unit // [1 + task.half_zone, 1, 1, 1]
        self._sides = self._extent.copy()
        self._open = task.wanted.copy()
        self._spots: list[Reals] = []
        self._work = 0.0

    def run(self) -> Outcome:
        while self._margin() > _FIRST_MARGIN and (axis := self._next_axis()) is not None:
            self._sides[axis] //= 2
        counts = self._extent // self._sides
        if math.prod(counts[:2].tolist()) > self._affordable() or math.prod(counts.tolist()) > _MOST_BOXES:
            return _nothing(self._task)
        keys, boxes = self._grid(counts)
        data, pending = self._computed(keys), np.ones((len(self._task.gaps), len(boxes)), bool)
        while True:
            self._work += self._corners.cost * np.count_nonzero(pending)
            self._corners.clear(data, boxes, pending, self._margin())
            axis = self._next_axis() if len(boxes) < _MOST_BOXES else None
            self._give_up(keys, data[0], boxes, pending, 0 if axis is None else self._affordable())
            left = pending.any(axis=0)
            if axis is None or not left.any():
                return Outcome(self._open, np.concatenate([np.empty((0, 7)), *self._spots]), self._work)
            self._sides[axis] //= 2
            kept, new, boxes = _halved(
                keys, boxes.compress(left, axis=0), 8 >> axis, self._sides[axis] << _SHIFTS[axis]
            )
            data = [_joined(old, kept, own) for old, own in zip(data, self._computed(new), strict=True)]
            keys, pending = np.concatenate([keys[kept], new]), pending[:, left].repeat(2, axis=1)

    def _shares(self) -> Reals:
        """What each axis adds to the margin."""
        return np.asarray(self._corners.bends * (self._sides / self._unit) ** 2 / 8)

    def _margin(self) -> float:
        return float(self._shares().sum()) + self._corners.error + self._task.least_gap

    def _next_axis(self) -> int | None:
        """The axis along which to halve next, or None if that would hardly lower the margin."""
        shares = self._shares() * (self._sides > 1)
        return int(shares.argmax()) if shares.max() > self._margin() / 10 else None

    def _affordable(self) -> float:
        """The number of boxes over one shadow for which the price pays."""
        return float(self._task.price * self._sides[2] * self._sides[3] / PIXELS**2 / self._corners.cost)

    def _grid(self, counts: Integers) -> tuple[Integers, Integers]:
        """The sorted keys and the boxes of a full grid."""
        keys = np.tensordot(self._sides << _SHIFTS, np.indices((counts + 1).tolist()), 1)
        ordered, index = np.unique(keys, return_inverse=True)
        windows = np.lib.stride_tricks.sliding_window_view(index.reshape(keys.shape), (2, 2, 2, 2))
        return ordered, np.array(windows, np.int32).reshape(-1, 16)

    def _coordinates(self, keys: Integers) -> Integers:
        return np.asarray(keys[:, None] >> _SHIFTS & _MASKS)

    def _computed(self, keys: Integers) -> Data:
        """The data at the corners with these sorted keys."""
        ends = np.append(np.flatnonzero(np.diff(keys >> _SHIFTS[3])) + 1, len(keys))
        points = np.column_stack([keys >> _SHIFTS[axis] & _MASKS[axis] for axis in (0, 1)]) / _ZONE
        return self._corners.at(self._coordinates(keys[ends - 1])[:, 2:] / self._unit[2:], ends, points)

    def _give_up(self, keys: Integers, nearest: Reals, boxes: Integers, pending: Flags, most: float) -> None:
        """Drop the shadows that would have more than `most` pending boxes in the next round, or are not wanted."""
        sides = self._sides[2:]
        counts = self._extent[2:] // sides
        x, y = np.indices(self._open.shape[1:]) // sides[:, None, None]
        shadow_at = np.zeros((_MASKS[2] + 1, _MASKS[3] + 1), int)
        shadow_at[: len(x), : x.shape[1]] = x * counts[1] + y
        shadows = shadow_at.take(keys.take(boxes[:, 0]) >> _SHIFTS[3])
        by_shadow = self._open.reshape(-1, counts[0], sides[0], counts[1], sides[1])
        for gap, own in enumerate(pending):
            wanted = by_shadow[gap].any(axis=(1, 3)).ravel()
            lost = 2 * np.bincount(shadows[own], minlength=len(wanted)) > most * wanted
            if lost.any():
                by_shadow[gap] &= ~lost.reshape(counts[0], 1, counts[1], 1)
                self._note_spots(gap, keys, nearest[:, gap], boxes[own & (lost & wanted)[shadows]])
                own &= ~lost[shadows]

    def _note_spots(self, gap: int, keys: Integers, nearest: Reals, boxes: Integers) -> None:
        """Record where the gap is narrowest among the corners of boxes that were given up."""
        corners = np.flatnonzero(np.bincount(boxes.ravel()))
        corners = corners[np.argsort(nearest[corners])]
        at = self._coordinates(keys[corners])
        _, first = np.unique(at[:, 2:] // _HUNTING_PIXELS @ [MOST_PIXELS, 1], return_index=True)
        places = self._task.patch.box[:, 0] + at[first, 2:] / PIXELS
        reach = 2 * max(_HUNTING_PIXELS, *self._sides[2:]) / PIXELS
        ones = np.ones(len(first))
        self._spots.append(
            np.column_stack([gap * ones, at[first, :2] / _ZONE, places, nearest[corners[first]], reach * ones])
        )


def _joined(old: np.ndarray, kept: Integers, new: np.ndarray) -> np.ndarray:
    """The rows `kept` of the old array, and then the new one. Each is copied only once."""
    both = np.empty((len(kept) + len(new), *old.shape[1:]), old.dtype)
    old.take(kept, axis=0, out=both[: len(kept)], mode="clip")
    both[len(kept) :] = new
    return both


def _halved(keys: Integers, boxes: Integers, bit: int, step: int) -> tuple[Integers, Integers, Integers]:
    """Halve the boxes along the axis that has this bit in a corner's number. `step` moves a key to the middle.

    Returns the old corners that are still in use, the sorted keys of the new ones, and the halves, two for each box.
    Their indices count the old corners first.
    """
    kept, new, halves = _split(keys, boxes, bit, step)
    order = np.argsort(new)
    renamed = np.arange(len(kept) + len(new), dtype=np.int32)
    renamed[len(kept) + order] = np.arange(len(kept), len(renamed))
    return kept, new[order], renamed[halves]


@kernel
def _split(keys: Integers, boxes: Integers, bit: int, step: int) -> tuple[Integers, Integers, Integers]:
    """Do `_halved` without the sorting. An edge is known by the corner at its lower end."""
    old, middle = np.full(len(keys), -1), np.full(len(keys), -1)
    kept, count = np.empty(len(keys), np.int64), 0
    for corner in boxes.ravel():
        if old[corner] < 0:
            old[corner], kept[count] = count, corner
            count += 1
    new, added, halves = np.empty(count, np.int64), 0, np.empty((2 * len(boxes), 16), np.int32)
    for box in range(len(boxes)):
        for c in range(16):
            if not c & bit:
                low = boxes[box, c]
                if middle[low] < 0:
                    middle[low], new[added] = count + added, keys[low] + step
                    added += 1
                halves[2 * box, c], halves[2 * box, c | bit] = old[low], middle[low]
                halves[2 * box + 1, c], halves[2 * box + 1, c | bit] = middle[low], old[boxes[box, c | bit]]
    return kept[:count], new[:added], halves
