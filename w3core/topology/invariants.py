"""n in every gap of a driven lattice."""

import functools
import math

from w3core.bands import GapShape, gap_shapes
from w3core.errors import LimitError, RoughError, positive_number, whole_number
from w3core.evolution import Drive, SparseSolver, drive_of, require_resolved, solver_of
from w3core.model import Model, Variation, require_model
from w3core.support import Budget
from w3core.topology.grid import GridRun, run_grid
from w3core.topology.kinds import Invariant, candidates_for, first_allowed
from w3core.topology.proof import Verdict, prove_two_bands
from w3core.topology.quasienergy import InBand, confirmed_at, is_settled
from w3core.topology.reports import gap_of, notes_on, unfound_gaps
from w3core.topology.results import Gap, Invariants
from w3core.topology.status import Status

_SHOWN_GRIDS = (16, 24, 32, 48, 64)  # These N are tried in turn for the cubes and the history of a refined result.
_EFFORT_FOR_SHAPES = 0.002  # A heuristic: a short proof is the quickest way to the gaps' edges, and a long one is not.


def invariants(model: Model, N: int | None = None, *, effort: float = 1.0, invariant: str | None = None) -> Invariants:
    """Compute n = W3[U_ξ] in every gap of a model, with the Chern numbers and the touchings during the period.

    Parameters
    ----------
    model : Model
        The lattice and its drive.
    N : int, optional
        Run the paper's algorithm on N × N × N points, whose numbers are ``unverified``. By default the grid is
        refined until each number can be trusted, and each gap's status says how far that went.
    effort : float, optional
        Scales the work limit, which is a few seconds for a few bands, and grows with their number.
    invariant : {"w3", "z2", "chiral", "majorana"}, optional
        With ``"z2"``, each gap's n is the index ν of a model with time reversal: 0 or 1. The last two are the indices
        of a chain at 0 and π/T. The default is ``"w3"``, or for a chain the one that its symmetry allows.

    Returns
    -------
    Invariants
        One gap for each band. A gap that is closed, or that the work limit leaves unresolved, has n = None.

    Raises
    ------
    ArgumentError
        If an argument is out of range, or if ν is asked for together with `N`.
    SymmetryError
        If ν is asked of a model that breaks time reversal, or of a drive that does not name its spin; or if a chain
        breaks the symmetry of its index.
    LimitError
        If the grid of `N` is beyond the limit of memory or work.

    Examples
    --------
    The paper's irradiated graphene has its gaps at 0 and at π/T.

    >>> import w3core as w3
    >>> result = w3.invariants(w3.models.graphene(A0=0.7, omega=3.5))
    >>> [(gap.n, gap.status) for gap in result.gaps]
    [(-1, 'certified'), (2, 'certified')]
    """
    require_model(model)
    size = None if N is None else whole_number("N", N, least=2)
    effort = positive_number("effort", effort)
    candidates = candidates_for(model, invariant)
    kind = candidates[0]
    kind.require_grid(size)
    if size is not None:
        return _on_grid(model, size)
    try:
        kind, prover = first_allowed(model, candidates)
        solver = prover.solver
        verdicts = prover.all_gaps(Budget(effort, solver.bands))
    except (RoughError, LimitError) as error:
        return _unfound(model, str(error), kind)
    source = solver.source
    gaps = tuple(gap_of(index, verdict, source, prover.handedness) for index, verdict in enumerate(verdicts))
    kept = solver.drive or model  # A dense series is too large to keep, and is made again if needed.
    grid = functools.partial(_agreeing_grid, kept, model.handedness, gaps if kind.on_grid else ())
    confirm = functools.partial(_confirmed, kept, verdicts, prover.handedness, effort)
    notes = notes_on(model, source) + prover.notes
    return Invariants(model.period, gaps, grid, notes, source.static, kind, confirm)


def _confirmed(
    source: Drive | Model, verdicts: list[Verdict], handedness: int, effort: float, index: int, energy: float
) -> Gap | None:
    """Test that the quasienergy lies in the gap `index` (from 0), and raise `GapError` if a band is there.

    Returns the gap anew if the test lowers its status, and else None.
    """
    verdict = verdicts[index]
    # Take the copy of the phase εT, modulo 2π, that is nearest to this gap.
    level = verdict.shape.centre + math.remainder(energy * source.period - verdict.shape.centre, math.tau)
    if is_settled(level, verdict):
        return None
    solver, model = (solver_of(source), source) if isinstance(source, Model) else (SparseSolver(source), None)
    try:
        found = confirmed_at(level, index, verdict, solver, effort, model)
    except InBand as crossing:
        raise crossing.error(energy, len(verdict.shape.narrowest)) from None
    return None if found is verdict else gap_of(index, found, solver.source, handedness)


def _unfound(model: Model, obstacle: str, kind: Invariant) -> Invariants:
    """The result for a model whose bands could not be located. Every gap is unresolved, with `obstacle` as its note."""
    gaps = unfound_gaps(model.table.bands, obstacle)
    grid = functools.partial(_agreeing_grid, model, model.handedness, gaps)
    return Invariants(model.period, gaps, grid, model.notes, model.table.variation is Variation.NONE, kind)


def _on_grid(model: Model, size: int) -> Invariants:
    """The unverified result of the paper's algorithm on size³ points."""
    drive = require_resolved(drive_of(model))
    run = run_grid(drive, size, model.handedness)
    verdicts = map(Verdict, _shapes_alone(drive), run.n)
    gaps = tuple(gap_of(index, verdict, drive, 1, Status.UNVERIFIED) for index, verdict in enumerate(verdicts))
    return Invariants(model.period, gaps, functools.partial(_itself, run), notes_on(model, drive, False), drive.static)


def _shapes_alone(drive: Drive) -> list[GapShape]:
    """The edges of all gaps, without their numbers. They are NaN if the work limit is reached."""
    solver = SparseSolver(drive)
    try:
        quick = prove_two_bands(solver, Budget(_EFFORT_FOR_SHAPES)) if drive.bands == 2 else None
        return [verdict.shape for verdict in quick] if quick else gap_shapes(solver)
    except LimitError:
        return [GapShape()] * drive.bands


def _agreeing_grid(source: Drive | Model, handedness: int, gaps: tuple[Gap, ...]) -> GridRun:
    """The first of a few grids that gives the refined numbers, or else the finest."""
    drive = drive_of(source) if isinstance(source, Model) else source
    for size in _SHOWN_GRIDS:
        run = run_grid(drive, size, handedness)
        if all(gap.n in (None, n) for gap, n in zip(gaps, run.n, strict=False)):
            break
    return run


def _itself(run: GridRun) -> GridRun:
    """Stands in for a lambda, which could not be pickled with the result."""
    return run
