"""n at one quasienergy, or the verdict that a band lies there."""

import contextlib
import math

import numpy as np

from w3core.bands import PROBES, GapShape, Survey, counts_below, crossing_among, crossing_between, full_phases
from w3core.errors import GapError, LimitError, RoughError, positive_number, resolvable_energy
from w3core.evolution import Solver, dense_solver
from w3core.model import Model, require_model
from w3core.support import Budget, Reals
from w3core.topology.invariants import invariants
from w3core.topology.kinds import candidates_for, first_allowed
from w3core.topology.proof import Prover
from w3core.topology.quasienergy import InBand, confirmed_at
from w3core.topology.reports import gap_of, notes_on, unfound_gaps
from w3core.topology.results import Gap, with_notes

_AT_A_TOUCHING = 1e-4  # A phase εT this near to a touching counts as lying in that closed gap. It is a heuristic.


def gap_at(model: Model, quasienergy: float, *, effort: float = 1.0, invariant: str | None = None) -> Gap:
    """Compute the invariant of the one gap that holds a quasienergy, with no work on the others.

    This is the way to a large model. It also proves that no band reaches the quasienergy.

    Parameters
    ----------
    model : Model
        The lattice and its drive.
    quasienergy : float
        An energy in the units of the hoppings. It counts modulo ω = 2π/T.
    effort : float, optional
        Scales the work limit, which is a few seconds for a few bands, and grows with their number.
    invariant : str, optional
        The name of the invariant, as in `invariants`.

    Returns
    -------
    Gap
        The gap with its ``n``, ``status``, centre and width. If it is closed or unresolved, n is None, and its
        ``note`` says why.

    Raises
    ------
    GapError
        If a band crosses the quasienergy. The message says where.
    SymmetryError
        If ν is asked of a model that breaks time reversal, or of a drive that does not name its spin; or if a chain
        breaks the symmetry of its index.
    ArgumentError
        If an argument is out of range.

    Examples
    --------
    >>> import w3core as w3
    >>> gap = w3.gap_at(w3.models.graphene(A0=0.7, omega=3.5), 1.75)
    >>> gap.index, gap.n, gap.status
    (2, 2, 'certified')
    """
    require_model(model)
    energy, effort = resolvable_energy(quasienergy, model.period), positive_number("effort", effort)
    # Both gaps together take a millisecond. Inside a band, the general way below says where it crosses.
    if model.table.bands == 2:
        with contextlib.suppress(GapError):
            return invariants(model, effort=effort, invariant=invariant).gap_at(energy)
    try:
        prover = first_allowed(model, candidates_for(model, invariant))[1]
        solver = prover.solver
        gap = _examined(model, prover, solver, energy * model.period, Budget(effort, solver.bands))
    except (LimitError, RoughError) as error:
        return unfound_gaps(1, str(error))[0]
    except InBand as found:
        raise found.error(energy, len(model.lattice), _advice(model, solver, energy)) from None
    notes = notes_on(model, solver.source) + prover.notes
    return with_notes(gap, notes) if notes else gap


def _examined(model: Model, prover: Prover, solver: Solver, level: float, budget: Budget) -> Gap:
    """Find the gap that holds the phase `level` = εT, and prove its number. Raises `InBand` if a band is there."""
    for points in (PROBES[:6], PROBES):  # In a real laser, a few points already show the bands folding over.
        budget.charge(len(points) * solver.coarse.cost)
        if crossing := crossing_among(solver.coarse, points, full_phases(solver.coarse, points), level):
            raise InBand(crossing)
    survey = Survey(solver, budget)
    phases = -survey.values[:, 1]  # The lower edge of each gap is the phase of the band below it.
    if crossing := crossing_among(solver.coarse, survey.points, phases, level):
        raise InBand(crossing)
    # Count the bands below the level at the point where they stay furthest from it. That names the gap.
    clearest = np.abs((phases - level + np.pi) % math.tau - np.pi).min(axis=1).argmax()
    turns, index = divmod(int(counts_below(phases[clearest], level)) - 1, solver.bands)
    level -= math.tau * turns
    shapes = survey.examine([index])
    _require_inside(survey, index, shapes[index], level, survey.points[clearest])
    (verdict,) = prover.some_gaps(survey, shapes, [index], budget, level)
    _require_inside(survey, index, verdict.shape, level, survey.points[clearest])
    verdict = confirmed_at(level, index, verdict, solver, budget.effort, model)
    return gap_of(index, verdict, solver.source, prover.handedness)


def _require_inside(survey: Survey, index: int, shape: GapShape, level: float, elsewhere: Reals) -> None:
    """Raise `InBand` unless the phase `level` lies in the gap `index` (from 0), whose edges are `shape`.

    At the μ `elsewhere` the level does lie in the gap. So a band crosses it between there and that band's extremum.
    """
    inside = abs(level - shape.centre) <= _AT_A_TOUCHING if shape.closed else shape.lower < level < shape.upper
    if inside:
        return
    propagator = survey.solver.stage(1)
    if level <= shape.lower:
        raise InBand(crossing_between(propagator, elsewhere, survey.best[1, index, :2], level, index + 1))
    raise InBand(crossing_between(propagator, survey.best[2, index, :2], elsewhere, level, index + 2))


def _advice(model: Model, solver: Solver, energy: float) -> str:
    """The end of the message for an energy inside a band: above which ω no folded band can reach it."""
    try:
        dense = dense_solver(model, solver)
    except (LimitError, RoughError):
        return ""
    omega, needed = math.tau / model.period, max(dense.highest - energy, energy - dense.lowest)
    if omega > needed:
        return f". It is no folded band, since none can get there above ω = {needed:.3g}"
    return f". Here ω = {omega:.4g}; above ω = {needed:.3g} no folded band can get there"
