"""The stages of one plane: prepare the family, trace the curves, prove the rest, and hunt in what is left."""

from dataclasses import replace

import numpy as np
import shapely

from w3core.scans.diagram.plane import Plane
from w3core.scans.diagram.proof import NO_NUMBER, PIXELS, Cover, Proof, centres, numbers_of
from w3core.scans.diagram.search import Search
from w3core.scans.prepared import Map, Preparation
from w3core.support import Flags

_MOST_SPOTS = 2000  # This limits the hunt where wide areas are not proved.
_NEAR_A_CURVE = 0.012  # What is not proved within this distance of a curve needs no samples. It is a heuristic.


class Stages:
    """The work on one plane. `proof_effort` scales the work limit of the proof, and 0 leaves the proof out."""

    def __init__(self, plane: Plane, proof_effort: float) -> None:
        self.plane, self._effort = plane, proof_effort
        self._preparation: Preparation | None = Preparation(
            plane.window, is_thorough=proof_effort > 0 or plane.plan.effort >= 1
        )
        self.search: Search | None = None
        self.proof: Proof | None = None
        self.obstacle = ""  # why a part of the window, or all of it, could not be prepared
        self._last_steps = ["hunt", "witnesses"]

    @property
    def traced(self) -> bool:
        """Whether the curves are finished, apart from any that the proof may yet point out."""
        return self.proof is not None or (self.search is not None and self.search.settled)

    @property
    def proves(self) -> bool:
        """Whether a proof is asked for, and has not turned out to be impossible."""
        return self._effort > 0 and (self.search is None or self.plane.prepared is not None)

    @property
    def finished(self) -> bool:
        return self.search is not None and self.search.settled and not (self.proves and self._last_steps)

    @property
    def fraction(self) -> float:
        """An estimate of the share of the work that is done."""
        if self.finished or self.search is None:
            return float(self.finished)
        if self.proof is None:
            return self.search.fraction * (0.25 if self.proves else 1)
        return 0.25 + 0.7 * self.proof.fraction

    def step(self, mapped: Map, batch: int) -> None:
        """Do the next piece of work. `mapped` runs up to `batch` tasks, like `map`."""
        if self.search is None:
            self._prepare(mapped, batch)
        elif not self.search.settled:
            self.search.step(mapped, batch)
        elif self.proof is None:
            self.proof = Proof(self.plane, self._wanted(self.search), self._effort)
        elif self.proof.fraction < 1:
            self.proof.step(mapped, batch)
        elif self._last_steps.pop(0) == "hunt":
            self._hunt(self.search, self.proof)
        else:
            near = np.zeros((PIXELS, PIXELS), bool)
            doubtful = np.asarray(~self.proof.open.all(axis=0))
            near[doubtful] = shapely.dwithin(
                self.search.known_lines(), shapely.points(centres(doubtful)), _NEAR_A_CURVE
            )
            self.search.queue(list(self.proof.places_to_sample(self.search.samples, near)))

    def cover(self) -> Cover | None:
        """The numbers that the proof has found, once it is finished."""
        return self.proof.cover(self.search.samples) if self.proof and self.search and self.finished else None

    def _prepare(self, mapped: Map, batch: int) -> None:
        assert self._preparation is not None
        self._preparation.step(mapped, batch)
        if (prepared := self._preparation.result) is not None:
            self.plane = replace(self.plane, prepared=prepared if prepared.patches else None)
            self.search = Search(self.plane)
            self.search.queue(self._preparation.suspects)
            self._preparation = None
            self.obstacle = prepared.obstacle

    def _wanted(self, search: Search) -> Flags:
        """For each gap, the pixels of the faces in which it has a number, or may have one."""
        faces, gaps = search.faces, max(1, *(len(sample.n) for sample in search.samples))
        possible = range(gaps) if self.plane.plan.at is not None else self.plane.plan.invariant.numbered(gaps)
        areas = []
        for face, polygon in enumerate(faces.polygons):
            labels = faces.labels(face)
            numbered = {gap for label in labels for gap, n in enumerate(label) if n is not None} if labels else possible
            areas.append((polygon, [0 if gap in numbered else None for gap in range(gaps)]))
        return np.asarray(numbers_of(areas, gaps)[0] != NO_NUMBER)

    def _hunt(self, search: Search, proof: Proof) -> None:
        """Look for a closing wherever a tube is narrowest. The search skips the spots that lie on a known curve."""
        spots = []
        for gap, mu, place, reach in proof.spots()[:_MOST_SPOTS]:
            if self.plane.plan.at is not None:  # The gap that holds the quasienergy is that of the nearest sample.
                numbered = [sample for sample in search.samples if sample.open_gaps]
                if not numbered:
                    break
                (gap,) = min(numbered, key=lambda x, place=place: abs(x.place - place).sum()).open_gaps  # type: ignore[misc]
            spots.append((place, mu, gap, reach))
        search.queue(spots=spots)
