"""The bands at the end of the period: sampled on a grid, then followed to their extremes."""

import contextlib
import math

import numpy as np

from w3core.bands.descent import MINUS_LOWER_EDGE, SQUARED_SEPARATION, UPPER_EDGE
from w3core.bands.gap_edges import CLOSED_BELOW, GapShape, Minima, objectives
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES, Solver, grid_points
from w3core.support import Budget, Integers, Reals, kernel

FEW_BANDS = 12  # beyond, bands that are seen to overlap are not followed
_SEEDS = 4


class Survey:
    def __init__(self, solver: Solver, budget: Budget) -> None:
        self.solver, self._budget = solver, budget
        self._shape, self._bands = solver.survey_shape(), solver.bands
        budget.charge(solver.coarse.cost * math.prod(self._shape))
        self.points = grid_points(*self._shape)
        self.values = objectives(solver.coarse, self.points)  # [point, objective, gap]
        self._minima = Minima(solver, budget)
        self.best = self._minima.best  # [objective, gap, (μ1, μ2, value)]
        self.best[..., :2], self.best[..., 2] = self.points[self.values.argmin(axis=0)], self.values.min(axis=0)
        self.hints: dict[int, Reals] = {}  # for each gap, more points from which to start
        self._hunted: set[int] = set()

    @property
    def separation(self) -> Reals:
        return np.asarray(np.sqrt(np.abs(self.best[SQUARED_SEPARATION, :, 2])))

    @property
    def width(self) -> Reals:
        """Negative where the bands overlap. Following the edges can only lower it."""
        return np.asarray(self.best[MINUS_LOWER_EDGE, :, 2] + self.best[UPPER_EDGE, :, 2])

    def examine(self, gaps: list[int] | None = None) -> list[GapShape]:
        """The shapes of all gaps. Only those of `gaps` are exact; by default, those of all that may matter."""
        if gaps is None:
            gaps = list(range(self._bands))
            if self._bands > FEW_BANDS:
                self._confirm_touchings()
                gaps = np.flatnonzero((self.width > 0) & (self.separation >= CLOSED_BELOW)).tolist()
        self._minima.followed = gaps
        sampled = np.sqrt(self.values[:, SQUARED_SEPARATION]).reshape(*self._shape, -1)
        change = sum(np.abs(sampled - np.roll(sampled, 1, axis)).max(axis=(0, 1)) for axis in (0, 1))
        may_close = (self.separation < change + 4 * TOLERANCES[0]) | self._minima.mirrored
        goals = [(SQUARED_SEPARATION, gap) for gap in gaps if may_close[gap]]
        if not self._minima.mirrored:
            goals += [(kind, gap) for kind in (MINUS_LOWER_EDGE, UPPER_EDGE) for gap in gaps]
        self._follow(goals)
        return self._minima.shapes()

    def close_kramers_gaps(self) -> list[int]:
        """With time reversal, every other gap is closed at Γ, the first point. Returns the others."""
        self.best[:, ::2, :2], self.best[:, ::2, 2] = 0, self.values[0, :, ::2]
        self.best[SQUARED_SEPARATION, ::2, 2] = 0
        return list(range(1, self._bands, 2))

    def hunt(self, gaps: list[int]) -> None:
        """Minimise the separation again, from the hints too."""
        with contextlib.suppress(LimitError):
            self._follow([(SQUARED_SEPARATION, gap) for gap in gaps])
            self._hunted.update(gaps)

    def reconsidered(self, shapes: list[GapShape]) -> list[GapShape]:
        """The same, unless a hint lies beyond an edge that was found."""
        goals, slack = [], 2 * self.solver.coarse.steps_error + 1e-9
        for gap, points in self.hints.items():
            seen = objectives(self.solver.coarse, points)[:, :, gap].min(axis=0)
            beaten = seen[1:] < self.best[1:, gap, 2] - slack
            if gap in self._hunted or (gap in self._minima.followed and beaten.any()):
                goals += [(kind, gap) for kind in range(1 if self._minima.mirrored else 3)]
        with contextlib.suppress(LimitError):
            self._follow(goals)
        return self._minima.shapes() if goals else shapes

    def _confirm_touchings(self) -> None:
        """With the finest time steps, at the first point at which the coarse ones saw each."""
        touching = self.values[:, SQUARED_SEPARATION] < CLOSED_BELOW**2
        if self.solver.coarse.steps_error and len(gaps := np.flatnonzero(touching.any(axis=0))):
            points, place = np.unique(touching[:, gaps].argmax(axis=0), return_inverse=True)
            self._budget.charge(len(points) * (finest := self.solver.stage(len(TOLERANCES) - 1)).cost)
            self.best[SQUARED_SEPARATION, gaps, :2] = self.points[points[place]]
            self.best[SQUARED_SEPARATION, gaps, 2] = objectives(finest, self.points[points])[place, 0, gaps]

    def _follow(self, goals: list[tuple[int, int]]) -> None:
        if goals:
            seeds = [self._seeds(*goal) for goal in goals]
            numbers = np.repeat([objective * self._bands + gap for objective, gap in goals], list(map(len, seeds)))
            self._minima.add(np.concatenate(seeds), numbers, 0, 0.05)

    def _seeds(self, objective: int, gap: int) -> Reals:
        seeds = [self.points[grid_minima(self.values[:, objective, gap].reshape(self._shape).copy(), _SEEDS, 1e-9)]]
        if objective != SQUARED_SEPARATION or gap in self.hints:
            seeds.append(self.best[SQUARED_SEPARATION, gap, None, :2])
        if gap in self.hints:
            seeds += [self.hints[gap], self.best[objective, gap, None, :2]]
        return np.concatenate(seeds)


@kernel
def grid_minima(grid: Reals, most: int, alike: float) -> Integers:
    """The lowest local minima of a periodic grid, one of each set whose values are alike, as by symmetry."""
    size1, size2 = grid.shape
    best, lowest, count = np.empty(most + 1, np.int64), np.empty(most + 1), 0
    for i in range(size1):
        for j in range(size2):
            value, fresh = grid[i, j], True
            for near in range(9):
                fresh = fresh and value <= grid[(i + near // 3 - 1) % size1, (j + near % 3 - 1) % size2]
            for other in range(count):
                fresh = fresh and abs(value - lowest[other]) > alike
            if fresh:
                place = count
                while place > 0 and lowest[place - 1] > value:
                    best[place], lowest[place] = best[place - 1], lowest[place - 1]
                    place -= 1
                best[place], lowest[place], count = i * size2 + j, value, min(count + 1, most)
    return best[:count]


def gap_shapes(solver: Solver, effort: float = 1) -> list[GapShape]:
    return Survey(solver, Budget(effort, solver.bands)).examine()
