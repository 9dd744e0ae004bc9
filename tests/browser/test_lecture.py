import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from scipy.optimize import brentq
from scipy.special import jn_zeros

import w3core as w3

graphene = w3.models.graphene


def read(tab):
    """The numbers in a lesson as it is shown, answer included. Powers, indices and 2π are notation."""
    script = """() => {
        const copy = document.querySelector("#lesson-body").cloneNode(true);
        copy.querySelectorAll("annotation, :is(msub, msup, msubsup) > :not(:first-child)").forEach((n) => n.remove());
        copy.querySelectorAll("math").forEach((n) => n.append(" "));
        return copy.textContent;
    }"""
    expect(tab("#lesson .math:not(:has(math))")).to_have_count(0)
    text = re.sub(r"1?2π|π/2|H\(0\)", "", tab.page.evaluate(script)).replace("−", "-")
    assert len(text.split()) < 150
    return [float(number) for number in re.findall(r"[-+]?\d+(?:\.\d+)?", text)]


def on_page(tab):
    tab.settled()
    numbers = [gap.get_attribute("data-n") for gap in tab("[data-gap]").all()]
    cherns = tab("[data-chern]").get_attribute("data-chern").split(",")
    return [int(n) if n else None for n in numbers], [int(c) for c in cherns]


def after(tab, **values):
    for name, value in values.items():
        tab.type(name, value)
        expect(tab.page).to_have_url(re.compile(f"{name}={value}(&|$)"))
    return on_page(tab)[0]


def no_light(tab):
    assert on_page(tab)[0][0] is None
    low, high = np.linalg.eigvalsh(graphene(A0=0).bloch(0, 0, 0))
    flat = [y for y in tab.column("strip", 0, "bottom", "y") if abs(y) < 1e-3]
    tab('[data-name="strip.edge"]').select_option(label="armchair")
    expect(tab.page).to_have_url(re.compile("strip.edge"))
    tab.settled()
    assert len(flat) > 12 > len(tab.column("strip", 0, "bottom", "y"))
    return [low, high, w3.invariants(graphene(0, 8)).gaps[0].quasienergy, np.ptp(flat).round(2)]


def fast_light(tab):
    (n, _), (chern, _) = on_page(tab)
    tab("#more summary").click()
    return [chern, n, after(tab, phase=-1.5)[0]]


def a_circle(tab):
    (_, n_pi), _ = on_page(tab)
    closing = brentq(lambda omega: w3.invariants(graphene(0.7, omega)).gaps[1].n - 1, 4.5, 7, xtol=0.01)
    return [0, n_pi, 4.5, round(closing, 1), after(tab, omega=4.5)[1]]


def the_papers_point(tab):
    numbers, cherns = on_page(tab)
    armchair = w3.strip(graphene(), points=2, along=(1, 1))
    return [*cherns, 0, *numbers, armchair.edge_count(0), armchair.edge_count(1.75)]


def touchings(tab):
    times = []
    for index in (-2, -1):
        tab.card("cubes").locator("[role=button]").nth(index).press("Enter")
        expect(tab.page).to_have_url(re.compile("closeup.cube"))
        expect(tab.card("closeup")).not_to_have_attribute("data-touching", times[0] if times else "0.7236")
        expect(tab.card("closeup")).to_contain_text("with charge +1")
        times.append(tab.card("closeup").get_attribute("data-touching"))
    return [w3.invariants(graphene(), N=16).history[0, 1], *map(float, times), 1, on_page(tab)[0][1]]


def rudner(tab):
    numbers, cherns = on_page(tab)
    assert len(set(numbers)) == len(set(cherns)) == 1
    tab.button("Notch").click()
    expect(tab.card("packet")).to_have_attribute("data-removed", re.compile("[1-9]"))
    assert float(tab.card("packet").get_attribute("data-turns")) > 0
    return [cherns[0], numbers[0], numbers[1] - numbers[0]]


def coarse_grids(tab):
    expect(tab('[data-grid="6"]')).to_have_attribute("data-agrees", "true")
    after(tab, N=5)
    expect(tab('[data-grid="5"]')).to_have_attribute("data-agrees", "false")
    tab('[data-name="map.grid"]').uncheck()
    numbers = after(tab, A0=1.05, omega=2.04, N=32)
    expect(tab('[data-grid="32"][data-agrees=false]')).to_contain_text("passes the paper's check")
    return [6, 5, 1.05, 2.04, 32, *numbers]


def phase_diagram(tab):
    here, fast = on_page(tab)[0], after(tab, omega=9)
    width = np.ptp(np.linalg.eigvalsh(graphene(A0=0).bloch(0, 0, 0)))
    assert [w3.invariants(graphene(0, width + step)).gaps[1].status for step in (-0.01, 0.01)] == [
        "closed",
        "certified",
    ]
    return [*here, fast[1], width, 2.6, 3, 0, after(tab, A0=2.6, omega=3)[0], round(jn_zeros(0, 1)[0], 1)]


def photoemission(tab):
    expect(tab.card("dressed").locator(".legend")).to_contain_text("in the dark")
    gap = np.ptp(w3.spectrum(graphene(0.3, 2), (1 / 3, 2 / 3)).quasienergy)
    assert w3.invariants(graphene(0.3, 2, phase=0)).gaps[0].status == "closed"
    return [round(gap, 1), 0]


def high_frequency(tab):
    expect(tab.card("dressed").locator(".legend")).to_contain_text("effective, order 1")
    expect(tab.card("map").locator(".legend")).to_contain_text("order 1 in 1/ω")
    assert w3.invariants(w3.effective(graphene())).gaps[1].n is None
    return [1, 3.5, 2, after(tab, omega=3.5)[1]]


def time_reversal(tab):
    expect(tab('[data-invariant=z2][data-n="1"][data-status=certified]')).to_have_count(2)
    expect(tab.card("strip")).to_contain_text(re.compile("Pairs counted.*odd"))
    up, down = map(float, tab.card("packet").get_attribute("data-turns").split(","))
    assert up > 0.02 and down < -0.02
    tab("#more").evaluate("more => { more.open = true; }")
    tab.type("zeeman", 0.1)
    expect(tab('[data-gap="4"][data-invariant=w3][data-status=certified]')).to_have_attribute("data-n", "0")
    for zeeman, opens in ((0, False), (0.1, True)):
        strip = w3.strip(w3.models.helical_rudner(zeeman=zeeman), 10, 201)
        levels = np.sort(strip.quasienergy[strip.position < 0.4] % (2 * np.pi))
        assert (np.diff(levels[np.abs(levels - np.pi) < 1.2]).max() > 0.1) == opens
    return [w3.gap_at(w3.models.helical_rudner(), np.pi).n, 1, 0.1, 0]


def test_every_number_in_the_lessons(visit):
    tab = visit("lesson=1")
    lessons = (no_light, fast_light, a_circle, the_papers_point, touchings, rudner, coarse_grids, phase_diagram)
    lessons += (photoemission, high_frequency, time_reversal)
    for number, computed in enumerate(lessons, start=1):
        expect(tab("[data-lesson]")).to_have_attribute("data-lesson", str(number))
        expect(tab("#lesson-answer div")).to_be_hidden()
        tab("#lesson-answer summary").click()
        expect(tab("#lesson-answer div")).to_be_visible()
        assert read(tab) == pytest.approx(computed(tab), abs=1e-9), number
        tab.button("Next →" if number < len(lessons) else "← Back").click()
    expect(tab("[data-lesson]")).to_have_attribute("data-lesson", "10")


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
    tab.button("Full screen: Quasienergy strip").click()
    expect(tab(".card.full")).to_be_visible()
    assert tab(".card.full").bounding_box()["width"] == 1366
    axes = "Bokeh.documents.flatMap((d) => [...d.all_models]).filter((m) => m.axis_label)"
    assert min(tab.page.evaluate(f"{axes}.map((m) => parseInt(m.axis_label_text_font_size))")) > 20
    tab.page.keyboard.press("Escape")
    expect(tab(".card.full")).to_have_count(0)


def test_the_copied_python_gives_the_pages_values(visit):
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


@pytest.mark.parametrize(("query", "size"), [("", (1366, 768)), ("lesson=5", (820, 1180)), ("view=edge", (375, 740))])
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
