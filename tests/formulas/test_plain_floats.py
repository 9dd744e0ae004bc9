"""A function of t means what it means for a plain float. The expected values are such calls."""

import math

import numpy as np
import pytest

import w3core as w3
from samples import HONEYCOMB, numbers, statuses
from w3core.errors import ModelError, UserFunctionError
from w3core.evolution.drive import drive_of, polynomials

TIMES = 3 * np.random.default_rng(0).random(600)
COUNTERS = [
    lambda t: (t >= 1) + (t >= 2),
    lambda t: 2 - ((t < 1) + (t < 2)),
    lambda t: (t // 1 >= 1) + (t // 1 == 2),
    lambda t: (t % 3 >= 1) + (abs(t) >= 2),
    lambda t: (round(t - 0.5, 0) >= 1) + (round(t - 0.5, 0) >= 2),
    lambda t: (t >= 1) * 2 - (t >= 1) * (t < 2),
    lambda t: np.array([0, 1, 2])[(1 <= t) + (2 <= t)],  # noqa: SIM300
    lambda t: sum(t >= edge for edge in (1, 2)),
    lambda t: (t >= 1).astype(int) + (t >= 2),  # which only numpy's floats can do
]


def with_amplitude(function):
    return w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), function)], 3)


def fitted(function):
    drive = drive_of(with_amplitude(function))
    return drive, polynomials.values_at(drive.edges[:-1], drive.edges[1:], drive.coefficients, TIMES)[:, 0]


def kitagawa(step_at, spin=False):
    def strength(bond):
        return lambda t: -np.pi / 4 if step_at(t) == bond else -np.pi / 16

    bonds = [(0, 1, cell, strength(bond)) for bond, cell in enumerate([(0, 1), (0, 0), (1, 0)])]
    masses = [(0, 0, (0, 0), 0.05), (1, 1, (0, 0), -0.05)]
    return w3.Model(HONEYCOMB, [(0, 0), (-1 / 3, -1 / 3)], bonds + masses, 3, spin=spin)


@pytest.mark.parametrize("counter", COUNTERS)
def test_a_step_counter_counts(counter):
    result = w3.invariants(kitagawa(counter))
    assert (numbers(result), statuses(result)) == (numbers(w3.invariants(kitagawa(int))), {"certified"})
    assert result.gap_at(0).n == 1
    np.testing.assert_allclose(with_amplitude(counter).bloch(0, 0, TIMES)[:, 0, 1], np.floor(TIMES))


def test_it_counts_with_spin_in_a_field_and_when_it_is_only_sampled():
    assert w3.gap_at(kitagawa(COUNTERS[0], spin=True), 0).n == 2
    lit = with_amplitude(1.0).in_field(lambda t: (COUNTERS[0](t), 0.0), 3)
    np.testing.assert_allclose(lit.bloch(0, 0, TIMES)[:, 0, 1], np.exp(-1j * np.floor(TIMES)))
    gap = w3.gap_at(kitagawa(lambda t: round(((t >= 1) + (t >= 2)) * (1 + 0.01 * math.cos(t)))), 0)
    assert (gap.n, gap.status) == (1, "converged")


@pytest.mark.parametrize(
    "function",
    [
        lambda t: 1.0 * ((np.sin(t) > 0.5) + (t > 1)),  # with one of numpy's booleans, + is a logical or
        lambda t: 1.0 * ((t > np.float64(1)) + (t > 2)),
        lambda t: 1.0 * ((np.floor(t) > 0) + (np.where(t > 2, t, 0) > 1)),
        lambda t: 1.0 * ((np.cos(t).item() > 0) + (t < 1)),
        lambda t: 1.0 * ~(np.sin(t) > 0.5),
        lambda t: (t > 1) & ~(t > 2),
        lambda t: ((t > 1) | (t > 5)) + (t > 2),
        lambda t: ((1 - t) ** 0.5).imag,  # the root of a negative plain float is complex
    ],
)
def test_the_formula_is_that_of_plain_floats(function):
    drive, values = fitted(function)
    assert not drive.doubt
    assert values == pytest.approx([function(t) for t in TIMES.tolist()], abs=1e-6)


@pytest.mark.parametrize("width", [1e-3, 1e-7])
def test_a_short_overlap_of_two_conditions_is_seen(width):
    drive, _ = fitted(lambda t: (((t > 0.7) + (t < 0.7 + width)) - 1) / width)
    assert polynomials.moments(drive.edges, drive.coefficients, drive.edges)[:, 0].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: 0.5 * ~(t < 1),
        lambda t: np.where(~((t > 1) & (t < 1 + 1e-6)), 0.0, 1e5),
        lambda t: math.cos(t) * ~(t < 1),
        lambda t: (t >= 1) + (t >= 2) + ~(t < 2.5),
        lambda t: 1.0 if type(t) is float else 2.0,
    ],
)
def test_a_function_with_two_meanings_is_refused(function):
    with pytest.raises(ModelError, match=r"hopping \(0, 1, \(1, 0\)\) is ambiguous: at t = .* for a plain float"):
        w3.invariants(with_amplitude(function))


def test_a_fault_is_not_hidden_by_numpys_reading():
    with pytest.raises(UserFunctionError, match="KeyError"):
        w3.invariants(with_amplitude(lambda t: {0: 1.0, 1: 2.0}[(t >= 1) + (t >= 2)]))
