"""A gap has a number. This tests that the quasienergy which the user asked for really lies in that gap."""

from w3core.bands import Crossing, band_at
from w3core.errors import GapError, LimitError
from w3core.evolution import AnyLadder
from w3core.support import Budget
from w3core.topology.proof import Verdict
from w3core.topology.reports import place

_SHARE_OF_WORK = 0.2
_SAME_PHASE = 1e-11  # The margins of every proof are wider than this.
_DOUBT = (
    "The quasienergy is so near the gap's edge that bounds could not show it to lie in the gap, within the work limit. "
    "A search and a mesh without a common point both found no band there."
)


class InBand(Exception):
    """A band crosses the quasienergy."""

    def __init__(self, crossing: Crossing) -> None:
        self.mu = crossing.mu

    def error(self, quasienergy: float, advice: str = "") -> GapError:
        return GapError(f"there is no gap at {quasienergy:g}: a band crosses it at {place(self.mu)}{advice}")


def is_settled(level: float, verdict: Verdict) -> bool:
    """Whether there is nothing to test at this phase εT: the gap has no number, or it was found at this very phase."""
    return verdict.n is None or verdict.shape.closed or abs(level - verdict.free_phase) < _SAME_PHASE


def confirmed_at(level: float, gap: int, verdict: Verdict, ladder: AnyLadder, effort: float) -> Verdict:
    """The verdict itself if no band reaches the phase εT, and one with a doubt if that stays open. Raises `InBand`."""
    if is_settled(level, verdict):
        return verdict
    room = min(level - verdict.shape.lower, verdict.shape.upper - level)
    try:
        found = band_at(ladder, gap, level, room, Budget(effort, ladder.bands).part(_SHARE_OF_WORK))
    except LimitError:
        return Verdict(verdict.shape, None, "the quasienergy is too near the gap's edge to tell on which side it lies")
    if isinstance(found, Crossing):
        raise InBand(found)
    return verdict._replace(doubt=f"{verdict.doubt} {_DOUBT}".strip()) if found else verdict
