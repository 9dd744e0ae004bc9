"""The proof for two bands. docs/certified.md gives the argument."""

import math

import numpy as np

from w3core.bands import CLOSED_BELOW, GapShape, Minima, su2_edges
from w3core.evolution import MAX_ANGLE, TOLERANCES, SparseSolver, su2
from w3core.support import Budget, Integers, Reals, kernel
from w3core.topology.proof.two_bands import rays, triangles
from w3core.topology.proof.verdict import Verdict

# Each cube must map into a hemisphere. This is π/2 less the allowance for time steps and jitter.
_HEMISPHERE = 1.5
_MAX_ERROR = 0.03  # The coarse propagator may be off by this much, so that 2δ fits into that allowance.
# The work that a vertex is charged. It is far above its time, which keeps a mesh within some 500 MB.
_VERTEX_COST = 1500
# This turns the errors of levels 0 and 1 into those of all levels. Two halvings divide an error by 4.
_SHRINKING = np.kron(0.25 ** np.arange(triangles.MAX_LEVEL // 2)[:, None], np.eye(2))
_NO_TRACE = np.zeros(0, complex)
_BOTH = (0, 1)


def prove_two_bands(solver: SparseSolver, budget: Budget) -> list[Verdict] | None:
    """Prove n in both gaps of a two-band model. Returns None if even the coarse grid is beyond the budget."""
    drive = solver.drive
    speeds = [drive.bounds_along(axis)[0] for axis in ((1, 0), (0, 1))]
    # From a cell's centre to its corners U turns by at most (speed1/size1 + speed2/size2)/2.
    # For the search of the gaps' edges the grid must also follow the longest hopping, however weak.
    least, per_wave = (16, 6) if drive.trace.size else (8, 4)
    size1, size2 = (
        max(least, math.ceil(speed / (_HEMISPHERE - MAX_ANGLE / 2)), min(round(per_wave * reach), 128))
        for speed, reach in zip(speeds, np.abs(drive.layout.cells).max(axis=0).tolist(), strict=True)
    )
    work = size1 * size2 * (3 * solver.coarse.cost + _VERTEX_COST)
    if solver.coarse.error > _MAX_ERROR or not budget.spend(work):
        return None
    proof = _Proof(solver, size1, size2)
    proof.refine(budget)
    # Unless the trace varies with k, each pole is one quasienergy, which the proof has shown to be free.
    return [
        Verdict(shape, n, "", shape.centre if proof.minima.mirrored else math.nan)
        for shape, n in zip(proof.shapes(), proof.count(), strict=True)
    ]


class _Proof:
    """The mesh of one proof, which starts with size1 × size2 cells, and the count of preimages on it.

    `u` holds U(T) at the `vertices` as points of S³. The triangles in `open` have yet to pass, those in `leaves`
    have passed, and `tetrahedra` lie between a triangle and its halves. `lid` is the jittered coarse last slice, up
    to which `tally` has counted. `wanted` says which of the two gaps are still being proved, and `stage` which
    tolerance of the time steps is in use.
    """

    def __init__(self, solver: SparseSolver, size1: int, size2: int) -> None:
        self.solver, self.stage = solver, 0
        self.sizes = size1, size2
        self.cells = solver.drive.layout.cells
        self.trace = solver.coarse.traces[-1] if solver.drive.trace.size else _NO_TRACE
        steps = ((1 / size1, 0), (0, 1 / size2), (1 / size1, 1 / size2), (1 / size1, -1 / size2))
        (_, bend1), (_, bend2), (speed3, bend3), (speed4, bend4) = map(solver.drive.bounds_along, steps)
        # Halving turns the hypotenuse from a diagonal to an axis and back.
        even = triangles.interpolation_error(bend1, bend2, max(bend3, bend4))
        odd = triangles.interpolation_error(max(bend1, bend2), bend3 / 4, bend4 / 4)
        self.errors = _SHRINKING.dot((even, odd))  # the error of interpolation after each number of halvings
        self.stops = _slab_ends(solver.coarse.steps.angles, 2 * _HEMISPHERE - max(speed3, speed4))
        self.vertices, self.open = triangles.coarse_mesh(size1, size2)
        self.u, self.lid, self.tally = self._count_interior(0)
        self.leaves: list[Integers] = []
        self.tetrahedra: list[Integers] = []
        self.wanted = np.array([True, True])
        self.minima, self.closed = Minima(solver), set[int]()

    def refine(self, budget: Budget) -> None:
        """Halve triangles until each wanted pole is avoided. Closed or unaffordable gaps stop being wanted."""
        errors = self.errors
        while True:
            propagator, last_stage = self.solver.stage(self.stage), self.stage + 1 == len(TOLERANCES)
            # Halving pays until the error of the time steps is the larger one.
            floor = propagator.error / 4 if last_stage else TOLERANCES[self.stage]
            margins = errors[: np.count_nonzero(errors > floor) + 1] + (2 * propagator.error + 1e-11)
            cost, before = propagator.cost + _VERTEX_COST, len(self.u)
            (self.vertices, self.u, self.open), leaves, tetrahedra, failures, levels = triangles.refine(
                (self.vertices, self.u, self.open),
                self.sizes,
                margins,
                self.wanted,
                propagator.table,
                self.cells,
                before + budget.left / cost,
            )
            budget.spend(min((len(self.u) - before) * cost, budget.left))
            self.leaves.append(leaves)
            self.tetrahedra.append(tetrahedra)
            errors = errors[levels:]
            if not len(self.open):
                return
            if self._found_closed(failures):
                continue
            # The budget or the finest steps are used up, so the gap with the most failing triangles is given up.
            if levels + 1 < len(margins) or last_stage or not self._took_finer_steps(budget):
                self.wanted[failures.argmax()] = False

    def count(self) -> list[int | None]:
        """n of each gap that was proved open, or else None. A count with a doubt is repeated with a new jitter."""
        lid, tally, wanted = self.lid, self.tally, self.wanted.tolist()
        for seed in range(4):
            if seed:
                _, lid, tally = self._count_interior(seed)
            u = rays.jittered(self.u, 1e-12, rays.RELATIVE_JITTER, seed)
            rays.count_slab(lid, u[: len(lid)], self.sizes[1], 6, tally)
            for tetrahedra in self.tetrahedra:
                rays.count_tetrahedra(u, tetrahedra, tally)
            numbers = [n if wanted[gap] and not doubts else None for gap, (n, doubts) in enumerate(tally.tolist())]
            if numbers.count(None) == wanted.count(False):
                break
        return numbers

    def shapes(self) -> list[GapShape]:
        """The edges of both gaps, found by minimising from the mesh."""
        # Goals 0 and 1 are the two separations. The four band edges are needed only if the bands are not mirror images.
        self._descend([goal for goal in range(2 if self.minima.mirrored else 6) if goal not in self.closed])
        return self.minima.shapes()

    def _count_interior(self, seed: int) -> tuple[Reals, Reals, Integers]:
        """Count the preimages on the coarse grid. Returns the last slice, the same jittered, and the tally."""
        tally = np.zeros((2, 2), np.int64)
        points = triangles.mu_of(self.vertices[: math.prod(self.sizes)], self.sizes)
        u, lid = rays.count_interior(
            self.solver.coarse.table, self.cells, points, self.sizes[1], self.stops, seed, tally
        )
        return u, lid, tally

    def _found_closed(self, failures: Integers) -> bool:
        """Minimise each gap with failing triangles. Returns whether one is closed, and so no longer wanted."""
        suspects = [gap for gap in _BOTH if failures[gap]]
        self._descend(suspects)
        for gap in suspects:
            if self.minima.separation(gap) < CLOSED_BELOW:
                self.closed.add(gap)
                self.wanted[gap] = False
        return not self.wanted[suspects].all()

    def _took_finer_steps(self, budget: Budget) -> bool:
        """Compute the open triangles' vertices anew with finer time steps. Returns False if that is too dear."""
        finer, active = self.solver.stage(self.stage + 1), np.zeros(len(self.u), bool)
        active[self.open] = True
        if not budget.spend(int(np.count_nonzero(active)) * finer.cost):
            return False
        self.u[active] = su2.evolve(finer.table, self.cells, triangles.mu_of(self.vertices[active], self.sizes))
        self.stage += 1
        return True

    def _descend(self, goals: list[int]) -> None:
        """Follow these goals of `Minima` downhill, from the best vertices of the mesh."""
        mesh, points = np.concatenate([*self.leaves, self.open]), triangles.mu_of(self.vertices, self.sizes)
        seeds, goal_of = su2_edges.mesh_seeds(self.u, self.cells, self.trace, points, mesh, np.array(goals, np.int64))
        self.minima.add(seeds, goal_of, self.stage, 0.5 / max(self.sizes))


@kernel
def _slab_ends(angles: Reals, limit: float) -> Integers:
    """The counts of exponentials after which to take a slice, so that ∫‖H‖dt between slices stays within `limit`.

    `angles` bounds that integral for each time step, and a step has two exponentials.
    """
    ends, count, turned = np.empty(len(angles), np.int64), 0, 0.0
    for step in range(len(angles)):
        if turned + angles[step] > limit and step:
            count, turned = count + 1, 0.0
        ends[count] = 2 * step + 2
        turned += angles[step]
    return ends[: count + 1]
