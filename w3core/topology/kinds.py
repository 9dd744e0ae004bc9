"""The invariants that the library knows. Each is one object, which the other layers ask instead of its name."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from w3core.errors import ArgumentError
from w3core.evolution import Patch
from w3core.model import Model
from w3core.symmetry import has_time_reversal, margin_for_reversal
from w3core.topology.proof import Prover, W3Prover, Z2Prover


@dataclass(frozen=True, repr=False)
class Invariant:
    """A number that a gap can have, with all that the library and the page need to know about it."""

    name: str  # as it is written in arguments, files and links
    symbol: str
    modulus: int | None  # The number counts only modulo this. With None it is any integer.
    gap_step: int  # Only every so many gaps have a number, since the symmetry closes the others.
    on_grid: bool  # Whether the paper's fixed grid computes it. The Chern numbers are then its differences.
    protects: Callable[[Model], bool]  # Whether a model has the symmetry that makes this the number to show.
    prover: Callable[[Model], Prover]  # Making one checks that symmetry, and raises `SymmetryError` without it.
    # How wide a gap must be to have this number all over a patch of a family. The flag says whether it names its spin.
    least_gap: Callable[[Patch, bool], float]
    half_zone: bool  # Whether the symmetry gives −k the bands of k.
    meaning: str  # A line for the page, where the paper's grid has nothing to say.
    motion: str  # What a number other than 0 says about a wave packet on the edge.

    @property
    def gaps(self) -> slice:
        """The slice of a model's gaps, counted from 0, that can have a number."""
        return slice(self.gap_step - 1, None, self.gap_step)

    def reduced(self, n: int) -> int:
        """Reduce a sum or a difference of such numbers by the modulus, if there is one."""
        return n if self.modulus is None else n % self.modulus

    def text(self, n: int | None) -> str:
        """Write a number for display: an integer with its sign, a parity without, and a dash for None."""
        return signed(n) if self.modulus is None or n is None else str(n)

    def require_grid(self, size: int | None) -> None:
        """Refuse a fixed grid that would not give this number."""
        if size is not None and not self.on_grid:
            raise ArgumentError(f"the paper's grid gives n and not {self.symbol}; leave out N")

    def __repr__(self) -> str:
        return f"<Invariant {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:  # It reaches a worker process by its name, and so stays one object.
        return invariant_named, (self.name,)


W3 = Invariant(
    name="w3",
    symbol="n",
    modulus=None,
    gap_step=1,
    on_grid=True,
    protects=lambda _: False,  # It needs no symmetry, and is shown where no other invariant is.
    prover=W3Prover,
    least_gap=lambda *_: 0.0,
    half_zone=False,
    meaning="n counts the edge states that cross a gap, with their direction.",
    motion="n > 0 means anticlockwise",
)
Z2 = Invariant(
    name="z2",
    symbol="ν",
    modulus=2,
    gap_step=2,  # Kramers' theorem closes every other gap.
    on_grid=False,
    protects=has_time_reversal,
    prover=Z2Prover,
    least_gap=lambda patch, spin: margin_for_reversal(patch) if spin else math.inf,
    half_zone=True,
    meaning="Time reversal makes every n zero. ν is the parity of the pairs of edge states that cross a gap.",
    motion="time reversal keeps them from turning",
)
INVARIANTS = {invariant.name: invariant for invariant in (W3, Z2)}


def invariant_named(name: object) -> Invariant:
    """The invariant that an argument, a file or a link names."""
    if not isinstance(name, str) or name not in INVARIANTS:
        known = " or ".join(f'"{known}"' for known in INVARIANTS)
        raise ArgumentError(f"invariant must be {known}, got {name!r:.40}")
    return INVARIANTS[name]


def invariant_for(model: Model, name: str = "") -> Invariant:
    """The invariant of this name, or without a name the one that the model's symmetry calls for."""
    if name:
        return invariant_named(name)
    return next((invariant for invariant in INVARIANTS.values() if invariant.protects(model)), W3)


def signed(n: int | None) -> str:
    """An integer with its sign, or a dash for no number."""
    return "–" if n is None else f"{n:+d}" if n else "0"
