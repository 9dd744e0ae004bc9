"""The stand-in for t: a number that writes down what is done with it.

Whatever is not analytic (a comparison, abs, floor) is decided for the time of this call, and leaves a
guard on the tape. So what the tape holds is always a smooth formula.

It acts as a plain float does. In particular it knows when numpy has touched it, since from then on its
comparisons give numpy's booleans, for which + is a logical or.
"""

import bisect
import math
import numbers
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from w3core.formulas import intervals as op
from w3core.formulas.tape import Real, Tape, Term, Untraceable, value_of


def _binary(function: Callable[["Traced", "Traced"], Any]) -> tuple[Any, Any]:
    """Make the methods of an operator and of its reflection. The result has numpy's type if either operand has."""

    def applied(left: "Traced", right: "Traced") -> Any:
        return _typed(function(left, right), left.tape, left.of_numpy or right.of_numpy)

    def forward(self: "Traced", other: object) -> Any:
        lifted = self.lift(other)
        return NotImplemented if lifted is None else applied(self, lifted)

    def reflected(self: "Traced", other: object) -> Any:
        lifted = self.lift(other)
        return NotImplemented if lifted is None else applied(lifted, self)

    return forward, reflected


def _typed(value: Any, tape: Tape, of_numpy: bool) -> Any:
    """The same value, with the type that numpy gives it, or the type that plain Python gives it."""
    if isinstance(value, Traced):
        return value if value.of_numpy == of_numpy else Traced(value.tape, value.re, value.im, of_numpy)
    if isinstance(value, bool | np.bool_):
        return np.bool_(value) if of_numpy else tape.truth(value)
    if isinstance(value, float):
        return np.float64(value) if of_numpy else float(value)
    return value


class Traced:
    """A complex number re + i·im that records its arithmetic on a tape.

    `of_numpy` says whether it acts as numpy's float or as Python's. It is no subclass of float, so `math.cos` cannot
    take its value unnoticed.
    """

    __slots__ = ("im", "of_numpy", "re", "tape")
    shape, ndim, size = (), 0, 1

    def __init__(self, tape: Tape, re: Real, im: Real = 0.0, of_numpy: bool = False) -> None:
        self.tape, self.re, self.im, self.of_numpy = tape, re, im, of_numpy

    def lift(self, other: Any) -> "Traced | None":
        """Any number as a stand-in on this tape, or None for what is no number."""
        if isinstance(other, np.ndarray) and not other.ndim:
            other = _typed(other[()], self.tape, True)
        if isinstance(other, Traced):
            if other.tape is not self.tape:
                raise Untraceable("it remembers a value from an earlier call")
            return other
        if isinstance(other, float | int | np.bool_):
            return Traced(self.tape, float(other), 0.0, isinstance(other, np.generic))
        if isinstance(other, numbers.Complex):
            self.tape.saw_complex |= not isinstance(other, numbers.Real)
            return Traced(self.tape, float(other.real), float(other.imag), isinstance(other, np.generic))
        return None

    def _of_real(self, operation: int, constant: float = 0.0) -> "Traced":
        """Apply a real function of `intervals` to this number. `constant` is the exponent of a POWER."""
        return Traced(self.tape, self.tape.apply(operation, self._real_only, constant), 0.0, self.of_numpy)

    @property
    def _real_only(self) -> Real:
        """The real part. A number with an imaginary part raises `Untraceable`."""
        if self.im != 0:
            raise Untraceable("it gives a complex number to a function that is bounded for real ones only")
        return self.re

    @property
    def _off_the_real_branch(self) -> bool:
        """Whether its root and logarithm are complex. For a negative number of numpy's real type they are NaN."""
        may_be_complex = self.tape.saw_complex or not self.of_numpy or not isinstance(self.re, Term)
        return bool(self.im or (may_be_complex and self < 0))

    def _add(self, other: "Traced") -> "Traced":
        apply = self.tape.apply
        return Traced(self.tape, apply(op.ADD, self.re, other.re), apply(op.ADD, self.im, other.im))

    def _subtract(self, other: "Traced") -> "Traced":
        apply = self.tape.apply
        return Traced(self.tape, apply(op.SUBTRACT, self.re, other.re), apply(op.SUBTRACT, self.im, other.im))

    def _multiply(self, other: "Traced") -> "Traced":
        apply = self.tape.apply
        re, im = apply(op.MULTIPLY, self.re, other.re), apply(op.MULTIPLY, self.re, other.im) if other.im else 0.0
        if self.im:
            re = apply(op.SUBTRACT, re, apply(op.MULTIPLY, self.im, other.im))
            im = apply(op.ADD, im, apply(op.MULTIPLY, self.im, other.re))
        return Traced(self.tape, re, im)

    def _divide(self, other: "Traced") -> "Traced":
        if other.im:
            return self._multiply(other.conjugate())._divide(other._squared_size())
        apply = self.tape.apply
        return Traced(self.tape, apply(op.DIVIDE, self.re, other.re), apply(op.DIVIDE, self.im, other.re))

    def _power(self, exponent: "Traced") -> Any:
        """Return self to this power: by exp and log in general, and by squaring for a whole power of a complex
        number.
        """
        power = exponent.re
        if isinstance(power, Term) or exponent.im or (power % 1 and self._off_the_real_branch):
            return (exponent * self.log()).exp()
        if power <= 0:
            return 1 / self**-power if power else Traced(self.tape, 1.0)
        if not self.im:
            return self._of_real(op.POWER, power)
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def _is_less(self, other: "Traced") -> bool:
        return self.tape.is_less(self._real_only, other._real_only)

    def _is_equal(self, other: "Traced") -> bool:
        pairs = ((self.re, other.re), (self.im, other.im))
        return not any(self.tape.is_less(x, y) or self.tape.is_less(y, x) for x, y in pairs)

    __add__, __radd__ = _binary(_add)
    __sub__, __rsub__ = _binary(_subtract)
    __mul__, __rmul__ = _binary(_multiply)
    __truediv__, __rtruediv__ = _binary(_divide)
    __pow__, __rpow__ = _binary(_power)
    __floordiv__, __rfloordiv__ = _binary(lambda x, y: (x / y).floor())
    __mod__, __rmod__ = _binary(lambda x, y: x - y * (x // y))
    __divmod__, __rdivmod__ = _binary(lambda x, y: (x // y, x % y))
    __lt__, __gt__ = _binary(_is_less)
    __ge__, __le__ = _binary(lambda x, y: not x._is_less(y))
    __eq__ = _binary(_is_equal)[0]
    __ne__ = _binary(lambda x, y: not x._is_equal(y))[0]
    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> Any:
        if self.im or not self.tape.decide_abs:
            return self._squared_size()._of_real(op.POWER, 0.5)
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> float:
        return self.tape.release(self._real_only, "it needs t as a plain number, as `math` and interpolants do")

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __repr__(self) -> str:
        return repr(complex(self) if self.im else float(self))

    def __format__(self, form: str) -> str:
        return format(complex(self) if self.im else float(self), form)

    def __floor__(self) -> int:
        return int(self.floor())

    def __ceil__(self) -> int:
        return -int(math.floor(-self))  # noqa: RUF046

    def __trunc__(self) -> int:
        return math.ceil(self) if self < 0 else math.floor(self)

    __int__ = __trunc__

    def __round__(self, digits: int | None = None) -> Any:
        if digits is None:
            return int(self.rint())
        return _typed((self * 10.0**digits).rint() / 10.0**digits, self.tape, self.of_numpy)

    def __getitem__(self, index: Any) -> Any:
        return np.array(self, object)[index]

    @property
    def at_hand(self) -> float:
        """The real part in this call, without a guard. It may only steer choices that cannot change the result."""
        return value_of(self.re)

    @property
    def real(self) -> "Traced":
        return Traced(self.tape, self.re, 0.0, self.of_numpy)

    @property
    def imag(self) -> "Traced":
        return Traced(self.tape, self.im, 0.0, self.of_numpy)

    def _squared_size(self) -> Any:
        return self.real**2 + self.imag**2

    def astype(self, kind: Any) -> Any:
        """Act as numpy's `astype`. The number stays on the tape for float and complex, and is converted otherwise."""
        self.tape.saw_complex |= np.dtype(kind) == complex
        return self if np.dtype(kind) in (float, complex) else np.dtype(kind).type(self)

    # numpy calls methods of these names for the objects in an array.

    def conjugate(self) -> "Traced":
        return Traced(self.tape, self.re, self.tape.apply(op.MULTIPLY, self.im, -1.0), self.of_numpy)

    def item(self) -> Any:
        """Return this number as Python's type, as numpy's `item` does."""
        return _typed(self, self.tape, False)

    conj, copy = conjugate, __pos__

    def floor(self) -> np.float64:
        """Return the floor in this call as a plain number, and leave a guard on the tape."""
        return np.float64(self.tape.floor(self._real_only))

    def rint(self) -> Any:
        """Round to the nearest whole number. Unlike numpy, it rounds a tie up."""
        return (self + 0.5).floor()

    def exp(self) -> Any:
        size = self.real._of_real(op.EXP)
        return size * (self.imag.cos() + 1j * self.imag.sin()) if self.im else size

    def sin(self) -> Any:
        x, y = self.real, self.imag
        return x.sin() * y.cosh() + 1j * x.cos() * y.sinh() if self.im else self._of_real(op.SIN)

    def cos(self) -> Any:
        x, y = self.real, self.imag
        return x.cos() * y.cosh() - 1j * x.sin() * y.sinh() if self.im else self._of_real(op.COS)

    def tan(self) -> Any:
        return self.sin() / self.cos()

    def sinh(self) -> Any:
        return -1j * (1j * self).sin() if self.im else self._of_real(op.SINH)

    def cosh(self) -> Any:
        return (1j * self).cos() if self.im else self._of_real(op.COSH)

    def tanh(self) -> Any:
        return self.sinh() / self.cosh() if self.im else self._of_real(op.TANH)

    def log(self) -> Any:
        """Return the principal logarithm, which is log |z| + i arg z off the positive real axis."""
        if self._off_the_real_branch:
            return self._squared_size()._of_real(op.LOG) / 2 + 1j * self.imag.arctan2(self.real)
        return self._of_real(op.LOG)

    def sqrt(self) -> Any:
        return self**0.5

    def arctan(self) -> Any:
        return self._of_real(op.ATAN)

    def arctan2(self, x: Any) -> Any:
        """Return the angle of the point (x, self), from the arctan of whichever ratio is at most 1 in size."""
        x = self.lift(x)
        if abs(x) < abs(self):
            return (math.pi / 2 if self > 0 else -math.pi / 2) - (x / self).arctan()
        return (self / x).arctan() + (0 if x >= 0 else math.pi if self >= 0 else -math.pi)

    def arcsin(self) -> Any:
        """Return arcsin x as 2 arctan(x/(1 + √(1 − x²))), since the tape has no arcsin."""
        return 2 * (self / (1 + (1 - self**2).sqrt())).arctan()

    def arccos(self) -> Any:
        return math.pi / 2 - self.arcsin()

    def hypot(self, other: Any) -> Any:
        return (self**2 + other**2)._of_real(op.POWER, 0.5)

    def erf(self) -> Any:
        return self._of_real(op.ERF)

    def sinc(self) -> Any:
        """Return sin(πx)/(πx), as numpy defines it."""
        return (math.pi * self)._of_real(op.SINC)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Trace a ufunc of numpy, element by element. One without bounds gets plain numbers, which is a leak."""
        function = _UFUNCS.get(ufunc.__name__) or getattr(Traced, ufunc.__name__, None)

        def on_numbers(*arguments: Any) -> Any:
            lifted = [_typed(self.lift(argument), self.tape, True) for argument in arguments]
            if function is not None:
                return _typed(function(*lifted), self.tape, True)
            cause = f"`{ufunc.__name__}` has no bounds here"
            return ufunc(*(self.tape.release(x._real_only, cause) for x in lifted if x is not None))

        if options or method not in ("__call__", "outer"):
            return NotImplemented
        if not any(isinstance(x, list | tuple) or getattr(x, "ndim", 0) for x in inputs):
            return on_numbers(*inputs)
        result = getattr(np.frompyfunc(on_numbers, ufunc.nin, 1), method)(*(np.array(x, object) for x in inputs))
        return result if any(isinstance(x, Traced) for x in result.flat) else np.array(result.tolist())

    def __array_function__(self, function: Any, types: object, arguments: Any, options: Any) -> Any:
        """Trace another function of numpy, by its replacement in `_FUNCTIONS` or else by numpy's own code."""
        arguments = [_typed(x, self.tape, True) if isinstance(x, Traced) else x for x in arguments]
        if (own := _FUNCTIONS.get(function.__name__)) is not None:
            result = own(self, *arguments, **options)
        else:
            result = function.__wrapped__(*arguments, **options)  # numpy's own, on an array of objects
        return _typed(result, self.tape, True)


numbers.Number.register(Traced)

_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name[:3]) for name in ("add", "subtract", "multiply", "power", "negative", "positive")},
    "divide": operator.truediv,
    "float_power": operator.pow,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "fmod": lambda x, y: x - y * math.trunc(x / y),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "absolute": abs,
    "fabs": abs,
    "maximum": max,
    "minimum": min,
    "fmax": max,
    "fmin": min,
    "clip": lambda x, low, high: min(max(x, low), high),
    "sign": lambda x: np.float64(-1 if x < 0 else 1 if x > 0 else 0),
    "heaviside": lambda x, at_zero: np.float64(0) if x < 0 else np.float64(1) if x > 0 else at_zero,
    "copysign": lambda x, y: -abs(x) if y < 0 else abs(x),
    "ceil": lambda x: -(-x).floor(),
    "trunc": lambda x: np.float64(math.trunc(x)),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: -((-x) ** (1 / 3)) if x < 0 else x ** (1 / 3),
    "exp2": lambda x: 2**x,
    "expm1": lambda x: x.exp() - 1,
    "log1p": lambda x: (1 + x).log(),
    "log2": lambda x: x.log() / math.log(2),
    "log10": lambda x: x.log() / math.log(10),
    "arcsinh": lambda x: (x + (x**2 + 1).sqrt()).log() if x > 0 else -((x**2 + 1).sqrt() - x).log(),
    "arccosh": lambda x: (x + (x**2 - 1).sqrt()).log(),
    "arctanh": lambda x: ((1 + x) / (1 - x)).log() / 2,
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "erfc": lambda x: 1 - x.erf(),
    "expit": lambda x: (1 + (x / 2).tanh()) / 2,
}


def _where(t: Traced, condition: Any, yes: Any, no: Any) -> Any:
    """Stand in for `np.where`. Here and in the other `_FUNCTIONS`, t is any stand-in on the tape."""
    if not any(np.ndim(x) for x in (condition, yes, no)):
        return t.lift(yes if condition else no)
    chosen = np.where(np.array(condition, bool), np.array(yes, object), np.array(no, object))
    return np.frompyfunc(t.lift, 1, 1)(chosen)


def _piecewise(t: Traced, x: Any, conditions: Any, choices: Any) -> Any:
    """Stand in for `np.piecewise` at one x: the last condition that holds wins, and a spare choice is the default."""
    met = [index for index, condition in enumerate(np.ravel(conditions)) if condition]
    chosen = choices[met[-1]] if met else choices[-1] if len(choices) > np.size(conditions) else 0
    return chosen(x) if callable(chosen) else chosen


def _searchsorted(t: Traced, edges: Any, x: Any, side: str = "left") -> Any:
    """Stand in for `np.searchsorted` at one x, by comparisons that the tape records."""
    return np.int64((bisect.bisect_left if side == "left" else bisect.bisect_right)(list(edges), x))


def _filled(t: Traced, value: complex, kind: Any) -> Any:
    """Stand in for `np.full_like` of one number. A float or complex `kind` gives an array that can hold a stand-in."""
    t.tape.saw_complex |= kind is not None and np.dtype(kind).kind == "c"
    return np.array(t.lift(value), object) if kind is None or np.dtype(kind).kind in "fc" else np.array(value, kind)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "piecewise": _piecewise,
    "searchsorted": _searchsorted,
    "digitize": lambda t, x, edges, right=False: _searchsorted(t, edges, x, "left" if right else "right"),
    "sinc": lambda t, x: x.sinc(),
    "angle": lambda t, z: z.imag.arctan2(z.real),
    "clip": lambda t, x, low, high: min(max(x, -math.inf if low is None else low), math.inf if high is None else high),
    "round": lambda t, x, decimals=0: round(x, decimals),
    "zeros_like": lambda t, x, dtype=None: _filled(t, 0, dtype),
    "ones_like": lambda t, x, dtype=None: _filled(t, 1, dtype),
    "full_like": lambda t, x, value, dtype=None: _filled(t, value, dtype),
}
