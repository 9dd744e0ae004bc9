"""The work limit. It counts operations and not seconds, so a result does not depend on the machine."""

import math

from w3core.errors import LimitError

DEFAULT_WORK = 5e9  # in units of roughly a nanosecond: a few seconds
_MOST_WORK = 2e11
_DIAGONALISATIONS = 150_000  # that a large model gets instead


def eigh_work(size: int) -> float:
    return 2000 + 200.0 * size**2 + 1.2 * size**3


def product_work(size: int) -> float:
    return 300 + 0.25 * size**3


class Budget:
    def __init__(self, effort: float, bands: int = 2) -> None:
        usual = min(max(DEFAULT_WORK, _DIAGONALISATIONS * eigh_work(bands)), _MOST_WORK)
        self.effort, self.left = effort, usual * effort
        self._overdraft = usual * max(1 - effort, 0)
        self._whole: Budget | None = None

    def spend(self, work: float) -> bool:
        """Take `work` from the budget, if there is that much."""
        if work > self.left or (self._whole is not None and not self._whole.spend(work)):
            return False
        self.left -= work
        return True

    def charge(self, work: float) -> None:
        """For finding the bands, which even a small effort pays for."""
        if work > self.left + self._overdraft:
            raise LimitError("the work limit was reached before the bands were found; a larger `effort` allows more")
        self.left -= work

    def part(self, share: float, most: float = math.inf) -> "Budget":
        """A share of what is left, for a step that may fail. `most` is its limit at an effort of 1."""
        part = Budget(self.effort)
        part.left, part._whole = min(share * self.left, most * self.effort), self
        return part
