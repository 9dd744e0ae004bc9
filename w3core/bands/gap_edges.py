"""Where each gap begins and ends, and how close its two bands come, by minimisation over k."""

import math
from dataclasses import dataclass, replace

import numpy as np

from w3core.bands import descent, su2_edges
from w3core.bands.descent import MINUS_LOWER_EDGE, PRECISION, SQUARED_SEPARATION, UPPER_EDGE
from w3core.errors import LimitError
from w3core.evolution import TOLERANCES, Evolution, Solver
from w3core.support import Budget, Integers, Reals, kernel

CLOSED_BELOW = 1e-6  # By the manual's definition, two bands touch if their phases εT come this close at some k.
# The bound on the error of a gap's edges, in parts of its width. The error itself is 20 to 100 times smaller.
_EDGE_SHARE = 2e-5
_FINEST = 1e-12  # No smaller tolerance is asked of the time steps, since rounding would hide the gain.
_USUAL_SPANS = np.zeros(0)  # An empty array gives every walker `descent.SPAN`.
_NO_TRACE, _NO_POINTS, _NO_GOALS = np.zeros(0, complex), np.zeros((0, 2)), np.zeros(0, np.int64)


@dataclass(frozen=True)
class GapShape:
    """Where one gap lies and how narrow it gets, in phases εT."""

    lower: float = math.nan  # the top of the band below
    upper: float = math.nan  # the bottom of the band above
    separation: float = math.nan  # the least distance of the two bands at equal k
    narrowest: tuple[float, ...] = (math.nan, math.nan)  # the μ at which that is reached
    phase_there: float = math.nan  # for a closed gap, the phase at which the bands touch

    @property
    def closed(self) -> bool:
        """Whether the two bands touch at some k."""
        return self.separation < CLOSED_BELOW

    @property
    def centre(self) -> float:
        """The middle of the gap, or the phase of the touching if it is closed."""
        return self.phase_there if self.closed else (self.lower + self.upper) / 2

    @property
    def width(self) -> float:
        """The distance between the edges. It is 0 if the bands touch or overlap, and NaN if the edges are not known."""
        return 0.0 if self.closed else max(self.upper - self.lower, 0.0)

    def on_a_chain(self) -> "GapShape":
        """The same shape without μ2, which a chain does not have."""
        return replace(self, narrowest=self.narrowest[:1])


class Minima:
    """Local minima of the `objectives`, which are followed with ever finer time steps.

    A goal is objective · bands + gap, with gaps counted from 0. Minima that lie within the error of the best are
    kept, since finer steps may put them first.
    """

    def __init__(self, solver: Solver, budget: Budget | None = None) -> None:
        self._solver, self._bands, self._budget = solver, solver.bands, budget
        self.followed = list(range(self._bands))  # the gaps whose edges are polished
        self._points, self._goals = _NO_POINTS, _NO_GOALS
        self.best = np.full((3, self._bands, 3), math.inf)  # [objective, gap, (μ1, μ2, value)]
        self._precision = PRECISION.repeat(self._bands, axis=0)
        self.mirrored = solver.mirrored

    def separation(self, gap: int) -> float:
        """The least distance in phase of the gap's two bands that has been found so far."""
        return math.sqrt(abs(self.best.item(SQUARED_SEPARATION, gap, 2)))

    def add(self, seeds: Reals, goals: Integers, stage: int, radius: float) -> None:
        """Descend from the points `seeds`, each to its goal, and replace the minima of those goals.

        `stage` is the index of the first of `TOLERANCES` to use, and `radius` the longest step in μ. A separation gets
        finer time steps for as long as it is within their error.
        """
        points, goals = self._descend(self._solver.stage(stage), seeds, goals, radius, self._precision)
        for finer in range(stage + 1, len(TOLERANCES)):
            limit = (4 * self._solver.stage(finer - 1).steps_error + CLOSED_BELOW) ** 2
            small = [gap for gap, square in enumerate(self.best[SQUARED_SEPARATION, :, 2].tolist()) if square < limit]
            if not small:
                break
            again = np.isin(goals, small)
            if not again.any():
                break
            # These points are near their minima already, so the steps in μ are kept to 0.01.
            sharper = self._descend(self._solver.stage(finer), points[again], goals[again], 0.01, self._precision)
            points, goals = np.concatenate([points[~again], sharper[0]]), np.concatenate([goals[~again], sharper[1]])
        if len(self._goals):
            others = ~np.isin(self._goals, goals)
            points, goals = np.concatenate([self._points[others], points]), np.append(self._goals[others], goals)
        self._points, self._goals = points, goals

    def shapes(self) -> list[GapShape]:
        """The shapes of all gaps.

        Each followed width is polished until the time steps change it by less than 10⁻⁵ of itself. At the work limit,
        the shapes are returned as they are by then.
        """
        tolerance = self._solver.coarse.steps_error
        propagator: Evolution = self._solver.coarse
        # Polishing changes the widths, and so the tolerance that they need. Four rounds and 20% of slack are
        # heuristics.
        for turn in range(4):
            widths = self._widths()
            # A width that is negative by more than the error stays so.
            needed = [abs(widths[gap]) for gap in self.followed if widths[gap] > -4 * tolerance and self._open(gap)]
            wanted = max(_EDGE_SHARE * min(needed, default=math.inf), _FINEST)
            if turn and tolerance <= 1.2 * wanted:
                break
            try:
                tolerance = min(wanted, TOLERANCES[1])
                propagator = self._solver.at(tolerance) if self._solver.coarse.steps_error else propagator
                self._polish(propagator, widths)
            except LimitError:
                break
        return self._shapes(propagator)

    def _open(self, gap: int) -> bool:
        return self.separation(gap) >= CLOSED_BELOW

    def _widths(self) -> list[float]:
        """The width of each gap as known so far, negative where the bands overlap."""
        if self.mirrored:
            return [self.separation(gap) for gap in range(self._bands)]
        return (self.best[MINUS_LOWER_EDGE, :, 2] + self.best[UPPER_EDGE, :, 2]).tolist()  # type: ignore[no-any-return]

    def _polish(self, propagator: Evolution, widths: list[float]) -> None:
        """Descend again from the minima that were kept, with this finer evolution and a precision to suit `widths`."""
        seeds, goals = self._points, self._goals
        spans = _USUAL_SPANS
        precision = self._precision.copy()
        # The precisions here aim below the 10⁻⁵ of a width that is promised. The other numbers are heuristics.
        precision[: self._bands] = 1e-22, 1e-5
        if not self.mirrored:
            # The edges of a narrow gap lie at the tip of a cone. Walkers start there, with stencils that resolve it.
            narrow = [gap for gap in self.followed if self.separation(gap) < 0.05]
            more = np.array([objective * self._bands + gap for objective in (1, 2) for gap in narrow], np.int64)
            seeds = np.concatenate([seeds, self.best[SQUARED_SEPARATION, more % self._bands, :2]])
            goals = np.append(goals, more)
            cones = np.sqrt(self.best[SQUARED_SEPARATION, goals % self._bands, 2].clip(CLOSED_BELOW**2))
            spans = np.where(goals < self._bands, descent.SPAN, np.minimum(descent.SPAN, 2e-3 * cones))
            precision[self._bands :, 0] = np.tile(1e-6 * np.abs(widths).clip(1e-7, 1), 2)
        if not all(map(self._open, range(self._bands))):  # A closed gap has no width to polish.
            wanted = np.array([self._open(goal % self._bands) for goal in goals.tolist()], bool)
            seeds, goals, spans = seeds[wanted], goals[wanted], spans[wanted] if len(spans) else spans
        if len(goals):
            self._points, self._goals = self._descend(propagator, seeds, goals, 0.01, precision, spans)

    def _shapes(self, propagator: Evolution) -> list[GapShape]:
        """The shapes of all gaps, read off the best minima.

        The evolution gives the phase at which a closed gap lies.
        """
        shapes = []
        for gap, (closest, minus_lower, upper) in enumerate(self.best.swapaxes(0, 1).tolist()):
            mu = closest[0] % 1, closest[1] % 1
            separation = self.separation(gap)
            middle = (upper[2] - minus_lower[2]) / 2
            edges = -minus_lower[2], upper[2]
            steps = propagator.quaternions if self.mirrored else None
            if steps is not None:
                # Mirrored bands have their gaps centred on the constant mean phase, and on π beyond it.
                middle = math.pi * gap + (2 * steps.trace[0].real if steps.trace.size else 0)
                edges = middle - separation / 2, middle + separation / 2
            elif not self._open(gap) and gap in self.followed:
                there = objectives(propagator, np.array([mu]))[0, :, gap]
                middle = float(there[UPPER_EDGE] - there[MINUS_LOWER_EDGE]) / 2
            shapes.append(GapShape(float(edges[0]), float(edges[1]), separation, mu, float(middle)))
        return shapes

    def _descend(
        self,
        propagator: Evolution,
        seeds: Reals,
        goals: Integers,
        radius: float,
        precision: Reals,
        spans: Reals = _USUAL_SPANS,
    ) -> tuple[Reals, Integers]:
        """Run Newton's method from the seeds, update `best`, and return the points and goals that may yet be best."""
        walkers = descent.start(seeds, radius, spans)
        if (steps := propagator.quaternions) is not None:
            su2_edges.descend(
                steps.table, steps.cells, _NO_TRACE if self.mirrored else steps.trace, walkers, goals, precision
            )
        else:
            _descend_in_batches(propagator, walkers, goals, precision, self._budget)
        return descent.contenders(walkers, goals, self._bands, propagator.steps_error, self.best.reshape(-1, 3))


def objectives(propagator: Evolution, points: Reals) -> Reals:
    """The three functions whose minima give a gap's shape, as [point, objective, gap].

    In phases εT, they are the squared distance of the gap's two bands, minus the band below, and the band above.
    """
    return _objectives(propagator.phases(points), propagator.mean_phase(points))


@kernel
def _objectives(phases: Reals, means: Reals) -> Reals:
    """The `objectives`, from the traceless part's phases [point, band] and the mean phase at each point."""
    count, bands = phases.shape
    values = np.empty((count, 3, bands))
    for point in range(count):
        for gap in range(bands):
            below, above = phases[point, gap], phases[point, (gap + 1) % bands] + math.tau * (gap + 1 == bands)
            values[point, SQUARED_SEPARATION, gap] = (above - below) ** 2
            values[point, MINUS_LOWER_EDGE, gap] = -below - means[point]
            values[point, UPPER_EDGE, gap] = above + means[point]
    return values


def _descend_in_batches(
    propagator: Evolution, walkers: Reals, goals: Integers, precision: Reals, budget: Budget | None
) -> None:
    """Move the walkers of `descent` to their minima, in place, with one call of the evolution for each round."""
    moving = np.arange(len(walkers))
    for _ in range(descent.MAX_ROUNDS):
        if not len(moving):
            break
        if budget is not None:
            budget.charge(len(moving) * len(descent.STENCIL) * propagator.cost)
        values = objectives(propagator, descent.stencils(walkers, moving))
        goal = np.repeat(goals[moving], len(descent.STENCIL))
        own = values.reshape(len(goal), -1)[np.arange(len(goal)), goal].reshape(len(moving), -1)
        moving = descent.step(walkers, moving, own, goals, precision)
