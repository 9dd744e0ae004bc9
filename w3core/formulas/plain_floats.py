"""What a user's function of t means: what it returns for a plain float.

Python and numpy disagree about booleans. For Python's, + counts and ~ gives −1 or −2. For numpy's, + is a logical or
and ~ a logical not. So the same function can describe two different drives.
"""

import cmath
from collections.abc import Callable
from typing import Any

import numpy as np

from w3core.formulas.tape import Tape, value_of
from w3core.formulas.traced import Traced

# How a function fails that was written for numpy's floats, such as (t < 1).astype(float).
_WRITTEN_FOR_NUMPY = (AttributeError, TypeError)


def value_at(function: Callable[[Any], Any], t: float) -> complex:
    """The value for a plain float. Where that has none, numpy's float is tried, which also allows exp(−1/t) at 0."""
    try:
        return complex(function(t))
    except (*_WRITTEN_FOR_NUMPY, ArithmeticError):
        return complex(function(np.float64(t)))


def needs_numpy(function: Callable[[Any], Any], t: float) -> bool:
    """Whether the function cannot take a plain float at this time."""
    try:
        function(t)
    except Exception as error:
        return isinstance(error, _WRITTEN_FOR_NUMPY)
    return False


def ambiguity(function: Callable[[Any], Any], t: float) -> str:
    """How the value at t depends on the type of t, or "" if there is no doubt about what is meant.

    A sum of comparisons leaves no doubt: it counts them.
    """
    try:
        with np.errstate(all="ignore"):
            plain, by_numpy = complex(function(t)), complex(function(np.float64(t)))
    except Exception:  # with one value at most, there is nothing to choose between
        return ""
    if not cmath.isfinite(by_numpy) or _agree(plain, by_numpy) or _agree(plain, _value_when_counting(function, t)):
        return ""
    plain_text, numpy_text = (f"{value if value.imag else value.real:.6g}" for value in (plain, by_numpy))
    return (
        f"at t = {t:g} it is {plain_text} for a plain float and {numpy_text} for numpy's. "
        "If it negates a comparison with ~, write `not` or np.logical_not instead"
    )


def _agree(one: complex, other: complex) -> bool:
    """Up to rounding, which differs a little between Python's and numpy's complex arithmetic."""
    return cmath.isclose(one, other, rel_tol=1e-7, abs_tol=1e-12)


class _Counting(int):
    """A boolean that does what its user expects: + counts, as in Python, and ~ negates, as in numpy."""

    def __invert__(self) -> "_Counting":
        return _Counting(not self)

    def __and__(self, other: int) -> int:
        return self._logical(int(self) & other, other)

    def __or__(self, other: int) -> int:
        return self._logical(int(self) | other, other)

    def __xor__(self, other: int) -> int:
        return self._logical(int(self) ^ other, other)

    @staticmethod
    def _logical(result: int, other: int) -> int:
        """Keep the result of &, | or ^ a boolean if the other operand is one too."""
        return _Counting(result) if isinstance(other, _Counting | bool) else result


def _value_when_counting(function: Callable[[Any], Any], t: float) -> complex:
    """The value if comparisons gave `_Counting` booleans, or NaN if the function cannot be tried so."""
    tape = Tape(t, decide_abs=True, truth=_Counting)
    stand_in = Traced(tape, tape.time)
    try:
        with np.errstate(all="ignore"):
            result = stand_in.lift(function(stand_in))
    except Exception:
        return cmath.nan
    return cmath.nan if result is None else complex(value_of(result.re), value_of(result.im))
