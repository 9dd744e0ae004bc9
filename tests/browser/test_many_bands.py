import re

import numpy as np
import pytest
from playwright.sync_api import expect

import monolayers
from files.samples import hr_text
from samples import qwz_blocks

NARROW_RING = """
lattice = [[30, 0], [0, 1]]
sites = { A = [0, 0], B = [0, 0], C = [0, 0] }
period = 0.3
hoppings = [
    ["A", "A", [0, 0], 1], ["B", "B", [0, 0], -1], ["C", "C", [0, 0], 6],
    ["A", "A", [30, 0], 0.5], ["A", "A", [0, 1], 0.5], ["B", "B", [30, 0], -0.5], ["B", "B", [0, 1], -0.5],
    ["A", "B", [30, 0], "-i v"], ["A", "B", [-30, 0], "i v"], ["A", "B", [0, 1], "-v"], ["A", "B", [0, -1], "v"],
]
[parameters]
v = { default = 1e-6, range = [0, 1] }
"""


def upload(tab, files):
    tab.button("Edit or upload a model").click()
    tab("#editor-files").set_input_files(files)


def test_a_model_of_ten_bands_is_shown_by_one_gap(visit, tmp_path):
    blocks = {}
    for (r1, r2), block in qwz_blocks(1.0).items():
        blocks[r1, r2, 0] = np.kron(np.diag(np.linspace(1, 1.2, 5)), block)
        blocks[-r1, -r2, 0] = blocks[r1, r2, 0].conj().T
    (tmp_path / "a_hr.dat").write_text(hr_text(blocks))
    (tmp_path / "a.win").write_text("num_wann = 10\nfermi_energy = 2.0\n")
    tab = visit("strip.width=8&view=strip,winding,cubes")
    tab.shows(-1, 2)
    upload(tab, list(tmp_path.iterdir()))
    expect(tab("[data-no-gap]")).to_contain_text("There is no gap at 2: a band crosses it")
    expect(tab("[data-gap]")).to_have_count(0)
    tab('[data-energy="0.0"]').click()
    expect(tab('[data-gap="5"][data-status=certified]')).to_have_attribute("data-n", "5")
    expect(tab.page).to_have_url(re.compile("gap.at=0"))
    for name in ("strip", "winding", "cubes"):
        expect(tab.card(name)).not_to_have_attribute("data-shows", "text")
    tab.type("strip.width", 60)
    expect(tab.card("strip")).to_contain_text("up to 40 cells")


def test_trying_harder(visit):
    """Two bands cross along a ring, where a weak coupling leaves a narrow gap. They wind once round it,
    in each of the 30 lattices that the long bonds leave apart.
    """
    tab = visit("view=lattice")
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    expect(tab("#editor-text")).to_have_value(re.compile("hoppings"))
    tab("#editor-text").fill(NARROW_RING)
    tab.button("Apply").click()
    tab.button("Try harder").click()
    expect(tab.page).to_have_url(re.compile("gap.effort=4"))
    expect(tab('[data-gap="1"][data-status=certified]')).to_have_attribute("data-n", "30")


@pytest.mark.skipif(not monolayers.FOLDER.is_dir(), reason="the real Wannier90 files are not here")
@pytest.mark.long
def test_the_gap_of_mos2_appears(visit):
    tab = visit()
    tab.shows(-1, 2)
    upload(tab, sorted((monolayers.FOLDER / "mos2_1tp_wout").iterdir()))
    expect(tab("#computing")).to_be_visible()
    expect(tab('[data-gap="28"][data-invariant=z2][data-n="1"]')).to_contain_text("at −3.5894, width 0.0422 eV")
    expect(tab("#readout")).to_contain_text("ω = 89 eV exceeds the span of all bands")
    expect(tab(".card:visible")).to_have_count(2)
    expect(tab.card("dressed")).to_have_attribute("data-shows", "plots")
    expect(tab.card("bands")).to_have_attribute("data-shows", "scenes")
