"""Models built to mislead, each with an answer that is known analytically.

The Qi-Wu-Zhang model has n = 1 at quasienergy 0 for 0 < m < 2, and 0 for m > 2.
"""

import numpy as np
import pytest
from scipy.linalg import block_diag

import w3core as w3
from samples import PAULI, SQUARE, hoppings_of, qwz, qwz_blocks


def model_of(blocks, period=0.5, breaks=()):
    bands = len(blocks[0, 1](0.0) if callable(blocks[0, 1]) else blocks[0, 1])
    return w3.Model(SQUARE, np.zeros((bands, 2)), hoppings_of(blocks), period, breaks)


def first_gap(model):
    gap = w3.invariants(model).gaps[0]
    return gap.n, gap.status


@pytest.mark.parametrize(("m", "expected"), [(1.9999, (1, "certified")), (2, (None, "closed"))])
def test_ten_thousand_whole_turns_change_nothing(m, expected):
    spin = 2 * np.pi * 10_000 * np.tensordot([0.48, 0.6, 0.64], PAULI, 1)
    blocks = {
        cell: lambda t, block=block, cell=cell: (
            np.multiply.outer(block, t > 1) + np.multiply.outer(spin * (cell == (0, 0)), t <= 1)
        )
        for cell, block in qwz_blocks(m, (0.3, 0.4)).items()
    }
    assert first_gap(model_of(blocks, 1.5, [1])) == expected


def test_a_function_for_one_time_that_also_swallows_arrays():
    def mass(t):
        return 1 + 0.3 * np.cos(4 * np.pi * t) + np.max([1.2 * np.cos(4 * np.pi * t), 0 * t])  # 1.38 on average

    assert first_gap(model_of(qwz_blocks(0) | {(0, 0): lambda t: np.multiply.outer(PAULI[2], mass(t))})) == (
        1,
        "certified",
    )


def test_a_bloch_function_is_not_read_at_the_instant_zero():
    assert first_gap(w3.Model.from_bloch(lambda a, b, t: qwz(1).bloch(a, b, t) * (t > 0), 0.5)) == (1, "converged")


def test_a_short_declared_pulse_of_a_bloch_function_counts():
    trivial = qwz(3)

    def h(a, b, t):  # lowers the mean mass by 2, and vanishes in its own middle
        pulse = 1e4 * np.sin(2 * np.pi * (t - 0.15) / 2e-4) ** 2 * (0.15 < t < 0.1502)
        return trivial.bloch(a, b, t) - pulse * np.cos(2 * np.pi * (a + b))[..., None, None] * PAULI[2]

    assert first_gap(w3.Model.from_bloch(h, 0.5, [0.15, 0.1502])) == (1, "converged")


def test_a_narrow_dip_in_k_is_never_overlooked():
    trivial = qwz(3, shift=(2 * np.pi * 0.31, 2 * np.pi * 0.06))

    def h(a, b, t):  # inverts the bands at one Dirac point
        distance = np.hypot(np.sin(np.pi * (a - 0.81)), np.sin(np.pi * (b - 0.56))) / np.pi
        return trivial.bloch(a, b, t) - 2 * np.exp(-((distance / 0.01) ** 2))[..., None, None] * PAULI[2]

    assert first_gap(w3.Model.from_bloch(h, 0.5)) in [(1, "converged"), (None, "unresolved")]


@pytest.mark.parametrize("reach", [32, 63])
def test_a_bloch_function_beyond_the_fourier_grid_gets_no_verdict(reach):
    chern = qwz(1)
    model = w3.Model.from_bloch(lambda a, b, t: chern.bloch(reach * a, b, t), 0.5)
    assert first_gap(model) == (None, "unresolved")
    for call in (w3.strip, lambda model: w3.invariants(model, N=4)):
        with pytest.raises(w3.W3Error, match="too rough"):
            call(model)


def test_the_narrower_of_two_nearby_cones_sets_the_width():
    wide, narrow = qwz_blocks(2.06), qwz_blocks(1.99, (0.3, 0.3))
    gap = w3.invariants(model_of({cell: block_diag(wide[cell], narrow[cell]) for cell in wide})).gaps[1]
    assert (gap.n, gap.width) == (1, pytest.approx(0.02, abs=1e-5))


@pytest.mark.parametrize("extra", [{(7, 7): 0.15j * np.eye(2)}, {(12, 12): -0.03 * PAULI[2]}])
def test_weak_long_hoppings_shape_the_gaps(extra):
    model = model_of(qwz_blocks(1.3) | extra)
    energies = np.linalg.eigvalsh(model.bloch(*np.indices((500, 500)) / 500, 0))
    sampled = [energies[..., 1].min() - energies[..., 0].max(), 4 * np.pi - np.ptp(energies)]
    assert [gap.width for gap in w3.invariants(model).gaps] == pytest.approx(sampled, abs=2e-3)


def test_a_fixed_grid_does_not_hang_in_the_search_for_the_bands():
    blocks = {cell: block_diag(block, 0) for cell, block in qwz_blocks(1).items()}
    assert np.isnan(w3.invariants(model_of(blocks, 3000), N=4).gaps[0].width)
