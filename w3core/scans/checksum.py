"""One number for all that defines a model or a sample.

The attributes are walked, not listed, so that a new one cannot be left out. It is a sum and not a hash, since rounding
may differ from one machine to the next.
"""

import enum
import functools
import math
import zlib
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from scipy import sparse

from w3core.evolution import time_moments
from w3core.model import Hoppings, Model
from w3core.support import Reals

TOLERANCE = 1e-8  # Two checksums that differ by no more belong to the same model.
# H is probed at these 16 points (μ1, μ2, t/T), a quasi-random sequence that no symmetry favours.
PROBES = np.arange(1, 17)[:, None] * np.array([0.8191725, 0.6710436, 0.5497005]) % 1
_PROSE = ("notes", "missing_geometry")  # These only explain, and may be reworded.
_HOPPINGS = ("rows", "cols", "cells", "amplitudes")  # These are known by the H that they give, in whatever order.


def attributes_of(thing: object) -> dict[str, Any]:
    """The attributes that define an object. Those that are computed on demand are not among them."""
    left_out = _HOPPINGS if isinstance(thing, Hoppings) else _PROSE
    return {
        name: value
        for name, value in vars(thing).items()
        if name not in left_out and not isinstance(getattr(type(thing), name, None), functools.cached_property)
    }


def checksum(thing: Any, name: str = "") -> float:
    """The checksum of a model or a sample, or of the part of one that has this name."""
    if isinstance(thing, Model):
        return checksum(attributes_of(thing), name) + _of_numbers(_energies(thing), f"{name}.H")
    if isinstance(thing, Mapping):
        return sum(checksum(value, f"{name}.{key}") for key, value in thing.items())
    if sparse.issparse(thing):
        return checksum(sparse.find(thing), name)
    if isinstance(thing, float | complex | np.inexact | np.ndarray) and np.asarray(thing).dtype.kind in "biufc":
        return _of_numbers(np.asarray(thing), name)
    if isinstance(thing, list | tuple | np.ndarray):
        return checksum(dict(enumerate(thing)), name)
    if isinstance(thing, Set):
        return sum(checksum(member, name) for member in thing)
    if thing is None or isinstance(thing, int | str | bytes | enum.Enum | np.generic):
        return _of_text(f"{name} = {thing!s}")
    # A function is known by what it did to the other attributes.
    if callable(thing) or not hasattr(thing, "__dict__"):
        return 0.0
    return checksum(attributes_of(thing), name)


def _energies(model: Model) -> Reals:
    """⟨u|H|u⟩ T in a fixed state u: at the `PROBES`, and integrated over t, which no pulse or kick escapes."""
    table = model.table
    amplitudes = model.period * table.amplitudes(PROBES[:, 2] * model.period)
    if (moments := time_moments(model)).size:
        amplitudes = np.vstack([amplitudes, moments.repeat(2, axis=0)])
    state = _weights(table.bands) * np.exp(1j * np.arange(table.bands) ** 2)
    waves = np.exp(2j * np.pi * np.resize(PROBES, (len(amplitudes), 3))[:, :2] @ table.cells.T)
    return np.asarray(((amplitudes * waves) @ (state[table.rows].conj() * state[table.cols])).real)


def _of_numbers(array: Any, name: str) -> float:
    """A sum in which a change of any entry shows, whatever the units are."""
    values = np.array(array, complex).ravel().view(float)
    values[~np.isfinite(values)] = math.e  # Any finite number may stand in.
    label = _of_text(f"{name} {array.shape}")
    if not (size := float(np.abs(values).max(initial=0))):
        return label
    return label * (2 + math.log(size) + float(values @ _weights(len(values))) / size)


def _of_text(text: str) -> float:
    """A number between 1 and 2 that depends erratically on the text."""
    return 1 + zlib.crc32(text.encode(errors="replace")) / 2**32


@functools.lru_cache(maxsize=32)
def _weights(count: int) -> Reals:
    """Erratic numbers with sizes between 1 and 2."""
    waves = np.sin(np.arange(1, count + 1) ** 2)
    return np.asarray(waves + np.sign(waves))
