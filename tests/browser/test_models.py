import re
import sys
from pathlib import Path
from signal import SIGINT, SIGTERM

import pytest
from playwright.sync_api import expect

from samples import sample_of
from served import Server

ROOT = Path(__file__).parents[2]
GRAPHENE = (ROOT / "assets/models/graphene.toml").read_text(encoding="utf-8")
WANNIER = ROOT.parent / "shared/wannier90"
NO_MAP = "view=lattice"


@pytest.mark.parametrize(
    "expected", sample_of([{"rudner": (1, 1)}, {"kitagawa": (1, 1), "band_inversion": (-1, -1), "haldane": (-1, 0)}])
)
def test_every_gallery_model_builds_its_own_controls(visit, expected):
    tab = visit("view=lattice,winding,cubes,curvature")
    for name, numbers in (expected | {"hofstadter": (-1, 1, 0)}).items():
        tab("#model").select_option(name)
        expect(tab.page).to_have_url(re.compile(f"model={name}"))
        tab.shows(*numbers)
        tab.settled()
        expect(tab(".card[data-shows=text]:visible")).to_have_count(0)
    tab.button("Static, flux 1/6").click()
    tab.shows(-1, -2, None, 2, 1, 0)
    tab("#about summary").click()
    expect(tab("#formula math").first).to_be_visible()


def test_editing_a_model_keeps_the_text_and_the_last_good_result(visit):
    tab, other = visit(NO_MAP), visit(NO_MAP)
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    expect(tab("#editor-text")).to_have_value(re.compile("hoppings"))
    broken = GRAPHENE.replace('omega = "omega"', 'omega = "omgea"')
    tab("#editor-text").fill(broken)
    tab.button("Apply").click()
    line = broken.splitlines().index(next(line for line in broken.splitlines() if "omgea" in line)) + 1
    expect(tab("#editor-error")).to_contain_text(re.compile(f"line {line}: .*did you mean 'omega'"))
    expect(tab("#editor-text")).to_have_value(broken)
    tab.shows(-1, 2)

    markup = "<img src=x onerror=alert(1)>"
    mine = re.sub('title = ".*"', f'title = "{markup}"', GRAPHENE).replace("default = 3.5", "default = 8")
    tab("#editor-text").fill(mine.replace('symbol = "A₀"', 'symbol = "<i>A"'))
    tab.button("Apply").click()
    tab.shows(-1, 0)
    expect(tab("#model option:checked")).to_have_text(markup)
    expect(tab("#sliders label").first).to_have_text("<i>A")
    expect(tab("img, #sliders i")).to_have_count(0)
    other.shows(-1, 2)
    expect(other("#model option[value=custom]")).to_have_count(0)

    tab.type("omega", 2.5)
    expect(tab.page).to_have_url(re.compile("model=custom.*omega=2.5.*#toml="))
    visit(tab.page.url).shows(0, 2)
    stranger = visit(tab.page.url.split("#")[0])
    expect(stranger(".notice")).to_contain_text("Upload them")
    stranger.shows(-1, 2)


def test_an_uploaded_model_gets_sliders_and_a_map(visit):
    tab = visit("view=map")
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    tab("#editor-files").set_input_files(ROOT / "assets/models/kagome.toml")
    expect(tab("[data-gap][data-status=certified]")).to_have_count(3)
    expect(tab.card("map").locator(".legend")).to_contain_text(re.compile(r"\(\S+, \S+, \S+\)"))
    expect(tab("[data-name=breathing]")).to_have_count(2)


@pytest.mark.skipif(not WANNIER.exists(), reason="needs the real Wannier90 files")
def test_wannier90_files_upload_and_outlive_a_reload(visit):
    tab = visit(NO_MAP)
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    tab("#editor-files").set_input_files(WANNIER / "silicon_3d_sisl/silicon_hr.dat")
    expect(tab("#editor-error")).to_contain_text("k3")
    tab("#editor-files").set_input_files(WANNIER / "bhz_wanniertools/BHZ_hr.dat")
    expect(tab('[data-gap="2"][data-invariant=z2]')).to_have_attribute("data-n", "1")
    expect(tab.page).to_have_url(re.compile("model=custom"))
    tab.page.reload()
    expect(tab('[data-gap="2"][data-invariant=z2]')).to_have_attribute("data-n", "1")


@pytest.mark.parametrize("view", sample_of(["lattice", "overview"]))
def test_the_example_of_explore_serves_its_own_model(visit, view):
    command = [sys.executable, str(ROOT / "assets/examples/explore.py")]
    with Server(command=command, env={"BROWSER": "true"}) as server:
        tab = visit(f"{server.url}?view={view}")
        tab.shows(1, 0)
        tab.type("m", 2.5)
        tab.shows(0, 0)
        tab.settled()
        tab.close()
        server.interrupt(SIGTERM, SIGINT)


def test_a_note_on_the_model_stands_under_the_numbers(visit):
    tab = visit("view=lattice")
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    tab("#editor-files").set_input_files(sorted(ROOT.glob("tests/data/cases/moved_centre/*")))
    expect(tab("#readout .note").first).to_contain_text("centre of orbital 2")
