"""Cancelling in a program, which interval arithmetic cannot do by itself.

With t = s · 2π/ω, the phase ωt does not depend on ω. Intervals would not see that, and would give it a wide range.
So each row is written as a sum of products of powers, in which equal factors and equal terms cancel.
"""

import numpy as np

from w3core.formulas.intervals import ADD, CONSTANT, DIVIDE, MULTIPLY, POWER, SUBTRACT, TIME
from w3core.support import Integers, Reals

Product = tuple[tuple[int, int], ...]  # its factors, as sorted pairs (row of the new program, whole exponent)
Sum = dict[Product, float]  # the coefficient of each product
_ROUNDING = 1e-15  # Two terms cancel if they differ by this share of their size.
_MOST_TERMS = 16  # A longer sum becomes a factor of its own, so that the work stays linear in the program's length.


def cancelled(code: Reals, outputs: Integers) -> tuple[Reals, Integers]:
    """Return a program with the same outputs wherever the given one has a value, and the outputs' rows in it."""
    writer = _Writer()
    sums: list[Sum] = []
    for operation, left, right, constant in code.tolist():
        if operation == CONSTANT:
            sums.append({(): constant} if constant else {})
        elif operation == TIME:
            sums.append({((writer.row(TIME, 0, 0, constant), 1),): 1.0})
        else:
            sums.append(writer.apply(int(operation), sums[int(left)], sums[int(right)]))
    rows = np.array([writer.row_of(sums[output]) for output in outputs.tolist()], np.int64)
    return np.array(list(writer.rows), float), rows


class _Writer:
    """The rows of the new program. Equal rows are written once, so that equal factors have equal indices."""

    def __init__(self) -> None:
        self.rows: dict[tuple[float, ...], int] = {}
        self._time = self.row(TIME, 0, 0, 0)

    def row(self, *row: float) -> int:
        return self.rows.setdefault(row, len(self.rows))

    def apply(self, operation: int, x: Sum, y: Sum) -> Sum:
        """The result of one operation of `intervals`."""
        if operation in (ADD, SUBTRACT):
            total = _added(x, y, 1 if operation == ADD else -1)
            return total if len(total) <= _MOST_TERMS else self._as_product(total)
        if operation == MULTIPLY:
            return self._multiplied(x, y)
        if operation == DIVIDE and y:
            ((factors, coefficient),) = self._as_product(y).items()
            return self._multiplied(x, {tuple((row, -power) for row, power in factors): 1 / coefficient})
        left = self.row_of(x)
        return {((self.row(operation, left, left if operation > POWER else self.row_of(y), 0), 1),): 1.0}

    def row_of(self, terms: Sum) -> int:
        """Write a sum into the program, and return the row that holds it."""
        total = None
        for factors, coefficient in sorted(terms.items()):
            term = self.row(CONSTANT, 0, 0, coefficient)
            for row, power in factors:
                factor = row if abs(power) == 1 else self.row(POWER, row, self.row(CONSTANT, 0, 0, abs(power)), 0)
                term = self.row(MULTIPLY if power > 0 else DIVIDE, term, factor, 0)
            total = term if total is None else self.row(ADD, total, term, 0)
        return self.row(CONSTANT, 0, 0, 0.0) if total is None else total

    def _as_product(self, terms: Sum) -> Sum:
        return terms if len(terms) <= 1 else {((self.row_of(terms), 1),): 1.0}

    def _multiplied(self, x: Sum, y: Sum) -> Sum:
        """The product. A bracket is multiplied out only if it holds the time, or if the other factor is a number."""
        if self._holds_time(x) or y.keys() == {()}:
            x, y = y, x
        if not (self._holds_time(y) or x.keys() == {()}):
            y = self._as_product(y)
        return {_joined(a, b): one * other for a, one in self._as_product(x).items() for b, other in y.items()}

    def _holds_time(self, terms: Sum) -> bool:
        return any(row == self._time for factors in terms for row, _ in factors)


def _added(x: Sum, y: Sum, sign: int) -> Sum:
    total = dict(x)
    for factors, coefficient in y.items():
        total[factors] = total.get(factors, 0.0) + sign * coefficient
        if abs(total[factors]) < _ROUNDING * abs(coefficient):
            del total[factors]
    return total


def _joined(one: Product, other: Product) -> Product:
    powers = dict(one)
    for row, power in other:
        powers[row] = powers.get(row, 0) + power
    return tuple(sorted((row, power) for row, power in powers.items() if power))
