"""The one form in which every model reaches the numerics: a table of hoppings."""

import cmath
import enum
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.errors import LimitError, ModelError
from w3core.model.table.amplitudes import Amplitudes, Constants
from w3core.model.table.functions import MAX_AMPLITUDE, Function, Functions
from w3core.support import Complexes, Integers, Reals

Amplitude = complex | Callable[[Any], Any] | Complexes
Hopping = tuple[int, int, tuple[int, ...] | int, Amplitude]

# The manual's limits on the number of orbitals, and on the reach of a hopping in cells.
MAX_BANDS = 256
MAX_RANGE = 1000
_FORMS = {1: "(i, j, (R,), amplitude)", 2: "(i, j, (R1, R2), amplitude)"}


class Variation(enum.Enum):
    """What is known beforehand about the dependence on time."""

    NONE = enum.auto()
    PERIODIC = enum.auto()  # constants in light
    UNKNOWN = enum.auto()


@dataclass(frozen=True)
class Hoppings:
    """A table of hoppings ⟨rows, 0|H|cols, cells⟩ = amplitudes(t).

    Each is listed once, and its conjugate is implied.
    """

    bands: int
    rows: Integers
    cols: Integers
    cells: Integers
    amplitudes: Amplitudes
    variation: Variation

    @property
    def on_site(self) -> Integers:
        """The indices of the hoppings that are on-site energies."""
        return np.flatnonzero((self.rows == self.cols) & ~self.cells.any(axis=1))

    def bloch(self, mu1: Reals, mu2: Reals, t: Reals) -> Complexes:
        """Return H_ij(μ, t) = Σ_R ⟨i,0|H(t)|j,R⟩ exp(2πi μ·R) as [..., n, n]. The arguments broadcast."""
        amplitudes = self.amplitudes(t.ravel()).reshape(*t.shape, len(self.rows)).copy()
        # H is half + half†, which would count an on-site energy twice.
        amplitudes[..., self.on_site] /= 2
        shape = np.broadcast_shapes(mu1.shape, mu2.shape, t.shape)
        half = np.zeros((*shape, self.bands**2), complex)
        order = np.lexsort(self.cells.T)
        ends = np.flatnonzero(np.diff(self.cells[order], axis=0).any(axis=1)) + 1
        for own in np.split(order, ends) if len(order) else ():  # the hoppings to one cell
            wave = np.exp(2j * np.pi * (mu1 * self.cells[own[0], 0] + mu2 * self.cells[own[0], 1]))
            half[..., self.rows[own] * self.bands + self.cols[own]] += amplitudes[..., own] * wave[..., None]
        half = half.reshape(*shape, self.bands, self.bands)
        return half + half.conj().swapaxes(-1, -2)


def tabulate(bands: int, hoppings: Iterable[Hopping], dimensions: int = 2) -> Hoppings:
    """Check the user's list, and turn it into a table. The cells of a chain get R2 = 0."""
    seen: set[tuple[int, int, int, int]] = set()
    bonds, constants = [], []
    functions: list[Function] = []
    for index, hopping in enumerate(checked_list(hoppings, dimensions)):
        i, j, r1, r2 = bond = checked_bond(hopping, bands, dimensions)
        if bond in seen:
            raise ModelError(f"hopping {bond_name(bond, dimensions)} is given twice")
        if (j, i, -r1, -r2) in seen:
            raise ModelError(
                f"hopping {bond_name(bond, dimensions)} is the conjugate of {bond_name((j, i, -r1, -r2), dimensions)}, "
                "which already implies it; give only one of them"
            )
        seen.add(bond)
        bonds.append(bond)
        if callable(hopping[3]):
            name = f"hopping {bond_name(bond, dimensions)}"
            functions.append(Function(index, name, i if _is_on_site(bond) else None, hopping[3]))
            constants.append(0j)
        else:
            constants.append(_constant(bond, hopping[3], dimensions))
    table = np.array(bonds, dtype=np.int64).reshape(-1, 4)
    fixed = Constants(np.array(constants, dtype=complex))
    amplitudes = Functions(fixed, tuple(functions)) if functions else fixed
    variation = Variation.UNKNOWN if functions else Variation.NONE
    return Hoppings(bands, table[:, 0], table[:, 1], table[:, 2:], amplitudes, variation)


def one_way(bond: tuple[int, ...]) -> tuple[tuple[int, ...], bool]:
    """Name the bond (i, j, R1, R2) from the same end however it is given. The flag says whether that reverses it."""
    i, j, r1, r2 = bond
    back = (j, i, -r1, -r2)
    return min(bond, back), back < bond


def bond_name(bond: tuple[int, int, int, int], dimensions: int) -> str:
    """Write a bond as the user gave it."""
    return f"({bond[0]}, {bond[1]}, {bond[2 : 2 + dimensions]})"


def _is_on_site(bond: tuple[int, int, int, int]) -> bool:
    return bond[0] == bond[1] and bond[2] == bond[3] == 0


def checked_list(hoppings: Iterable[Hopping], dimensions: int) -> Iterable[Hopping]:
    """Return the user's hoppings, or raise if they are no list."""
    if not isinstance(hoppings, Iterable):
        raise ModelError(f"hoppings must be a list of {_FORMS[dimensions]}, got {hoppings!r:.60}")
    return hoppings


def checked_bond(hopping: Any, bands: int, dimensions: int) -> tuple[int, int, int, int]:
    """Return (i, j, R1, R2) of a user's hopping as ints, or raise if it is malformed or out of range."""
    try:
        i, j, cell, _ = hopping
        r1, r2 = cell if dimensions == 2 else (*cell, 0) if hasattr(cell, "__len__") else (cell, 0)
        bond = (int(i), int(j), int(r1), int(r2))
        well_formed = bond == (i, j, r1, r2)
    except (TypeError, ValueError, OverflowError):
        well_formed = False
    if not well_formed:
        raise ModelError(f"a hopping is {_FORMS[dimensions]} with whole numbers, got {hopping!r:.80}")
    if not (0 <= i < bands and 0 <= j < bands):
        raise ModelError(f"hopping {bond_name(bond, dimensions)}: site out of range, the sites are 0 to {bands - 1}")
    if abs(r1) > MAX_RANGE or abs(r2) > MAX_RANGE:
        raise LimitError(f"hopping {bond_name(bond, dimensions)} reaches further than the limit of {MAX_RANGE} cells")
    return bond


def _constant(bond: tuple[int, int, int, int], amplitude: object, dimensions: int) -> complex:
    """Return a constant amplitude as a complex number. It must be finite, and real if it is an on-site energy."""
    if not isinstance(amplitude, (float, int, complex, numbers.Complex)):
        name = bond_name(bond, dimensions)
        raise ModelError(f"hopping {name}: the amplitude must be a number or a function of t, got {amplitude!r:.60}")
    size: Any = abs(amplitude)  # first, since a huge int does not convert
    if size > MAX_AMPLITUDE or not cmath.isfinite(value := complex(amplitude)):
        name = bond_name(bond, dimensions)
        raise ModelError(f"hopping {name}: the amplitude must be finite and below {MAX_AMPLITUDE:g}")
    if _is_on_site(bond) and abs(value.imag) > 1e-12 * max(1.0, abs(value)):
        raise ModelError(f"H is not Hermitian: the on-site energy of site {bond[0]} is {value}, not real")
    return value
