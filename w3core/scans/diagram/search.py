"""The search for the curves of one plane, in short steps. Between two steps it can be drawn, stored or sent away."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from w3core.scans.diagram.closings import (
    ClosingGuess,
    Curve,
    Sighting,
    border,
    bracket,
    follow,
    guess_at,
    is_near,
    sighting,
)
from w3core.scans.diagram.faces import MARGIN, Faces
from w3core.scans.diagram.plane import Plane, Sample
from w3core.scans.prepared import Map
from w3core.support import Reals

GRID = 11  # Places along each axis. It is a heuristic, which trades time against the size of an island that is missed.
_REACH = 1.2 / GRID  # From each, closings are sought a little further than its neighbours.
_FEW = 3  # A prepared family gets a grid of only so many samples, since its bands show the curves.
# These limits only make sure that the search ends, however intricate the diagram is.
_MOST_ROUNDS, _MOST_CURVES, _MOST_BORDERS = 25, 400, 12
# Six samples at these offsets surround the loose end of a curve, to find where it goes on.
_RING = 0.012 * np.stack([np.cos(np.arange(6) + 0.3), np.sin(np.arange(6) + 0.3)], axis=1)


class Search:
    """The samples and curves that are found so far in one plane, and the queues of work that remains.

    A round takes samples, looks at the bands for closings, follows those guesses, and resolves conflicts between
    samples. Then the next round is planned from what is still unexplained. More work may be queued at any time.
    """

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.samples: list[Sample] = []
        self.curves: list[Curve] = []
        self.guesses: list[ClosingGuess] = []
        self.settled = False  # whether nothing is left to do
        self._to_sample: list[Reals] = []
        self._to_sight: list[tuple[Reals, list[int] | None]] = []  # each with the gaps to look at, or None for all
        self._to_hunt: list[tuple[Reals, Reals, int, float]] = []  # the arguments of `guess_at`
        self._sightings: list[Sighting] = []
        self._conflicts: list[tuple[Sample, Sample]] = []
        self._tried: set[object] = set()
        self._round = self._borders = 0
        self._last_round = _MOST_ROUNDS
        self._faces: Faces | None = None
        self._known: dict[int | None, Any] = {}
        for place in self._grid(GRID, 0.5):
            if self._shows_all(place):
                self._to_sight.append((place, None))
            else:
                self._to_sample.append(place)
        self._to_sample += filter(self._shows_all, self._grid(_FEW, 0.5))
        self._first_samples = len(self._to_sample)

    @property
    def has_picture(self) -> bool:
        """Whether the first grid is sampled, so that a rough diagram can be drawn."""
        return len(self.samples) >= self._first_samples

    @property
    def fraction(self) -> float:
        """An estimate of the share of the work that is done. The number of curves is not known beforehand."""
        # The weights are rough costs in samples. Each round is taken to do 40% of what remains.
        left = len(self._to_sample) + len(self._to_sight) + len(self.guesses) + 20 * len(self._conflicts)
        done = len(self.samples) + len(self._sightings) + 10 * len(self.curves)
        return 1.0 if self.settled else (1 - 0.6 ** (self._round + done / (done + left + 1))) * 0.98

    @property
    def faces(self) -> Faces:
        """The faces of the curves so far, with the samples in them."""
        if self._faces is None or len(self._faces.curves) != len(self.curves):
            self._faces = Faces(self.curves.copy())
        return self._faces.holding(self.samples)

    def queue(self, places: Iterable[Reals] = (), spots: Iterable[tuple[Reals, Reals, int, float]] = ()) -> None:
        """Take up the work again: sample these places, and look for closings at the spots (place, μ, gap, reach)."""
        self._to_sample += [place for place in places if self._is_new("sample", place)]
        self._to_hunt += spots
        self.settled, self._last_round = False, self._round + _MOST_ROUNDS

    def step(self, mapped: Map, batch: int) -> None:
        """Do the next piece of work through `mapped`: up to `batch` places, or one curve, or one conflict."""
        if self._to_sample:
            found = list(mapped(self.plane.unprepared.sample, self._to_sample[:batch]))
            self.samples += found
            if self._round < 2:
                self._to_sight += [(x.place, x.open_gaps) for x in found if not self._shows_all(x.place)]
            del self._to_sample[:batch]
        elif self._to_sight:
            for seen in self._on_bands(mapped, _sighting, self._to_sight[:batch]):
                self._sightings.append(seen)
                self.guesses += seen.guesses
            del self._to_sight[:batch]
            self.guesses.sort(key=lambda guess: -guess.distance)  # The nearest closing is followed first.
        elif self.guesses:
            self._follow(self.guesses.pop(), mapped)
        elif self._to_hunt:
            self._hunt(*self._to_hunt.pop(0))
        elif self._conflicts:
            self._resolve_conflict(*self._conflicts.pop(), mapped)
        else:
            self._plan_next_round()

    def label_faces(self) -> None:
        """Give each face of the curves so far a sample at once, for a picture."""
        self.samples += [self.plane.sample(x) for x in self.faces.places_to_sample() if self._is_new("sample", x)]

    def known_lines(self, gap: int | None = None) -> Any:
        """The curves on which this gap closes, or else all curves, as one shapely geometry."""
        if gap not in self._known:
            own = [c.places for c in self.curves if gap is None or any(x.gap == gap for x in c.gap_records)]
            self._known[gap] = shapely.MultiLineString(own)
        shapely.prepare(self._known[gap])
        return self._known[gap]

    def _shows_all(self, place: Reals) -> bool:
        """Whether the prepared bands at a place show what a sample would. They do not show a band crossing `at`."""
        return self.plane.plan.at is None and self.plane.is_prepared_at(place)

    def _on_bands(self, mapped: Map, function: Callable[..., Any], tasks: list[Any]) -> list[Any]:
        """Run function(plane, task) for each task. A prepared plane is faster here than it could be sent away."""
        return list((map if self.plane.prepared else mapped)(functools.partial(function, self.plane), tasks))

    def _add(self, curves: list[Curve]) -> None:
        if curves:
            self.curves += curves
            self._known.clear()

    def _grid(self, size: int, offset: float) -> list[Reals]:
        """The places (i + offset)/size in the square, shifted a little since symmetric lines tend to be boundaries."""
        counts = np.arange(size if offset < 1 else size - 1) + offset
        shifts = zip(self.plane.window.whole, (0.013, -0.029), strict=True)
        return list(map(np.array, itertools.product(*([0.5] if whole else (counts + x) / size for whole, x in shifts))))

    def _rim(self) -> list[Reals]:
        """Places just inside the window's edge, for curves that only cut a corner or run along an edge."""
        along = np.linspace(0.004, 0.996, 6)
        places = [(x, y) for x in along for y in along if max(abs(x - 0.5), abs(y - 0.5)) > 0.49]
        return list(np.unique(np.where(self.plane.window.whole, 0.5, places), axis=0))

    def _follow(self, guess: ClosingGuess, mapped: Map) -> bool:
        """Trace the curve of a guess, unless the guess points at a known one. Returns whether a curve was added."""
        known = self.known_lines(guess.block.gap)
        if len(self.curves) > _MOST_CURVES or is_near(known, guess.target, guess.distance / 4):
            return False
        (found,) = self._on_bands(mapped, functools.partial(follow, known=known), [guess])
        self._add(found)
        return bool(found)

    def _hunt(self, place: Reals, mu: Reals, gap: int, reach: float) -> None:
        """Guess a closing from a narrow spot, unless a known curve explains it or a similar guess was tried."""
        known = self.known_lines(gap)
        on_a_curve = not math.isnan(mu[0]) and is_near(known, place, reach / 4)
        for guess in () if on_a_curve else guess_at(self.plane, place, mu, gap, reach):
            # Guesses are similar if they point to one square of 1/50 of the window, from about the same distance.
            similar = "hunt", gap, round(math.log2(guess.distance + 1e-3) / 2)
            if not is_near(known, guess.beyond, guess.distance / 2) and self._is_new(similar, guess.target, 0.02):
                self.guesses.append(guess)

    def _resolve_conflict(self, one: Sample, other: Sample, mapped: Map) -> None:
        """Close in on what lies between two samples that differ, and trace it as a closing or else as a border."""
        if self.known_lines().intersects(shapely.LineString([one.place, other.place])):
            return
        # The distance is a share of the window. It and the number of guesses are heuristics.
        ((one, other),) = mapped(functools.partial(bracket, self.plane.unprepared, one, width=0.002), [other])
        self.samples += [one, other]
        guesses = [guess for seen in self._on_bands(mapped, _closely, [one, other]) for guess in seen.guesses]
        if any([self._follow(guess, mapped) for guess in sorted(guesses, key=lambda x: x.distance)[:6]]):  # noqa: C419
            return
        if other.known and self._borders < _MOST_BORDERS and self._is_new("border", one.place):
            self._borders += 1
            (found,) = mapped(functools.partial(border, self.plane.unprepared, one, known=self.known_lines()), [other])
            self._add(found)

    def _is_new(self, kind: object, place: Reals, within: float = MARGIN) -> bool:
        """Whether this kind of work has not yet been tried at this place, or that near. It then counts as tried."""
        key = kind, *np.round(place / within).tolist()
        fresh = key not in self._tried
        self._tried.add(key)
        return fresh

    def _plan_next_round(self) -> None:
        """Queue the second grid where samples have to do, and after that whatever is still unexplained."""
        self._round += 1
        if self._round == 1:
            self._to_sample = [place for place in self._grid(GRID, 1) + self._rim() if not self._shows_all(place)]
            return
        faces = self.faces
        # The weighted sum of its two places serves as the key of a pair.
        self._conflicts = [
            pair for pair in faces.conflicts() if self._is_new("pair", pair[0].place + 0.3 * pair[1].place)
        ]
        wanted = faces.places_to_sample() + [place for end in faces.loose_ends for place in (end + _RING).clip(0, 1)]
        for arc in faces.unexplained(self.plane.plan.at is not None, self.plane.plan.invariant):
            wanted += list(arc.sides)
        wanted += self._surprises(faces)
        self._to_sample = [place for place in wanted if self._is_new("sample", place)]
        self.settled = self._round > self._last_round or not (self._to_sample or self._conflicts)

    def _surprises(self, faces: Faces) -> list[Reals]:
        """The places without a sample whose face has several labels, or a label that does not fit their bands."""
        seen = [x for x in self._sightings if self._shows_all(x.place)]
        labels = [faces.labels(face) for face in range(len(faces.polygons))]
        return [
            own.place
            for own, face in zip(seen, faces.at(np.reshape([x.place for x in seen], (-1, 2))), strict=True)
            if len(labels[face]) > 1
            or any(
                n and (n[gap] is None) != closed
                for n in labels[face]
                for gap, closed in own.closed.items()
                if gap < len(n)
            )
        ]


def _sighting(plane: Plane, task: tuple[Reals, list[int] | None]) -> Sighting:
    return sighting(plane, *task, _REACH)


def _closely(plane: Plane, sample: Sample) -> Sighting:
    return sighting(plane, sample.place, list(sample.gaps), 0.005, thorough=True)
