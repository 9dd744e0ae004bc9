"""The files that tell where the orbitals are: .win, centres.xyz, .wout, and WannierTools' wt.in."""

import re
from typing import NamedTuple

import numpy as np

from w3core.errors import ModelError
from w3core.files.wannier.rows import Rows, starts_with_number, to_float
from w3core.support import Reals

BOHR = 0.529177210903  # in Å
_VECTOR = "a lattice vector x y z"
_CELL = re.compile(r"^[ \t]*+begin[ \t:=]*+unit_cell_cart\b", re.I | re.M)
_HOME_CELL = re.compile(r"^[ \t]*+translate_home_cell[ \t:=]++\.?t", re.I | re.M)
_FERMI = re.compile(r"^[ \t]*+(?:fermi_energy|e_fermi)[ \t:=]++([-+.0-9][-+.0-9ed]*+)", re.I | re.M)
_WOUT_CELL = re.compile(r"Lattice Vectors \((Ang|Bohr)\)", re.I)
_WOUT_CENTRE = re.compile(r"^ *+WF centre and spread *+[0-9]++ *+\(([^,\n]*+),([^,\n]*+),([^)\n]*+)\)", re.M)


class Positions(NamedTuple):
    """In Å."""

    lattice: Reals
    centres: Reals
    misreadings: tuple[tuple[str, Reals], ...] = ()  # the centres that the author may have meant, and why


def read_centres(text: str, orbitals: int) -> Reals:
    rows = Rows.below_heading(text, 2)
    centres: list[list[float]] = []
    while len(centres) <= orbitals and (fields := rows.next_or_none()) is not None:
        if fields[:1] in (["X"], ["x"]):
            centres.append(rows.convert(fields[1:], "X x y z", 0, 3)[1])
    _require_count(orbitals, len(centres), "centres (lines X x y z)")
    return np.array(centres)


def _require_count(orbitals: int, count: int, what: str) -> None:
    if count != orbitals:
        raise ModelError(
            f"the Hamiltonian has {orbitals} orbitals, but this file has {'more' if count > orbitals else count} "
            f"{what}; is it truncated, or another run's file?"
        )


def read_cell(text: str) -> Reals | None:
    """The lattice of a .win file in Å, if it has one."""
    found = _CELL.search(text)
    if found is None:
        return None
    rows = Rows(text, found.end())
    cell = _scale(rows) * _vectors(rows, 3, _VECTOR)
    if not "".join(rows.next("end unit_cell_cart")).lower().startswith("end"):
        raise rows.error("expected end unit_cell_cart after three lattice vectors")
    return cell


def _scale(rows: Rows) -> float:
    if not rows.peek() or starts_with_number(rows.peek()):
        return 1.0
    unit = " ".join(rows.next("a unit")).lower()
    if "bohr" not in unit and "ang" not in unit:
        raise rows.error(f"the unit of the cell must be ang or bohr, got {unit!r:.40}")
    return BOHR if "bohr" in unit else 1.0


def _vectors(rows: Rows, count: int, what: str, columns: slice = slice(None)) -> Reals:
    return np.array([rows.convert(rows.next(what)[columns], what, 0, 3)[1] for _ in range(count)])


def moves_centres(text: str) -> bool:
    """Whether a .win file has the centres folded into the home cell, away from where hr.dat has them."""
    return _HOME_CELL.search(text) is not None


def fermi_level(text: str) -> float | None:
    found = _FERMI.search(text)
    try:
        return to_float(found[1]) if found else None
    except ValueError:
        return None


def read_wout(text: str, orbitals: int) -> Positions:
    """A restarted run adds to the file, so the last of everything counts."""
    headings, final = list(_WOUT_CELL.finditer(text)), text.rfind("Final State")
    if not headings or final < 0:
        raise ModelError("there is no 'Lattice Vectors' or no 'Final State'; did the run finish?")
    scale = BOHR if headings[-1][1].lower() == "bohr" else 1.0
    lattice = _vectors(Rows(text, headings[-1].end()), 3, "a_1 x y z", slice(1, None))
    end = text.find("Sum of centres", final)
    fields = _WOUT_CENTRE.findall(text, final, end if end > 0 else len(text))
    _require_count(orbitals, len(fields), "final centres")
    try:
        centres = np.array([[to_float(field.strip()) for field in row] for row in fields])
    except ValueError as error:
        raise ModelError(f"a final centre is no number: {str(error)!r:.40}") from None
    return Positions(scale * lattice, scale * centres)


def read_wt(text: str, orbitals: int) -> Positions:
    """Without a card of centres, the orbitals sit on their atoms."""
    rows = _card(text, "LATTICE")
    lattice = _scale(rows) * _vectors(rows, 3, _VECTOR, slice(3))
    if re.search(r"^[ \t]*+WANNIER_CENT(RE|ER)S\b", text, re.I | re.M):
        rows = _card(text, "WANNIER_CENT(?:RE|ER)S")
        direct = _is_direct(rows)
        return _positions(lattice, _vectors(rows, orbitals, "a centre x y z", slice(3)), direct)
    rows = _card(text, "ATOM_POSITIONS")
    (count,), _ = rows.convert(rows.next("the number of atoms")[:1], "the number of atoms", 1)
    if count < 1:
        raise rows.error("the number of atoms must be at least 1")
    direct, atoms = _is_direct(rows), _vectors(rows, count, "an atom's name and x y z", slice(1, 4))
    spinless = atoms.repeat(_projectors(_card(text, "PROJECTORS"), count, orbitals), axis=0)
    spins = 1 if setting(text, "SOC") in ("0", "") and len(spinless) == orbitals else 2
    _require_count(orbitals, spins * len(spinless), "projectors, spin included")
    in_turn, in_blocks = spinless.repeat(spins, axis=0), np.tile(spinless, (spins, 1))
    package = setting(text, "Package").upper()
    alternates = any(name in package for name in ("QE", "ESPRESSO", "PWSCF", "VASP6"))
    found = _positions(lattice, in_turn if alternates else in_blocks, direct)
    other = _positions(lattice, in_blocks if alternates else in_turn, direct).centres
    cause = f"the spins in another order than that of Package = '{'QE' if alternates else 'VASP'}'"
    return found._replace(misreadings=(*found.misreadings, (cause, other)))


def setting(text: str, name: str) -> str:
    found = re.search(rf"^[^!#\n]{{0,200}}?\b{name}[ \t]*+=[ \t]*+['\"]?([^'\"\s,!]*+)", text, re.I | re.M)
    return found[1] if found else ""


def _card(text: str, name: str) -> Rows:
    found = re.search(rf"^[ \t]*+{name}\b.*", text, re.I | re.M)
    if found is None:
        raise ModelError(f"the card {name} is missing")
    return Rows(text, found.end())


def _is_direct(rows: Rows) -> bool:
    word = "".join(rows.next("Direct or Cartesian")[:1])
    if not word.upper().startswith(("D", "C")):
        raise rows.error(f"expected Direct or Cartesian, got {word!r:.40}")
    return word.upper().startswith("D")


def _positions(lattice: Reals, numbers: Reals, direct: bool) -> Positions:
    largest = np.abs(numbers).max()
    if direct:
        doubts = (("lengths in Å, although they are labelled Direct", numbers),)
        return Positions(lattice, numbers @ lattice, doubts if largest > 1.5 else ())
    doubts = (("fractions of the cell, although they are labelled Cartesian", numbers @ lattice),)
    return Positions(lattice, numbers, doubts if largest <= 1.5 else ())


def _projectors(rows: Rows, atoms: int, orbitals: int) -> list[int]:
    """With Fortran's repeats: 2*6 is 6 6."""
    counts: list[int] = []
    while len(counts) < atoms:
        for field in rows.next("the number of projectors of each atom"):
            found = re.fullmatch(r"(?:([0-9]{1,4})\*)?([0-9]{1,4})", field)
            if len(counts) < atoms and (found is None or int(found[2]) > orbitals):
                raise rows.error(f"expected the number of projectors of each of {atoms} atoms, got {field!r:.40}")
            counts += [int(found[2])] * int(found[1] or 1) if found and len(counts) < atoms else []
    return counts[:atoms]
