"""`winding` of a bare map, and the paper's two examples."""

from w3core.topology.torus.examples import ball, needed_size, sheet, sheet_curvature
from w3core.topology.torus.winding import Winding, winding, winding_integral

__all__ = ["Winding", "ball", "needed_size", "sheet", "sheet_curvature", "winding", "winding_integral"]
