"""The tab Sample."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect


def conductance_at_pi(tab):
    x, y = (np.array(tab.column("conductance", 0, "points", axis)) for axis in "xy")
    return y[np.abs(x - 1).argmin()], y


def test_the_edge_survives_disorder_a_new_draw_and_a_dragged_hole(visit):
    tab = visit("view=edge&model=rudner&packet.gap=2")
    expect(tab("[data-tab=edge]")).to_have_text("Sample")
    expect(tab.card("conductance")).to_contain_text("not the dc conductance")
    curves = []
    for change, address in (
        (lambda: tab.type("sample.disorder", 2), "disorder=2"),
        (tab.button("New draw").click, "seed=1"),
    ):
        change()
        expect(tab.page).to_have_url(re.compile(address))
        tab.settled()
        expect(tab.card("conductance")).to_have_attribute("data-finished", "true")
        plateau, curve = conductance_at_pi(tab)
        assert plateau == pytest.approx(1, abs=1e-3)
        curves.append(curve)
    assert np.abs(curves[0] - curves[1]).max() > 1e-3
    tab.stroke(tab.on_screen("packet", 0.3, -0.7), tab.on_screen("packet", 0.6, -1.05))
    expect(tab.card("packet")).to_have_attribute("data-removed", re.compile("[1-9]"))
    expect(tab.card("packet")).to_contain_text("it runs anticlockwise")
    expect(tab.card("disorder")).to_have_attribute("data-finished", "true")
    expect(tab.card("disorder")).to_contain_text("n = +1 is certain up to W")
    assert set(tab.column("disorder", 0, "n", "y")) == {1}
    assert tab.download("disorder", "csv").count(b"\n") == 37
    tab.button("Copy as Python").click()
    expect(tab("#copied-text")).to_have_value(
        re.compile(r"Sample\(model, \(\d+, \d+\), disorder=2.0, seed=1, shape=shape\)")
    )


def test_a_gap_that_is_too_narrow_for_the_sample_is_named(visit):
    tab = visit("view=conductance&model=haldane&mass=0.7&t2=0.15")
    expect(tab.card("conductance")).to_contain_text("too small for the gap at 0")
