"""A released address of names that live in `w3core.files`."""

from w3core.files import MAX_FILE_BYTES, decode, load, load_family, read_family, to_toml

__all__ = ["MAX_FILE_BYTES", "decode", "load", "load_family", "read_family", "to_toml"]
