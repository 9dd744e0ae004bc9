"""The number of edge states in a gap, as the flow of the bottom edge's states through its centre."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from w3core.bands import GapShape
from w3core.edges.ribbon import Ribbon
from w3core.edges.states import by_position
from w3core.errors import GapError
from w3core.evolution import Propagator, diagonalise, wrapped
from w3core.support import Complexes, Integers, Reals

# A strip must be so many decay lengths wide. This heuristic trades refusals against edges that mix.
DECAY_LENGTHS = 2.3
# States are followed within this part of the gap's width. The heuristic margin keeps the bulk's states outside.
_WINDOW = 0.9
_MAX_SAMPLES = 3000  # This limits the k-points of one count, and so its time.
_MAX_RING = 4096  # This limits the cells over which the Green function is followed, and so the time.
_TOO_NARROW = "the strip is too narrow for this gap: its two edges cannot be told apart"


def decay_length(bulk: Propagator, basis: Integers, gap: GapShape, enough: float) -> float:
    """How far a state in the middle of the gap reaches into the bulk, in cells across the strip.

    It is read off the bulk's Green function 1/(U − ξ), at the k along the strip where that reaches furthest.
    `basis` is from `basis_along`. A length well above `enough` is only estimated.
    """
    # The bulk is closed to a ring of about ten times `enough` cells across, and sampled along the strip on a grid and
    # where the gap is narrowest. Each further round zooms in on the two k with the longest decay.
    ring = min(_MAX_RING, 32 * math.ceil(10 * enough / 32))
    along = np.concatenate([np.arange(24) / 24, np.array([gap.narrowest]) @ basis[0]])
    for spread in (1 / 24, 1 / 72, 1 / 216, 0):
        across = (np.arange(ring) + 0.5) / ring
        reduced = np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1).reshape(-1, 2)
        unitaries = next(bulk.unitaries(reduced @ np.linalg.inv(basis).T))
        green = np.linalg.inv(unitaries - np.exp(-1j * gap.centre) * np.eye(bulk.drive.bands))
        sizes = np.linalg.norm(np.fft.fft(green.reshape(len(along), ring, -1), axis=1), axis=2)
        distance = np.abs(np.fft.fftfreq(ring, 1 / ring))
        # The size falls as exp(−distance/length) from 1/8 to 5/16 of the ring. Both places are well away from the
        # source, where modes that die quickly would hide the one that does not.
        near, far = (sizes[:, np.abs(distance - at * ring) <= ring // 32].max(axis=1) for at in (1 / 8, 5 / 16))
        lengths = (3 * ring / 16) / np.maximum(np.log((near + 1e-300) / (far + 1e-300)), 1e-3)
        lengths[near < 1e-9 * sizes.max(axis=1)] = 0  # These have already decayed into rounding.
        worst = along[np.argsort(-lengths)[:2]]
        along = (worst[:, None] + spread * np.linspace(-2 / 3, 2 / 3, 5)).ravel()
    return float(lengths.max())


class _Sample(NamedTuple):
    """The bottom edge's states in the gap at one k, as columns, split at the phase whose crossings are counted."""

    k: float
    nearest: float  # the distance in phase from the centre to the nearest state
    below: Complexes  # the states of the bottom edge in the gap, on either side of the centre
    above: Complexes


def spectral_flow(ribbon: Ribbon, gap: GapShape) -> int:
    """The number of right-movers minus left-movers that cross the gap on the bottom edge."""
    reach = _WINDOW * gap.width / 2
    start = 0.0123  # This avoids the symmetric points, where states sit exactly at the centre.
    samples = _samples(ribbon, start + 2 * np.pi * np.arange(32) / 32, gap.centre, reach)
    return _flow(ribbon, [*samples, samples[0]._replace(k=start + 2 * np.pi)], gap.centre, reach)


def flow_parity(ribbon: Ribbon, gap: GapShape) -> int:
    """The number of the bottom edge's states that cross a level in the gap from k = 0 to π, modulo 2."""
    # At both ends the states are Kramers pairs, which the level has to avoid. Of three arbitrary levels near the
    # centre, the one furthest from them is taken. The window is narrower, so that it stays within the gap.
    reach = 0.8 * _WINDOW * gap.width / 2
    ends = np.array([0, np.pi])
    phases = diagonalise(ribbon.unitaries(ends)).phases
    level = max(gap.centre + reach * np.array([0, 0.23, -0.21]), key=lambda x: np.abs(wrapped(phases - x)).min())
    # The 17 momenta are only a start, which `_samples` refines.
    return _flow(ribbon, _samples(ribbon, np.linspace(0, np.pi, 17), level, reach), level, reach) % 2


def _flow(ribbon: Ribbon, samples: list[_Sample], centre: float, reach: float) -> int:
    """The net number of the bottom edge's states that rise through the phase `centre` along the samples.

    Only states within `reach` of it are followed. Steps in k are halved until each is clear, or a `GapError` is raised.
    """
    steps = list(itertools.pairwise(samples))
    speed = ribbon.speed
    flow, count = 0, len(samples)
    while steps:
        unsure = []
        for a, b in steps:
            # No phase moves further than this in the step, so states that are further from the centre cannot cross it.
            travel = speed * (b.k - a.k)
            if a.nearest + b.nearest > travel:
                continue
            # The overlaps count the states that went up, less those that went down. They are believed if no state can
            # have left the window, and if they are near an integer. Both margins are heuristics.
            crossed = _overlap(a.below, b.above) - _overlap(a.above, b.below)
            if travel < 0.8 * reach and abs(crossed - round(crossed)) < 0.25:
                flow += round(crossed)
            else:
                unsure.append((a, b))
        count += len(unsure)
        if count > _MAX_SAMPLES or any(speed * (b.k - a.k) < reach / 100 for a, b in unsure):
            raise GapError(_TOO_NARROW)
        middles = _samples(ribbon, np.array([(a.k + b.k) / 2 for a, b in unsure]), centre, reach)
        steps = [step for (a, b), m in zip(unsure, middles, strict=True) for step in ((a, m), (m, b))]
    return flow


def _overlap(left: Complexes, right: Complexes) -> float:
    """Σ |⟨l|r⟩|² over two sets of orthonormal columns, which counts the states that they share."""
    return float((np.abs(left.conj().T @ right) ** 2).sum())


def _samples(ribbon: Ribbon, ks: Reals, centre: float, reach: float) -> list[_Sample]:
    """The bottom edge's states within `reach` of the phase `centre`, at each k.

    It raises a `GapError` if a state near the centre belongs to neither edge.
    """
    samples = []
    for k in ks.tolist():
        phases, vectors = diagonalise(ribbon.unitaries(np.array([k])))
        offsets = wrapped(phases[0] - centre)
        inside = np.abs(offsets) < reach
        places, mixing = by_position(vectors[0][:, inside], ribbon.positions)
        # As heuristics, the middle third of the window counts as near, and the middle 24% of the strip as neither edge.
        central = np.abs(offsets[inside] @ np.abs(mixing) ** 2) < reach / 3
        if np.any(np.abs(places[central] - 0.5) < 0.12):
            raise GapError(_TOO_NARROW)
        bottom = mixing[:, places < 0.5]
        # Without the top edge's states to repel them, the bottom's cross the centre cleanly.
        levels, states = np.linalg.eigh(bottom.conj().T @ (offsets[inside, None] * bottom))
        states = vectors[0][:, inside] @ bottom @ states
        nearest = np.abs(np.concatenate([levels, offsets])).min()
        samples.append(_Sample(k, float(nearest), states[:, levels < 0], states[:, levels >= 0]))
    return samples
