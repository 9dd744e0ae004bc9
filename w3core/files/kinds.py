"""Which kind of file a text is, and which files belong together."""

import enum
import re
from typing import NamedTuple

from w3core.errors import ModelError

HEAD = 200_000  # the characters by which the kind of a file is told


class Kind(enum.Enum):
    """The kinds of file that can be read. Each value is the name that messages use."""

    TOML = "TOML model"
    HR = "hr.dat"
    TB = "tb.dat"
    WSVEC = "wsvec.dat"
    CENTRES = "centres.xyz"
    WIN = ".win file"
    WOUT = ".wout file"
    WT = "wt.in"


class File(NamedTuple):
    """A file's name, without its folder, and its decoded text."""

    name: str
    text: str


# How many numbers each of the first rows below the heading holds.
_SHAPES = {Kind.HR: [1, 1], Kind.TB: [3, 3, 3, 1], Kind.WSVEC: [5, 1, 3]}
_NUMBERS = re.compile(r"[-+.0-9][-+.0-9edED,\s]*+")
_WORDS = {
    Kind.WOUT: r"^ *+Lattice Vectors \((?:Ang|Bohr)\)",
    Kind.WT: r"^[ \t]*+(?:&TB_FILE|ATOM_POSITIONS)\b",
    Kind.WIN: r"^[ \t]*+(?:begin[ \t:=]*+unit_cell_cart|num_wann)\b",
    Kind.TOML: r"^[ \t]*+(?:(?:format|lattice|sites|hoppings)[ \t]*+=|\[(?:parameters|light|\[steps)\])",
    Kind.CENTRES: r"\A\s*+[0-9]++[ \t]*+\n.*+\n\s*+X[ \t]++[-+.0-9]",
}
_NAMES = {
    Kind.TOML: r"\.toml$",
    Kind.HR: r"(^|[_.])hr\.dat",
    Kind.TB: r"(^|[_.])tb\.dat",
    Kind.WSVEC: r"(^|[_.])wsvec\.dat",
    Kind.CENTRES: r"(^|[_.])cent(re|er)s\.xyz",
    Kind.WIN: r"\.win$",
    Kind.WOUT: r"\.wout$",
    Kind.WT: r"(^|[-_.])wt\.in",
}


def kind_of(file: File) -> Kind:
    """Tell the kind of a file by its content.

    The name decides only for a damaged file, whose reader can then say what is wrong.
    """
    head = file.text[:HEAD]
    if not file.text or file.text.isspace():
        raise ModelError("the file is empty")
    rows = [row for line in head.split("\n", 60)[1:60] if (row := re.split("[!#]", line, maxsplit=1)[0].strip())]
    counts = [len(row.replace(",", " ").split()) if _NUMBERS.fullmatch(row) else 0 for row in rows]
    if counts[:1] == [0]:  # a heading below a blank line
        del counts[0]
    for kind, shape in _SHAPES.items():
        # A mere column of numbers is no hr.dat: its elements, or its weights, fill wider rows.
        if counts[: len(shape)] == shape and max(counts) > 1:
            return kind
    for kind, words in _WORDS.items():
        if re.search(words, head, re.I | re.M):
            return kind
    if named := kind_by_name(file.name):
        return named
    raise ModelError(
        "this is neither a TOML model (with lattice, sites and hoppings) "
        "nor one of Wannier90's hr.dat, tb.dat, wsvec.dat, centres.xyz, .win and .wout, nor a wt.in"
    )


def kind_by_name(name: str) -> Kind | None:
    """Return the kind that a file's name suggests, with or without .gz, or None."""
    return next((kind for kind, pattern in _NAMES.items() if re.search(pattern, _without_gz(name), re.I)), None)


def _without_gz(name: str) -> str:
    return re.sub(r"\.gz$", "", name, flags=re.I)


def seed(name: str) -> str:
    """Wannier90's seedname: silicon for silicon_hr.dat. For any other file, the name without its ending."""
    kind, name = kind_by_name(name), _without_gz(name)
    return re.split(_NAMES[kind], name, maxsplit=1, flags=re.I)[0] if kind else name.rsplit(".", 1)[0]


def companions(name: str, neighbours: list[str]) -> list[str]:
    """Those of the names in a Hamiltonian's folder that belong to its run."""
    own = seed(name).casefold()
    found = []
    for kind in (Kind.WIN, Kind.WOUT, Kind.CENTRES, Kind.WSVEC):
        # A backup such as silicon_wsvec.dat.old is not part of the run.
        named = [other for other in sorted(neighbours) if kind_by_name(other) is kind and other != name]
        named = [other for other in named if _without_gz(other).lower().endswith((".win", ".wout", ".xyz", ".dat"))]
        alone = not own and len(named) == 1 and kind in (Kind.WIN, Kind.WOUT)  # a bare hr.dat goes with the only one
        same = [other for other in named if alone or seed(other).casefold() == own]
        # A gzipped file is passed over if its unzipped copy is there too.
        found += [other for other in same if other == _without_gz(other) or _without_gz(other) not in same]
    return found
