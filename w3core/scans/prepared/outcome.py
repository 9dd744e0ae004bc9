"""What the fit of a box gives if it gives no patch, and the limits that all fits share."""

from typing import NamedTuple

import numpy as np

from w3core.support import Flags

MOST_BANDS = 8  # With more, the evolution costs far more than building the model, and no proof is affordable.
MOST_COEFFICIENTS = 3_000_000  # All patches of a window together have at most so many, which take 48 MB.


class Halve(NamedTuple):
    """The axes along which halving the box may help, and why it has no patch."""

    axes: Flags
    cause: str
    shortest: float = 1 / 128  # No side gets shorter than this.

    @classmethod
    def both(cls, cause: str) -> "Halve":
        """For a fault that halving only confines, which is worth less work."""
        return cls(np.ones(2, bool), cause, 1 / 16)

    @classmethod
    def never(cls, cause: str) -> "Halve":
        return cls(np.zeros(2, bool), cause)
