"""From spectra to integers, and the types of the results."""

from w3core.topology.grid import Cube, GridRun, Touching, check_size, grid_run, touching_in
from w3core.topology.invariants import invariants
from w3core.topology.kinds import INVARIANTS, W3, Z2, Invariant, invariant_for, invariant_named, signed
from w3core.topology.one_gap import gap_at
from w3core.topology.results import Bands, Gap, Invariants
from w3core.topology.status import Status
from w3core.topology.torus import Winding, ball, needed_size, sheet, sheet_curvature, winding, winding_integral

__all__ = [
    "INVARIANTS",
    "W3",
    "Z2",
    "Bands",
    "Cube",
    "Gap",
    "GridRun",
    "Invariant",
    "Invariants",
    "Status",
    "Touching",
    "Winding",
    "ball",
    "check_size",
    "gap_at",
    "grid_run",
    "invariant_for",
    "invariant_named",
    "invariants",
    "needed_size",
    "sheet",
    "sheet_curvature",
    "signed",
    "touching_in",
    "winding",
    "winding_integral",
]
