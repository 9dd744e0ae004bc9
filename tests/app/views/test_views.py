import csv
import io
import json
from dataclasses import replace
from urllib.parse import parse_qsl
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
import xarray

import w3core as w3
import w3lab
from samples import SQUARE, qwz_function
from w3core.model.family import family_of
from w3core.model.gallery import GALLERY
from w3core.scans.tile import Points, compute_tile
from w3lab.lessons.reader import read_lessons
from w3lab.page.state import DEFAULTS, State
from w3lab.plots import pack
from w3lab.typed import read_number
from w3lab.views import algorithm, readout
from w3lab.views.catalogue import VIEWS
from w3lab.views.drawing import file_of
from w3lab.views.phases import phase_colours, phase_map, pixels, window
from w3lab.views.view import Point

OWN_FAMILIES = {
    "one band": family_of(lambda J=1.0: w3.Model(SQUARE, [(0, 0)], [(0, 0, (1, 0), J)], 1)),
    "nothing": family_of(w3.Model(SQUARE, [(0, 0), (0, 0)], [], 1)),
    "function": family_of(qwz_function(1)),
}
FAMILIES = GALLERY | OWN_FAMILIES


def point_of(family, **settings):
    point = Point(family, family.values({}), DEFAULTS | {"strip.width": 6, "N": 6} | settings)
    point, levels = replace(point, answer=readout.compute_answer(point)), []
    for plan in pixels.plans(point)[:1]:
        points = Points.pending(int(np.prod(plan.shape)))
        points.put(np.arange(3), compute_tile(plan, np.arange(3)))
        levels.append(pixels.Level(plan, points))
    diagrams = []
    if not pixels.are_wanted(point):
        tracing = phase_map.tracing_of(point)
        tracing.step(batch=3)
        diagrams = [tracing.diagram(rough=True)]
    return replace(point, extra=phase_map.Progress(levels, diagrams))


def with_first_results(view, point):
    return replace(point, extra=view.more(replace(point, extra=None))[0]) if view.more else point


# The views that have nothing to draw for some models, with the reason that they must give.
WITHOUT_A_PICTURE = {
    "closeup": ("No cube is charged", {"haldane", "kicked_haldane", "kane_mele", "bhz", *OWN_FAMILIES}),
    "curvature": ("No gap separates the bands", {"one band", "nothing"}),
    "map": ("no parameter to draw a map over", {"nothing", "function"}),
}


def has_something_to_see(chart):
    layers = [layer for plot in chart.plots for layer in plot.layers.values()]
    return any(len(column) for layer in layers for column in layer.data.values()) or any(x.shapes for x in chart.scenes)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_view_draws_every_model(name):
    point = point_of(FAMILIES[name])
    for view in VIEWS.values():
        is_slow = view.name in ("packet", "conductance", "disorder")
        if not view.about_the_model or (is_slow and name not in ("hofstadter", "one band", "function")):
            continue
        chart = view.chart(with_first_results(view, point))
        packed = pack(chart, view.holoviews)
        can_be_dragged = any(None not in (plot.x_label, plot.y_label) for plot in chart.plots)
        assert view.zooms or view.is_diagram or not can_be_dragged, view.name
        reason, models = WITHOUT_A_PICTURE.get(view.name, ("", ()))
        if len(point.model().lattice) not in view.dimensions and view.name != "map":
            assert "This view needs" in chart.remark, view.name
        elif name in models:
            assert reason in chart.remark, view.name
        else:
            assert has_something_to_see(chart), (view.name, chart.remark)
            assert packed.figure or json.loads(packed.payload)["scenes"], view.name


@pytest.mark.parametrize("name", [name for name in VIEWS if name != "needed"])
def test_every_view_exports(name):
    family = w3.models.rudner if 2 in VIEWS[name].dimensions else w3.models.ssh
    point = point_of(family, **{"algorithm.w": 1, "map.colour": "width1"})
    point = with_first_results(VIEWS[name], point)
    assert VIEWS[name].title in "".join(ElementTree.fromstring(file_of(name, point, "svg", 0.5, "10,10")).itertext())
    header, *rows = csv.reader(io.StringIO(file_of(name, point, "csv", 1, "0,0").decode()))
    assert rows
    assert {len(row) for row in rows} == {len(header)}


def test_the_map_exports_its_pixels_as_netcdf():
    point = point_of(w3.models.haldane, **{"map.x": "t2", "map.y": "mass", "map.window": "0.1,0.2,0,0.2"})
    scan = xarray.load_dataset(io.BytesIO(file_of("map", point, "nc", 1, "0,0")))
    assert scan.n.shape == (11, 11, 2) and scan.n.values[0, 0].tolist() == [-1, 0]


def test_the_needed_grid_grows_linearly():
    for name in algorithm.EXAMPLES:
        first, second, third = (algorithm.needed_size(*algorithm.EXAMPLES[name], w) for w in (1, 2, 3))
        assert third - second == second - first > 0


def test_pixels_without_a_number_belong_to_no_phase():
    def gaps(*point, effort=1):
        return w3.invariants(w3.models.graphene(*point), effort=effort)

    points = Points.pending(5)
    points.put(np.arange(4), Points.of([gaps(0.7, 3.5), gaps(0, 8), gaps(0.7, 3.5, effort=1e-9), "an error"]))
    for colour, first, second in (("phase", "(−1, +2) ★", "gap closed"), ("n2", "+2", "0"), ("C2", "+3", "gap closed")):
        names, of_pixel = phase_colours.classify(points, colour)
        assert [names[index] for index in of_pixel[:4]] == [first, second, "unresolved", "unresolved"]
        assert of_pixel[4] == -1


def test_the_common_phases_differ_in_colour():
    names = [phase_colours.phase_name((a, b), False) for a in (-1, 0, 1) for b in range(-2, 3)]
    assert len(set(map(phase_colours.class_colour, names))) == len(names)


def test_a_gap_that_does_not_exist_is_not_mistaken_for_another():
    points = Points.of([w3.invariants(w3.models.hofstadter(q=q)) for q in (3, 5)])
    for colour, expected in (("n4", ["no such gap", "+1"]), ("n6", ["no such gap"] * 2)):
        names, of_pixel = phase_colours.classify(points, colour)
        assert [names[index] for index in of_pixel] == expected


def test_pictures_carry_their_warnings():
    point = point_of(w3.models.graphene, N=5)
    for name, words in (
        ("winding", "wrong numbers"),
        ("winding", "+1?"),
        ("cubes", "wrong numbers"),
        ("map", "Unfinished"),
    ):
        assert words in " ".join(ElementTree.fromstring(file_of(name, point, "svg", 1, "0,0")).itertext())


def test_choosing_one_axis_of_the_map_keeps_the_other():
    assert window.axis_names(point_of(w3.models.graphene, **{"map.x": "mass"})) == ["mass", "omega"]


def test_numbers_may_be_typed_as_fractions_of_pi():
    assert list(map(read_number, ["−π/2", "2pi/3", "10/3", "1e-2"])) == pytest.approx(
        [-np.pi / 2, 2 * np.pi / 3, 10 / 3, 0.01]
    )
    for text in ("", "-", "1/0", "ππ", "1/", "inf"):
        with pytest.raises(w3.W3Error, match="not a number"):
            read_number(text)


def test_every_state_returns_from_its_address():
    lessons = [lesson.sets for lesson in read_lessons(None, GALLERY)]
    for wishes in ({"lesson": 7}, {"map.grid": False, "A0": 1e-7}, {"model": "hofstadter"}, {"driven": False, "q": 4}):
        state = State(GALLERY, lessons)
        assert state.change({"lesson": 7}) + state.change({"model": "hofstadter"} if "q" in wishes else {}) == []
        assert state.change(wishes) == []
        other = State(GALLERY, lessons)
        assert other.change(dict(parse_qsl(state.address(), keep_blank_values=True))) == []
        assert other.param.values() | {"name": ""} == state.param.values() | {"name": ""}


def test_results_plot_in_a_notebook():
    scan = w3.scan(w3.models.graphene, {"A0": [0.5, 1], "omega": [8, 3.5]})
    for result, element in ((scan, hv.RGB), (w3.strip(w3.models.graphene(), 8, 9), hv.Points)):
        overlay = w3lab.plot(result)
        assert any(isinstance(layer, element) for layer in overlay)
        assert hv.render(overlay, backend="bokeh").renderers
