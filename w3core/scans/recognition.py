"""A function is known by what it does, not by its name: a few numbers from H at points across a scan."""

import math
from collections.abc import Callable

import numpy as np

from w3core.evolution import time_moments
from w3core.model import Model
from w3core.scans.tile import Plan
from w3core.support import Reals

_FRACTIONS = np.arange(1, 17)[:, None] * np.array([0.8191725, 0.6710436, 0.5497005]) % 1


def fingerprint(plan: Plan) -> Reals:
    """From H at single times. Stored scans hold it, so it cannot change."""
    return _across(plan, 7, _at_instants)


def signature(plan: Plan) -> Reals:
    """At more points, and with integrals over the period, which no short pulse escapes."""
    return _across(plan, min(32, math.prod(plan.shape)), _integrated)


def same_signature(first: Reals, second: Reals) -> bool:
    """A point that failed tells nothing, since it may fail by chance."""
    both = first.reshape(-1, 3).any(axis=1) & second.reshape(-1, 3).any(axis=1)
    return np.allclose(first.reshape(-1, 3)[both], second.reshape(-1, 3)[both], rtol=1e-8, atol=1e-7)


def _across(plan: Plan, count: int, mix_of: Callable[[Model], complex]) -> Reals:
    numbers = np.zeros((count, 3))
    for row, index in enumerate(np.linspace(0, math.prod(plan.shape) - 1, count).astype(int)):
        try:
            mix = mix_of(model := plan.model(int(index)))
        except Exception:  # the scan records it
            continue
        numbers[row] = mix.real, mix.imag, model.period * model.handedness
    return numbers.ravel()


def _at_instants(model: Model) -> complex:
    return _mixed(model.bloch(_FRACTIONS[:, 0], _FRACTIONS[:, 1], _FRACTIONS[:, 2] * model.period))


def _integrated(model: Model) -> complex:
    return model.period * _at_instants(model) + _mixed(time_moments(model))


def _mixed(values: Reals) -> complex:
    return complex(values.ravel() @ np.exp(1j * np.arange(values.size) ** 2))
