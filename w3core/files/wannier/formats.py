"""The files that hold a Hamiltonian: hr.dat, dense or sparse, tb.dat and wsvec.dat."""

import copy
import enum
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError, ModelError, W3Error
from w3core.files.wannier.rows import Rows, starts_with_number
from w3core.model import MAX_BANDS, MAX_RANGE
from w3core.support import Complexes, Flags, Integers, Reals

# These limit the memory that a file can take.
MAX_ELEMENTS = 5_000_000
MAX_SHIFTS = 10_000_000
_TOO_FAR = LimitError(f"R reaches further than the limit of {MAX_RANGE} cells")
_SPAN = 2 * MAX_RANGE + 1

Blame = Callable[[int, W3Error | str], W3Error]  # the error for the element with this index


class Elements(NamedTuple):
    """The matrix elements of a Hamiltonian, as the files list them."""

    keys: Integers  # (R1, R2, R3, m, n), with m and n from 1 as in the files
    values: Complexes  # ⟨m,0|H|n,R⟩


class Form(enum.Enum):
    """How a file lists the matrix elements."""

    DENSE = enum.auto()  # all of them for each R, as Wannier90 does
    SPARSE = enum.auto()  # those that are not zero, below two counts, as WannierTools 2.7.1 reads them
    OLDER_SPARSE = enum.auto()  # the same below three counts and the weights, as earlier versions do
    NEWER_SPARSE = enum.auto()  # the same below three counts alone, which 2.7.2 reads into a dense matrix


@dataclass(frozen=True)
class Hamiltonian:
    """The content of an hr.dat or a tb.dat. Only the latter has a lattice and centres."""

    orbitals: int
    elements: Elements
    lattice: Reals | None = None  # three rows, in Å
    centres: Reals | None = None  # Cartesian, in Å
    form: Form = Form.DENSE
    repeats: int = 0  # how many rows of a sparse file give an element again


def read_hr(text: str) -> Hamiltonian:
    """Read the text of an hr.dat, dense or sparse. The elements are divided by the weights of their R."""
    rows = Rows.below_heading(text)
    first = _first_numbers(rows, "the number of orbitals")
    header = _sparse_header(rows, first) or _header(rows, first)
    start, what = rows.position, f"R1 R2 R3 m n Re Im (one of {header.size:,} such lines)"
    keys, parts = rows.table(header.size, what, 5, 2)
    elements = _checked(header, keys, parts, lambda index, cause: rows.error_at(start, index, cause))
    _expect_end(rows, header.size)
    return Hamiltonian(header.orbitals, elements, form=header.form, repeats=header.size - len(elements.values))


def read_tb(text: str) -> Hamiltonian:
    """Read the text of a tb.dat: the lattice, the elements, and the centres from the position operator at R = 0."""
    rows = Rows.below_heading(text)
    what = "a lattice vector x y z"
    first = rows.convert(_first_numbers(rows, what), what, 0, 3)[1]
    lattice = np.array([first, rows.numbers(what, 0, 3)[1], rows.numbers(what, 0, 3)[1]])
    header = _header(rows, rows.next("the number of orbitals"))
    start, block = rows.position, header.orbitals**2
    keys, parts = np.empty((len(header.weights), block, 5), np.int64), np.empty((len(header.weights), block, 2))
    for own_keys, own_parts in zip(keys, parts, strict=True):
        own_keys[:, :3] = [min(max(r, -_SPAN), _SPAN) for r in rows.numbers("a lattice vector R1 R2 R3", 3)[0]]
        own_keys[:, 3:], own_parts[:] = rows.table(block, "m n Re Im", 2, 2)

    def blame(index: int, cause: W3Error | str) -> W3Error:
        # Each block of elements has one more row above it, for its R.
        return rows.error_at(start, index + index // block + 1, cause)

    elements = _checked(header, keys.reshape(-1, 5), parts.reshape(-1, 2), blame)
    centres: dict[int, Reals] = {}
    for _ in header.weights:
        cell, _ = rows.numbers("R1 R2 R3 of a block of positions", 3)
        pairs, positions = rows.table(block, "m n and three complex positions", 2, 6)
        if not any(cell):
            centres |= {m: at[::2] for (m, n), at in zip(pairs.tolist(), positions, strict=True) if m == n}
    _expect_end(rows, header.size)
    if sorted(centres) != list(range(1, header.orbitals + 1)):
        raise ModelError("the block of positions at R = 0 does not hold the centre of every orbital")
    return Hamiltonian(header.orbitals, elements, lattice, np.array([centres[m] for m in sorted(centres)]))


def _first_numbers(rows: Rows, what: str) -> list[str]:
    """Return the fields of the first row of numbers. A heading that blank lines have pushed down is passed over."""
    fields = rows.next(what)
    return fields if starts_with_number(fields) else rows.next(what)


def _expect_end(rows: Rows, size: int) -> None:
    if rows.next_or_none() is not None:
        raise rows.error(f"the file goes on after the {size:,} matrix elements that its header announces")


class _Header(NamedTuple):
    """What the head of a file announces: the numbers of orbitals and of elements (`size`), and each R's weight."""

    orbitals: int
    size: int
    weights: list[int]  # none in a sparse file
    form: Form = Form.DENSE


def _counts(rows: Rows, first: list[str], size: int | None = None) -> tuple[int, int, int]:
    """Return the numbers of orbitals (from the row `first`), of R (from the next row) and of elements.

    Unless `size` gives the last, it is that of a dense file.
    """
    (orbitals,), _ = rows.convert(first, "the number of orbitals", 1)
    _require_sizes(rows, max(orbitals, 1), 1)
    (count,), _ = rows.numbers("the number of lattice vectors R", 1)
    size = count * orbitals**2 if size is None else size
    _require_sizes(rows, orbitals, size if count > 0 else 0)
    return orbitals, count, size


def _require_sizes(rows: Rows, orbitals: int, size: int) -> None:
    """Raise unless the numbers of orbitals and of elements (`size`) are positive and within their limits."""
    if orbitals > MAX_BANDS:
        raise rows.error(LimitError(f"there are more orbitals than the limit of {MAX_BANDS} bands"))
    if min(orbitals, size) < 1:
        raise rows.error("the numbers of orbitals, of lattice vectors and of elements must be at least 1")
    if size > MAX_ELEMENTS:
        raise rows.error(LimitError(f"there are more matrix elements than the limit of {MAX_ELEMENTS:,}"))


def _header(rows: Rows, first: list[str]) -> _Header:
    """Read the head of a dense file, whose first row of numbers is `first`."""
    orbitals, count, size = _counts(rows, first)
    return _Header(orbitals, size, _weights(rows, count))


def _sparse_header(rows: Rows, first: list[str]) -> _Header | None:
    """The head of a sparse file, or None for a dense one.

    WannierTools counts the elements first, and then the orbitals. Two of its forms go on to count the R, and the older
    of these then lists weights.
    """
    start = rows.position
    second, third, fourth = (rows.next_or_none() or [] for _ in range(3))
    rows.position = start
    if not len(first) == len(second) == 1 or not re.fullmatch("[0-9]{1,18}", first[0]):
        return None
    size = int(first[0])
    if len(third) in (6, 7) and _elements_follow(rows, 1, size):
        (orbitals,), _ = rows.numbers("the number of orbitals", 1)
        _require_sizes(rows, orbitals, size)
        return _Header(orbitals, size, [], Form.SPARSE)
    dense_with_one_cell = second == ["1"] == third
    if len(third) != 1 or len(fourth) < 2 or dense_with_one_cell:
        return None
    orbitals, count, size = _counts(rows, rows.next("the number of orbitals"), size)
    if _elements_follow(rows, 0, size):
        return _Header(orbitals, size, [], Form.NEWER_SPARSE)
    if set(_weights(rows, count)) != {1}:
        raise rows.error("the weights of a sparse file must all be 1; divide the elements by them")
    return _Header(orbitals, size, [], Form.OLDER_SPARSE)


def _elements_follow(rows: Rows, skipped: int, size: int) -> bool:
    """Whether the row after so many others is a matrix element and not one of weights. It leaves `rows` as it is."""
    ahead = copy.copy(rows)
    fields = [ahead.next_or_none() or [] for _ in range(skipped + 1)][-1]
    if not all(field.lstrip("+").isdigit() for field in fields):
        return True
    # Seven whole numbers could be either, and only the number of rows tells.
    rest = itertools.islice(iter(ahead.next_or_none, None), min(size, MAX_ELEMENTS))
    return len(fields) == 7 and sum(1 for _ in rest) == size - 1


def _weights(rows: Rows, count: int) -> list[int]:
    """Read the degeneracies of `count` lattice vectors R, however they are spread over the rows."""
    weights: list[int] = []
    while len(weights) < count:
        fields = rows.next(f"all {count} weights are given")
        weights += rows.convert(fields, f"{count} whole weights in all", len(fields))[0]
        if not all(0 < weight < 10**6 for weight in weights[len(weights) - len(fields) :]):
            raise rows.error("the weights must be positive and below a million")
    # Hand-made files have spare weights, which is harmless only if it cannot matter which are meant.
    if len(weights) > count and len(set(weights)) > 1:
        raise rows.error(f"there are {len(weights)} weights for {count} lattice vectors")
    return weights[:count]


def _checked(header: _Header, keys: Integers, parts: Reals, blame: Blame) -> Elements:
    """Check the elements, and divide each by the weight of its R.

    `parts` is [element, (Re, Im)]. The weights go to the R in the order in which these first appear.
    """
    keys = np.asfortranarray(keys)
    _refuse(((keys[:, :3] < -MAX_RANGE) | (keys[:, :3] > MAX_RANGE)).any(axis=1), blame, _TOO_FAR)
    wrong = ((keys[:, 3:] < 1) | (keys[:, 3:] > header.orbitals)).any(axis=1)
    _refuse(wrong, blame, f"an orbital is out of range; they are 1 to {header.orbitals}")
    codes = _codes(keys)
    if header.form is Form.NEWER_SPARSE:  # WannierTools writes these into a matrix, so the last repeat wins.
        last = np.sort(len(codes) - 1 - np.unique(codes[::-1], return_index=True)[1])
        return Elements(keys[last], parts[last, 0] + 1j * parts[last, 1])
    if not header.weights:  # It keeps the other sparse forms as lists, in which repeats add up.
        return _summed(keys, codes, parts[:, 0] + 1j * parts[:, 1])
    # A run is a stretch of rows with the same R. `first.argsort().argsort()` ranks the R by first appearance.
    runs = np.flatnonzero(np.diff(codes // MAX_BANDS**2, prepend=-1))
    _, first, cell_of = np.unique(codes[runs] // MAX_BANDS**2, return_index=True, return_inverse=True)
    if len(first) > (count := len(header.weights)):
        raise blame(int(runs[np.sort(first)[count]]), f"there are more lattice vectors than the {count} announced")
    _refuse_repeats(keys, codes, blame)
    weights = np.array(header.weights)[first.argsort().argsort()][cell_of].repeat(np.diff(runs, append=len(codes)))
    return Elements(keys, (parts / weights[:, None]).view(complex)[:, 0])


def _codes(keys: Integers) -> Integers:
    """Pack each key (R1, R2, R3, m, n) into one integer. The codes rise in the order in which Wannier90 writes."""
    r1, r2, r3, m, n = keys.T
    cells = ((r1 + MAX_RANGE) * _SPAN + r2 + MAX_RANGE) * _SPAN + r3 + MAX_RANGE
    return np.asarray((cells * MAX_BANDS + n - 1) * MAX_BANDS + m - 1)


def _summed(keys: Integers, codes: Integers, values: Complexes) -> Elements:
    """Add up the values that have equal codes. The keys stay in the order in which they first appear."""
    _, first, slots = np.unique(codes, return_index=True, return_inverse=True)
    sums, order = np.bincount(slots, values.real) + 1j * np.bincount(slots, values.imag), first.argsort()
    return Elements(keys[first[order]], sums[order])


def _refuse(wrong: Flags | np.bool_, blame: Blame, cause: W3Error | str) -> None:
    """Raise an error at the first element that is `wrong`, if there is one."""
    if wrong.any():
        raise blame(int(wrong.argmax()), cause)


def _refuse_repeats(keys: Integers, codes: Integers, blame: Blame) -> None:
    """Raise an error at the first element whose code has come before."""
    if not (np.diff(codes) > 0).all():
        order = codes.argsort(kind="stable")
        if len(repeats := order[1:][np.diff(codes[order]) == 0]):
            raise blame(int(repeats.min()), f"{_name(keys[repeats.min()])} is given twice")


def _name(key: Integers) -> str:
    return f"the element R1 R2 R3 m n = {' '.join(map(str, key.tolist()))}"


def _find(codes: Integers, wanted: Integers) -> tuple[Integers, Flags]:
    """Return for each wanted code its index in `codes`, and whether it is there. If not, the index means nothing."""
    order = codes.argsort(kind="stable")
    places = order.take(codes[order].searchsorted(wanted), mode="clip")
    return places, codes[places] == wanted


def rounding(elements: Elements) -> float:
    """By how much two elements may differ and still count as equal. The files have six decimals."""
    return 1e-5 * max(1.0, float(np.abs(elements.values).max()))


def largest_difference(first: Elements, second: Elements) -> float:
    """Return the largest difference between two Hamiltonians' elements. A missing one counts as 0."""
    keys, values = np.vstack([first.keys, second.keys]), np.concatenate([first.values, -second.values])
    return float(np.abs(_summed(keys, _codes(keys), values).values).max())


def check_hermitian(elements: Elements) -> None:
    """Raise unless each ⟨m,0|H|n,R⟩ is the conjugate of ⟨n,0|H|m,−R⟩, up to the files' rounding."""
    keys, values = elements
    tolerance = rounding(elements)
    large = np.abs(values) > tolerance / 2  # if two partners differ too much, one of them is this large
    places, found = _find(_codes(keys), _codes(keys[large][:, [0, 1, 2, 4, 3]] * [-1, -1, -1, 1, 1]))
    mismatch = np.abs(values[large] - (values[places] * found).conj())
    if (wrong := mismatch > tolerance).any():
        raise ModelError(
            f"H is not Hermitian: {_name(keys[large][wrong][0])} differs from the conjugate of its partner at −R "
            f"by {mismatch[wrong][0]:.3g}; the tolerance is {tolerance:.1g}"
        )


def apply_wsvec(text: str, elements: Elements) -> Elements:
    """Spread each element evenly over the equivalent cells R + T that wsvec.dat lists for it."""
    rows = Rows.below_heading(text)
    start, numbers = rows.position, rows.whole_numbers("R1 R2 R3 m n, a number of shifts, or a shift T1 T2 T3")
    heads, at, end = np.empty(len(elements.values), np.int64), 0, len(numbers)

    def blame(index: int, cause: W3Error | str) -> W3Error:
        return rows.error_at(start, int(heads[index]), cause, by_numbers=True)

    # A record is R1 R2 R3 m n, a count, and that many shifts of three numbers. `heads` holds where each starts.
    for index in range(len(heads)):
        heads[index] = at
        count = numbers.item(at + 5) if at + 5 < end else 1
        if count < 1:
            raise rows.error_at(start, at + 5, "the number of shifts must be at least 1", by_numbers=True)
        at += 6 + 3 * count
        if at - 6 * (index + 1) > 3 * MAX_SHIFTS:
            raise blame(index, LimitError(f"there are more shifts than the limit of {MAX_SHIFTS:,}"))
        if at > end:
            raise rows.error_at(start, end, "the file ends here, before its last shift; is it truncated?", True)
    if at < end:
        cause = "the file lists more elements than the Hamiltonian has; is this another run's file?"
        raise rows.error_at(start, at, cause, by_numbers=True)
    keys, counts = numbers[heads[:, None] + np.arange(5)].astype(np.int64), numbers[heads + 5]
    places, _ = _find(_codes(elements.keys), _codes(keys))
    if (foreign := (elements.keys[places] != keys).any(axis=1)).any():
        cause = f"{_name(keys[foreign][0])} is not in the Hamiltonian; is this another run's file?"
        raise blame(int(foreign.argmax()), cause)
    _refuse_repeats(keys, places, blame)
    # For each shift, `owner` is its record, and `first` is the place of its T1 among the numbers.
    owner = np.arange(len(heads)).repeat(counts)
    moved, first = keys[owner], 6 * (owner + 1) + 3 * np.arange(len(owner))
    moved[:, :3] += numbers[first[:, None] + np.arange(3)]
    _refuse(np.abs(moved[:, :3]).max(axis=1) > MAX_RANGE, lambda index, cause: blame(owner[index], cause), _TOO_FAR)
    shares = (elements.values[places, None].view(float) / counts[:, None]).view(complex)[owner, 0]
    spread = _summed(moved, _codes(moved), shares)
    check_hermitian(spread)
    return spread
