"""One plane of a diagram, and the invariants at a place of it."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

from w3core.scans.prepared import Prepared, Window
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
    certified: tuple[bool, ...] = ()  # for each entry of n

    @property
    def known(self) -> bool:
        """Whether the label can be relied on, which it cannot if the work limit was reached."""
        return self.status != Status.UNRESOLVED

    @property
    def open_gaps(self) -> list[int]:
        """The gaps, from 0, that have a number."""
        return [gap for gap, n in zip(self.gaps, self.n, strict=False) if n is not None]


@dataclass(frozen=True)
class Plane:
    """A window of a family of models, with what is asked of it."""

    plan: Plan
    window: Window
    prepared: Prepared | None = None

    @functools.cached_property
    def unprepared(self) -> "Plane":
        """The plane without its patches, which is small enough to be sent to an executor with every task."""
        return replace(self, prepared=None)

    def is_prepared_at(self, place: Reals) -> bool:
        return self.prepared is not None and self.prepared.index_at(place) >= 0

    def sample(self, place: Reals) -> Sample:
        """Compute the invariants at a place. An error of the model becomes a sample with the status "failed".

        The model is really built, so a sample never rests on the prepared family, and can check it.
        """
        outcome = self.plan.outcome(functools.partial(self.window.model, place))
        # The diagram follows one quasienergy, and a band lies there.
        if outcome is None:
            return Sample(place, (None,), IN_BAND)
        if isinstance(outcome, str):
            return Sample(place, (), "failed", note=outcome)
        gaps, anomalous = ((outcome,), False) if isinstance(outcome, Gap) else (outcome.gaps, bool(outcome.anomalous))
        statuses, invariant = [gap.status for gap in gaps], self.plan.invariant
        # A chain's other gaps never have an index, so they leave nothing unresolved.
        telling = invariant.among(statuses) if invariant.of_chains else statuses
        order = (Status.UNRESOLVED, Status.CONVERGED, Status.CERTIFIED, Status.CLOSED)
        weakest = next(status for status in order if status in telling)
        indices, certified = tuple(gap.index - 1 for gap in gaps), tuple(x == Status.CERTIFIED for x in statuses)
        return Sample(place, tuple(gap.n for gap in gaps), weakest.value, anomalous, indices, "", certified)
