"""What disorder keeps, and functions that draw their own."""

import warnings

import numpy as np
import pytest

import w3core as w3
from dense_samples import from_file
from samples import SQUARE, hoppings_of, random_unitary, sample_of
from w3core.errors import ModelWarning

pytestmark = pytest.mark.filterwarnings("error::w3core.errors.ModelWarning")
kron = np.kron
ONE, X, Y, Z = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# The spin is the first factor, so its partners are not neighbours.
BHZ = {
    (0, 0): kron(ONE, Z) + 0.3 * kron(Y, Y),
    (1, 0): (kron(ONE, Z) - 1j * kron(Z, X)) / 2,
    (0, 1): (kron(ONE, Z) - 1j * kron(ONE, Y)) / 2,
}


def chain(blocks, **declared):
    hoppings = [(i, j, R[0], value) for i, j, R, value in hoppings_of({(R, 0): M for R, M in enumerate(blocks)})]
    return w3.Model(1, [0] * len(blocks[0]), hoppings, 0.3, **declared)


WIRE = 2 * kron(Z, ONE) + 1.5 * kron(ONE, X) + 0.6 * kron(X, ONE), -kron(Z, ONE) + 0.6j * kron(Z, Y)


@pytest.mark.parametrize(
    "model",
    [
        w3.models.kitaev(mu=0.5, drive=0, omega=12),
        chain([-0.5 * Z, -Z + 0.8j * Y]),
        chain(WIRE, particle_hole=kron(Y, Y)),
        chain(WIRE),
    ],
)
def test_majorana_modes_stay_at_0(model):
    sample = w3.Sample(model, 90, disorder=0.8)
    assert abs(sample.states(0, 2).quasienergy).max() < 1e-6 and sample.potential.std() > 0.2


def test_a_particle_keeps_the_documented_draw_and_sublattices_keep_theirs():
    draws = 2 * (np.random.default_rng(3).random((9, 2)) - 0.5)
    wire, dimers = (w3.Sample(model(), 9, disorder=2, seed=3) for model in (w3.models.kitaev, w3.models.ssh))
    assert wire.potential.tolist() == (draws[:, :1] * [1, -1]).ravel().tolist()
    assert dimers.potential.tolist() == draws.ravel().tolist()


@pytest.mark.parametrize("order", sample_of([[0, 1, 2, 3], [0, 2, 1, 3], [3, 0, 2, 1]], 2))
def test_the_spins_of_a_file_share_their_draw(order, tmp_path):
    model = from_file({R: M[order][:, order] for R, M in BHZ.items()}, tmp_path, period=0.7)
    for own in (model, model.irradiated(0.1, 20)):
        potential = w3.Sample(own, (5, 4), disorder=1).potential.reshape(-1, 4)[:, np.argsort(order)]
        assert (potential[:, :2] == potential[:, 2:]).all() and (potential[:, 0] != potential[:, 1]).all()
    assert w3.Sample(model, (24, 9), disorder=2).conductance(0.2) == pytest.approx(2, abs=0.05)


def test_where_the_partners_are_not_known_there_is_a_warning(tmp_path):
    turn = random_unitary(np.random.default_rng(0), 2)
    magnet = from_file(BHZ | {(0, 0): kron(ONE, Z) + kron(X, ONE) + kron(Z, Z)}, tmp_path)
    for model, words in (
        (magnet, "pairs of spins"),
        (w3.Model(SQUARE, np.zeros((4, 2)), hoppings_of(BHZ), 0.5), "spin=True"),
        (chain([turn @ M @ turn.conj().T for M in (-0.5 * Z, -Z + 0.8j * Y)]), "breaks P"),
        (chain([kron(np.diag([0.5, 0.7]), Z), kron(ONE, Z + 0.8j * Y)]), "Several P"),
    ):
        with pytest.warns(ModelWarning, match=words):
            w3.Sample(model, disorder=1)
        with warnings.catch_warnings(action="error"):
            w3.Sample(model)


@pytest.mark.parametrize("share", [0.3, 0.02])
def test_a_function_that_draws_random_numbers_draws_for_each_site(share):
    rng, model = np.random.default_rng(0), w3.models.haldane()
    sample = w3.Sample(model, (30, 20), potential=lambda x, y: 0.01 * x + rng.uniform(-1, 1))
    holed = w3.Sample(model, (30, 20), shape=lambda x, y: (x <= 5) | (rng.random() > share))
    assert np.std(sample.potential - 0.01 * sample.positions[:, 0]) == pytest.approx(3**-0.5, rel=0.1)
    gone = 1 - (holed.positions[:, 0] > 5).sum() / (sample.positions[:, 0] > 5).sum()
    assert gone == pytest.approx(share, rel=0.5)


def test_a_function_of_whole_arrays_keeps_its_answer():
    rng, model = np.random.default_rng(0), w3.models.haldane()
    drawing = w3.Sample(model, (6, 5), potential=lambda x, y: rng.random(np.shape(x)))
    assert drawing.potential.tolist() == np.random.default_rng(0).random(60).tolist()
    centred = w3.Sample(model, (6, 5), potential=lambda x, y: x - np.mean(x))
    assert centred.potential == pytest.approx(centred.positions[:, 0] - centred.positions[:, 0].mean())
