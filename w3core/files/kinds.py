"""Which kind of file a text is, and which files belong together."""

import enum
import re
from collections.abc import Iterable
from typing import NamedTuple

from w3core.errors import ModelError

_HEAD = 200_000


class Kind(enum.Enum):
    TOML = "TOML model"
    HR = "hr.dat"
    TB = "tb.dat"
    WSVEC = "wsvec.dat"
    CENTRES = "centres.xyz"
    WIN = ".win file"


class File(NamedTuple):
    name: str
    text: str


# How many numbers each of the first rows below the heading holds.
_SHAPES = {Kind.HR: [1, 1], Kind.TB: [3, 3, 3, 1], Kind.WSVEC: [5, 1, 3]}
_NUMBERS = re.compile(r"[-+.0-9][-+.0-9edED,\s]*+")
_WORDS = {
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
}


def kind_of(file: File) -> Kind:
    """By content. The name decides only for a damaged file, whose reader can then say what is wrong."""
    head = file.text[:_HEAD]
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
        "nor one of Wannier90's hr.dat, tb.dat, wsvec.dat, centres.xyz and .win"
    )


def kind_by_name(name: str) -> Kind | None:
    return next((kind for kind, pattern in _NAMES.items() if re.search(pattern, name, re.I)), None)


def seed(name: str) -> str:
    """Wannier90's seedname: silicon for silicon_hr.dat. For any other file, the name without its ending."""
    kind = kind_by_name(name)
    return re.split(_NAMES[kind], name, maxsplit=1, flags=re.I)[0] if kind else name.rsplit(".", 1)[0]


def companions(name: str, neighbours: Iterable[str]) -> list[str]:
    """Those of the names in a Hamiltonian's folder that belong to its run."""
    extras = [other for other in neighbours if kind_by_name(other) in (Kind.WIN, Kind.CENTRES, Kind.WSVEC)]
    own = seed(name).casefold()
    wins = [other for other in extras if kind_by_name(other) is Kind.WIN]
    found = [other for other in extras if seed(other).casefold() == own and other != name]
    if not own and len(wins) == 1:  # a bare hr.dat goes with the only .win there is
        found += wins
    # A backup such as silicon_wsvec.dat.old is not part of the run.
    return sorted({other for other in found if other.lower().endswith((".win", ".xyz", ".dat"))})
