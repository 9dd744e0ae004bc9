"""A model of many bands is shown by one gap, at an energy that the visitor chooses."""

import contextlib
import math

import numpy as np

import w3core as w3
from w3core.bands import full_phases
from w3core.errors import GapError
from w3core.evolution import gap_edges, grid_points, solver_of
from w3core.model import is_honeycomb
from w3core.topology import Gap, Invariant
from w3lab.views.view import Answer, Point, about_model, spins_in

MANY_BANDS = 8  # With more bands the page follows one gap. It is a heuristic, since all gaps would be slow and crowded.
_MOST_POSSIBLE_GAPS = 8  # The headline offers at most this many energies.


def first_energy(point: Point, model: w3.Model) -> float | None:
    """Propose the energy for a large model: its Fermi level, or else the gap nearest to half filling, or else 0.

    Return None if the model is small, or if the visitor has chosen.
    """
    if point["gap.at"] or len(model.sites) <= MANY_BANDS:
        return None
    if point.family.fermi_level is not None:
        return point.family.fermi_level
    return next(iter(possible_gaps(model)), 0.0)


def possible_gaps(model: w3.Model) -> list[float]:
    """List energies at which a 12 × 12 grid sees no band, the nearest to half filling first.

    They are only suggestions. The list is empty if the grid would take too long, or fails.
    """
    with contextlib.suppress(w3.W3Error):
        propagator, bands = solver_of(model).coarse, len(model.sites)
        # The cost is in about nanoseconds for one k-point, so the grid may take a second or two.
        if propagator.cost < 1e7:
            below, above = gap_edges(full_phases(propagator, grid_points(12, 12)))
            low, high = below.max(axis=0), above.min(axis=0)
            # A gap narrower than this heuristic phase εT is not offered.
            found = sorted(np.flatnonzero(high - low > 1e-3), key=lambda gap: abs(gap + 1 - bands / 2))
            return [_rounded(low[gap] / model.period, high[gap] / model.period) for gap in found[:_MOST_POSSIBLE_GAPS]]
    return []


def _rounded(low: float, high: float) -> float:
    """Return the middle of a gap, rounded at the second significant digit of its width."""
    return round(float(low + high) / 2, 1 - math.floor(math.log10(high - low)))


def answer_at(model: w3.Model, energy: float, effort: float, invariant: Invariant) -> Answer:
    """Compute the answer for the one gap at `energy`. Inside a band it has no gap, and its `verdict` says why."""
    gaps: tuple[Gap, ...] = ()
    verdict = ""
    try:
        gaps = (w3.gap_at(model, energy, effort=effort, invariant=invariant.name),)
    except GapError as error:
        verdict = str(error)
    others = tuple(sorted(possible_gaps(model)))
    about = is_honeycomb(model), model.notes, energy, verdict, others, invariant, spins_in(model, gaps)
    return about_model(Answer(model.period, gaps, (), None, *about), model)
