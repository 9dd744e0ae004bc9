"""Colours and number formats. A colour is never the only cue."""

import functools
import math

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb

from w3core import topology
from w3core.support import Reals

# The tests check these colours for colour-blind eyes. The first two are those of the gaps at 0 and at π/T.
_GAPS = ("#2b7300", "#7a2fd6", "#0a6f9c", "#7a1f2b", "#9a5200", "#332288", "#5f5f5f")
_BANDS = ("#4a5d78", "#a9b8cc")
PHASES = (  # all light enough to carry a dark label
    *("#ccb0d1", "#5eb4b4", "#d097d8", "#bcf6c4", "#979b53", "#ea8c84", "#db8cb2", "#c1a558"),
    *("#7d95ee", "#f0c267", "#9fbaf8", "#cc8791", "#d9e27b", "#b8a4f8", "#7ab66e", "#f3a862"),
)
BOTTOM, TOP, BULK, INK, WRONG = "#d55e00", "#0072b2", "#9aa1aa", "#1c2530", "#b00020"
UP, DOWN = "#c2185b", "#1976d2"
CLOSED, UNRESOLVED, TRIVIAL = "#3a3f47", "#8c8c8c", "#eceff2"
_SAME_PLACE = 1e-3  # A centre this near to 0 or π/T, in units of π/T, is named so. It is a heuristic.


def gap_colour(index: int) -> str:
    """Return the colour with this number: 1 for the gap at 0, 2 for that at π/T, and repeating ones for the others."""
    return _GAPS[index - 1] if index < 3 else _GAPS[2 + (index - 3) % (len(_GAPS) - 2)]


def band_colour(index: int) -> str:
    """Return the colour of a band, counted from 1. Two colours alternate."""
    return _BANDS[(index - 1) % len(_BANDS)]


def distance(one: str, other: str) -> float:
    """How different two colours look, as their distance in CIELAB. About 2 is just visible."""
    return math.dist(_cielab(one), _cielab(other))


@functools.cache
def _cielab(colour: str) -> tuple[float, float, float]:
    linear = np.array(to_rgb(colour)) ** 2.2
    x, y, z = np.cbrt([(0.434, 0.376, 0.190), (0.213, 0.715, 0.072), (0.018, 0.109, 0.873)] @ linear).tolist()
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def paler(colour: str, amount: float) -> str:
    """Mix the colour with white, from not at all at `amount` 0 to wholly at 1."""
    red, green, blue = (part + (1 - part) * amount for part in to_rgb(colour))
    return to_hex((red, green, blue))


def rgba(colour: str) -> tuple[int, ...]:
    """Return the opaque colour as four values from 0 to 255."""
    return (*(round(255 * part) for part in to_rgb(colour)), 255)


def ramp(name: str, fractions: Reals) -> Reals:
    """Look up fractions from 0 to 1 in matplotlib's colour map `name`, as RGBA bytes [..., 4]."""
    return np.asarray(colormaps[name](fractions, bytes=True))


def ramp_colours(name: str, count: int) -> list[str]:
    """Return `count` evenly spaced colours of matplotlib's colour map `name`, in hex."""
    return [to_hex(colormaps[name](fraction)) for fraction in np.linspace(0, 1, count)]


def signed(n: float | None) -> str:
    """Write an integer with its sign, using a true minus. None and NaN become a dash."""
    return topology.signed(None if n is None or math.isnan(n) else int(n)).replace("-", "−")


def number_of(invariant: topology.Invariant, n: int | None) -> str:
    """A gap's number as that invariant is written, with a true minus sign."""
    return invariant.text(n).replace("-", "−")


def number(value: float, digits: int = 3) -> str:
    """Write a value to `digits` significant digits with a true minus. Rounding noise and −0 become 0."""
    return f"{round(value, 9) + 0:.{digits}g}".replace("-", "−")


def gap_place(gap: topology.Gap, period: float) -> str:
    """Say where a gap lies, such as " at 0", " at π/T" or " at 0.4 π/T". It is empty where the bands overlap."""
    turns = gap.quasienergy * period / math.pi
    if math.isnan(turns) or (gap.width == 0 and gap.n is not None):
        return ""
    if abs(turns) < _SAME_PLACE:
        return " at 0"
    return " at π/T" if abs(turns) > 1 - _SAME_PLACE else f" at {number(turns, 2)} π/T"
