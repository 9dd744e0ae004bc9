"""Phase diagrams, against exact curves, tables, and `invariants` at random points."""

import csv
import functools
import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import loky
import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import w3core as w3
import w3lab
from planes import share_of
from planes import traced as over_sliders
from samples import DATA, numbers, qwz, sample_of, table
from w3core.scans.diagram import search
from w3lab.cli import main

graphene, haldane = w3.models.graphene, w3.models.haldane
WINDOWS = {
    "graphene": (graphene, {"A0": (0.1, 3), "omega": (1.5, 8.02)}),
    "fast light": (graphene, {"A0": (0.1, 3), "omega": (8, 40)}),
    "haldane": (haldane, {"phi": (-math.pi, math.pi), "mass": (-1.5, 1.5)}),
    "kitagawa": (w3.models.kitagawa, {"boost": (1, 10), "J": (0.05, 0.5)}),
    "rudner": (w3.models.rudner, {"J": (0, 5), "delta": (0, 2)}),
    "band_inversion": (w3.models.band_inversion, {"drive": (0, 6), "omega": (8, 30)}),
    "hofstadter": (w3.models.hofstadter, {"Jx": (1, 6), "Jy": (1, 6)}),
    "kagome": (
        w3.load_family(Path(__file__).parents[2] / "assets/models/kagome.toml"),
        {"A0": (0.2, 2), "omega": (3, 10)},
    ),
}


@functools.cache
def traced(name):
    return w3.phase_diagram(*WINDOWS[name], prove=name in ("graphene", "haldane"))


def distances(diagram, point):
    lines = [shapely.LineString(diagram.places(boundary.points)) for boundary in diagram.boundaries]
    return shapely.distance(lines, shapely.Point(diagram.places(np.array(point))))


def is_explained(diagram):
    return all(b.explained for b in diagram.boundaries) and all(r.status != "unexplained" for r in diagram.regions)


def test_haldanes_curves_at_every_vertex():
    diagram = traced("haldane")
    phi, mass = np.concatenate([boundary.points for boundary in diagram.boundaries]).T
    assert np.abs(np.abs(mass) - 3 * math.sqrt(3) * 0.15 * np.abs(np.sin(phi))).max() < 1e-6
    assert np.ptp(phi) == pytest.approx(2 * math.pi) and {b.gap for b in diagram.boundaries} == {1}
    assert {tuple(np.round(3 * mu, 5)) for b in diagram.boundaries for mu in b.mu} == {(1, 2), (2, 1)}
    assert sorted(region.n for region in diagram.regions) == [(-1, 0), (0, 0), (0, 0), (1, 0)]


def test_kitagawas_curve_at_every_vertex():
    diagram = traced("kitagawa")
    first = diagram.boundaries[distances(diagram, (10 / 3, math.pi / 16)).argmin()]
    boost, J = first.points.T
    assert (first.gap, first.change, boost.min(), boost.max()) == (2, 1, 1, 10)
    assert np.abs(boost - (math.pi / (3 * J) - 2)).max() < 1e-6


@pytest.mark.parametrize(("omega", "A0", "gap", "before", "after"), table("graphene_boundaries.csv"))
def test_graphenes_boundaries(omega, A0, gap, before, after):
    diagram = traced("graphene" if omega < 8 else "fast light")
    near = np.flatnonzero(distances(diagram, (A0, omega)) < 3e-4)
    assert (gap, after - before) in [(diagram.boundaries[i].gap, diagram.boundaries[i].change) for i in near]


def test_graphenes_plane():
    diagram = traced("graphene")
    wrong = [(x, y) for x, y, *n in table("graphene_plane.csv")[:, :4] if diagram.n_at(x, y) != tuple(n)]
    assert [point for point in wrong if distances(diagram, point).min() > 3e-4] == []
    assert "the gap at π/T closes at Γ; n changes by −2 from left to right" in {
        b.description for b in diagram.boundaries
    }


@pytest.mark.parametrize("name", sample_of(WINDOWS, quick=4))
def test_regions_agree_with_invariants(name):
    diagram, (family, window) = traced(name), WINDOWS[name]
    low, high = np.array(list(window.values())).T
    assert is_explained(diagram)
    witnesses = [region.witness for region in diagram.regions]
    for point in [*witnesses, *np.random.default_rng(0).uniform(low, high, (300, 2)).tolist()]:
        expected = numbers(w3.invariants(family(**dict(zip(window, point, strict=True)))))
        found, distance = diagram.n_at(*point), distances(diagram, point).min()
        if name == "kitagawa" and expected == (0, None):  # above J(boost + 2) = π the gap opens as slowly as δJ^(5/2)
            assert found == (0, -5) and 0 < point[1] - math.pi / (point[0] + 2) < 2e-3
        else:
            assert found == expected or distance < 3e-4, point


def island(x, y, radius=0.03):
    """A Chern insulator only within a small disc."""
    return qwz(2 + 3 * ((x - 0.41) ** 2 + (y - 0.63) ** 2 - radius**2))


UNIT = {"x": (0, 1), "y": (0, 1)}


def test_an_island_between_the_samples_is_hunted_down():
    diagram = w3.phase_diagram(functools.partial(island, radius=0.008), UNIT)
    assert diagram.largest_missed > 0.016
    assert (diagram.n_at(0.41, 0.63), diagram.n_at(0.41, 0.64)) == ((1, 0), (0, 0))
    points = np.concatenate([boundary.points for boundary in diagram.boundaries])
    np.testing.assert_allclose(np.hypot(*(points - [0.41, 0.63]).T), 0.008, atol=1e-5)


@pytest.mark.parametrize("omega", sample_of([3.5, 2.5, 5, 8]))
def test_a_loop_with_a_corner_encloses_its_region(omega):
    """The loop's corner lies where the light switches the bonds off, at the first zero of J₀(A0)."""
    diagram = over_sliders("graphene", "A0", "mass", omega=omega)
    assert share_of(diagram, "unexplained") == 0
    for point in ((2.7, 0.05), (2.45, 0), (2.3, -0.2)):
        assert diagram.n_at(*point) == numbers(w3.invariants(graphene(point[0], omega, point[1])))


# Each is a point of the feature, and whether a point lies in it.
FEATURES = [
    ((0.655, 0.5), lambda x, y: 0.635 < x < 0.68),
    ((0.5, 0.428), lambda x, y: abs(y - 0.6 * x - 0.128) < 0.002),
    ((0.31, 0.77), lambda x, y: math.hypot(x - 0.31, y - 0.77) < 0.015),
    ((0.2, 0.345), lambda x, y: 0.343 < y < 0.347),
]


@pytest.mark.parametrize("prove", sample_of([True, False]))
@pytest.mark.parametrize(("point", "inside"), sample_of(FEATURES))
def test_a_feature_between_the_nodes_of_a_functions_fit_is_found(point, inside, prove):
    """The model has n = 1 for a mass below 2, and 0 above."""
    diagram = w3.phase_diagram(lambda x, y: qwz(2.5 + 0.1 * y - inside(x, y)), UNIT, prove=prove)
    assert diagram.n_at(*point) == (1, 0) and diagram.n_at(0.9, 0.1) == (0, 0)
    assert prove or not {region.status for region in diagram.regions} & {"certified", "converged"}


def test_a_touching_that_changes_nothing_splits_no_region():
    diagram = w3.phase_diagram(lambda x, y: qwz(2 + 3 * (x - 0.4 - 0.2 * y) ** 2), UNIT)
    assert [region.n for region in diagram.regions] == [(0, 0)]
    assert {boundary.change for boundary in diagram.boundaries} == {0}


def test_an_area_without_a_gap_has_a_border():
    """Two Dirac points meet and vanish where one bond is as strong as the other two together."""

    def strained(x, y):
        bonds = [(0, 1, (0, 1), 1 + x), (0, 1, (0, 0), 0.5 + y), (0, 1, (1, 0), 0.5)]
        return w3.Model(np.eye(2), np.zeros((2, 2)), bonds, 0.3)

    diagram = w3.phase_diagram(strained, {"x": (0.1, 1), "y": (0, 1)})
    assert (diagram.n_at(0.3, 0.7), diagram.n_at(0.7, 0.3)) == ((None, 0), (0, 0))
    assert all(b.change is None and np.abs(np.diff(b.points)).max() < 1e-3 for b in diagram.boundaries)
    assert diagram.boundaries and is_explained(diagram)


def test_points_that_raise_are_a_region_of_their_own():
    diagram = w3.phase_diagram(lambda x, y: qwz(1.5 + math.sqrt(x - 0.3)), UNIT)
    assert [diagram.n_at(x, 0.5) for x in (0.299, 0.301, 0.549, 0.551)] == [(None, None), (1, 0), (1, 0), (0, 0)]
    assert "math domain error" in diagram.region_at(0.1, 0.1).note


def test_a_jump_without_a_closing_is_no_exact_curve():
    diagram = w3.phase_diagram(lambda x, y: qwz(1 if x + y < 0.8 else 3), UNIT)
    assert (diagram.n_at(0.4, 0.399), diagram.n_at(0.4, 0.401)) == ((1, 0), (0, 0))
    assert all(np.isnan(b.mu).all() and "halving" in b.description for b in diagram.boundaries)


def test_what_no_curve_explains_is_marked(monkeypatch):
    monkeypatch.setattr(search, "follow", lambda *_, **__: [])
    monkeypatch.setattr(search, "border", lambda *_, **__: [])
    diagram = w3.phase_diagram(functools.partial(island, radius=0.25), UNIT)
    assert diagram.region_at(0.41, 0.88).status == "unexplained" and diagram.n_at(0.41, 0.88) == (None, None)
    assert diagram.n_at(0.41, 0.63) == (1, 0) and "unexplained" in repr(diagram)


def test_a_wrong_charge_is_marked(monkeypatch):
    monkeypatch.setattr("w3core.scans.diagram.closings.charges.charge", lambda *_: (2, 1))
    assert not any(b.explained for b in w3.phase_diagram(island, UNIT).boundaries)


def test_whole_numbers_are_columns():
    def stepped(x: int, y):
        return qwz(1 + y + 0.25 * x)

    diagram = w3.phase_diagram(stepped, {"x": (1, 3), "y": (0, 1)})
    assert diagram.window["x"] == (0.5, 3.5)
    assert sorted(b.points[0, 1] for b in diagram.boundaries) == pytest.approx([0.25, 0.5, 0.75], abs=1e-6)
    assert [diagram.n_at(x, 0.6)[0] for x in (1, 2, 3)] == [1, 0, 0]


def test_one_gap():
    window = {"t2": (0.05, 0.3), "mass": (0, 1.5)}
    closing, crossing = (w3.phase_diagram(haldane, window, at=energy) for energy in (0, 0.1))
    assert sorted(region.n for region in closing.regions) == [(-1,), (0,)]
    assert all(np.abs(b.points @ [3 * math.sqrt(3), -1]).max() < 1e-6 for b in closing.boundaries)
    middle = 3 * math.sqrt(3) * 0.15
    assert [crossing.n_at(0.15, middle + step) for step in (-0.102, -0.098, 0.098, 0.102)] == [
        (-1,),
        (None,),
        (None,),
        (0,),
    ]


@pytest.mark.parametrize("make", sample_of([loky.ProcessPoolExecutor, ThreadPoolExecutor]))
def test_executors_give_the_same_curves(make):
    with make(2) as executor:
        diagram = w3.phase_diagram(*WINDOWS["haldane"], executor=executor)
    for ours, theirs in zip(diagram.boundaries, traced("haldane").boundaries, strict=True):
        np.testing.assert_allclose(ours.points, theirs.points, atol=1e-9)


def test_an_interruption_leaves_a_file_that_says_so(tmp_path):
    seen = []

    def progress(done, total):
        seen.append(done / total)
        if done > 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        w3.phase_diagram(*WINDOWS["haldane"], path=tmp_path / "d.json", progress=progress)
    assert seen == sorted(set(seen)) and "unfinished" in repr(w3.load_diagram(tmp_path / "d.json"))


def test_the_command_and_the_file(tmp_path):
    files = [tmp_path / name for name in ("d.json", "d.pdf", "d.csv")]
    arguments = [
        "diagram",
        "haldane",
        "phi=-pi:pi",
        "mass=-1.5:1.5",
        "-o",
        files[0],
        "--picture",
        files[1],
        "--csv",
        files[2],
    ]
    assert CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False).exit_code == 0
    for stored in map(w3.load_diagram, (files[0], DATA / "diagram-format-1.json")):
        assert stored.n_at(1.5, 0) == (-1, 0) and len(w3lab.plot(stored)) == 3
        assert {abs(boundary.change) for boundary in stored.boundaries} == {1}
    assert b"/Subtype /Image" not in files[1].read_bytes()
    rows = list(csv.DictReader(io.StringIO(files[2].read_text())))
    assert len(rows) == sum(len(boundary.points) for boundary in traced("haldane").boundaries)
    files[0].write_text(json.dumps(json.loads(files[0].read_text()), sort_keys=True))
    assert list(w3.load_diagram(files[0]).window) == ["phi", "mass"]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 3}, "newer"), ({"regions": []}, "damaged"), ({"kind": "thesis"}, "not a diagram")],
)
def test_other_files_are_refused_and_kept(tmp_path, change, message):
    text = json.dumps(json.loads((DATA / "diagram-format-1.json").read_text()) | change)
    (path := tmp_path / "d.json").write_text(text)
    with pytest.raises(w3.W3Error, match=message):
        w3.phase_diagram(*WINDOWS["haldane"], path=path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("regions", {"n": [10**12, 0]}),
        ("regions", {"n": [-(2**31), 0]}),
        ("regions", {"n": [0] * 1000}),
        ("regions", {"status": "splendid"}),
        ("regions", {"witness": ["here", 1]}),
        ("regions", {"outline": [[0, 0], [1e300, 0], [0, 1], [0, 0]]}),
        ("boundaries", {"change": 10**12}),
        ("boundaries", {"copies": 10**30}),
        ("boundaries", {"gap": 0}),
    ],
)
def test_numbers_that_no_diagram_has_are_damage(tmp_path, part, change):
    stored = json.loads((DATA / "diagram-format-2.json").read_text())
    stored[part][0] |= change
    (tmp_path / "d.json").write_text(json.dumps(stored))
    with pytest.raises(w3.W3Error, match="damaged"):
        w3.load_diagram(tmp_path / "d.json")


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"A0": range(10**10), "omega": (2, 3)}, "limit"),
        ({"A0": (0, 1)}, "two parameters"),
        ({"A0": (1, 0), "omega": (2, 3)}, "low, high"),
        ({"A0": (0, 1), "omgea": (2, 3)}, "omega"),
    ],
)
def test_bad_windows(window, message):
    with pytest.raises(w3.W3Error, match=message):
        w3.phase_diagram(graphene, window)
