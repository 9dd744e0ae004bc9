"""Where a gap closes: the block of the bands beside it has no traceless part, d(μ, place) = 0.

For two bands, d has three components. Its four variables then leave a curve.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from w3core.bands import full_phases, grid_minima
from w3core.evolution import grid_points, separations, solver_of
from w3core.scans.diagram.plane import Plane
from w3core.support import Complexes, Reals

ROUGH, FINE = 4e-3, 2e-6  # tolerances of the time steps; the error itself is some fifty times smaller
CLOSED = 2e-7  # |d| on a curve
_STEP_IN_MU, _STEP_IN_PLACE = 1e-4, 1e-7
_STENCIL = _STEP_IN_MU * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
_CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512).view(float).reshape(-1, 2)


class Block(NamedTuple):
    gap: int  # from 0
    size: int = 2  # 4 where the bands come in pairs
    pinned: bool = False  # to a symmetric point of the zone
    grazing: bool = False  # d comes down to 0 and returns, which changes nothing


class Slopes(NamedTuple):
    """Of d, in the basis `frame`."""

    d: Reals
    in_mu: Reals
    in_place: Reals
    bend: float  # the size of the second derivatives in μ
    frame: Complexes
    block: Block

    def softness(self, size: float) -> float:
        """Below its root, a slope in μ is lost among the second derivatives. Those rule a quadratic touching."""
        return self.bend * size + 1e-30

    def normal(self) -> tuple[Reals, Reals]:
        """The direction in the plane that opens the gap, and how μ follows a move of the place."""
        a, b = self.in_mu * (not self.block.pinned), self.in_place
        follows = -np.linalg.solve(a.T @ a + self.softness(1e-8) * np.eye(2), a.T @ b)
        return np.linalg.eigh(b.T @ (b + a @ follows))[1][:, 1], follows

    def sign(self, normal: Reals) -> int:
        """Of the Jacobian, or 0 where that is singular."""
        soft = np.linalg.eigvalsh(self.in_mu.T @ self.in_mu)[0] < self.softness(30 * CLOSED)
        if soft or self.block.size > 2 or self.block.grazing:
            return 0
        return int(np.sign(np.linalg.det(np.column_stack([self.in_mu, self.in_place @ normal]))))


class LocalBands:
    """The bands at one place of the plane."""

    def __init__(self, plane: Plane, place: Reals, tolerance: float = FINE) -> None:
        self.plane, self.place, self._tolerance = plane, place, tolerance
        self.model = plane.model(place)
        self._solver = solver_of(self.model)
        self._propagator = self._solver.at(tolerance)
        self._beside: list[tuple[LocalBands, float] | None] = []

    def vectors(self, mu: Reals, block: Block, frames: Complexes | None = None) -> tuple[Reals, Complexes]:
        """d at mu[start, node], in a frame for each start: by default the eigenvectors at its first node."""
        phases, vectors = self._propagator.spectrum(mu.reshape(-1, 2))
        turns, bands = np.divmod(block.gap + 1 - block.size // 2 + np.arange(block.size), phases.shape[1])
        levels = (phases[:, bands] + math.tau * turns).reshape(*mu.shape[:2], 1, -1)
        vectors = vectors[:, :, bands].reshape(*mu.shape[:2], -1, block.size)
        frames = vectors[:, :1] if frames is None else frames
        turn = frames.conj().swapaxes(-1, -2) @ vectors
        if block.size < phases.shape[1]:
            left, _, right = np.linalg.svd(turn)
            turn = left @ right
        h = (turn * (levels - levels.sum(axis=-1, keepdims=True) / block.size)) @ turn.conj().swapaxes(-1, -2)
        if block.size > 2:
            return (h.real + h.imag).reshape(*mu.shape[:2], -1), frames
        return 2 * h.reshape(*mu.shape[:2], 4).view(float)[..., [4, 5, 0]], frames

    def slopes(self, mu: Reals, block: Block) -> list[Slopes]:
        d, frames = self.vectors(mu[:, None] + _STENCIL, block)
        in_mu, bends = _differences(d)
        in_place = np.zeros_like(in_mu)
        for axis, beside in enumerate(self._neighbours()):
            if beside is not None:
                in_place[..., axis] = (beside[0].vectors(mu[:, None], block, frames)[0][:, 0] - d[:, 0]) / beside[1]
        return list(map(Slopes, d[:, 0], in_mu, in_place, bends.tolist(), frames[:, None], [block] * len(mu)))

    def _neighbours(self) -> list[tuple["LocalBands", float] | None]:
        for axis in range(len(self._beside), 2):
            step = _STEP_IN_PLACE * (1 if self.place[axis] < 0.5 else -1)
            moved = self.place + step * np.eye(2)[axis]
            self._beside.append(
                None if self.plane.whole[axis] else (LocalBands(self.plane, moved, self._tolerance), step)
            )
        return self._beside

    def narrowest(self, mu: Reals, block: Block, rounds: int) -> tuple[Reals, Reals]:
        """Levenberg and Marquardt's method in μ alone. Returns the best points, and |d| there."""
        best, sizes, steps = mu.copy(), np.full(len(mu), np.inf), np.zeros_like(mu)
        for _ in range(rounds):
            d = self.vectors((best + steps)[:, None] + _STENCIL, block)[0]
            (a, bends), found = _differences(d), np.linalg.norm(d[:, 0], axis=1)
            better = found < sizes
            best[better], sizes[better] = (best + steps)[better], found[better]
            damping = (0.05 * bends * found + 1e-30)[:, None, None] * np.eye(2)
            wanted = -np.linalg.solve(a.swapaxes(1, 2) @ a + damping, a.swapaxes(1, 2) @ d[:, 0, :, None])[..., 0]
            steps = np.where(better[:, None], wanted.clip(-0.05, 0.05), steps / 3)
            if np.all((sizes < CLOSED / 100) | (np.abs(steps).max(axis=1) < 1e-3 * sizes / (bends + 1e-9))):
                break
        return best, sizes

    def minima(
        self, gaps: list[int], fineness: int = 1, most: int = 3, copies: bool = False
    ) -> list[tuple[Block, Reals]]:
        """For each gap, the lowest minima of its separation on a grid."""
        shape = [fineness * size for size in self._solver.survey_shape()]
        points = grid_points(*shape)
        apart, found = separations(self._propagator.phases(points)), []
        for gap in gaps:
            paired = apart.shape[1] >= 4 and apart[:, [gap - 1, (gap + 1) % apart.shape[1]]].max() < 1e-6
            lowest = grid_minima(apart[:, gap].reshape(shape).copy(), most, -1.0 if copies else 1e-4 / fineness**8)
            found.append((Block(gap, 4 if paired else 2), points[lowest]))
        return found

    def misses(self, mu: Reals, block: Block) -> bool:
        """Whether the bands touch away from the one quasienergy that the diagram follows."""
        if self.plane.plan.at is None:
            return False
        return abs(math.remainder(self.phase(mu, block) - self.plane.plan.at * self.model.period, math.tau)) > 1e-5

    def phase(self, mu: Reals, block: Block) -> float:
        return math.remainder(full_phases(self._propagator, mu[None]).item(0, block.gap), math.tau)

    def charge(self, points: Reals, block: Block, normal: Reals) -> tuple[int | None, int]:
        """What the touchings at these μ add to n along the normal, and how many they are. None if they form a line."""
        total, count, left = 0, 0, list(zip(points, self.slopes(points, block), strict=True))
        left.sort(key=lambda pair: (abs(pair[1].sign(normal)), float(np.abs(pair[1].in_mu).max())))
        while left:
            mu, slopes = left[0]
            charge, radius = (sign, 1e-3) if (sign := slopes.sign(normal)) else self._winding(mu, block, slopes, normal)
            if charge is None:
                return None, 0
            total, count = total - charge * self.model.handedness, count + 1
            left = [pair for pair in left if np.linalg.norm((pair[0] - mu + 0.5) % 1 - 0.5) > radius]
        return total, count

    def _winding(self, mu: Reals, block: Block, slopes: Slopes, normal: Reals) -> tuple[int | None, float]:
        """For a touching of higher order: of d round the mass, on the first circle that stands out of the noise."""
        mass = slopes.in_place @ normal
        axes = np.linalg.svd(mass[None])[2][1:]
        for radius in (0.004, 0.012, 0.04) if block.size == 2 else ():
            around = self._without_mass(mu + radius * _CIRCLE, block, slopes, normal) @ axes.T
            _, sizes, principal = np.linalg.svd(around / math.sqrt(len(around)), full_matrices=False)
            around = around @ (principal.T / (sizes + 1e-300)) @ principal @ [1, 1j]  # made round
            turns = np.angle(np.roll(around, -1) * around.conj())
            if np.abs(turns).max() < 1.2 and sizes[1] > 10 * CLOSED:
                return round(turns.sum() / math.tau) * int(np.sign(np.linalg.det([*axes, mass]))), radius
        return None, 0

    def _without_mass(self, circle: Reals, block: Block, slopes: Slopes, normal: Reals) -> Reals:
        """d at each μ, as far along the normal as its mass vanishes. A ring that spreads from the touching is there."""
        mass = slopes.in_place @ normal
        d: Reals = self.vectors(circle[None], block, slopes.frame)[0][0]
        shifts = -d @ mass / (mass @ mass + 1e-30)
        if not 1e-7 < abs(farthest := shifts[np.abs(shifts).argmax()]) < 0.03:
            return d
        nodes = np.linspace(0, 1, 4)
        nearby = (LocalBands(self.plane, self.place + node * farthest * normal, self._tolerance) for node in nodes[1:])
        samples = [d, *(local.vectors(circle[None], block, slopes.frame)[0][0] for local in nearby)]
        cubic = np.tensordot(np.linalg.inv(np.vander(nodes, increasing=True)), samples, 1)
        for _ in range(4):
            d = np.polynomial.polynomial.polyval(shifts[:, None] / farthest, cubic, tensor=False)
            shifts -= d @ mass / (mass @ mass)
        return np.asarray(d)


def _differences(d: Reals) -> tuple[Reals, Reals]:
    second = np.linalg.norm(d[:, 1:3] + d[:, 3:] - 2 * d[:, :1], axis=2).max(axis=1) / _STEP_IN_MU**2
    return (d[:, 1:3] - d[:, 3:]).swapaxes(1, 2) / (2 * _STEP_IN_MU), second


class Closing(NamedTuple):
    local: LocalBands
    mu: Reals
    slopes: Slopes


def close(
    plane: Plane, place: Reals, mu: Reals, block: Block, reach: float, rounds: int, known: Any = None
) -> Closing | None:
    """Newton's method to the nearest place within reach at which the gap closes. It stays in the window.

    It gives up as soon as it heads for one of the `known` lines.
    """
    start, slopes, before, stalled = place, None, math.inf, 0
    for _ in range(rounds):
        local = LocalBands(plane, place)
        if slopes is not None:  # the slopes in the plane cost two more models, and keep well
            d = local.vectors(mu + _STENCIL[None], block, slopes.frame)[0]
            slopes = slopes._replace(d=d[0, 0], in_mu=_differences(d)[0][0])
        if slopes is None or np.linalg.norm(slopes.d) > max(CLOSED, before / 4):
            (slopes,) = local.slopes(mu[None], block)
        size = float(np.linalg.norm(slopes.d))
        if size < CLOSED / 20 or before / 3 < size < CLOSED:
            return None if local.misses(mu, block) else Closing(local, mu, slopes)
        stalled += size > before / 2
        if size > 3 * before or stalled > max(1, rounds // 8):
            return None
        free = (place > 0) & (place < 1) | (place != start)
        step, before = _least_move(slopes._replace(in_place=slopes.in_place * free), size), size
        step *= min(1, 0.08 / (np.abs(step[:2]).max() + 1e-30), reach / (np.abs(step[2:]).max() + 1e-30))
        mu, place = mu + step[:2], (place + step[2:]).clip(0, 1)
        heads_for_known = known is not None and shapely.dwithin(known, shapely.points(place), math.hypot(*step[2:]) / 4)
        if np.linalg.norm(place - start) > reach or heads_for_known or np.abs(step).max() < 1e-4 * size:
            return None
    return None


def _least_move(slopes: Slopes, size: float) -> Reals:
    """μ does what it can, and the place the rest: along the one direction that tells most."""
    d, a, b = slopes.d, slopes.in_mu * (not slopes.block.pinned), slopes.in_place
    by_mu = np.linalg.solve(a.T @ a + 0.02 * slopes.softness(size) * np.eye(2), a.T)
    rest = b - a @ (by_mu @ b)
    values, directions = np.linalg.eigh(b.T @ rest)
    move = -directions[:, 1] * (rest @ directions[:, 1] @ d) / (values[1] + 1e-30)
    return np.concatenate([-by_mu @ (d + b @ move), move])
