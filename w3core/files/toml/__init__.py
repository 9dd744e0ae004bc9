"""The TOML format: its document, its arithmetic, and the family that it defines."""

from w3core.files.toml.family import toml_family

__all__ = ["toml_family"]
