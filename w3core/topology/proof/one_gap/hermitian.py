"""Hermitian matrices K(μ) whose negative states have n as their Chern number. docs/certified.md says why."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from w3core.evolution import DenseSolver, sharp_bends
from w3core.support import Complexes, Reals, eigh_work
from w3core.symmetry import backwards

_MAX_ANGLE = 2.4  # The most that ∫‖H − middle‖dt may be in a slice. The Cayley transform has its pole at π.


class Hermitian(NamedTuple):
    """The matrix K(μ) = ⊕ blocks(μ) − coupling ⊗ 1, with one block for each slice of the period, and its bounds."""

    blocks: Callable[[Reals], Complexes]  # μ [..., 2] -> [..., slice, n, n]
    coupling: Complexes  # [slice, slice]
    size: int  # slices · n
    bends: Reals  # bounds on ‖∂²K‖ along μ1 and μ2
    speeds: Reals  # bounds on how fast a slice of the evolution turns
    error: float  # a bound on ‖computed K − true K‖
    cost: float  # the work for the blocks at one point

    def assembled(self, blocks: Complexes) -> Complexes:
        """K itself, from blocks [point, slice, n, n]."""
        points, slices, bands = blocks.shape[:3]
        matrices = np.tile(-np.kron(self.coupling, np.eye(bands)), (points, 1, 1))
        for index in range(slices):
            own = slice(index * bands, (index + 1) * bands)
            matrices[:, own, own] += blocks[:, index]
        return matrices


class Slices(NamedTuple):
    """The period cut into slices, with U = exp(−i·phase) W_s ⋯ W_1."""

    evolutions: Callable[[Reals], Complexes]  # μ [point, 2] -> W as [point, slice, n, n]
    bands: int
    phase: float
    angle: float  # a bound on the eigenphases of each W
    speeds: Reals  # bounds on ∫‖∂H‖dt as [slice, axis]
    bends: Reals  # the same for ∫‖∂²H‖dt
    error: float  # a bound on the error of each W
    cost: float


def hamiltonian(solver: DenseSolver) -> Hermitian:
    """K for a static model, which is H itself as one block."""
    series = solver.series
    speeds = series.in_k[0, 0] / (solver.radii[0] or 1)
    error = series.misfit / series.period + 1e-13 * solver.radii[0]  # the fit's error, and rounding
    error += 1e-15 * abs(solver.middle) * series.bands  # A large constant energy costs digits.

    def blocks(mu: Reals) -> Complexes:
        return series.parts(mu.reshape(-1, 2)).reshape(*mu.shape[:-1], 1, series.bands, series.bands)

    cost = 500 + 0.5 * series.blocks.size + 20 * series.bands**2
    return Hermitian(blocks, np.zeros((1, 1), complex), series.bands, sharp_bends(series), speeds, error, cost)


def slice_count(solver: DenseSolver, halves: int = 1) -> int:
    """The number of slices that keeps each within `_MAX_ANGLE`, for a period of `halves` times the solver's."""
    return max(1, math.ceil(halves * solver.radii @ np.diff(solver.series.edges) / _MAX_ANGLE))


def slices_of(solver: DenseSolver, count: int, tolerance: float) -> Slices:
    """Cut the period into `count` slices with equal bounds on ∫‖H − middle‖dt, at this tolerance of the steps."""
    series = solver.series
    # The tiny addend keeps this integral rising where H vanishes, so that it can be inverted.
    turned = np.concatenate([[0], np.cumsum((solver.radii + 1e-9 / series.period) * np.diff(series.edges))])
    stops = np.append(np.interp(turned[-1] * np.arange(1, count) / count, turned, series.edges), series.period)
    propagator = solver.at(tolerance, stops)
    # This is the time that each slice spends in each panel of the series.
    overlaps = np.diff(np.clip(np.append(0, stops)[:, None], series.edges[:-1], series.edges[1:]), axis=0)
    return Slices(
        lambda mu: np.array(list(propagator.slices(mu))),
        series.bands,
        solver.middle * series.period,
        turned[-1] / count,
        overlaps @ series.in_k[:, 0],
        overlaps @ series.in_k[:, 1],
        propagator.error,
        propagator.cost,
    )


def mirrored(half: Slices) -> Slices:
    """From pieces of the half period after t₀, as many slices of the whole period, which lie symmetrically about t₀.

    The pieces before t₀ are the images of those after it, so the result has time reversal to rounding.
    """

    def evolutions(mu: Reals) -> Complexes:
        pieces = np.concatenate([backwards(half.evolutions(-mu))[:, ::-1], half.evolutions(mu)], axis=1)
        return np.asarray(pieces[:, 1::2] @ pieces[:, ::2])

    speeds, bends = (np.concatenate([x[::-1], x]).reshape(-1, 2, 2).sum(axis=1) for x in (half.speeds, half.bends))
    error = half.error * (2 + half.error)
    return Slices(evolutions, half.bands, 2 * half.phase, 2 * half.angle, speeds, bends, error, 2 * half.cost)


def time_lattice(slices: Slices, phase: float) -> Hermitian:
    """K under a drive: the Cayley transform of ⊕W, less that of the twisted shift from slice to slice.

    It is singular just where exp(−i·phase) is an eigenvalue of U.
    """
    count, speeds = len(slices.speeds), slices.speeds
    inverse = 0.5 / math.cos(min(slices.angle + 2 * slices.error, 3.1) / 2)  # bounds ‖1/(1 + W)‖
    # ‖∂²K‖ ≤ 2r²B + 4r³L², with r = `inverse`, L = `speeds` and B = L² + ∫‖∂²H‖dt.
    bends = 2 * inverse**2 * (speeds**2 + slices.bends) + 4 * inverse**3 * speeds**2

    # With the twist spread evenly, the shift's eigenvectors are plane waves, with twice these angles as eigenphases.
    halves = (math.remainder(phase - slices.phase, math.tau) + math.tau * np.arange(count)) / (2 * count)
    # The twist is moved off a pole of the tangent, which would drown K in rounding. That move counts as an error.
    nudge = 1e-6 if np.abs(np.cos(halves)).min() < 5e-7 else 0.0
    waves = np.exp(2j * np.outer(np.arange(count), halves + nudge)) / math.sqrt(count)
    coupling = (waves.conj() * np.tan(halves + nudge)) @ waves.T

    def blocks(mu: Reals) -> Complexes:
        resolvents = np.linalg.inv(slices.evolutions(mu.reshape(-1, 2)) + np.eye(slices.bands))
        # For a unitary W this is i(W − 1)/(W + 1), in a form that is exactly Hermitian.
        cayley = 1j * (resolvents.conj().swapaxes(-1, -2) - resolvents)
        return np.asarray(cayley.reshape(*mu.shape[:-1], *cayley.shape[1:]))

    error = 2 * inverse**2 * (slices.error + 2 * nudge) + 1e-9
    cost = slices.cost + 5000 + count * eigh_work(slices.bands) / 4
    return Hermitian(blocks, coupling, count * slices.bands, bends.max(axis=0), speeds.max(axis=0), error, cost)
