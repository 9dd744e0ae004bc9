"""The invariants that the library knows. Each is one object, which the other layers ask instead of its name."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from w3core.errors import ArgumentError, SymmetryError
from w3core.evolution import Patch
from w3core.model import Model
from w3core.symmetry import AmbiguousSymmetry, has_time_reversal, margin_for_reversal, sublattices_give_only_p
from w3core.topology.proof import ChiralProver, MajoranaProver, Prover, W3Prover, Z2Prover, levels_of

_Item = TypeVar("_Item")


@dataclass(frozen=True, repr=False)
class Invariant:
    """A number that a gap can have, with all that the library and the page need to know about it."""

    name: str  # as it is written in arguments, files and links
    title: str
    symbol: str
    modulus: int | None  # The number counts only modulo this. With None it is any integer.
    of_chains: bool  # A chain's index belongs to a fixed level, 0 or π/T, and is lost when any band reaches that.
    numbered: Callable[[int], Sequence[int]]  # Of so many gaps, those (from 0) that can have a number.
    on_grid: bool  # Whether the paper's fixed grid computes it. The Chern numbers are then its differences.
    prover: Callable[[Model], Prover]  # Making one checks the symmetry, and raises `SymmetryError` without it.
    # From one model of a family to a function that says how wide a gap must be to have this number all over a patch.
    least_gap: Callable[[Model], Callable[[Patch], float]]
    half_zone: bool  # Whether the symmetry gives −k the bands of k.
    meaning: str  # A line for the page, where the paper's grid has nothing to say.
    motion: str = ""  # What a number other than 0 says about a wave packet on the edge.

    def among(self, gaps: Sequence[_Item]) -> list[_Item]:
        """Of one item for each of a model's gaps, those of the gaps that can have a number."""
        return [gaps[index] for index in self.numbered(len(gaps))] if len(gaps) else []

    def reduced(self, n: int) -> int:
        """Reduce a sum or a difference of such numbers by the modulus, if there is one."""
        return n if self.modulus is None else n % self.modulus

    def text(self, n: int | None) -> str:
        """Write a number for display: an integer with its sign, a parity without, and a dash for None."""
        return signed(n) if self.modulus is None or n is None else str(n)

    def require_grid(self, size: int | None) -> None:
        """Refuse a fixed grid that would not give this number."""
        if size is not None and self.of_chains:
            raise ArgumentError("the paper's grid needs two dimensions, and this model is a chain; leave out N")
        if size is not None and not self.on_grid:
            raise ArgumentError(f"the paper's grid gives n and not {self.symbol}; leave out N")

    def __repr__(self) -> str:
        return f"<Invariant {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:  # It reaches a worker process by its name, and so stays one object.
        return invariant_named, (self.name,)


W3 = Invariant(
    name="w3",
    title="winding number",
    symbol="n",
    modulus=None,
    of_chains=False,
    numbered=range,
    on_grid=True,
    prover=W3Prover,
    least_gap=lambda _: lambda _: 0.0,
    half_zone=False,
    meaning="n counts the edge states that cross a gap, with their direction.",
    motion="n > 0 means anticlockwise",
)
Z2 = Invariant(
    name="z2",
    title="Z2 index",
    symbol="ν",
    modulus=2,
    of_chains=False,
    numbered=lambda gaps: range(1, gaps, 2),  # Kramers' theorem closes the others.
    on_grid=False,
    prover=Z2Prover,
    least_gap=lambda model: margin_for_reversal if model.spin else lambda _: math.inf,
    half_zone=True,
    meaning="Time reversal makes every n zero. ν is the parity of the pairs of edge states that cross a gap.",
    motion="time reversal keeps them from turning",
)
_of_a_chain = functools.partial(
    Invariant, symbol="ν", of_chains=True, numbered=lambda gaps: list(levels_of(gaps)), on_grid=False, half_zone=False
)
CHIRAL = _of_a_chain(
    name="chiral",
    title="chiral index",
    modulus=None,
    prover=ChiralProver,
    least_gap=lambda model: ChiralProver(model).symmetry.margin_on,
    meaning="ν counts the modes on the chain’s left end: those on the sublattice Γ = +1, less those on Γ = −1.",
)
MAJORANA = _of_a_chain(
    name="majorana",
    title="Majorana parity",
    modulus=2,
    prover=MajoranaProver,
    least_gap=lambda model: MajoranaProver(model).symmetry.margin_on,
    meaning="ν is 1 if each end of the chain holds an odd number of Majorana modes, and else 0.",
)
INVARIANTS = {invariant.name: invariant for invariant in (W3, Z2, CHIRAL, MAJORANA)}


def invariant_named(name: object) -> Invariant:
    """The invariant that an argument, a file or a link names."""
    if not isinstance(name, str) or name not in INVARIANTS:
        *others, last = (f'"{known}"' for known in INVARIANTS)
        raise ArgumentError(f"invariant must be {', '.join(others)} or {last}, got {name!r:.40}")
    return INVARIANTS[name]


def candidates_for(model: Model, name: str | None) -> list[Invariant]:
    """The invariants to try in turn: the named one, or else n, or for a chain its two, a declared one first."""
    if name is None:
        if not model.is_chain:
            return [W3]
        # A Γ that has to be sought comes after a P that is declared, or is that of the sublattices.
        parity_first = model.chiral is None and (model.particle_hole is not None or sublattices_give_only_p(model))
        return [MAJORANA, CHIRAL] if parity_first else [CHIRAL, MAJORANA]
    kind = invariant_named(name)
    if kind.of_chains != model.is_chain:
        fitting = " or ".join(f'"{x.name}"' for x in INVARIANTS.values() if x.of_chains == model.is_chain)
        needs, has = (
            ("is for a chain", "has two dimensions") if kind.of_chains else ("needs two dimensions", "is a chain")
        )
        raise ArgumentError(f'the invariant "{name}" {needs}, and this model {has}; take {fitting}')
    return [kind]


def first_allowed(model: Model, candidates: list[Invariant]) -> tuple[Invariant, Prover]:
    """The first candidate whose symmetry the model has, with its prover. Raises `SymmetryError` if there is none."""
    errors = []
    for kind in candidates:
        try:
            prover = kind.prover(model)
        except SymmetryError as error:
            errors.append(error)
        else:
            for refusal in errors:
                lacks = "no single" if isinstance(refusal, AmbiguousSymmetry) else "no"
                prover.notes += (f"The chain has {lacks} {candidates[0].title}, so this is its {kind.title}.",)
            return kind, prover
    raise SymmetryError(". Also, ".join(map(str, errors))) if len(errors) > 1 else errors[0]


def invariant_for(model: Model, name: str = "") -> Invariant:
    """The invariant that a picture shows: the named one, or else the one that the model's symmetry calls for."""
    if name or model.is_chain:
        candidates = candidates_for(model, name or None)
        return candidates[0] if name else first_allowed(model, candidates)[0]
    return Z2 if has_time_reversal(model) else W3


def signed(n: int | None) -> str:
    """An integer with its sign, or a dash for no number."""
    return "–" if n is None else f"{n:+d}" if n else "0"
