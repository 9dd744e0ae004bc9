"""The point at which two bands touch inside a cube. The algorithm never needs it; a reader may want to see it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from w3core._arrays import Reals
from w3core.evolution.drive import Drive
from w3core.evolution.propagator import Propagator
from w3core.evolution.spectrum import Spectrum, separations
from w3core.topology.grid import charges_of
from w3core.topology.results import Cube
from w3core.topology.walls import cuts_across, stacked

_TOLERANCE = 1e-6
_TOUCHING = 1e-7


class Touching(NamedTuple):
    position: Reals  # (μ1, μ2, t/T)
    separation: float
    charge: int  # for right-handed lattice vectors

    @property
    def found(self) -> bool:
        # Early on, a Dirac cone of H(0) is gapped only like t³, which is small but no touching.
        return bool(self.separation < _TOUCHING * min(1, (10 * self.position[2]) ** 3))


def closest_approach(drive: Drive, cube: Cube, reach: float) -> Touching:
    """Where the bands beside the cube's gap come closest, within `reach` of its centre along each axis."""
    lower, upper = np.array(cube.position) - reach, np.array(cube.position) + reach
    # All bands meet at t = 0, which is no touching to look at.
    lower[2], upper[2] = max(lower[2], min(cube.position[2] / 2, 1 / 64)), min(upper[2], 1)
    axes = [np.linspace(low, high, 7) for low, high in zip(lower, upper, strict=True)]
    plane = np.stack(np.meshgrid(axes[0], axes[1], indexing="ij"), axis=-1).reshape(-1, 2)
    spectra = Propagator(drive, _TOLERANCE, axes[2] * drive.period).spectra(plane)
    sampled = np.array([separations(spectrum.phases)[:, cube.gap - 1] for spectrum in spectra])
    time, point = np.unravel_index(sampled.argmin(), sampled.shape)

    def squared(x: Reals) -> float:
        inside = np.clip(x, lower, upper)
        phases = Propagator(drive, _TOLERANCE, inside[2:] * drive.period).spectrum(inside[None, :2]).phases
        return float(separations(phases)[0, cube.gap - 1] ** 2 + ((x - inside) ** 2).sum())

    start = np.array([*plane[point], axes[2][time]])
    simplex = start + np.vstack([np.zeros(3), np.eye(3)]) * reach / 4
    options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-18, "maxfev": 900}
    best = minimize(squared, start, method="Nelder-Mead", options=options)
    position = np.clip(best.x, lower, upper)
    return Touching(position, float(np.sqrt(best.fun)), _charge_at(drive, position, cube.gap))


def _charge_at(drive: Drive, position: Reals, gap: int) -> int:
    """Ĉ of a tiny box round the point, itself cut into cubes so that a lopsided cone is resolved."""
    offsets = np.linspace(-1e-3, 1e-3, 12)
    plane = position[:2] + np.stack(np.meshgrid(offsets, offsets, indexing="ij"), axis=-1).reshape(-1, 2)
    times = np.clip(position[2] + offsets, 0, 1) * drive.period
    phases, vectors = stacked(list(Propagator(drive, _TOLERANCE, times).spectra(plane)))
    block = Spectrum(phases.reshape(12, 12, 12, -1), vectors.reshape(12, 12, 12, *vectors.shape[-2:]))
    return int(charges_of(block, cuts_across(block.phases)[0])[..., gap - 1].sum())
