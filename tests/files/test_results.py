"""From a file to the integers."""

import runpy
import sys

import pytest

import w3core as w3
from files.samples import ROOT, graphene_blocks, run, wannier
from w3core.files.reading import load

ASSETS = ROOT / "assets"


def test_the_papers_graphene_from_toml_and_wannier90():
    for model in (load(ASSETS / "models/graphene.toml"), wannier(run(graphene_blocks()))(A0=0.7, omega=3.5)):
        result = w3.invariants(model)
        assert [gap.n for gap in result.gaps] == [-1, 2]
        assert result.gap_at(0.0).n == -1


def test_kagome_in_fast_light_has_outer_bands_of_opposite_chern_number():
    cherns = [band.chern for band in w3.invariants(load(ASSETS / "models/kagome.toml")).bands]
    assert cherns in ([1, 0, -1], [-1, 0, 1])


def test_smooth_pulses_are_anomalous_like_rudners_steps():
    assert [gap.n for gap in w3.invariants(load(ASSETS / "models/smooth_pulses.toml")).gaps] == [1, 1]


@pytest.mark.parametrize("script", ["from_pythtb.py", "from_wannier90.py"])
def test_the_example_scripts_give_the_papers_numbers(script, capsys, monkeypatch):
    if "pythtb" in script:
        pytest.importorskip("pythtb")
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(ASSETS / "examples" / script), run_name="__main__")
    assert capsys.readouterr().out == "n = [-1, 2]\n"
