"""Copy as Python: the script of every view runs, and gives the view's numbers."""

from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import w3core as w3
import w3lab
from w3core.errors import ArgumentError
from w3lab.jobs import MapStore, finished_chart
from w3lab.page.as_python import family_lines
from w3lab.views import DEFAULT_SETTINGS, VIEWS, Point, pixels, readout, script_of

GRAPHENE = Path(__file__).parents[3] / "assets/models/graphene.toml"
SMALL = {"strip.width": 6, "N": 6, "algorithm.w": 1, "chain.cells": "12", "sample.disorder": 0.5, "sample.seed": 3}
pytestmark = pytest.mark.filterwarnings("ignore:At the quasienergy")


def point_of(family, values=None, **settings):
    point = Point(family, family.values(values or {}), DEFAULT_SETTINGS | SMALL | settings)
    return replace(point, answer=readout.compute_answer(point))


def run(point, views, source="", pixels=99):
    """The script's variables, and the pictures that it saves by their names."""
    names, pictures = {}, {}
    script = script_of(point, views, family_lines(point, source, [])).replace(", 99)", f", {pixels})")
    with mock.patch("holoviews.save", lambda picture, name, **_: pictures.update({name: picture})):
        exec(script, names)  # noqa: S102
    return names, pictures


# Each takes the script's variables, and gives a column of the view's table. The other views' scripts give the table.
COLUMNS = {
    "strip": ("quasienergy", lambda names: names["strip"].quasienergy),
    "conductance": ("conductance", lambda names: names["conductance"]),
    "dressed": ("energy", lambda names: names["dressed"].levels[names["dressed"].weights > 1e-4]),
}
SLOW = {"needed", "disorder", "convergence"}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in SLOW)) for name in VIEWS if name != "map"]
)
def test_a_views_script_gives_its_numbers(name):
    family = w3.models.rudner if 2 in VIEWS[name].dimensions else w3.models.ssh
    point = point_of(family, **{"packet.removed": "0.2,-0.9", "packet.cut": "0.5,0.9,0.1,0.6", "winding.mu1": 0.4})
    table, (names, _) = finished_chart(VIEWS[name], point, None, MapStore(None, 1)).table, run(point, (name,))
    if name in COLUMNS:
        column, computed = COLUMNS[name]
        distances = np.abs(np.sort(np.ravel(computed(names)))[:, None] - np.ravel(table[column])[::7]).min(axis=0)
        assert len(distances) > 4 and distances.max() < 1e-7
    else:
        assert list(names[f"{name}_table"]) == list(table) != []
        for column, values in table.items():
            np.testing.assert_array_equal(names[f"{name}_table"][column], np.ravel(values))


def test_the_script_holds_an_own_model_and_the_map():
    source = GRAPHENE.read_text(encoding="utf-8") + '# """ \\ \'\n'
    point = point_of(w3.load_family(GRAPHENE), **{"map.window": "0.5,1,6,8", "map.colour": "width1"})
    names, _ = run(point, ("map",), source, pixels=3)
    assert names["source"] == source
    assert [gap.n for gap in names["result"].gaps] == [-1, 2]
    assert names["phases"].A0.values == pytest.approx(pixels.plans(point)[-1].axes["A0"][[0, 49, 98]])


def test_the_script_keeps_the_diagrams_colouring():
    """Between n = 0 below and n = −1 above, the lower band has C = −1."""
    point = point_of(w3.models.graphene, **{"map.window": "0.6,0.7,7,8", "map.colour": "C1"})
    names, pictures = run(point, ("map",))
    assert names["diagram"].n_at(0.65, 7.5) == (-1, 0)
    assert pictures["w3lab-diagram.html"].Labels.I["text"].tolist() == ["−1"]


def test_with_an_energy_the_script_keeps_the_strip_and_the_diagram():
    point = point_of(
        w3.models.haldane, **{"gap.at": "0", "map.x": "t2", "map.y": "mass", "map.window": "0.1,0.2,0,0.1"}
    )
    names, pictures = run(point, ("strip", "map"))
    assert (names["gap"].n, names["diagram"].n_at(0.15, 0.05), len(pictures)) == (-1, (-1,), 2)


def test_the_script_scans_the_invariant_that_the_map_shows():
    point = point_of(w3.models.bhz, **{"gap.invariant": "z2", "map.colour": "width1"})
    assert run(point, ("map",), pixels=2)[0]["phases"].attrs["invariant"] == "z2"


def test_a_view_that_the_model_lacks_does_not_stop_the_script():
    names, _ = run(point_of(w3.models.ssh), ("conductance", "strip", "indices"))
    assert [gap.n for gap in names["result"].gaps] == [1, -1] and "indices_table" in names


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("windings", w3.models.rudner), "did you mean 'winding'"),
        (("map", w3.models.rudner), "phase_diagram"),
        (("strip", w3.models.ssh), "needs two dimensions"),
        (("cubes", w3.models.rudner, {}, {"N": 1000}), "between 3 and 64"),
    ],
)
def test_a_table_that_cannot_be_had_names_the_cause(arguments, cause):
    with pytest.raises(ArgumentError, match=cause):
        w3lab.table(*arguments)
