"""The laser's fields, and those of "Download as a page"."""

import pytest

import w3core as w3
from files.samples import graphene_blocks, run, wannier
from w3core.model import GALLERY
from w3lab.page import shell
from w3lab.page.state import State
from w3lab.page.stored import lesson_of
from w3lab.views import Point


@pytest.fixture
def state():
    return State({"sheet": wannier(run(graphene_blocks()))}, [])


@pytest.mark.parametrize("order", [1, -1])
def test_wavelength_and_field_come_in_either_order(state, order):
    # The first wavelength cannot keep the opening field, and the second field is too high for the first wavelength.
    for wavelength, field in ((3100, 2), (400, 300)):
        for name, value in [("light.wavelength", wavelength), ("light.field", field)][::order]:
            assert not any("A0" in notice or "omega" in notice for notice in state.change({name: value}))
        omega = 1239.842 / wavelength
        assert [state.values["omega"], state.values["A0"]] == pytest.approx([omega, field / 100 / omega])


def test_a_link_may_hold_both(state):
    assert state.change({"light.field": 2, "light.wavelength": 3100}) == []
    assert state.values["A0"] == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize(("name", "unit"), [("wavelength", "nm"), ("field", "MV/cm"), ("intensity", "W/cm²")])
def test_a_refusal_speaks_in_the_units_of_its_field(state, name, unit):
    before = state.values
    (notice,) = state.change({f"light.{name}": "1e20"})
    assert notice.startswith(f"The {name} 1e20 was ignored") and unit in notice and state.values == before


def page_with(name, ends):
    state = State(GALLERY, [])
    return lesson_of(state, Point(state.family, state.values, state.settings), name, ends)[0]


@pytest.mark.parametrize(("name", "ends"), [("omega", [5, 7]), ("A0", [0.1, 0.5]), ("N", [4, 8])])
def test_a_page_keeps_a_range_that_lacks_the_present_value(name, ends):
    lesson = page_with(name, ends)
    stored = State(GALLERY, [lesson.sets])
    stored.change({"lesson": 1})
    slider = shell.lesson_slider(stored, [lesson])
    assert [slider["low"], slider["high"]] == ends


@pytest.mark.parametrize(
    ("ends", "words"), [(["x", 1], "“from”, it is not"), ([0, 9], "“to”, it must"), ([2, 1], "“to”")]
)
def test_a_pages_error_names_its_field(ends, words):
    with pytest.raises(w3.W3Error, match=words):
        page_with("A0", ends)
