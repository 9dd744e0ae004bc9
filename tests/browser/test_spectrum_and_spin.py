import re

from playwright.sync_api import expect

from files.samples import graphene_blocks, run


def test_the_dressed_bands_tell_the_gap_under_the_pointer(visit):
    tab = visit("view=dressed&A0=1&omega=10&dressed.path=K'GKM&dressed.window=-1:1")
    card = tab.card("dressed")
    names, places = (tab.column("dressed", 0, "names", column) for column in ("text", "x"))
    assert names == ["K'", "Γ", "K", "M"]
    tab.page.mouse.move(*tab.on_screen("dressed", places[2], 0.01), steps=2)
    expect(tab("#tooltip")).to_contain_text(re.compile(r"gap \(× hopping\) = 0\.3[23]"))  # 0.3367 to first order in 1/ω
    tab.type("dressed.path", "GX")
    expect(card).to_contain_text("no point 'X'")


def test_a_laser_is_typed_in_its_own_units_and_leaves_no_gap(visit, tmp_path):
    blocks = graphene_blocks()
    for cell in ((1, 0, 0), (-1, 0, 0)):
        blocks[cell] = blocks[cell] + [[1.5, 0], [0, 1.5]]  # so wide that the two bands overlap everywhere
    for name, text in run(blocks).items():
        (tmp_path / name).write_text(text)
    tab = visit()
    tab.shows(-1, 2)
    tab.button("Edit or upload a model").click()
    tab("#editor-files").set_input_files(list(tmp_path.iterdir()))
    tab.type("light.wavelength", 800)
    expect(tab("input[type=text][data-name=omega]")).to_have_value("1.5498")
    tab.type("light.field", 50)
    expect(tab('[data-name="light.intensity"]')).to_have_value("6.636e+12")
    expect(tab(".card.first[data-view=dressed]")).to_contain_text(re.compile("No gap is open.*on-site dipoles"))


def test_a_model_with_time_reversal_shows_its_index(visit):
    tab = visit("model=kane_mele&rashba=0&view=map,strip&strip.width=12")
    expect(tab("[data-gap] .value")).to_have_text(["ν = 1", "ν = 0"])
    expect(tab("[data-spins]").first).to_have_attribute("data-spins", "-1,1")
    expect(tab.card("map").locator(".legend li")).to_contain_text(["(0, 0)", "(1, 0)"])
    expect(tab.card("strip").locator(".legend")).to_contain_text("spin ↑")
    assert len(set(tab.column("strip", 0, "bottom", "colour"))) == 2
