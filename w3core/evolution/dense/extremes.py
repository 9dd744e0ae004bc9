"""Bounds on the energies of H(k, t) that are nearly sharp: from samples, and from what can lie between them."""

import math

import numpy as np

from w3core.evolution.dense.series import Series
from w3core.evolution.propagator import grid_points
from w3core.support import Reals

# What can lie between samples may be this part of the crude bound, for each of μ1, μ2 and t. This and the next two are
# heuristics, which trade the sharpness of a bound against the number of diagonalisations.
_SLACK = 0.015
_MAX_SAMPLES = 6000
_CELLS_WORTH_SAMPLING = 100


def energy_range(series: Series) -> Reals:
    """Bounds on the eigenvalues of H(k, t) for all k, as [panel, (lowest, highest)]."""
    if series.dark is not None:
        return energy_range(series.dark)
    crude = series.common_energy + series.in_time[:, :1] * [-1, 1]
    slack = _SLACK * series.in_time[:, 0].max()
    if not slack:
        return np.asarray(crude)
    # Between samples a distance h apart, H is within h²‖∂²H‖/8 of its linear interpolant. That sets the spacings.
    sizes = [max(2, math.ceil(math.sqrt(bend / (8 * slack)))) for bend in series.in_k[:, 1].max(axis=0)]
    lengths = np.diff(series.edges)
    counts = np.ceil(lengths * np.sqrt(series.in_time[:, 2] / (8 * slack))).clip(1, 1e6).astype(int)
    if math.prod(sizes) * (counts + 1).sum() > _MAX_SAMPLES:
        return np.asarray(crude)
    fractions = [np.linspace(1e-12, 1 - 1e-12, 1 if series.static else count + 1) for count in counts]
    times = np.concatenate(
        [start + length * x for start, length, x in zip(series.edges, lengths, fractions, strict=False)]
    )
    profiles, lowest, highest = series.profiles(times), np.full(len(times), np.inf), np.full(len(times), -np.inf)
    for point in grid_points(*sizes):
        energies = np.linalg.eigvalsh(np.tensordot(profiles, series.parts(point[None])[0], 1))
        lowest, highest = np.minimum(lowest, energies[:, 0]), np.maximum(highest, energies[:, -1])
    starts = np.cumsum([0, *map(len, fractions[:-1])])
    # The extreme eigenvalues of the interpolant lie at the samples, so only that distance and rounding are added.
    between = (series.in_k[:, 1] @ np.array(sizes) ** -2.0 + series.in_time[:, 2] * (lengths / counts) ** 2) / 8
    between += 1e-9 * np.abs(crude).max()
    low, high = np.minimum.reduceat(lowest, starts) - between, np.maximum.reduceat(highest, starts) + between
    return np.stack([np.maximum(low, crude[:, 0]), np.minimum(high, crude[:, 1])], axis=1)


def sharp_bends(series: Series) -> Reals:
    """For a static H, bounds on ‖∂²H‖ along μ1 and μ2. With many cells, the series' own are several times too large."""
    bends = series.in_k[0, 1].copy()
    offsets = series.centres[None] - series.centres[:, None]
    squares = np.moveaxis(2 * np.pi * (series.cells[:, None, None, None] + offsets), -1, 0) ** 2
    if len(series.cells) <= _CELLS_WORTH_SAMPLING:
        return np.asarray(bends)
    for axis in range(2):
        # ∂²H is sampled on a grid, and its own second derivatives bound what lies between the points. As a
        # heuristic, the grid keeps that to 8% of the crude bound along each axis, with 40 points at most.
        bent = series._replace(blocks=series.blocks * squares[axis])
        fourth = 2 * np.linalg.norm(bent.blocks * squares, axis=(-2, -1)).sum(axis=(1, 2))
        sizes = np.ceil(np.sqrt(fourth / (8 * 0.08 * bends[axis] + 1e-300))).clip(2, 40).astype(int)
        batches = np.array_split(grid_points(*sizes), sizes[0])
        seen = max(np.abs(np.linalg.eigvalsh(bent.parts(points))).max() for points in batches)
        bends[axis] = min(bends[axis], (seen + fourth @ sizes**-2.0 / 8) * (1 + 1e-9))
    return np.asarray(bends)
