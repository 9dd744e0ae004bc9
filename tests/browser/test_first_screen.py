import io
import re

import pytest
import xarray
from playwright.sync_api import expect

import w3core as w3
from served import wait_until

NO_MAP = "view=strip,winding,cubes"
SMALL_MAP = "view=map&map.window=0.5,1.5,3,8"


def test_it_opens_on_the_papers_point_without_scrolling(visit):
    tab = visit()
    tab.shows(-1, 2)
    tab.settled()
    expect(tab("[data-chern]")).to_have_attribute("data-chern", "-3,3")
    expect(tab("[data-agrees=true]")).to_contain_text("largest phase step")
    expect(tab.card("strip")).to_contain_text("−1 in the gap at 0, +2 in the gap at π/T")
    expect(tab(".card:visible")).to_have_count(4)
    assert tab.page.evaluate("[document.documentElement, side].every((e) => e.scrollHeight <= e.clientHeight)")
    assert len(tab.column("strip", 0, "bottom", "x")) > 20
    assert tab.page.evaluate("typeof katex") == "undefined"  # the other views load when asked for
    assert tab(".card[hidden] canvas").count() == 0
    tab('[data-name="strip.edge"]').select_option(label="armchair")
    expect(tab.page).to_have_url(re.compile("strip.edge=1,1"))
    expect(tab.card("strip")).to_contain_text("−1 in the gap at 0, +2 in the gap at π/T")


def test_each_slider_can_be_dragged_and_the_last_value_wins(visit):
    tab = visit(NO_MAP)
    tab.shows(-1, 2)
    history = tab.page.evaluate("history.length")
    assert tab.drag("omega", 8) == pytest.approx(8, abs=0.2)
    tab.shows(-1, 0)
    tab.drag("omega", 3)
    A0 = tab.drag("A0", 2.55)
    tab.shows(2, 0)
    size = int(tab.drag("N", 30))
    expect(tab("[data-grid]")).to_have_attribute("data-grid", str(size))
    expect(tab.card("cubes")).to_have_attribute("data-size", str(size))
    expect(tab.page).to_have_url(re.compile(f"A0={A0:g}&.*N={size}"))
    tab.settled()
    assert set(tab.column("strip", 0, "n", "text")) == {"n = +2", "n = 0"}
    assert tab.page.evaluate("history.length") == history


def test_the_cubes_turn_and_keep_their_camera(visit):
    tab = visit(NO_MAP)
    card = tab.card("cubes")
    label, box = card.locator("text", has_text="μ₁"), card.locator(".scenes").bounding_box()
    before = label.get_attribute("x")
    tab.stroke((box["x"] + 30, box["y"] + 30), (box["x"] + 130, box["y"] + 50))
    turned = label.get_attribute("x")
    assert turned != before
    tab.type("N", 20)
    expect(card).to_have_attribute("data-size", "20")
    assert float(label.get_attribute("x")) == pytest.approx(float(turned), abs=2)
    card.locator("[role=button]").last.hover(force=True)
    expect(tab("#tooltip")).to_contain_text("Ĉ = +1 in the gap at π/T")


def test_a_link_opens_its_state_and_a_bad_value_spoils_no_other(visit):
    tab = visit(f"{NO_MAP}&A0=<b>&omega=8&N=100000&omgea=1&strip.width=12")
    tab.shows(-1, 0)
    expect(tab(".notice")).to_contain_text(["A0 = <b> was ignored", "between 3 and 64", "did you mean 'omega'"])
    expect(tab('[data-name="strip.width"]')).to_have_value("12")
    tab.type("omega", "-1")
    expect(tab(".notice").last).to_contain_text("between 1 and 10")
    expect(tab("input[type=text][data-name=omega]")).to_have_value("8")
    tab.button("Copy link").click()
    expect(tab("#copied")).to_be_visible()
    visit(tab("#copied-text").input_value()).shows(-1, 0)


def test_a_wrong_grid_is_marked_with_its_reason_and_a_better_one(visit):
    tab = visit(NO_MAP)
    tab.button("N = 5 goes wrong").click()
    expect(tab("[data-agrees=false]")).to_contain_text("disagrees")
    expect(tab("[data-smallest]")).to_have_text("N = 6")
    tab.shows(-1, 2)
    tab.button("A small gap fools N = 32").click()
    tab.shows(0, -4)
    expect(tab("[data-agrees=false]")).to_contain_text("passes the paper's check")
    expect(tab.card("strip")).to_contain_text("too narrow")
    expect(tab.card("winding")).to_contain_text("wrong numbers")


def test_without_light_the_page_is_calm(visit):
    tab = visit(f"{NO_MAP}&A0=0")
    tab.shows(None, None)
    expect(tab('[data-gap="1"]')).to_contain_text("the gap is closed")
    expect(tab.card("cubes")).to_have_attribute("data-cubes", "0")
    expect(tab(".notice, .error")).to_have_count(0)


def test_the_map_hovers_clicks_zooms_and_downloads(visit):
    tab = visit(SMALL_MAP)
    card = tab.card("map")
    first_key = card.locator(".legend li", has_text="(−1, 0)").get_attribute("style")
    expect(card).to_have_attribute("data-traced", "true")
    assert card.locator(".legend li", has_text="(−1, 0)").get_attribute("style") == first_key
    expect(card.locator(".remark")).to_contain_text(re.compile(r"9\d% proved"))
    tab.page.mouse.move(*tab.on_screen("map", 0.7, 3.4), steps=2)
    expect(tab("#tooltip")).to_contain_text("gap 2: n = +2")
    tab.page.mouse.move(*tab.on_screen("map", 0.8344515, 5), steps=2)
    expect(tab("#tooltip")).to_contain_text("the gap at π/T closes at Γ; n changes by −2")
    tab.page.mouse.click(*tab.on_screen("map", 0.8344515, 5.01))
    tab.shows(-1, None)
    tab.page.wait_for_timeout(500)  # or else it is a double click
    tab.page.mouse.click(*tab.on_screen("map", 1.2, 7))
    tab.shows(-1, 0)
    wait_until(lambda: tab.column("map", 0, "here", "y") == [pytest.approx(7, abs=0.05)], 10)

    assert tab.download("map", "csv").startswith(
        b"boundary,gap,change,A0,omega,mu1,mu2,model,parameters,units\n1,2,-2,"
    )
    assert b"<image" not in tab.download("map", "svg") and tab.download("map", "pdf").startswith(b"%PDF")

    tab.stroke(tab.on_screen("map", 0.6, 4.5), tab.on_screen("map", 0.9, 6))
    expect(tab.page).to_have_url(re.compile(r"map.window=0\.[56]\d*,0\.[89]\d*,4\.[45]"))
    tab('[data-name="map.stopped"]').check()
    tab('[data-name="map.colour"]').select_option("C1")
    expect(card.locator(".legend")).to_contain_text("−3")
    tab('[data-name="map.colour"]').select_option("width2")
    tab('[data-name="map.stopped"]').uncheck()
    expect(card).to_have_attribute("data-pixels", re.compile("[1-9]"))
    expect(card).to_have_attribute("data-traced", "true")
    assert tab.column("map", 0, "curves", "colour")


@pytest.mark.long
def test_the_maps_netcdf_has_pixels_even_where_the_picture_has_none(visit):
    tab = visit("view=map&map.window=0.6,0.9,4.5,6")
    tab.shows(-1, 2)
    scan = xarray.load_dataset(io.BytesIO(tab.download("map", "nc")))
    assert 0.58 < scan.A0.min() < scan.A0.max() < 0.92
    assert scan.n.sel(A0=0.7, omega=4.7, method="nearest").values.tolist() == [-1, 2]


def test_an_area_that_is_not_proved_is_hatched(visit):
    """Graphene's gap at 0 opens like A0², so near A0 = 0 it is too small."""
    tab = visit("view=map&map.window=0,0.1,8,9")
    expect(tab.card("map").locator(".legend")).to_contain_text("not proved")
    assert 0 < max(tab.column("map", 0, "unproved", "x1")) < 0.06


def test_a_stopped_map_does_not_show_an_old_one(visit):
    tab = visit("view=map&map.stopped=true&mass=0.123")
    expect(tab.card("map")).to_contain_text("Paused at 0%")
    expect(tab.card("map")).to_have_attribute("data-pixels", "0")


def test_the_fixed_grids_map_marks_its_wrong_pixels(visit):
    tab = visit("view=map&map.window=0.2,0.6,3,5&map.grid=true&N=5")
    card = tab.card("map")
    expect(card).to_have_attribute("data-wrong", re.compile("[1-9]"))
    tab('[data-name="map.stopped"]').check()
    expect(card).to_contain_text("unverified")
    expect(card).to_have_attribute("aria-busy", "false")
    tab.page.wait_for_timeout(1000)  # for the tiles that were under way
    A0, omega = (tab.column("map", 0, "wrong", axis)[0] for axis in "xy")
    assert [gap.n for gap in w3.invariants(w3.models.graphene(A0, omega), N=5).gaps] != [-1, 2]
