"""Kicks, steps, fields and spin."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import w3core as w3
from files.samples import TOML, assert_same, toml
from samples import HONEYCOMB, PAULI, SQUARE, gallery_model, gallery_rows, numbers, statuses

MU = np.random.default_rng(0).random((3, 2))
SITES, CELLS = [(0, 0), (-1 / 3, -1 / 3)], [(0, 1), (0, 0), (1, 0)]
BONDS = [(0, 1, cell, 1.0) for cell in CELLS]


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows("drives.csv"))
def test_the_table_of_drives(name, parameters, gaps):
    model = gallery_model(name, parameters)
    result, strip = w3.invariants(model), w3.strip(model, 24, 2)
    for centre, width, n in gaps:
        gap = result.gap_at(centre / model.period)
        assert (gap.n, gap.status, strip.edge_count(gap.quasienergy)) == (n, "certified", n)
        assert -0.025 < gap.width * model.period - width < 0.002
        assert w3.invariants(model, N=40).gaps[gap.index - 1].n == n


def test_a_kick_is_the_limit_of_short_pulses_in_light_too():
    kick = [(0, 0, (0, 0), 0.8), (1, 0, (-1, 0), 0.5j)]
    exact = w3.propagator(w3.Model(HONEYCOMB, SITES, BONDS, 1, kicks=[(0.3, kick)]).irradiated(0.5, math.tau), MU)
    errors = []
    for length in (1e-2, 1e-3, 1e-4):
        steps = [(0.3, []), (length, [(*bond, area / length) for *bond, area in kick]), (0.7 - length, [])]
        pulsed = w3.Model.from_steps(HONEYCOMB, SITES, steps, BONDS).irradiated(0.5, math.tau)
        errors.append(np.abs(w3.propagator(pulsed, MU) - exact).max())
    assert np.diff(np.log10(errors)) == pytest.approx([-1, -1], abs=0.02)


def test_kicks_at_one_time_act_in_order():
    kicks = [(1, [(0, 1, (0, 0), 0.3)]), (0, [(0, 1, (0, 0), -0.4j)]), (1, [(0, 0, (0, 0), 0.5), (1, 1, (0, 0), -0.5)])]
    found = w3.propagator(w3.Model(SQUARE, SITES, [], 1, kicks=kicks), (0, 0))
    np.testing.assert_allclose(
        found, expm(-0.5j * PAULI[2]) @ expm(-0.3j * PAULI[0]) @ expm(-0.4j * PAULI[1]), atol=1e-10
    )


def test_kitagawas_steps():
    steps = [(1, [(1, 0, (-cell[0], -cell[1]), -3 * math.pi / 16)]) for cell in CELLS]
    model = w3.Model.from_steps(HONEYCOMB, SITES, steps, [(0, 1, cell, -math.pi / 16) for cell in CELLS])
    assert_same(model, w3.models.kitagawa())
    assert (numbers(result := w3.invariants(model)), statuses(result), result.notes) == ((1, 1), {"certified"}, ())


@pytest.mark.parametrize(("library", "status"), [(np, "certified"), (math, "converged")])
def test_a_circle_as_a_field(library, status):
    model = w3.models.graphene(A0=0).in_field(
        lambda t: (0.7 * library.sin(3.5 * t), 0.7 * library.cos(3.5 * t)), math.tau / 3.5
    )
    assert_same(model, w3.models.graphene())
    assert (numbers(result := w3.invariants(model)), statuses(result)) == ((-1, 2), {status})


def test_a_short_strong_pulse_of_the_field_is_not_missed():
    def field(t):
        return 40 * np.exp(-(((t - 0.3) / 1e-3) ** 2)), np.where(t < 0.6, 0.2, -0.1)

    model = w3.Model(HONEYCOMB, SITES, BONDS, 1).in_field(field, 1)
    edges = np.concatenate([[0], np.linspace(0.294, 0.306, 4001), [0.6, 1]])
    expected = np.eye(2)
    for h, length in zip(model.bloch(*MU[0], (edges[1:] + edges[:-1]) / 2), np.diff(edges), strict=True):
        expected = expm(-1j * h * length) @ expected
    np.testing.assert_allclose(w3.propagator(model, MU[0]), expected, atol=1e-7)


def test_spin_matrices_and_sectors():
    hoppings = [
        (0, 1, (1, 0), lambda t: np.cos(t) * PAULI[2] + 2 * np.eye(2)),
        (0, 0, (0, 0), 3),
        (1, 1, (0, 0), PAULI[2]),
    ]
    model = w3.Model(SQUARE, SITES, hoppings, 1, spin=True, kicks=[(0.5, [(0, 0, (0, 0), PAULI[2])])])
    for sign in (1, -1):
        hop = (2 + sign * np.cos(0.2)) * np.exp(0.2j * np.pi)
        np.testing.assert_allclose(model.sector(sign).bloch(0.1, 0, 0.2), [[3, hop], [hop.conjugate(), sign]])
        own = slice(sign < 0, None, 2)
        np.testing.assert_allclose(
            w3.propagator(model.sector(sign), MU), w3.propagator(model, MU)[:, own, own], atol=1e-7
        )
    assert "sampled" not in " ".join(w3.invariants(model).notes)
    assert [w3.invariants(w3.models.kane_mele(rashba=0).sector(sign)).gaps[0].n for sign in (1, -1)] == [-1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: w3.Model(SQUARE, SITES, [], 1, kicks=[(2, BONDS)]), "outside the period"),
        (lambda: w3.Model(SQUARE, SITES, [], 1, kicks=BONDS), r"list of \(time, hoppings\)"),
        (lambda: w3.Model.from_steps(SQUARE, SITES, [(-1, BONDS), (2, [])]), "less than 0"),
        (lambda: w3.models.rudner().in_field(lambda t: (0, 0), 2), "already driven"),
        (lambda: w3.invariants(w3.models.haldane().in_field(lambda t: t, 1)), r"the field A\(t\).* raised"),
        (lambda: w3.invariants(w3.models.haldane().in_field(lambda t: (1j, 0), 1)), "not real"),
        (lambda: w3.Model(SQUARE, SITES, [(0, 0, (0, 0), 1j * PAULI[0])], 1, spin=True), "not Hermitian"),
        (
            lambda: w3.invariants(w3.Model(SQUARE, SITES, [(0, 0, (0, 0), lambda t: [[0, t], [0, 0]])], 1, spin=True)),
            "not Hermitian",
        ),
        (lambda: w3.Model(SQUARE, SITES, [(0, 1, (0, 0), [1, 2])], 1, spin=True), "2 × 2"),
        (lambda: w3.models.kane_mele().sector(1), "not conserved.*0.05"),
        (lambda: w3.models.graphene().sector(1), "no spin"),
        (lambda: toml(TOML.replace('"J"]', '"σx"]')), "line 5.*spin = true"),
        (lambda: toml("spin = true\n" + TOML.replace('"J"]', '"exp(σx)"]')), "line 6.*only add and multiply"),
        (lambda: toml("spin = true\n" + TOML.replace('"B", [0, 0], "J"]', '"A", [0, 0], "iσx"]')), "line 6.*Hermitian"),
        (lambda: toml(TOML + "[[kicks]]\ntime = 3\nhoppings = []"), "line 11.*in the period"),
        (lambda: toml(TOML + '[field]\nAx = "i t"\nAy = 0'), "line 11.*real"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(w3.W3Error, match=message):
        call()


def test_the_new_keys_may_still_name_sites_and_parameters():
    text = TOML.replace("A =", "field =").replace('"A"', '"field"').replace("J", "spin")
    assert_same(toml(text)(), toml(TOML)())
