import cmath
import math
import pickle

import numpy as np
import pytest

import w3core as w3
from samples import HONEYCOMB, SQUARE, numbers, qwz, qwz_function
from w3core.model.family import family_of

TWO = [(0, 0), (0.5, 0.5)]


def test_bloch_matrix_has_the_cell_in_its_phase_and_no_site_positions():
    model = w3.Model(SQUARE, TWO, [(0, 1, (1, -2), 2j), (1, 1, (0, 0), 0.5), (0, 0, (0, 1), 3)], 1)
    hop = 2j * np.exp(2j * np.pi * (0.1 - 2 * 0.3))
    np.testing.assert_allclose(model.bloch(0.1, 0.3, 0), [[6 * np.cos(0.6 * np.pi), hop], [hop.conjugate(), 0.5]])


def test_bloch_broadcasts_over_k_and_t():
    for model in (w3.models.graphene(), qwz_function(1)):
        h = model.bloch(np.array([0.1, 0.2])[:, None], 0.3, np.array([0.0, 0.1, 0.4]))
        assert h.shape == (2, 3, 2, 2)
        np.testing.assert_allclose(h[1, 2], model.bloch(0.2, 0.3, 0.4))


def test_graphene_has_the_papers_peierls_phases():
    A0, omega, t, k = 0.7, 3.5, 0.31, np.array([0.4, -1.1])
    bonds = np.array([(0, 1), (-np.sqrt(3) / 2, -0.5), (np.sqrt(3) / 2, -0.5)])
    field = A0 * np.array([np.sin(omega * t), np.cos(omega * t)])
    expected = np.exp(1j * bonds @ (k - field)).sum() * np.exp(-1j * k @ bonds[1])
    model = w3.models.graphene(A0, omega)
    assert model.bloch(*(HONEYCOMB @ k / (2 * np.pi)), t)[0, 1] == pytest.approx(expected)
    assert model.period == pytest.approx(2 * np.pi / omega)


def test_amplitudes_written_for_one_time_work_like_those_for_arrays():
    scalar = w3.Model(SQUARE, TWO, [(0, 1, (1, 0), lambda t: math.cos(t) if t < 1 else 0)], 2, breaks=[1])
    np.testing.assert_allclose(scalar.bloch(0, 0, [0.5, 1.5])[:, 0, 1], [math.cos(0.5), 0])


def test_light_on_a_driven_model_must_fit_its_period():
    assert w3.models.rudner().irradiated(0.1, 4 * np.pi).period == 1
    with pytest.raises(w3.W3Error, match=r"multiple of 6\.28"):
        w3.models.rudner().irradiated(0.1, 3)


def test_a_bloch_function_with_infinite_range_works():
    def flattened(mu1, mu2, t):
        h = qwz(1).bloch(mu1, mu2, t)
        return h / np.linalg.eigvalsh(h)[..., -1:, None]

    gap = w3.invariants(w3.Model.from_bloch(flattened, 1)).gap_at(0)
    assert (gap.n, gap.status, gap.width) == (1, "converged", pytest.approx(2, abs=1e-4))


def test_a_bloch_function_too_rough_to_resolve_gets_no_number():
    def flattened(mu1, mu2, t):
        h = qwz(1.999, shift=(0.3, 0.2)).bloch(mu1, mu2, t)
        return h / np.linalg.eigvalsh(h)[..., -1:, None]

    gap = w3.invariants(w3.Model.from_bloch(flattened, 1)).gaps[0]
    assert (gap.n, gap.status) == (None, "unresolved")
    assert "too rough" in gap.note


def test_a_driven_bloch_function_gives_the_papers_numbers():
    graphene = w3.models.graphene()
    model = w3.Model.from_bloch(graphene.bloch, graphene.period)
    assert numbers(w3.invariants(model)) == numbers(w3.invariants(model, N=6)) == (-1, 2)
    assert w3.strip(model).edge_count(1.75) == 2


def broken(*_):
    raise KeyError("mine")


BAD = {
    "omega must be positive": lambda: w3.models.graphene(omega=0),
    "omega must be positive, got -1": lambda: w3.models.band_inversion(omega=-1),
    "A0 must be a finite": lambda: w3.models.graphene(A0=math.nan),
    "did you mean 'omega'": lambda: w3.models.graphene(omgea=3),
    "at most once": lambda: w3.models.graphene(1, A0=1),
    "q must be a whole": lambda: w3.models.hofstadter(q=2.5),
    "limit of 256 bands": lambda: w3.models.hofstadter(q=10**9),
    "period must be positive": lambda: w3.Model(SQUARE, TWO, [], 0),
    "outside the limits": lambda: w3.Model(SQUARE, TWO, [], 1e170),
    "for a point alone": lambda: w3.Model.from_bloch(lambda a, b, t: np.cos(2 * np.pi * a[:]).max() * np.eye(2), 1),
    "parallel": lambda: w3.Model([(1, 1), (2, 2)], TWO, [], 1),
    "sites must be rows": lambda: w3.Model(SQUARE, [(0, math.nan)], [], 1),
    "outside the period": lambda: w3.Model(SQUARE, TWO, [], 1, breaks=[2]),
    "given twice": lambda: w3.Model(SQUARE, TWO, [(0, 1, (0, 0), 1)] * 2, 1),
    "is the conjugate": lambda: w3.Model(SQUARE, TWO, [(0, 1, (1, 0), 1), (1, 0, (-1, 0), 1)], 1),
    "site out of range": lambda: w3.Model(SQUARE, TWO, [(0, 2, (0, 0), 1)], 1),
    "whole numbers": lambda: w3.Model(SQUARE, TWO, [(0, 1, (0.5, 0), 1)], 1),
    "must be finite": lambda: w3.Model(SQUARE, TWO, [(0, 1, (0, 0), math.nan)], 1),
    "number or a function": lambda: w3.Model(SQUARE, TWO, [(0, 1, (0, 0), "1")], 1),
    "not Hermitian: the on-site": lambda: w3.Model(SQUARE, TWO, [(0, 0, (0, 0), 1j)], 1),
    "site 0 is not real": lambda: w3.invariants(w3.Model(SQUARE, TWO, [(0, 0, (0, 0), lambda t: 1j * t)], 1)),
    "amplitude is not finite": lambda: w3.invariants(
        w3.Model(SQUARE, TWO, [(0, 1, (0, 0), lambda t: t * math.nan)], 1)
    ),
    "hopping .* raised KeyError": lambda: w3.invariants(w3.Model(SQUARE, TWO, [(0, 1, (0, 0), broken)], 1)),
    "your function h raised KeyError": lambda: w3.Model.from_bloch(broken, 1),
    "h is not Hermitian": lambda: w3.Model.from_bloch(lambda a, b, t: np.array([[0, 1], [0, 0]]), 1),
    "not periodic in mu2": lambda: w3.Model.from_bloch(lambda a, b, t: np.cos(b)[..., None, None], 1),
    "h is not finite": lambda: w3.Model.from_bloch(lambda a, b, t: np.full((2, 2), np.nan), 1),
    "square matrices": lambda: w3.Model.from_bloch(lambda a, b, t: a, 1),
    "light needs the geometry": lambda: qwz_function(1).irradiated(1, 1),
    "call it to get one": lambda: w3.invariants(w3.models.graphene),
    "N must be at least 2": lambda: w3.invariants(qwz(1), N=1),
    "too big for memory": lambda: w3.invariants(qwz(1), N=100_000),
    "512³": lambda: w3.invariants(qwz(1), N=1000),
    "effort must be positive": lambda: w3.invariants(qwz(1), effort=0),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_names_its_cause(cause):
    with pytest.raises(w3.W3Error, match=cause):
        BAD[cause]()


def test_gallery_models_reach_other_processes():
    assert pickle.loads(pickle.dumps(w3.models.graphene)) is w3.models.graphene  # noqa: S301


def test_a_plain_function_declares_its_parameters_in_its_signature():
    def factory(m, copies: int = 2, shift=0, on=True):
        """A test.

        More."""

    family = family_of(factory, {"m": (-3, 5)})
    assert family.values({"shift": 0.5}) == {"m": 1.0, "copies": 2, "shift": 0.5, "on": True}
    assert (family.parameters["m"].low, family.description) == (-3, "A test.")
    with pytest.raises(w3.W3Error, match="m needs a default value or a range"):
        family_of(factory)


def textbook(mu1, mu2, t):
    f = 1 + cmath.exp(2j * math.pi * mu1) + cmath.exp(2j * math.pi * mu2)
    return [[0.3, f], [f.conjugate(), -0.3]]


def matrix_first(mu1, mu2, t):
    f = 1 + np.exp(2j * np.pi * mu1) + np.exp(2j * np.pi * mu2)
    return np.array([[0.3 + 0 * f, f], [f.conj(), -0.3 + 0 * f]])


def summing_over_all_points(mu1, mu2, t):
    f = 1 + np.sum(np.exp(2j * np.pi * np.array([mu1, mu2])))
    return np.array([[0.3, f], [f.conj(), -0.3]])


@pytest.mark.parametrize("h", [textbook, matrix_first, summing_over_all_points])
def test_bloch_functions_as_people_write_them(h):
    model, mu = w3.Model.from_bloch(h, 0.5), np.random.default_rng(0).random((2, 2, 2))
    np.testing.assert_allclose(model.bloch(*mu, 0), w3.models.graphene(A0=0, mass=0.3).bloch(*mu, 0), atol=1e-12)
    assert w3.invariants(model).gaps[0].width == pytest.approx(0.6)
