"""Wannier90's log, WannierTools' files, and the ways in which large files come."""

import gzip

import numpy as np
import pytest

import w3core as w3
from files.samples import (
    HONEYCOMB,
    HONEYCOMB_CENTRES,
    assert_same,
    fourier,
    graphene_blocks,
    hr_text,
    random_blocks,
    run,
    wannier,
)
from w3core.errors import LimitError, ModelError
from w3core.files import read_family

HR, PAPER = hr_text(graphene_blocks()), {"A0": 0.7, "omega": 3.5}


def rows(array, label=""):
    return "".join(label.format(i) + "".join(f" {x:.12f}" for x in row) + "\n" for i, row in enumerate(array, 1))


def wout(unit="Ang", scale=1.0):
    def state(centres):
        return "".join(" WF centre and spread    1  ({:.12f},{:.12f},{:.12f} )  1.5\n".format(*c) for c in centres)

    cell = f"   Lattice Vectors ({unit})\n{rows(HONEYCOMB / scale, '  a_{}')}"
    end = " Sum of centres and spreads ( 1, 2, 3 )\n"
    return (
        f"{cell} Final State\n{state(np.ones((2, 3)))}{end}{cell} Final State\n{state(HONEYCOMB_CENTRES / scale)}{end}"
    )


def wt(label="Cartisen", positions=HONEYCOMB_CENTRES, settings="SOC = 0", projectors="2*1", more=""):
    return (
        f"&TB_FILE\nHrfile = 'g_hr.dat'\n/\n&SYSTEM\n{settings}\nE_FERMI = -0.25d0 ! here\n/\nLATTICE\nAngstrom\n"
        f"{rows(HONEYCOMB)}ATOM_POSITIONS\n2 ! atoms\n{label} ! kind\n{rows(positions, 'C')}"
        f"PROJECTORS\n{projectors} ! each\nC pz\nC pz\n{more}"
    )


FRACTIONS = HONEYCOMB_CENTRES @ np.linalg.inv(HONEYCOMB)
GEOMETRIES = [
    ("g.wout", wout()),
    ("g.wout", wout("Bohr", 0.529177210903)),
    ("wt.in", wt()),
    ("wt.in-bands", wt("Direct", FRACTIONS)),
    ("wt.in", wt(positions=np.zeros((2, 3)), more=f"WANNIER_CENTRES\nCartesian\n{rows(HONEYCOMB_CENTRES)}")),
]


@pytest.mark.parametrize(("name", "text"), GEOMETRIES, ids=range(len(GEOMETRIES)))
def test_the_geometry_comes_from_the_folder_or_the_upload(name, text, tmp_path):
    (tmp_path / "g_hr.dat.gz").write_bytes(gzip.compress(HR.encode()))
    (tmp_path / name).write_text(text)
    (tmp_path / "a.wt.in").write_text(wt("Direct").replace("g_hr", "other_hr"))
    assert_same(w3.load(tmp_path / "g_hr.dat.gz", **PAPER), w3.models.graphene())
    family = wannier({"a": HR, "b": text})
    assert_same(family(**PAPER), w3.models.graphene())
    assert family.fermi_level == (-0.25 if "wt" in name else None)


def test_a_family_of_the_period_stays_one_when_a_log_gives_it_light(tmp_path):
    (tmp_path / "g_hr.dat").write_text(HR)
    arguments = {"axes": {"period": [0.1, 0.2]}, "path": tmp_path / "scan.nc"}
    before = w3.scan(w3.load_family(tmp_path / "g_hr.dat"), **arguments)
    (tmp_path / "g.wout").write_text(wout())
    family = w3.load_family(tmp_path / "g_hr.dat")
    assert "A0" in family.parameters and family(period=0.3).period == 0.3
    assert w3.scan(family, **arguments).identical(before)


@pytest.mark.parametrize("package", ["VASP", "QE"])
def test_spins_follow_the_package(package):
    def doubled(block):
        return np.kron(np.eye(2), block) if package == "VASP" else np.kron(block, np.eye(2))

    files = {"g_hr.dat": hr_text({cell: doubled(block) for cell, block in graphene_blocks().items()})}
    lit = wannier(files | {"wt.in": wt(settings=f"SOC = 1\nPackage = '{package}'")})(**PAPER)
    np.testing.assert_allclose(lit.bloch(0.1, 0.2, 0.3), doubled(w3.models.graphene().bloch(0.1, 0.2, 0.3)), atol=1e-9)
    other = "QE" if package == "VASP" else "VASP"
    with pytest.raises(ModelError, match=r"contradict the hoppings.*spins in another order"):
        wannier(files | {"wt.in": wt(settings=f"SOC = 1\nPackage = '{other}'")}, **PAPER)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("wt.in", wt("Cartesian", [(1 / 3, 2 / 3, 0.5), (0, 1 / 3, 0.5)]), "contradict.*fractions.*labelled Cartesian"),
        ("wt.in", wt("Direct", HONEYCOMB_CENTRES + np.array([0, 0, 5])), "contradict.*labelled Direct"),
        ("wt.in", wt(projectors="2 1"), "2 orbitals, but this file has more projectors"),
        ("wt.in", wt("Polar"), "line 15: expected Direct or Cartesian"),
        ("g.wout", wout().replace("Final", "Initial"), "did the run finish"),
    ],
    ids=range(5),
)
def test_a_fault_in_the_geometry_costs_only_the_light(name, text, message):
    static = wannier({"g_hr.dat": HR, name: text})()
    np.testing.assert_allclose(np.linalg.eigvalsh(static.bloch(0, 0, 0)), [-3, 3])
    with pytest.raises(ModelError, match=message):
        static.irradiated(**PAPER)


@pytest.mark.parametrize("energy", [-1234.56789, 12345.678901])
def test_columns_that_have_run_together(energy):
    lines = "".join(
        f"{0:5}{0:5}{0:5}{m:5}{n:5}{value.real:12.6f}{value.imag:12.6f}\n"
        for m, n, value in [(1, 1, energy), (2, 1, 1 - 2000.5j), (1, 2, 1 + 2000.5j), (2, 2, 0.5)]
    )
    model = wannier({"g_hr.dat": f"fixed\n2\n1\n1\n{lines}"})()
    np.testing.assert_allclose(model.bloch(0, 0, 0), [[energy, 1 + 2000.5j], [1 - 2000.5j, 0.5]])


def test_the_sparse_format():
    elements = [(cell, m, n) for cell, block in graphene_blocks().items() for m, n in np.argwhere(block) + 1]
    lines = "".join("{} {} {} ".format(*cell) + f"{m} {n} 0.5 0.0\n" for cell, m, n in 2 * elements)
    files = run(graphene_blocks()) | {"g_hr.dat": f"! sparse\n12 ! lines\n2 ! orbitals\n{lines}"}
    assert_same(wannier(files)(**PAPER), w3.models.graphene())
    with pytest.raises(LimitError, match="5,000,000"):
        wannier({"g_hr.dat": f"! sparse\n5000001\n2\n5\n{lines}"})


def test_a_long_file_with_odd_rows_between_plain_ones():
    blocks = random_blocks(np.random.default_rng(0), 30, 0)
    lines = hr_text(blocks).split("\n")
    lines[5000:5001] = ["! a comment", "", lines[5000].replace("E", "D")]
    np.testing.assert_allclose(
        wannier({"g_hr.dat": "\n".join(lines)})().bloch(0.1, 0.2, 0), fourier(blocks, (0.1, 0.2, 0)), atol=1e-12
    )
    lines[8000] = "1 1 0 31 1 0 0"
    with pytest.raises(ModelError, match="line 8001: an orbital is out of range"):
        wannier({"g_hr.dat": "\n".join(lines)})


def test_bad_archives(monkeypatch):
    with pytest.raises(ModelError, match="damaged or truncated"):
        read_family({"g_hr.dat.gz": gzip.compress(HR.encode())[:-20]})
    monkeypatch.setattr("w3core.files.text.MAX_FILE_BYTES", 10**6)
    with pytest.raises(LimitError, match="larger than the limit"):
        read_family({"g_hr.dat.gz": gzip.compress(b" " * 10**7)})
