"""The proof for two bands. docs/certified.md gives the argument."""

import math

import numpy as np

from w3core._arrays import Integers, Reals
from w3core.evolution import su2, su2_edges
from w3core.evolution.band_edges import CLOSED_BELOW, MINUS_LOWER_EDGE, UPPER_EDGE, GapShape
from w3core.evolution.magnus import MAX_ANGLE
from w3core.evolution.propagator import TOLERANCES, Ladder
from w3core.topology import rays, triangles
from w3core.topology.verdict import Verdict
from w3core.topology.work import Budget

# Each cube must map into a hemisphere. This is π/2 less the allowance for time steps and jitter.
_HEMISPHERE = 1.5
_MAX_ERROR = 0.02
_VERTEX_COST = 1500  # far above its time, which keeps a mesh within some 500 MB
_SEEDS = 8
_BOTH = (0, 1)


def prove_two_bands(ladder: Ladder, budget: Budget) -> list[Verdict] | None:
    """Both gaps, or None if even the coarse grid is beyond the budget."""
    drive = ladder.drive
    speeds = [drive.bounds_along(axis)[0] for axis in ((1, 0), (0, 1))]
    # From a cell's centre to its corners U turns by at most (speed1/size1 + speed2/size2)/2.
    least = 12 if drive.trace.size else 8
    size1, size2 = (max(least, math.ceil(speed / (_HEMISPHERE - MAX_ANGLE / 2))) for speed in speeds)
    work = size1 * size2 * (3 * ladder[0].cost + _VERTEX_COST)
    if ladder[0].error > _MAX_ERROR or not budget.spend(work):
        return None
    proof = _Proof(ladder, size1, size2)
    proof.refine(budget)
    return [Verdict(shape, n) for shape, n in zip(proof.shapes(), proof.count(), strict=True)]


class _Proof:
    def __init__(self, ladder: Ladder, size1: int, size2: int) -> None:
        self.ladder, self.rung = ladder, 0
        self.sizes = size1, size2
        self.cells = ladder.drive.layout.cells
        self.trace = ladder[0].traces[-1] if ladder.drive.trace.size else np.zeros(0, complex)
        self.scale = np.array([1 / (size1 * triangles.UNIT), 1 / (size2 * triangles.UNIT)])
        steps = ((1 / size1, 0), (0, 1 / size2), (1 / size1, 1 / size2), (1 / size1, -1 / size2))
        speeds, self.bends = zip(*(ladder.drive.bounds_along(step) for step in steps), strict=True)
        self.stops = _slab_ends(ladder[0].steps.angles, 2 * _HEMISPHERE - max(speeds[2:]))
        self.vertices, self.open = triangles.coarse_mesh(size1, size2)
        self.u, self.lid, self.tally = self._count_interior(0)
        self.leaves: list[Integers] = []
        self.tetrahedra: list[Integers] = []
        self.wanted = np.array([True, True])
        self.touchings: dict[int, Reals] = {}  # (μ1, μ2, squared separation) of the closed gaps

    def refine(self, budget: Budget) -> None:
        """Halve triangles until each wanted pole is avoided. Closed or unaffordable gaps stop being wanted."""
        along1, along2, *diagonals = self.bends
        errors = (
            triangles.interpolation_error(along1, along2, max(diagonals)),
            triangles.interpolation_error(max(along1, along2), diagonals[0] / 4, diagonals[1] / 4),
        )
        level = 0
        while True:
            error, propagator = errors[level % 2] / 4 ** (level // 2), self.ladder[self.rung]
            passed, self.open, failures = triangles.sort_out(
                self.u, self.open, error + 2 * propagator.error + 1e-11, self.wanted
            )
            self.leaves.append(passed)
            if not len(self.open):
                return
            if error < TOLERANCES[self.rung] and self.rung + 1 < len(TOLERANCES):
                affordable = self._sharpen(failures, budget)
            elif level < triangles.MAX_LEVEL and error > self.ladder.drive.misfit / 4:
                affordable = budget.spend(len(self.open) * (propagator.cost + _VERTEX_COST) / 2)
                if affordable:
                    self._halve()
                    level += 1
            else:
                affordable = False
            if not affordable:
                self.wanted[failures.argmax()] = False

    def count(self) -> list[int | None]:
        """n of each gap that was proven open."""
        lid, tally = self.lid, self.tally
        for seed in range(4):
            if seed:
                _, lid, tally = self._count_interior(seed)
            u = rays.jittered(self.u, 1e-12, rays.RELATIVE_JITTER, seed)
            rays.count_slab(lid, u[: len(lid)], self.sizes[1], 6, tally)
            for tetrahedra in self.tetrahedra:
                rays.count_tetrahedra(u, tetrahedra, tally)
            if not tally[self.wanted, 1].any():
                break
        return [n if wanted and not doubts else None for (n, doubts), wanted in zip(tally.tolist(), self.wanted, strict=True)]

    def shapes(self) -> list[GapShape]:
        # With a trace that varies with k, the edges of a gap are not where its bands come closest.
        sloped = bool(self.trace[1:].any())
        best = self._descend([goal for goal in range(6 if sloped else 2) if goal not in self.touchings])
        for gap in _BOTH:
            if gap in self.touchings:
                best[gap] = self.touchings[gap]
            elif best[gap, 2] < (4 * TOLERANCES[self.rung]) ** 2:
                best[gap] = self._sharpened(gap, best[gap])
        points = best[: 6 if sloped else 2, :2].copy()
        u = su2.evolve(self.ladder[max(self.rung, 1)].table, self.cells, points)
        shapes = []
        for gap in _BOTH:
            minus_lower, upper = (
                su2_edges.objective_values(u, self.cells, self.trace, points, np.full(len(u), 2 * edge + gap)).tolist()
                for edge in (MINUS_LOWER_EDGE, UPPER_EDGE)
            )
            mu1, mu2, square = best[gap].tolist()
            middle = (upper[gap] - minus_lower[gap]) / 2
            shapes.append(GapShape(-min(minus_lower), min(upper), math.sqrt(square), (mu1 % 1, mu2 % 1), middle))
        return shapes

    def _count_interior(self, seed: int) -> tuple[Reals, Reals, Integers]:
        tally = np.zeros((2, 2), np.int64)
        points = self.vertices[: math.prod(self.sizes)] * self.scale
        u, lid = rays.count_interior(self.ladder[0].table, self.cells, points, self.sizes[1], self.stops, seed, tally)
        return u, lid, tally

    def _halve(self) -> None:
        middles, self.open, tetrahedra = triangles.halve(self.vertices, self.open, *self.sizes)
        self.tetrahedra.append(tetrahedra)
        self.vertices = np.concatenate([self.vertices, middles])
        self.u = np.concatenate([self.u, su2.evolve(self.ladder[self.rung].table, self.cells, middles * self.scale)])

    def _sharpen(self, failures: Integers, budget: Budget) -> bool:
        """The time steps now limit the margin. See if a gap is closed, and else take finer steps."""
        suspects = [gap for gap in _BOTH if failures[gap]]
        best = self._descend(suspects)
        for gap in suspects:
            if (found := self._sharpened(gap, best[gap]))[2] < CLOSED_BELOW**2:
                self.touchings[gap], self.wanted[gap] = found, False
                return True
        finer, active = self.ladder[self.rung + 1], np.zeros(len(self.u), bool)
        active[self.open] = True
        if not budget.spend(int(np.count_nonzero(active)) * finer.cost):
            return False
        self.u[active] = su2.evolve(finer.table, self.cells, self.vertices[active] * self.scale)
        self.rung += 1
        return True

    def _descend(self, goals: list[int]) -> Reals:
        if not goals:
            return np.empty((6, 3))
        mesh = np.concatenate([*self.leaves, self.open])
        seeds = [triangles.lowest_minima(self._ranking(goal), mesh, _SEEDS) for goal in goals]
        goal_of = np.array([goal for goal, own in zip(goals, seeds, strict=True) for _ in range(len(own))])
        points, table = self.vertices[np.concatenate(seeds)] * self.scale, self.ladder[self.rung].table
        return su2_edges.descend(table, self.cells, self.trace, points, goal_of, 0.5 / max(self.sizes))

    def _ranking(self, goal: int) -> Reals:
        if goal in _BOTH:
            return self.u[:, 0] * (2 * goal - 1)
        points, goals = self.vertices * self.scale, np.full(len(self.u), goal)
        return su2_edges.objective_values(self.u, self.cells, self.trace, points, goals)

    def _sharpened(self, gap: int, found: Reals) -> Reals:
        """Follow a minimum of the separation with finer steps, as long as it is within their error."""
        for rung in range(self.rung + 1, len(TOLERANCES)):
            if found[2] > (2 * self.ladder[rung - 1].error + CLOSED_BELOW) ** 2:
                break
            table, seed = self.ladder[rung].table, found[None, :2].copy()
            found = su2_edges.descend(table, self.cells, self.trace, seed, np.array([gap]), 0.01)[gap]
        return found


def _slab_ends(angles: Reals, limit: float) -> Integers:
    """The exponentials after which to take a slice, so that ∫‖H‖dt between slices stays within `limit`."""
    ends, turned = [], 0.0
    for step, angle in enumerate(angles.tolist()):
        if turned + angle > limit and step:
            ends.append(2 * step)
            turned = 0.0
        turned += angle
    return np.array([*ends, 2 * len(angles)])
