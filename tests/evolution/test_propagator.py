import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import w3core as w3
from samples import PAULI, SQUARE, graphene_copies, hoppings_of, qwz, random_model, random_unitary
from w3core.evolution import su2, sun
from w3core.evolution.drive import drive_of
from w3core.evolution.magnus import step_error
from w3core.evolution.propagator import Propagator
from w3core.evolution.spectrum import diagonalise, diagonalise_special
from w3core.topology.proof.two_bands.triangles import interpolation_error

POINTS = np.array([(0.13, 0.71), (0.5, 0.0)])
seeds = st.integers(0, 10**6)


def evolved(model, tolerance, points=POINTS):
    return next(Propagator(drive_of(model), tolerance).unitaries(points))


def solved(hamiltonian, start, end):
    size = len(hamiltonian(start))

    def slope(t, u):
        return (-1j * hamiltonian(t) @ u.reshape(size, size)).ravel()

    identity = np.eye(size, dtype=complex).ravel()
    return solve_ivp(slope, (start, end), identity, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1].reshape(size, size)


@pytest.mark.parametrize(
    "model", [qwz(1.3), w3.models.haldane(phi=1), w3.models.rudner(1.5), w3.models.hofstadter(q=5)]
)
def test_constant_pieces_match_expm_with_later_steps_on_the_left(model):
    expected = np.eye(len(model.sites))
    for start, end in itertools.pairwise([0, *model.breaks, model.period]):
        expected = expm(-1j * (end - start) * model.bloch(*POINTS.T, (start + end) / 2)) @ expected
    np.testing.assert_allclose(evolved(model, 1e-3), expected, atol=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        w3.models.graphene(3, 1.5),
        w3.models.band_inversion(),
        w3.models.haldane(phi=1).irradiated(1, 2),
        graphene_copies((0, 1)),
    ],
)
def test_the_error_against_an_ode_solver_is_within_the_stated_bound(model):
    expected = solved(lambda t: model.bloch(*POINTS[0], t), 0, model.period)
    for tolerance in (1e-2, 1e-5, 1e-8):
        propagator = Propagator(drive_of(model), tolerance)
        u = next(propagator.unitaries(POINTS))[0]
        assert np.linalg.norm(u - expected, 2) < propagator.error < tolerance + 1e-8
        np.testing.assert_allclose(u @ u.conj().T, np.eye(len(u)), atol=1e-11 + 1e-6 * tolerance)


def test_the_steps_are_of_fourth_order():
    model = w3.models.graphene()
    expected = solved(lambda t: model.bloch(*POINTS[0], t), 0, model.period)
    coarse, fine = (Propagator(drive_of(model), tolerance) for tolerance in (1e-3, 1e-7))
    errors = [np.abs(next(p.unitaries(POINTS))[0] - expected).max() for p in (coarse, fine)]
    order = np.log(errors[0] / errors[1]) / np.log(len(fine.steps.angles) / len(coarse.steps.angles))
    assert order == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("sizes", list(itertools.product((0, 0.1, 1), (0, 0.05, 1), (0, 0.05, 1))))
def test_the_bound_of_one_step_holds_term_by_term(sizes):
    """H = a σz + b t σx + c (t²/2) σy on (−1/2, 1/2), against the two exponentials written out."""
    a, b, c = sizes
    exact = solved(lambda t: a * PAULI[2] + b * t * PAULI[0] + c * t**2 / 2 * PAULI[1], -0.5, 0.5)
    mean, tilt = a * PAULI[2] + c / 24 * PAULI[1], b / 2 * PAULI[0]
    stepped = expm(-1j * (mean / 2 + tilt / 3)) @ expm(-1j * (mean / 2 - tilt / 3))
    bound = step_error(1.0, float(np.linalg.norm([a, b / 2, c / 8])), float(np.hypot(b, c / 2)), float(c))
    assert np.linalg.norm(exact - stepped, 2) <= bound + 1e-11


def test_the_constants_of_the_step_bound_exceed_their_integrals():
    s = (np.arange(1000) + 0.5) / 1000
    assert np.mean(np.abs(np.outer(s, s) - 4 / 9) * np.add.outer(s, s) ** 2) / 4 < 1 / 15
    x = 2 * s - 1
    ramps = np.maximum(np.subtract.outer(x, x), 0)
    beyond_linear = ramps - ramps.mean(axis=0) - 3 * np.outer(x, x @ ramps / len(x))
    assert 2 * np.abs(beyond_linear).mean() < 1 / 7


@given(seeds)
def test_the_two_band_kernel_agrees_with_the_general_one(seed):
    drive = drive_of(random_model(seed, bands=2))
    propagator, points = Propagator(drive, 1e-3), np.random.default_rng(seed).random((40, 2))
    general = np.tile(np.eye(2, dtype=complex), (40, 1, 1))
    waves = su2.plane_waves(drive.layout.cells, points)
    sun.advance(drive.layout.terms, propagator.steps.exponents, propagator.steps.angles, 1e-15, waves, general)
    np.testing.assert_allclose(next(propagator.special_unitaries(points)), general, atol=1e-11)


def test_a_pulse_and_a_jump_that_nobody_declared_are_found():
    width = 3e-4

    def field(t):
        return np.exp(-(((t - 0.377) / width) ** 2)) / (width * np.sqrt(np.pi)) + (t > 0.6181)

    model = w3.Model(
        SQUARE, np.zeros((2, 2)), hoppings_of({(0, 0): lambda t: np.multiply.outer(PAULI[0], field(t))}), 1
    )
    angle = 1 + 1 - 0.6181
    np.testing.assert_allclose(evolved(model, 1e-8)[0], expm(-1j * angle * PAULI[0]), atol=1e-8)


@given(seeds)
def test_the_bounds_on_derivatives_hold(seed):
    rng, model = np.random.default_rng(seed), random_model(seed)
    drive, step, h = drive_of(model), rng.normal(size=2), 1e-4
    points = rng.random((50, 1, 2)) + h * np.outer([-1, 0, 1], step)
    u = next(Propagator(drive, 1e-5).special_unitaries(points.reshape(-1, 2))).reshape(50, 3, drive.bands, -1)
    speed, bend = drive.bounds_along(step)
    assert np.linalg.norm(u[:, 2] - u[:, 0], 2, axis=(1, 2)).max() / (2 * h) < speed
    assert np.linalg.norm(u[:, 2] - 2 * u[:, 1] + u[:, 0], 2, axis=(1, 2)).max() / h**2 < bend
    times = rng.random(200)
    energies = np.linalg.eigvalsh(model.bloch(*rng.random((2, 200)), times))
    spread = np.abs(energies - energies.mean(axis=1, keepdims=True)).max(axis=1)
    assert (spread < drive.norms[np.searchsorted(drive.edges, times) - 1, 0]).all()


@given(st.tuples(*[st.floats(0.01, 5)] * 3))
def test_the_interpolation_error_is_the_maximum_over_the_triangle(bends):
    x, y = np.indices((401, 401)).reshape(2, -1) / 400
    x, y, z = x[x + y <= 1], y[x + y <= 1], (1 - x - y)[x + y <= 1]
    largest = (bends[0] * x * y + bends[1] * y * z + bends[2] * z * x).max() / 2
    assert interpolation_error(*bends) == pytest.approx(largest, rel=1e-4)


@pytest.mark.parametrize("phases", [(0, 0), (3, 3.2), (0, 0, 0), (np.pi, np.pi, 1, 1), (2.618033988749895, 0, -1)])
def test_eigenvectors_stay_orthogonal_at_degeneracies_and_at_the_pole(phases):
    basis = random_unitary(np.random.default_rng(0), len(phases))
    u = basis * np.exp(-1j * np.array(phases)) @ basis.conj().T
    (found,), (vectors,) = diagonalise(u[None])
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(len(u)), atol=1e-12)
    np.testing.assert_allclose(vectors * np.exp(-1j * found) @ vectors.conj().T, u, atol=1e-10)


def test_bands_are_labelled_by_order_with_the_sum_of_their_phases_fixed():
    ordered = [-2.2, -1.5, 3.7]  # the last has passed π, and still lies within 2π of the first
    u = np.diag(np.exp(-1j * np.roll(ordered, 1)))
    np.testing.assert_allclose(diagonalise_special(u[None]).phases[0], ordered)
