"""A chain on the page."""

import re

import numpy as np
from playwright.sync_api import expect

from served import wait_until


def test_a_chain_has_its_own_overview_and_no_tab_that_needs_a_plane(visit):
    tab = visit("view=bulk")
    tab.settled()
    tab("#model").select_option("ssh")
    tab.shows(1, -1)
    tab.settled()
    assert set(tab(".card:visible").evaluate_all("all => all.map((x) => x.dataset.view)")) == {
        "levels",
        "map",
        "indices",
        "modes",
    }
    assert tab("[data-tab]:visible").all_inner_texts() == ["Overview", "Spectrum"]
    assert tab('#clock:visible, [data-name=N], [data-name="map.grid"]').count() == 0
    tab("#readout .value .term").first.hover()
    expect(tab("#tooltip")).to_contain_text("left end")
    # The drive drops out at k = 0, so the modes at π/T begin at v + w = ω/2. Those at 0 end at v = w.
    assert 0.25 < min(tab.column("levels", 0, "modes 1", "x")) < 0.4
    assert 1.1 < max(tab.column("levels", 0, "modes 0", "x")) < 1.25
    for plot, turns in ((0, 1), (1, -1)):
        x, y = (np.array(tab.column("indices", plot, "curve", axis)[0]) for axis in "xy")
        assert round(np.diff(np.unwrap(np.arctan2(y, x))).sum() / (2 * np.pi)) == turns
    flipped = """() => [0, 1].map((plot) => Bokeh.documents.find((own) => own.card === "modes")
        .get_model_by_name(`${plot}/real`).data.y1).map((y) => Math.round(y[0] + y[1])).join() === "1,-1" """
    tab.page.wait_for_function(flipped)
    tab.type("v", 0.1)
    tab.shows(1, 0)
    wait_until(lambda: tab.column("levels", 0, "here", "x1") == [0.1], 10)
    expect(tab.card("modes")).to_have_attribute("data-modes", "1,0")
    assert b"on the ends" in tab.download("levels", "csv")
    tab.button("Copy as Python").click()
    expect(tab("#copied-text")).to_have_value(re.compile(r'invariants\(model, invariant="chiral"\)'))


def test_a_flux_leaves_the_parity_and_the_chiral_index_says_why_it_is_gone(visit):
    tab = visit("model=kitaev&mu=1.66&pairing=0.73&drive=2.52&omega=4.34&flux=0.04&view=indices,strip")
    tab.shows(1, 1)  # a row of the reference table
    expect(tab("#readout")).to_contain_text("Majorana parity")
    expect(tab.card("indices")).to_contain_text("k = 0 and π")
    expect(tab.card("strip")).to_contain_text("needs two dimensions")
    tab("#more summary").click()
    tab('[data-name="gap.invariant"]').select_option("chiral")
    expect(tab("#readout")).to_contain_text(re.compile("breaks chiral symmetry.*no index"))
