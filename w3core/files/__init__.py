"""Models from files and from other programs."""

from w3core.files.pythtb import from_pythtb
from w3core.files.reading import load, load_family, read_family
from w3core.files.text import MAX_FILE_BYTES, decode
from w3core.files.twins import to_toml

__all__ = ["MAX_FILE_BYTES", "decode", "from_pythtb", "load", "load_family", "read_family", "to_toml"]
