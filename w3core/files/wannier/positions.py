"""What the readers of a lattice and of centres have in common."""

from typing import NamedTuple

import numpy as np

from w3core.errors import ModelError
from w3core.files.wannier.rows import Rows, starts_with_number
from w3core.support import Reals

BOHR = 0.529177210903  # in Å
VECTOR = "a lattice vector x y z"


class OtherRunError(ModelError):
    """A file lists another number of orbitals than the Hamiltonian has."""


class Positions(NamedTuple):
    """The rows a1, a2, a3 and the orbitals' Cartesian centres, in Å."""

    lattice: Reals
    centres: Reals
    misreadings: tuple[tuple[str, Reals], ...] = ()  # the centres that the author may have meant, and why


def require_count(orbitals: int, count: int, what: str) -> None:
    """Raise an `OtherRunError` unless the file's `count` of `what` equals the number of orbitals."""
    if count != orbitals:
        raise OtherRunError(
            f"the Hamiltonian has {orbitals} orbitals, but this file has {'more' if count > orbitals else count} "
            f"{what}; is it truncated, or another run's file?"
        )


def read_unit(rows: Rows, words: int | None = None) -> float:
    """The length in Å of the unit that the next row names in its first `words`. Without such a row it is 1."""
    if not rows.peek() or starts_with_number(rows.peek()):
        return 1.0
    unit = " ".join(rows.next("a unit")[:words]).lower()
    if "bohr" not in unit and "ang" not in unit:
        raise rows.error(f"the unit of the cell must be ang or bohr, got {unit!r:.40}")
    return 1.0 if "ang" in unit else BOHR


def read_vectors(rows: Rows, count: int, what: str, columns: slice = slice(None)) -> Reals:
    """Read an array [count, 3] from these columns of the next rows. An error calls a row `what`."""
    return np.array([rows.convert(rows.next(what)[columns], what, 0, 3)[1] for _ in range(count)])
