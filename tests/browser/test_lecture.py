import csv
import io
import re
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import w3core as w3
from samples import sample_of

graphene = w3.models.graphene


def on_page(tab):
    tab.settled()
    numbers = [gap.get_attribute("data-n") for gap in tab("[data-gap]").all()]
    cherns = tab("[data-chern]").get_attribute("data-chern").split(",")
    return [int(n) if n else None for n in numbers], [int(c) for c in cherns]


def test_the_period_plays_in_the_browser_alone(visit):
    tab = visit("view=period&t=0.6")
    tab.settled()
    dim = tab.card("cubes").locator('polygon[data-pick][opacity="0.12"]')
    expect(dim).to_have_count(12)  # the six faces of the two late cubes
    assert tab.column("winding", 2, "n", "text") == ["−1", "0"]
    phases = tab.column("lattice", 0, "bonds", "colour")
    tab.context.set_offline(True)
    serial = "JSON.parse(Bokeh.documents[0].get_model_by_name('mailbox').request).serial"
    before = tab.page.evaluate(serial)
    tab.button("▶ Play").click()
    expect(tab("#time-value")).to_have_text("1.00")
    assert tab.page.evaluate(serial) <= before + 1  # the time is stored once, at the end
    expect(dim).to_have_count(0)
    assert tab.column("winding", 2, "n", "text") == ["−1", "+2"]
    assert tab.column("winding", 0, "now", "x") == [1]
    assert tab.column("lattice", 0, "bonds", "colour") != phases


def test_a_click_on_a_cube_looks_inside(visit):
    tab = visit("view=cubes&N=16")
    tab.card("cubes").locator("[role=button]").first.click(force=True)
    expect(tab.card("closeup")).to_contain_text("holds no true touching")
    expect(tab.card("closeup")).to_have_attribute("data-touching", "none")


@pytest.mark.long
def test_the_packet_follows_clicks_and_the_light(visit):
    tab = visit("view=packet")
    card = tab.card("packet")
    expect(card).to_contain_text("n = −1, it runs clockwise")
    expect(card).to_have_attribute("data-norm", "1.000000")
    tab.page.mouse.click(*tab.on_screen("packet", 0.95, 0.1))
    expect(tab.page).to_have_url(re.compile(r"packet.start=0\.9"))
    tab('[data-name="packet.click"]').select_option("remove")
    tab.page.mouse.click(*tab.on_screen("packet", 0, -0.95))
    expect(card).to_have_attribute("data-removed", re.compile("[1-9]"))
    tab("#more summary").click()
    tab.type("phase", -1.5708)
    expect(card).to_contain_text("n = +1, it runs anticlockwise")


def test_the_algorithm_on_its_own(visit):
    tab = visit("view=algorithm&N=12")
    expect(tab.card("jumps")).to_have_attribute("data-w3", "4")
    tab('[data-name="algorithm.map"]').select_option("ball")
    expect(tab.card("jumps")).to_have_attribute("data-w3", "2")
    expect(tab("#readout")).to_be_hidden()
    expect(tab.card("needed").locator("canvas").first).to_be_visible()
    expect(tab.card("convergence").locator("canvas").first).to_be_visible()
    expect(tab.card("square")).to_contain_text("C = +1")


def test_each_format_downloads_and_a_view_fills_the_screen(visit):
    tab = visit("view=strip,cubes")
    tab.settled()
    assert tab.download("cubes", "png").startswith(b"\x89PNG")
    assert "n = +2" in "".join(ElementTree.fromstring(tab.download("strip", "svg")).itertext())
    rows = list(csv.DictReader(io.StringIO(tab.download("strip", "csv").decode())))
    assert [float(row["quasienergy"]) for row in rows] == pytest.approx(
        w3.strip(graphene(), points=73).quasienergy.ravel(), abs=1e-8
    )
    assert rows[0]["model"] == "Graphene in light" and "omega = 3.5" in rows[0]["parameters"]
    assert "hopping" in rows[0]["units"]
    tab("[data-view=strip] .menu summary").click()
    tab("[data-view=strip] .journal input").check()
    tab("[data-view=strip] .menu summary").click()
    printed = tab.download("strip", "svg")
    assert ElementTree.fromstring(printed).get("width") == "243pt"  # 86 mm
    assert b"Graphene" not in printed and min(map(float, re.findall(rb"font(?:-size)?:[^;]*?([\d.]+)px", printed))) >= 7
    tab.button("Full screen: Quasienergy strip").click()
    expect(tab(".card.full")).to_be_visible()
    assert tab(".card.full").bounding_box()["width"] == 1366
    axes = "Bokeh.documents.flatMap((d) => [...d.all_models]).filter((m) => m.axis_label)"
    assert min(tab.page.evaluate(f"{axes}.map((m) => parseInt(m.axis_label_text_font_size))")) > 20
    tab.page.keyboard.press("Escape")
    expect(tab(".card.full")).to_have_count(0)


def test_the_copied_python_gives_the_pages_values_and_draws(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tab = visit("view=strip,jumps&A0=1.05&omega=2.04&N=32&strip.width=10")
    numbers, _ = on_page(tab)
    tab.button("Copy as Python").click()
    expect(tab("#copied")).to_be_visible()
    names = {}
    exec(tab("#copied-text").input_value(), names)  # noqa: S102
    assert [gap.n for gap in names["result"].gaps] == numbers
    expect(tab("[data-grid-n]")).to_have_attribute("data-grid-n", ",".join(str(gap.n) for gap in names["grid"].gaps))
    expect(tab.card("jumps")).to_have_attribute("data-w3", str(names["winding"].w3))
    assert names["strip"].quasienergy.shape == (73, 20)
    assert "quasienergy" in (tmp_path / "w3lab-strip.html").read_text(encoding="utf-8")


def test_the_keyboard_reaches_sliders_lessons_and_the_camera(visit):
    tab = visit("view=cubes")
    tab.settled()
    press = tab.page.keyboard.press

    def tab_to(selector):
        for _ in range(60):
            press("Tab")
            if tab(f"{selector}:focus").count():
                return
        raise AssertionError(f"{selector} cannot be reached")

    tab_to("[type=range][data-name=omega]")
    press("End")
    tab.shows(-1, 0)
    tab_to("[data-view=cubes] .scenes")
    press("ArrowRight")
    expect(tab.page).to_have_url(re.compile("camera=-20,20"))
    tab_to("#lessons")
    press("Enter")
    expect(tab("[data-lesson]")).to_have_attribute("data-lesson", "1")


@pytest.mark.parametrize(
    ("query", "size"),
    sample_of(
        [("", (1366, 768)), ("lesson=5", (375, 740)), ("lesson=5", (820, 1180)), ("view=edge", (375, 740))], quick=2
    ),
)
def test_it_fits_every_width_and_axe_finds_nothing_serious(visit, query, size):
    tab = visit(query, size=size)
    tab.settled()
    expect(tab("[data-agrees]")).to_be_visible()
    tab.page.wait_for_function("document.getAnimations().length === 0")
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= size[0]
    for _ in ("the page", "its editor"):
        found = Axe().run(tab.page, context={"exclude": [".plots"]}).response["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == []
        tab.page.evaluate("edit.click()")
