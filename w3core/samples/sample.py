"""A finite piece of a model, with a shape, disorder and a potential."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from w3core import topology
from w3core.errors import ArgumentError, LimitError, W3Error, real_number, resolvable_energy, whole_number
from w3core.evolution import on_stretched_clock
from w3core.model import Model, require_model, require_plane
from w3core.samples import layout
from w3core.samples.banded import MOST_WORK, Turns, unitary_of
from w3core.samples.pumping import MOST_LEAK, SampleGap, winding_of
from w3core.samples.scattering import Terminals
from w3core.samples.states import FloquetStates, states_near
from w3core.samples.stepping import DROPPED, Period, bonds_in, evolved, period_of, reach_of, work_of
from w3core.support import Complexes, Integers, Reals
from w3core.topology import W3, Gap, Status

_ESCAPING = 1e-3  # The default terminals are so deep that no state moves farther in a period with more probability.
_MOST_ESCAPING = 0.05  # Terminals that are thinner than this allows give no n. It is a heuristic.
_MOST_STATES, _MOST_QUASIENERGIES = 500, 10_000
_MOST_FOR_STATES = 10_000_000  # elements of U(T); its LU factors have several times as many


def require_n(invariant: str | None) -> None:
    """Raise an `ArgumentError` unless this is the name of n."""
    kind = W3 if invariant is None else topology.invariant_named(invariant)
    if kind.of_chains:
        raise ArgumentError(f"a sample gives no {kind.title}; its `states` show the modes on the ends")
    if kind is not W3:
        raise ArgumentError("ν with disorder is out of scope: a sample gives only n, which time reversal makes 0")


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
        The width W of the random on-site energies, which lie evenly between ±W/2. Both spins of a site share one.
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
    ``unitary``, ``hoppings_at``, ``during_a_period`` and ``can_close`` are for the library's other layers, and may
    change.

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
        energies = disorder * (np.random.default_rng(int(seed)).random(places.shape[:-1]) - 0.5)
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
        if (elements := len(self.positions) * self._most_in_a_row()) > _MOST_FOR_STATES:
            raise LimitError(f"U(T) may have {elements:,} elements, and the limit for states is {_MOST_FOR_STATES:,}")
        return states_near(self.unitary, self.model.period, quasienergy, count)

    def conductance(self, quasienergy: ArrayLike, depth: int | None = None) -> Any:
        """Compute tr t†t between two terminals, which are the first and the last columns of cells.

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

        Examples
        --------
        >>> import w3core as w3
        >>> w3.Sample(w3.models.rudner(), (16, 10), disorder=4).conductance([0.55, 3.14], depth=2).round(3).tolist()
        [1.0, 1.0]
        """
        given = np.asarray(quasienergy, object)
        if given.size > _MOST_QUASIENERGIES:
            raise LimitError(f"there are {given.size:,} quasienergies; the limit is {_MOST_QUASIENERGIES:,}")
        phases = np.array([resolvable_energy(value, self.model.period) for value in given.ravel()]) * self.model.period
        sizes = self._terminal_sizes(depth)
        terminals, found = Terminals(self._open, *sizes), np.empty(len(phases))
        for part in terminals.batches(len(phases)):
            found[part] = terminals.scatter(phases[part], 0 * phases[part]).transmission
        return found.reshape(given.shape) if given.ndim else float(found[0])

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
        sizes = self._terminal_sizes(depth)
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
        (along, across), bands = self._reach, len(self.model.sites)
        patch = np.ones((2 * along + 1, 2 * across + 1, bands), bool)
        start = np.zeros((*patch.shape, bands))
        start[along, across] = np.eye(bands)
        moved = evolved(self._period, bonds_in(self.model, patch), np.zeros(patch.size), start.reshape(-1, bands))
        by_column = (np.abs(moved.reshape(len(patch), -1, bands)) ** 2).sum(axis=1).max(axis=1)
        by_distance = np.bincount(np.abs(np.arange(-along, along + 1)), by_column)
        return np.asarray(by_distance[::-1].cumsum()[::-1])

    def _terminal_sizes(self, depth: int | None) -> tuple[int, int]:
        """The numbers of orbitals in the two terminals. They begin at the first and the last column that has a site."""
        depth = self._depth(_ESCAPING) if depth is None else whole_number("depth", depth, least=1)
        first, last = self._columns[[0, -1]].tolist()
        if 2 * depth > last - first:
            raise ArgumentError(
                f"two terminals of depth {depth} overlap or touch in a sample of {last - first + 1} columns; "
                "take more cells along a1, or a smaller depth"
            )
        return int((self._columns < first + depth).sum()), int((self._columns > last - depth).sum())

    def _surviving_gap(self, quasienergy: float) -> Gap | None:
        """The clean lattice's gap at this quasienergy, if the potential is too weak to close it there."""
        try:
            gap = topology.gap_at(self.model, quasienergy, effort=0.1)
        except W3Error:  # The clean lattice has a band here.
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
