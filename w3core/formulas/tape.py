"""The record of one call of a function of t: its real arithmetic, and what its decisions rested on."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from w3core.formulas import intervals
from w3core.formulas.intervals import ADD, CONSTANT, DIVIDE, LOG, MULTIPLY, POWER, SUBTRACT, TIME
from w3core.support import Integers, Reals

_MAX_ROWS = 200_000  # limits the time and memory that one traced call takes
_TINY = 5e-324  # the smallest positive float


class Untraceable(Exception):
    """The function did something that the tape cannot follow."""


class Term(NamedTuple):
    """A real quantity that depends on t: its row on the tape, and its value in this call."""

    row: int
    value: float


Real = Term | float


def value_of(x: Real) -> float:
    """Return the number that a term or a constant has in this call."""
    return x.value if isinstance(x, Term) else x


class Tape:
    """The record of one call at time t: rows (operation, left, right, constant), and guards for its decisions."""

    def __init__(self, t: float, decide_abs: bool, truth: Callable[[Any], Any] = bool) -> None:
        # What a comparison returns. It is `bool`, except when `plain_floats` watches what is done with the result.
        self.truth = truth
        self._rows: list[float] = [TIME, 0, 0, 0]
        self.time = Term(0, t)
        self.decide_abs = decide_abs  # or else |x| is √x², which needs no decision but has a kink
        self.guards: dict[int, tuple[float, float]] = {}  # while these rows stay in these limits, the call repeats
        self.poles: list[Term] = []  # the divisors and the arguments of logarithms, which must not vanish
        self.watched: set[int] = set()  # rows that may shape a pulse: the arguments of exp and its like
        # Set once a complex number has entered the call. The root of a negative value may then be complex, and not NaN.
        self.saw_complex = False
        self.leak = ""  # how a value left the tape, if one did

    def variable(self, index: int, value: float) -> Term:
        """Add a further variable beside t, which has the index 0. Only a `Program` can run such a tape."""
        return Term(self._append(TIME, 0, 0, index), value)

    def apply(self, operation: int, x: Real, y: Real = 0.0) -> Real:
        """Record an operation of `intervals` and return its result. Constants and trivial operations add no row."""
        if operation in (DIVIDE, LOG) and isinstance(pole := y if operation == DIVIDE else x, Term):
            self.poles.append(pole)
        if not isinstance(y, Term):
            if not isinstance(x, Term):
                return intervals.apply(operation, x, y)
            # x + 0, x − 0, x · 1, x / 1 and x¹ are all x.
            if operation <= POWER and y == (1 if operation >= MULTIPLY else 0):
                return x
            if operation == MULTIPLY and y == 0:
                return 0.0
        elif operation in (ADD, MULTIPLY) and not isinstance(x, Term):
            return self.apply(operation, y, x)
        elif operation == DIVIDE and x == 0:
            return 0.0
        elif operation == MULTIPLY and x == y:
            return self.apply(POWER, x, 2.0)
        left = self._row(x)
        if operation > POWER:
            self.watched.add(left)
        row = self._append(operation, left, left if operation > POWER else self._row(y), 0)
        return Term(row, intervals.apply(operation, value_of(x), value_of(y)))

    def is_less(self, x: Real, y: Real) -> bool:
        """Decide x < y for this call, and record the guard under which the answer stays the same."""
        difference = self.apply(SUBTRACT, x, y)
        less = value_of(difference) < 0
        self._guard(difference, *((-math.inf, -_TINY) if less else (0, math.inf)))
        return less

    def floor(self, x: Real) -> float:
        """Return the floor of x in this call, and record the guard under which it stays the same."""
        whole = float(np.floor(value_of(x)))
        self._guard(x, whole, math.nextafter(whole + 1, -math.inf))
        return whole

    def release(self, x: Real, cause: str) -> float:
        """Return x as a plain number. If it depends on t, the tape loses track of it, and keeps `cause` as its leak."""
        if isinstance(x, Term):
            self.leak = self.leak or cause
            self.watched.add(x.row)
        return value_of(x)

    def program(self, outputs: list[Real]) -> tuple[Reals, Integers]:
        """Return the rows that the outputs depend on as a program, and the row of each output in it."""
        rows = np.array([self._row(output) for output in outputs], np.int64)
        return intervals.needed(np.array(self._rows, float).reshape(-1, 4), rows)

    def guarded(self) -> list[Real]:
        """The quantities that have a guard, in the order of `guards`."""
        return [Term(row, 0) for row in self.guards]

    def _guard(self, x: Real, low: float, high: float) -> None:
        """Record that the call takes the same course only while low ≤ x ≤ high."""
        if isinstance(x, Term):
            if not low <= x.value <= high:
                raise Untraceable("it compares a value that is not a number")
            earlier = self.guards.get(x.row, (low, high))
            self.guards[x.row] = max(low, earlier[0]), min(high, earlier[1])

    def _row(self, x: Real) -> int:
        """Return the row of x. A constant gets a new one."""
        return x.row if isinstance(x, Term) else self._append(CONSTANT, 0, 0, x)

    def _append(self, *row: float) -> int:
        """Add the row (operation, left, right, constant), and return its index."""
        if len(self._rows) > 4 * _MAX_ROWS:
            raise Untraceable(f"it takes more than {_MAX_ROWS:,} operations")
        self._rows += row
        return len(self._rows) // 4 - 1
