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

DECAY_LENGTHS = 2.3  # across a strip that is wide enough to count
_WINDOW = 0.9  # of the gap; the bulk's states stay outside
_MAX_SAMPLES = 3000
_MAX_RING = 4096
_BLURRED = "the strip is too narrow for this gap: its two edges cannot be told apart"


def decay_length(bulk: Propagator, basis: Integers, gap: GapShape, enough: float) -> float:
    """In cells across the strip: how far a state in the middle of the gap reaches into the bulk.

    It is read off the bulk's Green function 1/(U − ξ), at the k along the strip where that reaches furthest.
    A length well above `enough` is only estimated.
    """
    ring = min(_MAX_RING, 32 * math.ceil(10 * enough / 32))
    along = np.concatenate([np.arange(24) / 24, np.array([gap.narrowest]) @ basis[0]])
    for spread in (1 / 24, 1 / 72, 1 / 216, 0):
        across = (np.arange(ring) + 0.5) / ring
        reduced = np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1).reshape(-1, 2)
        unitaries = next(bulk.unitaries(reduced @ np.linalg.inv(basis).T))
        green = np.linalg.inv(unitaries - np.exp(-1j * gap.centre) * np.eye(bulk.drive.bands))
        sizes = np.linalg.norm(np.fft.fft(green.reshape(len(along), ring, -1), axis=1), axis=2)
        distance = np.abs(np.fft.fftfreq(ring, 1 / ring))
        # Both well away from the source, where modes that die quickly would hide the one that does not.
        near, far = (sizes[:, np.abs(distance - at * ring) <= ring // 32].max(axis=1) for at in (1 / 8, 5 / 16))
        lengths = (3 * ring / 16) / np.maximum(np.log((near + 1e-300) / (far + 1e-300)), 1e-3)
        lengths[near < 1e-9 * sizes.max(axis=1)] = 0  # lost in rounding by then
        worst = along[np.argsort(-lengths)[:2]]
        along = (worst[:, None] + spread * np.linspace(-2 / 3, 2 / 3, 5)).ravel()
    return float(lengths.max())


class _Sample(NamedTuple):
    k: float
    nearest: float  # the distance in phase from the centre to the nearest state
    below: Complexes  # the states of the bottom edge in the gap, on either side of the centre
    above: Complexes


def spectral_flow(ribbon: Ribbon, gap: GapShape) -> int:
    """Right-movers minus left-movers on the bottom edge."""
    reach, start = _WINDOW * gap.width / 2, 0.0123  # off the symmetric points, where states sit exactly at the centre
    samples = _samples(ribbon, start + 2 * np.pi * np.arange(32) / 32, gap.centre, reach)
    return _flow(ribbon, [*samples, samples[0]._replace(k=start + 2 * np.pi)], gap.centre, reach)


def flow_parity(ribbon: Ribbon, gap: GapShape) -> int:
    """Of the crossings from k = 0 to π. At both ends the states are Kramers pairs, which the level has to avoid."""
    reach, ends = 0.8 * _WINDOW * gap.width / 2, np.array([0, np.pi])
    phases = diagonalise(ribbon.unitaries(ends)).phases
    level = max(gap.centre + reach * np.array([0, 0.23, -0.21]), key=lambda x: np.abs(wrapped(phases - x)).min())
    return _flow(ribbon, _samples(ribbon, np.linspace(0, np.pi, 17), level, reach), level, reach) % 2


def _flow(ribbon: Ribbon, samples: list[_Sample], centre: float, reach: float) -> int:
    steps, speed = list(itertools.pairwise(samples)), ribbon.speed
    flow, count = 0, len(samples)
    while steps:
        unsure = []
        for a, b in steps:
            travel = speed * (b.k - a.k)
            if a.nearest + b.nearest > travel:
                continue
            crossed = _weight(a.below, b.above) - _weight(a.above, b.below)
            if travel < 0.8 * reach and abs(crossed - round(crossed)) < 0.25:
                flow += round(crossed)
            else:
                unsure.append((a, b))
        count += len(unsure)
        if count > _MAX_SAMPLES or any(speed * (b.k - a.k) < reach / 100 for a, b in unsure):
            raise GapError(_BLURRED)
        middles = _samples(ribbon, np.array([(a.k + b.k) / 2 for a, b in unsure]), centre, reach)
        steps = [step for (a, b), m in zip(unsure, middles, strict=True) for step in ((a, m), (m, b))]
    return flow


def _weight(left: Complexes, right: Complexes) -> float:
    return float((np.abs(left.conj().T @ right) ** 2).sum())


def _samples(ribbon: Ribbon, ks: Reals, centre: float, reach: float) -> list[_Sample]:
    samples = []
    for k in ks.tolist():
        phases, vectors = diagonalise(ribbon.unitaries(np.array([k])))
        offsets = wrapped(phases[0] - centre)
        inside = np.abs(offsets) < reach
        places, mixing = by_position(vectors[0][:, inside], ribbon.positions)
        central = np.abs(offsets[inside] @ np.abs(mixing) ** 2) < reach / 3
        if np.any(np.abs(places[central] - 0.5) < 0.12):
            raise GapError(_BLURRED)
        bottom = mixing[:, places < 0.5]
        # Without the top edge's states to repel them, the bottom's cross the centre cleanly.
        levels, states = np.linalg.eigh(bottom.conj().T @ (offsets[inside, None] * bottom))
        states = vectors[0][:, inside] @ bottom @ states
        nearest = np.abs(np.concatenate([levels, offsets])).min()
        samples.append(_Sample(k, float(nearest), states[:, levels < 0], states[:, levels >= 0]))
    return samples
