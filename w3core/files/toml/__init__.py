"""The TOML format: its document, its arithmetic, and the family that it defines."""

from w3core.files.toml.definition import Definition
from w3core.files.toml.family import toml_family
from w3core.files.toml.symbolic import Symbolic, symbolic

__all__ = ["Definition", "Symbolic", "symbolic", "toml_family"]
