"""A prepared family against the models that are really built, and its bounds against finite differences."""

import itertools
import math

import numpy as np
import pytest

import w3core as w3
from families import PARAMETERS, from_text, random_text
from samples import qwz, sample_of
from w3core.evolution import LocalEvolution, Stepper, to_matrices
from w3core.model import GALLERY
from w3core.scans import Plan, compute_tile
from w3core.scans.prepared import Preparation, Window, ready_models

POINTS = np.random.default_rng(1).random((3, 2))
SQUARE = np.array([[0.0, 1.0], [0.0, 1.0]])


def prepared(window):
    preparation = Preparation(window)
    while preparation.result is None:
        preparation.step()
    return preparation.result


def window_of(family, fixed=None, names=None):
    names = names or family.axes
    ends = np.array([(family.parameters[name].low, family.parameters[name].high) for name in names], float)
    values = {name: value for name, value in family.values(fixed or {}).items() if name not in names}
    return Window(family, values, tuple(names), ends)


def unitaries(stepper, place, points=POINTS):
    local = stepper.patch.local(place[None])
    u = stepper.evolve(local, np.array([len(points)]), points)
    return (to_matrices(u) if stepper.bands == 2 else u), stepper.mean_phase(local, points)


def assert_follows(window, found, places=4):
    for place in np.random.default_rng(0).random((places, 2)):
        stepper = found.stepper_at(place, 1e-6)
        special, mean = unitaries(stepper, place)
        model = window.model(place)
        expected = w3.propagator(model, POINTS[:, 0] if model.is_chain else POINTS)
        apart = np.linalg.norm(special * np.exp(-1j * mean)[:, None, None] - expected, 2, axis=(1, 2))
        assert apart.max() < stepper.error + 2e-8 < 1e-5


@pytest.mark.parametrize(
    ("name", "fixed", "names"),
    sample_of(
        [
            *((name, {}, None) for name in GALLERY),
            ("graphene", {}, ("mass", "phase")),
            ("haldane", {}, ("t2", "period")),
            ("kane_mele", {"rashba": 0.1}, ("A0", "omega")),
            ("bhz", {}, ("drive", "mixing")),
            ("helical_rudner", {}, ("rashba", "zeeman")),
            ("two_colours", {"omega": 6}, ("A0", "mass")),
            ("kicked_haldane", {}, ("mass", "t2")),
            ("hofstadter", {"p": 2, "q": 5, "driven": False}, None),
        ],
        quick=len(GALLERY),
    ),
)
def test_a_built_in_model_has_a_proved_fit(name, fixed, names):
    window = window_of(GALLERY[name], fixed, names)
    found = prepared(window)
    assert found.proved and not found.obstacle
    assert_follows(window, found)


@pytest.mark.parametrize("seed", sample_of(range(14), quick=2))
def test_a_model_file_has_a_proved_fit_whose_bounds_hold(seed):
    window = window_of(from_text(random_text(seed)[0]))
    found = prepared(window)
    assert found.proved and not found.obstacle
    assert_follows(window, found)
    patch = found.patches[0]
    stepper, h = Stepper(patch, 1e-4), 1e-3
    (bends, centres), place = stepper.bends(), patch.box @ [0.3, 0.7]
    for axis, move in enumerate(h * np.eye(4)):
        values = []
        for step in (-1, 0, 1):
            points = POINTS + step * move[:2]
            u = unitaries(stepper, place + step * move[2:] * np.diff(patch.box).ravel(), points)[0]
            waves = np.exp(2j * np.pi * points @ centres.T)
            values.append(u * waves.conj()[:, :, None] * waves[:, None])
        measured = np.linalg.norm(values[0] - 2 * values[1] + values[2], 2, axis=(1, 2)).max() / h**2
        assert bends[axis] / 300 < measured < bends[axis]


def moving_steps(x, y):
    bonds = [(0, 1, (1, 0), y)] if y > 0.2 else [(1, 0, (-1, 0), y)]  # The same bond, from its other end.
    steps = [(0.2 + x, bonds), (0.3, [(0, 1, (0, 1), lambda t: np.cos(t * y))])]
    return w3.Model.from_steps(np.eye(2), np.zeros((2, 2)), steps, [(0, 0, (0, 0), x)])


def test_a_python_function_is_fitted_from_samples():
    window = Window(moving_steps, {}, ("x", "y"), SQUARE)
    found = prepared(window)
    assert not found.proved and not found.obstacle
    assert_follows(window, found)


@pytest.mark.parametrize(
    ("factory", "cause"),
    [
        (lambda x, y: qwz(math.sqrt(x - 0.1)), "math domain error"),
        (lambda x, y: w3.models.hofstadter(q=3 if x > 0.1 else 2), "the bands"),
    ],
)
def test_where_a_function_fails_or_changes_there_is_no_patch(factory, cause):
    found = prepared(Window(factory, {}, ("x", "y"), SQUARE))
    assert cause in found.obstacle
    assert found.index_at(np.array([0.05, 0.5])) < 0 <= found.index_at(np.array([0.9, 0.5]))


def text_with(on_site="1", lattice="1", more="period = 1\n"):
    hoppings = f'[[0, 1, [1, 0], 1], [0, 0, [0, 0], "{on_site}"]]'
    return f'lattice = [["{lattice}", 0], [0, 1]]\nsites = [[0, 0], [0, 0]]\nhoppings = {hoppings}\n{more}{PARAMETERS}'


@pytest.mark.parametrize(
    "text",
    [
        text_with("sqrt(x - 0.3)"),
        text_with("1/(x - 0.2)"),
        text_with("(x - 0.2)/(x - 0.2)"),
        text_with("0 log(x - 0.2)"),
        text_with("1 + i exp(-2000 (x - 0.2)^2)"),
        text_with(lattice="x - 0.2"),
        text_with(more='period = "x - 0.3"\n'),
        text_with(more='[[steps]]\nduration = "x - 0.3"\n[[steps]]\nduration = 1\n'),
        text_with(more='period = 1\n[[kicks]]\ntime = "1.3 - x"\nhoppings = [[0, 1, [0, 1], 1]]\n'),
    ],
)
def test_where_a_file_gives_no_model_there_is_no_patch(text):
    family = from_text(text)
    with pytest.raises(w3.W3Error):
        family(0.2, 0.5)
    found = prepared(window_of(family))
    assert found.index_at(np.array([0.2, 0.5])) < 0 <= found.index_at(np.array([0.9, 0.5]))


def test_a_twin_that_differs_from_its_model_is_not_used(monkeypatch):
    wrong = from_text(text_with().replace("\nx = ", "\nJ = ").replace("\ny = ", "\ndelta = ")).build
    monkeypatch.setattr("w3core.scans.prepared.preparation.definition_of", lambda *_: wrong)
    found = prepared(window_of(w3.models.rudner))
    assert not found.patches and "do not give the model" in found.obstacle


@pytest.mark.parametrize(
    ("name", "options"),
    sample_of([("two_colours", {}), ("kicked_haldane", {"at": 0.0}), ("bhz", {"invariant": "z2"})], quick=2),
)
def test_a_large_scan_gives_what_single_points_do(name, options):
    window = window_of(GALLERY[name])
    axes = {axis: np.linspace(*ends, 40) for axis, ends in zip(window.names, window.ends, strict=True)}
    kind = w3.topology.invariant_named(options.get("invariant", "w3"))
    plan = Plan(window.factory, axes, window.fixed, None, 1.0, options.get("at"), kind)
    indices = np.arange(7, 1600, 97)
    assert sum(ready_models(plan.factory, axes, plan.fixed).at(plan.values(k)) is not None for k in indices) > 12
    for index, values in zip(indices, compute_tile(plan, indices).values, strict=True):
        small = {axis: [plan.values(index)[axis]] for axis in axes}
        single = w3.scan(plan.factory, small, **options)
        for column, quantity in enumerate(("n", "width")):
            np.testing.assert_allclose(values[:, column], single[quantity].values.ravel(), atol=2e-4)


def test_a_point_takes_the_same_steps_alone_as_among_many():
    for name in ("graphene", "bhz"):
        place = np.array([0.4, 0.7])
        evolution = LocalEvolution(prepared(window_of(GALLERY[name])).stepper_at(place, 1e-6), place)
        many = np.array(list(itertools.product(np.linspace(0, 1, 4), repeat=2)))
        np.testing.assert_allclose(evolution.phases(many)[5:7], evolution.phases(many[5:7]), atol=1e-8)
