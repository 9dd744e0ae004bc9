"""Spin: site i holds the orbitals 2i (up) and 2i + 1 (down)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from w3core.errors import ModelError
from w3core.formulas import IRRATIONAL
from w3core.model.table.amplitudes import Amplitudes, Constants, Repeated
from w3core.model.table.hoppings import Hopping, Hoppings, bond_name, checked_bond, checked_list
from w3core.model.table.kicks import Kicked
from w3core.support import Integers

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def between_orbitals(sites: int, hoppings: Iterable[Hopping], dimensions: int) -> Iterator[Hopping]:
    """Yield the hoppings between orbitals for hoppings between `sites` sites with spin.

    An amplitude is a number or a 2 × 2 matrix, or a function of t that returns either.
    """
    seen = set()
    for hopping in checked_list(hoppings, dimensions):
        i, j, r1, r2 = bond = checked_bond(hopping, sites, dimensions)
        name, amplitude, on_site = bond_name(bond, dimensions), hopping[3], i == j and r1 == r2 == 0
        if bond in seen:
            raise ModelError(f"hopping {name} is given twice, or with its conjugate, which it already implies")
        seen |= {bond, (j, i, -r1, -r2)}
        matrix = None if callable(amplitude) else _matrix(amplitude, name, on_site).tolist()
        # The lower entry of an on-site matrix is the implied conjugate of the upper one.
        for a, b in ((0, 0), (0, 1), (1, 1), (1, 0))[: 3 if on_site else 4]:
            if callable(amplitude):
                yield 2 * i + a, 2 * j + b, hopping[2], _Entry(amplitude, a, b, name, on_site)
            elif matrix is not None and matrix[a][b] != 0:
                yield 2 * i + a, 2 * j + b, hopping[2], matrix[a][b]


def _matrix(amplitude: Any, name: str, on_site: bool) -> Any:
    """Return the amplitude as a checked 2 × 2 matrix. A number multiplies the identity."""
    try:
        matrix = np.asarray(amplitude, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.shape not in ((), (2, 2)):
        raise ModelError(
            f"hopping {name}: with spin, an amplitude is a number or a 2 × 2 matrix, got {amplitude!r:.60}"
        )
    matrix = matrix if matrix.ndim else np.array([[matrix, 0], [0, matrix]], complex)
    if on_site and np.abs(matrix - matrix.conj().T).max() > 1e-12 * (1 + np.abs(matrix).max()):
        raise ModelError(f"H is not Hermitian: the on-site matrix {name} is not")
    return matrix


@dataclass(frozen=True)
class _Entry:
    """One entry of an amplitude in spin space, as a function of t."""

    function: Callable[[Any], Any]
    row: int
    col: int
    name: str
    on_site: bool

    def __call__(self, t: Any) -> Any:
        value = self.function(t)
        if isinstance(t, float) and not isinstance(value, float):
            return _matrix(value, self.name, self.on_site)[self.row, self.col]
        # A real number needs no check, and the stand-in's results cannot be converted to a complex array.
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
            return value[self.row][self.col]
        return value if self.row == self.col else 0.0


def flips_spin(table: Hoppings, period: float) -> float:
    """Return the size of the largest hopping between opposite spins, which is 0 if σz is conserved.

    If all samples are 0, it returns a bound instead, which no pulse between them escapes.
    """
    flips = (table.rows + table.cols) % 2 == 1
    if not flips.any():
        return 0.0
    examined = table.amplitudes.examine(period)
    edges = np.unique(np.concatenate([np.linspace(0, period, 65), examined.cuts.clip(0, period)]))
    seen = np.abs(examined.values(edges[:-1] + IRRATIONAL * np.diff(edges))[:, flips]).max()
    bounds = examined.envelope(edges)[..., flips]
    return float(seen or (bounds[:, :-1].min(axis=1) + bounds[:, -1]).max())


def one_spin(table: Hoppings, down: int) -> Hoppings:
    """Return the table of the hoppings within spin up (`down` = 0) or within spin down (`down` = 1)."""
    own = np.flatnonzero((table.rows % 2 == down) & (table.cols % 2 == down))
    rows, cols, amplitudes = table.rows[own] // 2, table.cols[own] // 2, _selected(table.amplitudes, own)
    return Hoppings(table.bands // 2, rows, cols, table.cells[own], amplitudes, table.variation)


def _selected(amplitudes: Amplitudes, own: Integers) -> Amplitudes:
    """Return the amplitudes of only the hoppings with the indices `own`."""
    if isinstance(amplitudes, Kicked):
        return replace(amplitudes, between=_selected(amplitudes.between, own), kicks=amplitudes.kicks[:, own])
    return Constants(amplitudes.numbers[own]) if isinstance(amplitudes, Constants) else Repeated(amplitudes, own)
