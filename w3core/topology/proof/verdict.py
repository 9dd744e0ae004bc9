"""What a proof has to say about one gap."""

import math
from typing import NamedTuple

from w3core.bands import GapShape


class Verdict(NamedTuple):
    """The edges of one gap, and its number if one was found. A prover's number without a doubt is proved."""

    shape: GapShape
    n: int | None = None  # for right-handed lattice vectors
    doubt: str = ""  # why n is not proved, or why there is none
    free_phase: float = math.nan  # a phase εT that was shown to lie in the gap, if the method needed one


class GaveUp(Exception):
    """The budget ran out, or the gap turned out to be too narrow."""
