"""The window of a diagram as the unit square, and what is found at a point of it."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from w3core.model import Model, build_model
from w3core.scans.tile import IN_BAND, Plan
from w3core.support import Reals
from w3core.topology import Gap, Status

Label = tuple[int | None, ...]  # n in each gap, with None where a gap has no number


class Sample(NamedTuple):
    """The invariants that were computed at one place. The sample that labels a region is its *witness*."""

    place: Reals
    n: Label  # empty where the model fails
    status: str  # the weakest status of its gaps that are not closed
    anomalous: bool = False
    gaps: tuple[int, ...] = ()  # the gap, from 0, that each entry of n belongs to
    note: str = ""

    @property
    def known(self) -> bool:
        """Whether the label can be relied on, which it cannot if the work limit was reached."""
        return self.status != Status.UNRESOLVED


@dataclass(frozen=True)
class Plane:
    """A model as a function of the place in the unit square, which stands for a window of two parameters."""

    plan: Plan  # Each of its axes holds the two ends of the window.
    # Whether each parameter is a whole number. Such an axis is one unit long, and centred on one value.
    whole: tuple[bool, ...] = (False, False)

    @functools.cached_property
    def ends(self) -> Reals:
        """The limits of the window, as [axis, (low, high)]."""
        return np.array(list(self.plan.axes.values()), float)

    def values(self, places: Reals) -> Reals:
        """Convert places [..., 2] in the unit square to values of the two parameters."""
        return np.asarray(self.ends[:, 0] * (1 - places) + self.ends[:, 1] * places)

    def places(self, values: Reals) -> Reals:
        """Convert values [..., 2] of the two parameters to places in the unit square."""
        return np.asarray((values - self.ends[:, 0]) / (self.ends[:, 1] - self.ends[:, 0]))

    def parameters(self, place: Reals) -> list[float]:
        """The two arguments for the model's factory at a place. A whole-number parameter is given as an int."""
        values = self.values(np.where(self.whole, 0.5, place)).tolist()
        return [round(value) if whole else value for value, whole in zip(values, self.whole, strict=True)]

    def model(self, place: Reals) -> Model:
        """Build the model at a place."""
        values = dict(zip(self.plan.axes, self.parameters(place), strict=True))
        return build_model(self.plan.factory, {**self.plan.fixed, **values})

    def sample(self, place: Reals) -> Sample:
        """Compute the invariants at a place. An error of the model becomes a sample with the status "failed"."""
        outcome = self.plan.outcome(functools.partial(self.model, place))
        # The diagram follows one quasienergy, and a band lies there.
        if outcome is None:
            return Sample(place, (None,), IN_BAND)
        if isinstance(outcome, str):
            return Sample(place, (), "failed", note=outcome)
        gaps, anomalous = ((outcome,), False) if isinstance(outcome, Gap) else (outcome.gaps, bool(outcome.anomalous))
        statuses = {gap.status for gap in gaps}
        order = (Status.UNRESOLVED, Status.CONVERGED, Status.CERTIFIED, Status.CLOSED)
        weakest = next(status for status in order if status in statuses)
        return Sample(place, tuple(gap.n for gap in gaps), weakest.value, anomalous, tuple(g.index - 1 for g in gaps))
