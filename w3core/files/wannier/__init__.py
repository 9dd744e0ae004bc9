"""The files of Wannier90 and its relatives."""

from w3core.files.wannier.family import wannier_family
from w3core.files.wannier.wanniertools import hamiltonian_name

__all__ = ["hamiltonian_name", "wannier_family"]
