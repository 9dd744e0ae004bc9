from types import SimpleNamespace

import numpy as np
import pytest

from files.samples import HONEYCOMB, assert_same
from w3core import models
from w3core.errors import ArgumentError, LimitError, ModelError
from w3core.files.pythtb import from_pythtb

pythtb = pytest.importorskip("pythtb")

SITES = [[0, 0], [-1 / 3, -1 / 3]]


def graphene():
    model = pythtb.tb_model(2, 2, HONEYCOMB[:2, :2], SITES)
    for cell in ([0, 1], [0, 0], [1, 0]):
        model.set_hop(1.0, 0, 1, cell)
    return model


def version_2(**changes):
    """The public attributes of PythTB 2's TBModel, which needs Python 3.12."""
    hop = {"amplitude": 1 + 0j, "from_orbital": 0, "to_orbital": 1}
    attributes = {
        "lat_vecs": HONEYCOMB[:2, :2],
        "orb_vecs": np.array(SITES),
        "periodic_dirs": [0, 1],
        "nspin": 1,
        "onsite": np.array([0.3, -0.3]),
        "hoppings": [hop, hop | {"lattice_vector": [0, 1]}, hop | {"lattice_vector": [1, 0]}],
        "parameters": [],
    }
    return SimpleNamespace(**attributes | changes)


def test_the_papers_graphene():
    assert_same(from_pythtb(graphene()).irradiated(0.7, 3.5), models.graphene())
    assert_same(from_pythtb(version_2()).irradiated(0.7, 3.5), models.graphene(mass=0.3))
    assert from_pythtb(graphene(), period=0.2).period == 0.2


@pytest.mark.parametrize("spins", [1, 2])
@pytest.mark.parametrize("periodic", [[0, 1], [2, 0]])
def test_energies_equal_pythtbs_own(spins, periodic):
    rng = np.random.default_rng(spins)
    model = pythtb.tb_model(2, 3, np.eye(3) + 0.2 * rng.random((3, 3)), rng.random((3, 3)), periodic, spins)
    model.set_onsite(list(rng.normal(size=(3, 4) if spins == 2 else 3)))
    for _ in range(30):  # dense enough to hold repeats, conjugate pairs and steps across the plane
        amplitude = rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2))
        i, j = rng.integers(0, 3, 2).tolist()
        cell = rng.integers(-1, 2, 3)
        if i != j or cell[periodic].any():
            value = amplitude if spins == 2 else amplitude[0, 0]
            model.set_hop(value, i, j, cell.tolist(), mode="add", allow_conjugate_pair=True)
    ours = from_pythtb(model)
    for k in rng.random((5, 2)):
        energies = model.solve_one(k)
        np.testing.assert_allclose(np.linalg.eigvalsh(ours.bloch(*k, 0)), energies, atol=1e-10)
        assert np.abs(energies).max() * ours.period < np.pi


def test_both_spins_sit_on_their_orbital():
    hop = {"amplitude": np.array([[1, 2j], [3, 4]]), "from_orbital": 0, "to_orbital": 1}
    model = from_pythtb(version_2(nspin=2, onsite=np.zeros((2, 2, 2)), hoppings=[hop]))
    np.testing.assert_allclose(model.sites, [SITES[0], SITES[0], SITES[1], SITES[1]], atol=1e-12)
    np.testing.assert_allclose(model.bloch(0, 0, 0)[:2, 2:], hop["amplitude"])


@pytest.mark.parametrize(
    ("model", "kind", "message"),
    [
        ("graphene", ArgumentError, "expected a PythTB"),
        (graphene().cut_piece(3, 0), ModelError, "2 periodic directions, but has 1"),
        (version_2(periodic_dirs=[0, 1, 2]), ModelError, "choose a plane"),
        (version_2(parameters=[{"names": ["U"]}]), ModelError, r"free parameters \(U\)"),
        (version_2(onsite=[np.nan, 0]), ModelError, "finite"),
        (version_2(orb_vecs=np.zeros((257, 2))), LimitError, "limit is 256"),
    ],
)
def test_refusals(model, kind, message):
    with pytest.raises(kind, match=message):
        from_pythtb(model)
