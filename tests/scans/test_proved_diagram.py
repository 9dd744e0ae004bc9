"""The proof that a diagram is complete, against exact boundaries and against `invariants`."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import w3core as w3
from families import PARAMETERS, UNIT, check, from_text
from samples import DATA, numbers, qwz, sample_of
from w3core.scans import Plan, compute_tile

ISLAND = (DATA / "cases/island.toml").read_text(encoding="utf-8")
HALDANE = w3.models.haldane, {"t2": (0.05, 0.3), "mass": (0, 2)}


def island(x, y, diameter):
    """The mass 1.2 − exp(−a r²) falls below 3√3 · 0.15 within this circle."""
    steepness = -math.log(1.2 - 3 * math.sqrt(3) * 0.15) / (diameter / 2) ** 2
    return from_text(ISLAND.replace("3000", f"{steepness}").replace("0.4137", f"{x}").replace("0.6281", f"{y}"))


PLACES = [(0.4137, 0.6281), (0.5, 0.25), (0.012, 0.97), *np.random.default_rng(3).uniform(0.01, 0.99, (30, 2)).tolist()]


@pytest.mark.parametrize(("x", "y"), sample_of(map(tuple, PLACES)))
def test_an_island_of_a_fiftieth_is_found(x, y):
    diagram = w3.phase_diagram(island(x, y, 0.02), UNIT)
    assert (diagram.n_at(x, y), diagram.n_at(x + 0.0105, y)) == ((-1, 0), (0, 0))
    points = np.concatenate([boundary.points for boundary in diagram.boundaries])
    np.testing.assert_allclose(np.hypot(*(points - [x, y]).T), 0.01, atol=1e-6)
    assert diagram.proved > 0.99 and diagram.region_at(0.9, 0.1).status == "certified"


def test_without_the_proof_nothing_is_certified():
    diagram = w3.phase_diagram(island(0.4137, 0.6281, 0.02), UNIT, prove=False)
    assert {region.status for region in diagram.regions} == {"sampled"}
    assert (diagram.proved, diagram.proved_at(0.9, 0.1)) == (0, (False, False)) and "not proved" in repr(diagram)


def test_an_island_that_the_hunt_misses_is_not_proved_and_fits_the_bound(monkeypatch):
    for name in ("follow", "border"):
        monkeypatch.setattr(f"w3core.scans.diagram.search.{name}", lambda *_, **__: [])
    monkeypatch.setattr("w3core.scans.diagram.proof.Proof.places_to_sample", lambda *_: [])
    diagram = w3.phase_diagram(island(0.3, 0.7, 0.06), UNIT)
    assert diagram.n_at(0.3, 0.7) == (0, 0) and diagram.proved_at(0.3, 0.7) == (False, True)
    assert 0.06 < diagram.largest_missed < 0.09 and [region.status for region in diagram.regions] == ["sampled"]


@pytest.mark.long
def test_slow_light():
    diagram = w3.phase_diagram(w3.models.graphene, {"A0": (0, 3), "omega": (0.9, 10)})
    for point, right in (((2.8163, 0.9158), (2, 2)), ((0.4912, 0.9167), (-1, 0))):
        assert numbers(w3.invariants(w3.models.graphene(*point))) == right
        assert all(shown in (n, None) for shown, n in zip(diagram.n_at(*point), right, strict=True))
        assert diagram.region_at(*point).status != "certified"


@pytest.mark.parametrize("seed", sample_of([1, 6, 3, 4, *range(7, 20)]))
def test_random_model_files(seed):
    tally = check(seed, points=12, effort=0.1)
    assert tally["faults"] == 0 and tally["proved numbers"] > 5 and tally["boundary points"] > 5


def test_haldanes_line_is_not_proved_and_its_sides_are():
    diagram = w3.phase_diagram(*HALDANE)
    for t2 in np.linspace(0.05, 0.3, 101):
        mass = 3 * math.sqrt(3) * t2
        assert diagram.proved_at(t2, mass) == (False, True)
        assert diagram.proved_at(t2, mass - 0.03) == diagram.proved_at(t2, mass + 0.03) == (True, True)
    assert {region.status for region in diagram.regions} == {"certified"}
    assert 0.98 < diagram.proved < 1 and 0 < diagram.largest_missed < 0.025


def test_the_work_limit_leaves_more_unproved_and_says_so():
    window = {"A0": (0.5, 2), "omega": (2, 4)}
    little, more = (w3.phase_diagram(w3.models.graphene, window, effort=effort) for effort in (0.004, 0.2))
    assert little.proved < 0.5 < more.proved and little.largest_missed > more.largest_missed
    assert "certified" not in {region.status for region in little.regions}


def test_a_python_function_is_converged_at_best():
    diagram = w3.phase_diagram(lambda x, y: qwz(1 + 2 * x + y), UNIT)
    assert {region.status for region in diagram.regions} == {"converged"}
    assert diagram.proved == 0 and diagram.proved_at(0.1, 0.1) == (False, False)


def test_whole_numbers_and_many_bands_say_why_they_have_no_proof():
    columns = w3.phase_diagram(w3.models.hofstadter, {"p": (1, 1.5), "Jx": (1, 2)})
    assert "whole numbers" in columns.attributes["obstacle"] and columns.regions[0].status == "sampled"


def test_a_band_at_the_quasienergy_is_not_proved():
    """At K the gap reaches from −|m − 3√3 t2| to +|m − 3√3 t2|."""
    diagram = w3.phase_diagram(*HALDANE, at=0.1)
    middle = 3 * math.sqrt(3) * 0.15
    proved = [diagram.proved_at(0.15, middle + step)[0] for step in (-0.14, -0.1, 0, 0.1, 0.14)]
    assert proved == [True, False, False, False, True]


def test_a_change_of_handedness_changes_the_sign():
    text = ISLAND.replace('[["√3", 0]', '[["√3 (x - 0.4)", 0]').replace("1.2 - exp", "0 exp").replace("-1.2 +", "0 *")
    diagram = w3.phase_diagram(from_text(text), UNIT, effort=0.1)
    assert [diagram.n_at(x, 0.5)[0] for x in (0.1, 0.9)] == [1, -1]
    assert [diagram.proved_at(x, 0.5)[0] for x in (0.1, 0.4, 0.9)] == [True, False, True]


def three_kicks(first, second):
    kicks = [(first, [0, 1]), (second, [0, 0]), (1, [1, 0])]
    text = 'lattice = [["√3", 0], ["√3/2", 1.5]]\nsites = [[0, 0], ["-1/3", "-1/3"]]\nperiod = 1\n' + PARAMETERS
    return from_text(text + "".join(f'[[kicks]]\ntime = "{t}"\nhoppings = [[0, 1, {R}, "y"]]\n' for t, R in kicks))


def test_kicks_that_swap_change_the_sign_without_a_closing():
    """Three full transfers take a particle round a hexagon, and swapping two of them turns it the other way."""
    family = three_kicks("x", 0.5)
    diagram = w3.phase_diagram(family, {"x": (0.45, 0.85), "y": (1.3, 1.7)}, effort=0.1)
    assert [diagram.n_at(x, 1.5) for x in (0.47, 0.7)] == [(1, 1), (-1, -1)]
    assert [diagram.proved_at(x, 1.5)[0] for x in (0.47, 0.5, 0.7)] == [True, False, True]


@pytest.mark.parametrize("times", [("x", 0.5), ("x/3", "x*(1/3)")])
def test_a_large_scan_keeps_the_order_of_kicks_that_tie(times):
    family, x = three_kicks(*times), np.linspace(0.5, 0.9, 33)
    plan = Plan(family, {"x": x, "y": np.linspace(1.3, 1.7, 33)}, {}, None, 1.0)
    expected = [w3.invariants(family(value, 1.5)).gaps[0].n for value in x]
    assert compute_tile(plan, 33 * np.arange(33) + 16).values[:, 0, 0].tolist() == expected


def test_a_model_without_hoppings_has_no_index_to_prove():
    text = "lattice = [[1, 0], [0, 1]]\nsites = [[0, 0]]\nspin = true\nperiod = 1\nhoppings = [[0, 0, [1, 0], 0]]\n"
    assert w3.phase_diagram(from_text(text + PARAMETERS), UNIT, invariant="z2").n_at(0.5, 0.5) == (None, 0)


def test_a_small_magnet_has_no_proved_index():
    text = w3.files.to_toml(w3.models.kane_mele, {})
    text = text.replace('"mass"],\n', '"mass + 0.02 σz exp(-3e4 (mass - 0.031)^2 - 3e6 (soc - 0.1513)^2)"],\n')
    family = from_text(text)
    with pytest.raises(w3.W3Error, match="time reversal"):
        w3.invariants(family(mass=0.031, soc=0.1513), invariant="z2")
    diagram = w3.phase_diagram(family, {"soc": (0.1, 0.2), "mass": (0, 0.4)}, invariant="z2", effort=0.1)
    assert not any(diagram.proved_at(0.1513, 0.031)) and diagram.proved_at(0.12, 0.3) == (False, True, False, True)


def test_the_proof_is_the_same_on_an_executor_and_in_a_file(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        diagram = w3.phase_diagram(*HALDANE, executor=executor, path=tmp_path / "d.json")
    for other in (w3.phase_diagram(*HALDANE), w3.load_diagram(tmp_path / "d.json")):
        np.testing.assert_array_equal(other.cover.n, diagram.cover.n)
        assert (other.proved, other.regions[0].status) == (diagram.proved, "certified")


def test_format_1_opens_as_unproved():
    diagram = w3.load_diagram(DATA / "diagram-format-1.json")
    assert {region.status for region in diagram.regions} == {"sampled"}
    assert (diagram.n_at(1.5, 0), diagram.proved_at(1.5, 0), diagram.proved) == ((-1, 0), (False, False), 0)


def test_format_2_opens():
    diagram = w3.load_diagram(DATA / "diagram-format-2.json")
    assert (diagram.n_at(0.2, 0.5), diagram.proved_at(0.2, 0.5)) == ((-1, 0), (True, True))


@pytest.mark.parametrize(
    "cover",
    [
        {"proved": True, "runs": [[[0, 10**12]]]},
        {"proved": True, "runs": [[[0, -1], [0, 65537]]]},
        {"proved": True, "runs": [[[10**30, 65536]]]},
        {"proved": True, "runs": [[[0.5, 65536]]]},
        {"proved": "yes", "runs": [[[0, 65536]]]},
        {"proved": True, "runs": []},
        [],
    ],
)
def test_a_damaged_proof_is_refused(tmp_path, cover):
    stored = json.loads((DATA / "diagram-format-2.json").read_text())
    (tmp_path / "d.json").write_text(json.dumps(stored | {"cover": cover}))
    with pytest.raises(w3.W3Error, match="damaged"):
        w3.load_diagram(tmp_path / "d.json")


def test_prove_is_a_switch():
    with pytest.raises(w3.W3Error, match="True or False"):
        w3.phase_diagram(*HALDANE, prove="no")
