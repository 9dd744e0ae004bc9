"""The touching inside a charged cube. The algorithm never needs it; a reader may want to see it."""

from typing import NamedTuple

import numpy as np

from w3core.bands import closest_approach
from w3core.evolution import Drive, Propagator, Spectrum, drive_of
from w3core.model import Model
from w3core.support import Reals
from w3core.topology.grid.blocks import charges_of
from w3core.topology.grid.run import Cube
from w3core.topology.grid.walls import cuts_across, stacked

_TOLERANCE = 1e-6  # This is the tolerance of the time steps.
_TOUCHING = 1e-7  # Two phases this close count as touching. It is a tenth of the width at which a gap counts as closed.


class Touching(NamedTuple):
    """The point near a cube at which two bands come closest, their distance in phase there, and its charge."""

    position: Reals  # (μ1, μ2, t/T)
    separation: float
    charge: int

    @property
    def found(self) -> bool:
        """Whether the bands really touch there."""
        # Early on, a Dirac cone of H(0) is gapped only like t³, which is small but no touching.
        return bool(self.separation < _TOUCHING * min(1, (10 * self.position[2]) ** 3))


def touching_in(model: Model, cube: Cube, reach: float) -> Touching:
    """Find where the bands beside the cube's gap come closest, within `reach` of its centre in μ1, μ2 and t/T."""
    drive = drive_of(model)
    position, separation = closest_approach(drive, np.array(cube.position), cube.gap, reach)
    return Touching(position, separation, model.handedness * _charge_at(drive, position, cube.gap))


def _charge_at(drive: Drive, position: Reals, gap: int) -> int:
    """Ĉ of the gap (from 1) for a tiny box round (μ1, μ2, t/T), cut into cubes to resolve a lopsided cone."""
    # The box's size and its 12 points along each axis are heuristics. An even count misses the centre.
    offsets = np.linspace(-1e-3, 1e-3, 12)
    plane = position[:2] + np.stack(np.meshgrid(offsets, offsets, indexing="ij"), axis=-1).reshape(-1, 2)
    times = np.clip(position[2] + offsets, 0, 1) * drive.period
    phases, vectors = stacked(list(Propagator(drive, _TOLERANCE, times).spectra(plane)))
    block = Spectrum(phases.reshape(12, 12, 12, -1), vectors.reshape(12, 12, 12, *vectors.shape[-2:]))
    return int(charges_of(block, cuts_across(block.phases)[0])[..., gap - 1].sum())
