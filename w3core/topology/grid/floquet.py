"""The paper's algorithm for a driven lattice, on a fixed grid: Sec. 5.2 and Sec. 5.3."""

from collections.abc import Iterator

import numpy as np

from w3core.bands import CLOSED_BELOW
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES, Drive, Propagator, Spectrum, drive_of, grid_points, separations
from w3core.model import Model, require_plane
from w3core.support import Integers, Reals
from w3core.topology.grid import blocks
from w3core.topology.grid.run import Cube, GridRun
from w3core.topology.grid.walls import closed_slice, cuts_at_base, find_lid, find_walls, wall_sum

_MAX_WORK = 3e11  # This much work takes some minutes.


def grid_run(model: Model, size: int) -> GridRun:
    """Run the paper's algorithm for a model on size³ points."""
    return run_grid(drive_of(require_plane(model, "the paper's grid needs")), size, model.handedness)


def run_grid(drive: Drive, size: int, handedness: int) -> GridRun:
    """Compute Ŵ3[U_ξ] in every gap by the general scheme, and n in time by the tracking scheme, on size³ points.

    `handedness` is −1 for left-handed lattice vectors, and else +1.
    """
    bands = drive.bands
    blocks.check_size((size,) * 3, bands)
    axis = np.arange(size + 1) / size
    cuts = np.full((1, size, size), bands - 1)  # Below t = 0, where U = 1, the cut is the last gap.
    interior, max_step = 0.0, 0.0
    cubes: list[Cube] = []
    changes, closed = np.zeros((size, bands), np.int64), np.zeros((size, bands), bool)
    for first, block in blocks.runs_of(_slices(drive, axis * drive.period, size)):
        floor, cuts = cuts[-1], cuts_at_base(block.phases)
        interior += wall_sum(find_walls(cuts, floor, bands), block.vectors)
        max_step = max(max_step, blocks.largest_step(block.phases))

        # Eq. (5.9): n changes by Ĉp. It starts as the sum of Chern numbers of Eq. (5.8).
        skip = 1 if first == 0 else 0
        charges = handedness * blocks.charges_of(Spectrum(*(part[skip:] for part in block)), cuts[skip:])
        cubes += blocks.cubes_of(charges, first + skip, (axis,) * 3)
        changes[first + skip : first + len(cuts)] = charges.sum(axis=(1, 2), dtype=np.int64)
        if first == 0:
            changes[0] = handedness * np.rint(_corrections(block.vectors[1], floor))
        # The history has no value on a slice where two bands touch at a point of the grid, up to rounding.
        closed[first : first + len(cuts)] = separations(block.phases[1:]).min(axis=(1, 2)) < CLOSED_BELOW / 100
    n = handedness * np.rint(interior + _corrections(block.vectors[-1], cuts[-1])).astype(int)
    history = np.ma.masked_array(changes.cumsum(axis=0), closed)
    return GridRun(size, tuple(n.tolist()), tuple(cubes), history, max_step)


def _corrections(vectors: Reals, cuts: Integers) -> Reals:
    """Σ K F̂ of Eq. (5.6) for ξ in each gap: the walls under a last layer whose cut is ξ everywhere."""
    bands = vectors.shape[-1]
    return np.array([wall_sum(find_lid(np.full_like(cuts, gap), cuts, bands), vectors) for gap in range(bands)])


def _slices(drive: Drive, times: Reals, size: int) -> Iterator[Spectrum]:
    """Yield the spectrum of U at each of the times, on size × size points with μ = 1 included."""
    propagator, points = Propagator(drive, TOLERANCES[1], times), grid_points(size, size)
    if len(points) * propagator.cost > _MAX_WORK:
        raise LimitError(f"N = {size} with {len(propagator.steps.angles):,} time steps is beyond the limit of work")
    for stop, (phases, vectors) in enumerate(propagator.spectra(points)):
        # The propagator leaves out the trace of H, whose phase is put back here.
        if drive.trace.size:
            phases = phases + propagator.mean_phase(points, stop)[:, None]
        yield closed_slice(Spectrum(phases, vectors), size, size)
