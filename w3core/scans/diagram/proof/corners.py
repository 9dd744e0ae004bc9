"""What is computed at the corners of boxes, and which test it then goes to."""

from typing import Protocol

import numpy as np

from w3core.evolution import Spectrum, Stepper, chebyshev, derivative_sizes, diagonalise_special, gap_edges, su2
from w3core.scans.diagram.proof.hulls import hulls_clear
from w3core.scans.diagram.proof.signs import signs_clear, signs_of
from w3core.support import Flags, Integers, Reals

Data = list[np.ndarray]  # arrays [corner, ...]. The first is the distance from each gap's level to the nearest band.
_ROUNDING = 1e-9  # This is added to every margin.


class Corners(Protocol):
    """The test of boxes in one patch, for some of its gaps."""

    bends: Reals  # A box with the sides h in (μ1, μ2, x, y) has the margin Σ bends · h²/8 + error.
    error: float
    cost: float  # the work for one box and gap, with its share of the corners, in units of roughly a nanosecond

    def at(self, places: Reals, ends: Integers, points: Reals) -> Data:
        """Compute the corners. The arguments are those of `Stepper.evolve`."""

    def clear(self, data: Data, boxes: Integers, pending: Flags, margin: float) -> None:
        """Unset pending[gap, box] where the gap is proved open. boxes[box] has the indices of the 16 corners."""


def corners_for(stepper: Stepper, gaps: list[int], at: float | None, levels: list[float] | None) -> Corners:
    """The test for these gaps (from 0), perhaps at fixed `levels` εT, or for the one at the quasienergy `at`."""
    # Without a trace, the two poles are a chain's two levels.
    on_the_sphere = stepper.bands == 2 and at is None and (levels is None or stepper.trace is None)
    return _TwoBands(stepper, gaps) if on_the_sphere else _AnyBands(stepper, gaps, at, levels)


class _TwoBands:
    """The corners of boxes for two bands, where U is a point on the sphere of SU(2)."""

    def __init__(self, stepper: Stepper, gaps: list[int]) -> None:
        self._stepper, self._poles = stepper, 1.0 - 2 * np.array(gaps)
        self.bends, self.error = stepper.bends()[0], 1.01 * stepper.error + _ROUNDING
        self.cost = 300 + 2 * stepper.cost

    def at(self, places: Reals, ends: Integers, points: Reals) -> Data:
        u = self._stepper.evolve(places, ends, points).real
        return [np.sqrt(np.abs(2 - 2 * u[:, :1] * self._poles)), u]

    def clear(self, data: Data, boxes: Integers, pending: Flags, margin: float) -> None:
        for own, pole in zip(pending, self._poles.tolist(), strict=True):
            hulls_clear(data[1], boxes, own, pole, margin)


class _AnyBands:
    """The level θ lies midway between a gap's two bands at each corner, or at the given quasienergy or phases."""

    def __init__(self, stepper: Stepper, gaps: list[int], at: float | None, levels: list[float] | None) -> None:
        self._of_a_chain = levels is not None
        at = at if levels is None else 0.0  # Fixed phases are offsets from the quasienergy 0.
        self._stepper, self._gaps, self._at, self._offsets = stepper, gaps, at, np.array(levels or [0.0])
        (self.bends, self._centres), self.error = stepper.bends(), 1.01 * stepper.error + _ROUNDING
        self.cost = 2000 + 60 * stepper.bands**3 + 2 * stepper.cost
        if at is not None:
            # θ = at·T − mean phase is not multilinear, so its second derivatives count too, and its own misfit.
            cells = stepper.layout.cells
            waves = np.zeros((*stepper.period.shape[:2], len(cells)), complex)
            waves[:, :, :1] = at * stepper.period
            waves -= 0 if stepper.trace is None else 2 * stepper.trace
            self.bends = self.bends + derivative_sizes(waves, 2 * np.pi * np.abs(cells))[1].sum(axis=1)
            self.error += (2 + abs(at)) * stepper.patch.misfit

    def at(self, places: Reals, ends: Integers, points: Reals) -> Data:
        stepper = self._stepper
        u = stepper.evolve(places, ends, points)
        if self._centres.any():
            waves = np.exp(2j * np.pi * (points @ self._centres.T))
            u *= waves.conj()[:, :, None] * waves[:, None]
        phases, vectors = Spectrum(*su2.eigensystem(u)) if stepper.bands == 2 else diagonalise_special(u)
        if self._at is None:
            levels = np.ascontiguousarray(np.add(*gap_edges(phases))[:, self._gaps] / 2)
        else:
            each = places.repeat(np.diff(ends, prepend=0), axis=0)
            levels = self._at * chebyshev.values(stepper.period, each).real - stepper.mean_phase(each, points)[:, None]
            levels = levels + self._offsets
            if self._of_a_chain and stepper.trace is not None:  # Its levels move with the common energy.
                levels += 2 * chebyshev.values(stepper.trace[:, :, :1], each).real
        xi = np.exp(-1j * levels)
        signs, nearest = signs_of(phases, vectors, xi)
        return [nearest, su2.to_matrices(u) if stepper.bands == 2 else u, levels, xi, signs]

    def clear(self, data: Data, boxes: Integers, pending: Flags, margin: float) -> None:
        nearest, u, levels, xi, signs = data
        for gap, own in enumerate(pending):
            signs_clear((nearest, u, levels, xi, signs), boxes, own, gap, margin)
