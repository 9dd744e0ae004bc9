"""From spectra to integers, and the types of the results."""

from w3core.topology.grid import Cube, GridRun, Touching, check_size, grid_run, touching_in
from w3core.topology.invariants import invariants
from w3core.topology.kinds import (
    CHIRAL,
    INVARIANTS,
    MAJORANA,
    W3,
    Z2,
    Invariant,
    candidates_for,
    first_allowed,
    invariant_for,
    invariant_named,
    signed,
)
from w3core.topology.one_gap import gap_at
from w3core.topology.proof import ChiralProver, levels_of
from w3core.topology.results import Bands, Gap, Invariants
from w3core.topology.status import Status
from w3core.topology.torus import Winding, ball, needed_size, sheet, sheet_curvature, winding, winding_integral

__all__ = [
    "CHIRAL",
    "INVARIANTS",
    "MAJORANA",
    "W3",
    "Z2",
    "Bands",
    "ChiralProver",
    "Cube",
    "Gap",
    "GridRun",
    "Invariant",
    "Invariants",
    "Status",
    "Touching",
    "Winding",
    "ball",
    "candidates_for",
    "check_size",
    "first_allowed",
    "gap_at",
    "grid_run",
    "invariant_for",
    "invariant_named",
    "invariants",
    "levels_of",
    "needed_size",
    "sheet",
    "sheet_curvature",
    "signed",
    "touching_in",
    "winding",
    "winding_integral",
]
