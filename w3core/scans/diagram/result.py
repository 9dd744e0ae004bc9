"""A finished diagram."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from w3core.errors import ArgumentError, real_number
from w3core.support import Reals

UNEXPLAINED, ROUGH = "unexplained", "rough"


@dataclass(frozen=True, eq=False)
class Boundary:
    """A stretch of curve on which y never falls.

    change: what n of the gap gains across it towards larger x, or where it is level, towards larger y.
    None if one side has no n.
    """

    gap: int  # from 1
    points: Reals
    mu: Reals  # where the gap closes; NaN on a border that was found by halving
    change: int | None
    copies: int = 1  # the number of points of the zone at which it closes; 0 if they are not known or not isolated
    explained: bool = True  # False if the n on its two sides contradict `change`
    description: str = ""


@dataclass(frozen=True, eq=False)
class Region:
    n: tuple[int | None, ...]
    outline: Reals
    witness: tuple[float, float] | None
    status: str  # that of the witness, or "unexplained"
    anomalous: bool = False
    holes: tuple[Reals, ...] = ()
    note: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    window: Mapping[str, tuple[float, float]]
    boundaries: tuple[Boundary, ...]
    regions: tuple[Region, ...]
    largest_missed: float  # the diameter, in units of the window, of the largest disc that holds no sample or curve
    finished: bool = True
    attributes: Mapping[str, object] = field(default_factory=dict)

    def n_at(self, x: float, y: float) -> tuple[int | None, ...]:
        return self.region_at(x, y).n

    def region_at(self, x: float, y: float) -> Region:
        for value, (name, (low, high)) in zip((x, y), self.window.items(), strict=True):
            if not low <= real_number(name, value) <= high:
                raise ArgumentError(f"{name} = {value:g} lies outside the diagram's window, {low:g} to {high:g}")
        return self.regions[int(self._tree.nearest(shapely.points(self.places(np.array([x, y])))))]

    def places(self, points: Reals) -> Reals:
        """In units of the window."""
        low, high = np.array(list(self.window.values())).T
        return np.asarray((points - low) / (high - low))

    @functools.cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            [shapely.Polygon(self.places(r.outline), list(map(self.places, r.holes))) for r in self.regions]
        )

    def __repr__(self) -> str:
        doubtful = sum(region.status == UNEXPLAINED for region in self.regions)
        doubtful += sum(not boundary.explained for boundary in self.boundaries)
        return (
            f"<Diagram over {' and '.join(self.window)}: {len(self.boundaries)} boundaries, {len(self.regions)} regions"
            f"{f', {doubtful} of them unexplained' if doubtful else ''}{'' if self.finished else ', unfinished'}; "
            f"an island narrower than {self.largest_missed:.2g} of the window could be missing>"
        )
