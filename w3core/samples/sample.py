"""A finite piece of a model, with a shape, disorder and a potential."""

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from w3core import topology
from w3core.errors import ArgumentError, LimitError, ModelWarning, W3Error, real_number, resolvable_energy, whole_number
from w3core.evolution import grid_points, on_stretched_clock, solver_of
from w3core.model import Model, require_model, require_plane
from w3core.samples import contacts, layout
from w3core.samples.banded import KEPT, MOST_WORK, Turns, require_affordable, unitary_of
from w3core.samples.disorder import drawn, sharing_of
from w3core.samples.pumping import MOST_LEAK, SampleGap, winding_of
from w3core.samples.scattering import MOST_AT_ONCE, Terminals, require_affordable_front
from w3core.samples.states import FloquetStates, states_near
from w3core.samples.stepping import DROPPED, Period, bonds_in, evolved, period_of, reach_of, work_of
from w3core.support import Complexes, Integers, Reals
from w3core.topology import W3, Gap, Status

_ESCAPING = 1e-3  # The default terminals are so deep that no state moves farther in a period with more probability.
_MOST_ESCAPING = 0.05  # Terminals that are thinner than this allows give no n. It is a heuristic.
_TOLERANCE_FOR_DEPTH, _MOST_MOMENTA = 1e-4, 61  # These set the accuracy of those probabilities.
_ON_A_PLATEAU = 0.05  # A conductance this near to a whole number, in a gap, gets no warning.
_MOST_STATES, _MOST_QUASIENERGIES = 500, 10_000
_MOST_FOR_STATES = 10_000_000  # elements of U(T); its LU factors have several times as many
_MOST_AMPLITUDES = 25_000_000  # orbitals times states; the search holds about six times as many, or 2.4 GB


def require_n(invariant: str | None) -> None:
    """Raise an `ArgumentError` unless this is the name of n."""
    kind = W3 if invariant is None else topology.invariant_named(invariant)
    if kind.of_chains:
        raise ArgumentError(f"a sample gives no {kind.title}; its `states` show the modes on the ends")
    if kind is not W3:
        raise ArgumentError("ν with disorder is out of scope: a sample gives only n, which time reversal makes 0")


def _listed(quasienergy: Any) -> Any:
    """One quasienergy or several as an array of objects. Too many are refused before they are unpacked."""
    count = getattr(quasienergy, "size", 0)
    if not count and isinstance(quasienergy, Sequence):
        count = len(quasienergy[: _MOST_QUASIENERGIES + 1] if isinstance(quasienergy, range) else quasienergy)
    if count > _MOST_QUASIENERGIES or (given := np.asarray(quasienergy, object)).size > _MOST_QUASIENERGIES:
        raise LimitError(f"there are more quasienergies than the limit of {_MOST_QUASIENERGIES:,}")
    return given


class Sample:
    """A finite piece of a model, of L1 × L2 cells, or of L cells of a chain.

    Orbital i of the cell (x, y) has the number (x·L2 + y)·n + i, before a shape takes any away. A chain has no y
    and no L2, here and in the arguments.

    Parameters
    ----------
    model : Model
        Any model, with light, steps, kicks or spin.
    cells : tuple of int, optional
        The numbers of cells L1 along a1 and L2 along a2. The default is (30, 20), or for a chain (60,).
    disorder : float, optional
        The width W of the random on-site energies, which lie evenly between ±W/2. Both spins of a site share one,
        and a hole gets the opposite of its particle's. There is a warning where these cannot be told.
    seed : int, optional
        It chooses the draw.
    potential : array_like or callable, optional
        Further on-site energies, as an array [L1, L2, sites] or a function of the Cartesian (x, y).
    shape : callable, optional
        A function of the Cartesian (x, y) that says whether a site there is kept.

    Attributes
    ----------
    model : Model
        The model.
    cells : tuple of int
        L1 and L2.
    positions : numpy.ndarray, shape (orbitals, 2)
        The Cartesian position of each orbital.
    potential : numpy.ndarray, shape (orbitals,)
        The static energy of each orbital, with the disorder.

    Raises
    ------
    ArgumentError
        If the potential has the wrong shape or is not finite, or the shape keeps nothing or cuts the sample in two.
    LimitError
        If there are more than 200,000 orbitals.

    Notes
    -----
    ``unitary``, ``hoppings_at``, ``during_a_period``, ``checked_conductance`` and ``can_close`` are for the library's
    other layers, and may change.

    Examples
    --------
    >>> import w3core as w3
    >>> sample = w3.Sample(w3.models.rudner(), cells=(16, 10), disorder=4)
    >>> round(sample.conductance(3.14), 3), sample.gap_at(3.14).n
    (1.0, 1)
    """

    def __init__(
        self,
        model: Model,
        cells: tuple[int, ...] | int | None = None,
        *,
        disorder: float = 0,
        seed: int = 0,
        potential: ArrayLike | Callable[..., Any] | None = None,
        shape: Callable[..., Any] | None = None,
    ) -> None:
        self.model = require_model(model)
        self._size = layout.checked_cells(model, cells)
        self.cells = self._size[: len(model.lattice)]
        if (disorder := real_number("disorder", disorder)) < 0:
            raise ArgumentError(f"disorder is a width, so it cannot be negative; got {disorder:g}")
        spins = 1 + model.spin
        places = (np.moveaxis(np.indices(self.cells), 0, -1)[..., None, :] + model.sites[::spins]) @ model.lattice
        whole_number("seed", seed, least=0)
        energies = np.zeros(places.shape[:-1])
        if disorder:
            sharing = sharing_of(model)
            energies += drawn(sharing, disorder, int(seed), energies.shape)
            if sharing.doubt:
                warnings.warn(sharing.doubt, ModelWarning, stacklevel=2)
        if potential is not None:
            energies += layout.checked_potential(potential, places)
        self._energies = energies.reshape(*self._size, -1).repeat(spins, axis=2)
        self._kept = np.ones(self._energies.shape, bool) if shape is None else layout.kept_by(shape, model, places)
        self.positions = places.reshape(*self._size, *places.shape[-2:]).repeat(spins, axis=2)[self._kept]
        self.potential = self._energies[self._kept]
        self.positions.flags.writeable = self.potential.flags.writeable = False
        self._columns = np.nonzero(self._kept)[0]

    def __repr__(self) -> str:
        return f"<Sample: {' × '.join(map(str, self.cells))} cells, {len(self.positions)} orbitals>"

    def evolve(self, states: ArrayLike, periods: int = 1) -> Complexes:
        """Evolve states by whole periods.

        Parameters
        ----------
        states : array_like, shape (orbitals,) or (orbitals, m)
            The states at t = 0.
        periods : int, optional
            The number of periods. A negative one runs backwards.

        Returns
        -------
        numpy.ndarray
            The states afterwards, in the same shape.

        Raises
        ------
        ArgumentError
            If the states do not fit the sample, or are not finite.
        LimitError
            If that takes more than 5·10¹¹ multiplications.

        Examples
        --------
        >>> import numpy as np
        >>> import w3core as w3
        >>> sample = w3.Sample(w3.models.rudner(), (6, 6), disorder=1)
        >>> state = np.eye(72)[30]
        >>> np.allclose(sample.evolve(sample.evolve(state, 5), -5), state)
        True
        """
        size, periods = len(self.positions), whole_number("periods", periods)
        try:
            given = np.asarray(states, complex)
        except (TypeError, ValueError):
            raise ArgumentError(f"the states must be an array of numbers, got {states!r:.60}") from None
        if given.ndim not in (1, 2) or len(given) != size or not np.isfinite(given).all():
            raise ArgumentError(f"the states must be finite, with the shape [{size}] or [{size}, m]; got {given.shape}")
        bonds, columns = bonds_in(self.model, self._kept), given.reshape(size, -1)
        if (work := abs(periods) * columns.shape[1] * work_of(self._period, bonds, size)) > MOST_WORK:
            raise LimitError(f"that would take {work:.1g} multiplications, and the limit is {MOST_WORK:.0g}")
        period = self._period if periods > 0 else self._period.inverse()
        return evolved(period, bonds, self.potential.copy(), columns, abs(periods)).reshape(given.shape)

    def states(self, quasienergy: float, count: int = 20) -> FloquetStates:
        """Find the Floquet states that are nearest to a quasienergy.

        Parameters
        ----------
        quasienergy : float
            Where to look, as an energy.
        count : int, optional
            How many states to find, at most 500.

        Returns
        -------
        FloquetStates
            Their ``quasienergy``, the ``states`` themselves, and their ``participation``.

        Raises
        ------
        ArgumentError
            If the sample has fewer than `count` orbitals.
        LimitError
            If the sample is too large.

        Examples
        --------
        In a gap, the states lie on the edge, so they use only a part of the 200 orbitals.

        >>> import w3core as w3
        >>> found = w3.Sample(w3.models.rudner(), (10, 10), disorder=1).states(3.14, count=4)
        >>> bool(found.participation.max() < 60)
        True
        """
        quasienergy, count = resolvable_energy(quasienergy, self.model.period), whole_number("count", count, least=1)
        if count > len(self.positions):
            raise ArgumentError(f"the sample has only {len(self.positions)} states, and {count} were asked for")
        if count > _MOST_STATES:
            raise LimitError(f"{count} states were asked for; the limit is {_MOST_STATES}")
        if (amplitudes := count * len(self.positions)) > _MOST_AMPLITUDES:
            raise LimitError(f"these states have {amplitudes:,} amplitudes; the limit is {_MOST_AMPLITUDES:,}")
        if (elements := len(self.positions) * self._most_in_a_row()) > _MOST_FOR_STATES:
            raise LimitError(f"U(T) may have {elements:,} elements, and the limit for states is {_MOST_FOR_STATES:,}")
        return states_near(self.unitary, self.model.period, quasienergy, count)

    def conductance(self, quasienergy: ArrayLike, depth: int | None = None) -> Any:
        """Compute tr t†t between two terminals, which cover the sample's two ends along a1.

        In a gap it counts the edge channels. It is the conductance summed over all sidebands, in units of e²/h, and
        not the dc conductance of a solid at one Fermi level.

        Parameters
        ----------
        quasienergy : float or array_like
            One quasienergy, or several.
        depth : int, optional
            The columns in each terminal. By default, as many as a state moves in one period.

        Returns
        -------
        float or numpy.ndarray
            The conductance, in the shape of `quasienergy`.

        Raises
        ------
        ArgumentError
            If the terminals overlap.
        LimitError
            If the sample is too large.

        Warns
        -----
        ModelWarning
            If the value is not the sample's own: the terminals reflect, or a static model's period folds its bands.

        Examples
        --------
        >>> import w3core as w3
        >>> w3.Sample(w3.models.rudner(), (16, 10), disorder=4).conductance([0.55, 3.14], depth=2).round(3).tolist()
        [1.0, 1.0]
        """
        given = _listed(quasienergy)
        found = self.checked_conductance(given.ravel(), depth).warned(self.model)
        return found.values.reshape(given.shape) if given.ndim else float(found.values[0])

    def checked_conductance(self, quasienergies: Reals, depth: int | None = None) -> contacts.Conductances:
        """The conductances, with the reasons to doubt each in place of a warning. It is for the other layers."""
        energies = np.array([resolvable_energy(value, self.model.period) for value in _listed(quasienergies)])
        terminals = self._terminals(depth)
        values, reflects = np.empty(len(energies)), np.empty(len(energies), bool)
        couplings = terminals.couplings(np.zeros(1))
        for part in terminals.batches(len(energies)):
            found = terminals.scatter(energies[part] * self.model.period, 0 * energies[part])
            values[part], reflects[part] = found.transmission, contacts.reflecting(found, couplings)
        for index in np.flatnonzero(reflects & (np.abs(values - values.round()) < _ON_A_PLATEAU)):
            gap = self._clean_gap(energies[index])
            reflects[index] = gap is None or gap.n is None or abs(gap.n) > round(values[index])
        folded = contacts.folded_onto(self.model, self.potential, energies)
        folded[(values < _ON_A_PLATEAU) & ~reflects] = np.nan  # Whatever is folded here does not get through.
        return contacts.Conductances(energies, values, reflects, folded)

    def gap_at(self, quasienergy: float, depth: int | None = None, *, invariant: str = W3.name) -> SampleGap:
        """Compute n from the winding of det r, as a flux threads the sample closed along a2.

        It needs no gap, only a bulk whose states at this quasienergy are localised.

        Parameters
        ----------
        quasienergy : float
            The quasienergy.
        depth : int, optional
            The columns in each terminal, as for `conductance`.
        invariant : str, optional
            Only n is computed. The index ν of a disordered sample is out of scope.

        Returns
        -------
        SampleGap
            Its ``n`` is None where the bulk conducts or the sample is too small, and its ``note`` says which.

        Raises
        ------
        ArgumentError
            If the terminals overlap, if the shape keeps the sample from being closed, or if ν is asked for, or if the
            model is a chain.
        LimitError
            If the sample is too large.

        Examples
        --------
        >>> import w3core as w3
        >>> sample = w3.Sample(w3.models.rudner(J=1.5), (18, 10), disorder=1)
        >>> [sample.gap_at(quasienergy).n for quasienergy in (0, 1.5, 3.14)]
        [0, None, 1]
        """
        require_plane(self.model, "a sample's n needs")
        require_n(invariant)
        quasienergy = resolvable_energy(quasienergy, self.model.period)
        if not self.can_close:
            raise ArgumentError(
                "n needs the sample closed along a2, so its shape must keep the first and last rows whole"
            )
        sizes = self._terminal_sizes(depth, closed=True)
        found = winding_of(Terminals(self._closed, *sizes), quasienergy * self.model.period)
        largest = float(found.transmissions.max())
        n, needed = found.turns and self.model.handedness * found.turns, self._depth(_MOST_ESCAPING)
        bulk, between = self._surviving_gap(quasienergy), len(set(self._columns[sizes[0] : -sizes[1]].tolist()))
        if depth is not None and depth < needed:
            note = f"A state can jump over terminals of depth {depth}. Take a depth of at least {needed}."
        elif n is not None and between < 2 * needed + 1:
            note = f"The sample is too short to tell: {between} columns between the terminals are no bulk. Take more."
        elif n is not None and bulk is not None and bulk.n not in (None, n):
            note = "The sample is too small to tell, or its holes are too large: it misses the bulk's n. Enlarge it."
        elif n is not None:
            note = "From the winding of det r in this one sample. Near a transition, another draw or size may differ."
            return SampleGap(n, Status.CONVERGED, quasienergy, largest, " ".join([note, *self.model.notes]))
        elif found.leak <= MOST_LEAK:
            note = "A resonance is too sharp to follow. Move the quasienergy a little, or take a longer period."
        elif bulk is not None or self._decays(quasienergy, sizes):
            note = (
                f"The sample is too short to tell: closed, it still transmits {largest:.2g}. Take more cells along a1."
            )
        else:
            note = (
                f"The bulk conducts: closed, the sample transmits {largest:.2g}. Try another quasienergy or "
                "disorder. Only a much longer sample could show whether these states are localised."
            )
        return SampleGap(None, Status.UNRESOLVED, quasienergy, largest, note)

    @property
    def can_close(self) -> bool:
        """Whether the shape lets the sample be closed along a2, as `gap_at` needs."""
        return not self.model.is_chain and bool(self._kept[:, [0, -1]].all())

    def hoppings_at(self, times: Reals) -> tuple[Integers, Integers, Complexes]:
        """The rows, the columns and the amplitudes [time, element] of H without the potential, for the other layers."""
        bonds, table = bonds_in(self.model, self._kept), self.model.table
        amplitudes = table.amplitudes(times).astype(complex)
        amplitudes[:, table.on_site] /= 2  # An on-site energy is listed twice, as its own conjugate.
        return bonds.rows, bonds.cols, np.hstack([amplitudes, amplitudes.conj()])[:, bonds.hopping]

    def during_a_period(self, states: Complexes, count: int) -> Complexes:
        """The states [orbital, state] at t = 0, T/count, …, T, as [time, orbital, state], for the other layers."""
        times = np.linspace(0, self.model.period, count + 1)[1:]
        period = period_of(self.model, float(np.abs(self.potential).max()), on_stretched_clock(self.model, times))
        ends = period.durations.cumsum().searchsorted(times + 1e-9 * self.model.period).tolist()
        bonds, found = bonds_in(self.model, self._kept), [states]
        for start, end in itertools.pairwise([0, *ends]):
            found.append(evolved(Period(*(x[start:end] for x in period)), bonds, self.potential.copy(), found[-1]))
        return np.array(found)

    @property
    def unitary(self) -> sparse.csr_array:
        """U(T) as a sparse matrix. It is for the library's other layers, and may change."""
        return self._open[0]

    @functools.cached_property
    def _period(self) -> Period:
        return period_of(self.model, float(np.abs(self.potential).max()))

    @functools.cached_property
    def _reach(self) -> tuple[int, int]:
        return reach_of(self.model, self._period, 0), reach_of(self.model, self._period, 1)

    @functools.cached_property
    def _open(self) -> Turns:
        return unitary_of(self.model, self._period, self._reach, self._kept, self._energies, closed=False)

    @functools.cached_property
    def _closed(self) -> Turns:
        return unitary_of(self.model, self._period, self._reach, self._kept, self._energies, closed=True)

    def _most_in_a_row(self) -> int:
        """A bound on the elements in one row of U(T)."""
        cells = (min(2 * reach + 1, size) for reach, size in zip(self._reach, self._size, strict=True))
        return math.prod(cells) * len(self.model.sites)

    def _depth(self, escaping: float) -> int:
        """The columns that hold every hopping, and all but so much of a state after one period of the clean lattice.

        A thinner terminal could be jumped over, and would leave some channels without a way out.
        """
        table = self.model.table
        acts = np.abs(self._period.amplitudes[:, : len(table.rows)]).sum(axis=0) > DROPPED
        longest = int(np.abs(table.cells[acts, 0]).max(initial=1))
        return max(1, longest, int(np.count_nonzero(self._escaping > escaping)) - 1)

    @functools.cached_property
    def _escaping(self) -> Reals:
        """The largest probability with which a state of the clean lattice moves 0, 1, … or more columns in a period."""
        along, across = self._reach
        evolution = solver_of(self.model).at(_TOLERANCE_FOR_DEPTH)
        rows = min(2 * across + 1, _MOST_MOMENTA)
        by_column = np.zeros((2 * along + 1, len(self.model.sites)))
        # By Parseval's theorem, a mean over μ2 sums the probabilities over a column.
        for points in grid_points(2 * along + 1, rows).reshape(-1, rows, 2).swapaxes(0, 1):
            (unitaries,) = evolution.unitaries(np.ascontiguousarray(points))
            by_column += (np.abs(np.fft.fftshift(np.fft.ifft(unitaries, axis=0), 0)) ** 2).sum(axis=1) / rows
        by_distance = np.bincount(np.abs(np.arange(-along, along + 1)), by_column.max(axis=1))
        return np.asarray(by_distance[::-1].cumsum()[::-1])

    def _terminals(self, depth: int | None) -> Terminals:
        """The open sample's terminals: its first and last columns, or a flake's two broad ends."""
        if self._kept.all() or self.model.is_chain:
            ends = None
        else:
            require_affordable(self.model, self._period, self._reach, self._kept, closed=False)
            columns = self._depth(_ESCAPING) if depth is None else whole_number("depth", depth, least=1)
            ends = contacts.across_the_shape(self.model, self.positions, columns)
        if ends is None:
            sizes = self._terminal_sizes(depth)
            return Terminals(self._open, *sizes)
        direction, thickness = ends
        order = np.argsort(self.positions @ direction, kind="stable")
        along = (self.positions[order] @ direction) * columns / thickness
        sizes = self._sizes_along(along - along[0] + 1e-9, columns)
        return Terminals({0: self.unitary[order][:, order]}, *sizes)

    def _terminal_sizes(self, depth: int | None, closed: bool = False) -> tuple[int, int]:
        """The numbers of orbitals in two terminals that begin at the first and the last column with a site."""
        given = None if depth is None else whole_number("depth", depth, least=1)
        require_affordable(self.model, self._period, self._reach, self._kept, closed)
        return self._sizes_along(self._columns - self._columns[0], given or self._depth(_ESCAPING))

    def _sizes_along(self, along: Reals, depth: int) -> tuple[int, int]:
        """The sizes of terminals of this depth, for orbitals that lie so many columns from the first, in rising order.

        Whatever is refused is refused here, before U(T) is computed.
        """
        if 2 * depth > along[-1]:
            raise ArgumentError(
                f"two terminals of depth {depth} overlap or touch in a sample of {math.floor(along[-1]) + 1} columns; "
                "take more cells along a1, or a smaller depth"
            )
        left, right = int((along < depth).sum()), int((along > along[-1] - depth).sum())
        if len(along) > MOST_AT_ONCE:
            joined = np.count_nonzero(self._escaping > KEPT**2) - 1  # U(T) joins orbitals so many columns apart.
            band = along.searchsorted(along + joined) - np.arange(len(along))
            require_affordable_front(left, int(band.max()), right)
        return left, right

    def _clean_gap(self, quasienergy: float) -> Gap | None:
        """The clean lattice's gap at this quasienergy, or None if it has a band there."""
        try:
            return topology.gap_at(self.model, quasienergy, effort=0.1)
        except W3Error:
            return None

    def _surviving_gap(self, quasienergy: float) -> Gap | None:
        """The clean lattice's gap at this quasienergy, if the potential is too weak to close it there."""
        if (gap := self._clean_gap(quasienergy)) is None:
            return None
        off_centre = abs(math.remainder(quasienergy - gap.quasienergy, math.tau / self.model.period))
        return gap if off_centre + np.abs(self.potential).max() < gap.width / 2 else None

    def _decays(self, quasienergy: float, sizes: tuple[int, int]) -> bool:
        """Whether the transmission falls faster with the length than in a metal."""
        period = self.model.period
        quarter, twists = (len(self.positions) - sum(sizes)) // 4, np.array([0.3, 2.4, 4.5])
        whole, half = (
            Terminals(self._closed, sizes[0] + more, sizes[1] + more).scatter(np.full(3, quasienergy * period), twists)
            for more in (0, quarter)
        )
        return bool(whole.transmission.mean() < 0.3 * half.transmission.mean())  # By Ohm's law it would be half.
