import importlib
import sys
from pathlib import Path
from unittest import mock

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


def with_on_site(energy):
    model = graphene()
    model.set_onsite(energy, 0)
    return model


@pytest.fixture
def version_2(monkeypatch):
    """Graphene in PythTB 2, which `make` installs beside version 1."""
    if not (folder := Path(sys.prefix, "pythtb2")).is_dir():
        pytest.skip("PythTB 2 is not installed")
    monkeypatch.syspath_prepend(folder)
    with mock.patch.dict(sys.modules):
        del sys.modules["pythtb"]
        module = importlib.import_module("pythtb")
        assert module.__version__.startswith("2.")

        def build(hopping=1.0, on_site=(0.3, -0.3), cells=([0, 1], [0, 0], [1, 0]), spinful=False):
            model = module.TBModel(module.Lattice(HONEYCOMB[:2, :2], SITES, periodic_dirs=[0, 1]), spinful=spinful)
            model.set_onsite(list(on_site))
            for cell in cells:
                model.set_hop(hopping, 0, 1, cell)
            return model

        yield build


def test_the_papers_graphene():
    assert_same(from_pythtb(graphene()).irradiated(0.7, 3.5), models.graphene())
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


def test_version_2(version_2):
    assert_same(from_pythtb(version_2()).irradiated(0.7, 3.5), models.graphene(mass=0.3))
    theirs = version_2(np.array([[1, 2j], [0.3, -1]]), ([0.1, 0.2, 0.3, 0.4], 0.5), spinful=True)
    energies = np.linalg.eigvalsh(from_pythtb(theirs).bloch(0.1, 0.27, 0))
    np.testing.assert_allclose(energies, np.ravel(theirs.solve_ham([[0.1, 0.27]])), atol=1e-10)
    with pytest.raises(ModelError, match=r"free parameters \(U\)"):
        from_pythtb(version_2("U"))


def test_both_spins_sit_on_their_orbital(version_2):
    amplitude = np.array([[1, 2j], [3, 4]])
    model = from_pythtb(version_2(amplitude, (0, 0), [[0, 0]], spinful=True))
    np.testing.assert_allclose(model.sites, [SITES[0], SITES[0], SITES[1], SITES[1]], atol=1e-12)
    np.testing.assert_allclose(model.bloch(0, 0, 0)[:2, 2:], amplitude)


@pytest.mark.parametrize(
    ("model", "kind", "message"),
    [
        ("graphene", ArgumentError, "expected a PythTB"),
        (graphene().cut_piece(3, 0), ModelError, "2 periodic directions, but has 1"),
        (pythtb.tb_model(3, 3, np.eye(3), [[0, 0, 0]]), ModelError, "choose a plane"),
        (with_on_site(np.nan), ModelError, "finite"),
        (pythtb.tb_model(2, 2, np.eye(2), np.zeros((257, 2))), LimitError, "limit is 256"),
    ],
)
def test_refusals(model, kind, message):
    with pytest.raises(kind, match=message):
        from_pythtb(model)
