"""From a path, or from uploaded files, to a family."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from w3core.errors import ArgumentError, LimitError, ModelError, W3Error
from w3core.files.kinds import File, Kind, companions, kind_of, seed
from w3core.files.text import MAX_FILE_BYTES, decode, prefixed
from w3core.files.toml import toml_family
from w3core.files.wannier import wannier_family
from w3core.model import Family, Model

MAX_FILES = 5  # hr.dat, tb.dat and the three that go with them


def load(path: str | os.PathLike[str], /, **parameters: object) -> Model:
    """The model in a TOML file, or in Wannier90's hr.dat or tb.dat with the files beside it.

    For TOML, the keywords are the file's parameters. A Wannier90 model is static, and takes:

    k3: the plane of a 3D crystal, in units of b3.
    period: in ħ/eV. By default it is so short that the quasienergies are the energies in eV.
    lattice, sites: the geometry, where the files lack it, in Å and in units of the lattice vectors.
    A0, omega, phase: light, in 1/Å and eV, as `Model.irradiated` adds it.
    """
    return _family(_from_disk(path), parameters, static=True)()


def load_family(path: str | os.PathLike[str], /, **options: object) -> Family:
    """The file as a function of its parameters. Takes the keywords of `load`, which become the defaults.

    A Wannier90 model with geometry is in light, unless a period is given.
    """
    return _family(_from_disk(path), options, static=False)


def read_family(files: Mapping[str, bytes], /, **options: object) -> Family:
    """Like `load_family`, from the names and contents of files. It never touches the disk."""
    if not isinstance(files, Mapping) or not files:
        raise ArgumentError("expected at least one file, as a mapping from its name to its bytes")
    if len(files) > MAX_FILES:
        raise LimitError(f"there are {len(files)} files; the limit is {MAX_FILES}")
    found: dict[Kind, File] = {}
    for name, data in files.items():
        _add(found, str(name), data)
    return _family(found, options, static=False)


def _add(found: dict[Kind, File], name: str, data: bytes) -> None:
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1][-100:]))
    try:
        file = File(name, decode(data))
        kind = kind_of(file)
    except W3Error as error:
        raise prefixed(name, error) from None
    if kind in found:
        raise ModelError(f"{found[kind].name} and {name} are both a {kind.value}; give one model at a time")
    found[kind] = file


def _from_disk(path: str | os.PathLike[str]) -> dict[Kind, File]:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected the path of a file, got {path!r:.60}")
    found: dict[Kind, File] = {}
    main = Path(path)
    _add(found, main.name, _content(main))
    if Kind.HR in found or Kind.TB in found:
        try:
            neighbours = os.listdir(main.expanduser().parent)
        except OSError as error:
            raise ModelError(f"cannot look for the files beside {main}: {error.strerror}") from None
        for name in companions(main.name, neighbours):
            _add(found, name, _content(main.with_name(name)))
    return found


def _content(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)  # enough for `decode` to refuse it
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {str(path)!r:.200}: {getattr(error, 'strerror', error)}") from None


def _family(found: Mapping[Kind, File], options: Mapping[str, object], static: bool) -> Family:
    main = next((found[kind] for kind in (Kind.TOML, Kind.TB, Kind.HR) if kind in found), None)
    if main is None:
        names = ", ".join(file.name for file in found.values())
        raise ModelError(f"{names}: there is no Hamiltonian here; give the run's hr.dat or tb.dat")
    # The name ends up in file names and in tables, so it holds nothing that either could act on.
    name = re.sub(r"[^\w.-]+", "_", seed(main.name)).strip("_.-")[:60] or "model"
    if Kind.TOML in found:
        if len(found) > 1:
            raise ModelError(f"{main.name} is a whole model; give it without other files")
        return toml_family(name, main.text, options)
    if Kind.HR in found and seed(found[Kind.HR].name).casefold() != seed(main.name).casefold():
        raise ModelError(f"{main.name} and {found[Kind.HR].name} are two Hamiltonians; give one at a time")
    return wannier_family(name, found, options, static)
