"""Functions of t read as formulas: the values and the jumps are the function's, and the fit's bound holds."""

import cmath
import math

import numpy as np
import pytest

import w3core as w3
from w3core.evolution.drive import drive_of, polynomials
from w3core.formulas.formula import Formula, read_formula

TIMES = np.random.default_rng(0).random(3000)
READABLE = [
    lambda t: np.exp(2j * np.sin(7 * t)) / (2 + np.cos(t)),
    lambda t: abs(np.sin(9 * t)) ** 3 + np.sign(t - 0.3),
    lambda t: np.sqrt(t + 1e-3) * np.log(2 - t) + np.arctan(40 * (t - 0.5)),
    lambda t: [1, -2j, 3][int(3 * t) % 3],
    lambda t: (t % 0.3 < 0.1) * t + np.clip(4 * t - 2, -1, 1),
    lambda t: 1 / np.cosh((t - 0.4) / 1e-3) + np.tanh(50 * t),
    lambda t: np.conj(np.exp(1j * t) ** 3).real + 2**t,
    lambda t: np.maximum(np.cos(20 * t), 0.2) + min(t, 0.5),
    lambda t: [1.0, 3.0, -2.0][np.searchsorted([0.2, 0.21], t)] + np.digitize(t, [0.5]),
]


@pytest.mark.parametrize("function", READABLE)
def test_the_fit_is_within_its_bound(function):
    drive = drive_of(w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), function)], 1))
    fitted = polynomials.values_at(drive.edges[:-1], drive.edges[1:], drive.coefficients, TIMES)[:, 0]
    assert not drive.doubt
    assert np.abs(fitted - [function(t) for t in TIMES]).mean() <= drive.misfit < 1e-6


def test_jumps_are_found_to_rounding():
    formula = read_formula(lambda t: 5 if 0.3 <= t < 0.3 + 1e-9 or np.sin(t) > 0.8 else 0, 1.0)
    assert isinstance(formula, Formula)
    assert formula.edges == pytest.approx([0, 0.3, 0.3 + 1e-9, math.asin(0.8), 1], abs=1e-14)


@pytest.mark.parametrize(
    "function",
    [
        math.cos,
        lambda t: cmath.exp(1j * t),
        lambda t: np.interp(t, [0, 0.4, 1], [0, 1, 0]),
        lambda t: t * float(t),
        lambda t: t if isinstance(t, float | np.ndarray) else 2 * t,
    ],
)
def test_what_leaves_the_formula_is_never_certified(function):
    drive = drive_of(w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), function)], 1))
    fitted = polynomials.values_at(drive.edges[:-1], drive.edges[1:], drive.coefficients, TIMES)[:, 0]
    assert "only sampled" in drive.doubt
    assert fitted == pytest.approx([function(t) for t in TIMES], abs=1e-6)


def test_what_one_sample_saw_is_not_forgotten():
    seen = []

    def amplitude(t):
        if not isinstance(t, float):
            raise TypeError
        seen.append(t)
        return 1e6 * math.exp(-(((t - spike) / 1e-6) ** 2))

    spike = -1.0
    model = w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), amplitude)], 1)
    drive_of(model)
    spike = seen[len(seen) // 3] + 3e-6
    drive = drive_of(model)
    assert drive.coefficients[:, 0].mean(axis=1) @ np.diff(drive.edges) == pytest.approx(math.sqrt(math.pi))


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        (lambda x: np.sqrt(x**2 - 1 + 0j).imag, math.pi / 2),
        (lambda x: (((x**2 - 1) * (1 + 0j)) ** 0.5).imag, math.pi / 2),
        (lambda x: (-1j * np.sqrt(x**2 - 1 + 0j)).real, math.pi / 2),
        (lambda x: np.log(x**2 - 1 + 0j).imag, 2 * math.pi),
    ],
)
def test_a_pulse_on_the_complex_branch_of_a_real_number_is_seen(pulse, area):
    model = w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), lambda t: pulse((t - 0.437) / 1e-3) / 1e-3)], 1)
    drive = drive_of(model)
    found = polynomials.moments(drive.edges, drive.coefficients, drive.edges)[:, 0].sum()
    assert abs(found - area) <= drive.misfit + 1e-9
    assert found == pytest.approx(area, abs=1e-4)


def test_a_pulse_as_short_as_the_rounding_of_t_counts_as_error():
    start = 4.37e8
    end = start + 2 * math.ulp(start)
    box = [(0, 1, (1, 0), lambda t: 1 / (end - start) if start <= t < end else 0)]
    assert drive_of(w3.Model(np.eye(2), np.zeros((2, 2)), box, 1e9)).misfit >= 1
