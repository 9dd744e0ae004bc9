"""Each way to write a model into files gives the physics of the plain `Model`."""

import numpy as np
import pytest

import w3core as w3
from files.samples import POINTS, sampled
from presentations.files import CIRCULAR_ONLY, WRITERS

BONDS = [(0, 1), (0, 0), (1, 0)]


def honeycomb(rng, hand):
    """A strained honeycomb with a mass and complex second neighbours, and a third orbital if it is left-handed."""
    lattice = (1.42 * np.array([(3**0.5, 0), (3**0.5 / 2, 1.5)]) + rng.uniform(-0.1, 0.1, (2, 2))) * [1, hand]
    sites = np.array([(0, 0), (-1 / 3, -1 / 3), (0.1, 0)])[: 2 if hand > 0 else 3] + rng.uniform(-0.3, 0.3, 2)
    hoppings = [(0, 1, R, rng.uniform(0.9, 1.1)) for R in BONDS] + [(0, 0, (0, 0), 0.02), (0, 0, (1, 0), 0.01j)]
    if hand < 0:
        hoppings += [(2, 2, (0, 0), 4.0), (0, 2, (0, 0), 0.2 + 0.1j)]
    blocks = {}
    for i, j, (r1, r2), value in hoppings:
        blocks.setdefault((r1, r2), np.zeros((len(sites),) * 2, complex))[i, j] = value
        blocks.setdefault((-r1, -r2), np.zeros((len(sites),) * 2, complex))[j, i] = np.conj(value)
    return w3.Model(lattice, sites, hoppings, 1), blocks


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("name", WRITERS)
def test_a_writer_keeps_the_physics(name, hand, tmp_path):
    if name == "PythTB" and hand < 0:
        pytest.skip("PythTB takes only right-handed lattices")
    rng = np.random.default_rng([list(WRITERS).index(name), hand + 1])
    plain, blocks = honeycomb(rng, hand)
    read = WRITERS[name](tmp_path, plain.lattice, plain.sites, blocks, rng)
    np.testing.assert_allclose(read.bloch(*POINTS[:2], 0), plain.bloch(*POINTS[:2], 0), atol=1e-10)
    if name not in CIRCULAR_ONLY:
        np.testing.assert_allclose(*(sampled(model.irradiated(0.6, 9, 0.4)) for model in (read, plain)), atol=1e-9)
    lit = [model.irradiated(0.6, 12) for model in (read, plain)]
    np.testing.assert_allclose(*(w3.spectrum(model, POINTS[:2, :3].T).quasienergy for model in lit), atol=1e-6)
    assert [w3.gap_at(model, 0).n for model in lit] == [-1, -1]  # the paper's value in fast light
