"""The proof of one plane, patch by patch, and what it tells the search for curves."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from w3core.errors import W3Error
from w3core.evolution import Patch
from w3core.scans.diagram.plane import Plane, Sample
from w3core.scans.diagram.proof.boxes import MOST_PIXELS, PART_TOLERANCE, PIXELS, Task, prove_open
from w3core.scans.diagram.proof.cover import NO_NUMBER, Cover, depths, pixel_of
from w3core.scans.prepared import Map, generic_place
from w3core.support import Flags, Integers, Reals
from w3core.topology import levels_of

# At an effort of 1, one round of one gap may cost this much work for the whole window, in rough nanoseconds.
PRICE = 3.2e9
# A connected part of fewer pixels gets no witness of its own, and neither do any beyond so many for one gap.
_LEAST_PIXELS, _MOST_WITNESSES = 6, 60
# Each square of so many pixels gets one sample if the proof leaves a wide area there: for two bands, and for more.
_DOUBT_PIXELS = (16, 32)


class Spot(NamedTuple):
    """A place in a tube, and the μ at which the gap is narrowest there."""

    gap: int  # its position in a label
    mu: Reals
    place: Reals
    reach: float  # the distance within which to look for a closing


class Proof:
    """Finds the pixels in which each gap is open. wanted[gap, x, y] says which are worth the work."""

    def __init__(self, plane: Plane, wanted: Flags, effort: float) -> None:
        prepared = plane.prepared
        assert prepared is not None
        self._plan, self._prepared, self._wanted, self._price = plane.plan, prepared, wanted, PRICE * effort
        self._window = plane.window
        self._least_gap_on: Callable[[Patch], float] | None = None
        self._parts = [(index, box) for index, patch in enumerate(prepared.patches) for box in _small_boxes(patch)]
        self._least_gaps: dict[int, float] = {}
        self._spots: list[tuple[float, Spot]] = []
        self.open = np.zeros_like(wanted)
        self.work = 0.0  # in rough nanoseconds
        self._done = 0

    @property
    def fraction(self) -> float:
        """The share of the parts that are done."""
        return self._done / len(self._parts)

    def step(self, mapped: Map, batch: int) -> None:
        """Prove up to `batch` parts through `mapped`."""
        parts = self._parts[self._done : self._done + batch]
        tasks = [task for part in parts if (task := self._task(*part))]
        for task, outcome in zip(tasks, list(mapped(prove_open, tasks)), strict=True):
            x, y = _pixels(task.patch.box)
            self.open[task.gaps, x, y] = outcome.open
            self.work += outcome.work
            for row in outcome.spots:
                self._spots.append((row[5], Spot(task.gaps[int(row[0])], row[1:3], row[3:5], float(row[6]))))
        self._done += len(parts)

    def _task(self, index: int, box: Reals) -> Task | None:
        """The task for one part of a patch, or None if there is nothing to prove or no hope."""
        patch, wanted = self._prepared.patches[index], self._wanted[(slice(None), *_pixels(box))]
        gaps = [gap for gap in np.flatnonzero(wanted.any(axis=(1, 2))).tolist() if gap < patch.table.bands]
        if gaps and index not in self._least_gaps:
            self._least_gaps[index] = self._least_gap(patch)
        if not gaps or not self._least_gaps[index] < 1:
            return None
        part, has_levels = patch.part(box, PART_TOLERANCE), self._plan.invariant.of_chains and self._plan.at is None
        return Task(
            part,
            gaps,
            self._plan.at,
            [levels_of(patch.table.bands)[gap] for gap in gaps] if has_levels else None,
            wanted[gaps],
            self._least_gaps[index],
            self._plan.invariant.half_zone,
            self._price,
        )

    def _least_gap(self, patch: Patch) -> float:
        """What the invariant's symmetry adds to the margin on a patch. The first model that has it names its matrix."""
        with contextlib.suppress(W3Error):
            if self._least_gap_on is None:
                self._least_gap_on = self._plan.invariant.least_gap(self._window.model(generic_place(patch.box)))
            return self._least_gap_on(patch)
        return math.inf

    def spots(self) -> list[Spot]:
        """Where to look for closings, the narrowest gaps first."""
        return [spot for _, spot in sorted(self._spots, key=lambda pair: pair[0])]

    def places_to_sample(self, samples: list[Sample], near_curves: Flags) -> Iterator[Reals]:
        """Yield a place in each open part that has no witness yet, and places in the wide areas that are not open.

        The pixels `near_curves` are left out of the second kind.
        """
        for gap, parts in enumerate(self._connected_parts()):
            sizes = np.bincount(parts.ravel())
            sizes[[0, *self._witnesses(gap, parts, samples)]] = 0
            lacking = [
                part for part in np.argsort(-sizes, kind="stable")[:_MOST_WITNESSES] if sizes[part] >= _LEAST_PIXELS
            ]
            if lacking:
                yield from (np.array(ndimage.maximum_position(depths(parts > 0), parts, lacking)) + 0.5) / PIXELS
        deep = depths(np.asarray((self._wanted & ~self.open).any(axis=0))) * ~near_curves
        side = _DOUBT_PIXELS[self._prepared.patches[0].table.bands > 2]
        for x, y in itertools.product(range(0, PIXELS, side), repeat=2):
            square = deep[x : x + side, y : y + side]
            if square.max() >= 2:
                yield (np.add(np.unravel_index(square.argmax(), square.shape), (x, y)) + 0.5) / PIXELS

    def cover(self, samples: list[Sample]) -> Cover:
        """Give each connected open part the number of its witnesses among the samples, if it has any and they agree."""
        n = np.empty(self.open.shape, np.int32)
        for gap, parts in enumerate(self._connected_parts()):
            numbers = np.full(parts.max() + 1, NO_NUMBER, np.int32)
            for part, found in self._witnesses(gap, parts, samples).items():
                numbers[part] = found.pop() if len(found) == 1 else NO_NUMBER
            n[gap] = numbers[parts]
        return Cover(n, self._prepared.proved)

    def _connected_parts(self) -> list[Integers]:
        """For each gap, the number from 1 of each pixel's connected open part, or 0. A shared corner connects."""
        return [ndimage.label(mask, np.ones((3, 3)))[0] for mask in self.open]

    def _witnesses(self, gap: int, parts: Integers, samples: list[Sample]) -> dict[int, set[int]]:
        """The numbers that samples give the gap in each of its parts. In a proof only the certified ones count."""
        found: dict[int, set[int]] = {}
        for sample in samples:
            n = sample.n[gap] if gap < len(sample.n) else None
            part = int(parts[tuple(pixel_of(sample.place))])
            # On the window's edge a term often vanishes, and a chain may then count its index by another t₀ or Γ.
            if self._plan.invariant.of_chains and np.abs(sample.place - 0.5).max() >= 0.5:
                continue
            if part and n is not None and (sample.certified[gap] or not self._prepared.proved):
                found.setdefault(part, set()).add(n)
        return found


def _small_boxes(patch: Patch) -> Iterator[Reals]:
    """Yield the parts of a patch's box, with at most `MOST_PIXELS` along each side."""
    side = MOST_PIXELS / PIXELS
    spans = [[(x, min(x + side, high)) for x in np.arange(low, high, side)] for low, high in patch.box]
    return map(np.array, itertools.product(*spans))


def _pixels(box: Reals) -> tuple[slice, ...]:
    return tuple(slice(round(low * PIXELS), round(high * PIXELS)) for low, high in box.tolist())
