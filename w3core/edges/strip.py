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
from w3core.model import Model, require_model, require_plane
from w3core.support import Integers
from w3core.symmetry import UnnamedSpin, named_reversal

_MAX_WORK = 1e11  # This limits points × states³, and so the time of the diagonalisations.
_MAX_POINTS = 20_000  # This limits the time and the memory of a narrow strip.
_BATCH_BYTES = 2**21  # The matrices of one batch of k-points take about this much memory.


class Strip:
    """The Floquet states of a strip, as ``strip`` returns them.

    Attributes
    ----------
    model : Model
        The lattice from which the strip is cut.
    width : int
        The number of cells across.
    k : numpy.ndarray, shape (points,)
        The momentum along the strip times the length of its cell, from −π to π.
    quasienergy : numpy.ndarray, shape (points, states)
        The quasienergies, rising within (−π/T, π/T].
    position : numpy.ndarray, shape (points, states)
        The mean position of each state, from 0 on the bottom edge to 1 on the top. The bottom edge is on the right
        as one looks along the strip.
    spin : numpy.ndarray or None
        The ⟨σz⟩ of each state, in the shape of ``position``. It is None for a model without spin.

    Examples
    --------
    >>> import w3core as w3
    >>> strip = w3.strip(w3.models.graphene(), width=6, points=11)
    >>> strip.k.shape, strip.quasienergy.shape, strip.spin
    ((11,), (11, 12), None)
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
            # As a heuristic, states are unmixed within about half the mean spacing of the phases, which is 2π/states.
            places, spins = mean_positions(phases, vectors, self._ribbon.positions, 3 / states)
            order = np.argsort(wrapped(phases), axis=1)
            self.quasienergy[part] = np.take_along_axis(wrapped(phases), order, 1) / model.period
            self.position[part] = np.take_along_axis(places, order, 1)
            spin[part] = np.take_along_axis(spins, order, 1)

    def edge_count(self, quasienergy: float) -> int:
        """Count the edge states that cross a gap on the bottom edge, without using the bulk's invariant.

        Parameters
        ----------
        quasienergy : float
            Any quasienergy in the gap, modulo ω.

        Returns
        -------
        int
            The number of right-movers minus left-movers, which equals the gap's n.

        Raises
        ------
        GapError
            If the quasienergy lies in a band or a closed gap, or if the strip is too narrow for the gap.

        Examples
        --------
        >>> import w3core as w3
        >>> strip = w3.strip(w3.models.graphene(A0=0.7, omega=3.5), width=30, points=2, along=(1, 1))
        >>> strip.edge_count(0), strip.edge_count(1.75)
        (-1, 2)
        """
        return spectral_flow(self._ribbon, self._wide_enough(self._gaps[self._index_at(quasienergy)]))

    def edge_parity(self, quasienergy: float) -> int:
        """Count the pairs of edge states that cross a gap on the bottom edge, modulo 2. It needs time reversal.

        Parameters
        ----------
        quasienergy : float
            Any quasienergy in the gap, modulo ω.

        Returns
        -------
        int
            1 if the number of pairs is odd, and else 0. It equals the gap's Z2 index ν.

        Raises
        ------
        GapError
            If the quasienergy lies in a band or a closed gap, or if the strip is too narrow for the gap.
        SymmetryError
            If the model has no time reversal, or the strip's cut breaks it.

        Examples
        --------
        >>> import w3core as w3
        >>> w3.strip(w3.models.kane_mele(), width=16, points=2).edge_parity(0)
        1
        """
        reversal = named_reversal(self.model)
        index = self._index_at(quasienergy)
        gap = self._gaps[index]
        if reversal is not None:
            reversal.require_absorbed(gap.separation)
        else:
            # The model does not name its spin, so Θ is fitted: first for the bulk, and then for the orbitals as cut.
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
        """Return the gap if the strip is wide enough for it, or raise a `GapError` with the width that is needed."""
        length = decay_length(self._bulk.coarse, self._basis, gap, self.width / DECAY_LENGTHS)
        if DECAY_LENGTHS * length > self.width:
            # The advice has a tenth to spare, so that following it works at once.
            needed = math.ceil(1.1 * DECAY_LENGTHS * length)
            advice = f"about {needed}" if needed < 3 * self.width else f"more than {3 * self.width}"
            raise GapError(f"the strip is too narrow for this gap: it has {self.width} cells and needs {advice}")
        return gap

    @functools.cached_property
    def _gaps(self) -> list[GapShape]:
        return gap_shapes(self._bulk)

    def _index_at(self, quasienergy: float) -> int:
        """The index, from 0, of the bulk's gap that holds this quasienergy. It raises a `GapError` if there is none."""
        quasienergy = real_number("quasienergy", quasienergy)
        for index, gap in enumerate(self._gaps):
            distance = abs(math.remainder(quasienergy * self.model.period - gap.centre, math.tau))
            if distance < gap.width / 2:
                return index
            if gap.closed and distance < 1e-4:  # This distance decides only which message is given.
                raise GapError(f"the gap at the quasienergy {quasienergy:g} is closed")
        raise GapError(f"the quasienergy {quasienergy:g} lies inside a band, where edge states have no count")

    def __repr__(self) -> str:
        along = tuple(self._basis[0].tolist())
        return f"<Strip along {along}: {self.width} cells, {self.position.shape[1]} states, {len(self.k)} k-points>"


def strip(model: Model, width: int = 30, points: int = 121, along: Sequence[int] = (1, 0)) -> Strip:
    """Cut a strip from a model, and compute its Floquet states.

    Parameters
    ----------
    model : Model
        The driven lattice.
    width : int, optional
        The number of cells across.
    points : int, optional
        The number of momenta from −π to π, both ends included. The counts of edge states do not depend on it.
    along : pair of int, optional
        The direction of the strip, in units of the lattice vectors. On the honeycomb lattice, (1, 0) gives zigzag
        edges and (1, 1) armchair edges.

    Returns
    -------
    Strip
        The quasienergies and the positions of the states, with methods that count the edge states.

    Raises
    ------
    ArgumentError
        If ``width`` or ``points`` is no whole number or too small, or ``along`` is no lattice direction.
    LimitError
        Beyond 1,200 states, 20,000 points, or 10¹¹ for points × states³.

    Examples
    --------
    >>> import w3core as w3
    >>> strip = w3.strip(w3.models.graphene(A0=0.7, omega=3.5), width=30, points=21, along=(1, 1))
    >>> strip.quasienergy.shape, strip.edge_count(0)
    ((21, 60), -1)
    """
    require_plane(require_model(model), "a strip needs")
    width, points = whole_number("width", width, least=1), whole_number("points", points, least=2)
    if points > _MAX_POINTS or points * min(width * len(model.sites), 10**6) ** 3 > _MAX_WORK:
        raise LimitError(
            f"a strip of {width:.6g} cells and {points:.6g} points is too big: the limits are "
            f"{_MAX_POINTS:,} points, and {_MAX_WORK:g} for points × states³"
        )
    return Strip(model, width, points, basis_along(model, along))
