"""From a path, or from uploaded files, to a family."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from w3core.errors import ArgumentError, LimitError, ModelError, W3Error
from w3core.files.kinds import File, Kind, companions, kind_by_name, kind_of, seed
from w3core.files.text import MAX_FILE_BYTES, decode, prefixed
from w3core.files.toml import toml_family
from w3core.files.wannier import setting, wannier_family
from w3core.model import Family, Model

MAX_FILES = 7  # one of each kind that a run has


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
            # A log that is of no use must not cost the model.
            with contextlib.suppress(*[W3Error] * (kind_by_name(name) is Kind.WOUT)):
                _add(found, name, _content(main.with_name(name)))
        if wt := _wt_for(main, neighbours):
            found[Kind.WT] = wt
    return found


def _wt_for(main: Path, neighbours: list[str]) -> File | None:
    """The first of wt.in and its variants that does not name another Hamiltonian."""
    for name in sorted((name for name in neighbours if kind_by_name(name) is Kind.WT), key=lambda x: (len(x), x)):
        with contextlib.suppress(W3Error):
            text = decode(_content(main.with_name(name)))
            if seed(Path(setting(text, "Hrfile") or main.name).name).casefold() == seed(main.name).casefold():
                return File(name, text)
    return None


def _content(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= MAX_FILE_BYTES:
                return file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {str(path)!r:.200}: {getattr(error, 'strerror', error)}") from None
    raise LimitError(f"{path.name}: the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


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
