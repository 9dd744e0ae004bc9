"""The files that Wannier90 writes and reads: hr.dat, tb.dat, wsvec.dat, centres.xyz and .win."""

import re
from dataclasses import dataclass

import numpy as np

from w3core.errors import LimitError, ModelError
from w3core.files.wannier.rows import Rows
from w3core.model import MAX_BANDS, MAX_RANGE
from w3core.support import Reals

MAX_ELEMENTS = 5_000_000
MAX_SHIFTS = 400_000
BOHR = 0.529177210903  # in Å

# (R1, R2, R3, m, n) -> ⟨m,0|H|n,R⟩, with m and n from 1 as in the files
Elements = dict[tuple[int, ...], complex]

_CELL = re.compile(r"^[ \t]*+begin[ \t:=]*+unit_cell_cart\b", re.I | re.M)
_HOME_CELL = re.compile(r"^[ \t]*+translate_home_cell[ \t:=]++\.?t", re.I | re.M)


@dataclass(frozen=True)
class Hamiltonian:
    orbitals: int
    elements: Elements
    lattice: Reals | None = None  # three rows, in Å
    centres: Reals | None = None  # Cartesian, in Å


def read_hr(text: str) -> Hamiltonian:
    rows = Rows.below_heading(text)
    table = _Table(rows, _first_numbers(rows, "the number of orbitals"))
    what = f"R1 R2 R3 m n Re Im (one of {table.size:,} such lines)"
    for _ in range(table.size):
        key, (real, imaginary) = rows.numbers(what, 5, 2)
        table.add(key, complex(real, imaginary))
    _expect_end(rows, table.size)
    return Hamiltonian(table.orbitals, table.elements)


def read_tb(text: str) -> Hamiltonian:
    rows = Rows.below_heading(text)
    what = "a lattice vector x y z"
    first = rows.convert(_first_numbers(rows, what), what, 0, 3)[1]
    lattice = np.array([first, rows.numbers(what, 0, 3)[1], rows.numbers(what, 0, 3)[1]])
    table = _Table(rows, rows.next("the number of orbitals"))
    for _ in table.weights:
        cell, _ = rows.numbers("a lattice vector R1 R2 R3", 3)
        for _ in range(table.orbitals**2):
            pair, (real, imaginary) = rows.numbers("m n Re Im", 2, 2)
            table.add(cell + pair, complex(real, imaginary))
    centres = {}
    for _ in table.weights:
        cell, _ = rows.numbers("R1 R2 R3 of a block of positions", 3)
        for _ in range(table.orbitals**2):
            (m, n), position = rows.numbers("m n and three complex positions", 2, 6)
            if m == n and not any(cell):
                centres[m] = position[::2]
    _expect_end(rows, table.size)
    if sorted(centres) != list(range(1, table.orbitals + 1)):
        raise ModelError("the block of positions at R = 0 does not hold the centre of every orbital")
    return Hamiltonian(table.orbitals, table.elements, lattice, np.array([centres[m] for m in sorted(centres)]))


def _first_numbers(rows: Rows, what: str) -> list[str]:
    """Passes over a heading that blank lines have pushed down."""
    fields = rows.next(what)
    return fields if starts_with_number(fields) else rows.next(what)


def starts_with_number(fields: list[str]) -> bool:
    return bool(fields and re.match(r"[-+]?\.?[0-9]", fields[0]))


def _expect_end(rows: Rows, size: int) -> None:
    if rows.next_or_none() is not None:
        raise rows.error(f"the file goes on after the {size:,} matrix elements that its header announces")


class _Table:
    """The counts and weights that both formats start with, and the elements as they come."""

    def __init__(self, rows: Rows, first: list[str]) -> None:
        self.rows = rows
        (self.orbitals,), _ = rows.convert(first, "the number of orbitals", 1)
        if self.orbitals > MAX_BANDS:
            raise rows.error(LimitError(f"there are more orbitals than the limit of {MAX_BANDS} bands"))
        (count,), _ = rows.numbers("the number of lattice vectors R", 1)
        if min(self.orbitals, count) < 1:
            raise rows.error("the numbers of orbitals and of lattice vectors must be at least 1")
        self.size = count * self.orbitals**2
        if self.size > MAX_ELEMENTS:
            raise rows.error(LimitError(f"there are more matrix elements than the limit of {MAX_ELEMENTS:,}"))
        weights: list[int] = []
        while len(weights) < count:
            fields = rows.next(f"all {count} weights are given")
            weights += rows.convert(fields, f"{count} whole weights in all", len(fields))[0]
            if not all(0 < weight < 10**6 for weight in weights[len(weights) - len(fields) :]):
                raise rows.error("the weights must be positive and below a million")
        # Hand-made files have spare weights, which is harmless only if it cannot matter which are meant.
        if len(weights) > count and len(set(weights)) > 1:
            raise rows.error(f"there are {len(weights)} weights for {count} lattice vectors")
        self.weights = weights[:count]
        self.weight_of: dict[tuple[int, ...], int] = {}
        self.elements: Elements = {}

    def add(self, key: tuple[int, ...], value: complex) -> None:
        cell = key[:3]
        if cell not in self.weight_of:
            if len(self.weight_of) == len(self.weights):
                raise self.rows.error(f"there are more lattice vectors than the {len(self.weights)} announced")
            _check_reach(self.rows, cell)
            self.weight_of[cell] = self.weights[len(self.weight_of)]
        if not (0 < key[3] <= self.orbitals and 0 < key[4] <= self.orbitals):
            raise self.rows.error(f"an orbital is out of range; they are 1 to {self.orbitals}")
        if key in self.elements:
            raise self.rows.error(f"{_name(key)} is given twice")
        self.elements[key] = value / self.weight_of[cell]


def _check_reach(rows: Rows, cell: tuple[int, ...]) -> None:
    if max(map(abs, cell)) > MAX_RANGE:
        raise rows.error(LimitError(f"R reaches further than the limit of {MAX_RANGE} cells"))


def _name(key: tuple[int, ...]) -> str:
    return f"the element R1 R2 R3 m n = {' '.join(map(str, key)):.60}"


def check_hermitian(elements: Elements) -> None:
    tolerance = 1e-5 * max(1.0, *map(abs, elements.values()))  # the files have six decimals
    for key, value in elements.items():
        r1, r2, r3, m, n = key
        mismatch = abs(value - elements.get((-r1, -r2, -r3, n, m), 0j).conjugate())
        if mismatch > tolerance:
            raise ModelError(
                f"H is not Hermitian: {_name(key)} differs from the conjugate of its partner at −R "
                f"by {mismatch:.3g}; the tolerance is {tolerance:.1g}"
            )


def apply_wsvec(text: str, elements: Elements) -> Elements:
    """Spread each element evenly over the equivalent cells R + T that wsvec.dat lists for it."""
    rows = Rows.below_heading(text)
    left, total = dict(elements), 0
    spread: Elements = {}
    while left:
        key, _ = rows.numbers("R1 R2 R3 m n of every element of the Hamiltonian", 5)
        if key not in left:
            cause = "is given twice" if key in elements else "is not in the Hamiltonian; is this another run's file?"
            raise rows.error(f"{_name(key)} {cause}")
        value = left.pop(key)
        (count,), _ = rows.numbers("the number of shifts", 1)
        if count < 1:
            raise rows.error("the number of shifts must be at least 1")
        if (total := total + count) > MAX_SHIFTS:
            raise rows.error(LimitError(f"there are more shifts than the limit of {MAX_SHIFTS:,}"))
        for _ in range(count):
            (t1, t2, t3), _ = rows.numbers("a shift T1 T2 T3", 3)
            moved = (key[0] + t1, key[1] + t2, key[2] + t3, *key[3:])
            _check_reach(rows, moved[:3])
            spread[moved] = spread.get(moved, 0) + value / count
    if rows.next_or_none() is not None:
        raise rows.error("the file lists more elements than the Hamiltonian has; is this another run's file?")
    check_hermitian(spread)
    return spread


def read_centres(text: str, orbitals: int) -> Reals:
    rows = Rows.below_heading(text, 2)
    centres: list[list[float]] = []
    while len(centres) <= orbitals and (fields := rows.next_or_none()) is not None:
        if fields[:1] in (["X"], ["x"]):
            centres.append(rows.convert(fields[1:], "X x y z", 0, 3)[1])
    if len(centres) != orbitals:
        count = "more" if len(centres) > orbitals else len(centres)
        raise ModelError(
            f"the Hamiltonian has {orbitals} orbitals, but this file has {count} centres (lines X x y z); "
            "is it truncated, or another run's file?"
        )
    return np.array(centres)


def read_cell(text: str) -> Reals | None:
    """The lattice of a .win file in Å, if it has one."""
    found = _CELL.search(text)
    if found is None:
        return None
    rows, what = Rows(text, found.end()), "a lattice vector x y z"
    fields, scale = rows.next(what), 1.0
    if not starts_with_number(fields):
        unit = " ".join(fields).lower()
        if "bohr" not in unit and "ang" not in unit:
            raise rows.error(f"the unit of the cell must be ang or bohr, got {unit!r:.40}")
        fields, scale = rows.next(what), BOHR if "bohr" in unit else 1.0
    cell = [rows.convert(fields, what, 0, 3)[1], rows.numbers(what, 0, 3)[1], rows.numbers(what, 0, 3)[1]]
    if not "".join(rows.next("end unit_cell_cart")).lower().startswith("end"):
        raise rows.error("expected end unit_cell_cart after three lattice vectors")
    return np.asarray(scale * np.array(cell))


def moves_centres(text: str) -> bool:
    """Whether a .win file has the centres folded into the home cell, away from where hr.dat has them."""
    return _HOME_CELL.search(text) is not None
