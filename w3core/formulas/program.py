"""A formula in several real variables: its values on a grid, and bounds on it over a box.

A *box* gives (low, high) for each variable. The bounds let one variable at a time be complex, as t is in `intervals`,
while the others are real intervals.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from w3core.formulas import intervals as op
from w3core.formulas.cancelling import cancelled
from w3core.formulas.tape import Real, Tape
from w3core.support import Integers, Reals

_BINARY: dict[int, Callable[[Any, Any], Any]] = {
    op.ADD: np.add,
    op.SUBTRACT: np.subtract,
    op.MULTIPLY: np.multiply,
    op.DIVIDE: np.divide,
    op.POWER: np.power,
}
_UNARY: dict[int, Callable[[Any], Any]] = {
    op.EXP: np.exp,
    op.SINH: np.sinh,
    op.COSH: np.cosh,
    op.SIN: np.sin,
    op.COS: np.cos,
    op.TANH: np.tanh,
    op.LOG: np.log,
    op.ATAN: np.arctan,
}


class Program(NamedTuple):
    """Rows as in `intervals`, in which the constant of a TIME row is the index of a variable; and the outputs' rows."""

    code: Reals
    outputs: Integers

    @classmethod
    def of(cls, tape: Tape, outputs: list[Real]) -> "Program":
        """The program that computes these quantities of a tape, with all that can be cancelled taken out."""
        return cls(*op.needed(*cancelled(*tape.program(outputs))))

    def values(self, variables: Sequence[Reals]) -> list[Any]:
        """The outputs for arrays of the variables, which broadcast. Each row has only the axes that it depends on."""
        rows: list[Any] = []
        with np.errstate(all="ignore"):
            for operation, left, right, constant in self.code.tolist():
                if operation <= op.TIME:
                    rows.append(variables[int(constant)] if operation == op.TIME else constant)
                elif operation in _BINARY:
                    rows.append(_BINARY[operation](rows[int(left)], rows[int(right)]))
                else:
                    rows.append(_UNARY[operation](rows[int(left)]))
        return [rows[output] for output in self.outputs.tolist()]

    def ranges(self, box: Reals) -> Reals:
        """Bounds on each output over the box, as [output, (low, high)]."""
        return op.ranges(self._along(0, box), box[0, 0], box[0, 1])[self.outputs]

    def miss(self, variable: int, box: Reals) -> float:
        """Bound how far the outputs are, in sum, from their interpolants of degree 15 in one variable, on the box."""
        return op.misses_along(self._along(variable, box), self.outputs, box[variable, 0], box[variable, 1])

    def _along(self, variable: int, box: Reals) -> Reals:
        """The code with this variable as its t, and with the others as constants that are as wide as the box."""
        code = self.code.copy()
        for row in np.flatnonzero((code[:, 0] == op.TIME) & (code[:, 3] != variable)).tolist():
            low, high = box[int(code[row, 3])].tolist()
            code[row] = op.CONSTANT, (high - low) / 2, 0, (low + high) / 2
        return code
