"""The files of one run, put together into a crystal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from w3core.errors import ArgumentError, ModelError
from w3core.files.crystal import Crystal, Geometry, seen_from
from w3core.files.kinds import File, Kind
from w3core.files.wannier.geometry import PASS_SITES, stated_geometry
from w3core.files.wannier.hamiltonian import read_hamiltonian
from w3core.files.wannier.placement import CLEAR, Bonds, Move, find_sheet, misplaced, vector_name
from w3core.support import Integers, Reals


def crystal_of(files: Mapping[Kind, File], lattice: Any, sites: Any) -> Crystal:
    """Put a run's Hamiltonian and geometry together. `lattice` and `sites` are the caller's, or None.

    Each centre is moved to the cell that its hoppings call for, and a sheet is turned into the plane of a1 and a2.
    """
    hamiltonian, notes = read_hamiltonian(files)
    elements = hamiltonian.elements
    orbitals = hamiltonian.orbitals
    present = elements.values != 0
    # The files' keys (R1, R2, R3, m, n) become (i, j, R1, R2, R3), with orbitals from 0.
    keys = elements.keys[present][:, [3, 4, 0, 1, 2]] - np.array([1, 1, 0, 0, 0])
    values = elements.values[present]
    if not len(values):
        raise ModelError("the Hamiltonian is zero")
    bonds = Bonds.of(orbitals, keys, values)
    stated = stated_geometry(files, hamiltonian, bonds, lattice, sites)
    vectors, centres, doubts = stated.vectors, stated.centres, stated.doubts
    notes = notes + stated.notes
    sheet = find_sheet(bonds)
    turned = sheet is not None and not np.array_equal(sheet.basis, np.eye(3))
    if sheet and turned and (np.shape(lattice) == (2, 2) or np.shape(sites)[1:] == (2,)):
        plane = " and ".join(map(vector_name, sheet.basis[:2]))
        raise ArgumentError(f"the sheet lies in the plane of {plane}, so lattice and sites need three columns")
    if not stated.missing:
        for move in misplaced(bonds, vectors, centres):
            if sites is not None:
                notes.append(f"The sites are taken as given, but {_suspicion(move)}.")
            elif move.evidence > CLEAR:
                centres[move.orbitals] += move.cell @ vectors
                notes.append(f"A centre was moved back: {_suspicion(move)}.")
            else:
                doubts.append(f"{_suspicion(move)}, though not clearly ({PASS_SITES})")
    if sheet:
        if turned:
            notes.append(_turned(sheet.basis, seen_from(sheet.basis @ vectors)))
        keys, centres, vectors = sheet.keys(keys), centres + sheet.homes @ vectors, sheet.basis @ vectors
    missing = " and ".join(stated.missing + doubts)
    projected = replace(Geometry.projected(vectors, centres, missing), notes=tuple(notes))
    return Crystal.from_elements(projected, keys, values)


def _suspicion(move: Move) -> str:
    """Describe a move for a note, with orbitals counted from 1."""
    names = ", ".join(str(orbital + 1) for orbital in move.orbitals)
    which = f"centres of the orbitals {names}" if len(move.orbitals) > 1 else f"centre of orbital {names}"
    return f"the hoppings call for a shift of the {which} by {vector_name(move.cell)}"


def _turned(basis: Integers, normal: Reals) -> str:
    """Write the note that says in which plane the sheet lies, and from which side the sign of n is seen."""
    side = ", ".join(f"{round(x, 3) + 0:g}" for x in normal.tolist())
    return (
        f"The sheet lies in the plane of {vector_name(basis[0])} and {vector_name(basis[1])}, which take the places "
        f"of a1 and a2. The sign of n is that seen from the side to which ({side}) points."
    )
