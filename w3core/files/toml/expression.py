"""An arithmetic expression as a list of steps for a stack, and the operations that a step may name."""

import cmath
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from w3core.errors import ModelError
from w3core.files.text import at_line
from w3core.files.toml.spin import SpinMatrix
from w3core.formulas import Traced
from w3core.model import MAX_AMPLITUDE

# ("number", value), ("name", name), ("function", name) or ("operator", symbol)
Instruction = tuple[str, Any]
Values = Mapping[str, Any]


def _is_timed(value: object) -> bool:
    """Whether the value is no plain number: an array over time, a stand-in, or a matrix in spin."""
    return not isinstance(value, float | int | complex)


def _tanh(x: Any) -> Any:
    if np.any(np.imag(x) != 0):  # off the real axis it has poles
        raise ValueError
    return np.tanh(np.real(x))


def _power(base: Any, exponent: Any) -> Any:
    """Return base^exponent. An exponent with t goes through exp, so that a negative base works too."""
    if _is_timed(exponent) and not isinstance(base, Traced):
        return np.exp(exponent * cmath.log(base))
    return base**exponent


# Each function for one number, and for an array over time. Those with a pole or a branch cut could
# make H jump between the declared steps, so they have no form for time.
FUNCTIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any] | None]] = {
    "sin": (cmath.sin, np.sin),
    "cos": (cmath.cos, np.cos),
    "exp": (cmath.exp, np.exp),
    "sinh": (cmath.sinh, np.sinh),
    "cosh": (cmath.cosh, np.cosh),
    "tanh": (lambda x: float(_tanh(x)), _tanh),
    "abs": (abs, np.abs),
    "conj": (lambda x: x.conjugate(), np.conj),
    "sqrt": (cmath.sqrt, None),
    "log": (cmath.log, None),
    "tan": (cmath.tan, None),
    "asin": (cmath.asin, None),
    "acos": (cmath.acos, None),
    "atan": (cmath.atan, None),
}
CONSTANTS: dict[str, complex] = {"pi": math.pi, "π": math.pi, "e": math.e, "i": 1j}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
}


@dataclass(frozen=True)
class Expression:
    """A parsed expression, as a program for a stack. `timed` says whether it depends on t.

    It is plain data, so that it can be pickled. Its numbers are floats, so 9^9^9 overflows at once.
    """

    text: str
    program: tuple[Instruction, ...]
    timed: bool
    line: int = 0
    entry: int | None = None  # which entry of a matrix in spin is meant, from 0 to 3, row by row

    def number(self, values: Values) -> complex:
        """The value of an expression without t."""
        result: complex = self._run(values)
        if not abs(result.real) + abs(result.imag) < MAX_AMPLITUDE:
            raise self.error(f"is too large; the limit is {MAX_AMPLITUDE:g}")
        return result

    def real(self, values: Values) -> float:
        """The value of an expression without t, which must be real up to rounding."""
        result = self.number(values)
        if abs(result.imag) > 1e-12 * max(1.0, abs(result)):
            raise self.error(f"must be real, but is {result:g}")
        return result.real

    def over(self, values: Values, t: Any) -> Any:
        """The values of an expression with t, at all these times."""
        with np.errstate(all="ignore"):
            return self._run({**values, "t": t})

    def with_entry(self, entry: int) -> "Expression":
        """The same expression, for another entry of its matrix in spin."""
        return replace(self, entry=entry)

    def error(self, predicate: str) -> Exception:
        """Return an error at this expression's line. It quotes the text, and goes on with `predicate`."""
        return at_line(self.line, ModelError(f"{quoted(self.text)} {predicate}"))

    def _run(self, values: Values) -> Any:
        """Evaluate the program with these values for its names."""
        stack: list[Any] = []
        try:
            for kind, item in self.program:
                if kind == "number":
                    stack.append(item)
                elif kind == "name":
                    stack.append(values[item])
                elif kind == "operator":
                    right = stack.pop()
                    stack[-1] = _tidy(_OPERATORS[item](stack[-1], right))
                else:
                    stack[-1] = _tidy(_applied(item, stack[-1]))
        except ZeroDivisionError:
            raise self.error("divides by zero") from None
        except OverflowError:
            raise self.error("is too large to be a number") from None
        except ValueError:
            raise self.error("is not defined: a function or a power gets a value that it cannot take") from None
        except TypeError:
            raise self.error("can only add and multiply σx, σy and σz") from None
        return stack[0] if self.entry is None else SpinMatrix.of(stack[0]).entries[self.entry]


def _applied(name: str, x: Any) -> Any:
    """Apply one of `FUNCTIONS`. Those without a form for time get a stand-in only where it stands for a parameter."""
    for_number, for_times = FUNCTIONS[name]
    if for_times is None and isinstance(x, Traced):
        return getattr(x, "arc" + name[1:] if name.startswith("a") else name)()
    return for_times(x) if for_times and _is_timed(x) else for_number(x)


def _tidy(value: Any) -> Any:
    """Refuse a number that has overflowed, and make one without an imaginary part real. Other values pass."""
    if _is_timed(value):
        return value
    if not cmath.isfinite(value):
        raise OverflowError
    # A leftover −0j would put sqrt(−1) on the wrong side of its cut.
    return value if value.imag else value.real


def quoted(text: str) -> str:
    """Return the text in quotes for a message, cut to 60 characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
