"""A model file after reading: plain data from which each parameter point is built quickly."""

import bisect
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from w3core.errors import W3Error
from w3core.files.text import at_line
from w3core.files.toml.expression import Expression, Values
from w3core.formulas import IRRATIONAL
from w3core.model import MAX_AMPLITUDE, Amplitude, Model, OnArrays, Stepped

Bond = tuple[int, int, tuple[int, int]]
# A drive is tried at these fractions of a step. The irrational offset avoids special times.
_FRACTIONS = (np.arange(16) + IRRATIONAL) / 16
Vectors = tuple[tuple[Expression, ...], ...]


class Term(NamedTuple):
    """One line of a list of hoppings."""

    amplitude: Expression
    step: int | None  # None: throughout the period
    conjugate: bool  # another list names the same bond from its other end


class Light(NamedTuple):
    """The table [light] of a model file, with the line to which its errors point."""

    A0: Expression
    omega: Expression
    phase: Expression
    line: int


class Kick(NamedTuple):
    """One [[kicks]] table of a model file: its time, and the terms of K for each bond."""

    time: Expression
    bonds: dict[Bond, list[Term]]


@dataclass(frozen=True)
class _Field(OnArrays):
    """The vector potential of the table [field] at fixed parameters, as a function from t to (Ax, Ay)."""

    components: tuple[Expression, ...]
    values: Values

    def __call__(self, t: Any) -> tuple[Any, ...]:
        times = np.array([t]) if isinstance(t, float) else t
        # Adding 0 · t gives a constant component the shape of the times.
        found = (x.over(self.values, times) + 0 * times for x in self.components)
        return tuple(x[0] if isinstance(t, float) else x for x in found)


@dataclass(frozen=True)
class Definition:
    """A model file as expressions. Calling it with the parameters' values builds the `Model`."""

    lattice: Vectors
    sites: Vectors
    bonds: dict[Bond, list[Term]]
    period: Expression | None
    durations: tuple[Expression, ...]
    light: Light | None
    field: tuple[Expression, ...]  # Ax and Ay, if there is one
    kicks: tuple[Kick, ...]
    spin: bool  # `sites` and `bonds` are then those of the orbitals
    mirrors: tuple[Expression, ...]  # the upper entries of on-site matrices, whose lower ones are implied
    symmetries: dict[str, Any]  # a chain's matrices, by the names that `Model` has for them

    def __call__(self, /, **values: float) -> Model:
        period, breaks = self._times(values)
        hoppings = self._hoppings(self.bonds, values, breaks)
        lattice = [[x.real(values) for x in row] for row in self.lattice]
        sites = [[x.real(values) for x in row] for row in self.sites]
        kicks = [self._kick(kick, values, period) for kick in self.kicks]
        self._check_mirrors(values, period)
        try:
            model = Model(lattice, sites, hoppings, period, breaks, kicks=kicks, **self.symmetries)
        except W3Error as error:  # all else has been checked, with its own line
            raise at_line(self.lattice[0][0].line, error) from None
        model.notes = tuple(self._idle_steps(values))
        model.spin = self.spin
        if self.field:
            model = model.in_field(_Field(self.field, values), period)
        if self.light is None:
            return model
        A0, omega, phase, line = self.light
        light = A0.real(values), _positive(omega, values, "omega"), phase.real(values)
        try:
            return model.irradiated(*light)
        except W3Error as error:
            raise at_line(line, error) from None

    def check_drive(self, values: Values) -> None:
        """Try the amplitudes with t now, while a fault can still be given its line."""
        period, breaks = self._times(values)
        edges = (0.0, *breaks, period)
        for component in self.field:
            found = component.over(values, period * _FRACTIONS)
            if not np.abs(found).max() < MAX_AMPLITUDE or np.any(np.abs(np.imag(found)) > 1e-12 * (1 + np.abs(found))):
                raise component.error("must be real and finite, since it is a field")
        for (i, j, cell), terms in self.bonds.items():
            for amplitude, step, _ in terms:
                if amplitude.timed:
                    start, end = (0.0, period) if step is None else edges[step : step + 2]
                    found = amplitude.over(values, start + (end - start) * _FRACTIONS)
                    if not np.abs(found).max() < MAX_AMPLITUDE:
                        raise amplitude.error(f"is not finite, or above {MAX_AMPLITUDE:g}, during the period")
                    if i == j and cell == (0, 0) and np.any(abs(np.imag(found)) > 1e-12 * (1 + abs(found))):
                        raise amplitude.error("must be real, since it is an on-site energy")

    def _kick(self, kick: Kick, values: Values, period: float) -> tuple[float, list[Any]]:
        """Evaluate a kick to the (time, hoppings) that `Model` takes."""
        if not 0 <= (time := kick.time.real(values)) <= period * (1 + 1e-12):
            raise kick.time.error(f"is {time:g}, but a kick must lie in the period, 0 to {period:g}")
        return time, self._hoppings(kick.bonds, values, [])

    def _hoppings(self, bonds: dict[Bond, list[Term]], values: Values, breaks: list[float]) -> list[Any]:
        """Evaluate bonds to the hoppings that `Model` takes. The cells of a chain lose their R2 = 0."""
        axes = len(self.lattice)
        return [(*bond[:2], bond[2][:axes], _amplitude(bond, terms, values, breaks)) for bond, terms in bonds.items()]

    def _check_mirrors(self, values: Values, period: float) -> None:
        """Raise unless the two off-diagonal entries of each on-site spin matrix are conjugates."""
        for upper in self.mirrors:
            one, other = (upper.with_entry(entry).over(values, period * _FRACTIONS) for entry in (1, 2))
            if np.any(np.abs(one - np.conj(other)) > 1e-12 * (1 + np.abs(one))):
                raise upper.error("must be Hermitian, since it is an on-site energy")

    def _idle_steps(self, values: Values) -> Iterator[str]:
        """Yield a note for each step that has hoppings but no duration."""
        for step, duration in enumerate(self.durations):
            if not duration.real(values) and any(term.step == step for terms in self.bonds.values() for term in terms):
                yield f"Step {step + 1} (line {duration.line}) has no duration, so its hoppings do nothing."

    def _times(self, values: Values) -> tuple[float, list[float]]:
        """The period, and the times at which one step gives way to the next."""
        if self.period is not None:
            return _positive(self.period, values, "the period"), []
        if self.light is not None and not self.durations:
            return math.tau / _positive(self.light.omega, values, "omega"), []
        lengths = [duration.real(values) for duration in self.durations]
        if min(lengths) < 0 or not any(lengths):
            shortest = self.durations[lengths.index(min(lengths))]
            raise shortest.error(f"is {min(lengths):g}, but steps cannot last less than 0, nor all 0")
        *breaks, period = itertools.accumulate(lengths)
        return period, breaks


def _positive(expression: Expression, values: Values, name: str) -> float:
    """Evaluate an expression that must be positive. An error calls it `name`."""
    value = expression.real(values)
    if not value > 1 / MAX_AMPLITUDE:
        raise expression.error(f"is {value:g}, but {name} must be positive")
    return value


def _amplitude(bond: Bond, terms: list[Term], values: Values, breaks: list[float]) -> Amplitude:
    """Add up a bond's terms at these parameter values: to a number, to a constant for each step, or to a function of
    t.
    """
    on_site = bond[0] == bond[1] and bond[2] == (0, 0)
    always: complex = 0.0
    stepped: dict[int, complex] = {}
    timed = []
    for term in terms:
        if term.amplitude.timed:
            timed.append(term)
            continue
        value = term.amplitude.real(values) if on_site else term.amplitude.number(values)
        value = value.conjugate() if term.conjugate else value
        if term.step is None:
            always = value
        else:
            stepped[term.step] = value
    if not stepped and not timed:
        return always
    levels = np.array([always + stepped.get(step, 0) for step in range(len(breaks) + 1)], dtype=complex)
    steps = Stepped(np.array(breaks, float), levels)
    return _Drive(steps, timed, values) if timed else steps


@dataclass(frozen=True)
class _Drive(OnArrays):
    """One bond's amplitude: a constant in each step, plus the terms with t."""

    steps: Stepped
    timed: list[Term]
    values: Values

    def __call__(self, t: Any) -> Any:
        if isinstance(t, float):
            return self(np.array([t]))[0]
        # t is an array of times, or else the stand-in, whose tape must record the comparisons with the breaks.
        many = isinstance(t, np.ndarray)
        now: Any = self.steps.breaks.searchsorted(t, "right") if many else bisect.bisect(self.steps.breaks, t)
        total = self.steps.levels[now]
        for amplitude, step, conjugate in self.timed:
            if many or step in (None, now):
                part = amplitude.over(self.values, t)
                part = part.conjugate() if conjugate else part
                total = total + (np.where(now == step, part, 0) if many and step is not None else part)
        return total
