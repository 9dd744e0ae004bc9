"""The Hamiltonian of a run, as the settings in its other files define it."""

from collections.abc import Mapping
from dataclasses import replace

from w3core.errors import W3Error
from w3core.files.kinds import File, Kind
from w3core.files.text import naming
from w3core.files.wannier import formats, wannier90, wanniertools
from w3core.files.wannier.formats import Elements, Form, Hamiltonian
from w3core.files.wannier.namelists import Settings

_ABSENT = File("", "")


def read_hamiltonian(files: Mapping[Kind, File]) -> tuple[Hamiltonian, list[str]]:
    """Return a run's Hamiltonian in eV, with wsvec.dat applied, and notes on what its other files say against it."""
    settings = Settings("")
    notes = []
    if wt := files.get(Kind.WT):
        with naming(wt.name):
            settings = Settings(wt.text)
            wanniertools.require_supported(settings)
            if names := wanniertools.left_out(settings):
                notes.append(
                    f"{wt.name} sets {' and '.join(names)}, which W3 Lab does not apply. "
                    "The results are those of the Hamiltonian's file alone, and may differ from WannierTools'."
                )
    main = files.get(Kind.TB) or files[Kind.HR]
    with naming(main.name):
        hamiltonian = formats.read_tb(main.text) if Kind.TB in files else formats.read_hr(main.text)
        elements = hamiltonian.elements
        formats.check_hermitian(elements)
    if Kind.TB in files and Kind.HR in files:
        notes += _against_hr(main, files[Kind.HR], hamiltonian)
    if wt and hamiltonian.form is not Form.DENSE and settings.text("Package").upper() == "OPENMX":
        # WannierTools takes Hartree only for this spelling, and only in a sparse file with two counts.
        in_hartree = hamiltonian.form is Form.SPARSE and settings.text("Package") == "OPENMX"
        elements = Elements(elements.keys, elements.values * wanniertools.HARTREE) if in_hartree else elements
        unit = "Hartree, and converted to eV" if in_hartree else "eV, although OpenMX writes Hartree"
        notes.append(f"{wt.name} sets Package = '{settings.text('Package')}', and {main.name} is read in {unit}.")
    notes += _on_three_counts(main, hamiltonian, settings)
    if wsvec := files.get(Kind.WSVEC):
        with naming(wsvec.name):
            elements = formats.apply_wsvec(wsvec.text, elements)
    else:
        notes += _without_wsvec(files, main)
    win = files.get(Kind.WIN, _ABSENT)
    if (count := wannier90.number(win.text, "num_wann")) not in (None, hamiltonian.orbitals):
        notes.append(
            f"{win.name} has num_wann = {count:g}, but {main.name} has {hamiltonian.orbitals} orbitals. "
            "Are they of the same run?"
        )
    return replace(hamiltonian, elements=elements), notes


def _without_wsvec(files: Mapping[Kind, File], main: File) -> list[str]:
    """A note if the run, whose wsvec.dat is missing, may have needed it."""
    win = files.get(Kind.WIN, _ABSENT)
    if wannier90.is_on(win.text, "use_ws_distance"):
        return [
            f"{win.name} sets use_ws_distance, but the run's wsvec.dat is missing. "
            "Without it the bands differ from Wannier90's own."
        ]
    turned_off = wannier90.keyword(win.text, "use_ws_distance")
    if turned_off or not wannier90.is_since_version_3(main.text, win.text, files.get(Kind.WOUT, _ABSENT).text):
        return []
    return [
        "The run's wsvec.dat is missing, and use_ws_distance has been true by default since Wannier90 3.0. "
        f"{main.name} is read as if it were false. If it was true, the bands differ from Wannier90's own."
    ]


def _on_three_counts(main: File, hamiltonian: Hamiltonian, settings: Settings) -> list[str]:
    """Notes on what is assumed of a sparse file with three counts, where the versions of WannierTools differ."""
    if hamiltonian.form is Form.NEWER_SPARSE:
        version = "lists no weights, so it is read as by WannierTools 2.7.2"
        repeats = "The last value of each is taken. Earlier versions add them up."
        spins = "The spins are taken to alternate. Earlier versions take all orbitals of one spin first."
    elif hamiltonian.form is Form.OLDER_SPARSE:
        version = "lists weights, so it is read as by WannierTools up to 2.7.0"
        repeats = "They are added up. Version 2.7.2 takes the last value of each."
        spins = "All orbitals of one spin are taken to come first. In version 2.7.2 the spins alternate."
    else:
        return []
    notes = []
    if hamiltonian.repeats:
        notes.append(f"{main.name} repeats matrix elements. It {version}. {repeats}")
    if (settings.number("SOC") or 0) > 0 and wanniertools.package_alternates_spins(settings):
        notes.append(f"The sparse file {main.name} {version}. {spins}")
    return notes


def _against_hr(tb: File, hr: File, hamiltonian: Hamiltonian) -> list[str]:
    """A note if the hr.dat that came with a tb.dat holds another Hamiltonian."""
    try:
        other = formats.read_hr(hr.text)
    except W3Error as error:
        return [f"{tb.name} is used, and {hr.name} cannot be read: {error}."]
    if other.orbitals != hamiltonian.orbitals:
        return [f"{tb.name} has {hamiltonian.orbitals} orbitals and {hr.name} has {other.orbitals}. The first is used."]
    size = formats.largest_difference(hamiltonian.elements, other.elements)
    if size <= formats.rounding(hamiltonian.elements):
        return []
    return [f"The Hamiltonians of {tb.name} and {hr.name} differ by up to {size:.3g} eV. The first is used."]


def fermi_level(files: Mapping[Kind, File]) -> float | None:
    """Return the Fermi level in eV from the .win, or else from the wt.in, or None if neither gives it."""
    level = wannier90.number(files[Kind.WIN].text, "fermi_energy") if Kind.WIN in files else None
    return Settings(files[Kind.WT].text).number("E_FERMI") if level is None and Kind.WT in files else level
