"""A model opens on pictures that show something, and a figure can be read."""

import csv
import functools
import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.collections import PathCollection

import w3core as w3
from colour_vision import least_distance
from dense_samples import from_file
from samples import qwz_blocks, sample_of
from w3core.model import GALLERY, family_of
from w3lab.plots.export import figure_of
from w3lab.views import DEFAULT_SETTINGS, VIEWS, Point, file_of, overview_of, phase_map, readout

DIAGRAMS = sample_of(sorted(GALLERY, key=lambda name: name != "kitagawa"))


def point_of(family, values=None, **settings):
    point = Point(family, family.values(values or {}), DEFAULT_SETTINGS | settings)
    return replace(point, answer=readout.compute_answer(point))


@functools.cache
def diagram_chart(name):
    point = point_of(GALLERY[name])
    tracing = phase_map.tracing_of(point)
    while not tracing.traced:
        tracing.step()
    return VIEWS["map"].chart(replace(point, extra=phase_map.Progress([], [tracing.diagram(rough=True)])))


@pytest.mark.parametrize("name", DIAGRAMS)
def test_no_label_overlaps_another_in_a_journals_column(name):
    figure = figure_of(diagram_chart(name), None)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert boxes and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert {handle.get_marker() for handle in figure.legends[0].legend_handles if hasattr(handle, "get_marker")} <= {
        "s",
        "",
        "_",
    }


@pytest.mark.parametrize("name", DIAGRAMS)
def test_no_two_neighbouring_phases_share_a_colour(name):
    (plot,) = diagram_chart(name).plots
    regions, ends = plot.layers["regions"], np.array([plot.x_range, plot.y_range])
    rims = [
        shapely.LineString((np.column_stack(xy) - ends[:, 0]) / np.ptp(ends, axis=1))
        for xy in zip(regions.data["x"], regions.data["y"], strict=True)
    ]
    phases = [tip.rpartition("\n")[0] for tip in regions.probe["tips"]]
    for one, other in shapely.STRtree(rims).query(rims, "dwithin", 1e-4).T:
        if phases[one] and phases[other] and phases[one] != phases[other]:
            assert least_distance([regions.data["colour"][one], regions.data["colour"][other]], "normal") > 10


def test_the_eigenvalues_lie_on_top_of_the_bands_in_a_figure():
    circle = figure_of(VIEWS["winding"].chart(point_of(w3.models.graphene)), None).axes[-1]
    dots = [own for own in circle.collections if isinstance(own, PathCollection)]
    assert dots and circle.patches
    assert max(dot.zorder for dot in dots) > max(patch.zorder for patch in circle.patches)


@pytest.mark.parametrize("name", GALLERY)
def test_no_model_opens_on_an_empty_box_of_cubes(name):
    point = point_of(GALLERY[name])
    views = overview_of(point)
    assert len(views) == 4 and ("cubes" not in views or point.grid().cubes)


def test_a_material_or_a_model_without_a_gap_shows_its_dressed_bands_first(tmp_path):
    from_file(qwz_blocks(1.0), tmp_path)
    material = point_of(w3.load_family(tmp_path / "model_hr.dat", lattice=3 * np.eye(2), sites=np.zeros((2, 2))))
    assert overview_of(material)[0] == "dressed" and "cubes" not in overview_of(material)
    assert overview_of(point_of(w3.models.graphene, {"A0": 0}))[0] == "dressed"


def test_a_cone_in_slow_light_is_drawn_smoothly():
    """Graphene's hopping is 2.7 eV, and 3100 nm is 0.4 eV. Within ±1.2 eV, no step may cover much of a photon."""
    dark = w3.models.graphene(A0=0)
    cone = family_of(
        w3.Model(dark.lattice, dark.sites, [(0, 1, R, 2.7) for R in ((0, 0), (1, 0), (0, 1))], 1).irradiated(0.01, 0.4)
    )
    levels = VIEWS["dressed"].chart(point_of(cone, **{"gap.at": "0"})).plots[0].layers["levels"].data
    assert np.abs(levels["y1"] - levels["y"])[levels["shade"] > 8].max() < 0.04


def test_the_conductance_is_that_of_the_packets_sample():
    def with_conductances(point):
        return replace(point, extra=VIEWS["conductance"].more(point)[0])

    def at_pi(**settings):
        chart = VIEWS["conductance"].chart(with_conductances(point_of(w3.models.rudner, **settings)))
        return chart.table["conductance"][np.abs(chart.table["quasienergy"] - np.pi).argmin()]

    # A bridge of one or two sites is all that is left, so the two edges meet there.
    assert at_pi(**{"packet.cut": "-0.5,-1.1,0.5,-0.05,-0.5,0.05,0.5,1.1,-1.1,-0.5,-0.95,0.5"}) < 0.5
    halves = point_of(w3.models.rudner, **{"packet.cut": "-0.1,-1.1,0.1,1.1"})
    with pytest.raises(w3.W3Error, match="cuts the sample in two"):
        with_conductances(halves)
    dirty = with_conductances(point_of(w3.models.rudner, **{"sample.disorder": 2.0, "sample.seed": 5}))
    first = next(csv.DictReader(io.StringIO(file_of("conductance", dirty, "csv", 1, "0,0").decode())))
    assert all(words in first["parameters"] for words in ("disorder W = 2", "seed = 5", "orbitals = "))
    assert len(set(VIEWS["packet"].chart(dirty).plots[0].layers["sites"].data["shade"].tolist())) == 7


def test_a_chains_length_can_be_set():
    point = point_of(w3.models.ssh, **{"chain.cells": "23"})
    assert VIEWS["modes"].chart(point).table["cell"].max() == pytest.approx(23, abs=0.5)
    assert len(VIEWS["levels"].chart(point).table["v"]) % 46 == 0
