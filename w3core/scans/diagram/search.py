"""The search for the curves of one plane, in short steps. Between two steps it can be drawn, stored or sent away."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from w3core.scans.diagram.borders import border, bracket
from w3core.scans.diagram.curves import ClosingGuess, Curve, follow, guesses_from
from w3core.scans.diagram.faces import MARGIN, Faces
from w3core.scans.diagram.plane import Plane, Witness
from w3core.support import Reals

Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
GRID = 11
_MOST_ROUNDS, _MOST_CURVES, _MOST_BORDERS = 25, 400, 12
_RING = 0.012 * np.stack([np.cos(np.arange(6) + 0.3), np.sin(np.arange(6) + 0.3)], axis=1)


class Search:
    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.samples: list[Witness] = []
        self.curves: list[Curve] = []
        self.guesses: list[ClosingGuess] = []
        self.finished = False
        self._to_sample = self._grid(GRID, 0.5)
        self._to_ask: list[tuple[Witness, float]] = []  # for guesses, within this reach
        self._conflicts: list[tuple[Witness, Witness]] = []
        self._tried: set[object] = set()
        self._round = self._borders = 0

    @property
    def has_picture(self) -> bool:
        return self._round > 0 or not self._to_sample

    @property
    def fraction(self) -> float:
        """A guess: the number of curves is not known beforehand."""
        left = len(self._to_sample) + len(self._to_ask) + len(self.guesses) + 20 * len(self._conflicts)
        done = len(self.samples) + 10 * len(self.curves)
        return 1.0 if self.finished else (1 - 0.6 ** (self._round + done / (done + left + 1))) * 0.98

    def step(self, mapped: Map, batch: int) -> None:
        if self._to_sample:
            found = list(mapped(self.plane.sample, self._to_sample[:batch]))
            self.samples += found
            self._to_ask += [(sample, 1.2 / GRID) for sample in found if self._round < 2]
            del self._to_sample[:batch]
        elif self._to_ask:
            for guesses in list(mapped(functools.partial(_guesses, self.plane), self._to_ask[:batch])):
                self.guesses += guesses
            del self._to_ask[:batch]
            self.guesses.sort(key=lambda guess: -guess.distance)
        elif self.guesses:
            self._follow(self.guesses.pop(), mapped)
        elif self._conflicts:
            self._settle(*self._conflicts.pop(), mapped)
        else:
            self._look_again()

    def _grid(self, size: int, offset: float) -> list[Reals]:
        """Shifted a little, since symmetric lines of a model tend to be boundaries."""
        counts = np.arange(size if offset < 1 else size - 1) + offset
        axes = [
            [0.5] if whole else (counts + shift) / size
            for whole, shift in zip(self.plane.whole, (0.013, -0.029), strict=True)
        ]
        return [np.array([x, y]) for x in axes[0] for y in axes[1]]

    def _known(self, gap: int | None = None) -> Any:
        lines = shapely.MultiLineString(
            [c.places for c in self.curves if gap is None or any(record.gap == gap for record in c.gap_records)]
        )
        shapely.prepare(lines)
        return lines

    def _follow(self, guess: ClosingGuess, mapped: Map) -> bool:
        known = self._known(guess.block.gap)
        if len(self.curves) > _MOST_CURVES or shapely.dwithin(known, shapely.points(guess.target), guess.distance / 4):
            return False
        (found,) = mapped(functools.partial(follow, self.plane, known=known), [guess])
        self.curves += found
        return bool(found)

    def _settle(self, one: Witness, other: Witness, mapped: Map) -> None:
        """Close in on what lies between two samples that differ, and trace it."""
        if self._known().intersects(shapely.LineString([one.place, other.place])):
            return
        ((one, other, guesses),) = mapped(functools.partial(_between, self.plane), [(one, other)])
        self.samples += [one, other]
        if any([self._follow(guess, mapped) for guess in guesses]):  # noqa: C419  (follow all)
            return
        if other.known and self._borders < _MOST_BORDERS and self._is_new("border", one.place):
            self._borders += 1
            (found,) = mapped(functools.partial(border, self.plane, one, known=self._known()), [other])
            self.curves += found

    def _is_new(self, kind: str, place: Reals) -> bool:
        key = kind, *np.round(place / MARGIN).tolist()
        fresh = key not in self._tried
        self._tried.add(key)
        return fresh

    def _look_again(self) -> None:
        self._round += 1
        if self._round == 1:
            self._to_sample = self._grid(GRID, 1) + self._rim()
            return
        if self._round == 2 and max(len(sample.gaps) for sample in self.samples) == 2:  # samples are cheap
            self._to_sample = self._grid(2 * GRID, 0.5)
            return
        faces = Faces(self.curves, self.samples)
        self._conflicts = [
            pair for pair in faces.conflicts() if self._is_new("pair", pair[0].place + 0.3 * pair[1].place)
        ]
        wanted = faces.without_witness() + [place for end in faces.loose_ends for place in (end + _RING).clip(0, 1)]
        for arc in faces.unexplained(self.plane.plan.at is not None, self.plane.plan.invariant):
            wanted += list(arc.sides)
        self._to_sample = [place for place in wanted if self._is_new("sample", place)]
        self.finished = self._round > _MOST_ROUNDS or not (self._to_sample or self._conflicts)

    def _rim(self) -> list[Reals]:
        """Curves that only cut a corner, or run along an edge, pass no sample of the grids."""
        along = (np.arange(0, GRID + 1, 2.2) / GRID).clip(0.004, 0.996)
        places = [(x, y) for x in along for y in along if math.isclose(max(abs(x - 0.5), abs(y - 0.5)), 0.496)]
        return list(np.unique(np.where(self.plane.whole, 0.5, places), axis=0))


def _guesses(plane: Plane, task: tuple[Witness, float]) -> list[ClosingGuess]:
    return guesses_from(plane, *task)


def _between(plane: Plane, pair: tuple[Witness, Witness]) -> tuple[Witness, Witness, list[ClosingGuess]]:
    one, other = bracket(plane, *pair, 0.002)
    guesses = guesses_from(plane, one, 0.005, True) + guesses_from(plane, other, 0.005, True)
    return one, other, sorted(guesses, key=lambda guess: guess.distance)[:6]
