"""A diagram in the making."""

import contextlib
import itertools
import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from w3core.errors import W3Error
from w3core.scans.diagram.assembly import boundaries_of, largest_missed, regions_of
from w3core.scans.diagram.closings import Block, LocalBands, close
from w3core.scans.diagram.curves import ClosingGuess
from w3core.scans.diagram.faces import Faces
from w3core.scans.diagram.plane import Plane
from w3core.scans.diagram.result import Boundary, Diagram, Region
from w3core.scans.diagram.search import Map, Search
from w3core.scans.tile import Plan
from w3core.support import Reals


class Tracing:
    """Each value of a whole-number parameter gets a plane of its own, one unit wide."""

    def __init__(self, plan: Plan, whole: tuple[bool, ...], attributes: Mapping[str, object]) -> None:
        self.plan, self._attributes = plan, attributes
        spans = [
            [np.array([k - 0.5, k + 0.5]) for k in range(math.ceil(ends[0]), math.floor(ends[1]) + 1)]
            if split
            else [ends]
            for ends, split in zip(plan.axes.values(), whole, strict=True)
        ]
        self.window = {name: (float(s[0][0]), float(s[-1][1])) for name, s in zip(plan.axes, spans, strict=True)}
        plans = (replace(plan, axes=dict(zip(plan.axes, ends, strict=True))) for ends in itertools.product(*spans))
        self._searches = [Search(Plane(each, whole)) for each in plans]

    @property
    def finished(self) -> bool:
        return all(search.finished for search in self._searches)

    @property
    def has_picture(self) -> bool:
        return all(search.has_picture for search in self._searches)

    @property
    def fraction(self) -> float:
        return float(np.mean([search.fraction for search in self._searches]))

    def step(self, mapped: Map = map, batch: int = 1) -> None:
        waiting = [search for search in self._searches if not search.finished]
        min(waiting, key=lambda search: search.has_picture).step(mapped, batch)

    def work(self, seconds: float) -> "Tracing":
        """Stops early once there is a first picture."""
        end, had_picture = time.thread_time() + seconds, self.has_picture
        while not self.finished and time.thread_time() < end and self.has_picture == had_picture:
            self.step()
        return self

    def learn_from(self, earlier: Diagram) -> None:
        """Start from the curves of another window of the same plane. A larger scale needs more vertices."""
        for search, boundary in itertools.product(self._searches, earlier.boundaries):
            places, block = search.plane.places(boundary.points), Block(boundary.gap - 1)
            usable = (np.abs(places - 0.5).max(axis=1) < 0.49) & np.isfinite(boundary.mu[:, 0])
            for place, mu in zip(places[usable][::4], boundary.mu[usable][::4], strict=True):
                search.guesses.append(ClosingGuess(1e-3, place, place, mu, block))

    def diagram(self, rough: bool = False) -> Diagram:
        """With `rough`, each sample of an unfinished search stands for its surroundings, as a pixel does."""
        boundaries: list[Boundary] = []
        regions: list[Region] = []
        missed = 0.0
        for search in self._searches:
            faces = Faces(search.curves, search.samples)
            boundaries += boundaries_of(search.plane, faces)
            regions += regions_of(search.plane, faces, rough and not search.finished)
            missed = max(missed, 1 if rough and not search.finished else largest_missed(search.plane, faces))
        return Diagram(self.window, tuple(boundaries), tuple(regions), missed, self.finished, self._attributes)

    def onto(self, boundary: Boundary, point: Reals) -> list[float]:
        """The parameters next to a point of the boundary's chords at which its gap closes."""
        plane = min((s.plane for s in self._searches), key=lambda plane: np.abs(plane.places(point) - 0.5).max())
        place = plane.places(point)
        mu = boundary.mu[np.linalg.norm(plane.places(boundary.points) - place, axis=1).argmin()]
        with contextlib.suppress(W3Error):
            if np.isfinite(mu).all():
                ((block, _),) = LocalBands(plane, place).minima([boundary.gap - 1])
                if found := close(plane, place, mu, block, 0.01, 12):
                    place = found.local.place
        return plane.parameters(place)
