"""What is on the screen is in the link, and in the files."""

import csv
import io
import itertools
import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from samples import sample_of
from served import wait_until
from w3core.model import GALLERY

RANGES = """(name) => {
    const { x_range: x, y_range: y } = Bokeh.documents.find((d) => d.card === name).get_model_by_name("0");
    return [x.start, x.end, y.start, y.end];
}"""
# The boxes (left, right, top, bottom) in which Bokeh draws the diagram's labels.
LABELS = """() => {
    const views = [...Bokeh.index.all_views()];
    const { glyph } = views.find((view) => view.model.data_source?.name === "0/labels");
    return [...glyph.labels].flatMap((label, i) => {
        if (!label?.text) return [];
        const [x, y, { width, height }] = [glyph.sx[i], glyph.sy[i], label.size()];
        return [[x - width / 2, x + width / 2, y - height / 2, y + height / 2]];
    });
}"""


def in_the_address(tab, name):
    return parse_qs(urlsplit(tab.page.url).query).get(name, [""])[0]


def test_a_dragged_zoom_is_in_the_link_and_the_figure_and_ends_with_the_model(visit):
    tab = visit("view=strip&strip.width=8&map.grid=true")
    whole = tab.card("strip") and tab.page.evaluate(RANGES, "strip")
    tab.stroke(tab.on_screen("strip", 0.3, 0.8), tab.on_screen("strip", 0.7, 1.2))
    expect(tab.page).to_have_url(re.compile(r"strip.zoom=0,0\.[23]"))
    tab.page.reload()
    tab.card("strip")
    assert tab.page.evaluate(RANGES, "strip") == pytest.approx([0.3, 0.7, 0.8, 1.2], abs=0.02)
    ticks = re.findall(r">([−\d.]+)</text>", tab.download("strip", "svg").decode())
    assert "0.50" in ticks and not any(tick.startswith("−") for tick in ticks)
    tab.page.mouse.dblclick(*tab.on_screen("strip", 0.5, 1))
    wait_until(lambda: tab.page.evaluate(RANGES, "strip") == whole and not in_the_address(tab, "strip.zoom"), 20)

    tab.stroke(tab.on_screen("strip", 0.3, 0.8), tab.on_screen("strip", 0.7, 1.2))
    expect(tab.page).to_have_url(re.compile("strip.zoom"))
    tab("#model").select_option("kane_mele")
    expect(tab.page).to_have_url(re.compile("model=kane_mele"))
    wait_until(lambda: tab.card("strip") and tab.page.evaluate(RANGES, "strip") == whole, 20)
    assert not in_the_address(tab, "strip.zoom") and not in_the_address(tab, "map.grid")


def test_downloads_wait_in_a_queue_and_outlive_their_tab(visit):
    """At the first click the diagram is not traced yet, since no other test has this mass."""
    tab, files = visit("view=map,cubes&mass=0.0123&map.window=0.5,1.2,3.5,7&map.stopped=true"), []
    tab.page.on("download", lambda download: files.append(download))
    tab.shows(-1, 2)
    for view, kind in (("map", "csv"), ("cubes", "csv"), ("map", "svg")):
        tab(f".card[data-view={view}] .menu summary").click()
        tab(f".card[data-view={view}] [data-download={kind}]").click()
    expect(tab("#queue")).to_contain_text("Phase diagram, SVG")
    tab("[data-tab=bulk]").click()
    expect(tab("#queue")).to_be_hidden()
    wait_until(lambda: tab.page.wait_for_timeout(50) or len(files) == 3, 20)
    assert [file.suggested_filename for file in files] == ["w3lab-map.csv", "w3lab-cubes.csv", "w3lab-map.svg"]
    rows = list(csv.DictReader(io.StringIO(Path(files[0].path()).read_text(encoding="utf-8"))))
    assert len(rows) > 5 and "mass = 0.0123" in rows[0]["parameters"]


def test_the_diagram_takes_no_click_that_was_not_meant_for_it(visit):
    tab = visit("view=map&map.window=0.5,1.5,3,8")
    expect(tab.card("map")).to_have_attribute("data-traced", "true")
    top, middle, bottom = (tab.on_screen("map", 1, omega)[1] for omega in (8, 24**0.5, 3))
    assert middle == pytest.approx((top + bottom) / 2, abs=1)
    tab('[data-name="map.log"]').uncheck()
    wait_until(lambda: abs(tab.card("map") and tab.on_screen("map", 1, 5.5)[1] - middle) < 3, 20)
    tab.page.mouse.dblclick(*tab.on_screen("map", 1.2, 7))
    wait_until(lambda: tab.page.wait_for_timeout(50) or not in_the_address(tab, "map.window"), 20)
    expect(tab.card("map")).to_have_attribute("data-axes", "A0,omega")
    tab.page.wait_for_timeout(400)  # A click would have been sent by now.
    tab.page.mouse.click(*tab.on_screen("map", 1.2, 7))
    tab('[data-name="map.x"]').evaluate(
        "menu => { menu.value = 'mass'; menu.dispatchEvent(new Event('change', {bubbles: true})); }"
    )
    expect(tab(".notice")).to_contain_text("old axes")
    assert [in_the_address(tab, name) for name in ("A0", "omega", "mass")] == ["0.7", "3.5", "0"]


def test_settings_that_do_not_fit_the_model_get_a_notice_and_a_link_has_the_time(visit):
    tab = visit("view=cubes&map.x=nothing&map.colour=n7&strip.gap=5&map.window=50,60,3,4")
    expect(tab(".notice")).to_have_count(4)
    said = " ".join(tab(".notice").all_inner_texts())
    assert all(f"{name} = " in said for name in ("map.x", "map.colour", "strip.gap", "map.window"))
    tab.shows(-1, 2)
    tab("#play").click()
    wait_until(lambda: float(tab("#time").input_value()) > 0.05, 20)
    tab.button("Copy link").click()
    link = parse_qs(urlsplit(tab("#copied-text").input_value()).query)
    assert 0.04 < float(link["t"][0]) < 1 and not link.keys() & {"map.x", "map.colour", "strip.gap", "map.window"}


def test_the_dressed_bands_are_computed_again_for_a_zoom(visit):
    tab = visit("view=dressed")
    tab.card("dressed")
    tab.stroke(tab.on_screen("dressed", 55, -1), tab.on_screen("dressed", 75, 1))
    expect(tab.page).to_have_url(re.compile("dressed.zoom"))
    wait_until(lambda: tab.card("dressed") and max(tab.column("dressed", 0, "levels", "x1")) < 76, 20)
    assert len(set(tab.column("dressed", 0, "levels", "x"))) > 150
    tab.page.mouse.move(*tab.on_screen("dressed", 66, 0), steps=2)
    expect(tab("#tooltip")).to_contain_text(re.compile(r"gap \(× hopping\) = 0\.5\d+\s+μ = \(0\.3\d+, "))


@pytest.mark.parametrize("name", sample_of(sorted(GALLERY, key=lambda name: name != "kitagawa")))
def test_no_label_of_a_diagram_overlaps_another(visit, name):
    tab = visit(f"model={name}")
    expect(tab.card("map")).to_have_attribute("data-traced", "true")
    boxes = wait_until(lambda: tab.page.evaluate(LABELS), 10)
    for (left, right, top, bottom), other in itertools.combinations(boxes, 2):
        assert right <= other[0] or other[1] <= left or bottom <= other[2] or other[3] <= top
