"""What a proof has to say about one gap."""

from typing import NamedTuple

from w3core.bands import GapShape


class Verdict(NamedTuple):
    shape: GapShape
    n: int | None = None  # for right-handed lattice vectors
