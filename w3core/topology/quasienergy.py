"""A gap has a number. This tests that the quasienergy which the user asked for really lies in that gap."""

import contextlib

import numpy as np

from w3core.bands import PROBES, Crossing, GapShape, Survey, band_at, crossing_among, full_phases
from w3core.errors import GapError, LimitError, RoughError
from w3core.evolution import DenseSolver, Solver, dense_solver, gap_edges
from w3core.model import Model
from w3core.support import Budget
from w3core.topology.proof import OneGap, Verdict
from w3core.topology.reports import place

_SAME_PHASE = 1e-11  # The margins of every proof are wider than this.
# The bounds on the bands get these shares of the budget, and the mesh of K gets the rest. Both are heuristics.
_SHARE_IN_SMALL_MODELS = 0.5
_SHARE_IN_LARGE_MODELS = 0.05  # Their bounds are loose, so the mesh of K often gets there sooner.
_TOO_NEAR = (
    "the quasienergy is so near the gap's edge that the work limit was reached before it was shown to lie in the gap; "
    "ask nearer to the gap's centre, or with a larger `effort`"
)


class InBand(Exception):
    """A band crosses the quasienergy."""

    def __init__(self, crossing: Crossing) -> None:
        self.mu = crossing.mu

    def error(self, quasienergy: float, dimensions: int, advice: str = "") -> GapError:
        """The error for the user, which says where the band crosses, followed by `advice`."""
        where = place(self.mu[:dimensions])
        return GapError(f"there is no gap at {quasienergy:g}: a band crosses it at {where}{advice}")


def is_settled(level: float, verdict: Verdict) -> bool:
    """Whether there is nothing to test at this phase εT: the gap has no number, or it was found at this very phase."""
    return verdict.n is None or verdict.shape.closed or abs(level - verdict.free_phase) < _SAME_PHASE


def confirmed_at(
    level: float, gap: int, verdict: Verdict, solver: Solver, effort: float, model: Model | None
) -> Verdict:
    """Test that no band reaches the phase `level` = εT in the gap `gap` (from 0). Raises `InBand` if one does.

    Returns the same verdict if that is proved. Otherwise the verdict gains a doubt, or loses its number. With the
    `model`, the matrix K is tried where the bounds on the bands do not suffice.
    """
    if is_settled(level, verdict):
        return verdict
    shape, budget = verdict.shape, Budget(effort, solver.bands)
    with contextlib.suppress(LimitError, RoughError):
        share = _SHARE_IN_SMALL_MODELS if solver.drive else _SHARE_IN_LARGE_MODELS
        part = budget.part(1 if model is None else share)
        found = band_at(solver, gap, level, min(level - shape.lower, shape.upper - level), part)
        if isinstance(found, Crossing):
            raise InBand(found)
        if not found:
            return verdict
        # The work limit left it open. A mesh of K that is built at this very phase can still settle it.
        if model is not None:
            again = _by_the_matrix_k(level, gap, shape, dense_solver(model, solver), budget)
            if again.n is not None:
                return verdict._replace(doubt=again.doubt) if again.doubt and not verdict.doubt else verdict
    return Verdict(shape, None, _TOO_NEAR)


def _by_the_matrix_k(level: float, gap: int, shape: GapShape, solver: DenseSolver, budget: Budget) -> Verdict:
    """A verdict with a number if a mesh of K shows that the level lies in the gap. Raises `InBand` at a crossing."""
    survey = Survey(solver, budget)
    verdict = OneGap(solver, survey).verdict(gap, shape, budget, level)
    # The hints are the places where the mesh saw a band come nearest.
    points, propagator = np.vstack([PROBES, *survey.hints.values()]), solver.stage(1)
    phases = full_phases(propagator, points)
    if crossing := crossing_among(propagator, points, phases, level):
        raise InBand(crossing)
    # The mesh shows that the level lies in some gap. One point is enough to show that it is this one.
    below, above = (edge[:, gap] for edge in gap_edges(phases))
    return verdict if np.minimum(level - below, above - level).max() > 2 * propagator.error else Verdict(shape)
