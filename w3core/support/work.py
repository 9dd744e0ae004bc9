"""The work limit. It counts operations and not seconds, so a result does not depend on the machine."""

import math
from collections.abc import Callable
from typing import ClassVar

from w3core.errors import LimitError

DEFAULT_WORK = 5e9  # in units of roughly a nanosecond: a few seconds
_MOST_WORK = 2e11  # some minutes
_DIAGONALISATIONS = 150_000  # a large model gets the work of this many, if that is more (a heuristic)


def eigh_work(size: int) -> float:
    """Estimate the work of diagonalising one Hermitian matrix of this size, in rough nanoseconds."""
    return 2000 + 200.0 * size**2 + 1.2 * size**3


def product_work(size: int) -> float:
    """Estimate the work of multiplying two complex matrices of this size, in rough nanoseconds."""
    return 300 + 0.25 * size**3


class Budget:
    """The work that a computation may still do. It starts at `effort` times the usual limit for so many bands."""

    # A server's worker sets this, and is then told the share of the limit that is used up.
    observer: ClassVar[Callable[[float], None] | None] = None

    def __init__(self, effort: float, bands: int = 2) -> None:
        usual = min(max(DEFAULT_WORK, _DIAGONALISATIONS * eigh_work(bands)), _MOST_WORK)
        self.effort, self.left = effort, usual * effort
        self._limit = self.left
        self._overdraft = usual * max(1 - effort, 0)
        self._whole: Budget | None = None

    def spend(self, work: float) -> bool:
        """Take `work` from the budget and from any that it is part of.

        Return False, and take none, if it is too much.
        """
        if work > self.left or (self._whole is not None and not self._whole.spend(work)):
            return False
        self._take(work)
        return True

    def charge(self, work: float) -> None:
        """Take work that is needed to find the bands, or raise a `LimitError`.

        An effort below 1 may overdraw its budget for this, up to the limit of an effort of 1.
        """
        if work > self.left + self._overdraft:
            raise LimitError("the work limit was reached before the bands were found; a larger `effort` allows more")
        self._take(work)

    def _take(self, work: float) -> None:
        self.left -= work
        if Budget.observer is not None and self._whole is None:
            Budget.observer(min(1 - self.left / self._limit, 1))

    def part(self, share: float, most: float = math.inf) -> "Budget":
        """Return a budget with a share of what is left, for a step that may fail.

        What it spends is taken from this budget too. `most` is its limit at an effort of 1.
        """
        part = Budget(self.effort)
        part.left, part._whole = min(share * self.left, most * self.effort), self
        return part
