"""Models from files and from other programs."""

from w3core.files.pythtb import from_pythtb
from w3core.files.reading import load, load_family, read_family
from w3core.files.text import MAX_FILE_BYTES, decode
from w3core.files.toml import Definition, Symbolic, symbolic
from w3core.files.twins import definition_of, to_toml

__all__ = [
    "MAX_FILE_BYTES",
    "Definition",
    "Symbolic",
    "decode",
    "definition_of",
    "from_pythtb",
    "load",
    "load_family",
    "read_family",
    "symbolic",
    "to_toml",
]
