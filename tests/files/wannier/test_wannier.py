import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from files.samples import (
    HONEYCOMB,
    HONEYCOMB_CENTRES,
    assert_same,
    fourier,
    graphene_blocks,
    hr_text,
    random_blocks,
    run,
    tb_text,
    wannier,
    wsvec_text,
)
from w3core import models
from w3core.errors import ArgumentError, LimitError, ModelError
from w3core.files.reading import load, load_family

GRAPHENE = run(graphene_blocks())
HR = GRAPHENE["g_hr.dat"]
TB = tb_text(graphene_blocks(), HONEYCOMB, HONEYCOMB_CENTRES)
WSVEC = wsvec_text(graphene_blocks())
PAPER = {"A0": 0.7, "omega": 3.5}


def saved(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize("files", [GRAPHENE, {"g_tb.dat": TB}, {"g_tb.dat": TB, **GRAPHENE, "g_wsvec.dat": WSVEC}])
def test_the_papers_graphene(files, tmp_path):
    path = saved(tmp_path, files)
    assert_same(load(path).irradiated(**PAPER), models.graphene())
    assert_same(load(path, **PAPER, phase=1), models.graphene(phase=1))
    assert_same(pickle.loads(pickle.dumps(load_family(path)))(**PAPER), models.graphene())  # noqa: S301


def test_uploads_are_known_by_content():
    texts = [*GRAPHENE.values(), WSVEC]
    family = wannier(dict(zip(["a.toml", "b_hr.dat", "c", "d.txt"], texts, strict=True)))
    assert_same(family(**PAPER), models.graphene())


def test_only_the_files_of_the_same_run_are_taken(tmp_path):
    others = {"h.win": "begin unit_cell_cart", "h_wsvec.dat": "?", "g_wsvec.dat.old": "?"}
    path = saved(tmp_path, {name.upper(): text for name, text in GRAPHENE.items()} | others)
    assert_same(load(path, **PAPER), models.graphene())


def test_bare_names(tmp_path):
    path = saved(tmp_path, dict(zip(["hr.dat", "any.win", "centres.xyz"], GRAPHENE.values(), strict=True)))
    assert_same(load(path, **PAPER), models.graphene())


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 1), st.booleans())
def test_any_crystal_in_light_equals_the_sum_in_three_dimensions(seed, orbitals, layers, as_tb):
    rng = np.random.default_rng(seed)
    blocks, centres = random_blocks(rng, orbitals, layers), rng.uniform(-0.1, 0.1, (orbitals, 3))
    blocks = {cell: block / 4 ** np.abs(cell).sum() for cell, block in blocks.items()}  # near neighbours dominate
    lattice = np.diag(rng.choice([-1, 1], 3)) + rng.uniform(-0.3, 0.3, (3, 3)) * [[1, 1, 0], [1, 1, 0], [1, 1, 1]]
    files = {"g_tb.dat": tb_text(blocks, lattice, centres)} if as_tb else run(blocks, lattice, centres)
    *k, t = rng.random(4)
    lit = wannier(files, k3=0)(A0=0.8, omega=2, phase=1, k3=k[2])
    field = 0.8 * np.array([np.sin(2 * t), np.sin(2 * t + 1), 0])
    np.testing.assert_allclose(lit.bloch(*k[:2], t), fourier(blocks, k, field, lattice, centres), atol=1e-9)
    np.testing.assert_allclose(lit.lattice, lattice[:2, :2], atol=1e-12)
    static = wannier({"g_hr.dat": hr_text(blocks)}, k3=k[2])()
    assert np.abs(np.linalg.eigvalsh(fourier(blocks, k))).max() * static.period < np.pi


def test_a_tilted_sheet_is_seen_along_its_normal():
    turn = np.array([[1, 0, 0], [0, 0.6, 0.8], [0, -0.8, 0.6]])
    files = run(graphene_blocks(), HONEYCOMB @ turn, HONEYCOMB_CENTRES @ turn)
    assert_same(wannier(files)(**PAPER), models.graphene())


def layered(hopping):
    return run(graphene_blocks() | {(0, 0, r3): hopping * np.eye(2) for r3 in (1, -1)})


def test_a_slab_is_summed_and_a_crystal_needs_k3():
    slab = wannier(layered(1e-4))
    assert list(slab.parameters) == ["A0", "omega", "phase"]
    assert slab().bloch(0, 0, 0)[0, 0] == pytest.approx(2e-4)
    with pytest.raises(ModelError, match=r"3D crystal.*reach 0.1 eV.*k3"):
        wannier(layered(0.1))
    crystal = wannier(layered(0.1), k3=0.5)
    assert list(crystal.parameters) == ["A0", "omega", "phase", "k3"]
    assert crystal().bloch(0, 0, 0)[0, 0] == pytest.approx(-0.2)
    assert len({slab.identity, crystal.identity, wannier(layered(0.1), k3=0).identity}) == 3


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, r"lattice vectors are missing.*\.win.*lattice=.*centres are missing"),
        ({"g.win": GRAPHENE["g.win"]}, r"but the orbitals' centres are missing.*centres.xyz.*sites="),
        (GRAPHENE | {"g.win": "translate_home_cell = .TRUE.\n" + GRAPHENE["g.win"]}, "translate_home_cell"),
    ],
)
def test_without_geometry_the_model_is_static(files, message):
    files = {"g_hr.dat": HR} | files
    family = wannier(files)
    assert list(family.parameters) == ["period"]
    np.testing.assert_allclose(np.linalg.eigvalsh(family().bloch(0, 0, 0)), [-3, 3])
    for attempt in (lambda: family().irradiated(**PAPER), lambda: wannier(files, **PAPER)):
        with pytest.raises(ModelError, match=message):
            attempt()
    given = wannier(files, lattice=HONEYCOMB[:2, :2], sites=[[0, 0], [-1 / 3, -1 / 3]])
    assert_same(given(**PAPER), models.graphene())


def test_a_period_makes_the_family_static():
    assert wannier(GRAPHENE, period=0.25)().period == 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"omgea": 1}, "did you mean 'omega'"),
        ({"period": 1, "A0": 1}, "either period or"),
        ({"period": -1}, "period must be positive"),
        ({"k3": "x"}, "k3 must be a finite"),
        ({"sites": [[0, 0]]}, "sites must be 2 rows"),
        ({"lattice": "hexagonal"}, "lattice must be 2 × 2 or 3 × 3"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ArgumentError, match=message):
        wannier(GRAPHENE, **options)


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


WIN = GRAPHENE["g.win"]
FAULTS = [
    ("g_hr.dat", "\n".join(HR.split("\n")[:10]), "line 10: the file ends here.*truncated"),
    ("g_hr.dat", HR[:-30], "line 24: expected R1 R2 R3.*truncated"),
    ("g_hr.dat", HR + "0 0 0 1 1 0 0", "line 25: the file goes on"),
    ("g_hr.dat", with_line(HR, 2, "0"), "line 3: .*at least 1"),
    ("g_hr.dat", with_line(HR, 4, "1 0 1 1 1"), "line 4: the weights must be positive"),
    ("g_hr.dat", with_line(HR, 4, "1 2 2 3 3 3"), "line 4: there are 6 weights for 5"),
    ("g_hr.dat", with_line(HR, 5, "0 0 0 3 1 0 0"), "line 5: an orbital is out of range"),
    ("g_hr.dat", with_line(HR, 14, "0 0 0 1 1 0 0"), "line 14: .*given twice"),
    ("g_hr.dat", with_line(HR, 5, "7 0 0 1 1 0 0"), "line 21: .*more lattice vectors"),
    ("g_hr.dat", with_line(HR, 5, "0 0 0 1 1 NaN 0"), "line 5: expected .*NaN"),
    ("g_hr.dat", with_line(HR, 5, "0 0 0 1 1 0,5 0,0"), "line 5: .*decimal mark"),
    ("g_hr.dat", with_line(HR, 14, "0 0 0 2 1 1.25 0"), "H is not Hermitian.*by 0.25"),
    ("g_tb.dat", TB[: TB.rindex("\n\n")], "line .*block of positions.*truncated"),
    ("g_wsvec.dat", "\n".join(WSVEC.split("\n")[:7]), "line 7: .*truncated"),
    ("g_wsvec.dat", with_line(WSVEC, 2, "9 0 0 1 1"), "line 2: .*another run"),
    ("g_wsvec.dat", WSVEC + "9 0 0 1 1", "line 62: .*another run"),
    ("g_wsvec.dat", with_line(WSVEC, 3, "0"), "line 3: .*at least 1"),
    ("g_wsvec.dat", with_line(WSVEC, 7, "4 0 0"), "H is not Hermitian"),
    (
        "g_centres.xyz",
        with_line(GRAPHENE["g_centres.xyz"], 4, ""),
        "the Hamiltonian has 2 orbitals.*1 centres",
    ),
    ("g.win", with_line(WIN, 3, "nm"), "line 3: the unit .*ang or bohr"),
    ("g.win", with_line(WIN, 5, "1 2"), "line 5: expected a lattice vector"),
    ("g.win", with_line(WIN, 7, "1 2 3"), "line 7: expected end"),
]


@pytest.mark.parametrize(("name", "text", "message"), FAULTS, ids=[message for *_, message in FAULTS])
def test_a_fault_names_its_file_line_and_cause(name, text, message):
    with pytest.raises(ModelError, match=f"^{name}: {message}"):
        wannier(GRAPHENE | {name: text})


EXCESSES = {
    "256 bands": {"g_hr.dat": with_line(HR, 2, "257")},
    "matrix elements": {"g_hr.dat": with_line(HR, 3, "1250001")},
    "1000 cells": {"g_hr.dat": with_line(HR, 5, "1001 0 0 1 1 0 0")},
    "more lines": {"g_hr.dat": HR + "\n" * 25_000_000},
    "line is longer": {"g_hr.dat": HR + "1 " * 600_000},
    "more shifts": {"g_wsvec.dat": with_line(WSVEC, 3, "10000001")},
    "201 files": dict.fromkeys(map(str, range(198)), HR),
}


@pytest.mark.parametrize("message", EXCESSES)
def test_limits(message):
    with pytest.raises(LimitError, match=message):
        wannier(GRAPHENE | EXCESSES[message])
