"""Where a gap closes: the block of the bands beside it has no traceless part, d(μ, place) = 0.

For two bands the traceless part is d·σ/2, so that |d| is the difference of their phases εT. Three equations in the
four variables (μ1, μ2, x, y) leave a curve. The *normal* is the direction in the plane across that curve, and the
*mass* is the part of d that grows along the normal, as in a Dirac Hamiltonian.

The factors, step limits and counts of rounds in this file are heuristics. They trade the time spent on a poor start
against the risk of missing a closing, which the check of the samples in `faces` then has to find.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.bands import full_phases, grid_minima
from w3core.evolution import grid_points, separations, solver_of
from w3core.scans.diagram.plane import Plane
from w3core.support import Complexes, Reals

# These are tolerances of the time steps, for guessing and for tracing. The error itself is some fifty times smaller.
ROUGH_TOLERANCE, FINE_TOLERANCE = 4e-3, 2e-6
CLOSED = 2e-7  # The largest |d| at a vertex of a curve. It is a fifth of the width at which a gap counts as closed.
# These are the steps of the finite differences: central ones in μ, and one-sided ones in the plane.
_STEP_IN_MU, _STEP_IN_PLACE = 1e-4, 1e-7
_STENCIL = _STEP_IN_MU * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
_CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512).view(float).reshape(-1, 2)


class BandBlock(NamedTuple):
    """The bands on both sides of one gap, and the way in which they touch."""

    gap: int  # from 0
    size: int = 2  # the number of bands: 2, or 4 where they come in degenerate pairs
    pinned: bool = False  # Whether μ is held at a symmetric point of the zone.
    grazing: bool = False  # Whether d comes down to 0 and returns to the same side, which changes no n.


class Slopes(NamedTuple):
    """The vector d and its derivatives at one μ and place, with the block written in the basis `frame`."""

    d: Reals
    in_mu: Reals  # ∂d/∂μ as [component, axis]
    in_place: Reals  # ∂d/∂(x, y) as [component, axis]
    bend: float  # the size of the second derivatives in μ
    frame: Complexes
    block: BandBlock

    def least_squared_slope(self, size: float) -> float:
        """The squared slope in μ below which a touching counts as quadratic, where |d| is about `size`.

        On a parabola of curvature `bend`, the squared slope at the height `size` is of this order.
        """
        return self.bend * size + 1e-30

    def normal(self) -> tuple[Reals, Reals]:
        """The unit vector in the plane that opens the gap fastest, and the matrix ∂μ/∂(x, y) of the gap's minimum.

        The sign of the vector is arbitrary.
        """
        a = np.zeros_like(self.in_mu) if self.block.pinned else self.in_mu
        b = self.in_place
        # μ follows a move by damped least squares. What it cannot undo, b + a @ follows, opens the gap.
        follows = -np.linalg.solve(a.T @ a + self.least_squared_slope(1e-8) * np.eye(2), a.T @ b)
        return np.linalg.eigh(b.T @ (b + a @ follows))[1][:, 1], follows

    def jacobian_sign(self, normal: Reals) -> int:
        """The sign of det ∂d/∂(μ1, μ2, normal), or 0 unless this is a linear crossing of two bands."""
        soft = np.linalg.eigvalsh(self.in_mu.T @ self.in_mu)[0] < self.least_squared_slope(30 * CLOSED)
        if soft or self.block.size > 2 or self.block.grazing:
            return 0
        return int(np.sign(np.linalg.det(np.column_stack([self.in_mu, self.in_place @ normal]))))


class LocalBands:
    """The bands of the model at one place of the plane, as functions of μ. `tolerance` is that of the time steps."""

    def __init__(self, plane: Plane, place: Reals, tolerance: float = FINE_TOLERANCE) -> None:
        self.plane, self.place = plane, place
        self._tolerance = tolerance
        self.model = plane.model(place)
        self._solver = solver_of(self.model)
        self._propagator = self._solver.at(tolerance)
        self._beside: list[tuple[LocalBands, float] | None] = []

    def d_at(self, mu: Reals, block: BandBlock, frames: Complexes | None = None) -> tuple[Reals, Complexes]:
        """The vectors d[start, node, component] at the points mu[start, node, 2], and the frames that were used.

        All nodes of one start share a frame, a basis of the block's states, so that their d can be subtracted. By
        default it consists of the eigenvectors at the first node.
        """
        phases, vectors = self._propagator.spectrum(mu.reshape(-1, 2))
        # Bands are counted cyclically, and one beyond the last is the first with its phase raised by 2π.
        turns, bands = np.divmod(block.gap + 1 - block.size // 2 + np.arange(block.size), phases.shape[1])
        levels = (phases[:, bands] + math.tau * turns).reshape(*mu.shape[:2], 1, -1)
        vectors = vectors[:, :, bands].reshape(*mu.shape[:2], -1, block.size)
        frames = vectors[:, :1] if frames is None else frames
        turn = frames.conj().swapaxes(-1, -2) @ vectors
        # The block's states leave the frame's span, so the unitary part of their overlaps carries them back.
        if block.size < phases.shape[1]:
            left, _, right = np.linalg.svd(turn)
            turn = left @ right
        # This is the block in the frame, less its trace.
        h = (turn * (levels - levels.sum(axis=-1, keepdims=True) / block.size)) @ turn.conj().swapaxes(-1, -2)
        # Re h is symmetric and Im h antisymmetric, so their sum holds all of h in real numbers.
        if block.size > 2:
            return (h.real + h.imag).reshape(*mu.shape[:2], -1), frames
        # d = 2 (Re h₂₁, Im h₂₁, h₁₁)
        return 2 * h.reshape(*mu.shape[:2], 4).view(float)[..., [4, 5, 0]], frames

    def slopes(self, mu: Reals, block: BandBlock) -> list[Slopes]:
        """The vector d and its derivatives at each of the points mu[point, 2], by finite differences."""
        d, frames = self.d_at(mu[:, None] + _STENCIL, block)
        in_mu, bends = _differences(d)
        in_place = np.zeros_like(in_mu)
        for axis, beside in enumerate(self._neighbours()):
            if beside is not None:
                in_place[..., axis] = (beside[0].d_at(mu[:, None], block, frames)[0][:, 0] - d[:, 0]) / beside[1]
        return list(map(Slopes, d[:, 0], in_mu, in_place, bends.tolist(), frames[:, None], [block] * len(mu)))

    def _neighbours(self) -> list[tuple["LocalBands", float] | None]:
        """For each axis, the bands one small step towards the middle, and that step. A whole-number axis has None."""
        for axis in range(len(self._beside), 2):
            step = _STEP_IN_PLACE * (1 if self.place[axis] < 0.5 else -1)
            moved = self.place + step * np.eye(2)[axis]
            self._beside.append(
                None if self.plane.whole[axis] else (LocalBands(self.plane, moved, self._tolerance), step)
            )
        return self._beside

    def narrowest(self, mu: Reals, block: BandBlock, rounds: int) -> tuple[Reals, Reals]:
        """Minimise |d| over μ from each start mu[point, 2], by at most `rounds` steps of Levenberg and Marquardt.

        Returns the best points, and |d| there.
        """
        best, sizes, steps = mu.copy(), np.full(len(mu), np.inf), np.zeros_like(mu)
        for _ in range(rounds):
            d = self.d_at((best + steps)[:, None] + _STENCIL, block)[0]
            a, bends = _differences(d)
            found = np.linalg.norm(d[:, 0], axis=1)
            better = found < sizes
            best[better], sizes[better] = (best + steps)[better], found[better]
            # The damping stands in for the second derivatives, which Gauss and Newton's step leaves out.
            damping = (0.05 * bends * found + 1e-30)[:, None, None] * np.eye(2)
            wanted = -np.linalg.solve(a.swapaxes(1, 2) @ a + damping, a.swapaxes(1, 2) @ d[:, 0, :, None])[..., 0]
            steps = np.where(better[:, None], wanted.clip(-0.05, 0.05), steps / 3)
            # Stop when every start has closed the gap, or has all but stopped moving.
            if np.all((sizes < CLOSED / 100) | (np.abs(steps).max(axis=1) < 1e-3 * sizes / (bends + 1e-9))):
                break
        return best, sizes

    def minima(
        self, gaps: list[int], fineness: int = 1, most: int = 3, copies: bool = False
    ) -> list[tuple[BandBlock, Reals]]:
        """For each of `gaps` (from 0), its block and the μ of its `most` lowest local minima on a grid of the zone.

        The grid is `fineness` times as fine as the survey's. Minima of equal depth are taken for images under a
        symmetry, and only one of them is kept unless `copies` is set.
        """
        shape = [fineness * size for size in self._solver.survey_shape()]
        points = grid_points(*shape)
        apart = separations(self._propagator.phases(points))
        found = []
        for gap in gaps:
            # If both neighbouring gaps are closed everywhere, the bands come in degenerate pairs.
            paired = apart.shape[1] >= 4 and apart[:, [gap - 1, (gap + 1) % apart.shape[1]]].max() < 1e-6
            lowest = grid_minima(apart[:, gap].reshape(shape).copy(), most, -1.0 if copies else 1e-4 / fineness**8)
            found.append((BandBlock(gap, 4 if paired else 2), points[lowest]))
        return found

    def misses_quasienergy(self, mu: Reals, block: BandBlock) -> bool:
        """Whether the bands touch away from the one quasienergy that the diagram follows."""
        if self.plane.plan.at is None:
            return False
        return abs(math.remainder(self.phase(mu, block) - self.plane.plan.at * self.model.period, math.tau)) > 1e-5

    def phase(self, mu: Reals, block: BandBlock) -> float:
        """The phase εT, within ±π, of the band below the block's gap at one μ."""
        return math.remainder(full_phases(self._propagator, mu[None]).item(0, block.gap), math.tau)

    def charge(self, points: Reals, block: BandBlock, normal: Reals) -> tuple[int | None, int]:
        """What the touchings at `points` [point, 2] add to n along the normal, and how many distinct ones there are.

        The result is (None, 0) if one of them has no charge of its own, as on a line of touchings.
        """
        total = count = 0
        left = list(zip(points, self.slopes(points, block), strict=True))
        # Touchings of higher order go first, since the circle round each accounts for all the points inside it.
        left.sort(key=lambda pair: (abs(pair[1].jacobian_sign(normal)), float(np.abs(pair[1].in_mu).max())))
        while left:
            mu, slopes = left[0]
            sign = slopes.jacobian_sign(normal)
            charge, radius = (sign, 1e-3) if sign else self._winding(mu, block, slopes, normal)
            if charge is None:
                return None, 0
            total -= charge * self.model.handedness
            count += 1
            left = [pair for pair in left if np.linalg.norm((pair[0] - mu + 0.5) % 1 - 0.5) > radius]
        return total, count

    def _winding(self, mu: Reals, block: BandBlock, slopes: Slopes, normal: Reals) -> tuple[int | None, float]:
        """The charge of a touching of higher order, and the radius of the circle in μ on which it was found.

        The charge is the winding number of d round the direction of the mass. It is taken on the smallest of three
        circles on which d stands out of the noise, and is None if there is no such circle.
        """
        mass = slopes.in_place @ normal
        # These two unit vectors are perpendicular to the mass.
        axes = np.linalg.svd(mass[None])[2][1:]
        for radius in (0.004, 0.012, 0.04) if block.size == 2 else ():
            around = self._without_mass(mu + radius * _CIRCLE, block, slopes, normal) @ axes.T
            _, sizes, principal = np.linalg.svd(around / math.sqrt(len(around)), full_matrices=False)
            # Stretch the loop of d until it is round, and write it as complex numbers. That keeps its winding number.
            around = around @ (principal.T / (sizes + 1e-300)) @ principal @ [1, 1j]
            turns = np.angle(np.roll(around, -1) * around.conj())
            # The count is safe if each step turns by much less than π, and the loop is not flat.
            if np.abs(turns).max() < 1.2 and sizes[1] > 10 * CLOSED:
                return round(turns.sum() / math.tau) * int(np.sign(np.linalg.det([*axes, mass]))), radius
        return None, 0

    def _without_mass(self, circle: Reals, block: BandBlock, slopes: Slopes, normal: Reals) -> Reals:
        """The vector d at each μ of `circle`, with the place moved along the normal until the mass vanishes there.

        If the touching spreads into a ring as the place moves, d is then zero all round, and shows no winding.
        """
        mass = slopes.in_place @ normal
        d: Reals = self.d_at(circle[None], block, slopes.frame)[0][0]
        # To first order, these moves along the normal cancel the mass at each μ.
        shifts = -d @ mass / (mass @ mass + 1e-30)
        farthest = shifts[np.abs(shifts).argmax()]
        if not 1e-7 < abs(farthest) < 0.03:  # The move is negligible, or too long for an interpolation.
            return d
        # Interpolate d along the normal by a cubic, and find the zero of the mass on that by iteration.
        nodes = np.linspace(0, 1, 4)
        nearby = (LocalBands(self.plane, self.place + node * farthest * normal, self._tolerance) for node in nodes[1:])
        samples = [d, *(local.d_at(circle[None], block, slopes.frame)[0][0] for local in nearby)]
        cubic = np.tensordot(np.linalg.inv(np.vander(nodes, increasing=True)), samples, 1)
        for _ in range(4):
            d = np.polynomial.polynomial.polyval(shifts[:, None] / farthest, cubic, tensor=False)
            shifts -= d @ mass / (mass @ mass)
        return np.asarray(d)


def _differences(d: Reals) -> tuple[Reals, Reals]:
    """From d[start, node, component] on `_STENCIL`: ∂d/∂μ as [start, component, axis], and the largest |∂²d/∂μ²|."""
    second = np.linalg.norm(d[:, 1:3] + d[:, 3:] - 2 * d[:, :1], axis=2).max(axis=1) / _STEP_IN_MU**2
    return (d[:, 1:3] - d[:, 3:]).swapaxes(1, 2) / (2 * _STEP_IN_MU), second


class Closing(NamedTuple):
    """A place and a μ at which a gap is closed, with the bands at that place and the derivatives of d."""

    local: LocalBands
    mu: Reals
    slopes: Slopes


def find_closing(
    plane: Plane, place: Reals, mu: Reals, block: BandBlock, reach: float, rounds: int, known: Any = None
) -> Closing | None:
    """Go by Newton's method from (μ, place) to the nearest closing of the block's gap, within the window.

    The result is None if there is none within the distance `reach` and `rounds` steps. It is also None as soon as
    the method heads for one of the `known` lines, a shapely geometry of the curves that are traced already.
    """
    start = place
    slopes = None
    before = math.inf  # |d| in the previous round
    stalled = 0  # the number of rounds that did not halve it
    for _ in range(rounds):
        local = LocalBands(plane, place)
        if slopes is not None:  # The slopes in the plane cost two more models, so they are reused while |d| falls fast.
            d = local.d_at(mu + _STENCIL[None], block, slopes.frame)[0]
            slopes = slopes._replace(d=d[0, 0], in_mu=_differences(d)[0][0])
        if slopes is None or np.linalg.norm(slopes.d) > max(CLOSED, before / 4):
            (slopes,) = local.slopes(mu[None], block)
        size = float(np.linalg.norm(slopes.d))
        # Accept a gap that is well closed, or one that is closed and no longer shrinks fast.
        if size < CLOSED / 20 or before / 3 < size < CLOSED:
            return None if local.misses_quasienergy(mu, block) else Closing(local, mu, slopes)
        stalled += size > before / 2
        if size > 3 * before or stalled > max(1, rounds // 8):
            return None
        # A coordinate that started on the window's edge stays there.
        free = (place > 0) & (place < 1) | (place != start)
        step = _least_move(slopes._replace(in_place=slopes.in_place * free), size)
        before = size
        step *= min(1, 0.08 / (np.abs(step[:2]).max() + 1e-30), reach / (np.abs(step[2:]).max() + 1e-30))
        mu, place = mu + step[:2], (place + step[2:]).clip(0, 1)
        heads_for_known = known is not None and shapely.dwithin(known, shapely.points(place), math.hypot(*step[2:]) / 4)
        if np.linalg.norm(place - start) > reach or heads_for_known or np.abs(step).max() < 1e-4 * size:
            return None
    return None


def _least_move(slopes: Slopes, size: float) -> Reals:
    """Newton's step (δμ1, δμ2, δx, δy) towards d = 0, where |d| = `size`.

    μ cancels as much of d as it can. The place does the rest, and moves only across the curve.
    """
    d, b = slopes.d, slopes.in_place
    a = np.zeros_like(slopes.in_mu) if slopes.block.pinned else slopes.in_mu
    # `by_mu` is the damped pseudo-inverse of ∂d/∂μ, and `rest` the part of ∂d/∂(x, y) that μ cannot undo.
    by_mu = np.linalg.solve(a.T @ a + 0.02 * slopes.least_squared_slope(size) * np.eye(2), a.T)
    rest = b - a @ (by_mu @ b)
    values, directions = np.linalg.eigh(b.T @ rest)
    move = -directions[:, 1] * (rest @ directions[:, 1] @ d) / (values[1] + 1e-30)
    return np.concatenate([-by_mu @ (d + b @ move), move])
