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
from w3core.scans.diagram.plane import Plane, Sample
from w3core.support import Reals

# It works like the built-in `map`, perhaps on an executor.
Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
GRID = 11  # Samples along each axis. It is a heuristic, which trades time against the size of an island that is missed.
# These limits only make sure that the search ends, however intricate the diagram is.
_MOST_ROUNDS, _MOST_CURVES, _MOST_BORDERS = 25, 400, 12
# Six samples at these offsets surround the loose end of a curve, to find where it goes on.
_RING = 0.012 * np.stack([np.cos(np.arange(6) + 0.3), np.sin(np.arange(6) + 0.3)], axis=1)


class Search:
    """The samples and curves that are found so far in one plane, and the queues of work that remains.

    A round takes samples, guesses closings from them, follows the guesses, and resolves conflicts between samples.
    Then the next round is planned from what is still unexplained.
    """

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.samples: list[Sample] = []
        self.curves: list[Curve] = []
        self.guesses: list[ClosingGuess] = []
        self.finished = False
        self._to_sample = self._grid(GRID, 0.5)
        # Each sample comes with the distance within which a closing is sought.
        self._to_guess_from: list[tuple[Sample, float]] = []
        self._conflicts: list[tuple[Sample, Sample]] = []
        self._tried: set[object] = set()
        self._round = self._borders = 0

    @property
    def has_picture(self) -> bool:
        """Whether the first grid is sampled, so that a rough diagram can be drawn."""
        return self._round > 0 or not self._to_sample

    @property
    def fraction(self) -> float:
        """An estimate of the share of the work that is done. The number of curves is not known beforehand."""
        # The weights are rough costs in samples. Each round is taken to do 40% of what remains.
        left = len(self._to_sample) + len(self._to_guess_from) + len(self.guesses) + 20 * len(self._conflicts)
        done = len(self.samples) + 10 * len(self.curves)
        return 1.0 if self.finished else (1 - 0.6 ** (self._round + done / (done + left + 1))) * 0.98

    def step(self, mapped: Map, batch: int) -> None:
        """Do the next piece of work through `mapped`: up to `batch` samples, or one curve, or one conflict."""
        if self._to_sample:
            found = list(mapped(self.plane.sample, self._to_sample[:batch]))
            self.samples += found
            # A sample of the first two rounds looks for closings a little further than to its neighbours.
            self._to_guess_from += [(sample, 1.2 / GRID) for sample in found if self._round < 2]
            del self._to_sample[:batch]
        elif self._to_guess_from:
            for guesses in list(mapped(functools.partial(_guesses, self.plane), self._to_guess_from[:batch])):
                self.guesses += guesses
            del self._to_guess_from[:batch]
            self.guesses.sort(key=lambda guess: -guess.distance)  # The nearest closing is followed first.
        elif self.guesses:
            self._follow(self.guesses.pop(), mapped)
        elif self._conflicts:
            self._resolve_conflict(*self._conflicts.pop(), mapped)
        else:
            self._plan_next_round()

    def _grid(self, size: int, offset: float) -> list[Reals]:
        """The places (i + offset)/size in the square, shifted a little since symmetric lines tend to be boundaries."""
        counts = np.arange(size if offset < 1 else size - 1) + offset
        axes = [
            [0.5] if whole else (counts + shift) / size
            for whole, shift in zip(self.plane.whole, (0.013, -0.029), strict=True)
        ]
        return [np.array([x, y]) for x in axes[0] for y in axes[1]]

    def _known_lines(self, gap: int | None = None) -> Any:
        """The curves on which this gap closes, or else all curves, as one shapely geometry."""
        lines = shapely.MultiLineString(
            [c.places for c in self.curves if gap is None or any(record.gap == gap for record in c.gap_records)]
        )
        shapely.prepare(lines)
        return lines

    def _follow(self, guess: ClosingGuess, mapped: Map) -> bool:
        """Trace the curve of a guess, unless the guess points at a known one. Returns whether a curve was added."""
        known = self._known_lines(guess.block.gap)
        if len(self.curves) > _MOST_CURVES or shapely.dwithin(known, shapely.points(guess.target), guess.distance / 4):
            return False
        (found,) = mapped(functools.partial(follow, self.plane, known=known), [guess])
        self.curves += found
        return bool(found)

    def _resolve_conflict(self, one: Sample, other: Sample, mapped: Map) -> None:
        """Close in on what lies between two samples that differ, and trace it as a closing or else as a border."""
        if self._known_lines().intersects(shapely.LineString([one.place, other.place])):
            return
        ((one, other, guesses),) = mapped(functools.partial(_between, self.plane), [(one, other)])
        self.samples += [one, other]
        if any([self._follow(guess, mapped) for guess in guesses]):  # noqa: C419  (follow all)
            return
        if other.known and self._borders < _MOST_BORDERS and self._is_new("border", one.place):
            self._borders += 1
            (found,) = mapped(functools.partial(border, self.plane, one, known=self._known_lines()), [other])
            self.curves += found

    def _is_new(self, kind: str, place: Reals) -> bool:
        """Whether this kind of work has not yet been tried at this place, to within MARGIN. It then counts as tried."""
        key = kind, *np.round(place / MARGIN).tolist()
        fresh = key not in self._tried
        self._tried.add(key)
        return fresh

    def _plan_next_round(self) -> None:
        """Queue the next grid of samples, or after the grids whatever is still unexplained. Without any, finish."""
        self._round += 1
        if self._round == 1:
            self._to_sample = self._grid(GRID, 1) + self._rim()
            return
        # Samples of two bands are cheap, so they get a third grid.
        if self._round == 2 and max(len(sample.gaps) for sample in self.samples) == 2:
            self._to_sample = self._grid(2 * GRID, 0.5)
            return
        faces = Faces(self.curves, self.samples)
        # The weighted sum of its two places serves as the key of a pair.
        self._conflicts = [
            pair for pair in faces.conflicts() if self._is_new("pair", pair[0].place + 0.3 * pair[1].place)
        ]
        wanted = faces.places_to_sample() + [place for end in faces.loose_ends for place in (end + _RING).clip(0, 1)]
        for arc in faces.unexplained(self.plane.plan.at is not None, self.plane.plan.invariant):
            wanted += list(arc.sides)
        self._to_sample = [place for place in wanted if self._is_new("sample", place)]
        self.finished = self._round > _MOST_ROUNDS or not (self._to_sample or self._conflicts)

    def _rim(self) -> list[Reals]:
        """Places just inside the window's edge, for curves that only cut a corner or run along an edge."""
        # They lie 0.004 inside the edge. Their spacing of 2.2 cells of the grid is a heuristic.
        along = (np.arange(0, GRID + 1, 2.2) / GRID).clip(0.004, 0.996)
        places = [(x, y) for x in along for y in along if math.isclose(max(abs(x - 0.5), abs(y - 0.5)), 0.496)]
        return list(np.unique(np.where(self.plane.whole, 0.5, places), axis=0))


def _guesses(plane: Plane, task: tuple[Sample, float]) -> list[ClosingGuess]:
    return guesses_from(plane, *task)


def _between(plane: Plane, pair: tuple[Sample, Sample]) -> tuple[Sample, Sample, list[ClosingGuess]]:
    """Bring two samples that differ close together. Returns them, and the nearest few closings that they predict."""
    # The distances are shares of the window. They and the number of guesses are heuristics.
    one, other = bracket(plane, *pair, 0.002)
    guesses = guesses_from(plane, one, 0.005, True) + guesses_from(plane, other, 0.005, True)
    return one, other, sorted(guesses, key=lambda guess: guess.distance)[:6]
