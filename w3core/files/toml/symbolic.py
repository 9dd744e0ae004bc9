"""A model file as one formula in time and in two of its parameters, so that it can be bounded over a whole window.

The period is cut into *pieces*: its steps, and its kicks. A variable s runs from 0 to 1 through each. The formula gives
dt/ds times each amplitude, and so the evolution is that of the model.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from w3core.files.toml.definition import Bond, Definition, Term
from w3core.files.toml.expression import Expression
from w3core.formulas import Program, Tape, Traced, Untraceable
from w3core.model import MAX_AMPLITUDE, one_way
from w3core.support import Integers, Reals

_KICKS_SHARE = 0.25  # The kicks together get this length on the clock, beside 1 for the rest. Any length will do.
_LEAST_SHARE = 1e-3  # A step that is short at the traced place may be long elsewhere, so it gets at least this.
_TINY = 1e-100
_LEAST_DELAY = 1e-9  # Two kicks must stay this share of the period apart, so that rounding keeps their order.
_ROUNDING = 1e-12  # A number that must vanish may be this large, as when the model is built.


class Symbolic(NamedTuple):
    """A model file as programs in (s, x, y). They hold wherever the outputs of `guards` stay within `limits`."""

    bands: int
    bonds: Integers  # rows (i, j, R1, R2)
    pieces: list[Program]  # Their outputs are the real and imaginary part of each bond's amplitude, and then dt/ds.
    shares: Reals  # the length of each piece on a clock that runs from 0 to 1
    vanishing: Program  # What must be 0 for H to be Hermitian, with s running through the period.
    guards: Program
    limits: Reals  # [guard, (low, high)]


def symbolic(definition: Definition, fixed: Mapping[str, Any], varied: Mapping[str, float]) -> Symbolic:
    """Trace a model file at the values `varied` of two parameters, which become the variables x and y.

    It raises `Untraceable` or the file's own error if that cannot be done there.
    """
    with np.errstate(all="ignore"):
        return _Trace(definition, fixed, varied).result()


class _Piece(NamedTuple):
    """A part of the period, with the hoppings that act in it as formulas."""

    start: Any
    duration: Any
    bonds: dict[Bond, list[Term]]
    step: int | None  # None for a kick


class _Trace:
    """One run through a definition with stand-ins. It follows `Definition.__call__`, whose errors become guards."""

    def __init__(self, definition: Definition, fixed: Mapping[str, Any], varied: Mapping[str, float]) -> None:
        self._definition, self._tape = definition, Tape(0.5, decide_abs=False)
        self._tape.saw_complex = True  # In a file, the root of a negative number is imaginary.
        self._s = Traced(self._tape, self._tape.time)
        self._values = dict(fixed)
        for index, (name, value) in enumerate(varied.items(), 1):
            self._values[name] = Traced(self._tape, self._tape.variable(index, value))
        self._vanishing: list[Traced] = []
        self._guards: list[tuple[Traced, float, float]] = []
        self._lattice = [[self._real(x) for x in row] for row in definition.lattice]
        self._sites = [[self._real(x) for x in row] for row in definition.sites]
        self._light = [self._real(x) for x in definition.light[:3]] if definition.light else None
        self._durations = self._step_durations()
        self._period = self._lifted(sum(self._durations))

    def result(self) -> Symbolic:
        definition, tape = self._definition, self._tape
        # The sign of n follows the handedness of the lattice, which therefore must not change.
        first, second = self._lattice[0], self._lattice[-1]
        area = first[0] if len(first) == 1 else first[0] * second[1] - first[1] * second[0]
        self._guards += [(area / area.at_hand, 1e-6, math.inf), (self._period, 1 / MAX_AMPLITUDE, math.inf)]
        given = [*definition.bonds, *(bond for kick in definition.kicks for bond in kick.bonds)]
        bonds = list(dict.fromkeys(one_way((i, j, *cell))[0] for i, j, cell in given))
        pieces = [piece for piece in self._pieces() if piece.step is None or self._lasts(piece.duration)]
        programs = [Program.of(tape, self._outputs(piece, bonds)) for piece in pieces]
        self._require_hermitian()
        if tape.leak:
            raise Untraceable(tape.leak)
        kick = _KICKS_SHARE / max(len(definition.kicks), 1)
        shares = [kick if p.step is None else max((p.duration / self._period).at_hand, _LEAST_SHARE) for p in pieces]
        # A divisor may cancel, but the model does not exist where it vanishes.
        self._guards += [(Traced(tape, pole) / pole.value, _TINY, math.inf) for pole in set(tape.poles)]
        guarded = [x.re for x, _, _ in self._guards] + tape.guarded()
        limits = np.array([limit for _, *limit in self._guards] + list(tape.guards.values()), float)
        vanishing = Program.of(tape, [part for x in self._vanishing for part in (x.re, x.im)])
        bands = len(self._sites)
        return Symbolic(
            bands,
            np.array(bonds),
            programs,
            np.array(shares) / sum(shares),
            vanishing,
            Program.of(tape, guarded),
            limits,
        )

    def _value(self, expression: Expression, t: Any = 0.0) -> Traced:
        return self._lifted(expression.over(self._values, t))

    def _lifted(self, value: Any) -> Traced:
        if (lifted := self._s.lift(value)) is None:
            raise Untraceable("an expression gives no number")
        return lifted

    def _real(self, expression: Expression, t: Any = 0.0) -> Traced:
        value = self._value(expression, t)
        self._vanishing.append(value.imag)
        return value.real

    def _step_durations(self) -> list[Traced]:
        """The duration of each step. A model without steps has one, which lasts the period."""
        definition = self._definition
        given = (definition.period,) if definition.period is not None else definition.durations
        durations = [self._real(duration) for duration in given]
        if self._light is None:
            return durations
        omega, terms = self._light[1], list(itertools.chain(*definition.bonds.values()))
        self._guards.append((omega, 1 / MAX_AMPLITUDE, math.inf))
        if not (definition.kicks or definition.field or any(x.step is not None or x.amplitude.timed for x in terms)):
            self._guards += [(duration, 1 / MAX_AMPLITUDE, math.inf) for duration in durations]
            return [math.tau / omega]  # Light sets the period of a static model.
        durations = durations or [math.tau / omega]
        cycles = omega * sum(durations) / math.tau
        whole = max(round(cycles.at_hand), 1)
        self._guards.append((cycles, whole - 1e-6, whole + 1e-6))
        return durations

    def _pieces(self) -> Iterator[_Piece]:
        """Yield the steps and kicks in the order that they have at the traced place."""
        definition = self._definition
        kicks = sorted(((self._real(kick.time), kick) for kick in definition.kicks), key=lambda pair: pair[0].at_hand)
        # U(T) jumps where two kicks swap, without any gap closing. So a patch must not even touch a tie.
        for (time, one), (later, other) in itertools.pairwise(kicks):
            if one.time.program != other.time.program and (self._varies(one.time) or self._varies(other.time)):
                self._guards.append(((later - time) / self._period, _LEAST_DELAY, math.inf))
        now = self._lifted(0.0)
        for step, end in enumerate(itertools.accumulate(self._durations)):
            while kicks and (kicks[0][0].at_hand <= end.at_hand or step == len(self._durations) - 1):
                time, kick = kicks.pop(0)
                yield _Piece(now, time - now, definition.bonds, step)
                yield _Piece(time, self._lifted(0.0), kick.bonds, None)
                now = time
            yield _Piece(now, end - now, definition.bonds, step)
            now = end

    def _varies(self, expression: Expression) -> bool:
        return any(kind == "name" and isinstance(self._values.get(name), Traced) for kind, name in expression.program)

    def _lasts(self, duration: Traced) -> bool:
        """Require that a duration is not negative, and tell whether it is anywhere more than 0."""
        self._guards.append((duration / self._period, -_ROUNDING, math.inf))
        code = Program.of(self._tape, [(duration / self._period).re]).code
        return len(code) > 1 or abs(code[0, 3]) > _ROUNDING

    def _outputs(self, piece: _Piece, bonds: list[tuple[int, ...]]) -> list[Any]:
        """The outputs of one piece's program."""
        t = piece.start + piece.duration * self._s
        field = self._field(t)
        amplitudes = dict.fromkeys(bonds, self._lifted(0.0))
        for (i, j, cell), terms in piece.bonds.items():
            values = [(self._value(x.amplitude, t), x.conjugate) for x in terms if x.step in (None, piece.step)]
            total = self._lifted(sum(value.conjugate() if conjugate else value for value, conjugate in values))
            if i == j and cell == (0, 0):
                self._vanishing.append(total.imag)
                total = total.real
            elif field is not None:
                axes = range(len(self._lattice))
                steps = [self._sites[i][axis] - self._sites[j][axis] - cell[axis] for axis in axes]
                angle = sum(field[x] * sum(steps[axis] * self._lattice[axis][x] for axis in axes) for x in axes)
                total *= self._lifted(1j * angle).exp()
            bond, flipped = one_way((i, j, *cell))
            total = total if piece.step is None else total * piece.duration
            amplitudes[bond] += total.conjugate() if flipped else total
        return [part for x in (*amplitudes.values(), piece.duration) for part in (x.re, x.im)]

    def _field(self, t: Traced) -> list[Any] | None:
        """The vector potential (Ax, Ay) of the field and the light together, or None if there is neither."""
        parts = [[self._real(component, t) for component in self._definition.field]] if self._definition.field else []
        if self._light is not None:
            A0, omega, phase = self._light
            parts.append([A0 * (omega * t).sin(), A0 * (omega * t + phase).sin()])
        return [sum(components) for components in zip(*parts, strict=True)] or None

    def _require_hermitian(self) -> None:
        """Add to `_vanishing` how far the two off-diagonal entries of each on-site spin matrix are from conjugates."""
        for upper in self._definition.mirrors:
            one, other = (self._value(upper.with_entry(entry), self._period * self._s) for entry in (1, 2))
            self._vanishing.append(one - other.conjugate())
