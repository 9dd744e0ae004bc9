"""From a verdict to the gap that a user reads, with its status and its note."""

import math

from w3core.bands import CLOSED_BELOW, GapShape
from w3core.evolution import Source, mismatch_of_ends
from w3core.model import Model, Variation
from w3core.topology.proof import Verdict
from w3core.topology.results import Gap
from w3core.topology.status import Status


def gap_of(index: int, verdict: Verdict, source: Source, handedness: int, status: Status | None = None) -> Gap:
    """Make the `Gap` that a user reads from the verdict on the gap `index` (from 0), with energies in place of phases.

    `handedness` multiplies the number. `status` is that of a gap with a number; by default it is certified, or
    converged if the model's fit or the proof has a doubt.
    """
    shape, n, note = verdict.shape, verdict.n, verdict.doubt
    status = status or (Status.CONVERGED if source.doubt or verdict.doubt else Status.CERTIFIED)
    # A gap is called closed only if H itself is known well enough to tell.
    if shape.closed and not source.misfit > CLOSED_BELOW:
        n, status = None, Status.CLOSED
        note = f"the gap is narrower than {CLOSED_BELOW:g}/T at {place(shape.narrowest)}"
    elif shape.closed or n is None:
        if n is not None or not note:
            note = _why_not(shape, source.misfit)
        n, status = None, Status.UNRESOLVED
    elif shape.width == 0:
        note = ". ".join(filter(None, ["the bands overlap without touching, so no edge state is protected here", note]))
    centre = math.remainder(shape.centre, math.tau)
    if centre < 10 * CLOSED_BELOW - math.pi:  # A gap at the edge of the zone is at +π/T, whatever the rounding.
        centre = math.pi
    period = source.period
    return Gap(index + 1, n if n is None else handedness * n, status, centre / period, shape.width / period, note)


def unfound_gaps(count: int, obstacle: str) -> tuple[Gap, ...]:
    """So many unresolved gaps without a centre or a width, with `obstacle` as their note."""
    return tuple(Gap(index + 1, None, Status.UNRESOLVED, math.nan, math.nan, obstacle) for index in range(count))


def notes_on(model: Model, source: Source, with_doubt: bool = True) -> tuple[str, ...]:
    """The notes on a whole model: its own, the doubt about its fit if `with_doubt`, and a warning if H(T) ≠ H(0)."""
    notes = (source.doubt, *model.notes) if source.doubt and with_doubt else model.notes
    if model.table.variation is not Variation.UNKNOWN:
        return notes
    mismatch = mismatch_of_ends(source.values_at_ends())
    if mismatch < 1e-3:  # A heuristic, which lets a rounded period pass.
        return notes
    return (
        *notes,
        f"H(T) differs from H(0) by {100 * mismatch:.2g}% of the largest amplitude, so this smooth drive jumps "
        f"once a period. Is the period T = {model.period:g} meant, or is that ω?",
    )


def _why_not(shape: GapShape, misfit: float) -> str:
    """The note of an unresolved gap. It blames the fit of H if `misfit` is large beside the gap, or else the work
    limit.
    """
    near = f"within {shape.separation:.2g}/T at {place(shape.narrowest)}"
    # The threshold is a heuristic, which only chooses between two messages.
    if misfit > min(shape.separation / 20, 0.005):
        return f"H is too rough in k or t: it is known only to {misfit:.1g}/T, and the bands come {near}"
    overlap = "overlap, and " if shape.width == 0 and not shape.closed else ""
    return f"the work limit was reached; the bands {overlap}come {near}; a larger `effort` allows more"


def place(mu: tuple[float, ...]) -> str:
    """Write a point of the zone for a message, with its coordinates in [0, 1)."""
    text = ", ".join(f"{round(x, 4) % 1:.4g}" for x in mu)
    return f"μ = ({text})" if len(mu) > 1 else f"μ = {text}"
