"""The errors of the library, and the checks on plain arguments that raise them."""

import difflib
import math
import numbers
from collections.abc import Iterable


class W3Error(ValueError):
    """Input that the library cannot work with. The message names the cause."""


class ModelError(W3Error):
    """A model, a map or a file is not what it has to be."""


class RoughError(ModelError):
    """No series follows H closely enough."""


class SymmetryError(ModelError):
    """The model lacks the symmetry that an index needs."""


class ArgumentError(W3Error):
    """An argument has the wrong type or is out of range."""


class UserFunctionError(W3Error):
    """A function that the caller supplied raised an exception, which is the `__cause__`."""


class LimitError(W3Error):
    """The request is beyond a stated limit of size or work."""


class GapError(W3Error):
    """There is no gap at this quasienergy, or none in which edge states can be counted."""


class ModelWarning(UserWarning):
    """A file or a sample may not mean what its author meant. Results repeat a file's warnings in their notes."""


def real_number(name: str, value: object) -> float:
    """Return `value` as a finite float, or raise an `ArgumentError` that calls it `name`. A bool is refused."""
    if isinstance(value, (float, int, numbers.Real)) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise ArgumentError(f"{name} is too large to be a number") from None
    raise ArgumentError(f"{name} must be a finite real number, got {value!r:.60}")


def resolvable_energy(value: object, period: float) -> float:
    """Return a quasienergy as a float, or raise if it is so large that rounding hides its place on the circle."""
    energy = real_number("quasienergy", value)
    if abs(energy) * period > 1e12:
        raise ArgumentError(f"the quasienergy {energy:g} is too large: times the period it must stay below 1e12")
    return energy


def positive_number(name: str, value: object) -> float:
    """Return `value` as a finite float above 0, or raise an `ArgumentError` that calls it `name`."""
    number = real_number(name, value)
    if number <= 0:
        raise ArgumentError(f"{name} must be positive, got {number:g}")
    return number


def whole_number(name: str, value: object, least: int | None = None) -> int:
    """Return `value` as an int of at least `least`. 6.0 passes, since sliders and arrays deliver floats."""
    number = real_number(name, value)
    if not number.is_integer():
        raise ArgumentError(f"{name} must be a whole number, got {number:g}")
    if least is not None and number < least:
        raise ArgumentError(f"{name} must be at least {least}, got {number:g}")
    return int(number)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the likely one."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(name.casefold()[:60], folded, n=1, cutoff=0.5)
    hint = f"did you mean {folded[close[0]]!r}?" if close else f"known: {', '.join(names) or 'none'}"
    return f"unknown {kind} {name[:60]!r}; {hint}"
