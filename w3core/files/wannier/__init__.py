"""The files of Wannier90 and its relatives."""

from w3core.files.wannier.family import wannier_family
from w3core.files.wannier.geometry import setting

__all__ = ["setting", "wannier_family"]
