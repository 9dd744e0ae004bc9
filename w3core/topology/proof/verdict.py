"""What a proof has to say about one gap."""

from typing import NamedTuple

from w3core.bands import GapShape


class Verdict(NamedTuple):
    shape: GapShape
    n: int | None = None  # for right-handed lattice vectors
    doubt: str = ""  # why n is not proved, or why there is none


class GaveUp(Exception):
    """The budget ran out, or the gap turned out to be too narrow."""
