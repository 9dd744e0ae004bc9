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
from w3core.scans.diagram.closings import BandBlock, LocalBands, find_closing
from w3core.scans.diagram.curves import ClosingGuess
from w3core.scans.diagram.faces import Faces
from w3core.scans.diagram.plane import Plane
from w3core.scans.diagram.result import Boundary, Diagram, Region
from w3core.scans.diagram.search import Map, Search
from w3core.scans.tile import Plan
from w3core.support import Reals


class Tracing:
    """The work on one diagram, which advances in short steps and can be drawn between them.

    `whole` says which of the two parameters are whole numbers. Each value of such a parameter gets a plane and a
    search of its own, one unit wide. `attributes` are handed on to the diagram.
    """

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
        """Whether there are enough samples to draw a rough diagram."""
        return all(search.has_picture for search in self._searches)

    @property
    def fraction(self) -> float:
        """An estimate of the share of the work that is done, from 0 to 1."""
        return float(np.mean([search.fraction for search in self._searches]))

    def step(self, mapped: Map = map, batch: int = 1) -> None:
        """Advance one search, first those without a picture. `mapped` runs up to `batch` tasks, like `map`."""
        waiting = [search for search in self._searches if not search.finished]
        min(waiting, key=lambda search: search.has_picture).step(mapped, batch)

    def work(self, seconds: float) -> "Tracing":
        """Take steps for about so many seconds of CPU time, or until the first picture is there. Returns itself."""
        end = time.thread_time() + seconds
        had_picture = self.has_picture
        while not self.finished and time.thread_time() < end and self.has_picture == had_picture:
            self.step()
        return self

    def learn_from(self, earlier: Diagram) -> None:
        """Take the vertices of a diagram of another window of the same model as guesses.

        Its curves are traced anew, since a closer view needs more vertices.
        """
        for search, boundary in itertools.product(self._searches, earlier.boundaries):
            places, block = search.plane.places(boundary.points), BandBlock(boundary.gap - 1)
            # Vertices within 1% of the window's border are skipped, and so are those with no μ, where no gap closes.
            usable = (np.abs(places - 0.5).max(axis=1) < 0.49) & np.isfinite(boundary.mu[:, 0])
            # One guess is enough for a whole curve, so every fourth vertex will do. The closing is at the vertex
            # itself, and the small distance only lets Newton's method move a little.
            for place, mu in zip(places[usable][::4], boundary.mu[usable][::4], strict=True):
                search.guesses.append(ClosingGuess(distance=1e-3, place=place, target=place, mu=mu, block=block))

    def diagram(self, rough: bool = False) -> Diagram:
        """The diagram as far as it is known.

        With `rough`, each sample of an unfinished search stands for its surroundings, as a pixel does.
        """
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
        """Move a point (x, y) near a boundary onto the true closing of its gap, and return the parameters there.

        The chords between the vertices miss the closing slightly. If none is found, the point stays where it is.
        """
        plane = min((s.plane for s in self._searches), key=lambda plane: np.abs(plane.places(point) - 0.5).max())
        place = plane.places(point)
        mu = boundary.mu[np.linalg.norm(plane.places(boundary.points) - place, axis=1).argmin()]
        with contextlib.suppress(W3Error):
            if np.isfinite(mu).all():
                ((block, _),) = LocalBands(plane, place).minima([boundary.gap - 1])
                if found := find_closing(plane, place, mu, block, reach=0.01, rounds=12):
                    place = found.local.place
        return plane.parameters(place)
