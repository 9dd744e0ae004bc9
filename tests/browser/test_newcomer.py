"""The page explains itself, shows nothing dead or cut, and keeps what was typed."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from samples import sample_of

GRAPHENE = (Path(__file__).parents[2] / "assets/models/graphene.toml").read_text(encoding="utf-8")
CUT = """() => [...document.querySelectorAll(
    ".card h2, .card footer, .card footer p, .legend, .chip, .chip *, #grid-line, #side small, #side [type=text]")]
    .filter((n) => n.offsetParent && getComputedStyle(n).overflow !== "visible")
    .filter((n) => n.scrollWidth > n.clientWidth + 1 || n.scrollHeight > n.clientHeight + 1)
    .map((n) => n.value ?? n.textContent)"""
BELOW_ITS_CARD = """() => [...document.querySelectorAll(".card:not([hidden])")].filter((card) =>
    card.querySelector("footer").getBoundingClientRect().bottom > card.getBoundingClientRect().bottom + 1).length"""


def shown(tab):
    return {card.get_attribute("data-view") for card in tab(".card:visible").all()}


def test_the_first_screen_says_what_it_is_and_explains_its_terms(visit):
    tab = visit()
    tab.settled()
    expect(tab("#intro a")).to_have_attribute("href", "https://arxiv.org/abs/1702.04181")
    expect(tab('[data-gap="1"]')).to_contain_text("width 0.51 × hopping = 0.29 π/T")
    meanings = {"n": "cross a gap", "C": "Berry curvature", "Ĉp": "Berry flux", "certified": "prove", "μ": "momentum"}
    for (word, meaning), action in zip(meanings.items(), ("hover", "focus", "click", "hover", "focus"), strict=True):
        getattr(tab(".term:visible").filter(has_text=re.compile(f"^(✓ )?{word}$")).first, action)()
        expect(tab("#tooltip")).to_contain_text(meaning, ignore_case=True)
    tab.page.keyboard.press("Escape")
    expect(tab("#tooltip")).to_be_hidden()


@pytest.mark.parametrize("query", sample_of(["N=5", "model=hofstadter&view=strip,cubes,dressed"]))
def test_no_caption_or_warning_is_cut_at_any_size(visit, query):
    tab = visit(query)
    tab.settled()
    for width, height in ((1366, 768), (1024, 768), (390, 844)):
        tab.page.set_viewport_size({"width": width, "height": height})
        assert (tab.page.evaluate(CUT), tab.page.evaluate(BELOW_ITS_CARD)) == ([], 0)
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_tab_a_model_and_a_lesson_are_steps_in_the_history_and_a_slider_is_none(visit):
    tab = visit("view=strip")
    tab.shows(-1, 2)
    tab.type("omega", 8)
    expect(tab.page).to_have_url(re.compile("omega=8"))
    steps = tab.page.evaluate("history.length")
    tab.type("omega", 9)
    expect(tab.page).to_have_url(re.compile("omega=9"))
    assert tab.page.evaluate("history.length") == steps
    tab("[data-tab=bulk]").click()
    expect(tab.page).to_have_url(re.compile("view=bulk"))
    tab("#model").select_option("rudner")
    expect(tab.page).to_have_url(re.compile("model=rudner"))
    tab("#lessons").click()
    expect(tab.page).to_have_url(re.compile("lesson=1"))
    tab.page.go_back()
    expect(tab("#lesson")).to_be_hidden()
    tab.shows(1, 1)
    tab.page.go_back()
    tab.shows(-1, 0)
    tab.page.go_back()
    expect(tab.card("strip")).to_be_visible()
    expect(tab("[type=text][data-name=omega]")).to_have_value("9")
    tab.page.go_forward()
    expect(tab.card("curvature")).to_be_visible()


def test_a_view_that_does_not_apply_gives_its_place_to_one_that_does(visit):
    tab = visit("model=kane_mele")
    expect(tab('[data-invariant=z2][data-n="1"]')).to_be_visible()
    tab.settled()
    assert len(shown(tab)) == 4 and not shown(tab) & {"winding", "cubes"}
    expect(tab(".card:visible:not([data-shows=plots], [data-shows=scenes])")).to_have_count(0)
    tab("#model").select_option("graphene")
    tab.shows(-1, 2)
    assert shown(tab) == {"strip", "map", "winding", "cubes"}


def test_the_editor_saves_its_text_and_keeps_a_draft(visit):
    tab, draft = visit("view=cubes"), GRAPHENE.replace("default = 3.5", "default = 8")
    tab.shows(-1, 2)
    tab("#edit").click()
    expect(tab("#editor-text")).to_have_value(re.compile("hoppings"))
    tab("#editor-text").fill(draft)
    tab.page.reload()
    tab.shows(-1, 2)
    tab("#edit").click()
    expect(tab("#editor-text")).to_have_value(draft)
    with tab.page.expect_download() as download:
        tab.button("Save as a file").click()
    assert Path(download.value.path()).read_text(encoding="utf-8") == draft
    # From the moment of the click, the old model's numbers are gone.
    assert tab.page.evaluate("""() => {
        document.querySelector("#editor-apply").click();
        return [...document.querySelectorAll("[data-gap]")].every((gap) => !gap.offsetParent);
    }""")
    tab.shows(-1, 0)
