"""The proof for any number of bands. docs/certified.md gives the argument."""

import contextlib
import functools

import numpy as np

from w3core._arrays import Reals
from w3core.errors import LimitError
from w3core.evolution.band_edges import CLOSED_BELOW, Survey
from w3core.evolution.drive import Drive
from w3core.evolution.propagator import TOLERANCES, Ladder, Propagator
from w3core.topology.interior import prove_interior
from w3core.topology.last_slice import GaveUp, LastSlice
from w3core.topology.verdict import Verdict
from w3core.topology.work import Budget

_HEADROOM = 25  # a gap must be this many times wider than the error of the time steps
_SAFETY = 2  # on measured curvatures


def prove_many_bands(ladder: Ladder, effort: float) -> list[Verdict]:
    drive = ladder.drive
    survey = Survey(ladder, effort)
    survey.hunt_small_gaps()
    gaps = range(drive.bands)
    bounds = drive.bounds_along((1, 0))[1], drive.bounds_along((0, 1))[1]
    proven = _numbers(ladder, survey, list(gaps), bounds, Budget(effort)) if drive.bands > 1 else {0: 0}
    estimated: dict[int, int] = {}
    if left := [gap for gap in gaps if gap not in proven and survey.separation[gap] >= CLOSED_BELOW]:
        measured = _measured_bends(drive)
        bends = min(bounds[0], measured[0]), min(bounds[1], measured[1])
        if bends[0] * bends[1] < bounds[0] * bounds[1] / 4:  # or the same limit would be met again
            estimated = _numbers(ladder, survey, left, bends, Budget(effort))
    survey.hunt(np.array([gap for gap in survey.hints if survey.separation[gap] >= CLOSED_BELOW], int))
    shapes = survey.shapes()
    return [Verdict(shapes[gap], (proven | estimated).get(gap), gap in estimated) for gap in gaps]


def _numbers(
    ladder: Ladder, survey: Survey, gaps: list[int], bends: tuple[float, float], budget: Budget
) -> dict[int, int]:
    """n of as many of `gaps` as the budget allows. The widest go first, with the coarsest time steps."""
    numbers: dict[int, int] = {}
    pending = sorted(gaps, key=lambda gap: -survey.separation[gap])
    for rung, tolerance in enumerate(TOLERANCES):
        pending = [gap for gap in pending if survey.separation[gap] >= CLOSED_BELOW]
        try:
            needed = _HEADROOM * ladder[rung].error if rung + 1 < len(TOLERANCES) else 4 * ladder[rung].error
            ready = [gap for gap in pending if survey.separation[gap] > needed]
            if not ready or (rung == 0 and ready != pending):  # one pass on the next rung is cheaper than two
                continue
            interior = prove_interior(ladder.drive, tolerance, bends, budget)
        except LimitError:
            break
        if interior is None:
            break
        last_slice = LastSlice(interior, budget)
        for gap in ready:
            with contextlib.suppress(GaveUp):
                numbers[gap] = last_slice.n(gap, functools.partial(_still_wide, survey, gap, needed))
            if gap in numbers or survey.separation[gap] > needed:
                pending.remove(gap)
    return numbers


def _still_wide(survey: Survey, gap: int, needed: float, narrowest: Reals, separation: float) -> bool:
    """Refinement may find a spot that the survey missed."""
    survey.hints[gap] = narrowest
    if separation < survey.separation[gap] / 2:
        survey.hunt(np.array([gap]))
    return bool(survey.separation[gap] > max(needed, CLOSED_BELOW))


def _measured_bends(drive: Drive) -> Reals:
    """‖∂²U‖ along μ1 and μ2, from second differences at scattered points and times."""
    step = 1e-4
    centres = np.random.default_rng(0).random((128, 2))
    points = centres[:, None, None] + step * np.array([-1, 0, 1])[:, None, None] * np.eye(2)
    largest = np.zeros(2)
    propagator = Propagator(drive, TOLERANCES[0], np.linspace(0, drive.period, 9)[1:])
    for unitaries in propagator.special_unitaries(points.reshape(-1, 2)):
        u = unitaries.reshape(len(centres), 3, 2, drive.bands, drive.bands)
        bends = np.linalg.norm(u[:, 0] - 2 * u[:, 1] + u[:, 2], 2, axis=(-2, -1)) / step**2
        largest = np.maximum(largest, bends.max(axis=0))
    return _SAFETY * largest
