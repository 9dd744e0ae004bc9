"""The hoppings of a family of models, as polynomials in time and in two parameters."""

from typing import NamedTuple

import numpy as np

from w3core.evolution.drive import Fit, polynomials
from w3core.evolution.patches import chebyshev
from w3core.model import Constants, Hoppings, Variation
from w3core.support import Complexes, Integers, Reals


class Patch(NamedTuple):
    """A family of models on one rectangle of the unit square, which stands for a window of two parameters.

    Time runs on a clock s from 0 to 1, so that each amplitude carries the factor dt/ds. That factor itself is held
    after the amplitudes, as if it were one more. A *place* is a point of the unit square.
    """

    box: Reals  # [axis, (low, high)]
    table: Hoppings  # It names the bonds. Its own amplitudes are all 0.
    edges: Reals  # the ends of the panels in s
    coefficients: Complexes  # Chebyshev's along x and y, and Bernstein's in s: [a, b, panel, hopping, power]
    misfit: float  # a bound on ∫ Σ|amplitude − polynomial| ds at every place of the box

    def local(self, places: Reals) -> Reals:
        """Convert places to coordinates that run from 0 to 1 across the box."""
        return np.asarray((places - self.box[:, 0]) / (self.box[:, 1] - self.box[:, 0]))

    def fit_at(self, place: Reals) -> tuple[Fit, float]:
        """The amplitudes at one place as functions of s, and the period there."""
        (values,) = chebyshev.values(self.coefficients, self.local(place[None]))
        return Fit(self.edges, values[:, :-1].copy(), self.misfit), float(self.integrals(values)[-1].real)

    def integrals(self, coefficients: Complexes) -> Complexes:
        """Integrate polynomials [..., panel, function, power] over the whole clock, to [..., function]."""
        return np.asarray(np.diff(self.edges) @ coefficients.mean(axis=-1))

    def part(self, box: Reals, tolerance: float) -> "Patch":
        """The same family on a smaller box, where lower degrees do. The misfit grows by at most the tolerance."""
        ends = self.local(box.T).T.tolist()
        along_x, along_y = (chebyshev.to_interval(self.coefficients.shape[axis], *ends[axis]) for axis in (0, 1))
        coefficients = chebyshev.transformed(along_x, along_y, self.coefficients)
        # The mean size of a polynomial's Bernstein coefficients bounds its own mean size.
        a, b, dropped = chebyshev.shortened(self.integrals(np.abs(coefficients)).sum(axis=2), tolerance)
        return Patch(box, self.table, self.edges, coefficients[:a, :b].copy(), self.misfit + dropped)


def patch_of(box: Reals, bands: int, bonds: Integers, edges: Reals, series: Complexes, misfit: float) -> Patch:
    """Make a patch from Chebyshev coefficients series[a, b, time, hopping] at the nodes of the panels in time.

    `bonds` has the rows (i, j, R1, R2). Hoppings that vanish all over the box are left out.
    """
    panels = len(edges) - 1
    at_nodes = np.abs(series).sum(axis=3).reshape(*series.shape[:2], panels, -1)
    sizes = chebyshev.LEBESGUE * at_nodes.max(axis=3) @ np.diff(edges)
    # What is dropped must stay far below the width at which a gap counts as closed, but above the rounding.
    a, b, dropped = chebyshev.shortened(sizes, 1e-9 + 1e-13 * sizes[0, 0])
    used = np.append(series[:a, :b, :, :-1].any(axis=(0, 1, 2)), True)
    samples = np.ascontiguousarray(series[:a, :b][..., used].transpose(2, 0, 1, 3)).reshape(series.shape[2], -1)
    fitted = polynomials.interpolate(samples, panels)[0].reshape(panels, a, b, -1, polynomials.DEGREE + 1)
    bonds = bonds[used[:-1]].reshape(-1, 4)
    nothing = Constants(np.zeros(len(bonds), complex))
    table = Hoppings(bands, bonds[:, 0], bonds[:, 1], bonds[:, 2:], nothing, Variation.UNKNOWN)
    rounding = 1e-11 * float(sizes.sum())  # This allows for the digits that the Bernstein basis loses.
    return Patch(box, table, edges, np.ascontiguousarray(fitted.transpose(1, 2, 0, 3, 4)), misfit + dropped + rounding)
