"""n in every gap of a driven lattice."""

import functools
import math

from w3core.bands import GapShape, gap_shapes
from w3core.errors import LimitError, RoughError, positive_number, whole_number
from w3core.evolution import Drive, SparseSolver, drive_of, require_resolved, solver_of
from w3core.model import Model, Variation, require_model
from w3core.support import Budget
from w3core.topology.grid import GridRun, run_grid
from w3core.topology.kinds import Invariant, invariant_named
from w3core.topology.proof import Verdict, prove_two_bands
from w3core.topology.quasienergy import InBand, confirmed_at, is_settled
from w3core.topology.reports import gap_of, notes_on, unfound_gaps
from w3core.topology.results import Gap, Invariants
from w3core.topology.status import Status

_SHOWN_GRIDS = (16, 24, 32, 48, 64)
_EFFORT_FOR_SHAPES = 0.002


def invariants(model: Model, N: int | None = None, *, effort: float = 1.0, invariant: str = "w3") -> Invariants:
    """n = W3[U_ξ] in every gap, the Chern numbers, and the touchings during the period.

    Without N the grid is refined until each number can be trusted, and each gap's status says how far
    that went. `effort` scales the work limit, which is a few seconds for a few bands, and grows with their number.

    With N, this is the paper's algorithm on N × N × N points, and the numbers are `unverified`.

    With invariant="z2", each gap's n is the index ν of a model with time reversal: 0 or 1.
    """
    require_model(model)
    size = None if N is None else whole_number("N", N, least=2)
    effort = positive_number("effort", effort)
    kind = invariant_named(invariant)
    kind.require_grid(size)
    if size is not None:
        return _on_grid(model, size)
    try:
        prover, solver = kind.prover(model), solver_of(model)
        verdicts = prover.all_gaps(solver, Budget(effort, solver.bands))
    except (RoughError, LimitError) as error:
        return _unfound(model, str(error), kind)
    source = solver.source
    gaps = tuple(gap_of(index, verdict, source, prover.handedness) for index, verdict in enumerate(verdicts))
    kept = solver.drive or model  # A dense series is too large to keep, and is made again if needed.
    grid = functools.partial(_agreeing_grid, kept, model.handedness, gaps if kind.on_grid else ())
    confirm = functools.partial(_confirmed, kept, verdicts, prover.handedness, effort)
    return Invariants(model.period, gaps, grid, notes_on(model, source), source.static, kind, confirm)


def _confirmed(
    source: Drive | Model, verdicts: list[Verdict], handedness: int, effort: float, index: int, energy: float
) -> Gap | None:
    """Test that the quasienergy lies in this gap. Returns the gap anew if that lowers its status."""
    verdict = verdicts[index]
    level = verdict.shape.centre + math.remainder(energy * source.period - verdict.shape.centre, math.tau)
    if is_settled(level, verdict):
        return None
    solver = solver_of(source) if isinstance(source, Model) else SparseSolver(source)
    try:
        found = confirmed_at(level, index, verdict, solver, effort)
    except InBand as crossing:
        raise crossing.error(energy) from None
    return None if found is verdict else gap_of(index, found, solver.source, handedness)


def _unfound(model: Model, obstacle: str, kind: Invariant) -> Invariants:
    gaps = unfound_gaps(model.table.bands, obstacle)
    grid = functools.partial(_agreeing_grid, model, model.handedness, gaps)
    return Invariants(model.period, gaps, grid, model.notes, model.table.variation is Variation.NONE, kind)


def _on_grid(model: Model, size: int) -> Invariants:
    drive = require_resolved(drive_of(model))
    run = run_grid(drive, size, model.handedness)
    verdicts = map(Verdict, _shapes_alone(drive), run.n)
    gaps = tuple(gap_of(index, verdict, drive, 1, Status.UNVERIFIED) for index, verdict in enumerate(verdicts))
    return Invariants(model.period, gaps, functools.partial(_itself, run), notes_on(model, drive, False), drive.static)


def _shapes_alone(drive: Drive) -> list[GapShape]:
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
    return run
