"""The paper's algorithm for a unitary map on the torus, on a given grid: Sec. 4."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from w3core.evolution import Spectrum, diagonalise, separations
from w3core.support import Complexes, Integers, Reals, kernel
from w3core.topology.grid import (
    Cube,
    blocks,
    branch_jumps,
    closed_slice,
    cuts_across,
    cuts_at_base,
    find_lid,
    find_walls,
    links,
    wall_sum,
)
from w3core.topology.torus.unitary_map import Axes, UnitaryMap


@dataclass(frozen=True)
class TorusRun:
    """What the paper's algorithm finds for a map on one grid, whose coordinates are `axes`."""

    axes: Axes
    total: float  # Ŵ3 before rounding
    w1: tuple[int, int, int]
    cubes: tuple[Cube, ...]
    jumps: Integers  # rows (i1, i2, i3, axis, band, m) for the edges from p − δ to p with m ≠ 0
    max_phase_step: float
    clearance: float  # the shortest arc that is free of eigenvalues at all corners of its cube

    @property
    def closed_axes(self) -> list[Reals]:
        """The coordinates of each axis, with the first repeated one period later."""
        return _closed(self.axes)


def run_torus(source: UnitaryMap, axes: Axes, robust: bool = False) -> TorusRun:
    """Compute Ŵ3 of Eq. (4.4), Ŵ1 and the charged cubes of a map on the grid `axes`, a block of slices at a time.

    `robust` chooses each cube's cut from all its corners, and not from its base point as the paper does.
    """
    bands = source.bands
    blocks.check_size([len(axis) for axis in axes], bands)
    total, max_step, clearance = 0.0, 0.0, np.inf
    cubes: list[Cube] = []
    jumps, layers = [], list[Integers]()
    for first, block in blocks.runs_of(_slices(source, axes)):
        cuts, free = cuts_across(block.phases)
        cuts = cuts if robust else cuts_at_base(block.phases)
        if first == 0:
            # `layers` holds the cuts of the first layer of cubes and of the latest. Where det U winds along an axis,
            # the bands come back with shifted labels, and `seam` holds that shift for μ1 and μ2.
            origin, layers = block.phases[0, 0, 0], [cuts[0], cuts[0]]
            seam = _turns(origin, block.phases[0, -1, 0]), _turns(origin, block.phases[0, 0, -1])
        total += wall_sum(find_walls(cuts, layers[1], bands, seam), block.vectors)
        layers[1] = cuts[-1]
        cubes += blocks.cubes_of(blocks.charges_of(block, cuts), first, _closed(axes))
        jumps.append(branch_jumps(block, first))
        max_step, clearance = max(max_step, blocks.largest_step(block.phases)), min(clearance, free.min())
    # The walls between the last layer and the first close the torus along μ3.
    third = _turns(origin, block.phases[-1, 0, 0])
    total += wall_sum(find_lid((layers[0] - third) % bands, layers[1], bands, seam), block.vectors[-1])
    w1 = (-seam[0], -seam[1], -third)  # The paper's φ is minus our phase.
    return TorusRun(axes, total, w1, tuple(cubes), np.concatenate(jumps), max_step, float(clearance))


def chern_numbers(plane: Complexes, axis: int) -> tuple[int | None, ...]:
    """Ĉ of each band, Eq. (4.7), from the matrices plane[i, j, n, n] on a plane normal to `axis` (from 0).

    A band has None if it touches another one there, or turns into another one round the torus.
    """
    plane = plane.swapaxes(0, 1) if axis == 1 else plane  # The normal μ2 goes with the order (μ3, μ1).
    phases, vectors = _followed_over(_closed_spectrum(plane))
    bands, width = phases.shape[-1], phases.shape[1]
    base = (np.arange(phases.shape[0] - 1)[:, None] * width + np.arange(width - 1)).reshape(-1, 1)
    corners = base + np.array([0, width, width + 1, 1])
    touching = separations(phases).min(axis=(0, 1)) < 1e-7
    permuted = _turns(phases[0, 0], phases[-1, 0]) % bands or _turns(phases[0, 0], phases[0, -1]) % bands
    numbers: list[int | None] = []
    for band in range(bands):
        gaps = np.tile([band - 1, band], (len(corners), 1))
        flux = links.face_fluxes(vectors.reshape(-1, bands, bands), corners, gaps).sum()
        numbers.append(None if permuted or touching[band] or touching[band - 1] else round(flux))
    return tuple(numbers)


def _closed(axes: Axes) -> list[Reals]:
    return [np.append(axis, axis[0] + 1) for axis in axes]


def _turns(before: Reals, after: Reals) -> int:
    """The number of turns that the sum of the eigenphases gains from one point to another."""
    return round(float(after.sum() - before.sum()) / (2 * np.pi))


def _closed_spectrum(plane: Complexes) -> Spectrum:
    """Diagonalise a plane of matrices, and repeat its first row and column at μ = 1."""
    return closed_slice(diagonalise(plane.reshape(-1, *plane.shape[2:])), *plane.shape[:2])


def _slices(source: UnitaryMap, axes: Axes) -> Iterator[Spectrum]:
    """Yield the global bands Φ of Sec. 3.2 on each plane of constant μ3, with both ends of every axis included."""
    first = current = _followed_over(_closed_spectrum(source.plane(axes, 2, 0)))
    yield first
    for index in range(1, len(axes[2]) + 1):
        following = _closed_spectrum(source.plane(axes, 2, index)) if index < len(axes[2]) else first
        current = following.shifted(_shifts(current.phases, following.phases))
        yield current


def _followed_over(plane: Spectrum) -> Spectrum:
    """Relabel a plane so that its bands continue from the first point: down the first column, then along rows."""
    phases = plane.phases
    shifts = np.zeros(phases.shape[:2], np.int64)
    shifts[0, 0] = -round(float(phases[0, 0].sum()) / (2 * np.pi))
    shifts[1:, 0] = _shifts(phases[:-1, 0], phases[1:, 0])
    shifts[:, 1:] = _shifts(phases[:, :-1], phases[:, 1:])
    shifts[:, 0] = shifts[:, 0].cumsum()
    return plane.shifted(shifts.cumsum(axis=1))


def _shifts(before: Reals, after: Reals) -> Integers:
    """For each point of phases [..., band], the cyclic shift of labels with which `after` continues `before`."""
    flat = (np.ascontiguousarray(phases).reshape(-1, before.shape[-1]) for phases in (before, after))
    return _nearest_shifts(*flat).reshape(before.shape[:-1])


@kernel
def _nearest_shifts(before: Reals, after: Reals) -> Integers:
    """The shift of labels with which the ordered phases move least."""
    bands = before.shape[1]
    shifts = np.empty(len(before), np.int64)
    for point in range(len(before)):
        middle = round((before[point].sum() - after[point].sum()) / (2 * np.pi))
        least = np.inf
        for shift in range(middle - bands // 2, middle + bands // 2 + 1):
            distance = 0.0
            for band in range(bands):
                turns, source = divmod(band + shift, bands)
                distance += (after[point, source] + 2 * np.pi * turns - before[point, band]) ** 2
            if distance < least:
                least, shifts[point] = distance, shift
    return shifts
