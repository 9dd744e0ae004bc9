import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import w3core as w3
from files.samples import ROOT, TOML, assert_same, toml
from w3core import Model, models
from w3core.errors import ArgumentError, LimitError, ModelError
from w3core.files.reading import load, load_family, read_family
from w3core.files.twins import to_toml
from w3core.model.family import family_of
from w3core.model.gallery import GALLERY

ASSETS = ROOT / "assets" / "models"
STEPPED = TOML.replace("period = 2\n", "\n")
LIGHT = "[light]\nA0 = 1\nomega = 3\n"


def test_the_papers_graphene():
    assert_same(load(ASSETS / "graphene.toml", A0=1.1), models.graphene(A0=1.1, omega=3.5))


def test_dark_kagome_has_its_flat_band_and_cones():
    model = load(ASSETS / "kagome.toml", A0=0)
    np.testing.assert_allclose(np.linalg.eigvalsh(model.bloch(1 / 3, 2 / 3, 0)), [-1, -1, 2], atol=1e-12)
    assert np.linalg.eigvalsh(model.bloch(0.12, 0.41, 0))[2] == pytest.approx(2)


def test_smooth_pulses_have_the_area_of_a_full_transfer():
    model = load(ASSETS / "smooth_pulses.toml", area=1)
    assert (model.period, model.breaks) == (5, (1, 2, 3, 4))
    areas = model.bloch(0, 0, (np.arange(400) + 0.5) / 100)[:, 0, 1].reshape(4, 100).mean(axis=1)
    np.testing.assert_allclose(areas, -np.pi / 2)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, {}) for name in GALLERY),
        ("graphene", {"A0": 5.0, "omega": 2.1, "mass": -0.3, "phase": 1e-7}),
        ("rudner", {"J": 1.2, "delta": 0.1}),
        ("kitagawa", {"boost": 2.0, "J": 0.3}),
        ("band_inversion", {"drive": 3.0, "omega": 9.0}),
        ("haldane", {"mass": -2.0, "t2": 0.1, "phi": 0.4, "period": 0.2}),
        ("hofstadter", {"p": 3, "q": 7, "Jx": 1.0, "Jy": 0.3}),
        ("hofstadter", {"p": -1, "q": 2, "driven": False}),
        ("hofstadter", {"q": 1}),
    ],
)
def test_twins_equal_the_gallery(name, values):
    twin, model = toml(to_toml(GALLERY[name], values))(), GALLERY[name](**values)
    assert_same(twin, model)
    np.testing.assert_allclose(w3.propagator(twin, (0.1, 0.3)), w3.propagator(model, (0.1, 0.3)), atol=1e-7)
    assert twin.spin == model.spin


def test_only_the_gallery_has_twins():
    def graphene(A0=1.0):
        return models.graphene(A0)

    assert to_toml(family_of(graphene), {}) == to_toml(toml(TOML), {}) == ""


def test_the_card_of_a_family():
    text = 'title = "<b>a\\tb</b>"\n' + TOML + 'K = {default = "π", range = [0, 4], symbol = "κ", meaning = "m"}'
    family = read_family({"../=cmd|x.toml": text.encode()}, J=7)
    assert (family.name, family.title, family.formula, family.axes) == ("cmd_x", "<b>a b</b>", "", ("J", "K"))
    assert [tuple(vars(p).values()) for p in family.parameters.values()] == [
        (7, 0, 7, "J", ""),
        (np.pi, 0, 4, "κ", "m"),
    ]
    with pytest.raises(ArgumentError, match="did you mean 'omega'"):
        load(ASSETS / "graphene.toml", omgea=1)


def test_identity_follows_text_and_options():
    same, *others = toml(TOML), toml(TOML, J=1), toml(TOML.replace("[-1, 0]", "[0, -1]"))
    assert toml(TOML).identity == same.identity
    assert len({family.identity for family in (same, *others)}) == 3


def test_a_family_survives_pickling():
    family = load_family(ASSETS / "smooth_pulses.toml")
    assert_same(pickle.loads(pickle.dumps(family))(area=0.4), family(area=0.4))  # noqa: S301


def test_steps_add_to_the_bond_from_either_end_and_take_light():
    steps = """
[[steps]]
duration = "J"
hoppings = [["B", "A", [1, 0], "2i"]]
[[steps]]
duration = "2 - J"
hoppings = [["B", "A", [0, 0], "i t"]]
[light]
A0 = 0.3
omega = "2π"
phase = 1
"""
    for J in (0.5, 0.0, 2.0):
        hoppings = [
            (0, 1, (0, 0), lambda t, J=J: J - 1j * t * (t >= J)),
            (0, 1, (-1, 0), lambda t, J=J: 1 - 2j * (t < J)),
        ]
        expected = Model(np.eye(2), [(0, 0), (0.5, 0.5)], hoppings, 2, [J]).irradiated(0.3, 2 * np.pi, 1)
        assert_same(toml(STEPPED + steps)(J=J), expected)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 2), st.integers(0, 2), st.integers(1, 3), st.integers(-3, 3)),
        st.complex_numbers(max_magnitude=100),
        min_size=1,
    )
)
def test_any_table_reads_as_it_was_written(table):
    rows = "".join(f'[{i}, {j}, [{r1}, {r2}], "{z} * cos(t)"],\n' for (i, j, r1, r2), z in table.items())
    geometry = [[1, 0.2], [0.1, -1]], [[0, 0], [0.1, 0.2], [0.5, 0.3]]
    text = "lattice = {}\nsites = {}\nperiod = 3\n".format(*geometry) + f"hoppings = [{rows}]"
    hoppings = [(i, j, (r1, r2), lambda t, z=z: z * np.cos(t)) for (i, j, r1, r2), z in table.items()]
    assert_same(toml(text)(), Model(*geometry, hoppings, 3))


def edit(old, new, text=TOML):
    assert old in text
    return text.replace(old, new, 1)


FAULTS = [
    (edit("lattice", "latice"), "line 1: unknown key 'latice'; did you mean 'lattice'"),
    (edit("default", "defualt"), "line 9: .*did you mean 'default'"),
    (edit('"J"]', '"JJ"]'), "line 5: .*did you mean 'J'"),
    (edit('"B", [-1', '"b", [-1'), "line 6: .*did you mean 'B'"),
    (edit('"B", [-1', "2, [-1"), "line 6: site 2 is out of range; the sites are 0 to 1"),
    (edit('"B", [-1', "true, [-1"), "line 6: a site is given by"),
    (edit("[-1, 0]", "[0, 0]"), "line 6: .*given twice, first in line 5"),
    (edit('"A", "B", [-1, 0]', '"B", "A", [0, 0]'), "line 6: .*conjugate of that in line 5"),
    (edit("[-1, 0]", "[0.5, 0]"), "line 6: .*whole numbers"),
    (edit("[-1, 0], 1", "[-1, 0]"), "line 6: a hopping is"),
    (edit("0], 1]", "0], nan]"), "line 6: nan is not a finite number"),
    (edit("0], 1]", '0], "9^9^9"]'), "line 6: .*too large"),
    (edit("0], 1]", '0], "exp(99 t)"]'), "line 6: .*during the period"),
    (edit('"B", [0, 0], "J"', '"A", [0, 0], "i J"'), "line 5: .*must be real"),
    (edit('"B", [0, 0], "J"', '"A", [0, 0], "exp(i t)"'), "line 5: .*must be real"),
    (edit('"J"]', "J]"), "line 5: not valid TOML.*need quotes"),
    (edit('"J"]', "“J”]"), "line 5: .*straight quotes"),
    ("```toml\n" + TOML + "```", "line 1: .*remove the ``` lines"),
    (TOML[: TOML.index("[-1")], "line 6: .*cut off"),
    (edit("period = 2", "period = 2\nperiod = 3"), "line 4: .*given twice"),
    (edit("period = 2", "period = 2\nPeriod = 3"), "line 4: period is given twice"),
    (edit("period = 2", 'period = "t"'), "line 3: .*t is the time"),
    (edit("period = 2", 'period = "-J"'), "line 3: .*must be positive"),
    (edit("[0, 1]]", "[2, 0]]"), "line 1: .*parallel"),
    (edit("[0, 1]]", "[0, 1, 0]]"), "line 1: lattice must be two vectors"),
    (edit("[0.5, 0.5]", "0.5"), "line 2: each site is two numbers"),
    (edit("{ A = [0, 0], B = [0.5, 0.5] }", "[]"), "line 2: there are no sites"),
    (edit("lattice", "#"), "lattice is missing"),
    (edit("sites", "#"), "sites is missing"),
    (TOML.partition("hoppings")[0], "the model has no hoppings"),
    (STEPPED, "period is missing"),
    (STEPPED + "period = 2", r"line 10: period has become part of \[parameters\]; move it above"),
    (TOML + LIGHT, "line 3: the light sets the period"),
    (edit('"J"]', '"cos(π t)"]') + LIGHT, "line 12: .*omega must be a multiple"),
    (STEPPED + "[light]\nA0 = 1", "line 10: omega is missing"),
    (TOML + "[[steps]]\nduration = 1", "line 3: .*add up to the period"),
    (STEPPED + "[[steps]]\nduration = 1\n[[steps]]\nduration = -1", "line 13: .*less than 0"),
    (STEPPED + "[[steps]]\nduration = 1\n[[steps]]\nhoppings = []", "line 12: duration is missing"),
    (edit("[0, 2]", "[2, 2]"), "line 9: .*low < high"),
    (edit("[0, 2]", "[0, inf]"), "line 9: inf is not a finite number"),
    (edit("[0, 2]", "[1, 2]"), "line 9: .*outside its range"),
    (TOML + "K = 1", "line 10: write a parameter as K ="),
    (TOML + '"a b" = {}', "line 10: .*cannot name a parameter"),
    (TOML + "t = {}", "line 10: .*it is the time"),
    *((TOML + f"{word} = {{}}", "line 10: .*reserved") for word in ("N", "gap", "view", "i", "cos", "lambda")),
    ('axes = ["J", "JJ"]\n' + TOML, "line 1: .*did you mean 'J'"),
    ('axes = ["J", "J"]\n' + TOML, "line 1: axes must be two different"),
    ("title = 3\n" + TOML, "line 1: title must be text"),
    ("novelty = 1\nformat = 2\n" + TOML, "line 2: format 2 needs a newer"),
    ('format = "1"\n' + TOML, "line 1: format must be a whole number"),
    # Brackets in strings and comments, and other layouts, must not lead the line count astray.
    ('title = """a\n[b\n= c""" # [\n' + edit('"J"]', '\n"K"]'), "line 9: .*unknown name 'K'"),
    (TOML + "[parameters.K]\ndefault = 1\n\nrange = [3, 2]", "line 13: .*low < high"),
    ("steps = [\n{duration = 1},\n{duration = 'x'},\n]\n" + STEPPED, "line 3: .*unknown name 'x'"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_names_its_line_and_cause(text, message):
    with pytest.raises(ModelError, match="^" + message):
        toml(text)


def test_a_fault_at_other_values_names_its_line_too():
    with pytest.raises(ModelError, match=r"^line 5: '1/J' divides by zero"):
        toml(edit('"J"]', '"1/J"]'))(J=0)


EXCESSES = {
    "limit is 200,000": TOML + "#" * 200_000,
    "line 1: brackets or keys": "x = " + "[" * 50_000 + "\n" + TOML,
    "line 10: brackets or keys": TOML + "a." * 50_000 + "a = 1",
    "100 digits": edit("period = 2", "period = " + "9" * 5000),
    "more sites": edit("{ A = [0, 0], B = [0.5, 0.5] }", str([[0, 0]] * 257)),
    "more hoppings": edit("hoppings = [", "hoppings = [" + "[]," * 4000),
    "more parameters": TOML + "".join(f"p{index} = 1\n" for index in range(24)),
    "more steps": STEPPED + "[[steps]]\n" * 65,
    "more characters": edit(
        "hoppings = [", "hoppings = [" + "".join(f"[0,0,[1,{r}],'{'1':>999}']," for r in range(51))
    ),
    "1000 cells": edit("[-1, 0]", "[-1001, 0]"),
    "line 5: an expression is nested": edit('"J"]', f'"{"(" * 99}"]'),
    "title has 101": f'title = "{"x" * 101}"\n' + TOML,
}


@pytest.mark.parametrize("message", EXCESSES)
def test_limits(message):
    with pytest.raises(LimitError, match=message):
        toml(EXCESSES[message])


def test_the_manuals_models_load():
    page = (ROOT / "docs" / "model-files.md").read_text(encoding="utf-8")
    graphene, shaken, stepped, kicked, rashba = (toml(b)() for b in re.findall(r"```toml\n(.*?)```", page, re.S))
    assert_same(graphene, models.graphene())
    assert_same(stepped, models.kitagawa())
    assert shaken.bloch(0, 0, 0)[0, 0] == pytest.approx(-2 * (1.5 + 1))
    assert kicked.period == pytest.approx(np.pi / 2)
    assert np.linalg.eigvalsh(rashba.bloch(0.25, 0, 0)) == pytest.approx([-2.6, -1.4])
