"""Units and keywords mean what they mean to WannierTools and Wannier90, and files that disagree are reported."""

import contextlib

import numpy as np
import pytest

import w3core as w3
from files.samples import HONEYCOMB, HONEYCOMB_CENTRES, assert_same, graphene_blocks, wannier, wsvec_text
from presentations.files import Run, hr, rows, sparse_hr, tb, win, wout, wt_in, xyz
from w3core.errors import LimitError, ModelError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
RUN = Run(HONEYCOMB, HONEYCOMB_CENTRES, graphene_blocks())
HR = {"m_hr.dat": hr(RUN)}
PLAIN = HR | {"m.win": win(RUN), "m_centres.xyz": xyz(RUN)}
PAPER = {"A0": 0.7, "omega": 3.5}
GIVEN = {"lattice": HONEYCOMB[:2, :2], "sites": [[0, 0], [-1 / 3, -1 / 3]]}
SPARSE = {"2.7.0": {"counts": 3, "weights": True}, "2.7.1": {}, "2.7.2": {"counts": 3}}  # by version of WannierTools


def assert_graphene(files, **options):
    assert_same(wannier(files, **options)(**PAPER), w3.models.graphene(), 1e-9)


def levels(files):
    return np.linalg.eigvalsh(wannier(files, period=0.01)().bloch(0, 0, 0))


@pytest.mark.parametrize("card", ["atoms", "centres"])
@pytest.mark.parametrize("unit", ["Bohr", "BOHR ! not Angstrom", "bohr (or Angstrom)"])
def test_cartesian_positions_are_in_the_unit_of_the_lattice(unit, card):
    assert_graphene(HR | {"wt.in": wt_in(RUN, "Bohr", "Cartesian", card).replace("Bohr", unit)})


@pytest.mark.parametrize("light", [(1.0, 20), (0.5, 3.5), (1.6, 8)])
def test_a_sheet_in_bohr_has_the_numbers_that_it_has_in_angstrom(light):
    run = RUN._replace(cell=1.42 * RUN.cell, centres=1.42 * RUN.centres)
    families = [wannier(HR | {"wt.in": wt_in(run, "Bohr", "Cartesian")}), w3.models.graphene]
    models = families[0](A0=light[0], omega=light[1]), families[1](1.42 * light[0], light[1])
    found, right = ([gap.n for gap in w3.invariants(model).gaps] for model in models)
    assert found == right and None not in right


def test_positions_in_angstrom_under_a_lattice_in_bohr_are_noticed():
    run = RUN._replace(centres=RUN.centres * 0.529177210903)
    with pytest.raises(ModelError, match="lengths in Å, although the lattice is in Bohr"):
        wannier(HR | {"wt.in": wt_in(run, "Bohr", "Cartesian")}, **PAPER)


@pytest.mark.parametrize(
    "setting",
    [
        "Orthogonal_Basis = F\nOverlapfile = 'm_sr.dat'",
        "ORTHOGONAL_BASIS=.false.",
        "Overlapfile = './a!b/S.dat', orthogonal_basis = .F., Is_Sparse = F",
        "Overlapfile = runs/S.dat Orthogonal_Basis =\n False ! as OpenMX",
        "Orthogonal_Basis = T\nOrthogonal_Basis = f/",
        "Particle = 'phonon'",
        'particle="photon"',
        "Orthogonal_Basis = 0",
    ],
)
@pytest.mark.parametrize(("files", "options"), [(HR, {}), (PLAIN, {}), (HR, GIVEN), ({"m_tb.dat": tb(RUN)}, {})])
def test_a_keyword_that_changes_the_meaning_is_refused(setting, files, options, tmp_path):
    for name, text in (files | {"wt.in": wt_in(RUN, settings=setting)}).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(ModelError, match=f"^wt.in: {'Particle' if 'article' in setting else 'Orthogonal_Basis'}"):
        w3.load(tmp_path / next(iter(files)), **options)


@pytest.mark.parametrize(
    "setting",
    [
        "! Orthogonal_Basis = F",
        "Orthogonal_Basis = F, Orthogonal_Basis = .TRUE.",
        "Overlapfile = 'Orthogonal_Basis = F'",
        "/\nOrthogonal_Basis = F",
        "/\n&SYSTEM\nAdd_Zeeman_Field = T",
        "Particle = 'electron', KPorTB = 'TB', Is_HrFile = T",
        "Add_Zeeman_Field = F, Bz = 3, Bmagnitude = 2, Electric_field_in_eVpA = 0d0, surf_onsite = 1, Rcut = 999999",
    ],
)
def test_a_setting_without_effect_is_passed_over(setting):
    assert_graphene(HR | {"wt.in": wt_in(RUN, settings=setting)})


@pytest.mark.parametrize(
    "setting",
    [
        "Add_Zeeman_Field = .true.",
        "Electric_field_in_eVpA = 1d-2",
        "Symmetrical_Electric_field_in_eVpA=-.1",
        "Rcut = 6",
        "KPorTB = 'KP'",
        "Is_HrFile = F",
    ],
)
def test_a_term_that_is_not_applied_is_named(setting):
    name = setting.split("=")[0].strip()
    with pytest.warns(ModelWarning, match=f"wt.in sets {name}.*does not apply"):
        model = wannier(PLAIN | {"wt.in": wt_in(RUN, settings=setting)})(**PAPER)
    assert_same(model, w3.models.graphene())
    assert name in w3.gap_at(model, 0).note


def test_the_fermi_level():
    files = HR | {"wt.in": wt_in(RUN, settings="Nslab=3,E_FERMI=1, e_fermi = -2.5D-1 ! E_FERMI = 7")}
    assert wannier(files).fermi_level == -0.25
    assert (
        wannier(files | {"m.win": f"#fermi_energy 1\nfermi_energy_min 2\nFermi_Energy : 3!\n{win(RUN)}"}).fermi_level
        == 3
    )


@pytest.mark.parametrize(("text", "unit"), [(sparse_hr(RUN), 27.211386), (sparse_hr(RUN, counts=3), 1)])
def test_sparse_files_of_openmx_are_in_hartree(text, unit):
    settings = {"wt.in": wt_in(RUN, settings="Package = 'OPENMX'")}
    with pytest.warns(ModelWarning, match="read in Hartree" if unit > 1 else "read in eV"):
        np.testing.assert_allclose(levels({"m_hr.dat": text} | settings), [-3 * unit, 3 * unit])
    np.testing.assert_allclose(levels(HR | settings), [-3, 3])


@pytest.mark.parametrize("package", ["QE", "quantum-espresso", "quantumespresso", "pwscf", "VASP6", "VASP", "Wien2k"])
@pytest.mark.parametrize("card", ["", "as WannierTools wants it", "in the Hamiltonian's order", *SPARSE])
def test_the_order_of_the_spins(package, card):
    sorted_by_package = package not in ("VASP", "Wien2k")
    alternates = sorted_by_package and card not in ("2.7.0", "2.7.1")  # These versions never sort a sparse file.
    orbitals, spins = ([0, 0, 1, 1], [0, 1, 0, 1]) if alternates else ([0, 1, 0, 1], [0, 0, 1, 1])

    def doubled(block):
        return block[np.ix_(orbitals, orbitals)] * np.equal.outer(spins, spins)

    run = Run(RUN.cell, RUN.centres[orbitals], {cell: doubled(block) for cell, block in RUN.blocks.items()})
    text = wt_in(RUN, settings=f"SOC = 1, Package = '{package}'").replace("PROJECTORS", "PROJECTOR")
    if " " in card:
        text += f"WANNIER_CENTERS\nCartesian\n{rows(run.centres if 'order' in card else RUN.centres[[0, 1, 0, 1]])}"
    files = {"m_hr.dat": sparse_hr(run, **SPARSE[card]) if card in SPARSE else hr(run), "wt.in": text}
    in_doubt = sorted_by_package and card in ("2.7.0", "2.7.2")
    with pytest.warns(ModelWarning, match=f"WannierTools.* {card}.*spin") if in_doubt else contextlib.nullcontext():
        lit = wannier(files)(**PAPER)
    np.testing.assert_allclose(lit.bloch(0.1, 0.2, 0.3), doubled(w3.models.graphene().bloch(0.1, 0.2, 0.3)), atol=1e-9)


@pytest.mark.parametrize(("first", "restart"), [("Ang", "Bohr"), ("Bohr", "Ang")])
def test_a_restart_in_another_unit_does_not_scale_the_earlier_centres(first, restart):
    assert_graphene(HR | {"m.wout": wout(RUN, first) + wout(RUN, restart).partition("Final")[0]})


@pytest.mark.parametrize(
    ("line", "message"),
    [("use_ws_distance : T", "wsvec.dat is missing"), ("NUM_WANN 4", "num_wann = 4, but m_hr.dat has 2")],
)
def test_a_win_that_expects_other_files(line, message):
    with pytest.warns(ModelWarning, match=message):
        assert_graphene(PLAIN | {"m.win": f"{line}\n{win(RUN)}"})
    assert_graphene(PLAIN | {"m.win": f"! {line}\nuse_ws_distance = false # not true\n{win(RUN)}"})


@pytest.mark.parametrize(
    "middle",
    [
        "translation_centre_frac = 0.9, 0.5, 0",
        "begin atoms_frac\nC 1 0.5 0\nC 0.8 0.5 0\nend atoms_frac",
        f"begin atoms_cart\nbohr\n{rows([[0.9, 0.5, 0] @ np.diag([3, 3, 9]) / 0.529177], 'C')}end atoms_cart",
    ],
)
@pytest.mark.parametrize("job", ["transport = T", "bands_plot = true\nbands_plot_mode = cut"])
def test_orbitals_that_wannier90_moved_into_one_cell(job, middle):
    """The second orbital is bonded equally to two cells, so the hoppings cannot tell in which one it lies."""
    hop = np.array([[0, 1.0], [0, 0]])
    blocks = {(0, 0, 0): hop + hop.T, (-1, 0, 0): hop, (1, 0, 0): hop.T}
    run = Run(np.diag([3.0, 3, 9]), np.array([[1.5, 1, 0], [0.1, 1, 0]]), blocks)
    files = {"m_hr.dat": hr(run), "m.wout": wout(run), "m.win": f"write_hr = T\n{job}\n{middle}\n{win(run)}"}
    with pytest.warns(ModelWarning, match="moved into one cell"):
        np.testing.assert_allclose(wannier(files)().sites[:, 0], [0.5, 3.1 / 3])


STRAINED = RUN._replace(cell=RUN.cell * [1.03, 1, 1], centres=RUN.centres * [1.03, 1, 1])
SHIFTED = RUN._replace(centres=RUN.centres + np.outer([0, 0.1], [0, 1, 0]))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (HR | {"m.win": win(RUN), "wt.in": wt_in(STRAINED)}, "lattices of m.win and wt.in differ by 0.052 Å in a1"),
        (PLAIN | {"wt.in": wt_in(STRAINED).partition("ATOM")[0]}, "lattices of m.win and wt.in"),
        (PLAIN | {"m.wout": wout(STRAINED, "Bohr")}, "lattices of m.win and m.wout"),
        (HR | {"m.wout": wout(RUN), "wt.in": wt_in(STRAINED)}, "lattices of m.wout and wt.in"),
        ({"m_tb.dat": tb(RUN), "m.win": win(STRAINED)}, "lattices of m_tb.dat and m.win"),
        (PLAIN | {"m.win": win(RUN) + win(STRAINED)}, "lattices of m.win and a later unit_cell_cart"),
        (PLAIN | {"m.wout": wout(SHIFTED)}, "centres of m_centres.xyz and m.wout differ by up to 0.1 Å"),
        ({"m_tb.dat": tb(RUN), "m_centres.xyz": xyz(SHIFTED)}, "centres of m_tb.dat and m_centres.xyz"),
        (PLAIN | {"wt.in": wt_in(SHIFTED, card="centres")}, "centres of m_centres.xyz and wt.in"),
    ],
    ids=range(9),
)
def test_two_geometries_cost_the_light(files, message):
    with pytest.warns(ModelWarning) as caught:
        static = wannier(files)()
    assert message in " ".join(str(warning.message) for warning in caught)
    assert message in " ".join(static.notes)
    np.testing.assert_allclose(np.linalg.eigvalsh(static.bloch(0, 0, 0)), [-3, 3])
    with pytest.raises(ModelError, match=message):
        static.irradiated(**PAPER)
    assert_graphene(files, **GIVEN)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"wt.in": wt_in(RUN._replace(cell=RUN.cell * [1, 1, 2]))}, "differ by 10 Å in a3. The first is used"),
        ({"wt.in": wt_in(RUN._replace(cell=RUN.cell * [1.003, 1, 1]))}, "differ by 0.0052 Å in a1. The first"),
        ({"m.wout": wout(RUN._replace(centres=RUN.centres[:1]))}, "m.wout: the Hamiltonian has 2 orbitals"),
        (
            {
                "m_centres.xyz": xyz(RUN._replace(centres=RUN.centres + np.outer([0, 1], RUN.cell[0]))),
                "m.wout": wout(RUN),
            },
            "differ by lattice vectors",
        ),
        ({"m_tb.dat": tb(RUN), "m_hr.dat": hr(RUN).replace("1.000000", "1.250000")}, "m_tb.dat and m_hr.dat.*0.25 eV"),
        ({"m_tb.dat": tb(RUN), "m_hr.dat": hr(RUN)[:-40]}, "m_hr.dat cannot be read"),
    ],
    ids=range(6),
)
def test_a_disagreement_that_light_does_not_see_is_only_reported(more, message):
    with pytest.warns(ModelWarning, match=message):
        assert_graphene(PLAIN | more)


def test_atoms_rounding_and_the_origin_are_no_disagreement():
    assert_graphene(PLAIN | {"wt.in": wt_in(SHIFTED._replace(cell=RUN.cell.round(3)))})
    assert_graphene(PLAIN | {"wt.in": wt_in(RUN._replace(centres=RUN.centres + 0.4), card="centres")})


def test_a_tb_dat_overrules_files_that_cannot_be_read():
    assert_graphene({"m_tb.dat": tb(RUN), "m.win": "begin unit_cell_cart\nnm", "m.wout": wout(RUN)[:100]})


@pytest.mark.parametrize("options", SPARSE.values())
@pytest.mark.parametrize("one", ["1.0 0.0", "1 0", "1d0 0d0 ! eV"])
def test_the_sparse_forms(options, one):
    text = sparse_hr(RUN, **options).replace("1.000000000000 0.000000000000", one)
    assert_graphene(PLAIN | {"m_hr.dat": text})
    with pytest.raises(ModelError):
        wannier({"m_hr.dat": text[: text.rindex("\n", 0, -1)]})


@pytest.mark.parametrize(
    ("head", "level", "note"), [("", 7, ""), ("2\n1 1\n", 7, "added up"), ("1\n", 2, "last value of each is taken")]
)
def test_repeated_elements_of_a_sparse_file(head, level, note):
    """WannierTools 2.7.2 assigns each row to a matrix, and the versions before it keep a list."""
    text = f"sparse\n3\n2\n{head}0 0 0 1 1 5.0 0.0\n0 0 0 2 2 9.0 0.0\n0 0 0 1 1 2.0 0.0\n"
    with pytest.warns(ModelWarning, match=note) if note else contextlib.nullcontext():
        assert levels({"m_hr.dat": text}).tolist() == [level, 9]


@pytest.mark.parametrize(
    ("heading", "line", "release", "noted"),
    [
        ("model", "mp_grid = 4 4 1", "", True),
        (" written on  2May2024 at 22:01:29", "", "", True),
        ("model", "", "3.1.0", True),
        (" written on 14Mar2020 at 21:43:33", "mp_grid = 4 4 1", "2.1.0+git", False),
        (" written on 14Jan2019 at 21:43:33", "mp_grid = 4 4 1", "", False),
        (" written on 14Mar2017 at 21:43:33", "mp_grid = 4 4 1", "", False),
        (" written on  2May2024 at 22:01:29", "use_ws_distance = .false.", "3.1.0", False),
    ],
)
def test_wannier90_needs_its_wsvec_by_default_since_version_3(heading, line, release, noted):
    log = f"   |      Release: {release}   13th January 2017   |\n" * bool(release) + wout(RUN)
    files = {"m_hr.dat": hr(RUN).replace("model", heading), "m.win": f"{line}\n{win(RUN)}", "m.wout": log}
    with pytest.warns(ModelWarning, match="wsvec.dat is missing") if noted else contextlib.nullcontext():
        assert_graphene(files)
    assert_graphene(files | {"m_wsvec.dat": wsvec_text(RUN.blocks)})


def test_seven_whole_numbers_are_weights_or_an_element():
    assert levels({"m_hr.dat": "sparse\n1\n1\n0 0 0 1 1 2 0\n"}) == [2]
    elements = "".join(f"{r} 0 0 1 1 2 0\n" for r in range(-3, 4))
    assert levels({"m_hr.dat": f"dense\n1\n7\n2 1 1 1 1 1 2\n{elements}"}) == [12]


@pytest.mark.parametrize(
    ("head", "error", "message"),
    [
        ("5000001\n2", LimitError, "5,000,000"),
        ("1\n257", LimitError, "256 bands"),
        ("2\n2", ModelError, "truncated"),
        ("1\n2\n3\n1 2 1", ModelError, "weights of a sparse file must all be 1"),
    ],
)
def test_a_bad_sparse_head(head, error, message):
    with pytest.raises(error, match=message):
        wannier({"m_hr.dat": f"sparse\n{head}\n0 0 0 1 1 1.0 0.0\n"})
