"""A lattice with hoppings that may depend on time."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, ModelError, positive_number, real_number
from w3core.model import chain
from w3core.model.light import Coupling, InField, Peierls, coupled
from w3core.model.table import (
    MAX_BANDS,
    BlochFunction,
    Hopping,
    Hoppings,
    Kicked,
    OnArrays,
    Variation,
    between_orbitals,
    flips_spin,
    for_arrays,
    in_steps,
    one_spin,
    tabulate,
    with_kicks,
    without_kicks,
)
from w3core.support import Complexes, Reals

_MOST_PARTS = 1000  # the manual's limit on the number of steps, and of kicks
# `missing_geometry` holds these words if the model's lattice is only a stand-in.
NO_LATTICE = "the lattice vectors are missing"


class Model:
    """A tight-binding model on a 2D lattice or on a chain, followed from t = 0 to `period`.

    Parameters
    ----------
    lattice : array_like, shape (2, 2) or (1, 1)
        The rows a1 and a2. One vector of one number makes a chain, whose sites and cells have one number too. Plain
        numbers may then stand for the tuples of one.
    sites : array_like, shape (n, 2) or (n, 1)
        The position of each site, in units of a1 and a2.
    hoppings : iterable of tuple
        Each is ``(i, j, (R1, R2), amplitude)`` for ``⟨i,0|H|j,R⟩``, with sites counted from 0. Give each once; its
        conjugate is implied. An on-site energy is ``(i, i, (0, 0), e)``. An amplitude is a number or a function of
        t, which need not be periodic.
    period : float
        The time T over which H is followed, with ħ = 1.
    breaks : iterable of float, optional
        The times at which H jumps. They are needed only for functions that can only be sampled.
    kicks : iterable of tuple, optional
        Each is ``(time, hoppings)``. At that time U gains the factor exp(−iK), with K made of these hoppings.
    spin : bool, optional
        If true, site i holds the orbitals 2i (up) and 2i + 1 (down), and an amplitude may be a 2 × 2 matrix.
    chiral, particle_hole : array_like, optional
        The symmetries of a chain: the matrix Γ and the matrix P, or their diagonals. They are checked when an index
        needs them. One that is not given is searched for.

    Raises
    ------
    ModelError
        If the lattice, the sites, a symmetry or a hopping is malformed, a hopping is given twice, or H is not
        Hermitian.
    ArgumentError
        If the period is not positive, or a break or a kick lies outside it.
    LimitError
        If there are more than 256 orbitals, or another stated limit is passed.

    Notes
    -----
    ``table``, ``dark``, ``handedness``, ``notes``, ``missing_geometry``, ``from_file``, ``is_chain`` and ``with_table``
    are for the library's other layers, and may change.

    Examples
    --------
    Graphene has the energies ±3 at Γ.

    >>> import numpy as np
    >>> import w3core as w3
    >>> lattice, sites = [(3**0.5, 0), (3**0.5 / 2, 1.5)], [(0, 0), (-1 / 3, -1 / 3)]
    >>> model = w3.Model(lattice, sites, [(0, 1, cell, 1.0) for cell in [(0, 1), (0, 0), (1, 0)]], period=1)
    >>> np.linalg.eigvalsh(model.bloch(0, 0, 0)).round(6).tolist()
    [-3.0, 3.0]
    """

    def __init__(
        self,
        lattice: ArrayLike,
        sites: ArrayLike,
        hoppings: Iterable[Hopping],
        period: float,
        breaks: Iterable[float] = (),
        *,
        kicks: Iterable[tuple[float, Iterable[Hopping]]] = (),
        spin: bool = False,
        chiral: ArrayLike | None = None,
        particle_hole: ArrayLike | None = None,
    ) -> None:
        self._dimensions = 1 if chain.has_one_vector(lattice) else 2
        if self.is_chain:
            lattice, sites = chain.as_plane(lattice, sites)
        elif chiral is not None or particle_hole is not None:
            raise ModelError("chiral and particle_hole are symmetries of a chain, which has one lattice vector")
        self._lattice = _rows_of_two("lattice", lattice)
        self._sites = _rows_of_two("sites", sites)
        self.spin = bool(spin)
        if spin:
            self._sites = _rows_of_two("sites", self._sites.repeat(2, axis=0))
        if len(self._lattice) != 2:
            raise ModelError(f"lattice must have two rows, got {len(self._lattice)}; that of a chain is one number")
        (ax, ay), (bx, by) = self._lattice.tolist()
        area = ax * by - ay * bx
        # The vectors count as parallel if the sine of their angle is 10⁻⁹ or less.
        if not abs(area) > 1e-9 * math.hypot(ax, ay) * math.hypot(bx, by):
            raise ModelError("the lattice vectors a1 and a2 are parallel, or one is zero")
        if len(self._sites) > MAX_BANDS:
            raise LimitError(f"the model has {len(self._sites)} sites; the limit is {MAX_BANDS}")
        self.handedness = 1 if area > 0 else -1
        self.chiral = chain.checked_chiral(chiral, len(self._sites), self.spin)
        self.particle_hole = chain.checked_particle_hole(particle_hole, len(self._sites), self.spin)
        self._period = _checked_period(period)
        self._breaks = _inner_breaks(breaks, self._period)
        self.table = self._tabulated(hoppings)
        self._add_kicks(kicks)
        self.dark: Model | None = None  # the model before its light
        self._function: BlochFunction | None = None
        self.missing_geometry = ""  # why light cannot be added, if it cannot
        self.from_file = False  # whether Wannier90 or WannierTools files gave it, which do not name the spin
        self._lit = False  # whether light was added; even at A0 = 0 its period then counts
        self.notes: tuple[str, ...] = ()  # remarks on the model, which every result repeats

    def _tabulated(self, hoppings: Iterable[Hopping]) -> Hoppings:
        """Turn hoppings between sites into a table between this model's orbitals."""
        bands, axes = len(self._sites), self._dimensions
        return tabulate(bands, between_orbitals(bands // 2, hoppings, axes) if self.spin else hoppings, axes)

    def _add_kicks(self, kicks: Iterable[tuple[float, Iterable[Hopping]]]) -> None:
        """Check the (time, hoppings) of each kick, and put the kicks into the model's table."""
        tables = [(time, self._tabulated(own)) for time, own in _pairs("kicks", "time", kicks)]
        for time, _ in tables:
            if not 0 <= time <= self._period * (1 + 1e-12):
                raise ArgumentError(f"the kick at t = {time:g} lies outside the period, 0 to {self._period:g}")
        if tables:
            tables = [(min(time, self._period), table) for time, table in tables]
            self.table = with_kicks(self.table, tables, self._period, self._breaks)

    @classmethod
    def from_steps(
        cls,
        lattice: ArrayLike,
        sites: ArrayLike,
        steps: Iterable[tuple[float, Iterable[Hopping]]],
        hoppings: Iterable[Hopping] = (),
        *,
        kicks: Iterable[tuple[float, Iterable[Hopping]]] = (),
        spin: bool = False,
        chiral: ArrayLike | None = None,
        particle_hole: ArrayLike | None = None,
    ) -> "Model":
        """Make a model whose drive is a sequence of steps. Its period is the sum of their durations.

        Parameters
        ----------
        lattice, sites : array_like
            The geometry, as for `Model`.
        steps : iterable of tuple
            Each is ``(duration, hoppings)``. They act one after another, from t = 0.
        hoppings : iterable of tuple, optional
            The hoppings that always act. Those of the steps add to them.
        kicks : iterable of tuple, optional
            Each is ``(time, hoppings)``, as for `Model`.
        spin : bool, optional
            Whether each site holds two orbitals, as for `Model`.
        chiral, particle_hole : array_like, optional
            The symmetries of a chain, as for `Model`.

        Returns
        -------
        Model
            The driven model.

        Raises
        ------
        ArgumentError
            If a duration is negative, or all are 0. The errors of `Model` apply too.

        Examples
        --------
        >>> import w3core as w3
        >>> steps = [(1, [(0, 0, (1, 0), 0.5)]), (2, [(0, 0, (0, 1), 0.5)])]  # along x, then along y
        >>> model = w3.Model.from_steps([(1, 0), (0, 1)], [(0, 0)], steps)
        >>> model.period, model.breaks
        (3.0, (1.0,))
        """
        pairs = _pairs("steps", "duration", steps)
        if min((duration for duration, _ in pairs), default=0) < 0 or not any(duration for duration, _ in pairs):
            raise ArgumentError("steps cannot last less than 0, nor all 0")
        *breaks, period = itertools.accumulate(duration for duration, _ in pairs)
        model = cls(lattice, sites, hoppings, period, breaks, spin=spin, chiral=chiral, particle_hole=particle_hole)
        tables = [model._tabulated(own) for _, own in pairs]
        model.notes = tuple(
            f"Step {number} has no duration, so its hoppings do nothing. A kick acts in no time."
            for number, ((duration, _), table) in enumerate(zip(pairs, tables, strict=True), 1)
            if not duration and len(table.rows)
        )
        model.table = in_steps(model.table, tables, breaks)
        model._add_kicks(kicks)
        return model

    @classmethod
    def from_bloch(cls, h: Callable[..., Any], period: float, breaks: Iterable[float] = ()) -> "Model":
        """Make a model from its Bloch matrix.

        Such a model has no geometry, so it cannot be irradiated. It is only sampled, so its best status is
        ``converged``.

        Parameters
        ----------
        h : callable
            The Bloch matrix ``h(mu1, mu2, t)``, of period 1 in mu1 and mu2. It takes one point and returns
            ``[n, n]``, or, which is faster, takes arrays of μ and returns ``[..., n, n]`` or ``[n, n, ...]``.
        period : float
            The time T over which H is followed.
        breaks : iterable of float, optional
            The times at which h jumps.

        Returns
        -------
        Model
            The model whose hoppings are the Fourier coefficients of h.

        Raises
        ------
        ModelError
            If h is not square, finite, Hermitian and periodic in μ.
        UserFunctionError
            If h raises an exception.

        Examples
        --------
        >>> import numpy as np
        >>> import w3core as w3
        >>> def h(mu1, mu2, t):
        ...     return 2 * np.cos(2 * np.pi * mu1)[..., None, None]
        >>> w3.Model.from_bloch(h, period=0.5)
        <Model: 1 bands, 1 hoppings, static, period 0.5>
        """
        if not callable(h):
            raise ArgumentError(f"h must be a function h(mu1, mu2, t), got {h!r:.60}")
        period = _checked_period(period)
        # The form of h is tried at an irrational fraction of the period, where a jump is unlikely.
        function = BlochFunction(for_arrays(h, 0.3819660112501051 * period))
        breaks = _inner_breaks(breaks, period)
        table = function.hoppings(period, breaks)
        model = cls(np.eye(2), np.zeros((table.bands, 2)), [], period, breaks)
        model.table, model._function = table, function
        model.missing_geometry = (
            f"{NO_LATTICE}, and a Bloch function does not say where the sites are. Put the light into h, "
            "or give the model by its lattice, sites and hoppings"
        )
        return model

    @property
    def is_chain(self) -> bool:
        """Whether the model has only one lattice vector."""
        return self._dimensions == 1

    @property
    def lattice(self) -> Reals:
        """The lattice vectors a1 and a2, as the rows of a read-only array. A chain's has the shape (1, 1)."""
        return self._lattice[:1, :1] if self.is_chain else self._lattice

    @property
    def sites(self) -> Reals:
        """The position of each orbital in units of a1 and a2. With spin, each site appears twice."""
        return self._sites[:, :1] if self.is_chain else self._sites

    @property
    def period(self) -> float:
        """The time T over which H is followed."""
        return self._period

    @property
    def breaks(self) -> tuple[float, ...]:
        """The declared times at which H jumps, in rising order and without 0 and T."""
        return self._breaks

    def bloch(self, mu1: ArrayLike, mu2: ArrayLike | None = None, t: ArrayLike | None = None) -> Complexes:
        """Evaluate the Bloch matrix ``H_ij(μ, t) = Σ_R ⟨i,0|H(t)|j,R⟩ exp(2πi μ·R)``. Kicks are no part of it.

        Parameters
        ----------
        mu1, mu2 : array_like
            The momentum k = μ1 b1 + μ2 b2, in units of the reciprocal lattice vectors. A chain takes ``(mu, t)``.
        t : array_like
            The time. The three arguments broadcast together.

        Returns
        -------
        numpy.ndarray, shape (..., n, n)
            The Hermitian matrix at each point.

        Raises
        ------
        ArgumentError
            If the arguments are not finite numbers, or do not broadcast.

        Examples
        --------
        Graphene's three bonds add up at Γ, and cancel at K.

        >>> import w3core as w3
        >>> H = w3.models.graphene(A0=0).bloch([0, 2 / 3], [0, 1 / 3], 0)
        >>> abs(H[:, 0, 1]).round(6).tolist()
        [3.0, 0.0]
        """
        if self.is_chain and (mu2 is None or t is None):
            mu2, t = 0, mu2 if t is None else t
        try:
            first, second, time = (np.asarray(value, dtype=float) for value in (mu1, mu2, t))
            finite = np.isfinite(first + second + time).all()
        except (TypeError, ValueError):
            finite = np.False_
        if not finite:
            raise ArgumentError("mu1, mu2 and t must be finite numbers, or arrays that broadcast together")
        if self._function is not None:
            return self._function.at_any_times(first, second, time, len(self._sites))
        return without_kicks(self.table).bloch(first, second, time)

    def irradiated(self, A0: float, omega: float, phase: float = math.pi / 2) -> "Model":
        """Put the model into light with the vector potential A(t) = A0 (sin ωt, sin(ωt + phase)).

        Each ``⟨i|H|j⟩`` gains the Peierls factor ``exp(i A·(r_i − r_j))``. A chain lies along x.

        Parameters
        ----------
        A0 : float
            The strength of the light, an inverse length in the units of the lattice.
        omega : float
            The frequency ω, an energy in the units of the hoppings.
        phase : float, optional
            The polarisation: ±π/2 is circular and 0 is linear. The default is the paper's π/2.

        Returns
        -------
        Model
            A new model. A static model takes the period 2π/ω, and a driven one keeps its own.

        Raises
        ------
        ModelError
            If the model has no geometry, or is driven with a period that does not hold whole cycles of the light.
        ArgumentError
            If omega is not positive, or an argument is not a finite number.

        Examples
        --------
        >>> import w3core as w3
        >>> lit = w3.models.haldane().irradiated(A0=0.7, omega=3.5)
        >>> round(lit.period, 4)  # 2π/ω
        1.7952
        """
        A0, omega, phase = real_number("A0", A0), positive_number("omega", omega), real_number("phase", phase)
        lit = self._coupled(functools.partial(Peierls, A0=A0, omega=omega, phase=phase) if A0 else None)
        cycles = omega * self._period / math.tau
        # The period must hold a whole number of cycles. The tolerance, a heuristic, allows for a rounded ω.
        fits = round(cycles) >= 1 and abs(cycles - round(cycles)) <= 1e-6
        if self.table.variation is Variation.NONE and not (self._lit and fits):
            lit._period, lit._breaks = _checked_period(min(math.tau / omega, 1e300)), ()
        elif not fits:
            raise ModelError(
                f"the model is already driven with period {self._period:g}, so omega must be a multiple "
                f"of {math.tau / self._period:.8g}, got {omega:g}"
            )
        return lit

    def in_field(self, A: Callable[[Any], Any], period: float, breaks: Iterable[float] = ()) -> "Model":
        """Put the model into any vector potential, which is coupled as in `irradiated`.

        Parameters
        ----------
        A : callable
            The real vector potential ``A(t) -> (Ax, Ay)``, in inverse lengths. For a chain it may return Ax alone.
        period : float
            The time T over which H is followed. A model that is already driven must have this period.
        breaks : iterable of float, optional
            The times at which A jumps. They are needed only if A can only be sampled.

        Returns
        -------
        Model
            A new model with this period.

        Raises
        ------
        ModelError
            If the model has no geometry, or is driven with another period.
        ArgumentError
            If A is not a function.

        Examples
        --------
        A circular field is the same as `irradiated`.

        >>> import numpy as np
        >>> import w3core as w3
        >>> dark = w3.models.haldane()
        >>> lit = dark.in_field(lambda t: (0.7 * np.sin(4 * t), 0.7 * np.cos(4 * t)), period=np.pi / 2)
        >>> np.allclose(lit.bloch(0.1, 0.2, 0.3), dark.irradiated(0.7, 4).bloch(0.1, 0.2, 0.3))
        True
        """
        if not callable(A):
            raise ArgumentError(f"A must be a function of t that returns (Ax, Ay), got {A!r:.60}")
        period = _checked_period(period)
        if self.table.variation is not Variation.NONE:
            if not math.isclose(period, self._period, rel_tol=1e-9):
                raise ModelError(f"the model is already driven with period {self._period:g}, got the period {period:g}")
            period = self._period
        own = _inner_breaks(breaks, period)
        field = chain.AlongChain(A) if self.is_chain and not isinstance(A, OnArrays) else A
        lit = self._coupled(functools.partial(InField, A=field))
        lit._period = period
        lit._breaks = own if self.table.variation is Variation.NONE else _inner_breaks([*self._breaks, *own], period)
        if isinstance(kicked := lit.table.amplitudes, Kicked):
            lit.table = replace(lit.table, amplitudes=replace(kicked, breaks=lit._breaks))
        return lit

    def _coupled(self, coupling: Coupling | None) -> "Model":
        """Return a copy whose hoppings carry the Peierls phases of `coupling`. None is a light of no strength."""
        if self.missing_geometry:
            raise ModelError(f"light needs the geometry, but {self.missing_geometry}")
        lit = self._copy()
        lit._lit = True
        lit.dark = self.dark or self
        if coupling is not None:
            lit.table = coupled(self.table, self._lattice, self._sites, coupling)
        return lit

    def with_table(self, table: Hoppings, period: float) -> "Model":
        """Return a copy with other hoppings and another period, and without breaks, notes or a dark model."""
        other = self._copy()
        other.table, other._period, other._breaks, other.notes, other.dark = table, period, (), (), None
        return other

    def _copy(self) -> "Model":
        copy = object.__new__(type(self))  # this is much faster than `copy.copy`
        vars(copy).update(vars(self))
        return copy

    def sector(self, spin: int) -> "Model":
        """Take the model of one spin out of a model that conserves σz.

        Parameters
        ----------
        spin : int
            It is +1 for spin up and −1 for spin down.

        Returns
        -------
        Model
            A model without spin, with half as many bands.

        Raises
        ------
        ModelError
            If the model has no spin, or a hopping flips it.
        ArgumentError
            If `spin` is neither +1 nor −1.

        Examples
        --------
        >>> import w3core as w3
        >>> model = w3.models.kane_mele(rashba=0)
        >>> len(model.sites), len(model.sector(+1).sites)
        (4, 2)
        """
        if spin not in (1, -1):
            raise ArgumentError(f"the sector must be +1 or -1, got {spin!r:.60}")
        if not self.spin:
            raise ModelError("the model has no spin; make it with spin=True")
        if size := flips_spin(self.table, self._period):
            raise ModelError(f"σz is not conserved: hoppings that flip the spin reach {size:.3g}")
        part = self._copy()
        part.spin = False
        part.dark = None
        part._sites = self._sites[::2]
        part.table = one_spin(self.table, down=spin < 0)
        part.chiral, part.particle_hole = (chain.of_one_spin(x, spin < 0) for x in (self.chiral, self.particle_hole))
        return part

    def __repr__(self) -> str:
        kind = "static" if self.table.variation is Variation.NONE else "driven"
        kind += " chain" * self.is_chain
        return f"<Model: {len(self._sites)} bands, {len(self.table.rows)} hoppings, {kind}, period {self._period:g}>"


def require_model(model: object) -> Model:
    """Return the argument if it is a `Model`, and raise an `ArgumentError` otherwise."""
    if not isinstance(model, Model):
        hint = "; call it to get one" if callable(model) else ""
        raise ArgumentError(f"expected a Model, got {model!r:.60}{hint}")
    return model


def require_plane(model: Model, what: str) -> Model:
    """Return the model, unless it is a chain. `what` begins the refusal, as "a strip needs" does."""
    if model.is_chain:
        raise ArgumentError(f"{what} two dimensions, and this model is a chain")
    return model


def _pairs(name: str, first: str, given: Any) -> list[tuple[float, Any]]:
    """Check a list of (number, hoppings). Errors call the list `name` and the number `first`."""
    try:
        pairs = [(number, hoppings) for number, hoppings in itertools.islice(given, _MOST_PARTS + 1)]
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a list of ({first}, hoppings), got {given!r:.60}") from None
    if len(pairs) > _MOST_PARTS:
        raise LimitError(f"there are more {name} than the limit of {_MOST_PARTS:,}")
    return [(real_number(f"a {first}", number), hoppings) for number, hoppings in pairs]


def _checked_period(period: float) -> float:
    """Return the period as a float, or raise if it is not positive or lies outside its limits."""
    if not 1e-30 <= positive_number("period", period) <= 1e30:  # squares of energies must not underflow
        raise LimitError(f"the period {period:g} is outside the limits of 1e-30 to 1e30; choose other units")
    return float(period)


def _rows_of_two(name: str, rows: ArrayLike) -> Reals:
    """Return `rows` as a read-only array [row, 2] of finite floats. An error calls it `name`."""
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array) or not math.hypot(*array.ravel().tolist()) < 1e12:
        raise ModelError(f"{name} must be rows of two finite numbers each, got {rows!r:.80}")
    array.flags.writeable = False
    return array


def _inner_breaks(breaks: Iterable[float], period: float) -> tuple[float, ...]:
    """Return the sorted breaks without repeats, 0 and T. Times within 10⁻¹² T of each other count as one."""
    if not isinstance(breaks, Iterable):
        raise ArgumentError(f"breaks must be a list of times, got {breaks!r:.60}")
    slack = 1e-12 * period
    inner = [0.0]
    for t in sorted(real_number("a break", t) for t in breaks):
        if not -slack <= t <= period + slack:
            raise ArgumentError(f"the break at t = {t:g} lies outside the period, 0 to {period:g}")
        if inner[-1] + slack < t < period - slack:
            inner.append(t)
    return tuple(inner[1:])
