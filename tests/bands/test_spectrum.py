"""The spectrum, the propagator, paths and the effective model."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jv

import monolayers
import w3core as w3
from peers import sambe
from samples import HONEYCOMB, SQUARE, graphene_copies, random_model

graphene = w3.models.graphene
MU = np.random.default_rng(0).random((3, 2))


@pytest.mark.parametrize(
    ("light", "mu", "lower", "weights", "mean"),
    [
        ((0.7, 3.5), (0.2, 0.35), -1.593761, (0.02108, 0.70154, 0.27498), -0.690410),
        ((0.7, 3.5), (0, 0), -0.856453, (0, 0, 0.99998), 2.643398),
        ((0.03, 0.0707), (1 / 3, 2 / 3), -0.021870, (0.19111, 0.80888, 0), -0.035380),
        ((1, 100), (1 / 3, 2 / 3), -0.016831, (0.00017, 0.99982, 0), -0.033656),
    ],
)
def test_graphene_meets_sambe_space(light, mu, lower, weights, mean):
    found = w3.spectrum(graphene(*light), mu)
    assert found.quasienergy == pytest.approx([lower, -lower], abs=1e-6)
    assert [found.weight(m)[0] for m in (-1, 0, 1)] == pytest.approx(weights, abs=1e-5)
    assert found.mean_energy == pytest.approx([mean, -mean], abs=2e-6)
    assert not found.weight(10**6).any()


@pytest.mark.parametrize(
    "model",
    [
        graphene_copies((0, 0)),
        w3.models.haldane(phi=1).irradiated(0.5, 2),
        w3.models.hofstadter(q=26, Jx=1, Jy=1, driven=False).irradiated(0.3, 3),
        w3.models.hofstadter(q=26, driven=False),
    ],
)
def test_states_weights_and_the_spectral_function(model):
    found, bands = w3.spectrum(model, MU), len(model.sites)
    adjoint, turns = found.states.conj().swapaxes(1, 2), np.exp(-1j * found.quasienergy * model.period)
    np.testing.assert_allclose(adjoint @ found.states, np.tile(np.eye(bands), (3, 1, 1)), atol=1e-9)
    np.testing.assert_allclose(w3.propagator(model, MU) @ found.states, found.states * turns[:, None], atol=2e-4)
    np.testing.assert_allclose(sum(found.weight(m) for m in range(-60, 60)), 1, atol=1e-12)
    levels, vectors = np.linalg.eigh(sambe(model, MU[0], 10))
    central, energies = (np.abs(vectors[10 * bands : 11 * bands]) ** 2).sum(axis=0), np.linspace(-5, 5, 41)
    expected = (0.2 / np.pi / ((energies[:, None] - levels) ** 2 + 0.04)) @ central
    np.testing.assert_allclose(found.spectral_function(energies, 0.2)[0], expected, rtol=1e-3)


def test_a_kicked_level_spreads_over_replicas_like_a_sawtooth():
    model = w3.Model(SQUARE, [(0, 0)], [], 2.0, kicks=[(0.5, [(0, 0, (0, 0), 1.0)])])
    found = w3.spectrum(model, (0, 0))
    assert found.quasienergy == pytest.approx([0.5])
    for m in range(-3, 4):
        assert found.weight(m) == pytest.approx([np.sinc(m + 0.5 / np.pi) ** 2], abs=1e-6)


def test_the_propagator_at_any_time():
    model = w3.models.kicked_haldane(kick=1.0)
    h, kick = model.bloch(*MU[0], 0), expm(-1j * np.diag([1.0, -1.0]))
    whole = kick @ expm(-0.6j * h)
    for t, expected in ((0, np.eye(2)), (0.4, expm(-0.4j * h)), (None, whole), (1.3, expm(-0.1j * h) @ whole @ whole)):
        np.testing.assert_allclose(w3.propagator(model, MU[0], t), expected, atol=1e-8)


@pytest.mark.skipif(not monolayers.FOLDER.is_dir(), reason="the real Wannier90 files are not here")
@pytest.mark.parametrize(("name", "light", "mu", "levels"), monolayers.LASERS)
def test_the_dressed_levels_of_real_monolayers(name, light, mu, levels):
    found = w3.spectrum(monolayers.dark(name).irradiated(*light), mu)
    for level, weight in levels.items():
        assert found.weights[np.abs(found.levels - level) < 2e-4] == pytest.approx([weight], abs=5e-3)


@pytest.mark.parametrize(
    ("lattice", "names", "lengths"),
    [
        (HONEYCOMB, "GKMG", np.array([2, 1, 3**0.5]) * 2 * np.pi / 3**1.5),
        ([(1, 0), (-0.5, 0.75**0.5)], "Γ-K-M-Γ", np.array([2, 1, 3**0.5]) * 2 * np.pi / 3),
        ([(1, 0), (5, 1)], "GXMG", np.array([1, 1, 2**0.5]) * np.pi),
        ([(1, 0), (0, 2)], "GXSYG", np.array([1, 0.5, 1, 0.5]) * np.pi),
    ],
)
def test_a_path_runs_through_the_named_points(lattice, names, lengths):
    mu = w3.path(w3.Model(lattice, [(0, 0)], [], 1), names, 50)
    steps = np.linalg.norm(np.diff(mu, axis=0) @ (2 * np.pi * np.linalg.inv(lattice).T), axis=1)
    assert mu.shape == (50, 2) and steps.sum() == pytest.approx(lengths.sum()) and steps.max() < 1.2 * steps.min()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: w3.path(graphene(), "GXM"), "no point 'X'; it has Γ, K, M, K'"),
        (lambda: w3.path(graphene(), [(0, 0)]), "two or more"),
        (lambda: w3.spectrum(graphene(), [1, 2, 3]), "mu must be"),
        (lambda: w3.spectrum(graphene(1, 1e-4), (0, 0)), "limit"),
        (lambda: w3.effective(graphene(), 3), "0, 1 or 2"),
        (lambda: w3.laser(800), "either field"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(w3.W3Error, match=message):
        call()


def test_a_laser():
    light = w3.laser(800, field=1.0)  # 1 MV/cm is 0.01 V/Å; two such components carry 2.654 GW/cm²
    assert light == pytest.approx({"omega": 1.549802, "A0": 0.01 / 1.549802}, rel=1e-6)
    assert w3.laser(800, intensity=2.654419e9) == pytest.approx(light, rel=1e-6)


def faster(name, omega):
    if name == "light":
        return w3.models.haldane(phi=1).irradiated(1, omega, 1)
    period, hop = math.tau / omega, [(0, 1, (1, 0), 0.7j), (0, 0, (0, 1), 0.4)]
    steps = [(0.3 * period, hop), (0.5 * period, [(0, 0, (0, 0), 1.0)]), (0.2 * period, [(1, 0, (0, 1), 0.8)])]
    kicks = [(0.6 * period, [(0, 1, (0, 0), 0.9 * period)])] * (name == "kicks")
    return w3.Model.from_steps(SQUARE, np.zeros((2, 2)), steps, kicks=kicks)


@pytest.mark.parametrize("name", ["light", "steps", "kicks"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_error_falls_with_the_next_power_of_omega(name, order):
    errors = []
    for omega in (100, 200):
        model = faster(name, omega)
        exact = np.sort(-np.angle(np.linalg.eigvals(w3.propagator(model, MU)))) / model.period
        errors.append(np.abs(np.linalg.eigvalsh(w3.effective(model, order).bloch(*MU.T, 0)) - exact).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.25)


def test_graphenes_first_order_is_haldanes_model():
    static, m = w3.effective(graphene(1, 20)), np.arange(1, 20)
    t2 = 2 * (jv(m, 1) ** 2 * np.sin(2 * np.pi * m / 3) / m).sum() / 20
    expected = jv(0, 1) * w3.models.haldane(0, t2 / jv(0, 1)).bloch(*MU.T, 0)
    np.testing.assert_allclose(static.bloch(*MU.T, 0), expected, atol=1e-9)
    assert w3.invariants(static).gaps[0].n == w3.strip(static, 60, 2).edge_count(0) == -1
    assert len(repr(static).splitlines()) == 2 + 9 and "+0.765198" in repr(static)


def test_order_zero_is_the_mean():
    model, times = random_model(3), (np.arange(1000) + 0.5) / 1000
    np.testing.assert_allclose(
        w3.effective(model, 0).bloch(*MU[0], 0), model.bloch(*MU[0], times).mean(axis=0), atol=1e-8
    )


@pytest.mark.parametrize(("harmonic", "omega", "bands"), [(14, 2.0, 2), (24, 2.0, 2), (33, 6.0, 2), (16, 9.0, 26)])
def test_a_high_harmonic_is_not_folded_into_the_weights(harmonic, omega, bands):
    def field(t):
        slow, fast = omega * t, harmonic * omega * t
        return 0.05 * np.sin(slow) + 0.8 * np.sin(fast), 0.05 * np.cos(slow) + 0.8 * np.cos(fast)

    def lit(flat):
        hoppings = [(0, 1, cell, 1.0) for cell in [(0, 1), (0, 0), (1, 0)]]
        hoppings += [(i, i, (0, 0), 3.5 + 0.01 * i) for i in range(2, 2 + flat)]
        sites = [(0, 0), (-1 / 3, -1 / 3), *[(0, 0)] * flat]
        return w3.Model(HONEYCOMB, sites, hoppings, 1).in_field(field, 2 * np.pi / omega)

    m, times = np.arange(-200, 201), np.arange(1024) * lit(0).period / 1024
    harmonics = np.fft.ifft(lit(0).bloch(0.3, 0.6, times), axis=0)[m[:, None] - m].transpose(0, 2, 1, 3)
    levels, states = np.linalg.eigh(harmonics.reshape(802, 802) - np.kron(np.diag(m * omega), np.eye(2)))
    expected = (np.abs(states[:, np.abs(levels) < omega / 2]) ** 2).reshape(-1, 2, 2).sum(axis=1)
    found = w3.spectrum(lit(bands - 2), (0.3, 0.6))
    np.testing.assert_allclose([found.weight(k)[:2] for k in m], expected, atol=1e-6 if bands == 2 else 1e-5)


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (w3.models.kicked_haldane, {"kick": 0.2, "T": 0.6}),
        (w3.models.kicked_haldane, {"kick": 1.3, "T": 1.7}),
        (w3.models.rudner, {"J": 1.7, "delta": 0.5}),
    ],
)
def test_the_mean_energy_obeys_hellmann_and_feynman(family, values):
    """When all of H grows by a factor λ, εT grows at the rate ∫⟨H⟩dt. A longer T does that between kicks."""

    def phases(factor):
        model = family(**{name: value * factor for name, value in values.items()})
        return np.sort(-np.angle(np.linalg.eigvals(w3.propagator(model, MU))))

    model, rate = family(**values), (phases(1 + 1e-4) - phases(1 - 1e-4)) / 2e-4
    np.testing.assert_allclose(w3.spectrum(model, MU).mean_energy, rate / model.period, atol=1e-6)
