"""n in every gap of a driven lattice."""

import functools
import math

from w3core.bands import CLOSED_BELOW, GapShape, gap_shapes
from w3core.errors import LimitError, ModelError, positive_number, whole_number
from w3core.evolution import Drive, Ladder, drive_of, mismatch_of_ends, require_resolved
from w3core.model import Model, Variation, require_model
from w3core.topology.grid import run_grid
from w3core.topology.proof import Verdict, prove_many_bands, prove_two_bands
from w3core.topology.results import Gap, GridRun, Invariants, Status
from w3core.topology.work import Budget

_SHOWN_GRIDS = (16, 24, 32, 48, 64)
_MORE_EFFORT = "a larger `effort` allows more"
_EFFORT_FOR_SHAPES = 0.002


def invariants(model: Model, N: int | None = None, *, effort: float = 1.0) -> Invariants:
    """n = W3[U_ξ] in every gap, the Chern numbers, and the touchings during the period.

    Without N the grid is refined until each number can be trusted, and each gap's status says how far
    that went. `effort` scales the work limit, which is a few seconds by default.

    With N, this is the paper's algorithm on N × N × N points, and the numbers are `unverified`.
    """
    require_model(model)
    size = None if N is None else whole_number("N", N, least=2)
    effort = positive_number("effort", effort)
    drive = drive_of(model)
    notes = _notes(model, drive)
    if size is None:
        verdicts, obstacle = _refined(drive, effort)
        gaps = _gaps(model, drive, verdicts, obstacle)
        grid = functools.partial(_agreeing_grid, drive, model.handedness, gaps)
        doubt = (drive.doubt,) if drive.doubt and not obstacle else ()
        return Invariants(model.period, gaps, grid, (*doubt, *notes), drive.static)
    run = run_grid(require_resolved(drive), size, model.handedness)
    gaps = tuple(
        _gap(index, shape, drive, n, Status.UNVERIFIED)
        for index, (shape, n) in enumerate(zip(_shapes_alone(drive), run.n, strict=True))
    )
    return Invariants(model.period, gaps, functools.partial(_itself, run), notes, drive.static)


def _notes(model: Model, drive: Drive) -> tuple[str, ...]:
    if model.table.variation is not Variation.UNKNOWN or (mismatch := mismatch_of_ends(drive)) < 1e-3:
        return model.notes
    return (
        *model.notes,
        f"H(T) differs from H(0) by {100 * mismatch:.2g}% of the largest amplitude, so this smooth drive jumps "
        f"once a period. Is the period T = {model.period:g} meant, or is that ω?",
    )


def _shapes_alone(drive: Drive) -> list[GapShape]:
    ladder = Ladder(drive)
    try:
        quick = prove_two_bands(ladder, Budget(_EFFORT_FOR_SHAPES)) if drive.bands == 2 else None
        return [verdict.shape for verdict in quick] if quick else gap_shapes(ladder)
    except LimitError:
        return [GapShape()] * drive.bands


def _refined(drive: Drive, effort: float) -> tuple[list[Verdict], str]:
    """The verdicts, and what stood in the way if not even the bands were found."""
    try:
        ladder = Ladder(require_resolved(drive))
        if drive.bands != 2:
            return prove_many_bands(ladder, effort), ""
        return prove_two_bands(ladder, Budget(effort)) or [Verdict(shape) for shape in gap_shapes(ladder, effort)], ""
    except (LimitError, ModelError) as error:
        return [Verdict(GapShape())] * drive.bands, str(error)


def _gaps(model: Model, drive: Drive, verdicts: list[Verdict], obstacle: str) -> tuple[Gap, ...]:
    gaps = []
    for index, (shape, n) in enumerate(verdicts):
        if n is None:
            gap = _gap(index, shape, drive, None, Status.UNRESOLVED, obstacle or _why_not(shape, drive))
        else:
            status = Status.CONVERGED if drive.doubt else Status.CERTIFIED
            gap = _gap(index, shape, drive, model.handedness * n, status)
        gaps.append(gap)
    return tuple(gaps)


def _gap(index: int, shape: GapShape, drive: Drive, n: int | None, status: Status, note: str = "") -> Gap:
    if shape.closed and drive.misfit > CLOSED_BELOW:
        n, status, note = None, Status.UNRESOLVED, _why_not(shape, drive)
    elif shape.closed:
        n, status, note = None, Status.CLOSED, f"the bands touch at {_place(shape)}"
    elif n is not None and shape.width == 0:
        note = "the bands overlap without touching, so no edge state is protected here"
    centre = math.remainder(shape.centre, math.tau)
    if centre < 10 * CLOSED_BELOW - math.pi:  # a gap at the edge of the zone is at +π/T, whatever the rounding
        centre = math.pi
    return Gap(index + 1, n, status, centre / drive.period, shape.width / drive.period, note)


def _why_not(shape: GapShape, drive: Drive) -> str:
    if drive.misfit > min(shape.separation / 20, 0.005):
        return (
            f"H is too rough in k or t: it is known only to {drive.misfit:.1g}/T, and the bands come "
            f"within {shape.separation:.2g}/T at {_place(shape)}"
        )
    return (
        f"the work limit was reached; the bands come within {shape.separation:.2g}/T at {_place(shape)}; {_MORE_EFFORT}"
    )


def _place(shape: GapShape) -> str:
    return "μ = ({:.4g}, {:.4g})".format(*(round(mu, 4) % 1 for mu in shape.narrowest))


def _agreeing_grid(drive: Drive, handedness: int, gaps: tuple[Gap, ...]) -> GridRun:
    """The first of a few grids that gives the refined numbers, or else the finest."""
    for size in _SHOWN_GRIDS:
        run = run_grid(drive, size, handedness)
        if all(gap.n in (None, n) for gap, n in zip(gaps, run.n, strict=True)):
            break
    return run


def _itself(run: GridRun) -> GridRun:
    return run
