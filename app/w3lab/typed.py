"""Values as people type them, in a field, an address or a command."""

import math

from w3core.errors import ArgumentError


def read_switch(text: str) -> bool:
    """Read "true", "false", "1" or "0", in any case, or raise an `ArgumentError`."""
    if text.lower() not in ("true", "false", "1", "0"):
        raise ArgumentError("it must be true or false")
    return text.lower() in ("true", "1")


def read_number(text: str) -> float:
    """Read a finite number such as 0.7, 10/3, π/2 or -2pi/3, or raise an `ArgumentError`."""
    top, slash, bottom = text.replace("−", "-").replace("pi", "π").partition("/")
    factor = top.strip().removesuffix("π").removesuffix("*")
    try:
        value = float(factor + "1" if "π" in top and factor in ("", "+", "-") else factor)
        value *= (math.pi if "π" in top else 1) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentError("it is not a number")
    return value


def as_text(value: object) -> str:
    """Write a value as an address holds it: "true" for True, and "2" for 2.0."""
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
