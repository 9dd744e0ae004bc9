"""Wannier90's files beside the Hamiltonian: its input .win, its log .wout, and centres.xyz."""

import itertools
import re

import numpy as np

from w3core.errors import ModelError
from w3core.files.wannier.positions import BOHR, VECTOR, Positions, read_unit, read_vectors, require_count
from w3core.files.wannier.rows import Rows, to_float
from w3core.support import Reals

_MOST_CELLS = 4
_WOUT_CELL = re.compile(r"Lattice Vectors \((Ang|Bohr)\)", re.I)
_WOUT_CENTRE = re.compile(r"^ *+WF centre and spread *+[0-9]++ *+\(([^,\n]*+),([^,\n]*+),([^)\n]*+)\)", re.M)
_RELEASE = re.compile(r"^[ |]*+Release: *+([0-9]{1,3})\.", re.M)
_WRITTEN = re.compile(r"written on *+[0-9]{1,2}([A-Z][a-z]{2})([0-9]{4})")


def keyword(win: str, name: str) -> list[str]:
    """The words of a keyword's value in lower case, and none if it is not set."""
    found = re.search(rf"^[ \t]*+{name}[ \t:=]++([^!#\n]{{0,200}})", win, re.I | re.M)
    return found[1].lower().replace(",", " ").split() if found else []


def is_on(win: str, name: str) -> bool:
    """Whether a logical keyword is set and true. To Wannier90, any value with a t in it is true."""
    return "t" in "".join(keyword(win, name))


def number(win: str, name: str) -> float | None:
    """Return the first word of a keyword's value as a number, or None if it is not set or is no number."""
    try:
        return to_float(keyword(win, name)[0])
    except (IndexError, ValueError):
        return None


def is_since_version_3(hamiltonian: str, win: str, wout: str) -> bool:
    """Whether Wannier90 3.0 or later may have made the run. A missing file is given as "".

    The log names the version. Else the Hamiltonian's heading has the date, and 3.0 came out on 27 February 2019. Else
    a .win shows that there was a run if it has the mp_grid that Wannier90 demands.
    """
    if releases := _RELEASE.findall(wout):
        return int(releases[-1]) >= 3
    if written := _WRITTEN.search(hamiltonian, 0, 200):
        return int(written[2]) >= 2019 and written[1] + written[2] != "Jan2019"
    return bool(keyword(win, "mp_grid"))


def _blocks(win: str, name: str) -> list[Rows]:
    """The rows that follow each `begin name`."""
    starts = re.finditer(rf"^[ \t]*+begin[ \t:=]*+{name}\b", win, re.I | re.M)
    return [Rows(win, start.end()) for start in itertools.islice(starts, _MOST_CELLS)]


def read_cells(win: str) -> list[Reals]:
    """The lattice of a .win file in Å. There may be none, or several where an interface has appended its own."""
    cells = []
    for rows in _blocks(win, "unit_cell_cart"):
        cells.append(read_unit(rows) * read_vectors(rows, 3, VECTOR))
        if not "".join(rows.next("end unit_cell_cart")).lower().startswith("end"):
            raise rows.error("expected end unit_cell_cart after three lattice vectors")
    return cells


def translates_hamiltonian(win: str) -> bool:
    """Whether the run wrote H(R) for orbitals that it had moved into one cell.

    It does so for transport and for bands with a cutoff. The centres that it writes stay where they were.
    """
    cut = is_on(win, "bands_plot") and "cut" in "".join(keyword(win, "bands_plot_mode"))
    return (cut or is_on(win, "transport")) and any(is_on(win, name) for name in ("write_hr", "hr_plot", "write_tb"))


def translated_centres(win: str, lattice: Reals, centres: Reals) -> Reals:
    """The centres in the cell around `translation_centre_frac`, which by default is the mean of the atoms."""
    inverse = np.linalg.pinv(lattice)
    if words := keyword(win, "translation_centre_frac"):
        try:
            middle = np.array([to_float(word) for word in words[:3]]).reshape(3)
        except ValueError:
            raise ModelError("translation_centre_frac must be three numbers") from None
    elif blocks := _blocks(win, "atoms_frac"):
        middle = _mean_atom(blocks[0])
    elif blocks := _blocks(win, "atoms_cart"):
        unit = read_unit(blocks[0]) if len(blocks[0].peek()) == 1 else 1.0
        middle = unit * _mean_atom(blocks[0]) @ inverse
    else:
        raise ModelError("the run moved the orbitals into the cell around its atoms, but the atoms are not listed")
    return np.asarray(centres - np.floor(centres @ inverse - middle + 0.5) @ lattice)


def _mean_atom(rows: Rows) -> Reals:
    """Return the mean position of the atoms in a block, in the block's own coordinates."""
    what = "an atom's name and x y z"
    atoms = [read_vectors(rows, 1, what, slice(1, 4))[0]]
    while not "".join(rows.peek()).lower().startswith("end"):
        atoms.append(read_vectors(rows, 1, what, slice(1, 4))[0])
    return np.asarray(np.mean(atoms, axis=0))


def read_centres(xyz: str, orbitals: int) -> Reals:
    """The rows X of centres.xyz. They are in Å whatever the run's `length_unit` is."""
    rows = Rows.below_heading(xyz, 2)
    centres: list[list[float]] = []
    while len(centres) <= orbitals and (fields := rows.next_or_none()) is not None:
        if fields[:1] in (["X"], ["x"]):
            centres.append(rows.convert(fields[1:], "X x y z", 0, 3)[1])
    require_count(orbitals, len(centres), "centres (lines X x y z)")
    return np.array(centres)


def read_wout(wout: str, orbitals: int) -> Positions:
    """The last final centres of a log, and the lattice of the run that found them.

    A restart adds to the file, perhaps in another `length_unit`, which each run names above its lattice.
    """
    final = wout.rfind("Final State")
    headings = list(_WOUT_CELL.finditer(wout, 0, max(final, 0)))
    if not headings:
        raise ModelError("there is no 'Lattice Vectors' or no 'Final State'; did the run finish?")
    unit = BOHR if headings[-1][1].lower() == "bohr" else 1.0
    lattice = read_vectors(Rows(wout, headings[-1].end()), 3, "a_1 x y z", slice(1, None))
    end = wout.find("Sum of centres", final)
    fields = _WOUT_CENTRE.findall(wout, final, end if end > 0 else len(wout))
    require_count(orbitals, len(fields), "final centres")
    try:
        centres = np.array([[to_float(field.strip()) for field in row] for row in fields])
    except ValueError as error:
        raise ModelError(f"a final centre is no number: {str(error)!r:.40}") from None
    return Positions(unit * lattice, unit * centres)
