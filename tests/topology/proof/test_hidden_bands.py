"""Bands and valleys that hide behind uncoupled levels. The right answers are those of the parts alone."""

import itertools

import numpy as np
import pytest

import w3core as w3
from samples import SQUARE, hoppings_of, qwz, qwz_blocks
from w3core.bands import band_at, crossing_among
from w3core.errors import GapError
from w3core.evolution import dense_solver, solver_of
from w3core.support import Budget
from w3core.topology.proof import OneGap


def peaked(shift, levels, period=0.5):
    """The band 2 + cos + cos, whose top of 4 lies between the points of a grid, and flat levels."""
    phase = np.exp(-2j * np.pi * shift)
    hoppings = [(0, 0, (0, 0), 2.0), (0, 0, (1, 0), phase / 2), (0, 0, (0, 1), phase / 2)]
    hoppings += [(i, i, (0, 0), energy) for i, energy in enumerate(levels, 1)]
    return w3.Model(SQUARE, np.zeros((1 + len(levels), 2)), hoppings, period)


@pytest.mark.parametrize("others", [0, 1, 24])
@pytest.mark.parametrize(
    ("shift", "level", "energy"), [(1 / 24, 3.95, 3.98), (1 / 32, 3.97, 3.9999), (0.37, 3.99, 3.995)]
)
def test_no_number_inside_a_band(shift, level, energy, others):
    model = peaked(shift, [level, *np.linspace(-2, -1, others)])
    for ask in (lambda at: w3.gap_at(model, at), w3.invariants(model, effort=0.1).gap_at):
        with pytest.raises(GapError):
            ask(energy)
        gap = ask(4.001)
        assert (gap.n, gap.status) == (0, "certified")


@pytest.mark.parametrize("shift", [1 / 24, 0.125])
def test_no_number_in_a_gap_that_a_folded_band_closes(shift):
    """The lowest level, one zone up, lies at 3.99. The top of the band reaches past it."""
    model = peaked(shift, [3.95, *np.linspace(-2, -1, 24)], period=2 * np.pi / 5.99)
    for gap in w3.invariants(model, effort=0.1).gaps:
        assert gap.n is None or not 3.95 < gap.quasienergy % 5.99 < 4


def test_each_level_is_proved_for_itself():
    """Two copies of the gap lie between the same bands, and only the lower one is crossed."""
    model = peaked(1 / 24, [3.95, *np.linspace(16.5, 17, 24)], period=2 * np.pi / 6)
    assert w3.gap_at(model, 4.2).n == 0
    for energy in (3.98, 9.98):
        with pytest.raises(GapError):
            w3.gap_at(model, energy)


def valley(mu, flat):
    hoppings = [(0, 0, (0, 0), -1.99), (1, 1, (0, 0), 1.99)]
    for cell, p, c in zip([(1, 0), (0, 1)], np.exp(-2j * np.pi * np.array(mu)), (-0.05j, -0.05), strict=True):
        hoppings += [
            (0, 0, cell, p / 2),
            (1, 1, cell, -p / 2),
            (0, 1, cell, c * p),
            (0, 1, (-cell[0], -cell[1]), -c / p),
        ]
    hoppings += [(2 + i, 2 + i, (0, 0), (-1) ** i * (0.004 + 0.05 * (i // 2))) for i in range(flat)]
    return w3.Model(SQUARE, np.zeros((2 + flat, 2)), hoppings, 1).irradiated(0.05, 30)


@pytest.mark.parametrize(("mu", "flat"), [((0.11, 0.203), 24), ((0.61, 0.453), 26), ((0.31, 0.057), 24)])
def test_two_meshes_find_a_valley_behind_flat_levels(mu, flat):
    gap = w3.gap_at(valley(mu, flat), 0, effort=0.05)
    assert (gap.n, gap.status) == (w3.gap_at(valley(mu, 0), 0).n, "converged") and gap.n == -1


def test_two_meshes_that_disagree_give_no_number(monkeypatch):
    counts = itertools.count()
    monkeypatch.setattr(OneGap, "_number", lambda *_: next(counts))
    gap = w3.gap_at(valley((0.11, 0.203), 24), 0, effort=0.05)
    assert (gap.n, gap.status, next(counts)) == (None, "unresolved", 2)


@pytest.mark.parametrize("engine", [solver_of, dense_solver])
@pytest.mark.parametrize("mass", [1.2, 1.99])
def test_the_edge_of_a_gap_is_told_to_a_millionth(engine, mass):
    solver, edge = engine(qwz(mass, (0.7, 2.1))), 0.5 * (2 - mass)  # |d| is least at the cone, and T = 0.5
    for side in (1, -1):
        assert band_at(solver, 0, side * (edge - 1e-6), 1e-6, Budget(1)) is False
        mu = band_at(solver, 0, side * (edge + 1e-6), 1e-6, Budget(1)).mu
        assert mu == pytest.approx(np.array([0.7, 2.1]) / (2 * np.pi) + 0.5, abs=2e-3)


def test_samples_within_their_error_of_the_level_prove_no_crossing():
    propagator, points = solver_of(w3.models.graphene()).coarse, np.array([(0.0, 0.0), (0.1, 0.2)])
    straddling = np.array([(-1, 1), (-1, 1)]) + np.array([(0, -0.5), (0, 0.5)]) * propagator.error
    assert propagator.error > 1e-12 and crossing_among(propagator, points, straddling, 1.0) is None


def test_a_quasienergy_that_bounds_cannot_place_gets_no_number():
    model = w3.Model(SQUARE, np.zeros((3, 2)), [*hoppings_of(qwz_blocks(1.0)), (2, 2, (0, 0), 0.3)], 0.5)
    for ask in (lambda at: w3.gap_at(model, at, effort=0.05), w3.invariants(model, effort=0.05).gap_at):
        far, near = ask(0.2), ask(0.3 - 1e-7)
        assert (far.status, near.status, near.n) == ("certified", "unresolved", None)
        assert "near the gap's edge" in near.note


def test_a_closed_gap_is_said_to_be_narrower_than_the_threshold():
    gap = w3.invariants(qwz(2 - 2e-7)).gaps[0]  # It is open, by 2·10⁻⁷/T.
    assert gap.status == "closed" and "narrower than 1e-06/T" in gap.note and "touch" not in gap.note
