"""A conductance is the sample's own, or comes with a warning."""

import warnings

import numpy as np
import pytest

import w3core as w3
from dense_samples import from_file
from samples import hoppings_of, qwz_blocks, sample_of
from w3core.errors import ModelWarning
from w3core.model import GALLERY

pytestmark = pytest.mark.filterwarnings("error::w3core.errors.ModelWarning")


def conductance_or_none(sample, energy):
    """None stands for a value that came with a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = sample.conductance(energy)
    return None if caught else found


@pytest.mark.parametrize(("left", "turn"), sample_of([(17.4, 0), (16.2, 0.1), (19, -0.15), (18.1, 0)], 2))
def test_the_terminals_of_a_flake_are_its_ends(left, turn):
    def shape(x, y):
        z = (x - left - 18 + 1j * (y - 13)) * np.exp(1j * turn)
        return (abs(z.real) < 17) & (abs(z.imag) < 9)

    sample = w3.Sample(w3.models.haldane(0.2), (40, 19), disorder=0.05, shape=shape)
    assert sample.conductance(0) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("level", sample_of([25, 8, 300]))
def test_a_remote_level_shortens_the_period_until_the_terminals_reflect(level, tmp_path):
    blocks = {cell: np.pad(block, (0, 1)) for cell, block in qwz_blocks(1.0).items()}
    blocks[0, 0][2, 2] = level
    with pytest.warns(ModelWarning, match="terminals reflect.*longer period"):
        w3.Sample(from_file(blocks, tmp_path), (20, 8)).conductance(0)


@pytest.mark.parametrize("period", [1, 0.3, 0.01, 1e-4])
def test_a_perfect_wire_transmits_fully_or_warns(period):
    for cells in range(30, 42):
        sample = w3.Sample(w3.Model(1, [0], [(0, 0, 1, -1)], period), cells)
        found = [conductance_or_none(sample, energy) for energy in (0, 0.7, -1.9)]
        assert all(value is None or abs(value - 1) < 0.05 for value in found)
        assert sample.conductance(2.5) < 1e-6


def test_a_period_that_folds_the_bands_is_named():
    """The flux is 1/8, so the lowest Landau level lies at −3.3 and the next at −2."""
    bonds = [(y, y, (1, 0), -np.exp(2j * np.pi * y / 8)) for y in range(8)]
    bonds += [(y, (y + 1) % 8, (0, (y + 1) // 8), -1) for y in range(8)]
    folded, short = (
        w3.Sample(w3.Model([[1, 0], [0, 8]], [(0, y / 8) for y in range(8)], bonds, period), (24, 2))
        for period in (1, 0.85)
    )
    for energy in (-3.6, -3):
        with pytest.warns(ModelWarning, match=f"folds the states at the energy {energy + 2 * np.pi:.4g}"):
            folded.conductance(energy)
    assert short.conductance([-3.6, -2.7]) == pytest.approx([0, 1], abs=0.02)


@pytest.mark.parametrize("name", sample_of(sorted(GALLERY, key=lambda name: name != "haldane"), 1))
def test_the_built_in_models_get_no_warning_on_their_plateaus(name):
    model = GALLERY[name]()
    cells = 60 if model.is_chain else (24, 20) if name == "band_inversion" else (20, 12)  # Its edge states are wide.
    sample, plateaus = w3.Sample(model, cells, disorder=0.05), 0
    for gap in w3.invariants(model).gaps:
        if gap.width > 0:
            found = sample.checked_conductance(np.array([gap.quasienergy]))
            is_plateau = abs(found.values[0] - round(found.values[0])) < 0.04
            assert not (is_plateau and found.doubtful[0])
            plateaus += is_plateau
    assert plateaus


def presented(rng):
    """A Chern insulator with |n| = 1 in another cell, order, period, zero of energy and shape; and its gap's centre."""
    blocks, shift = qwz_blocks(rng.choice([-1, 1]) * rng.uniform(0.9, 1.2)), rng.choice([0, rng.uniform(-30, 30)])
    size = 2 + rng.integers(2)
    blocks = {cell: np.pad(block, (0, size - 2)) for cell, block in blocks.items()}
    blocks[0, 0] = blocks[0, 0] + np.diag([0, 0, rng.uniform(2, 9)][:size]) + shift * np.eye(size)
    order, shear = rng.permutation(size), int(rng.integers(-1, 2))
    # With a2 sheared along a1, the same bond leads to another cell.
    blocks = {(r1 - shear * r2, r2): block[order][:, order] for (r1, r2), block in blocks.items()}
    model = w3.Model([(1, 0), (shear, 1)], np.zeros((size, 2)), hoppings_of(blocks), 10 ** rng.uniform(-1, 0.4))
    shapes = [
        None,
        lambda x, y: abs(x - 18 - 5 * shear) < 12.5,
        lambda x, y: np.hypot((x - 18 - 5 * shear) / 13, (y - 5) / 6.5) < 1,
        lambda x, y: np.hypot(x - 18 - 5 * shear, y) > 2.5,
    ]
    sample = w3.Sample(model, (37, 11), disorder=0.3, seed=rng.integers(99), shape=shapes[rng.integers(4)])
    return sample, shift + rng.uniform(-0.3, 0.3)


@pytest.mark.parametrize("first", sample_of(range(0, 80, 4)))
def test_equivalent_samples_give_the_same_plateau_or_a_warning(first):
    found = [conductance_or_none(*presented(np.random.default_rng(seed))) for seed in range(first, first + 4)]
    trusted = [value for value in found if value is not None]
    assert trusted == pytest.approx([1] * len(trusted), abs=0.05)
    assert trusted or first  # Warnings alone would pass, so the quick case must have a value.
