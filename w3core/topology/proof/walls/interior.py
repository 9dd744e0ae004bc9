"""Any number of bands: the walls inside the period, on a uniform grid that is proven fine enough."""

import math
from dataclasses import dataclass

import numpy as np

from w3core.evolution import Drive, Propagator, Spectrum, grid_points
from w3core.support import Budget, Complexes, Integers, Reals
from w3core.symmetry import SymmetricPropagator
from w3core.topology.grid import blocks, closed_slice, cuts_across, find_walls, links
from w3core.topology.proof.charts import boundary_flux
from w3core.topology.proof.places import sides
from w3core.topology.proof.walls import face_proofs
from w3core.topology.proof.walls.zones import WholeZone

# While ∫‖H‖dt is below this, all phases are too, and the last gap is at least 1.4 wide without a test.
_UNWRAPPED = math.pi - 0.7
_MAX_SIZE = 2047  # With more cells along an axis, a place would not fit into 64 bits.
_MAX_SLICES = 20_000  # This limits the time. It is a heuristic.


@dataclass(frozen=True)
class Interior:
    """The proved sum over the walls before t = T, which all gaps share, and what `LastSlice` needs to complete it."""

    flux: float  # in turns
    zone: WholeZone
    propagator: Propagator | SymmetricPropagator
    error: float  # a bound on the error of interpolating U on a cell of the last slice
    last_slice: Spectrum  # as a flat list of points, with μ = 1 included
    centres: Reals  # the orbitals' positions in the Bloch phases
    cuts: Integers  # the cuts of the last layer of cubes, as [μ1, μ2]
    # The sides that the last layer's walls have on the last slice. Their flux is not yet in `flux`.
    ends: Integers  # [side, 2], as points of the closed slice
    frames: Complexes  # the frame of each side's wall
    gaps: Integers  # the two cuts of each side's wall


def prove_interior(zone: WholeZone, tolerance: float, budget: Budget) -> Interior | None:
    """Sum the walls inside the period, on finer and finer grids until all cubes and walls pass their tests.

    `tolerance` is that of the time steps. Returns None if the budget or a limit of size is reached first.
    """
    drive = zone.drive
    centres, bends = drive.smoothest_gauge(spin=zone.halved)
    # This is the first aim for the error of interpolation along each axis, a heuristic. The widest gap of n bands
    # shrinks like 1/n, and the margin 1 − cos d that it leaves like 1/n².
    error = min(0.06, 0.9 / drive.bands**2)
    while True:
        # Linear interpolation is off by at most ‖∂²U‖/(8 size²).
        sizes = [max(4, math.ceil(math.sqrt(bend / (8 * error)))) for bend in bends]
        if zone.halved:  # Even sizes put the points with k = −k on the grid.
            sizes = [size + size % 2 for size in sizes]
        times = _slice_times(drive, error)
        if max(sizes) > _MAX_SIZE or times is None or 16 * math.prod(sizes) * drive.bands**2 > blocks.MAX_SLICE_BYTES:
            return None
        propagator = zone.propagator(tolerance, times)
        work = math.prod(sizes) * (propagator.cost / len(times) + 1.5 * propagator.spectrum_cost)
        if work * len(times) > budget.left or propagator.error > error:
            return None
        errors = np.array([error, *(bend / (8 * size**2) for bend, size in zip(bends, sizes, strict=True))])
        if interior := _try_grid(zone, propagator, centres, sizes[0], sizes[1], errors, work, budget):
            return interior
        error /= 2


def _slice_times(drive: Drive, error: float) -> Reals | None:
    """Times between which U is within `error` of a straight line, by ‖∂²U/∂t²‖ ≤ ‖H‖² + ‖dH/dt‖.

    They start where ∫‖H‖dt reaches `_UNWRAPPED`. The result is None if there would be too many.
    """
    norm, slope, _ = drive.norms.T
    turned = np.concatenate([[0], np.cumsum(norm * np.diff(drive.edges))])
    if turned[-1] <= _UNWRAPPED:
        return drive.edges[-1:]
    panel = int(np.searchsorted(turned, _UNWRAPPED)) - 1
    start = min(drive.edges[panel] + (_UNWRAPPED - turned[panel]) / norm[panel], drive.edges[panel + 1])
    edges = np.array([start, *drive.edges[panel + 1 :]])
    counts = np.maximum(np.ceil(np.diff(edges) * np.sqrt((norm**2 + slope)[panel:] / (8 * error))), 1)
    if counts.sum() > _MAX_SLICES:
        return None
    pieces = [np.linspace(a, b, int(count) + 1) for a, b, count in zip(edges, edges[1:], counts, strict=False)]
    return np.unique(np.concatenate(pieces))


def _try_grid(
    zone: WholeZone,
    propagator: Propagator | SymmetricPropagator,
    centres: Reals,
    size1: int,
    size2: int,
    errors: Reals,
    work_per_slice: float,
    budget: Budget,
) -> Interior | None:
    """Test and sum the walls on size1 × size2 points and the propagator's times. Returns None if a test fails.

    `errors` bound linear interpolation along t, μ1 and μ2. `centres` are the orbitals' positions in the Bloch
    phases.
    """
    bands = propagator.drive.bands
    slack = 2 * propagator.error  # the 2δ of every margin
    slice_size = (size1 + 1) * (size2 + 1)
    flux = 0.0
    cuts = np.full((1, size1, size2), bands - 1)  # Below the first slice, the cut is the last gap.
    top_ends, top_gaps = np.empty((0, 2), np.int64), np.empty((0, 2), np.int64)
    top_frames = np.empty((0, bands, bands), complex)
    last: list[Spectrum] = []
    mu = np.moveaxis(np.indices((size1 + 1, size2 + 1)), 0, -1) / (size1, size2)
    gauge = np.exp(-2j * np.pi * (mu @ centres.T))[..., None]

    def closed(spectrum: Spectrum) -> Spectrum:
        """Pay for a slice, repeat its points at μ = 1, and put the positions into its Bloch phases."""
        budget.spend(work_per_slice)
        last[:] = [closed_slice(spectrum, size1, size2)]
        np.multiply(last[0].vectors, gauge, out=last[0].vectors)
        return last[0]

    for first, block in blocks.runs_of(map(closed, propagator.spectra(grid_points(size1, size2)))):
        floor = cuts[-1]
        cuts, free = cuts_across(block.phases)
        # The middle ξ of the free arc is no eigenvalue anywhere in the cube if Re(U/ξ) < 1 there.
        if math.cos(max(free.min(), 0) / 2) + errors.sum() + slack >= 1:
            return None
        walls = zone.counted(find_walls(cuts, floor, bands), (size1, size2))
        phases, vectors = block.phases.reshape(-1, bands), block.vectors.reshape(-1, bands, bands)
        # A wall is interpolated along two axes, and a junction along one.
        margins = errors.sum() - errors[walls.normals] + slack
        passed, frames = face_proofs.prove_faces(phases, vectors, walls.corners, walls.gaps, margins)
        margins = np.full(len(walls.ends), errors.max() + slack)
        if (
            not passed.all()
            or not face_proofs.prove_junctions(phases, vectors, walls.ends, walls.triples, margins).all()
        ):
            return None
        faces, ends = sides(walls.corners)
        # Sides on the last slice are set aside, since `LastSlice` may put more points on them.
        on_top = np.minimum(ends[:, 0], ends[:, 1]) >= (len(propagator.stops) - 1 - first) * slice_size
        flux += boundary_flux(vectors, frames, walls.gaps, faces[~on_top], ends[~on_top])
        flux += float(links.junction_terms(vectors, walls.ends, walls.triples).sum())
        if zone.halved:
            on_rim = np.tile(mu[..., 0].ravel() % 0.5 == 0, len(block.phases))
            flux += zone.rim_phases(
                vectors, on_rim, ends[~on_top], walls.gaps[faces[~on_top]], walls.ends, walls.triples
            )
        top_ends, top_frames, top_gaps = (
            ends[on_top] % slice_size,
            frames[faces[on_top]],
            walls.gaps[faces[on_top]],
        )
    top = Spectrum(last[0].phases.reshape(-1, bands), last[0].vectors.reshape(-1, bands, bands))
    return Interior(
        flux, zone, propagator, float(errors[1:].sum()), top, centres, cuts[-1], top_ends, top_frames, top_gaps
    )
