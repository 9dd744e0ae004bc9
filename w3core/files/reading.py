"""From a path, or from uploaded files, to a family."""

import contextlib
import functools
import os
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from w3core.errors import ArgumentError, LimitError, ModelError, ModelWarning, W3Error
from w3core.files.archives import is_archive, members
from w3core.files.kinds import HEAD, File, Kind, companions, kind_by_name, kind_of, seed
from w3core.files.text import GZIP, MAX_FILE_BYTES, decode, naming
from w3core.files.toml import toml_family
from w3core.files.wannier import hamiltonian_name, wannier_family
from w3core.model import Family, Model

MAX_FILES = 200  # This is a heuristic, far above what the folder of one run holds.
_MAX_TEXT = 3 * MAX_FILE_BYTES  # of all files together, unzipped
_HAMILTONIANS = (Kind.HR, Kind.TB)
_Folder = Mapping[str, Path | bytes]  # by name, each file on the disk or the content of an archive's member


def load(path: str | os.PathLike[str], /, **parameters: object) -> Model:
    """Read a model from a TOML file, or from Wannier90's hr.dat or tb.dat with the files beside it.

    Parameters
    ----------
    path : str or os.PathLike
        The file. It may be gzipped, or lie in a .tar.gz archive, alone or with the rest of its run.
    **parameters : dict
        For TOML, these are the file's parameters. A Wannier90 model is static unless light is given, and takes:

        - ``k3``, the plane of a 3D crystal, in units of b3.
        - ``period``, in ħ/eV. By default it is so short that the quasienergies are the energies in eV.
        - ``lattice`` and ``sites``, where the files lack them, in Å and in units of the lattice vectors.
        - ``A0``, ``omega`` and ``phase``, for light in 1/Å and eV, as `Model.irradiated` adds it.

    Returns
    -------
    Model
        The model at these parameters.

    Raises
    ------
    ModelError
        If a file cannot be read or is malformed, or a 3D crystal has no ``k3``.
    ArgumentError
        If a parameter is unknown, or cannot take its value.
    LimitError
        If the file or the model is too large.

    Warns
    -----
    ModelWarning
        If the files may not mean what their author meant.

    Examples
    --------
    >>> from pathlib import Path
    >>> import w3core as w3
    >>> _ = Path("chain.toml").write_text('''
    ... lattice = [[1, 0], [0, 1]]
    ... sites = [[0, 0]]
    ... period = 1
    ... hoppings = [[0, 0, [1, 0], "J"]]
    ... parameters.J = { default = 1, range = [0, 2] }
    ... ''')
    >>> w3.load("chain.toml", J=0.5).bloch(0, 0, 0).real.tolist()  # 2J cos k
    [[1.0]]
    """
    return _family(_from_disk(path), parameters, static=True)()


def load_family(path: str | os.PathLike[str], /, **options: object) -> Family:
    """Read a file as a function from its parameters to a `Model`, like those in ``w3core.models``.

    Parameters
    ----------
    path : str or os.PathLike
        The file, as for `load`.
    **options : dict
        The keywords of `load`, which become the defaults.

    Returns
    -------
    Family
        Call it with parameters to get a model, or pass it to `scan` or `phase_diagram`. A Wannier90 model with
        geometry is in light, unless a period is given.

    Raises
    ------
    ModelError, ArgumentError, LimitError
        In the same cases as `load`.

    Examples
    --------
    >>> from pathlib import Path
    >>> import w3core as w3
    >>> _ = Path("chain.toml").write_text('''
    ... lattice = [[1, 0], [0, 1]]
    ... sites = [[0, 0]]
    ... period = 1
    ... hoppings = [[0, 0, [1, 0], "J"]]
    ... parameters.J = { default = 1, range = [0, 2] }
    ... ''')
    >>> chain = w3.load_family("chain.toml")
    >>> chain
    chain(J=1)
    >>> chain(J=2).bloch(0, 0, 0).real.tolist()  # 2J cos k
    [[4.0]]
    """
    return _family(_from_disk(path), options, static=False)


def read_family(files: Mapping[str, bytes], /, **options: object) -> Family:
    """Like `load_family`, from the names and contents of files. It never touches the disk.

    They may be a run's whole folder: beside a model, files of no known kind are passed over.
    """
    if not isinstance(files, Mapping) or not files:
        raise ArgumentError("expected at least one file, as a mapping from its name to its bytes")
    if len(files) > MAX_FILES:
        raise LimitError(f"there are {len(files)} files; the limit is {MAX_FILES}")
    offered, faults = _offered(files)
    if faults and not offered.keys() & {Kind.TOML, *_HAMILTONIANS}:
        raise faults[0]
    # Names come first, since other files of a run, such as its r.dat, start like an hr.dat.
    named = [file.name for kind in _HAMILTONIANS for file in offered.get(kind, []) if kind_by_name(file.name) is kind]
    found: dict[Kind, File] = {}
    for kind, rivals in offered.items():
        for file in _of_the_run(kind, rivals, min(named, key=len)) if named else rivals:
            _keep(found, kind, file)
    return _family(found, options, static=False)


def _offered(files: Mapping[str, bytes]) -> tuple[dict[Kind, list[File]], list[W3Error]]:
    """The files by their kinds, and the faults of those that neither their content nor their name gives a kind."""
    offered: dict[Kind, list[File]] = {}
    faults: list[W3Error] = []
    size = 0
    for path, data in files.items():
        name = _plain_name(str(path))
        if len(files) > 1 and (name.startswith("._") or name == "WT.out"):  # from macOS, and WannierTools' log
            continue
        found = _from_archive(name, data, beside={}) if is_archive(data) else {}
        try:
            if not found:
                _add(found, name, data)
        except ModelError as error:
            if kind_by_name(name) not in (None, Kind.WOUT):
                raise
            faults.append(error)
        for kind, file in found.items():
            offered.setdefault(kind, []).append(file)
            size += len(file.text)
        if size > _MAX_TEXT:
            raise LimitError(f"unpacked, the files are larger than the limit of {_MAX_TEXT // 10**6} MB")
    return offered, faults


def _of_the_run(kind: Kind, rivals: list[File], main: str) -> list[File]:
    """Of the files of one kind, those that may belong to the Hamiltonian with this name. Several are a fault."""
    named = [file for file in rivals if kind_by_name(file.name) is kind]
    if kind in _HAMILTONIANS:  # without copies such as g_hr.dat.old
        return [file for file in named if not any(file.name.startswith(f"{other.name}.") for other in named)]
    if len(rivals) == 1:
        return rivals
    if kind is Kind.WT and (wt := _wt_for(main, {file.name: file.text.encode() for file in named})):
        return [wt]
    own = companions(main, [file.name for file in named])
    return [file for file in named if file.name in own] or named or rivals


def _plain_name(name: str) -> str:
    """Return a file's name without its folders and unprintable characters, cut to its last 100 characters."""
    return "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1][-100:]))


def _add(found: dict[Kind, File], name: str, data: bytes) -> None:
    """Decode a file, tell its kind, and put it into `found`."""
    with naming(name := _plain_name(name)):
        file = File(name, decode(data))
        kind = kind_of(file)
    _keep(found, kind, file)


def _keep(found: dict[Kind, File], kind: Kind, file: File) -> None:
    """Put the file into `found`, or raise if one of its kind is already there."""
    if kind in found:
        raise ModelError(f"{found[kind].name} and {file.name} are both a {kind.value}; give one model at a time")
    found[kind] = file


def _from_disk(path: str | os.PathLike[str]) -> dict[Kind, File]:
    """Read the file or archive at this path, and with a Hamiltonian also the other files of its run."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected the path of a file, got {path!r:.60}")
    main = Path(path)
    if is_archive(data := _content(main)):
        return _from_archive(main.name, data, _folder_of(main))
    found: dict[Kind, File] = {}
    _add(found, main.name, data)
    del data  # a large file is not held twice
    if Kind.HR in found or Kind.TB in found:
        _add_run(found, main.name, _folder_of(main))
    return found


def _folder_of(path: Path) -> _Folder:
    """Return the path of every entry in the folder that holds this file, by name."""
    try:
        names = os.listdir(path.expanduser().parent)
    except OSError as error:
        raise ModelError(f"cannot look for the files beside {path}: {error.strerror}") from None
    return {name: path.with_name(name) for name in names}


def _from_archive(name: str, data: bytes, beside: _Folder) -> dict[Kind, File]:
    """The one model in an archive, with the files of its run: those in its own folder, and those beside the archive."""
    found: dict[Kind, File] = {}
    with naming(name):
        contents = members(data)
        paths = _models_among(contents)
        for path in paths:
            _add(found, path.name, contents[path])
    if Kind.HR in found or Kind.TB in found:
        inside = {path.name: content for path, content in contents.items() if path.parent == paths[0].parent}
        outside = {other: path for other, path in beside.items() if other != name and f"{other}.gz" not in inside}
        _add_run(found, paths[0].name, outside | inside)
    return found


def _models_among(contents: Mapping[PurePosixPath, bytes]) -> list[PurePosixPath]:
    """The file that holds the model, or the hr.dat and the tb.dat of one run.

    Names come first, since other files of a run, such as its r.dat, start like an hr.dat.
    """
    paths = [path for path in contents if kind_by_name(path.name) in _HAMILTONIANS and not is_archive(contents[path])]
    paths = paths or [path for path, content in contents.items() if _holds_model(content)]
    if not paths:
        raise ModelError("there is no Hamiltonian in this archive; it must hold the run's hr.dat or tb.dat")
    runs = {(path.parent, seed(path.name).casefold()) for path in paths}
    if len(runs) > 1 or len({kind_by_name(path.name) for path in paths}) < len(paths):
        names = ", ".join(f"{str(path)!r:.100}" for path in sorted(paths)[:5])
        if len(paths) > 5:
            names += ", …"
        raise ModelError(f"this archive holds {len(paths)} Hamiltonians ({names}); unpack it and give one at a time")
    return paths


def _holds_model(content: bytes) -> bool:
    """Whether the first lines are those of an hr.dat, a tb.dat or a TOML model, whatever the file's name."""
    try:
        return not content.startswith(GZIP) and kind_of(File("", decode(content[:HEAD]))) in (*_HAMILTONIANS, Kind.TOML)
    except W3Error:
        return False


def _add_run(found: dict[Kind, File], main: str, folder: _Folder) -> None:
    """Adds those files of the folder that belong to the Hamiltonian with this name."""
    for name in companions(main, list(folder)):
        try:
            _add(found, name, _content(folder[name]))
        except W3Error:
            if kind_by_name(name) is not Kind.WOUT:  # a log that is of no use must not cost the model
                raise
    if wt := _wt_for(main, folder):
        found[Kind.WT] = wt


def _wt_for(main: str, folder: _Folder) -> File | None:
    """The first of wt.in and its variants that does not name another Hamiltonian."""
    for name in sorted((name for name in folder if kind_by_name(name) is Kind.WT), key=lambda x: (len(x), x)):
        with contextlib.suppress(W3Error):
            text = decode(_content(folder[name]))
            if seed(hamiltonian_name(text) or main).casefold() == seed(main).casefold():
                return File(_plain_name(name), text)
    return None


def _content(path: Path | bytes) -> bytes:
    """Return the bytes of a file on the disk, within the limit of size. An archive's member is already bytes."""
    if isinstance(path, bytes):
        return path
    try:
        with path.expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= MAX_FILE_BYTES:
                return file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {str(path)!r:.200}: {getattr(error, 'strerror', error)}") from None
    raise LimitError(f"{path.name}: the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


def _family(found: Mapping[Kind, File], options: Mapping[str, object], static: bool) -> Family:
    """Make the family of one model's files. With `static`, a Wannier90 model gets light only if the options ask."""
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
    family = wannier_family(name, found, options, static)
    if Kind.WT in found and (note := _on_a_foreign_wt(found[Kind.WT], main, family())):
        warnings.warn(note, ModelWarning, stacklevel=3)
        return _with_note(family, note)
    return family


def _on_a_foreign_wt(wt: File, main: File, model: Model) -> str:
    """A note if the wt.in seems to be of another run than the Hamiltonian."""
    meant = hamiltonian_name(wt.text)
    if meant and seed(meant).casefold() != seed(main.name).casefold():
        fact = f"is meant for {_plain_name(meant)}, and not for {main.name}"
    elif "another run's file" in model.missing_geometry and wt.name in model.missing_geometry:
        fact = f"does not describe the {len(model.sites)} orbitals of {main.name}"
    else:
        return ""
    return f"{wt.name} {fact}. Are they of the same run? If not, leave it out: it can set the geometry and E_FERMI."


def _with_note(family: Family, note: str) -> Family:
    """The family whose models carry this note."""
    dark = family.dark and _with_note(family.dark, note)
    return replace(family, build=functools.partial(_build_with_note, family.build, note), dark=dark)


def _build_with_note(build: Callable[..., Model], note: str, /, **values: object) -> Model:
    model = build(**values)
    model.notes = (note, *model.notes)
    return model
