"""Where each gap begins and ends, and how close its two bands come, by minimisation over k."""

import math
from dataclasses import dataclass

import numpy as np

from w3core._arrays import Integers, Reals
from w3core.errors import LimitError
from w3core.evolution import descent
from w3core.evolution.descent import MINUS_LOWER_EDGE, PRECISION, SQUARED_SEPARATION, UPPER_EDGE
from w3core.evolution.propagator import TOLERANCES, Ladder, Propagator, grid_points
from w3core.evolution.spectrum import gap_edges, separations

CLOSED_BELOW = 1e-6  # two bands touch if their phases εT come this close at some k
_SEEDS = 4
_MAX_SURVEY = 96
_MAX_WORK = 5e9


@dataclass(frozen=True)
class GapShape:
    """One gap, in phases εT."""

    lower: float = math.nan  # the top of the band below
    upper: float = math.nan  # the bottom of the band above
    separation: float = math.nan  # the least distance of the two bands at equal k
    narrowest: tuple[float, float] = (math.nan, math.nan)  # the μ at which that is reached
    phase_there: float = math.nan

    @property
    def closed(self) -> bool:
        return self.separation < CLOSED_BELOW

    @property
    def centre(self) -> float:
        return self.phase_there if self.closed else (self.lower + self.upper) / 2

    @property
    def width(self) -> float:
        return 0.0 if self.closed else max(self.upper - self.lower, 0.0)  # NaN stays NaN


def survey_shape(ladder: Ladder) -> tuple[int, int]:
    """A grid on which a phase moves by less than about 1 from point to point."""
    speeds = (ladder.drive.bounds_along(axis)[0] for axis in ((1, 0), (0, 1)))
    reach = np.abs(ladder.drive.layout.cells).max(axis=0)
    size1, size2 = (6 * math.ceil(min(max(12, 4 * r, s), _MAX_SURVEY) / 6) for r, s in zip(reach, speeds, strict=True))
    return size1, size2


class Survey:
    """The bands at the end of the period: sampled on a grid, then followed to their extremes."""

    def __init__(self, ladder: Ladder, effort: float = 1) -> None:
        self._ladder = ladder
        self._shape = survey_shape(ladder)
        if ladder[0].cost * (math.prod(self._shape) + 1000 * ladder.drive.bands) > _MAX_WORK * max(effort, 1):
            raise LimitError("the work limit was reached before the bands were found; a larger `effort` allows more")
        self._points = grid_points(*self._shape)
        self._values = _objectives(ladder[0], self._points)
        gaps = ladder.drive.bands
        self._best = self._points[self._values.argmin(axis=0)]  # [objective, gap, μ]
        self.separation = np.sqrt(self._values[:, SQUARED_SEPARATION].min(axis=0))
        self._hunted = np.zeros(gaps, bool)
        self.hints: dict[int, Reals] = {}  # for each gap, more points from which to start

    def hunt_small_gaps(self) -> None:
        """Minimise the separation of the gaps that might close between the samples."""
        sampled = np.sqrt(self._values[:, SQUARED_SEPARATION]).reshape(*self._shape, -1)
        change = sum(np.abs(sampled - np.roll(sampled, 1, axis)).max(axis=(0, 1)) for axis in (0, 1))
        self.hunt(np.flatnonzero(self.separation < change + 4 * TOLERANCES[0]))

    def hunt(self, gaps: Integers) -> None:
        """Minimise the separation of `gaps`, with finer time steps the smaller it turns out."""
        seeds = [self._seeds(SQUARED_SEPARATION, gap) for gap in gaps]
        self._hunted[gaps] = True
        for rung in range(len(TOLERANCES)):
            if not len(gaps):
                return
            points, squares = _descend(self._ladder[rung], [(SQUARED_SEPARATION, gap) for gap in gaps], seeds)
            self._best[SQUARED_SEPARATION, gaps], self.separation[gaps] = points, np.sqrt(squares)
            gaps = gaps[self.separation[gaps] < 4 * TOLERANCES[rung]]
            seeds = [self._best[SQUARED_SEPARATION, gap][None] for gap in gaps]

    def shapes(self) -> list[GapShape]:
        gaps = range(self._ladder.drive.bands)
        goals = [(objective, gap) for objective in (MINUS_LOWER_EDGE, UPPER_EDGE) for gap in gaps]
        seeds = [self._seeds(kind, gap) for kind, gap in goals]
        points, _ = _descend(self._ladder[0], goals, seeds)
        self._best[1:] = points.reshape(2, -1, 2)
        values = _objectives(self._ladder[1], self._best.reshape(-1, 2))
        shapes = []
        for gap in gaps:
            lower, upper = -values[:, MINUS_LOWER_EDGE, gap], values[:, UPPER_EDGE, gap]
            mu1, mu2 = (self._best[SQUARED_SEPARATION, gap] % 1).tolist()
            middle = float(lower[gap] + upper[gap]) / 2
            shapes.append(
                GapShape(float(lower.max()), float(upper.min()), float(self.separation[gap]), (mu1, mu2), middle)
            )
        return shapes

    def _seeds(self, objective: int, gap: int) -> Reals:
        """The lowest local minima of the grid, one of each set that symmetry makes equal."""
        values = self._values[:, objective, gap]
        grid = np.pad(values.reshape(self._shape), 1, mode="wrap")
        rows = np.minimum(np.minimum(grid[:-2], grid[1:-1]), grid[2:])
        around = np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
        minima = np.flatnonzero(values <= around.ravel())
        _, distinct = np.unique(values[minima].round(9), return_index=True)
        seeds = [self._points[minima[distinct[:_SEEDS]]]]
        if self._hunted[gap]:
            seeds.append(self._best[SQUARED_SEPARATION, gap][None])
        return np.concatenate([*seeds, self.hints.get(gap, np.empty((0, 2)))])


def gap_shapes(ladder: Ladder, effort: float = 1) -> list[GapShape]:
    survey = Survey(ladder, effort)
    survey.hunt_small_gaps()
    return survey.shapes()


def _objectives(propagator: Propagator, points: Reals) -> Reals:
    """[point, objective, gap]"""
    phases = propagator.spectrum(points).phases
    below, above = gap_edges(phases + propagator.mean_phase(points)[:, None])
    return np.stack([separations(phases) ** 2, -below, above], axis=1)


def _descend(propagator: Propagator, goals: list[tuple[int, int]], seeds: list[Reals]) -> tuple[Reals, Reals]:
    """For each goal (objective, gap), the lowest point reached from its seeds and the value there."""
    objectives, gaps = np.array(goals).T
    goal_of = np.repeat(np.arange(len(goals)), [len(points) for points in seeds])
    walkers = descent.start(np.concatenate(seeds), 0.05)
    moving = np.arange(len(walkers))
    for _ in range(descent.MAX_ROUNDS):
        values = _objectives(propagator, descent.stencils(walkers, moving))
        goal = np.repeat(goal_of[moving], len(descent.STENCIL))
        own = values[np.arange(len(goal)), objectives[goal], gaps[goal]].reshape(len(moving), -1)
        moving = descent.step(walkers, moving, own, goal_of, PRECISION[objectives])
        if not len(moving):
            break
    order = np.lexsort((walkers[:, descent.VALUE], goal_of))
    winners = walkers[order[np.searchsorted(goal_of[order], np.arange(len(goals)))]]
    return winners[:, [descent.X, descent.Y]], winners[:, descent.VALUE]
