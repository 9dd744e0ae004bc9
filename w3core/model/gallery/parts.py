"""The list of built-in models, and what several of them are made of."""

import cmath
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from w3core.model.family import Family
from w3core.model.model import Model
from w3core.model.table import Amplitude, Hopping, Stepped

GALLERY: dict[str, Family] = {}

SQUARE = ((1.0, 0.0), (0.0, 1.0))
HONEYCOMB = ((math.sqrt(3), 0.0), (math.sqrt(3) / 2, 1.5))
HONEYCOMB_SITES = ((0.0, 0.0), (-1 / 3, -1 / 3))
# The cells of the B sites that an A site touches: up, down left, down right. Bonds have length 1.
HONEYCOMB_BONDS = ((0, 1), (0, 0), (1, 0))
SECOND_NEIGHBOURS = ((1, 0), (-1, 1), (0, -1))
RUDNER_LATTICE, RUDNER_SITES = ((1, -1), (1, 1)), ((0, 0), (0.5, 0.5))
RUDNER_BONDS = ((0, 0), (-1, 0), (-1, -1), (0, -1))  # the cells of the B sites at +x, +y, −x, −y


class _BuiltIn(Family):
    """A family of the gallery. It never changes, and it is pickled by its name."""

    @property
    def immutable(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Any, ...]:  # reaches a worker process by its name
        return _by_name, (self.name,)


def _by_name(name: str) -> Family:
    return GALLERY[name]


def _docstring(built_in: Family, bands: int) -> str:
    """Write the numpydoc docstring of a built-in model from its card."""
    # reStructuredText would take an absolute value for a substitution.
    description = re.sub(r"\|.*\|", r"``\g<0>``", built_in.description)
    lines = [f"{built_in.title}.", "", description, "", "Parameters", "----------"]
    for name, parameter in built_in.parameters.items():
        default = parameter.default
        shown = f"{default:g}" if isinstance(default, float) else str(default)
        meaning = f"{parameter.symbol}: {parameter.meaning}" if parameter.symbol else parameter.meaning.capitalize()
        lines += [f"{name} : {type(default).__name__}, default {shown}", f"    {meaning}."]
    lines += ["", "Returns", "-------", "Model", "    The model at these parameters."]
    lines += ["", "Raises", "------", "ArgumentError", "    If a parameter is unknown, or cannot take its value."]
    if built_in.source:
        lines += ["", "Notes", "-----", f"Source: {built_in.source}."]
    lines += ["", "Examples", "--------", ">>> import w3core as w3", f">>> model = w3.models.{built_in.name}()"]
    lines += [">>> len(model.sites)", str(bands)]
    return "\n".join(lines)


def family(*, bands: int = 2, **card: Any) -> Callable[[Callable[..., Model]], Family]:
    """Return a decorator that turns a function into a built-in model, and lists it in `GALLERY`.

    `card` holds the fields of its `Family`. `bands` is the number of bands at the defaults, for the docstring's
    example.
    """

    def register(build: Callable[..., Model]) -> Family:
        built_in = _BuiltIn(build, build.__name__, **card)
        object.__setattr__(built_in, "__doc__", _docstring(built_in, bands))  # a family is frozen
        GALLERY[built_in.name] = built_in
        return built_in

    return register


def staggered(energy: float) -> list[Hopping]:
    """Return the on-site energies +energy on site 0 and −energy on site 1, or none if that is 0."""
    return [(0, 0, (0, 0), energy), (1, 1, (0, 0), -energy)] if energy else []


def during(start: float, end: float, value: complex, otherwise: complex = 0) -> Amplitude:
    """Return an amplitude that is `value` for start ≤ t < end, and `otherwise` at all other times."""
    return Stepped(np.array([start, end], float), np.array([otherwise, value, otherwise], complex))


def haldane_hoppings(mass: float, t2: float, phi: float) -> list[Hopping]:
    """Return Haldane's model: 1 between neighbours, t2 exp(±i phi) between second neighbours, and ±mass."""
    hoppings: list[Hopping] = [(0, 1, cell, 1.0) for cell in HONEYCOMB_BONDS]
    for cell in SECOND_NEIGHBOURS:
        hoppings += [(0, 0, cell, cmath.rect(t2, phi)), (1, 1, cell, cmath.rect(t2, -phi))]
    return hoppings + staggered(mass)
