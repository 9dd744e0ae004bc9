"""The files of Wannier90 and its relatives."""

from w3core.files.wannier.family import wannier_family

__all__ = ["wannier_family"]
