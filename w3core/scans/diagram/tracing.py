"""A diagram in the making."""

import contextlib
import itertools
import math
import time
from collections.abc import Mapping

import numpy as np

from w3core.errors import W3Error
from w3core.scans.diagram.assembly import boundaries_of, largest_missed, regions_of
from w3core.scans.diagram.closings import LocalBands, find_closing
from w3core.scans.diagram.faces import Faces
from w3core.scans.diagram.plane import Plane
from w3core.scans.diagram.result import Boundary, Diagram, Region
from w3core.scans.diagram.stages import Stages
from w3core.scans.diagram.trust import judged
from w3core.scans.prepared import Map, Window
from w3core.scans.tile import Plan
from w3core.support import Reals


class Tracing:
    """The work on one diagram, which advances in short steps and can be drawn between them.

    `whole` says which of the two parameters are whole numbers. Each value of such a parameter gets a plane of its own,
    one unit wide. `attributes` are handed on to the diagram. `proof_effort` scales the work limit of the proof, and 0
    leaves the proof out.
    """

    def __init__(
        self, plan: Plan, whole: tuple[bool, ...], attributes: Mapping[str, object], proof_effort: float
    ) -> None:
        self.plan, self._attributes, self._proof_effort = plan, attributes, proof_effort
        spans = [
            [np.array([k - 0.5, k + 0.5]) for k in range(math.ceil(ends[0]), math.floor(ends[1]) + 1)]
            if split
            else [ends]
            for ends, split in zip(plan.axes.values(), whole, strict=True)
        ]
        self.window = {name: (float(s[0][0]), float(s[-1][1])) for name, s in zip(plan.axes, spans, strict=True)}
        windows = (
            Window(plan.factory, plan.fixed, tuple(plan.axes), np.array(x), whole) for x in itertools.product(*spans)
        )
        self._planes = [Stages(Plane(plan, window), proof_effort) for window in windows]

    @property
    def finished(self) -> bool:
        return all(stages.finished for stages in self._planes)

    @property
    def traced(self) -> bool:
        """Whether the curves are finished, apart from any that the proof may yet point out."""
        return all(stages.traced for stages in self._planes)

    @property
    def has_picture(self) -> bool:
        """Whether there are enough samples to draw a rough diagram."""
        return all(map(_has_picture, self._planes))

    @property
    def fraction(self) -> float:
        """An estimate of the share of the work that is done, from 0 to 1."""
        return sum(stages.fraction for stages in self._planes) / len(self._planes)

    def step(self, mapped: Map = map, batch: int = 1) -> None:
        """Advance one plane, first those without a picture. `mapped` runs up to `batch` tasks, like `map`."""
        min((stages for stages in self._planes if not stages.finished), key=_has_picture).step(mapped, batch)

    def work(self, seconds: float) -> "Tracing":
        """Take steps for about so many seconds of CPU time, or until there is a first picture or all curves.

        Returns itself.
        """
        end, before = time.thread_time() + seconds, (self.has_picture, self.traced)
        while not self.finished and time.thread_time() < end and (self.has_picture, self.traced) == before:
            self.step()
        for stages in self._planes:
            if stages.search and stages.plane.prepared and not stages.traced:
                stages.search.label_faces()
        return self

    def diagram(self, rough: bool = False) -> Diagram:
        """The diagram as far as it is known.

        With `rough` it is meant for a picture. Each sample of an unfinished search then stands for its surroundings,
        as a pixel does, and the diagram counts as finished once its curves are.
        """
        boundaries: list[Boundary] = []
        regions: list[Region] = []
        missed = 0.0
        for stages in self._planes:
            faces = stages.search.faces if stages.search else Faces([])
            boundaries += boundaries_of(stages.plane, faces)
            regions += regions_of(stages.plane, faces, rough and not stages.traced)
            missed = max(missed, largest_missed(stages.plane, faces) if stages.traced or not rough else 1)
        finished, first = self.traced if rough else self.finished, self._planes[0]
        obstacle = {"obstacle": first.obstacle} if first.obstacle and self._proof_effort and self.finished else {}
        found = Diagram(
            self.window, tuple(boundaries), tuple(regions), missed, finished, {**self._attributes, **obstacle}
        )
        return judged(found, first.cover())  # Only a diagram of one plane can have a proof.

    def onto(self, boundary: Boundary, point: Reals) -> list[float]:
        """Move a point (x, y) near a boundary onto the true closing of its gap, and return the parameters there.

        The chords between the vertices miss the closing slightly. If none is found, the point stays where it is.
        """
        plane = min((s.plane for s in self._planes), key=lambda plane: np.abs(plane.window.places(point) - 0.5).max())
        place = plane.window.places(point)
        mu = boundary.mu[np.linalg.norm(plane.window.places(boundary.points) - place, axis=1).argmin()]
        with contextlib.suppress(W3Error):
            if np.isfinite(mu).all():
                block = LocalBands(plane, place).block_of(boundary.gap - 1)
                if found := find_closing(plane, place, mu, block, reach=0.01, rounds=12):
                    place = found.local.place
        return list(plane.window.parameters(place).values())


def _has_picture(stages: Stages) -> bool:
    return stages.search is not None and stages.search.has_picture
