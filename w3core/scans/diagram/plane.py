"""The window of a diagram as the unit square, and what is found at a point of it."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from w3core.model import Model, build_model
from w3core.scans.tile import IN_BAND, Plan
from w3core.support import Reals
from w3core.topology import Gap, Status

Label = tuple[int | None, ...]


class Witness(NamedTuple):
    place: Reals
    n: Label  # empty where the model fails
    status: str  # the weakest of its gaps that are not closed
    anomalous: bool = False
    gaps: tuple[int, ...] = ()  # of the bands, from 0: one for each entry of n
    note: str = ""

    @property
    def known(self) -> bool:
        return self.status != Status.UNRESOLVED


@dataclass(frozen=True)
class Plane:
    plan: Plan  # each of its axes holds the two ends of the window
    whole: tuple[bool, ...] = (False, False)  # such an axis is one unit long, round one whole number

    @functools.cached_property
    def ends(self) -> Reals:
        """[axis, (low, high)]"""
        return np.array(list(self.plan.axes.values()), float)

    def values(self, places: Reals) -> Reals:
        return np.asarray(self.ends[:, 0] * (1 - places) + self.ends[:, 1] * places)

    def places(self, values: Reals) -> Reals:
        return np.asarray((values - self.ends[:, 0]) / (self.ends[:, 1] - self.ends[:, 0]))

    def parameters(self, place: Reals) -> list[float]:
        values = self.values(np.where(self.whole, 0.5, place)).tolist()
        return [round(value) if whole else value for value, whole in zip(values, self.whole, strict=True)]

    def model(self, place: Reals) -> Model:
        values = dict(zip(self.plan.axes, self.parameters(place), strict=True))
        return build_model(self.plan.factory, {**self.plan.fixed, **values})

    def sample(self, place: Reals) -> Witness:
        outcome = self.plan.outcome(functools.partial(self.model, place))
        if outcome is None:
            return Witness(place, (None,), IN_BAND)
        if isinstance(outcome, str):
            return Witness(place, (), "failed", note=outcome)
        gaps, anomalous = ((outcome,), False) if isinstance(outcome, Gap) else (outcome.gaps, bool(outcome.anomalous))
        statuses = {gap.status for gap in gaps}
        order = (Status.UNRESOLVED, Status.CONVERGED, Status.CERTIFIED, Status.CLOSED)
        weakest = next(status for status in order if status in statuses)
        return Witness(place, tuple(gap.n for gap in gaps), weakest.value, anomalous, tuple(g.index - 1 for g in gaps))
