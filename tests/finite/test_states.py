"""The Floquet states of a sample, beside dense matrices and exact levels."""

import numpy as np
import pytest

import w3core as w3
from samples import SQUARE, sample_of

LIEB = [(0, 1, (0, 0), 1), (1, 0, (1, 0), 1), (0, 2, (0, 0), 1), (2, 0, (0, 1), 1)]
SAMPLES = {
    "rudner": lambda: w3.Sample(w3.models.rudner(), (12, 8), disorder=0.5),
    "Kramers pairs": lambda: w3.Sample(w3.models.kane_mele(), (8, 7), disorder=0.5),
    "flat band": lambda: w3.Sample(w3.Model(SQUARE, [(0, 0), (0.5, 0), (0, 0.5)], LIEB, 0.7), (12, 9)),
    "two flat bands": lambda: w3.Sample(w3.Model(1, [0, 0.5], [(1, 0, 1, 1.0)], 1), 150),
    "chain": lambda: w3.Sample(w3.models.kitaev(), 200, disorder=0.3),
}


def assert_eigenstates(sample, found):
    turned = found.states * np.exp(-1j * found.quasienergy * sample.model.period)
    assert np.abs(sample.evolve(found.states) - turned).max() < 1e-6
    assert np.abs(found.states.conj().T @ found.states - np.eye(len(found.quasienergy))).max() < 1e-9


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("energy", "count"), sample_of([(0.1, 12), (0, 40), (0, 1), (2.1, 5), (-0.7, 30), (0, 9)], 2))
def test_the_states_are_the_nearest_eigenstates_with_every_degenerate_copy(name, energy, count):
    sample = SAMPLES[name]()
    U, found, period = sample.evolve(np.eye(len(sample.positions))), sample.states(energy, count), sample.model.period
    distances = np.sort(np.abs(np.angle(np.linalg.eigvals(U) * np.exp(1j * energy * period))))
    assert np.abs(found.quasienergy - energy) * period == pytest.approx(distances[:count], abs=2e-7)
    assert_eigenstates(sample, found)


@pytest.mark.parametrize(("cells", "count"), sample_of([(1500, 6), (400, 20), (8000, 3), (1000, 150)]))
def test_a_crowded_band_edge_has_the_levels_of_a_particle_in_a_box(cells, count):
    sample = w3.Sample(w3.Model(1, [0], [(0, 0, 1, -1.0)], 0.5), cells)
    found = sample.states(-3, count)
    assert found.quasienergy == pytest.approx(-2 * np.cos(np.arange(1, count + 1) * np.pi / (cells + 1)), abs=1e-8)
    assert_eigenstates(sample, found)


@pytest.mark.parametrize(("cells", "count"), sample_of([(400, 4), (1000, 4), (3000, 20)]))
def test_a_long_chain_has_one_mode_on_each_end(cells, count):
    assert (abs(w3.Sample(w3.models.ssh(), cells).states(0, count).quasienergy) < 1e-6).sum() == 2


@pytest.mark.parametrize(("count", "flat"), sample_of([(40, 40), (250, 240)]))
def test_the_lieb_lattice_has_a_state_at_0_for_each_cell(count, flat):
    """That is the imbalance of its sublattices."""
    sample = w3.Sample(w3.Model(SQUARE, [(0, 0), (0.5, 0), (0, 0.5)], LIEB, 0.7), (20, 12))
    assert (abs(sample.states(0, count).quasienergy) < 1e-6).sum() == flat


def test_participation_counts_the_orbitals_of_a_state():
    dimers = w3.Model(SQUARE, [(0, 0), (0.3, 0)], [(0, 1, (0, 0), 1.0)], 1)
    potential = np.random.default_rng(0).random((3, 3, 1)).repeat(2, axis=2)
    assert w3.Sample(dimers, (3, 3), potential=potential).states(1, 5).participation == pytest.approx([2] * 5)
