"""From spectra to integers, and the types of the results."""

from w3core.topology import results
from w3core.topology.choice import checked_invariant
from w3core.topology.grid import Touching, check_size, grid_run, touching_in
from w3core.topology.invariants import invariants
from w3core.topology.one_gap import gap_at
from w3core.topology.results import Bands, Cube, Gap, GridRun, Invariants, Status
from w3core.topology.torus import ball, needed_size, sheet, sheet_curvature, winding, winding_integral

__all__ = [
    "Bands",
    "Cube",
    "Gap",
    "GridRun",
    "Invariants",
    "Status",
    "Touching",
    "ball",
    "check_size",
    "checked_invariant",
    "gap_at",
    "grid_run",
    "invariants",
    "needed_size",
    "results",
    "sheet",
    "sheet_curvature",
    "touching_in",
    "winding",
    "winding_integral",
]
