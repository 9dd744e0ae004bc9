"""Models from files: TOML, and the output of Wannier90."""

from w3core.model.files.reading import load, load_family, read_family
from w3core.model.files.text import MAX_FILE_BYTES, decode
from w3core.model.files.twins import to_toml

__all__ = ["MAX_FILE_BYTES", "decode", "load", "load_family", "read_family", "to_toml"]
