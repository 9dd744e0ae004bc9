"""Hermitian matrices K(μ) whose negative states have n as their Chern number. docs/certified.md says why."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from w3core.evolution import DenseLadder, sharp_bends
from w3core.support import Complexes, Reals, eigh_work

_MAX_ANGLE = 2.4  # of ∫‖H − middle‖dt in a slice. The Cayley transform has its pole at π.
_CELLS_WORTH_LINES, _KEPT_LINES = 100, 32


class Hermitian(NamedTuple):
    """K = ⊕ blocks − coupling ⊗ 1"""

    blocks: Callable[[Reals], Complexes]  # μ -> [slice, n, n]
    coupling: Complexes
    size: int
    bends: Reals  # bounds on ‖∂²K‖ along μ1 and μ2
    speeds: Reals  # bounds on how fast a slice of the evolution turns
    error: float  # a bound on ‖computed K − true K‖
    cost: float  # of the blocks at one point


def hamiltonian(ladder: DenseLadder) -> Hermitian:
    """A static H itself."""
    series = ladder.series
    speeds, error = series.in_k[0, 0] / (ladder.radii[0] or 1), series.misfit / series.period + 1e-13 * ladder.radii[0]
    coupling, cost = np.zeros((1, 1), complex), 5e4 + 2.0 * series.blocks.size
    on_line = functools.lru_cache(_KEPT_LINES)(series.on_line)

    def blocks(mu: Reals) -> Complexes:
        return np.asarray((on_line(mu[0]) if len(series.cells) > _CELLS_WORTH_LINES else series).parts(mu[None])[0])

    return Hermitian(blocks, coupling, series.bands, sharp_bends(series), speeds, error, cost)


def slice_count(ladder: DenseLadder) -> int:
    return max(1, math.ceil(ladder.radii @ np.diff(ladder.series.edges) / _MAX_ANGLE))


def time_lattice(ladder: DenseLadder, phase: float, tolerance: float) -> Hermitian:
    """With U = W_s ⋯ W_1, K is the Cayley transform of ⊕W_j less that of the twisted shift from slice to slice.

    It is singular just where exp(−i·phase) is an eigenvalue of U.
    """
    series, count = ladder.series, slice_count(ladder)
    lengths = np.diff(series.edges)
    turned = np.concatenate([[0], np.cumsum((ladder.radii + 1e-9 / series.period) * lengths)])
    stops = np.append(np.interp(turned[-1] * np.arange(1, count) / count, turned, series.edges), series.period)
    propagator = ladder.at(tolerance, stops)
    overlaps = np.diff(np.clip(np.append(0, stops)[:, None], series.edges[:-1], series.edges[1:]), axis=0)
    speeds, bends = overlaps @ series.in_k[:, 0], overlaps @ series.in_k[:, 1]
    inverse = 0.5 / math.cos(min(turned[-1] / count + 2 * propagator.error, 3.1) / 2)  # bounds ‖1/(1 + W)‖
    bends = 2 * inverse**2 * (speeds**2 + bends) + 4 * inverse**3 * speeds**2

    halves = (math.remainder(phase - ladder.middle * series.period, math.tau) + math.tau * np.arange(count)) / (
        2 * count
    )
    nudge = 1e-6 * (np.abs(np.cos(halves)).min() < 5e-7)  # off the pole, which would drown K in rounding
    waves = np.exp(2j * np.outer(np.arange(count), halves + nudge)) / math.sqrt(count)
    coupling = (waves.conj() * np.tan(halves + nudge)) @ waves.T

    def blocks(mu: Reals) -> Complexes:
        resolvents = np.linalg.inv(next(propagator.slices(mu[None])) + np.eye(series.bands))
        return np.asarray(1j * (resolvents.conj().swapaxes(1, 2) - resolvents))

    error = 2 * inverse**2 * (propagator.error + 2 * nudge) + 1e-9
    cost = propagator.cost + 1e5 + count * eigh_work(series.bands) / 4
    return Hermitian(blocks, coupling, count * series.bands, bends.max(axis=0), speeds.max(axis=0), error, cost)
