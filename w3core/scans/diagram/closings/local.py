"""The bands at one place, and the vector d that vanishes where a gap closes.

A gap closes where the block of the bands beside it has no traceless part. For two bands that part is d·σ/2, so that |d|
is the difference of their phases εT. Three equations d = 0 in the four variables (μ1, μ2, x, y) leave a curve. The
*normal* is the direction in the plane across that curve, and the *mass* is the part of d that grows along the normal,
as in a Dirac Hamiltonian. In a chain, μ2 drops out and the symmetry removes an equation, so the same steps of least
squares lead to a curve. A *frame* is a basis of the block's states, in which d is written.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from w3core.bands import grid_minima
from w3core.evolution import Evolution, LocalEvolution, Stepper, grid_points, separations, solver_of
from w3core.model import Model
from w3core.scans.diagram.closings import algebra
from w3core.scans.diagram.plane import Plane
from w3core.support import Complexes, Reals
from w3core.topology import levels_of

# These are tolerances of the time steps, for guessing and for tracing. The error itself is some hundred times smaller.
ROUGH_TOLERANCE, FINE_TOLERANCE = 4e-3, 5e-6
CLOSED = 2e-7  # The largest |d| at a vertex of a curve. It is a fifth of the width at which a gap counts as closed.
_STEP_IN_PLACE = 1e-7  # the step of the one-sided differences in the plane
_ALONG_A_CHAIN = grid_points(64, 1)


class BandBlock(NamedTuple):
    """The bands on both sides of one gap, and the way in which they touch."""

    gap: int  # from 0
    size: int = 2  # the number of bands: 2, or 4 where they come in degenerate pairs
    pinned: bool = False  # Whether μ is held at a symmetric point of the zone.
    grazing: bool = False  # Whether d comes down to 0 and returns to the same side, which changes no n.


class Slopes(NamedTuple):
    """The vector d and its derivatives at one μ and place, with the block written in the basis `frame`."""

    d: Reals
    in_mu: Reals  # ∂d/∂μ as [component, axis]
    bend: float  # the size of the second derivatives in μ
    in_place: Reals  # ∂d/∂(x, y) as [component, axis]
    frame: Complexes  # [1, orbital, band]
    block: BandBlock

    @property
    def size(self) -> float:
        """|d|."""
        return math.hypot(*self.d.tolist())

    @property
    def free_in_mu(self) -> Reals:
        """∂d/∂μ, or zeros if μ is held."""
        return 0 * self.in_mu if self.block.pinned else self.in_mu

    def normal(self) -> tuple[Reals, Reals]:
        """The unit vector in the plane that opens the gap fastest, and the matrix ∂μ/∂(x, y) of the gap's minimum.

        The sign of the vector is arbitrary.
        """
        return algebra.steepest(self.free_in_mu, self.in_place, 1e-8 * self.bend)[:2]

    def jacobian_sign(self, normal: Reals) -> int:
        """The sign of det ∂d/∂(μ1, μ2, normal), or 0 unless this is a linear crossing of two bands."""
        if self.block.size > 2 or self.block.grazing:
            return 0
        # On a parabola of curvature `bend`, the squared slope at the height |d| is of the order of bend · |d|.
        return algebra.jacobian_sign(self.in_mu, self.in_place, normal, 30 * CLOSED * self.bend + 1e-30)


class LocalBands:
    """The bands at one place of the plane, as functions of μ. `tolerance` is that of the time steps.

    They come from the prepared family where there is one, or from `stepper` if that is given, and else from the model.
    """

    def __init__(
        self, plane: Plane, place: Reals, tolerance: float = FINE_TOLERANCE, stepper: Stepper | None = None
    ) -> None:
        self.plane, self.place, self._tolerance = plane, place, tolerance
        self._stepper = stepper or (plane.prepared.stepper_at(place, tolerance) if plane.prepared else None)
        self._evolution: Evolution | LocalEvolution
        if self._stepper is None:
            solver = solver_of(self.model)
            self._evolution, self._survey_shape, self.bands = solver.at(tolerance), solver.survey_shape, solver.bands
        else:
            self._evolution = LocalEvolution(self._stepper, place)
            self._survey_shape, self.bands = self._evolution.survey_shape, self._stepper.bands
        self._beside: list[tuple[LocalBands, float] | None] = []

    @functools.cached_property
    def model(self) -> Model:
        return self.plane.window.model(self.place)

    def d_at(self, mu: Reals, block: BandBlock, frames: Complexes | None = None) -> tuple[Reals, Complexes]:
        """The vectors d[start, node, component] at the points mu[start, node, 2], and the frames that were used.

        All nodes of one start share a frame, so that their d can be subtracted. By default it consists of the
        eigenvectors at the first node.
        """
        used = np.empty((len(mu), self.bands, block.size), complex) if frames is None else frames
        phases, vectors = map(np.ascontiguousarray, self._evolution.spectrum(mu.reshape(-1, 2)))
        return algebra.block_vectors(phases, vectors, block.gap + 1 - block.size // 2, used, frames is not None), used

    def slopes(self, mu: Reals, block: BandBlock) -> list[Slopes]:
        """The vector d and its derivatives at each of the points mu[point, 2], by finite differences."""
        d, frames = self.d_at(mu[:, None] + algebra.STENCIL, block)
        in_place = np.zeros((len(mu), d.shape[2], 2))
        for axis, beside in enumerate(self._neighbours()):
            if beside is not None:
                in_place[..., axis] = (beside[0].d_at(mu[:, None], block, frames)[0][:, 0] - d[:, 0]) / beside[1]
        return [
            Slopes(d[k, 0], *algebra.differences(d[k]), in_place[k], frames[k : k + 1], block) for k in range(len(mu))
        ]

    def _neighbours(self) -> list[tuple["LocalBands", float] | None]:
        """For each axis, the bands one small step towards the middle, and that step. A whole-number axis has None."""
        for axis in range(len(self._beside), 2):
            step, moved = _STEP_IN_PLACE * (1 if self.place[axis] < 0.5 else -1), self.place.copy()
            moved[axis] += step
            # The same time steps serve both, or else their errors would differ by more than the step changes d.
            plane = self.plane if self._stepper else self.plane.unprepared
            whole = self.plane.window.whole[axis]
            self._beside.append(None if whole else (LocalBands(plane, moved, self._tolerance, self._stepper), step))
        return self._beside

    def narrowest(self, mu: Reals, block: BandBlock, rounds: int) -> tuple[Reals, Reals]:
        """Minimise |d| over μ from each start mu[point, 2], by at most `rounds` steps of Levenberg and Marquardt.

        Returns the best points, and |d| there.
        """
        best, sizes, steps = mu.copy(), np.full(len(mu), np.inf), np.zeros(mu.shape)
        for _ in range(rounds):
            d = self.d_at((best + steps)[:, None] + algebra.STENCIL, block)[0]
            if algebra.descend(d, best, sizes, steps, CLOSED / 100):
                break
        return best, sizes

    def minima(
        self, gaps: list[int], fineness: int = 1, most: int = 3, copies: bool = False
    ) -> list[tuple[BandBlock, Reals]]:
        """For each of `gaps` (from 0), its block and the μ of its `most` lowest local minima on a grid of the zone.

        The grid is `fineness` times as fine as the survey's. Minima of equal depth are taken for images under a
        symmetry, and only one of them is kept unless `copies` is set.
        """
        shape = [fineness * size for size in self._survey_shape()]
        points = grid_points(*shape)
        # The grid only gives the starts, so the rough time steps of a prepared family do.
        rough = LocalBands(self.plane, self.place, ROUGH_TOLERANCE) if self._stepper and fineness > 1 else self
        apart = separations(rough._evolution.phases(points))  # noqa: SLF001
        found = []
        for gap in gaps:
            lowest = grid_minima(apart[:, gap].reshape(shape).copy(), most, -1.0 if copies else 1e-4 / fineness**8)
            found.append((_block(gap, apart), points[lowest]))
        return found

    def block_of(self, gap: int) -> BandBlock:
        """The block of a gap (from 0), as three points of the zone without any symmetry show it."""
        if self.bands < 4:
            return BandBlock(gap)
        return _block(gap, separations(self._evolution.phases(np.array([[0.11, 0.27], [0.61, 0.39], [0.83, 0.95]]))))

    def is_crossed(self, gap: int) -> bool:
        """Whether a band of a chain is seen to cross the level of this gap, as a flux lets it do without a touching."""
        if not self.plane.plan.invariant.of_chains or (level := levels_of(self.bands).get(gap)) is None:
            return False
        # By symmetry it is enough to look at the band below. The margin is far above the error of the time steps.
        mean = self._evolution.mean_phase(_ALONG_A_CHAIN)
        below = self._evolution.phases(_ALONG_A_CHAIN)[:, gap] + mean - mean.mean()  # The level moves with the mean.
        return bool(below.max() > level + self._tolerance)

    def misses_quasienergy(self, mu: Reals, block: BandBlock) -> bool:
        """Whether the bands touch away from the one quasienergy that the diagram follows, or where a band crosses."""
        if self.plane.plan.at is None:
            return self.is_crossed(block.gap)
        return abs(math.remainder(self.phase(mu, block) - self.plane.plan.at * self.model.period, math.tau)) > 1e-5

    def phase(self, mu: Reals, block: BandBlock) -> float:
        """The phase εT, within ±π, of the band below the block's gap at one μ."""
        own, mean = self._evolution.phases(mu[None]), self._evolution.mean_phase(mu[None])
        return math.remainder(own.item(0, block.gap) + mean.item(0), math.tau)


def _block(gap: int, apart: Reals) -> BandBlock:
    """The block of a gap, from the separations apart[point, gap]."""
    # If both neighbouring gaps are closed everywhere, the bands come in degenerate pairs.
    paired = apart.shape[1] >= 4 and apart[:, [gap - 1, (gap + 1) % apart.shape[1]]].max() < 1e-6
    return BandBlock(gap, 4 if paired else 2)
