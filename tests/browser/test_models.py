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
SHEET = sorted(ROOT.glob("tests/data/cases/moved_centre/*"))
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


def apply(tab, text):
    tab("#edit").click()
    expect(tab("#editor-text")).to_have_value(re.compile("hoppings"))
    tab("#editor-text").fill(text)
    tab.button("Apply").click()
    expect(tab("#editor")).to_be_hidden()


def test_own_models_stay_in_the_menu_and_in_the_history(visit):
    tab, mine = visit(f"{NO_MAP}&omega=2.5"), re.sub('title = ".*"', 'title = "Mine"', GRAPHENE)
    tab.shows(0, 2)
    apply(tab, mine.replace("default = 3.5", "default = 8"))  # A changed default wins.
    tab.shows(-1, 0)
    tab.type("omega", 2.5)
    tab.shows(0, 2)
    apply(tab, mine.replace("default = 3.5", "default = 8") + "# Only a comment is new.\n")
    expect(tab("#model option:checked")).to_have_text("Mine (2)")
    tab.shows(0, 2)

    tab("#edit").click()
    expect(tab("#editor-text")).to_have_value(re.compile("Only a comment"))
    tab("#editor-text").fill(draft := mine + "# a draft\n")
    broken = GRAPHENE.replace('omega = "omega"', 'omega = "omgea"')
    tab("#editor-files").set_input_files({"name": "b.toml", "mimeType": "text/plain", "buffer": broken.encode()})
    expect(tab("#editor-error")).to_contain_text("line")
    assert tab("#editor-text").evaluate("area => area.selectionStart === area.selectionEnd")
    tab("#editor-files").set_input_files(SHEET)
    expect(tab.page).to_have_url(re.compile("#files="))
    tab.button("Copy link").click()
    expect(tab("#copied")).to_contain_text("cannot hold the model")
    tab.page.keyboard.press("Escape")

    tab.page.go_back()
    expect(tab("#model option:checked")).to_have_text("Mine (2)")
    tab.shows(0, 2)
    tab.page.go_forward()
    expect(tab("#readout .note").first).to_contain_text("centre of orbital 2")
    tab.page.reload()
    expect(tab("#readout .note").first).to_contain_text("centre of orbital 2")
    tab("#model").select_option(label="Mine")
    tab.shows(-1, 0)
    expect(tab("#model optgroup option")).to_have_count(3)
    tab.button("Copy link").click()
    expect(tab("#copied-warning")).to_be_empty()
    tab.page.keyboard.press("Escape")
    tab("#edit").click()
    expect(tab("#editor-text")).to_have_value(draft)
    other = tab.context.new_page()
    other.goto(tab.page.url)
    expect(other.locator("[data-status=certified]").first).to_be_visible()
    other.locator("#edit").click()
    expect(other.locator("#editor-text")).to_have_value(mine.replace("default = 3.5", "default = 8"))


REFUSED = """for (const name of ["localStorage", "sessionStorage", "indexedDB"])
    Object.defineProperty(window, name, { get() { throw new DOMException("refused", "SecurityError"); } });"""
FULL = """Storage.prototype.setItem = () => { throw new DOMException("full", "QuotaExceededError"); };"""


@pytest.mark.parametrize("refusal", sample_of([REFUSED, FULL], quick=0), ids=["refused", "full"])
def test_storage_that_the_browser_refuses_breaks_nothing(visit, refusal):
    tab = visit(NO_MAP)
    tab.context.add_init_script(refusal)
    tab.page.reload()
    tab.shows(-1, 2)
    apply(tab, GRAPHENE.replace("default = 3.5", "default = 8"))
    tab.shows(-1, 0)
    tab("#edit").click()
    tab("#editor-files").set_input_files(SHEET)
    expect(tab(".notice")).to_contain_text("cannot keep these files")
    expect(tab.page).to_have_url(re.compile("#files="))
    tab.page.go_back()
    tab.shows(-1, 0)
    tab("#lessons").click()
    tab("#quiz-skip").click()
    expect(tab("#quiz-verdict")).to_contain_text("no slope")
    tab.button("Leave").click()
    tab.shows(-1, 0)
    tab.button("Present").click()
    expect(tab("#invitation svg")).to_be_visible()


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


@pytest.mark.parametrize("view", sample_of(["lattice", "overview"], quick=0))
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
