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
from w3core.model.light import Coupling, InField, Peierls, coupled
from w3core.model.table import (
    MAX_BANDS,
    BlochFunction,
    Hopping,
    Hoppings,
    Kicked,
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

_MOST_PARTS = 1000
# `missing_geometry` holds these words if the model's lattice is only a stand-in.
NO_LATTICE = "the lattice vectors are missing"


class Model:
    """A tight-binding model on a 2D lattice, followed from t = 0 to `period`.

    lattice: the rows a1 and a2.
    sites: one position for each orbital, in units of a1 and a2.
    hoppings: (i, j, (R1, R2), amplitude) for ⟨i,0|H|j,R⟩, with sites counted from 0. Give each
        once; its conjugate is implied. An on-site energy is (i, i, (0, 0), e). An amplitude is a
        number or a function of t, which need not be periodic.
    breaks: the times at which H jumps. They are needed only for functions that can only be sampled.
    kicks: (time, hoppings). At that time U gains the factor exp(−iK), with K made of these hoppings.
    spin: site i holds the orbitals 2i (up) and 2i + 1, and an amplitude may be a 2 × 2 matrix.

    `table`, `dark`, `handedness`, `notes` and `missing_geometry` are for the library's other layers, and may change.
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
    ) -> None:
        self._lattice = _rows_of_two("lattice", lattice)
        self._sites = _rows_of_two("sites", sites)
        self.spin = bool(spin)
        if spin:
            self._sites = _rows_of_two("sites", self._sites.repeat(2, axis=0))
        if len(self._lattice) != 2:
            raise ModelError(f"lattice must have two rows, a1 and a2, got {len(self._lattice)}")
        (ax, ay), (bx, by) = self._lattice.tolist()
        area = ax * by - ay * bx
        if not abs(area) > 1e-9 * math.hypot(ax, ay) * math.hypot(bx, by):
            raise ModelError("the lattice vectors a1 and a2 are parallel, or one is zero")
        if len(self._sites) > MAX_BANDS:
            raise LimitError(f"the model has {len(self._sites)} sites; the limit is {MAX_BANDS}")
        self.handedness = 1 if area > 0 else -1
        self._period = _checked_period(period)
        self._breaks = _inner_breaks(breaks, self._period)
        self.table = self._tabulated(hoppings)
        self._add_kicks(kicks)
        self.dark: Model | None = None  # the model before its light
        self._function: BlochFunction | None = None
        self.missing_geometry = ""  # why light cannot be added, if it cannot
        self._lit = False  # even by a light of no strength, whose period then still counts
        self.notes: tuple[str, ...] = ()  # what its reader found, for whoever reads a result

    def _tabulated(self, hoppings: Iterable[Hopping]) -> Hoppings:
        bands = len(self._sites)
        return tabulate(bands, between_orbitals(bands // 2, hoppings) if self.spin else hoppings)

    def _add_kicks(self, kicks: Iterable[tuple[float, Iterable[Hopping]]]) -> None:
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
    ) -> "Model":
        """steps: (duration, hoppings), one after another. Their hoppings add to `hoppings`, which always act."""
        pairs = _pairs("steps", "duration", steps)
        if min((duration for duration, _ in pairs), default=0) < 0 or not any(duration for duration, _ in pairs):
            raise ArgumentError("steps cannot last less than 0, nor all 0")
        *breaks, period = itertools.accumulate(duration for duration, _ in pairs)
        model = cls(lattice, sites, hoppings, period, breaks, spin=spin)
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
        """The model with the Bloch matrix h(mu1, mu2, t), of period 1 in mu1 and mu2.

        h takes one point and returns [n, n], or takes arrays and returns [..., n, n] or [n, n, ...].
        """
        if not callable(h):
            raise ArgumentError(f"h must be a function h(mu1, mu2, t), got {h!r:.60}")
        period = _checked_period(period)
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
    def lattice(self) -> Reals:
        return self._lattice

    @property
    def sites(self) -> Reals:
        return self._sites

    @property
    def period(self) -> float:
        return self._period

    @property
    def breaks(self) -> tuple[float, ...]:
        return self._breaks

    def bloch(self, mu1: ArrayLike, mu2: ArrayLike, t: ArrayLike) -> Complexes:
        """H_ij(μ, t) = Σ_R ⟨i,0|H(t)|j,R⟩ exp(2πi μ·R), as [..., n, n]. Kicks are no part of it."""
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
        """This model in the vector potential A(t) = A0 (sin ωt, sin(ωt + phase)).

        Each ⟨i|H|j⟩ gains exp(i A·(r_i − r_j)), so A0 is an inverse length and ω an energy. A static
        model takes the period 2π/ω. A driven one keeps its own, which must hold whole cycles of the light.
        """
        A0, omega, phase = real_number("A0", A0), positive_number("omega", omega), real_number("phase", phase)
        lit = self._coupled(functools.partial(Peierls, A0=A0, omega=omega, phase=phase) if A0 else None)
        cycles = omega * self._period / math.tau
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
        """This model in any vector potential A(t) -> (Ax, Ay), coupled as in `irradiated`.

        A model that is already driven must have this period.
        """
        if not callable(A):
            raise ArgumentError(f"A must be a function of t that returns (Ax, Ay), got {A!r:.60}")
        period = _checked_period(period)
        if self.table.variation is not Variation.NONE:
            if not math.isclose(period, self._period, rel_tol=1e-9):
                raise ModelError(f"the model is already driven with period {self._period:g}, got the period {period:g}")
            period = self._period
        own = _inner_breaks(breaks, period)
        lit = self._coupled(functools.partial(InField, A=A))
        lit._period = period
        lit._breaks = own if self.table.variation is Variation.NONE else _inner_breaks([*self._breaks, *own], period)
        if isinstance(kicked := lit.table.amplitudes, Kicked):
            lit.table = replace(lit.table, amplitudes=replace(kicked, breaks=lit._breaks))
        return lit

    def _coupled(self, coupling: Coupling | None) -> "Model":
        if self.missing_geometry:
            raise ModelError(f"light needs the geometry, but {self.missing_geometry}")
        lit = self._copy()
        lit._lit, lit.dark = True, self.dark or self
        if coupling is not None:
            lit.table = coupled(self.table, self._lattice, self._sites, coupling)
        return lit

    def _copy(self) -> "Model":
        copy = object.__new__(type(self))  # at a fraction of the time of `copy.copy`
        vars(copy).update(vars(self))
        return copy

    def sector(self, spin: int) -> "Model":
        """The model of spin up (+1) or down (−1), where σz is conserved."""
        if spin not in (1, -1):
            raise ArgumentError(f"the sector must be +1 or -1, got {spin!r:.60}")
        if not self.spin:
            raise ModelError("the model has no spin; make it with spin=True")
        if size := flips_spin(self.table, self._period):
            raise ModelError(f"σz is not conserved: hoppings that flip the spin reach {size:.3g}")
        part = self._copy()
        part.spin, part.dark, part._sites, part.table = False, None, self._sites[::2], one_spin(self.table, spin < 0)
        return part

    def __repr__(self) -> str:
        kind = "static" if self.table.variation is Variation.NONE else "driven"
        return f"<Model: {len(self._sites)} bands, {len(self.table.rows)} hoppings, {kind}, period {self._period:g}>"


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        hint = "; call it to get one" if callable(model) else ""
        raise ArgumentError(f"expected a Model, got {model!r:.60}{hint}")
    return model


def _pairs(name: str, first: str, given: Any) -> list[tuple[float, Any]]:
    try:
        pairs = [(number, hoppings) for number, hoppings in itertools.islice(given, _MOST_PARTS + 1)]
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a list of ({first}, hoppings), got {given!r:.60}") from None
    if len(pairs) > _MOST_PARTS:
        raise LimitError(f"there are more {name} than the limit of {_MOST_PARTS:,}")
    return [(real_number(f"a {first}", number), hoppings) for number, hoppings in pairs]


def _checked_period(period: float) -> float:
    if not 1e-30 <= positive_number("period", period) <= 1e30:  # squares of energies must not underflow
        raise LimitError(f"the period {period:g} is outside the limits of 1e-30 to 1e30; choose other units")
    return float(period)


def _rows_of_two(name: str, rows: ArrayLike) -> Reals:
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array) or not math.hypot(*array.ravel().tolist()) < 1e12:
        raise ModelError(f"{name} must be rows of two finite numbers each, got {rows!r:.80}")
    array.flags.writeable = False
    return array


def _inner_breaks(breaks: Iterable[float], period: float) -> tuple[float, ...]:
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
