"""WannierTools' input, wt.in: the settings that bear on the Hamiltonian, and the cards that hold the geometry."""

import re

import numpy as np

from w3core.errors import ModelError
from w3core.files.wannier.namelists import Settings
from w3core.files.wannier.positions import VECTOR, Positions, read_unit, read_vectors, require_count
from w3core.files.wannier.rows import Rows
from w3core.support import Reals

HARTREE = 27.211386245988  # in eV
_CENTRES = "WANNIER_CENT(?:RE|ER)S"
_SPINS_ALTERNATE = ("QE", "ESPRESSO", "PWSCF", "VASP6")  # other packages list all orbitals of one spin first
_FIELDS = ("Electric_field_in_eVpA", "Symmetrical_Electric_field_in_eVpA")
_NO_CUTOFF = 1000  # an Rcut in Å that no hopping reaches


def hamiltonian_name(text: str) -> str:
    """The name of the file that this wt.in is meant for, or "" if it does not say."""
    return re.split(r"[/\\]", Settings(text).text("Hrfile"))[-1]


def require_supported(settings: Settings) -> None:
    """Refuses a run whose hr.dat is not the Hamiltonian of electrons in orthonormal orbitals."""
    if not settings.logical("Orthogonal_Basis", default=True):
        raise ModelError(
            "Orthogonal_Basis = F is not supported: the orbitals overlap, so the energies are not the eigenvalues of "
            "this Hamiltonian. Orthogonalize the orbitals first"
        )
    particle = settings.text("Particle")
    if particle and "electron" not in particle.lower():
        raise ModelError(
            f"Particle = {particle!r:.40} is not supported: the file must hold the Hamiltonian of electrons, in eV"
        )


def left_out(settings: Settings) -> list[str]:
    """The settings with which WannierTools computes another bulk Hamiltonian than that of the file.

    Bx, By, Bz and Bmagnitude act on the bulk bands only through Add_Zeeman_Field.
    """
    names = ["Add_Zeeman_Field"] if settings.logical("Add_Zeeman_Field", default=False) else []
    names += [name for name in _FIELDS if settings.number(name)]
    if (cutoff := settings.number("Rcut")) is not None and cutoff < _NO_CUTOFF:
        names.append("Rcut")
    if "KP" in settings.text("KPorTB").upper():
        names.append("KPorTB = 'KP'")
    if not settings.logical("Is_HrFile", default=True):
        names.append("Is_HrFile = F")
    return names


def package_alternates_spins(settings: Settings) -> bool:
    """Whether the `Package` lists the two spins of each orbital together."""
    return any(name in settings.text("Package").upper() for name in _SPINS_ALTERNATE)


def has_centres(text: str) -> bool:
    """Whether the file gives the orbitals' own centres, and not only their atoms."""
    return re.search(rf"^[ \t]*+{_CENTRES}\b", text, re.I | re.M) is not None


def read_lattice(text: str) -> Reals:
    """Return the rows a1, a2, a3 of the card LATTICE, in Å."""
    return _lattice_and_unit(text)[0]


def _lattice_and_unit(text: str) -> tuple[Reals, float]:
    """Return the lattice in Å, and the length in Å of the unit in which the file gives it."""
    rows = _card(text, "LATTICE")
    unit = read_unit(rows, words=1)
    return unit * read_vectors(rows, 3, VECTOR, slice(3)), unit


def read_positions(text: str, orbitals: int, reorders: bool) -> Positions:
    """The centres in the Hamiltonian's order. Without a card of centres, the orbitals sit on their atoms.

    reorders: whether WannierTools would sort the spins of this Hamiltonian by `Package`, as it does for a dense file.
    """
    settings = Settings(text)
    lattice, unit = _lattice_and_unit(text)
    alternates = reorders and package_alternates_spins(settings)
    with_spin = (settings.number("SOC") or 0) > 0
    if has_centres(text):
        rows = _card(text, _CENTRES)
        direct = _is_direct(rows)
        numbers = read_vectors(rows, orbitals, "a centre x y z", slice(3))
        if with_spin and alternates and orbitals % 2 == 0 and _lists_one_spin_first(numbers):
            numbers = numbers.reshape(2, -1, 3).swapaxes(0, 1).reshape(-1, 3)
        return _positions(lattice, unit, numbers, direct)
    rows = _card(text, "ATOM_POSITIONS")
    (count,), _ = rows.convert(rows.next("the number of atoms")[:1], "the number of atoms", 1)
    if count < 1:
        raise rows.error("the number of atoms must be at least 1")
    direct = _is_direct(rows)
    atoms = read_vectors(rows, count, "an atom's name and x y z", slice(1, 4))
    spinless = atoms.repeat(_projectors(_card(text, "PROJECTORS?"), count, orbitals), axis=0)
    spins = 2 if with_spin or len(spinless) != orbitals else 1
    require_count(orbitals, spins * len(spinless), "projectors, spin included")
    in_turn, in_blocks = spinless.repeat(spins, axis=0), np.tile(spinless, (spins, 1))
    found = _positions(lattice, unit, in_turn if alternates else in_blocks, direct)
    other = _positions(lattice, unit, in_blocks if alternates else in_turn, direct).centres
    cause = f"the spins in another order than that of Package = '{'QE' if alternates else 'VASP'}'"
    return found._replace(misreadings=(*found.misreadings, (cause, other)))


def _lists_one_spin_first(centres: Reals) -> bool:
    """Whether the centres list all orbitals of one spin first.

    WannierTools wants the card in that order, but many paste it as Wannier90 prints it, with alternating spins.

    The two spins of an orbital have nearly the same centre, which tells the orders apart.
    """
    up, down = np.split(centres, 2)
    return bool(np.abs(up - down).sum() < np.abs(centres[::2] - centres[1::2]).sum())


def _card(text: str, name: str) -> Rows:
    """Return the rows below the heading of a card. `name` is a regular expression."""
    found = re.search(rf"^[ \t]*+{name}\b.*", text, re.I | re.M)
    if found is None:
        raise ModelError(f"the card {name.rstrip('?')} is missing")
    return Rows(text, found.end())


def _is_direct(rows: Rows) -> bool:
    """Read the next row, and return whether it says Direct (fractions of the cell) and not Cartesian."""
    word = "".join(rows.next("Direct or Cartesian")[:1])
    if not word.upper().startswith(("D", "C")):
        raise rows.error(f"expected Direct or Cartesian, got {word!r:.40}")
    return word.upper().startswith("D")


def _positions(lattice: Reals, unit: float, numbers: Reals, direct: bool) -> Positions:
    """Convert a card's numbers to centres in Å, with the other readings that the numbers invite.

    They are fractions of the cell if `direct`, and else lengths in the lattice's `unit`.
    """
    # Numbers up to 1.5 look like fractions of the cell. That is a heuristic.
    small = np.abs(numbers).max() <= 1.5
    if direct:
        misreadings = [] if small else [("lengths, although they are labelled Direct", unit * numbers)]
        return Positions(lattice, numbers @ lattice, tuple(misreadings))
    misreadings = [("fractions of the cell, although they are labelled Cartesian", numbers @ lattice)] if small else []
    if unit != 1:  # older versions of WannierTools converted only the lattice
        misreadings.append(("lengths in Å, although the lattice is in Bohr", numbers))
    return Positions(lattice, unit * numbers, tuple(misreadings))


def _projectors(rows: Rows, atoms: int, orbitals: int) -> list[int]:
    """The number of orbitals on each atom, with Fortran's repeats: 2*6 is 6 6."""
    counts: list[int] = []
    while len(counts) < atoms:
        for field in rows.next("the number of projectors of each atom"):
            found = re.fullmatch(r"(?:([0-9]{1,4})\*)?([0-9]{1,4})", field)
            if len(counts) < atoms and found is None:
                raise rows.error(f"expected the number of projectors of each of {atoms} atoms, got {field!r:.40}")
            if found and len(counts) < atoms:
                require_count(orbitals, max(orbitals, int(found[2])), "projectors")
                counts += [int(found[2])] * int(found[1] or 1)
    return counts[:atoms]
