"""Paths through the zone of a model whose lattice is not known."""

import numpy as np
import pytest

import w3core as w3
from files.samples import graphene_blocks, run, wannier
from w3core.errors import ArgumentError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
FILES = run(graphene_blocks())
BARE = {"g_hr.dat": FILES["g_hr.dat"]}
WITHOUT_LATTICE = {
    "hr.dat": lambda: wannier(BARE)(),
    "hr.dat with sites": lambda: wannier(BARE, sites=[[0, 0], [-1 / 3, -1 / 3]])(),
    "its expansion": lambda: w3.effective(wannier(BARE)(), 0),
    "function": lambda: w3.Model.from_bloch(lambda mu1, mu2, t: np.diag([np.cos(2 * np.pi * mu1), 3]), 1),
}


@pytest.mark.parametrize("name", WITHOUT_LATTICE)
def test_without_a_lattice(name):
    model, square = WITHOUT_LATTICE[name](), [(0, 0), (0.5, 0), (0.5, 0.5), (0, 0)]
    for names in ("GKMG", "K'G", "GS"):
        with pytest.raises(ArgumentError, match=r"needs the lattice, which is missing.*lattice="):
            w3.path(model, names)
    np.testing.assert_allclose(w3.path(model, square, points=4), square)
    np.testing.assert_allclose(w3.path(model, points=4), square)
    with pytest.warns(ModelWarning, match=r"lattice is not known.*\(0.5, 0\)"):
        np.testing.assert_allclose(w3.path(model, "GXMY", points=4), [*square[:3], (0, 0.5)])


def test_a_lattice_without_centres_has_its_points():
    model = wannier(BARE | {"g.win": FILES["g.win"]})()
    np.testing.assert_allclose(model.bloch(*w3.path(model, "KG")[0], 0), 0, atol=1e-9)  # the Dirac point
    w3.path(wannier(BARE, lattice=np.eye(2))(), "GXM")
