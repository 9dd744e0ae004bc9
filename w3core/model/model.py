"""A lattice with hoppings that may depend on time."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, LimitError, ModelError, positive_number, real_number
from w3core.model.bloch import BlochFunction
from w3core.model.calling import for_arrays
from w3core.model.hoppings import MAX_BANDS, Hopping, Variation, tabulate
from w3core.model.light import in_light
from w3core.support import Complexes, Reals


class Model:
    """A tight-binding model on a 2D lattice, followed from t = 0 to `period`.

    lattice: the rows a1 and a2.
    sites: one position for each orbital, in units of a1 and a2.
    hoppings: (i, j, (R1, R2), amplitude) for ⟨i,0|H|j,R⟩, with sites counted from 0. Give each
        once; its conjugate is implied. An on-site energy is (i, i, (0, 0), e). An amplitude is a
        number or a function of t, which need not be periodic.
    breaks: the times at which H jumps. They are needed only for functions that can only be sampled.

    `table`, `handedness`, `notes` and `missing_geometry` are for the library's other layers, and may change.
    """

    def __init__(
        self,
        lattice: ArrayLike,
        sites: ArrayLike,
        hoppings: Iterable[Hopping],
        period: float,
        breaks: Iterable[float] = (),
    ) -> None:
        self._lattice = _rows_of_two("lattice", lattice)
        self._sites = _rows_of_two("sites", sites)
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
        self.table = tabulate(len(self._sites), hoppings)
        self._function: BlochFunction | None = None
        self.missing_geometry = ""  # why light cannot be added, if it cannot
        self._lit = False  # even by a light of no strength, whose period then still counts
        self.notes: tuple[str, ...] = ()  # what its reader found, for whoever reads a result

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
            "a Bloch function does not say where the sites are. Put the light into h, "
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
        """H_ij(μ, t) = Σ_R ⟨i,0|H(t)|j,R⟩ exp(2πi μ·R), as [..., n, n]."""
        try:
            first, second, time = (np.asarray(value, dtype=float) for value in (mu1, mu2, t))
            finite = np.isfinite(first + second + time).all()
        except (TypeError, ValueError):
            finite = np.False_
        if not finite:
            raise ArgumentError("mu1, mu2 and t must be finite numbers, or arrays that broadcast together")
        if self._function is not None:
            return self._function.at_any_times(first, second, time, len(self._sites))
        return self.table.bloch(first, second, time)

    def irradiated(self, A0: float, omega: float, phase: float = math.pi / 2) -> "Model":
        """This model in the vector potential A(t) = A0 (sin ωt, sin(ωt + phase)).

        Each ⟨i|H|j⟩ gains exp(i A·(r_i − r_j)), so A0 is an inverse length and ω an energy. A static
        model takes the period 2π/ω. A driven one keeps its own, which must hold whole cycles of the light.
        """
        A0, omega, phase = real_number("A0", A0), positive_number("omega", omega), real_number("phase", phase)
        if self.missing_geometry:
            raise ModelError(f"light needs the geometry, but {self.missing_geometry}")
        lit = object.__new__(type(self))  # a copy, at a fraction of the time
        vars(lit).update(vars(self))
        cycles = omega * self._period / math.tau
        fits = round(cycles) >= 1 and abs(cycles - round(cycles)) <= 1e-6
        if self.table.variation is Variation.NONE and not (self._lit and fits):
            lit._period, lit._breaks = _checked_period(min(math.tau / omega, 1e300)), ()
        elif not fits:
            raise ModelError(
                f"the model is already driven with period {self._period:g}, so omega must be a multiple "
                f"of {math.tau / self._period:.8g}, got {omega:g}"
            )
        lit._lit = True
        lit.table = in_light(self.table, self._lattice, self._sites, A0, omega, phase)
        return lit

    def __repr__(self) -> str:
        kind = "static" if self.table.variation is Variation.NONE else "driven"
        return f"<Model: {len(self._sites)} bands, {len(self.table.rows)} hoppings, {kind}, period {self._period:g}>"


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        hint = "; call it to get one" if callable(model) else ""
        raise ArgumentError(f"expected a Model, got {model!r:.60}{hint}")
    return model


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
