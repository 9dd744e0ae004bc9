"""W3 of a bare function: add grid planes until two grids with no point in common both resolve it, and agree.

Nothing bounds the derivatives of a function, so the best status is `converged`. `allowed` is the most that U may
change between neighbouring points. A *suspect* is a cell that may hide a feature, as [axis, (place, width)]. The
factors and counts are heuristics, which trade time against the size of a feature that can be missed.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from w3core.support import Budget, Complexes, Reals
from w3core.topology.grid import MAX_POINTS, MAX_SLICE_BYTES
from w3core.topology.torus.run import TorusRun, run_torus
from w3core.topology.torus.unitary_map import Axes, FunctionMap

_JUMP = 1e-9  # A large change of U over less than this distance in μ is a discontinuity.
_SUSPECTS = 6  # So many cells are examined for each of the two scores, besides all that stand out.
_STANDS_OUT = 3  # A cell stands out if its score is so many times that of any cell three cells away.
_HUNT = 16 * 7**3  # The samples that one suspect takes: 16 zooms of 7³ points.
_WORK_FACTOR = 4  # A function takes much more work than a model to settle.


class Refinement(NamedTuple):
    """The outcome of refining a map. With an obstacle, `run` is only that of a coarse grid, and is for show."""

    run: TorusRun
    obstacle: str = ""  # why it has not converged

    @property
    def note(self) -> str:
        """The obstacle, or else the size of a feature that could have been missed."""
        widest = max(float(_widths(axis).max()) for axis in self.run.axes)
        return self.obstacle or f"U was only sampled; a feature narrower than {widest:.2g} in μ could have been missed"


def refine_torus(source: FunctionMap, effort: float) -> Refinement:
    """Add planes to a grid until it resolves the map and agrees with a second grid, or the work limit is reached."""
    budget, bands = Budget(_WORK_FACTOR * effort), source.bands
    allowed = min(0.6, 1.6 / bands)  # The widest gap of n bands is at least 2π/n.
    # The grids do not start at 0, where many maps are constant or symmetric. `first` is shown if refining fails.
    first, axes = (
        _axes(*((np.arange(size) + 0.0773 * (axis + 1)) / size for axis in range(3)))
        for size in (12, 32 if bands < 3 else 24)
    )
    obstacle = "the work limit was reached before the first grid"
    while _affordable(axes, bands, budget, 400):
        steps, suspects = _survey(source, axes, allowed)
        finer = _axes(*(_divided(axis, step / allowed) for axis, step in zip(axes, steps, strict=True)))
        worst = int(np.argmax([step.max() for step in steps]))
        place = f"mu{worst + 1} = {axes[worst][steps[worst].argmax()]:.6g}"
        obstacle = f"the work limit was reached; U varies fastest near {place}"
        if any(np.any((_widths(axis) < _JUMP) & (step > allowed)) for axis, step in zip(axes, steps, strict=True)):
            return Refinement(run_torus(source, first), f"U is not continuous near {place}")
        if _size(finer) == _size(axes):
            # What either grid has seen is hunted down, before any number is believed.
            other_axes = _unrelated(axes)
            other_steps, other_suspects = _survey(source, other_axes, allowed)
            suspects += other_suspects
            if not budget.spend(len(suspects) * _HUNT * 100 * bands**2) or not _affordable(axes, bands, budget, 400):
                break
            finer = _hunted(source, axes, suspects, allowed)
            if _size(finer) == _size(axes) and max(step.max() for step in other_steps) > 1.5 * allowed:
                added = (_divided(axis, step / allowed) for axis, step in zip(other_axes, other_steps, strict=True))
                finer = _axes(*added)
        # `_hunted` hands back the very same axes if it found nothing. Only then are the numbers computed.
        if finer is axes:
            if not _affordable(axes, bands, budget, 1200):
                break
            run, other = (run_torus(source, grid, robust=True) for grid in (axes, other_axes))
            agree = abs(run.total - other.total) < 1e-3 and abs(run.total - round(run.total)) < 1e-3
            if agree and run.w1 == other.w1 and min(run.clearance, other.clearance) > allowed / 4:
                return Refinement(run)
            allowed *= 0.7
        axes = finer
    return Refinement(run_torus(source, first), f"{obstacle}; a larger `effort` allows more")


def _axes(*values: Reals) -> Axes:
    """A grid from three lists of coordinates, each taken modulo 1, sorted and freed of repeats."""
    mu1, mu2, mu3 = (np.unique(axis % 1) for axis in values)
    return mu1, mu2, mu3


def _size(axes: Axes) -> int:
    return math.prod(map(len, axes))


def _widths(axis: Reals) -> Reals:
    """The distance from each plane of an axis to the next, the last one round the torus."""
    return np.diff(axis, append=axis[0] + 1)


def _affordable(axes: Axes, bands: int, budget: Budget, cost: float) -> bool:
    """Whether the grid fits into memory and the budget. If so, its work is spent: `cost` · bands²/2 for each point."""
    fits = _size(axes) <= MAX_POINTS and 16 * len(axes[0]) * len(axes[1]) * bands**2 <= MAX_SLICE_BYTES
    return fits and budget.spend(_size(axes) * cost * max(bands, 2) ** 2 / 2)


def _unrelated(axes: Axes) -> Axes:
    """A grid of the same density with one plane more along each axis, so that no wave fits both."""
    return _axes(
        *(
            np.interp(
                (np.arange(len(a) + 1) + 0.381966011) * len(a) / (len(a) + 1), np.arange(len(a) + 1), [*a, a[0] + 1]
            )
            for a in axes
        )
    )


def _divided(axis: Reals, excess: Reals) -> Reals:
    """The coordinates of an axis, with each interval divided whose `excess`, its change of U over `allowed`, is above
    1.
    """
    most = 4 if np.mean(excess > 1) > 0.5 else 2  # Halving wastes the fewest planes on a small feature.
    parts = np.where(excess > 1, np.clip(np.ceil(excess), 2, most), 1).astype(int)
    return np.concatenate([a + w * np.arange(p) / p for a, w, p in zip(axis, _widths(axis), parts, strict=True)])


def _distance(difference: Complexes) -> Reals:
    """The norm of the longest column of each matrix [..., n, n], which is near the spectral norm and much cheaper."""
    squares = np.einsum("...ij->j...", difference.real**2 + difference.imag**2, order="C")
    return np.asarray(np.sqrt(squares.max(axis=0)))


def _survey(source: FunctionMap, axes: Axes, allowed: float) -> tuple[list[Reals], list[Reals]]:
    """How much U changes across each interval of each axis, and the cells where it is least linear.

    A sample inside each cell is set against the interpolation, so that a wave that fits the grid is seen.
    """
    steps, missed = ([np.zeros(len(axis)) for axis in axes] for _ in range(2))
    offsets = [0.25 + 0.5 * (np.arange(len(axis)) ** 2 * 0.618034 % 1) for axis in axes]  # in no regular pattern
    inner = [(axis + offset * _widths(axis)) % 1 for axis, offset in zip(axes, offsets, strict=True)]
    suspects: tuple[list[tuple[float, Reals]], ...] = ([], [])
    planes = (source.plane(axes, 2, index % len(axes[2])) for index in range(len(axes[2]) + 1))
    for index, (below, above) in enumerate(itertools.pairwise(planes)):
        # `guess` becomes the trilinear interpolant at the inner sample of each cell.
        guess = below + offsets[2][index] * (above - below)
        for axis in (0, 1):
            steps[axis] = np.maximum(steps[axis], _distance(np.roll(below, -1, axis) - below).max(axis=1 - axis))
            guess = guess + offsets[axis].reshape(-1, *[1] * (3 - axis)) * (np.roll(guess, -1, axis) - guess)
        misses = _distance(source.plane((inner[0], inner[1], inner[2]), 2, index) - guess)
        steps[2][index] = _distance(above - below).max()
        missed[2][index] = misses.max()
        for axis in (0, 1):
            missed[axis] = np.maximum(missed[axis], misses.max(axis=1 - axis))
        # A faint trace of a small feature drowns in a curved background, but not in its fourth differences.
        ripples = _distance(_bend(_bend(below, 0), 0)) + _distance(_bend(_bend(below, 1), 1))
        for found, scores, places in zip(suspects, (misses, ripples), (inner, axes), strict=True):
            for cell, stands_out in _peaks(scores):
                box = [(places[a][at], _widths(axes[a])[at]) for a, at in enumerate((*cell, index))]
                found.append((math.inf if stands_out else float(scores[cell]), np.array(box)))
    # Misses count only now, since a miss does not tell which axis is to blame.
    if max(step.max() for step in steps) <= allowed:
        steps = [1.5 * miss for miss in missed]
    ranked = (sorted(found, key=lambda suspect: -suspect[0]) for found in suspects)
    return steps, [box for found in ranked for _, box in found[: _SUSPECTS + sum(s == math.inf for s, _ in found)]]


def _peaks(scores: Reals) -> list[tuple[tuple[int, ...], bool]]:
    """The cell of a plane with the highest score, and all cells that stand out, each with whether it does."""
    ring = np.ones((7, 7), bool)
    ring[1:-1, 1:-1] = False
    towers = scores > _STANDS_OUT * ndimage.maximum_filter(scores, footprint=ring, mode="wrap") + 1e-9
    towers &= scores == ndimage.maximum_filter(scores, 5, mode="wrap")
    cells = {divmod(int(scores.argmax()), scores.shape[1]), *map(tuple, np.argwhere(towers).tolist())}
    return [(cell, bool(towers[cell])) for cell in sorted(cells)]


def _bend(values: Complexes, axis: int) -> Complexes:
    """The periodic second difference along an axis."""
    return np.asarray(np.roll(values, 1, axis) - 2 * values + np.roll(values, -1, axis))


def _hunted(source: FunctionMap, axes: Axes, suspects: list[Reals], allowed: float) -> Axes:
    """Zoom in on each suspect's sharpest bend. Returns the grid with planes added at the first hidden feature.

    If there is none, the result is the object `axes` itself.
    """
    offsets = np.linspace(-1, 1, 7)
    for box in suspects:
        centre, reach = box[:, 0], 1.5 * box[:, 1]
        for _ in range(16):
            local = centre[:, None] + reach[:, None] * offsets
            values = source.at(np.stack(np.meshgrid(*(local % 1), indexing="ij"), axis=-1))
            if max(_distance(np.diff(values, axis=axis)).max() for axis in range(3)) > 1.5 * allowed:
                return _axes(*(np.concatenate(pair) for pair in zip(axes, local, strict=True)))
            bends = sum(_distance(_bend(values, axis)) for axis in range(3))
            sharpest = np.unravel_index(np.asarray(bends)[1:-1, 1:-1, 1:-1].argmax(), (5, 5, 5))
            centre, reach = local[range(3), np.add(sharpest, 1)], reach / 2
    return axes
