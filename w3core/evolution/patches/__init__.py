"""A family of models over a rectangle of two parameters, as polynomials from which any point is a contraction."""

from w3core.evolution.patches import chebyshev
from w3core.evolution.patches.patch import Patch, patch_of
from w3core.evolution.patches.stepper import LocalEvolution, Stepper, derivative_sizes

__all__ = ["LocalEvolution", "Patch", "Stepper", "chebyshev", "derivative_sizes", "patch_of"]
