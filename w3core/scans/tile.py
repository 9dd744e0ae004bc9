"""The unit of work in a scan: a few points of a grid of parameters."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from w3core.errors import GapError, W3Error
from w3core.model import Family, Model, build_checked, build_model
from w3core.samples import Sample
from w3core.scans.checksum import checksum
from w3core.scans.heard import warnings_heard
from w3core.scans.prepared import ready_models
from w3core.support import Integers, Reals
from w3core.topology import W3, Gap, Invariant, Invariants, Status, gap_at, invariants

# Besides a gap's status: not yet computed, the point raised an error, the point has fewer gaps,
# and a band crosses the quasienergy that is followed.
IN_BAND = "in a band"
STATUSES = ("pending", "failed", "absent", *(status.value for status in Status), IN_BAND)
CODE = {status: code for code, status in enumerate(STATUSES)}
_WATCHED_EVERY = 64  # A family that cannot change has a checksum at only one point in so many.


class Transport(NamedTuple):
    """What a scan keeps of a sample."""

    n: int | None
    status: Status
    quasienergy: float
    conductance: float
    warning: str


# This is all gaps, the one that is followed, a sample's results, an error's message, or None in a band.
Outcome = Invariants | Gap | Transport | str | None


@dataclass
class Points:
    """The results at a list of a scan's points, as arrays [point, gap]."""

    status: Integers  # indices into STATUSES
    values: Reals  # [point, gap, (n, width, quasienergy, anomalous)]; a sample has its conductance last
    errors: dict[int, str] = field(default_factory=dict)  # the message of each point that failed or warned
    seconds: float = 0.0  # the CPU time that they took
    checksums: Reals = field(init=False)  # of each point's model or sample, or NaN if none was taken

    def __post_init__(self) -> None:
        self.checksums = np.full(len(self.status), np.nan)

    @classmethod
    def pending(cls, count: int, gaps: int = 1) -> "Points":
        """Room for `count` points, none of which is computed yet."""
        return cls(np.full((count, gaps), CODE["pending"], np.int8), np.full((count, gaps, 4), np.nan))

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], seconds: float = 0.0) -> "Points":
        """The results of points with these outcomes. A point with fewer gaps than others has the rest marked absent."""
        points = cls.pending(
            len(outcomes), max((len(o.gaps) for o in outcomes if isinstance(o, Invariants)), default=1)
        )
        points.status[:] = CODE["absent"]
        points.seconds = seconds
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, str):
                points.status[index], points.errors[index] = CODE["failed"], outcome
            elif outcome is None:
                points.status[index] = CODE[IN_BAND]
            elif isinstance(outcome, Transport):
                n, status, quasienergy, conductance, warning = outcome
                if warning:
                    points.errors[index] = f"Warning: {warning}"
                points.status[index] = CODE[status]
                points.values[index] = math.nan if n is None else n, math.nan, quasienergy, conductance
            else:
                gaps, anomalous = ((outcome,), None) if isinstance(outcome, Gap) else (outcome.gaps, outcome.anomalous)
                flag = math.nan if anomalous is None else anomalous
                points.status[index, : len(gaps)] = [CODE[gap.status] for gap in gaps]
                points.values[index, : len(gaps)] = [
                    (math.nan if gap.n is None else gap.n, gap.width, gap.quasienergy, flag) for gap in gaps
                ]
        return points

    @property
    def missing(self) -> Integers:
        """The indices of the points that are still to be computed."""
        return np.flatnonzero(self.status[:, 0] == CODE["pending"])

    def put(self, indices: Integers, part: "Points") -> None:
        """Store the results `part` at these indices. Whichever of the two has fewer gaps is widened first."""
        gaps = max(self.status.shape[1], part.status.shape[1])
        self.widen(gaps)
        part.widen(gaps)
        self.status[indices], self.values[indices] = part.status, part.values
        self.checksums[indices] = part.checksums
        for index in indices.tolist() if self.errors else ():
            self.errors.pop(index, None)
        self.errors.update({int(indices[index]): error for index, error in part.errors.items()})

    def widen(self, gaps: int) -> None:
        """Pad the arrays in place to this number of gaps, which must not be less than they have."""
        if extra := gaps - self.status.shape[1]:
            # The codes of pending and failed are below that of absent. They hold for all gaps, so the new ones inherit
            # them.
            filler = np.minimum(self.status[:, :1], CODE["absent"])
            self.status = np.concatenate([self.status, np.repeat(filler, extra, axis=1)], axis=1)
            self.values = np.pad(self.values, ((0, 0), (0, extra), (0, 0)), constant_values=np.nan)


@dataclass(frozen=True)
class Plan:
    """What is scanned: a function that makes models, the values of its parameters, and the options of `scan`.

    Points are numbered from 0, with the last axis running fastest.
    """

    factory: Callable[..., Model]
    axes: Mapping[str, Reals]
    fixed: Mapping[str, object]
    N: int | None
    effort: float
    at: float | None = None
    invariant: Invariant = W3
    of_samples: bool = False  # whether the function makes samples, not models
    with_checksums: bool = False  # whether each point gets one, as a file needs

    @property
    def immutable(self) -> bool:
        """Whether the factory is sure to give the same models for ever."""
        return isinstance(self.factory, Family) and self.factory.immutable

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values along each axis."""
        return tuple(len(values) for values in self.axes.values())

    def values(self, index: int) -> dict[str, object]:
        """The values of all parameters at the point with this number."""
        values = dict(self.fixed)
        for name, axis in reversed(list(self.axes.items())):
            index, place = divmod(index, len(axis))
            values[name] = axis.item(place)
        return values

    def model(self, index: int) -> Model:
        """Build the model at the point with this number."""
        return self.sample(index).model if self.of_samples else build_model(self.factory, self.values(index))

    def sample(self, index: int) -> Sample:
        """Build the sample at the point with this number."""
        return build_checked(self.factory, self.values(index), Sample)

    def made(self, index: int) -> Model | Sample:
        """Build what the function makes at the point with this number."""
        return self.sample(index) if self.of_samples else self.model(index)

    def is_watched(self, index: int) -> bool:
        """Whether the point's checksum comes from its model. The others have 0, and their family's digest vouches."""
        return not self.immutable or index % _WATCHED_EVERY == 0

    @staticmethod
    def checksum(made: Callable[[], Model | Sample]) -> float:
        """The checksum of `made()`, or NaN if that fails."""
        try:
            return checksum(made())
        except Exception:  # The point's outcome records the failure.
            return math.nan

    def transport(self, made: Callable[[], Sample], heard: list[str]) -> Outcome:
        """Compute n and the conductance of the sample `made()`, or return the message of an error.

        `heard` is the list in which the point's warnings are being collected.
        """
        assert self.at is not None
        try:
            sample = made()
            conductance = sample.conductance(self.at)
            # A shape that cannot be closed has no n, but its conductance is still worth having.
            gap = sample.gap_at(self.at) if sample.can_close else None
        except Exception as error:
            return _message(error)
        status = gap.status if gap else Status.UNRESOLVED
        return Transport(gap.n if gap else None, status, self.at, conductance, " ".join(heard)[:1000])

    def outcome(self, model: Callable[[], Model]) -> Invariants | Gap | str | None:
        """Compute the invariants of `model()`, or its one gap at `at`.

        A quasienergy in a band gives None. Any other error, also in building the model, gives its message.
        """
        try:
            if self.at is None:
                return invariants(model(), self.N, effort=self.effort, invariant=self.invariant.name)
            return gap_at(model(), self.at, effort=self.effort, invariant=self.invariant.name)
        except GapError:
            return None
        except Exception as error:  # One point's failure must not cost the others.
            return _message(error)


def _message(error: Exception) -> str:
    return (str(error) if isinstance(error, W3Error) else repr(error))[:200]


def compute_tile(plan: Plan, indices: Integers, seconds: float = math.inf) -> Points:
    """Compute the plan's points with these indices, in order. After `seconds` of CPU time it returns those it has."""
    start = time.thread_time()
    outcomes: list[Outcome] = []
    checksums = []
    # The paper's grid depends on the clock, which a prepared family changes.
    ready = ready_models(plan.factory, plan.axes, plan.fixed) if plan.N is None and len(indices) else None
    for index in indices.tolist():
        model = ready.at(plan.values(index)) if ready else None
        outcome: Outcome = plan.outcome(lambda model=model: model) if model else None  # type: ignore[misc]
        made: Callable[[], Any] = functools.cache(functools.partial(plan.made, index))
        with warnings_heard() if plan.of_samples else contextlib.nullcontext(list[str]()) as heard:
            # The checksum comes first, so that nothing that the computation leaves in the object counts.
            if plan.with_checksums:
                checksums.append(plan.checksum(made) if plan.is_watched(index) else 0)
            # Whatever is doubtful is left to the model itself, so that its status and its message are the usual ones.
            if not _is_certified(outcome, plan):
                outcome = plan.transport(made, heard) if plan.of_samples else plan.outcome(made)
        outcomes.append(outcome)
        if seconds < math.inf and time.thread_time() - start > seconds:
            break
    points = Points.of(outcomes, time.thread_time() - start)
    points.checksums[: len(checksums)] = checksums
    return points


def _is_certified(outcome: Outcome, plan: Plan) -> bool:
    """Whether every gap that can have a number has a certified one."""
    if isinstance(outcome, Invariants):
        return all(gap.status is Status.CERTIFIED for gap in plan.invariant.among(outcome.gaps))
    return isinstance(outcome, Gap) and outcome.status is Status.CERTIFIED
