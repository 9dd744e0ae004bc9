"""The files of one Wannier90 run as a family of models. Energies are in eV and lengths in Å."""

import hashlib
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from w3core.errors import ArgumentError, ModelError, ModelWarning, W3Error, unknown_name
from w3core.files.crystal import Crystal, Geometry, seen_from, two_digits
from w3core.files.kinds import File, Kind
from w3core.files.options import with_defaults
from w3core.files.text import prefixed
from w3core.files.wannier import formats
from w3core.files.wannier.placement import CLEAR, NOISE, Bonds, Move, find_sheet, misplaced, vector_name
from w3core.model import Family, Model, Parameter
from w3core.support import Integers, Reals

_LIGHT = ("A0", "omega", "phase")
_OPTIONS = (*_LIGHT, "k3", "period", "lattice", "sites")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Build:
    crystal: Crystal

    def __call__(self, k3: float = 0.0, period: float = 1.0, **light: float) -> Model:
        model = self.crystal.model(period, k3)
        return model.irradiated(**light) if light else model


def wannier_family(name: str, files: Mapping[Kind, File], options: Mapping[str, object], static: bool) -> Family:
    """With geometry the family is in light, unless `static` or a period says otherwise."""
    for option in options:
        if option not in _OPTIONS:
            raise ArgumentError(unknown_name("option", option, _OPTIONS))
    given = {key: value for key, value in options.items() if value is not None}
    lattice, sites = given.pop("lattice", None), given.pop("sites", None)
    crystal = _crystal(files, lattice, sites)
    lit = any(key in given for key in _LIGHT)
    if lit and "period" in given:
        raise ArgumentError("light sets the period, 2π/omega; give either period or A0 and omega")
    if lit or not (static or "period" in given or crystal.geometry.missing):
        parameters = _light_parameters(crystal)
    else:
        period = crystal.short_period()
        meaning = "the time over which the static model is followed, in ħ/eV"
        parameters = {"period": Parameter(period, two_digits(period / 10), two_digits(period * 10), "T", meaning)}
    if "k3" not in given:
        _require_slab(crystal)
    else:
        parameters["k3"] = Parameter(0.0, -0.5, 0.5, "k₃", "momentum across the plane, in units of b₃")
    description = f"A Wannier90 Hamiltonian of {len(crystal.geometry.sites)} orbitals, in eV and Å."
    if crystal.geometry.missing:
        description += f" Light cannot be added: {crystal.geometry.missing}."
    for note in crystal.geometry.notes:
        warnings.warn(note, ModelWarning, stacklevel=4)
    axes = tuple(parameters)[:2]
    family = with_defaults(Family(_Build(crystal), name, parameters, name, description, axes=axes), given)
    family()
    return replace(family, identity=_digest(crystal, family))


def _digest(crystal: Crystal, family: Family) -> str:
    geometry = crystal.geometry
    digest = hashlib.sha256(repr(family.values({})).encode())
    for array in (crystal.bonds, crystal.starts, crystal.layers, crystal.terms):
        digest.update(array.tobytes())
    for array in (geometry.lattice, geometry.sites, geometry.slant):
        digest.update(array.tobytes())
    return digest.hexdigest()


def _read(file: File, reader: Callable[..., _Result], *arguments: Any) -> _Result:
    try:
        return reader(file.text, *arguments)
    except W3Error as error:
        raise prefixed(file.name, error) from None


def _hamiltonian(text: str, kind: Kind) -> formats.Hamiltonian:
    hamiltonian = formats.read_tb(text) if kind is Kind.TB else formats.read_hr(text)
    formats.check_hermitian(hamiltonian.elements)
    return hamiltonian


def _crystal(files: Mapping[Kind, File], lattice: Any, sites: Any) -> Crystal:
    kind = Kind.TB if Kind.TB in files else Kind.HR
    hamiltonian = _read(files[kind], _hamiltonian, kind)
    elements = hamiltonian.elements
    if Kind.WSVEC in files:
        elements = _read(files[Kind.WSVEC], formats.apply_wsvec, elements)
    keys = np.array(list(elements), dtype=np.int64)[:, [3, 4, 0, 1, 2]] - np.array([1, 1, 0, 0, 0])
    values, orbitals = np.array(list(elements.values()), dtype=complex), hamiltonian.orbitals
    vectors, centres, missing = _stated_geometry(files, hamiltonian, lattice, sites)
    bonds, notes = Bonds.of(orbitals, keys, values), []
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
    geometry = replace(Geometry.projected(vectors, centres, missing), notes=tuple(notes))
    return Crystal.from_elements(geometry, keys, values)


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
    files: Mapping[Kind, File], hamiltonian: formats.Hamiltonian, lattice: object, sites: object
) -> tuple[Reals, Reals, str]:
    """Vectors, centres and what is missing. What the caller gives comes first, then tb.dat, then the other files."""
    vectors, centres, orbitals = hamiltonian.lattice, hamiltonian.centres, hamiltonian.orbitals
    if lattice is not None:
        vectors = _coordinates("lattice", lattice, ((2, 2), (3, 3)), "2 × 2 or 3 × 3 numbers in Å")
        vectors = vectors if len(vectors) == 3 else np.vstack([vectors, [0, 0, 1]])
    elif vectors is None and Kind.WIN in files:
        vectors = _read(files[Kind.WIN], formats.read_cell)
    moved = Kind.WIN in files and formats.moves_centres(files[Kind.WIN].text)
    if sites is not None:
        form = f"{orbitals} rows of 2 or 3 numbers, in units of the lattice vectors"
        reduced = _coordinates("sites", sites, ((orbitals, 2), (orbitals, 3)), form)
        centres = reduced @ (np.eye(3) if vectors is None else vectors)
    elif centres is None and Kind.CENTRES in files and not moved:
        centres = _read(files[Kind.CENTRES], formats.read_centres, orbitals)
    missing = []
    if vectors is None:
        missing.append(
            "the lattice vectors are missing (add the run's .win file, or pass lattice=[a1, a2] in Å to load)"
        )
    if centres is None:
        source = "translate_home_cell moves those of centres.xyz, so use tb.dat"
        source = source if moved else "add the run's centres.xyz, from write_xyz = true"
        missing.append(
            f"the orbitals' centres are missing ({source}, or pass sites=[...] in units of a1 and a2 to load)"
        )
    if vectors is None or centres is None:
        centres = np.zeros((orbitals, 3))
    return np.eye(3) if vectors is None else vectors, centres, " and ".join(missing)


def _coordinates(name: str, rows: object, shapes: tuple[tuple[int, int], ...], form: str) -> Reals:
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape not in shapes or not np.abs(array).max() < 1e9:
        raise ArgumentError(f"{name} must be {form}, got {rows!r:.80}")
    return np.pad(array, ((0, 0), (0, 3 - array.shape[1])))


def _strengths(crystal: Crystal) -> Reals:
    """The size of each bond's hopping within one layer, with 0 for on-site energies."""
    flat = np.where(crystal.layers == 0, np.abs(crystal.terms), 0)
    return np.asarray(np.add.reduceat(flat, crystal.starts) * ~crystal.on_site)


def _require_slab(crystal: Crystal) -> None:
    across = np.abs(crystal.terms[crystal.layers != 0]).max(initial=0)
    within = _strengths(crystal).max()
    if across > NOISE * within:
        raise ModelError(
            f"this is a 3D crystal: hoppings along a3 reach {across:.3g} eV, and a slab's stay below "
            f"{NOISE * within:.3g} eV. Choose a plane with k3, in units of b3, for example k3=0"
        )


def _light_parameters(crystal: Crystal) -> dict[str, Parameter]:
    """Ranges that follow the material: A0 from its strongest bond, ω from the width of its spectrum."""
    geometry, bonds = crystal.geometry, crystal.bonds
    steps = (geometry.sites[bonds[:, 0]] - geometry.sites[bonds[:, 1]] - bonds[:, 2:]) @ geometry.lattice
    lengths, cell = np.linalg.norm(steps, axis=1), np.linalg.norm(geometry.lattice, axis=1).min()
    length = max(lengths[np.argmax(_strengths(crystal) * (lengths > cell / 4))], cell / 4)
    low, high = crystal.energy_bounds()
    width = max(high - low, 1e-3)
    strength = [two_digits(value / length) for value in (0.7, 0, 3)]
    frequency = [two_digits(value * width) for value in (1.2, 0.02, 2)]
    return {
        "A0": Parameter(strength[0], strength[1], strength[2], "A₀", "strength of the light, eA/ħ in 1/Å"),
        "omega": Parameter(frequency[0], frequency[1], frequency[2], "ω", "photon energy ħω, in eV"),
        "phase": Parameter(math.pi / 2, -math.pi, math.pi, "φ", "polarisation: ±π/2 circular, 0 linear"),
    }
