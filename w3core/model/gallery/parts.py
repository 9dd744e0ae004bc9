"""The list of built-in models, and what several of them are made of."""

import cmath
import math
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
    @property
    def immutable(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Any, ...]:  # reaches a worker process by its name
        return _by_name, (self.name,)


def _by_name(name: str) -> Family:
    return GALLERY[name]


def family(**card: Any) -> Callable[[Callable[..., Model]], Family]:
    def register(build: Callable[..., Model]) -> Family:
        GALLERY[build.__name__] = _BuiltIn(build, build.__name__, **card)
        return GALLERY[build.__name__]

    return register


def staggered(energy: float) -> list[Hopping]:
    return [(0, 0, (0, 0), energy), (1, 1, (0, 0), -energy)] if energy else []


def during(start: float, end: float, value: complex, otherwise: complex = 0) -> Amplitude:
    return Stepped(np.array([start, end], float), np.array([otherwise, value, otherwise], complex))


def haldane_hoppings(mass: float, t2: float, phi: float) -> list[Hopping]:
    hoppings: list[Hopping] = [(0, 1, cell, 1.0) for cell in HONEYCOMB_BONDS]
    for cell in SECOND_NEIGHBOURS:
        hoppings += [(0, 0, cell, cmath.rect(t2, phi)), (1, 1, cell, cmath.rect(t2, -phi))]
    return hoppings + staggered(mass)
