"""The files of one run, put together into a crystal."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from w3core.errors import ArgumentError, ModelError, W3Error
from w3core.files.crystal import Crystal, Geometry, seen_from
from w3core.files.kinds import File, Kind
from w3core.files.text import prefixed
from w3core.files.wannier import formats, geometry
from w3core.files.wannier.placement import CLEAR, Bonds, Move, contradiction, find_sheet, misplaced, vector_name
from w3core.support import Integers, Reals

_Result = TypeVar("_Result")


def _read(file: File, reader: Callable[..., _Result], *arguments: Any) -> _Result:
    try:
        return reader(file.text, *arguments)
    except W3Error as error:
        raise prefixed(file.name, error) from None


def _hamiltonian(text: str, kind: Kind) -> formats.Hamiltonian:
    hamiltonian = formats.read_tb(text) if kind is Kind.TB else formats.read_hr(text)
    formats.check_hermitian(hamiltonian.elements)
    return hamiltonian


def crystal_of(files: Mapping[Kind, File], lattice: Any, sites: Any) -> Crystal:
    kind = Kind.TB if Kind.TB in files else Kind.HR
    hamiltonian = _read(files[kind], _hamiltonian, kind)
    elements = hamiltonian.elements
    if Kind.WSVEC in files:
        elements = _read(files[Kind.WSVEC], formats.apply_wsvec, elements)
    present, orbitals = elements.values != 0, hamiltonian.orbitals
    keys, values = elements.keys[present][:, [3, 4, 0, 1, 2]] - np.array([1, 1, 0, 0, 0]), elements.values[present]
    if not len(values):
        raise ModelError("the Hamiltonian is zero")
    bonds, notes = Bonds.of(orbitals, keys, values), []
    vectors, centres, missing = _stated_geometry(files, hamiltonian, bonds, lattice, sites)
    sheet = find_sheet(bonds)
    turned = sheet is not None and not np.array_equal(sheet.basis, np.eye(3))
    if sheet and turned and (np.shape(lattice) == (2, 2) or np.shape(sites)[1:] == (2,)):
        plane = " and ".join(map(vector_name, sheet.basis[:2]))
        raise ArgumentError(f"the sheet lies in the plane of {plane}, so lattice and sites need three columns")
    if not missing:
        for move in misplaced(bonds, vectors, centres):
            if sites is not None:
                notes.append(f"The sites are taken as given, but {_suspicion(move)}.")
            elif move.evidence > CLEAR:
                centres[move.orbitals] += move.cell @ vectors
                notes.append(f"A centre was moved back: {_suspicion(move)}.")
            else:
                missing = f"{_suspicion(move)}, though not clearly (pass sites=[...] in units of a1 and a2 to load)"
    if sheet:
        if turned:
            notes.append(_turned(sheet.basis, seen_from(sheet.basis @ vectors)))
        keys, centres, vectors = sheet.keys(keys), centres + sheet.homes @ vectors, sheet.basis @ vectors
    projected = replace(Geometry.projected(vectors, centres, missing), notes=tuple(notes))
    return Crystal.from_elements(projected, keys, values)


def _suspicion(move: Move) -> str:
    names = ", ".join(str(orbital + 1) for orbital in move.orbitals)
    which = f"centres of the orbitals {names}" if len(move.orbitals) > 1 else f"centre of orbital {names}"
    return f"the hoppings call for a shift of the {which} by {vector_name(move.cell)}"


def _turned(basis: Integers, normal: Reals) -> str:
    side = ", ".join(f"{round(x, 3) + 0:g}" for x in normal.tolist())
    return (
        f"The sheet lies in the plane of {vector_name(basis[0])} and {vector_name(basis[1])}, which take the places "
        f"of a1 and a2. The sign of n is that seen from the side to which ({side}) points."
    )


def _stated_geometry(
    files: Mapping[Kind, File], hamiltonian: formats.Hamiltonian, bonds: Bonds, lattice: object, sites: object
) -> tuple[Reals, Reals, str]:
    """Vectors, centres and what is missing. What the caller gives comes first, then tb.dat, then the other files."""
    vectors, centres, orbitals = hamiltonian.lattice, hamiltonian.centres, hamiltonian.orbitals
    if lattice is not None:
        vectors = _coordinates("lattice", lattice, ((2, 2), (3, 3)), "2 × 2 or 3 × 3 numbers in Å")
        vectors = vectors if len(vectors) == 3 else np.vstack([vectors, [0, 0, 1]])
    elif vectors is None and Kind.WIN in files:
        vectors = _read(files[Kind.WIN], geometry.read_cell)
    spare, faults = _spare_positions(files, bonds) if vectors is None or centres is None else (None, [])
    vectors = spare.lattice if vectors is None and spare else vectors
    moved = Kind.WIN in files and geometry.moves_centres(files[Kind.WIN].text)
    if sites is not None:
        form = f"{orbitals} rows of 2 or 3 numbers, in units of the lattice vectors"
        reduced = _coordinates("sites", sites, ((orbitals, 2), (orbitals, 3)), form)
        centres = reduced @ (np.eye(3) if vectors is None else vectors)
    elif centres is None and Kind.CENTRES in files and not moved:
        centres = _read(files[Kind.CENTRES], geometry.read_centres, orbitals)
    elif centres is None and spare and vectors is not None:
        centres = spare.centres @ np.linalg.pinv(spare.lattice) @ vectors if lattice is not None else spare.centres
        if doubt := contradiction(bonds, spare.lattice, spare.centres, spare.misreadings):
            centres, faults = None, [f"the positions in {files[Kind.WT].name} contradict the hoppings: {doubt}"]
    missing = faults if vectors is None or centres is None else []
    if vectors is None:
        missing.append(
            "the lattice vectors are missing (add the run's .win or .wout file, or pass lattice=[a1, a2] in Å to load)"
        )
    if centres is None:
        source = "translate_home_cell moves those of centres.xyz, so use the .wout or tb.dat"
        source = source if moved else "add the run's .wout, or its centres.xyz"
        missing.append(
            f"the orbitals' centres are missing ({source}, or pass sites=[...] in units of a1 and a2 to load)"
        )
    if vectors is None or centres is None:
        centres = np.zeros((orbitals, 3))
    return np.eye(3) if vectors is None else vectors, centres, " and ".join(missing)


def _spare_positions(files: Mapping[Kind, File], bonds: Bonds) -> tuple[geometry.Positions | None, list[str]]:
    """From the log or from WannierTools' input. A fault there costs only the light."""
    faults = []
    for kind, reader in ((Kind.WOUT, geometry.read_wout), (Kind.WT, geometry.read_wt)):
        if kind in files:
            try:
                found = _read(files[kind], reader, bonds.orbitals)
                seen_from(found.lattice)
            except W3Error as error:
                faults.append(str(error))
            else:
                return found, []
    return None, faults


def _coordinates(name: str, rows: object, shapes: tuple[tuple[int, int], ...], form: str) -> Reals:
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape not in shapes or not np.abs(array).max() < 1e9:
        raise ArgumentError(f"{name} must be {form}, got {rows!r:.80}")
    return np.pad(array, ((0, 0), (0, 3 - array.shape[1])))
