"""Whether a given phase εT lies in a gap at every k, by bounds on the two bands beside it.

The proofs of n show that those two bands never touch. Where the gap's edges lie comes only from a search, which can
miss a peak of one band that hides behind another. So the quasienergy that a user asks for is tested here.
"""

import numpy as np

from w3core.bands.crossings import Crossing, crossing_among, full_phases
from w3core.evolution import Solver, gap_edges
from w3core.support import Budget, Flags, Reals

_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
_ORIGIN = np.array([0.0381966011250105, 0.0288337611158037])  # No grid of the search has a point of this mesh.
# These two limit the time and the memory of the refinement.
_MOST_ROUNDS = 36
_MOST_CELLS = 500_000
_FINEST = 1e-10  # A smaller error of the time steps would be lost in their rounding.


def band_at(solver: Solver, gap: int, level: float, room: float, budget: Budget) -> Crossing | bool:
    """Where a band crosses the level; False if none can; and True if the work limit leaves that open.

    `gap` counts from 0, and `level` is a phase εT in the zone in which `full_phases` has that gap.
    `room` is the distance from the level to the nearer of the gap's edges, as far as they are known.
    """
    # The time steps may use up an eighth of the room. That, and the factor 30 for finer ones below, are heuristics.
    propagator = solver.coarse if solver.coarse.steps_error < room / 8 else solver.at(max(room / 8, _FINEST))
    speeds, bends = solver.bounds_in_k()
    shape = np.array(solver.survey_shape())
    cells = np.indices(shape.tolist()).reshape(2, -1).T
    first = None
    for _ in range(_MOST_ROUNDS):
        # Corners are written as complex numbers, so that `unique` finds those that cells share.
        corners, source = np.unique((cells[:, None] + _CORNERS) % shape @ [1, 1j], return_inverse=True)
        if first and (len(cells) > _MOST_CELLS or not budget.spend(len(corners) * (propagator.cost + 500))):
            break
        points = np.column_stack([corners.real, corners.imag]) / shape + _ORIGIN
        phases = full_phases(propagator, points)
        error = 1.1 * propagator.error + 1e-12 * (1 + abs(level))
        first = first or (points, phases)  # Some of the first points lie in the gap, on the near side of any crossing.
        below, above = (edge[:, gap] for edge in gap_edges(phases))
        clearance = np.minimum(level - below, above - level)
        # A band is too near the level to tell. Either the samples prove a crossing, or finer time steps are needed.
        if clearance.min() <= 2 * error:
            seen = np.concatenate([points, first[0]]), np.concatenate([phases, first[1]])
            if crossing := crossing_among(propagator, *seen, level):
                return crossing
            if propagator.steps_error <= _FINEST:
                break
            propagator = solver.at(max(propagator.steps_error / 30, _FINEST))
            continue
        # The cells that are proved clear are dropped, and the others are split in four.
        least, apart = (x[source].reshape(-1, 4).min(axis=1) for x in (clearance, above - below))
        cells = cells[~_are_clear(least - error, apart - 2 * error, speeds / shape, bends / shape**2.0)]
        if not len(cells):
            return False
        cells, shape = (2 * cells[:, None] + _CORNERS).reshape(-1, 2), 2 * shape
    return True


def _are_clear(clearance: Reals, separation: Reals, speeds: Reals, bends: Reals) -> Flags:
    """Whether each cell of the zone is proved to have no band at the level.

    `clearance` is the least distance from the level to a band at a cell's corners, and `separation` that between the
    two bands. `speeds` and `bends` are the bounds L on ‖∂U‖ and B on ‖∂²U‖ along both axes, in units of a cell's sides.

    An eigenphase moves by at most L. To second order, only the bands across the gap can make it bulge into the
    gap, by at most L² cot(s/2) beside the B of U itself, where s is their distance.
    """
    distance = (separation - speeds.sum()).clip(1e-300, np.pi)
    bulge = (bends.sum() + (speeds**2).sum() / np.tan(distance / 2)) / 8
    return np.asarray(clearance > np.minimum(speeds.sum() / 2, bulge))
