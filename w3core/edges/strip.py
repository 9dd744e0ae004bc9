"""The quasienergy spectrum of a strip, and the edge states that cross its gaps."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from w3core.bands import GapShape, gap_shapes
from w3core.edges.counting import DECAY_LENGTHS, decay_length, flow_parity, spectral_flow
from w3core.edges.ribbon import Ribbon, basis_along
from w3core.edges.states import mean_positions
from w3core.errors import GapError, LimitError, SymmetryError, real_number, whole_number
from w3core.evolution import SparseSolver, diagonalise, drive_of, require_resolved, wrapped
from w3core.model import Model, require_model
from w3core.support import Integers
from w3core.symmetry import UnnamedSpin, named_reversal

_MAX_WORK = 1e11  # points × states³
_MAX_POINTS = 20_000
_BATCH_BYTES = 2**21


class Strip:
    """The Floquet states of a strip.

    k: the momentum along the strip times its period, from −π to π.
    quasienergy: [k, state], rising within (−π/T, π/T].
    position: [k, state], from 0 on the bottom edge to 1 on the top. The bottom is on the right of `along`.
    spin: ⟨σz⟩ as [k, state], or None for a model without spin.
    """

    def __init__(self, model: Model, width: int, points: int, basis: Integers) -> None:
        self.model, self._basis, self.width = model, basis, width
        self._bulk = SparseSolver(require_resolved(drive_of(model)))
        self._ribbon = Ribbon(model, basis, width)
        self.k = np.linspace(-np.pi, np.pi, points)
        states = len(self._ribbon.positions)
        self.quasienergy, self.position, spin = np.empty((3, points, states))
        self.spin = spin if model.spin else None
        batch = max(1, _BATCH_BYTES // (16 * states**2))
        for first in range(0, points, batch):
            part = slice(first, first + batch)
            phases, vectors = diagonalise(self._ribbon.unitaries(self.k[part]))
            places, spins = mean_positions(phases, vectors, self._ribbon.positions, 3 / states)
            order = np.argsort(wrapped(phases), axis=1)
            self.quasienergy[part] = np.take_along_axis(wrapped(phases), order, 1) / model.period
            self.position[part] = np.take_along_axis(places, order, 1)
            spin[part] = np.take_along_axis(spins, order, 1)

    def edge_count(self, quasienergy: float) -> int:
        """Right-movers minus left-movers on the bottom edge, in the gap that holds this quasienergy.

        Raises a `W3Error` inside a band, and where the strip is too narrow for the gap.
        """
        return spectral_flow(self._ribbon, self._wide_enough(self._gaps[self._index_at(quasienergy)]))

    def edge_parity(self, quasienergy: float) -> int:
        """With time reversal: 1 if an odd number of pairs of states crosses that gap on the bottom edge, else 0."""
        reversal, index = named_reversal(self.model), self._index_at(quasienergy)
        gap = self._gaps[index]
        if reversal is not None:
            reversal.require_absorbed(gap.separation)
        else:
            UnnamedSpin(self.model).evidence(index, gap)
            try:
                UnnamedSpin(self.model, self._ribbon.as_cut).evidence(index, gap)
            except SymmetryError:
                raise SymmetryError(
                    "the bulk has time reversal, but the strip has not: its cut separates orbitals from their "
                    "partners; give the sites' positions"
                ) from None
        return flow_parity(self._ribbon, self._wide_enough(gap))

    def _wide_enough(self, gap: GapShape) -> GapShape:
        length = decay_length(self._bulk.coarse, self._basis, gap, self.width / DECAY_LENGTHS)
        if DECAY_LENGTHS * length > self.width:
            needed = math.ceil(1.1 * DECAY_LENGTHS * length)
            advice = f"about {needed}" if needed < 3 * self.width else f"more than {3 * self.width}"
            raise GapError(f"the strip is too narrow for this gap: it has {self.width} cells and needs {advice}")
        return gap

    @functools.cached_property
    def _gaps(self) -> list[GapShape]:
        return gap_shapes(self._bulk)

    def _index_at(self, quasienergy: float) -> int:
        quasienergy = real_number("quasienergy", quasienergy)
        for index, gap in enumerate(self._gaps):
            distance = abs(math.remainder(quasienergy * self.model.period - gap.centre, math.tau))
            if distance < gap.width / 2:
                return index
            if gap.closed and distance < 1e-4:
                raise GapError(f"the gap at the quasienergy {quasienergy:g} is closed")
        raise GapError(f"the quasienergy {quasienergy:g} lies inside a band, where edge states have no count")

    def __repr__(self) -> str:
        along = tuple(self._basis[0].tolist())
        return f"<Strip along {along}: {self.width} cells, {self.position.shape[1]} states, {len(self.k)} k-points>"


def strip(model: Model, width: int = 30, points: int = 121, along: Sequence[int] = (1, 0)) -> Strip:
    """The spectrum of a strip `width` cells wide that runs along along[0]·a1 + along[1]·a2.

    On the honeycomb lattice (1, 0) gives zigzag edges and (1, 1) armchair edges.
    """
    require_model(model)
    width, points = whole_number("width", width, least=1), whole_number("points", points, least=2)
    if points > _MAX_POINTS or points * min(width * len(model.sites), 10**6) ** 3 > _MAX_WORK:
        raise LimitError(
            f"a strip of {width:.6g} cells and {points:.6g} points is too big: the limits are "
            f"{_MAX_POINTS:,} points, and {_MAX_WORK:g} for points × states³"
        )
    return Strip(model, width, points, basis_along(model, along))
