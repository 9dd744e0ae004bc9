"""Widths to 10⁻⁵ of their size, against closed forms and against scipy's solvers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag
from scipy.optimize import minimize

import w3core as w3
from samples import SQUARE, hoppings_of, qwz_blocks, random_unitary


def exact_phases(model, mu):
    bands = len(model.sites)

    def slope(t, u):
        return -1j * (model.bloch(*mu, t) @ u.reshape(bands, bands)).ravel()

    start = np.eye(bands, dtype=complex).ravel()
    u = solve_ivp(slope, (0, model.period), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return -np.angle(np.linalg.eigvals(u.reshape(bands, bands)))


@pytest.mark.parametrize(("A0", "omega", "mass"), [(1, 100, 0), (0.01, 8, 0), (0.3, 7, 0.01), (1, 8, 0.19)])
def test_graphenes_gap_at_its_corners(A0, omega, mass):
    model = w3.models.graphene(A0, omega, mass)
    width = min(np.ptp(exact_phases(model, mu)) for mu in ((1 / 3, 2 / 3), (2 / 3, 1 / 3))) / model.period
    assert w3.invariants(model).gaps[0].width == pytest.approx(width, rel=1e-5)


@pytest.mark.parametrize("distance", [1e-1, 1e-3, 2e-5])
@pytest.mark.parametrize("extra", [[], [5.0], [5.0, -5.5, 6.0]])
def test_a_tiny_gap_on_a_slope(distance, extra):
    """Near its corner the model is a tilted cone, v·k ± √(k² + m²), whose gap is 2m √(1 − v²)."""
    tilt, mix = 0.4, random_unitary(np.random.default_rng(1), 2 + len(extra))
    blocks = qwz_blocks(2 - distance, shift=(0.37, 1.11))
    blocks[1, 0] = blocks[1, 0] + tilt / 2j * np.exp(-0.37j) * np.eye(2)
    flat = {cell: np.diag(extra) * (cell == (0, 0)) for cell in blocks}
    blocks = {cell: mix @ block_diag(block, *np.diag(flat[cell])) @ mix.conj().T for cell, block in blocks.items()}
    model = w3.Model(SQUARE, np.zeros((len(mix), 2)), hoppings_of(blocks), 0.4)

    def upper(x):
        kx, ky = distance * x
        length = np.linalg.norm([np.sin(kx), np.sin(ky), 2 - distance - np.cos(kx) - np.cos(ky)])
        return (tilt * np.sin(kx) + length) / distance

    width = (
        2 * distance * minimize(upper, [0.1, 0.1], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}).fun
    )
    assert w3.invariants(model).gap_at(0).width == pytest.approx(width, rel=1e-5)


@pytest.mark.parametrize("A0", [0.02, 0.7])
def test_three_bands_in_light(A0):
    """Lieb's lattice, whose flat band stays at 0 and whose gaps open at the zone's corner."""
    bonds = [(0, 1, (0, 0), 1), (0, 1, (-1, 0), 1), (0, 2, (0, 0), 1), (0, 2, (0, -1), 1)]
    model = w3.Model(SQUARE, [(0, 0), (0.5, 0), (0, 0.5)], bonds, 1).irradiated(A0, 9)
    width = exact_phases(model, (0.5, 0.5)).max() / model.period
    assert [gap.width for gap in w3.invariants(model).gaps[:2]] == pytest.approx([width] * 2, rel=1e-5)
