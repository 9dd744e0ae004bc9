"""A function is known by what it does, not by its name: a few numbers from H at points across a scan."""

import math
from collections.abc import Callable

import numpy as np

from w3core.evolution import time_moments
from w3core.model import Model
from w3core.scans.tile import Plan
from w3core.support import Reals

# H is sampled at these 16 points (μ1, μ2, t/T), a quasi-random sequence that no symmetry favours.
_FRACTIONS = np.arange(1, 17)[:, None] * np.array([0.8191725, 0.6710436, 0.5497005]) % 1


def fingerprint(plan: Plan) -> Reals:
    """Numbers that identify the plan's models, from H at single times at seven points of the scan.

    Stored scans hold them, so the way in which they are computed must not change.
    """
    return _across(plan, 7, _at_instants)


def signature(plan: Plan) -> Reals:
    """Numbers like the `fingerprint`, from up to 32 points and with integrals over t, which no pulse escapes."""
    return _across(plan, min(32, math.prod(plan.shape)), _integrated)


def same_signature(first: Reals, second: Reals) -> bool:
    """Whether two signatures agree, up to the error of their integrals.

    A point that failed in either is left out, since it may fail by chance.
    """
    both = first.reshape(-1, 3).any(axis=1) & second.reshape(-1, 3).any(axis=1)
    return np.allclose(first.reshape(-1, 3)[both], second.reshape(-1, 3)[both], rtol=1e-8, atol=1e-7)


def _across(plan: Plan, count: int, checksum_of: Callable[[Model], complex]) -> Reals:
    """Three numbers for each of `count` points spread through the scan, as one flat array.

    They are the two parts of the model's checksum, and its period signed by the lattice's handedness. A point that
    fails gives zeros.
    """
    numbers = np.zeros((count, 3))
    for row, index in enumerate(np.linspace(0, math.prod(plan.shape) - 1, count).astype(int)):
        try:
            sample = plan.sample(int(index)) if plan.of_samples else None
            model = sample.model if sample else plan.model(int(index))
            checksum = checksum_of(model)
            if sample:
                checksum += _checksum(np.column_stack([sample.positions, sample.potential]))
        except Exception:  # The scan itself records the failure.
            continue
        numbers[row] = checksum.real, checksum.imag, model.period * model.handedness
    return numbers.ravel()


def _at_instants(model: Model) -> complex:
    """A checksum of H at a few fixed momenta and times."""
    return _checksum(model.bloch(_FRACTIONS[:, 0], _FRACTIONS[:, 1], _FRACTIONS[:, 2] * model.period))


def _integrated(model: Model) -> complex:
    """A checksum of H at a few fixed momenta and times, and of its amplitudes' integrals over the period."""
    return model.period * _at_instants(model) + _checksum(time_moments(model))


def _checksum(values: Reals) -> complex:
    """The sum of all the values with scattered phases exp(i j²), so that a change in any of them shows."""
    return complex(values.ravel() @ np.exp(1j * np.arange(values.size) ** 2))
