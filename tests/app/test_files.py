"""Archives, and models without a lattice, in the page and on the command line."""

import base64
import json

import numpy as np
import pytest
from click.testing import CliRunner

import w3core as w3
from files.samples import graphene_blocks, run, wannier
from presentations.files import archive
from w3lab.cli import main
from w3lab.page import as_python
from w3lab.page.own_model import read_upload
from w3lab.page.state import DEFAULTS
from w3lab.views import dressed
from w3lab.views.view import Point

FILES = run(graphene_blocks())
BARE = {"g_hr.dat": FILES["g_hr.dat"]}


def test_an_archive_on_the_command_line(tmp_path):
    (path := tmp_path / "run.tgz").write_bytes(archive(FILES))
    printed = CliRunner().invoke(main, ["invariants", str(path), "A0=0.7", "omega=3.5", "--json"]).stdout
    assert [gap["n"] for gap in json.loads(printed)["gaps"]] == [-1, 2]


def test_an_uploaded_archive_is_the_file_that_the_script_loads():
    files = {"g.win": FILES["g.win"].encode(), "run.tgz": archive(BARE | {"g_centres.xyz": FILES["g_centres.xyz"]})}
    own = read_upload({name: base64.b64encode(data).decode() for name, data in files.items()}, "")
    assert w3.gap_at(own.family(A0=0.7, omega=3.5), 0).n == -1
    assert "load_family('run.tgz')" in as_python.family_lines(Point(own.family, {}, DEFAULTS), "", own.files)[0]


def labels(chart):
    return chart.plots[0].layers["names"].data["text"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", ["", "GXMG"])
def test_without_a_lattice_the_page_labels_the_points_by_mu(names):
    family = wannier(BARE)
    chart = dressed.draw(Point(family, family.values({}), DEFAULTS | {"dressed.path": names}))
    assert labels(chart) == ["Γ", "(0.5, 0)", "(0.5, 0.5)", "Γ"]
    assert "lattice is not known" in chart.remark


def test_a_plot_labels_the_corners_of_any_path():
    for files, expected in ((BARE, ["(-0.25, 0)", "Γ", "(0.333, 0.667)"]), (FILES, ["Γ", "K"])):
        model = wannier(files, period=0.1)()
        path = w3.path(model, np.array([(-0.25, 0), (0, 0), (1 / 3, 2 / 3)]), 20)
        assert [label.rstrip("'") for label in labels(dressed.chart_of(w3.spectrum(model, path)))] == expected


@pytest.mark.parametrize(("names", "code", "message"), [("GXM", 0, "Warning: The lattice"), ("GK", 1, "is missing")])
def test_bands_without_a_lattice(names, code, message, tmp_path):
    (path := tmp_path / "g_hr.dat").write_text(BARE["g_hr.dat"])
    result = CliRunner().invoke(main, ["bands", str(path), "--path", names, "-o", str(tmp_path / "bands.csv")])
    assert bool(result.exit_code) == code and message in result.stderr
