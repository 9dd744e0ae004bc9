"""The paper's algorithm on a fixed grid. Read links, walls, blocks and floquet, in this order."""

from w3core.topology.grid import blocks, links
from w3core.topology.grid.blocks import MAX_POINTS, MAX_SLICE_BYTES, check_size
from w3core.topology.grid.branch_jumps import branch_jumps
from w3core.topology.grid.floquet import grid_run, run_grid
from w3core.topology.grid.inside_cubes import Touching, touching_in
from w3core.topology.grid.links import eliminate, overlaps, phase_of_det
from w3core.topology.grid.run import Cube, GridRun
from w3core.topology.grid.walls import Walls, closed_slice, cuts_across, cuts_at_base, find_lid, find_walls, wall_sum

__all__ = [
    "MAX_POINTS",
    "MAX_SLICE_BYTES",
    "Cube",
    "GridRun",
    "Touching",
    "Walls",
    "blocks",
    "branch_jumps",
    "check_size",
    "closed_slice",
    "cuts_across",
    "cuts_at_base",
    "eliminate",
    "find_lid",
    "find_walls",
    "grid_run",
    "links",
    "overlaps",
    "phase_of_det",
    "run_grid",
    "touching_in",
    "wall_sum",
]
