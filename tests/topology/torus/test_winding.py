import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import w3core as w3
from paper import w3_of_su2
from samples import PAULI, direct_sum, random_unitary, sample_of, wilson_map

WILSON = {-1: 0, 1: 1, 3: -2, 5: 1, 7: 0}


def sampled(U, size):
    return U(np.moveaxis(np.indices((size,) * 3), 0, -1) / size)


@st.composite
def known_maps(draw):
    """A Wilson map, shifted and turned at random, with its W3."""
    m, rng = draw(st.sampled_from(list(WILSON))), np.random.default_rng(draw(st.integers(0, 10**6)))
    base, turn = (
        wilson_map(m + rng.uniform(-0.2, 0.2), rng.random(3)),
        expm(1j * np.tensordot(rng.normal(size=3), PAULI, 1)),
    )
    return (lambda mu: turn @ base(mu)), WILSON[m]


@pytest.mark.parametrize("w", [1, 2, 3, 4])
def test_the_papers_examples(w):
    for U, expected in ((w3.maps.sheet(w), 2 * w), (w3.maps.ball(w), w)):
        refined, fixed = w3.winding(U), w3.winding(U, N=24)
        assert (refined.w3, refined.w1, refined.status) == (expected, (0, 0, 0), "converged")
        assert (fixed.w3, fixed.status) == (expected, "unverified")


@pytest.mark.parametrize("m", WILSON)
def test_wilson_maps(m):
    assert w3.winding(wilson_map(m)).w3 == w3.winding(sampled(wilson_map(m), 10)).w3 == WILSON[m]


@given(known_maps(), st.integers(3, 7))
def test_a_fixed_grid_gives_the_papers_sum_even_where_that_is_wrong(known, size):
    samples = sampled(lambda mu: np.linalg.matrix_power(known[0](mu), 3), size)
    assert w3.winding(samples).w3 == pytest.approx(w3_of_su2(samples), abs=1e-9)


@given(known_maps(), known_maps())
def test_products_and_direct_sums_add(first, second):
    (U, u), (V, v) = first, second
    assert w3.winding(lambda mu: U(mu) @ V(mu), N=24).w3 == u + v
    assert w3.winding(direct_sum(U, V), N=16).w3 == u + v


@given(known_maps(), st.integers(0, 10**6))
def test_the_inverse_negates_and_a_basis_or_a_phase_changes_nothing(known, seed):
    (U, value), rng = known, np.random.default_rng(seed)
    basis, phase = random_unitary(rng, 4), np.exp(2j * np.pi * rng.random())
    assert w3.winding(lambda mu: U(mu).conj().swapaxes(-1, -2)).w3 == -value
    assert w3.winding(lambda mu: phase * basis @ direct_sum(U, U)(mu) @ basis.conj().T, N=12).w3 == 2 * value


@given(known_maps(), st.tuples(*[st.integers(-2, 2)] * 3), st.sampled_from([2, 3]))
def test_a_twist_adds_to_w1_only(known, turns, bands):
    U, value = known
    mix = random_unitary(np.random.default_rng(0), bands)

    def twisted(mu):
        matrix = mix @ (U(mu) if bands == 2 else direct_sum(U, lambda mu: np.ones((*mu.shape[:-1], 1, 1)))(mu))
        matrix[..., 0, :] *= np.exp(2j * np.pi * mu @ turns)[..., None]
        return matrix

    result = w3.winding(twisted, N=28)
    assert (result.w3, result.w1) == (value, turns)
    for axis in range(3):  # Ŵ1 is the sum of m along any line
        line = [e.m for e in result.edges if e.axis == axis and sum(np.delete(e.end, axis)) == 0]
        assert sum(line) == turns[axis]


def test_a_phase_common_to_many_bands_winds_on_a_coarse_grid():
    assert w3.winding(lambda mu: np.exp(2j * np.pi * mu[..., 1, None, None]) * np.eye(5), N=4).w1 == (0, 5, 0)


def test_chern_numbers_of_the_first_example():
    result = w3.winding(w3.maps.sheet(1), N=12)
    assert sorted(result.chern(2, 2)) == [-1, 1]
    assert result.chern(2, 0) == (None, None)  # U = 1 on that plane
    for axis in range(3):  # W3 = Σ C W1 over the bands, and both keep their sign under cyclic exchange
        turned = w3.winding(lambda mu, axis=axis: w3.maps.sheet(1)(np.roll(mu, 2 - axis, axis=-1)), N=12)
        assert turned.chern(axis, 2) == (1, -1)


def test_the_cube_round_the_second_examples_degeneracy():
    central = [cube for cube in w3.winding(w3.maps.ball(1), N=7).cubes if cube.gap == 2 or cube.position[0] == 0.5]
    assert any(cube.position == pytest.approx((0.5, 0.5, 0.5)) and abs(cube.charge) == 1 for cube in central)


def test_the_first_examples_m_lie_in_one_sheet():
    result = w3.winding(w3.maps.sheet(1), N=7)
    assert {(edge.axis, edge.start[2], edge.end[2]) for edge in result.edges} == {(2, 3 / 7, 4 / 7)}
    assert len(result.edges) == 2 * 7 * 7
    assert result.max_phase_step == pytest.approx(2 * np.pi / 7)


def test_a_grid_that_is_not_equidistant_resolves_a_small_feature():
    U, axis = wilson_map(0.02, shift=(0.5, 0.5, 0.5)), 0.5 + 0.5 * np.linspace(-1, 1, 22)[:-1] ** 3
    assert w3.winding(U, N=21).w3 == 0
    assert w3.winding(U, grid=(axis, axis, axis)).w3 == 1


@pytest.mark.parametrize(("m", "expected"), sample_of([(1.99, 1), (2.01, -2)]))
def test_refinement_finds_a_feature_on_which_two_grids_are_wrong_alike(m, expected):
    U = wilson_map(m, shift=(0.1234, 0.31, 0.77))
    assert w3.winding(U).w3 == expected
    assert m < 2 or w3.winding(U, N=16).w3 == w3.winding(U, N=32).w3 != expected


def test_refinement_hunts_down_a_small_skyrmion():
    def U(mu):
        x = np.sin(2 * np.pi * (mu - (0.41, 0.23, 0.87))) / 0.02
        square = (2 * np.sin(np.pi * (mu - (0.41, 0.23, 0.87))) / 0.02) ** 2
        mass = 1 - square.sum(axis=-1)
        matrix = mass[..., None, None] * np.eye(2) + 2j * np.tensordot(x, PAULI, 1)
        return matrix / np.sqrt(mass**2 + 4 * (x**2).sum(axis=-1))[..., None, None]

    assert w3.winding(U, N=24).w3 == 0
    assert w3.winding(U).w3 == 1  # a Wilson map with 0 < m < 2, up to scaling


def test_refinement_is_not_fooled_by_a_wave_that_fits_the_grid():
    assert w3.winding(w3.maps.sheet(12)).w3 == 24


def test_a_jump_or_the_work_limit_gives_no_number():
    jump = w3.winding(lambda mu: np.where(np.abs(mu[..., :1, None] - 0.5) < 0.2, -1, 1))
    assert (jump.w3, jump.status) == (None, "unresolved")
    assert "not continuous near mu1" in jump.note
    limited = w3.winding(w3.maps.ball(4), effort=1e-4)
    assert (limited.w3, limited.status) == (None, "unresolved")
    assert "effort" in limited.note


def test_central_differences_converge_slowly():
    errors = [abs(w3.winding_integral(wilson_map(1), size) - 1) for size in (16, 32)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)
    assert 0.005 < errors[1] < 0.05


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("not unitary", lambda: w3.winding(lambda mu: 2 * wilson_map(1)(mu))),
        ("not unitary", lambda: w3.winding(np.ones((3, 3, 3, 3, 3)))),
        ("not finite", lambda: w3.winding(np.full((3, 3, 3, 2, 2), np.nan))),
        ("not periodic in mu3", lambda: w3.winding(lambda mu: np.exp(1j * mu[..., 2:, None]))),
        ("your function U raised ZeroDivisionError", lambda: w3.winding(lambda mu: 1 / 0)),
        ("square matrices", lambda: w3.winding(lambda mu: mu)),
        ("a function or an array", lambda: w3.winding(np.eye(2))),
        ("at least 2", lambda: w3.winding(wilson_map(1), N=1)),
        ("too big for memory", lambda: w3.winding(wilson_map(1), N=10**6)),
        ("rising coordinates", lambda: w3.winding(wilson_map(1), grid=[[0, 1]] * 3)),
        ("samples have the shape", lambda: w3.winding(sampled(wilson_map(1), 4), N=5)),
        ("axis must be 0, 1 or 2", lambda: w3.winding(wilson_map(1), N=4).chern(3, 0)),
    ],
)
def test_bad_input_names_its_cause(cause, call):
    with pytest.raises(w3.W3Error, match=cause):
        call()


def test_a_fast_phase_is_not_aliased():
    assert w3.winding(lambda mu: np.exp(2j * np.pi * 96 * mu[..., :1, None])).w1 in [(96, 0, 0), None]


@pytest.mark.parametrize("seed", sample_of(range(3), quick=0))
def test_a_small_feature_is_found_on_a_curved_background(seed):
    centre = np.random.default_rng(seed).random(3)

    def skyrmion(mu):
        x = ((mu - centre + 0.5) % 1 - 0.5) / 0.02
        r = np.linalg.norm(x, axis=-1)[..., None, None] + 1e-300
        angle = np.pi * np.exp(-(r**2)) * (1 - np.tanh(r))
        return np.cos(angle) * np.eye(2) + 1j * np.sin(angle) * np.tensordot(x, PAULI, 1) / r

    assert w3.winding(lambda mu: wilson_map(1)(mu) @ skyrmion(mu)).w3 == 1 - 1  # the ball's degree, inside out
