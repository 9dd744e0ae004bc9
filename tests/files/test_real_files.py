"""Other people's Wannier90 files, whose licences keep them out of the repository."""

from dataclasses import replace

import numpy as np
import pytest

import w3core as w3
from files.samples import ROOT, assert_same
from w3core.errors import ModelError, ModelWarning
from w3core.files.reading import load, read_family
from w3core.model import Constants

FOLDER = ROOT.parent / "shared" / "wannier90"
SILICON = FOLDER / "silicon_3d_sisl"
pytestmark = [
    pytest.mark.skipif(not FOLDER.is_dir(), reason="the real Wannier90 files are not here"),
    pytest.mark.filterwarnings("ignore:wt.in sets Add_Zeeman_Field"),  # as that of the BHZ model does
    pytest.mark.filterwarnings("ignore:The run's wsvec.dat is missing"),
]


@pytest.mark.parametrize(
    ("name", "k", "energies"),
    [
        ("graphene_symcw/graphene_hr.dat.cw", (0, 0), [-8.06626, 11.70543]),
        ("graphene_wanniertools/Graphene_hr.dat", (0, 0), [-8.30984, 10.16351]),
        ("graphene_wanniertools/Graphene_hr.dat", (1 / 3, 1 / 3), [-1.26220, -1.25925]),
        ("bhz_wanniertools/BHZ_hr.dat", (0, 0), [-2, -2, 2, 2]),
        ("haldane_wanniertools/Haldane_hr.dat", (0.5, 0), [-1.0198, 1.0198]),
        (
            "hbn_tb_xatu/hBN_tb.dat",
            (1 / 3, 1 / 3),
            [-17.52225, -11.7264, -10.85349, -3.77779, 0.76787, 8.37513],
        ),
    ],
)
def test_listed_energies(name, k, energies):
    model = load(FOLDER / name)
    np.testing.assert_allclose(np.linalg.eigvalsh(model.bloch(*k, 0)), energies, atol=1e-5)
    assert np.abs(energies).max() * model.period < np.pi


@pytest.mark.parametrize("name", ["bhz_wanniertools/BHZ_hr.dat", "haldane_wanniertools/Haldane_hr.dat"])
def test_listed_chern_numbers(name):
    assert [band.chern for band in w3.invariants(load(FOLDER / name)).bands] == [0, 0]


def test_a_cell_in_bohr():
    model = load(FOLDER / "graphene_symcw" / "graphene_hr.dat.cw")
    np.testing.assert_allclose(np.linalg.norm(model.lattice, axis=1), 2.435, atol=1e-5)


def silicon_error(*names):
    family = read_family({name: (SILICON / name).read_bytes() for name in names}, k3=0, period=0.1)
    points = np.loadtxt(SILICON / "silicon_band.kpt", skiprows=1)[::10, :3]
    bands = np.loadtxt(SILICON / "silicon_band.dat")[:, 1].reshape(4, -1).T[::10]
    return np.abs([np.linalg.eigvalsh(family(k3=k3).bloch(k1, k2, 0)) for k1, k2, k3 in points] - bands).max()


def test_silicon_meets_wannier90s_own_bands_only_with_wsvec():
    assert silicon_error("silicon_hr.dat", "silicon_wsvec.dat") < 1e-4
    assert silicon_error("silicon_tb.dat", "silicon_wsvec.dat") < 1e-4
    with pytest.warns(ModelWarning, match="wsvec.dat is missing"):
        assert silicon_error("silicon_hr.dat") > 0.1


def test_both_formats_of_one_run_agree_in_light():
    options = {"k3": 0.2, "A0": 0.3, "omega": 5}
    assert_same(load(SILICON / "silicon_hr.dat", **options), load(SILICON / "silicon_tb.dat", **options), 1e-4)


def test_silicon_does_not_pass_as_2d():
    with pytest.raises(ModelError, match="3D crystal"):
        load(SILICON / "silicon_hr.dat")


def test_crste_meets_wannier90s_own_bands():
    folder = FOLDER / "crste_spinwannier"
    points = np.loadtxt(folder / "wannier90_band.kpt", skiprows=1)[::10, :2]
    bands = np.loadtxt(folder / "wannier90_band.dat")[:, 1].reshape(22, -1).T[::10]
    family = w3.load_family(folder / "wannier90_hr.dat", period=0.1)
    np.testing.assert_allclose(np.linalg.eigvalsh(family().bloch(*points.T, 0)), bands, atol=1e-4)
    assert family.fermi_level == pytest.approx(-3.023, abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(("name", "energy", "field"), [("mos2_1tp_wout", -3.59, 0.005), ("wse2_1tp_wtin", -2.98, 0.01)])
def test_a_real_spin_hall_insulator_loses_its_index_in_a_weak_exchange_field(name, energy, field):
    model = load(FOLDER / name / "wannier90_hr.dat")
    assert w3.gap_at(model, energy, invariant="z2").n == 1
    table = model.table
    flips = ~table.cells.any(axis=1) & (table.cols - table.rows == 24)  # All orbitals of one spin come first.
    magnetic = replace(table, amplitudes=Constants(table.amplitudes.numbers + field * flips))
    gap = w3.gap_at(model.with_table(magnetic, model.period), energy, invariant="z2")
    assert gap.n is None and "breaks time reversal" in gap.note
