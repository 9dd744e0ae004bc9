"""n in every gap of a driven lattice."""

import functools
import math

from w3core.bands import GapShape, Survey, gap_shapes
from w3core.errors import ArgumentError, LimitError, RoughError, positive_number, whole_number
from w3core.evolution import AnyLadder, Drive, Ladder, drive_of, ladder_of, require_resolved
from w3core.model import Model, Variation, require_model
from w3core.support import Budget
from w3core.topology.choice import Prover, checked_invariant
from w3core.topology.grid import run_grid
from w3core.topology.proof import Verdict, prove_two_bands
from w3core.topology.quasienergy import InBand, confirmed_at, is_settled
from w3core.topology.reports import gap_of, notes_on, unfound_gaps
from w3core.topology.results import Gap, GridRun, Invariants, Status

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
    if checked_invariant(invariant) == "z2" and size is not None:
        raise ArgumentError("the paper's grid gives n and not ν; leave out N")
    if size is not None:
        return _on_grid(model, size)
    try:
        prover, ladder = Prover(model, invariant), ladder_of(model)
        verdicts = _refined(prover, ladder, effort)
    except (RoughError, LimitError) as error:
        return _unfound(model, str(error), invariant)
    source = ladder.source
    gaps = tuple(gap_of(index, verdict, source, prover.handedness) for index, verdict in enumerate(verdicts))
    kept = ladder.drive if isinstance(ladder, Ladder) else model  # A dense ladder is too large to keep.
    grid = functools.partial(_agreeing_grid, kept, model.handedness, () if prover.z2 else gaps)
    confirm = functools.partial(_confirmed, kept, verdicts, prover.handedness, effort)
    return Invariants(model.period, gaps, grid, notes_on(model, source), source.static, invariant, confirm)


def _confirmed(
    source: Drive | Model, verdicts: list[Verdict], handedness: int, effort: float, index: int, energy: float
) -> Gap | None:
    """Test that the quasienergy lies in this gap. Returns the gap anew if that lowers its status."""
    verdict = verdicts[index]
    level = verdict.shape.centre + math.remainder(energy * source.period - verdict.shape.centre, math.tau)
    if is_settled(level, verdict):
        return None
    ladder = ladder_of(source) if isinstance(source, Model) else Ladder(source)
    try:
        found = confirmed_at(level, index, verdict, ladder, effort)
    except InBand as crossing:
        raise crossing.error(energy) from None
    return None if found is verdict else gap_of(index, found, ladder.source, handedness)


def _unfound(model: Model, obstacle: str, invariant: str) -> Invariants:
    gaps = unfound_gaps(model.table.bands, obstacle)
    grid = functools.partial(_agreeing_grid, model, model.handedness, gaps)
    return Invariants(model.period, gaps, grid, model.notes, model.table.variation is Variation.NONE, invariant)


def _on_grid(model: Model, size: int) -> Invariants:
    drive = require_resolved(drive_of(model))
    run = run_grid(drive, size, model.handedness)
    verdicts = map(Verdict, _shapes_alone(drive), run.n)
    gaps = tuple(gap_of(index, verdict, drive, 1, Status.UNVERIFIED) for index, verdict in enumerate(verdicts))
    return Invariants(model.period, gaps, functools.partial(_itself, run), notes_on(model, drive, False), drive.static)


def _shapes_alone(drive: Drive) -> list[GapShape]:
    ladder = Ladder(drive)
    try:
        quick = prove_two_bands(ladder, Budget(_EFFORT_FOR_SHAPES)) if drive.bands == 2 else None
        return [verdict.shape for verdict in quick] if quick else gap_shapes(ladder)
    except LimitError:
        return [GapShape()] * drive.bands


def _refined(prover: Prover, ladder: AnyLadder, effort: float) -> list[Verdict]:
    budget = Budget(effort, ladder.bands)
    if isinstance(ladder, Ladder) and ladder.bands == 2 and not prover.z2:
        return prove_two_bands(ladder, budget) or [Verdict(shape) for shape in gap_shapes(ladder, effort)]
    survey = Survey(ladder, budget)
    gaps = list(range(ladder.bands))
    return prover(
        survey, survey.examine(None if prover.reversal is None else survey.close_kramers_gaps()), gaps, budget
    )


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
