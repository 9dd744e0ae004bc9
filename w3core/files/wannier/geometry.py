"""The lattice and the centres of a run: which of its files gives them, and whether the others agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from w3core.errors import ArgumentError, ModelError, W3Error
from w3core.files.crystal import seen_from
from w3core.files.kinds import File, Kind
from w3core.files.text import naming
from w3core.files.wannier import wannier90, wanniertools
from w3core.files.wannier.formats import Form, Hamiltonian
from w3core.files.wannier.placement import Bonds, contradiction
from w3core.files.wannier.positions import OtherRunError, Positions
from w3core.model import NO_LATTICE
from w3core.support import Reals

# Two files may differ by the rounding of three typed decimals. Beyond the second length, light is refused. In Å.
_ROUNDING, _DOUBTFUL = 1e-3, 0.02
_PASS_LATTICE = "pass lattice=[a1, a2] in Å to load"
PASS_SITES = "pass sites=[...] in units of a1 and a2 to load"


@dataclass
class Stated:
    """The geometry as the caller and the files state it. What is missing has a stand-in."""

    vectors: Reals = field(default_factory=lambda: np.eye(3))
    centres: Reals = field(default_factory=lambda: np.zeros((0, 3)))
    missing: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # disagreements that rule out light
    notes: list[str] = field(default_factory=list)


class _Source(NamedTuple):
    """What one file says. It may give the lattice, the centres or both."""

    kind: Kind
    name: str
    lattice: Reals | None = None
    centres: Reals | None = None
    misreadings: tuple[tuple[str, Reals], ...] = ()
    on_atoms: bool = False  # the centres are only those of the orbitals' atoms


def stated_geometry(
    files: Mapping[Kind, File], hamiltonian: Hamiltonian, bonds: Bonds, lattice: object, sites: object
) -> Stated:
    """Collect the lattice and the Cartesian centres, and note what is missing or in doubt.

    The caller's `lattice` and `sites` come first, then tb.dat, .win and centres.xyz, then the .wout, and last the
    wt.in.
    """
    orbitals = hamiltonian.orbitals
    stated = Stated()
    sources, faults = _sources(files, hamiltonian, lattice is None, sites is None)
    vectors = _lattice(stated, sources, bonds) if lattice is None else _given_lattice(lattice)
    centres = None
    if sites is not None:
        form = f"{orbitals} rows of 2 or 3 numbers, in units of the lattice vectors"
        centres = _coordinates("sites", sites, ((orbitals, 2), (orbitals, 3)), form)
        centres = centres @ (np.eye(3) if vectors is None else vectors)
    elif vectors is not None:
        try:
            centres = _centres(stated, sources, bonds, vectors, own_lattice=lattice is not None)
            if centres is not None and (win := files.get(Kind.WIN)):
                centres = _as_in_hamiltonian(stated, win, vectors, centres)
        except W3Error as error:
            centres, faults = None, [error]
    if vectors is not None and centres is not None:
        stated.vectors, stated.centres = vectors, centres
        if sites is None:
            stated.notes += [str(fault) for fault in faults if isinstance(fault, OtherRunError)]
        return stated
    stated.vectors, stated.centres = np.eye(3) if vectors is None else vectors, np.zeros((orbitals, 3))
    stated.missing = [str(fault) for fault in faults]
    if vectors is None:
        stated.missing.append(f"{NO_LATTICE} (add the run's .win or .wout file, or {_PASS_LATTICE})")
    if centres is None and (vectors is not None or all(source.centres is None for source in sources)):
        folded = "translate_home_cell moves those of centres.xyz, so use the .wout or tb.dat"
        remedy = folded if _folds_centres(files) else "add the run's .wout, or its centres.xyz"
        stated.missing.append(f"the orbitals' centres are missing ({remedy}, or {PASS_SITES})")
    return stated


def _folds_centres(files: Mapping[Kind, File]) -> bool:
    """Whether centres.xyz has the centres folded into the home cell, away from where the Hamiltonian has them."""
    return Kind.WIN in files and wannier90.is_on(files[Kind.WIN].text, "translate_home_cell")


def _sources(
    files: Mapping[Kind, File], hamiltonian: Hamiltonian, needs_lattice: bool, needs_centres: bool
) -> tuple[list[_Source], list[W3Error]]:
    """What the files say, the most trusted first, and the faults of those that cannot be read.

    A fault is raised only in a .win or a centres.xyz that is needed. Any other costs at most the light.
    """
    sources, faults = [], []
    has_tb = Kind.TB in files
    if has_tb:
        sources.append(_Source(Kind.TB, files[Kind.TB].name, hamiltonian.lattice, hamiltonian.centres))
    wanted = {Kind.WIN: needs_lattice, Kind.CENTRES: needs_centres and not _folds_centres(files)}
    for kind in (Kind.WIN, Kind.CENTRES, Kind.WOUT, Kind.WT):
        if kind in files and wanted.get(kind, True):
            try:
                with naming(files[kind].name):
                    _add_source(sources, kind, files[kind], hamiltonian)
            except W3Error as error:
                if kind in wanted and not has_tb:
                    raise
                faults.append(error)
    return sources, faults


def _add_source(sources: list[_Source], kind: Kind, file: File, hamiltonian: Hamiltonian) -> None:
    """Append to `sources` what a .win, a centres.xyz, a .wout or a wt.in says about the geometry."""
    if kind is Kind.WIN:
        for index, cell in enumerate(wannier90.read_cells(file.text)):
            sources.append(_Source(kind, f"a later unit_cell_cart of {file.name}" if index else file.name, cell))
    elif kind is Kind.CENTRES:
        sources.append(_Source(kind, file.name, centres=wannier90.read_centres(file.text, hamiltonian.orbitals)))
    elif kind is Kind.WOUT:
        sources.append(_Source(kind, file.name, *_checked(wannier90.read_wout(file.text, hamiltonian.orbitals))))
    else:
        try:
            reorders = hamiltonian.form in (Form.DENSE, Form.NEWER_SPARSE)
            found = wanniertools.read_positions(file.text, hamiltonian.orbitals, reorders)
        except W3Error:
            if any(source.lattice is not None for source in sources):  # its lattice can still contradict theirs
                sources.append(_Source(kind, file.name, wanniertools.read_lattice(file.text)))
            raise
        sources.append(_Source(kind, file.name, *_checked(found), on_atoms=not wanniertools.has_centres(file.text)))


def _checked(positions: Positions) -> Positions:
    """Return the positions, or raise if their a1 and a2 span no plane."""
    seen_from(positions.lattice)
    return positions


def _lattice(stated: Stated, sources: list[_Source], bonds: Bonds) -> Reals | None:
    """Return the most trusted lattice, or None, and report in `stated` each other one that differs."""
    lattices = [(source.name, source.lattice) for source in sources if source.lattice is not None]
    if not lattices:
        return None
    # The vector across a slab sets only the width of the vacuum, which light does not see.
    spanned = bonds.cells.any(axis=0) if bonds.cells[:, 2].any() else np.array([True, True, False])
    (name, vectors), *others = lattices
    for other_name, other in others:
        sizes = np.linalg.norm(other - vectors, axis=1)
        doubtful = sizes[spanned].max() > _DOUBTFUL
        axis = int((sizes * spanned if doubtful else sizes).argmax())
        if sizes[axis] > _ROUNDING:
            fact = f"lattices of {name} and {other_name} differ by {sizes[axis]:.3g} Å in a{axis + 1}"
            _report(stated, fact, _PASS_LATTICE if doubtful else "")
    return vectors


def _centres(stated: Stated, sources: list[_Source], bonds: Bonds, vectors: Reals, own_lattice: bool) -> Reals | None:
    """Return the most trusted centres, or None, and report in `stated` each other set that differs.

    `own_lattice` says that `vectors` came from the caller. Centres from a .wout or a wt.in then keep their fractions of
    the cell.
    """
    found = [(source, source.centres) for source in sources if source.centres is not None]
    if not found:
        return None
    (first, centres), *others = found
    for other, theirs in others:
        if other.on_atoms:
            continue
        # Neither the origin nor a centre's cell is a disagreement: the hoppings decide the cell.
        lattice = vectors if other.lattice is None else other.lattice
        steps = theirs - centres - (theirs - centres)[0]
        size = np.linalg.norm(steps - np.rint(steps @ np.linalg.pinv(lattice)) @ lattice, axis=1).max()
        if size > _ROUNDING:
            fact = f"centres of {first.name} and {other.name} differ by up to {size:.3g} Å"
            _report(stated, fact, PASS_SITES if size > _DOUBTFUL else "")
        elif (first.kind, other.kind) == (Kind.CENTRES, Kind.WOUT) and np.abs(steps).max() > _DOUBTFUL:
            # Wannier90 may fold the centres of centres.xyz, and never folds those of its log.
            centres = centres + np.rint((theirs - centres) @ np.linalg.pinv(lattice)) @ lattice
            stated.notes.append(
                f"The centres of {first.name} and {other.name} differ by lattice vectors. Those of the second are used."
            )
    if first.kind not in (Kind.WOUT, Kind.WT) or first.lattice is None:
        return centres
    if doubt := contradiction(bonds, first.lattice, centres, first.misreadings):
        raise ModelError(f"the positions in {first.name} contradict the hoppings: {doubt}")
    return centres @ np.linalg.pinv(first.lattice) @ vectors if own_lattice else centres


def _report(stated: Stated, fact: str, remedy: str) -> None:
    """Note in `stated` that two files disagree. If there is a `remedy`, the disagreement also rules out light."""
    stated.notes.append(f"The {fact}. {'Light is refused' if remedy else 'The first is used'}.")
    if remedy:
        stated.doubts.append(f"the {fact} (remove the file that does not belong to the run, or {remedy})")


def _as_in_hamiltonian(stated: Stated, win: File, vectors: Reals, centres: Reals) -> Reals:
    """The centres in the cells for which the run wrote its Hamiltonian."""
    if not wannier90.translates_hamiltonian(win.text):
        return centres
    with naming(win.name):
        cells = wannier90.read_cells(win.text)
        moved = wannier90.translated_centres(win.text, cells[0] if cells else vectors, centres)
    if np.ptp(moved - centres, axis=0).max() < _ROUNDING:
        return centres
    stated.notes.append(
        "The centres were moved into one cell, as Wannier90 moves the orbitals for the transport or the "
        f"bands_plot_mode = cut that {win.name} sets."
    )
    return moved


def _given_lattice(lattice: object) -> Reals:
    """Return the caller's lattice as 3 × 3. A 2 × 2 one gets a3 = (0, 0, 1)."""
    vectors = _coordinates("lattice", lattice, ((2, 2), (3, 3)), "2 × 2 or 3 × 3 numbers in Å")
    return vectors if len(vectors) == 3 else np.vstack([vectors, [0, 0, 1]])


def _coordinates(name: str, rows: object, shapes: tuple[tuple[int, int], ...], form: str) -> Reals:
    """Check that the caller's rows have one of these shapes, and pad them with zeros to three columns."""
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape not in shapes or not np.abs(array).max() < 1e9:
        raise ArgumentError(f"{name} must be {form}, got {rows!r:.80}")
    return np.pad(array, ((0, 0), (0, 3 - array.shape[1])))
