"""What a link or an upload may set, and the keys under which results are shared between visitors."""

import base64
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest

import w3core as w3
from w3core.model import GALLERY
from w3core.scans.tile import Plan
from w3lab.jobs import MapStore
from w3lab.lessons import read_lessons
from w3lab.page import own_model
from w3lab.page.lab import new_state
from w3lab.page.state import State
from w3lab.views import VIEWS, Point, answer_of


def state_of(wishes):
    state = State(GALLERY, [])
    assert state.change(wishes) == []
    return state


@pytest.mark.parametrize(
    ("name", "text"),
    [("N", "65"), ("N", "2"), ("omega", "nan"), ("view", "strip,nothing"), ("strip.width", "1e9"), ("lesson", "1")],
)
def test_a_bad_value_in_a_link_is_named_and_spoils_no_other(name, text):
    state = State(GALLERY, [])
    (complaint,) = state.change({name: text, "A0": "1"})
    assert complaint.startswith(f"{name} = {text} was ignored")
    assert state.address() == state_of({"A0": "1"}).address()


def test_an_upload_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(own_model, "MAX_UPLOAD", 1000)
    with pytest.raises(w3.W3Error, match="larger than the limit"):
        own_model.read_upload(dict.fromkeys(["a.win", "a_hr.dat"], base64.b64encode(bytes(501)).decode()), "")


def test_the_key_of_the_numbers_has_all_that_they_depend_on():
    wishes = [{}, {"omega": 8}, {"gap.at": "0"}, {"gap.invariant": "z2"}, {"gap.effort": 4}]
    assert len({state_of(wish).point_key for wish in wishes}) == len(wishes)
    assert state_of({"strip.width": 12}).point_key == state_of({}).point_key


def test_two_uploads_with_the_same_values_share_no_key():
    text = w3.files.to_toml(w3.models.ssh, {})
    families = [w3.files.read_family({"a.toml": source.encode()}) for source in (text, text.replace("SSH", "other"))]
    first, second = (State({"custom": family}, []) for family in families)
    assert first.point_key != second.point_key


def test_the_key_of_a_chart_has_the_model_its_values_and_whether_n_is_hidden():
    state, key = state_of({}), VIEWS["strip"].key
    point = Point(state.family, state.values, state.settings, answer_of(state.family()))
    others = [
        replace(point, values=point.values | {"omega": 8}),
        replace(point, settings=point.settings | {"strip.width": 12}),
        replace(point, answer=point.answer.concealed()),
    ]
    assert len({key(point, "mine"), key(point, "yours"), *(key(other, "mine") for other in others)}) == 5


def test_maps_of_different_plans_are_kept_apart():
    store = MapStore(None, 1)
    plan = Plan(w3.models.graphene, {"omega": np.array([3.5, 8.0])}, {"mass": 0.0}, None, 1)
    kept = store.pixels("graphene", plan, on_disk=False)
    assert store.pixels("graphene", replace(plan), on_disk=False) is kept
    assert store.pixels("another", plan, on_disk=False) is not kept
    changes = {"axes": {"omega": np.array([3.5, 9.0])}, "fixed": {"mass": 1.0}, "N": 5, "effort": 4, "at": 0.0}
    for name, value in (changes | {"invariant": "z2"}).items():
        assert store.pixels("graphene", replace(plan, **{name: value}), on_disk=False) is not kept, name


def test_an_answer_is_in_the_address_and_ends_with_its_lesson():
    lessons = read_lessons(None, GALLERY)
    state, again = new_state(GALLERY, lessons), new_state(GALLERY, lessons)
    assert state.change({"lesson": 2, "lesson.question": "answered"}) == []
    assert state.values["phase"] == -1.5708
    state.change({"phase": 1})
    assert again.change(dict(parse_qsl(state.address(), keep_blank_values=True))) == []
    assert again.is_answered and again.values == state.values
    for lesson in (3, 0):
        state.change({"lesson": 2, "lesson.question": "answered"})
        state.change({"lesson": lesson})
        assert "question" not in state.address()
    for link, hides in (({}, True), ({"A0": 0.7}, True), ({"omega": 8}, False), ({"model": "rudner"}, False)):
        state.change({"lesson": 4, **link})
        assert state.hides == hides
