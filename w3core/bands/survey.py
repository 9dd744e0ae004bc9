"""The bands at the end of the period: sampled on a grid, then followed to their extremes."""

import contextlib
import math

import numpy as np

from w3core.bands.descent import MINUS_LOWER_EDGE, SQUARED_SEPARATION, UPPER_EDGE
from w3core.bands.gap_edges import CLOSED_BELOW, GapShape, Minima, objectives
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES, Solver, grid_points
from w3core.support import Budget, Integers, Reals, kernel

# With more bands than this, neighbours that are seen to overlap are not followed. It is a heuristic that saves time.
FEW_BANDS = 12
_SEEDS = 4  # So many minima are followed for each goal. This heuristic trades time against missing the lowest.


class Survey:
    """The search for the edges of a model's gaps: U(T) is sampled on a grid, and its extremes are followed.

    Gaps count from 0, and all values are phases εT. The objectives and goals are those of `descent`.
    """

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
        self._hunted: set[int] = set()  # the gaps that `hunt` has searched again

    @property
    def separation(self) -> Reals:
        """For each gap, the least distance of its two bands at equal k that has been found so far."""
        return np.asarray(np.sqrt(np.abs(self.best[SQUARED_SEPARATION, :, 2])))

    @property
    def width(self) -> Reals:
        """The width of each gap as known so far, negative where the bands overlap. More search can only lower it."""
        return np.asarray(self.best[MINUS_LOWER_EDGE, :, 2] + self.best[UPPER_EDGE, :, 2])

    def examine(self, gaps: list[int] | None = None) -> list[GapShape]:
        """Follow the edges of `gaps` to their extremes, and return the shapes of all gaps.

        The other gaps keep the values of the grid. By default all are followed, or beyond `FEW_BANDS` those that look
        open.
        """
        if gaps is None:
            gaps = list(range(self._bands))
            if self._bands > FEW_BANDS:
                self._confirm_touchings()
                gaps = np.flatnonzero((self.width > 0) & (self.separation >= CLOSED_BELOW)).tolist()
        self._minima.followed = gaps
        # A gap may close between the points if its separation is less than its change from one to the next, plus the
        # error.
        sampled = np.sqrt(self.values[:, SQUARED_SEPARATION]).reshape(*self._shape, -1)
        change = sum(np.abs(sampled - np.roll(sampled, 1, axis)).max(axis=(0, 1)) for axis in (0, 1))
        may_close = (self.separation < change + 4 * TOLERANCES[0]) | self._minima.mirrored
        goals = [(SQUARED_SEPARATION, gap) for gap in gaps if may_close[gap]]
        if not self._minima.mirrored:
            goals += [(kind, gap) for kind in (MINUS_LOWER_EDGE, UPPER_EDGE) for gap in gaps]
        self._follow(goals)
        return self._minima.shapes()

    def close_kramers_gaps(self) -> list[int]:
        """Record the gaps inside Kramers pairs as closed at Γ, the first point, and return the other gaps.

        With time reversal these are the gaps 0, 2, 4 and so on.
        """
        self.best[:, ::2, :2], self.best[:, ::2, 2] = 0, self.values[0, :, ::2]
        self.best[SQUARED_SEPARATION, ::2, 2] = 0
        return list(range(1, self._bands, 2))

    def hunt(self, gaps: list[int]) -> None:
        """Minimise the separation of these gaps again, from their `hints` too. It stops quietly at the work limit."""
        with contextlib.suppress(LimitError):
            self._follow([(SQUARED_SEPARATION, gap) for gap in gaps])
            self._hunted.update(gaps)

    def reconsidered(self, shapes: list[GapShape]) -> list[GapShape]:
        """The shapes after a new search from the `hints`, or the given ones if none is needed.

        A gap is searched again if `hunt` has run on it, or if a band at one of its hints lies beyond the edge that was
        found.
        """
        goals = []
        slack = 2 * self.solver.coarse.steps_error + 1e-9
        for gap, points in self.hints.items():
            seen = objectives(self.solver.coarse, points)[:, :, gap].min(axis=0)
            beaten = seen[1:] < self.best[1:, gap, 2] - slack
            if gap in self._hunted or (gap in self._minima.followed and beaten.any()):
                goals += [(kind, gap) for kind in range(1 if self._minima.mirrored else 3)]
        with contextlib.suppress(LimitError):
            self._follow(goals)
        return self._minima.shapes() if goals else shapes

    def _confirm_touchings(self) -> None:
        """Recompute the separations that look closed with the finest time steps, each at its first such point."""
        touching = self.values[:, SQUARED_SEPARATION] < CLOSED_BELOW**2
        gaps = np.flatnonzero(touching.any(axis=0))
        if self.solver.coarse.steps_error and len(gaps):
            points, place = np.unique(touching[:, gaps].argmax(axis=0), return_inverse=True)
            finest = self.solver.stage(len(TOLERANCES) - 1)
            self._budget.charge(len(points) * finest.cost)
            self.best[SQUARED_SEPARATION, gaps, :2] = self.points[points[place]]
            self.best[SQUARED_SEPARATION, gaps, 2] = objectives(finest, self.points[points])[place, 0, gaps]

    def _follow(self, goals: list[tuple[int, int]]) -> None:
        """Minimise each (objective, gap) from its seeds, with the coarse time steps at first, and update `best`."""
        if goals:
            seeds = [self._seeds(*goal) for goal in goals]
            numbers = np.repeat([objective * self._bands + gap for objective, gap in goals], list(map(len, seeds)))
            # Newton's steps are at most 0.05 in μ, a heuristic of the order of the grid's spacing.
            self._minima.add(np.concatenate(seeds), numbers, 0, 0.05)

    def _seeds(self, objective: int, gap: int) -> Reals:
        """The points μ from which to minimise an objective: its lowest minima on the grid, and the gap's hints.

        An edge also starts from the narrowest place of the gap.
        """
        seeds = [self.points[grid_minima(self.values[:, objective, gap].reshape(self._shape).copy(), _SEEDS, 1e-9)]]
        if objective != SQUARED_SEPARATION or gap in self.hints:
            seeds.append(self.best[SQUARED_SEPARATION, gap, None, :2])
        if gap in self.hints:
            seeds += [self.hints[gap], self.best[objective, gap, None, :2]]
        return np.concatenate(seeds)


@kernel
def grid_minima(grid: Reals, most: int, alike: float) -> Integers:
    """The flat indices of the lowest local minima of a periodic 2D grid, lowest first and at most `most`.

    Of minima whose values are within `alike`, as images under a symmetry are, only one is kept.
    """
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
    """The edges and the separation of each of the model's gaps. `effort` scales the work limit."""
    return Survey(solver, Budget(effort, solver.bands)).examine()
