"""A presenter and two followers."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from samples import sample_of
from served import wait_until

GRAPHENE = (Path(__file__).parents[2] / "assets/models/graphene.toml").read_text(encoding="utf-8")
PHONE = {"size": (390, 800)}


def act(tab, action):
    tab(f"[data-action={action}]:visible").first.click()


def open_room(visit, query):
    teacher = visit(query)
    teacher.settled()
    act(teacher, "present")
    expect(teacher("#invitation svg")).to_be_visible()
    code = teacher("[data-room]").inner_text()
    expect(teacher("#invitation-link")).to_contain_text(f"/?follow={code}")
    teacher.page.keyboard.press("Escape")
    return teacher, code


def send(tab, **request):
    script = "(text) => { Bokeh.documents[0].get_model_by_name('mailbox').request = text; }"
    tab.page.evaluate(script, json.dumps(request | {"serial": 0}))


def test_a_lecture(visit):
    teacher, code = open_room(visit, "view=strip,cubes")
    ada, ben = visit(f"follow={code}"), visit(f"follow={code.lower()}", **PHONE)
    expect(teacher("#room-state")).to_have_text("2 in the room")
    key = json.loads(teacher.page.evaluate("sessionStorage['w3lab room']"))[1]
    assert len(key) > 20 and key not in teacher.page.url + teacher.page.content() + ada.page.content()

    teacher.type("omega", 8)
    teacher("#time").fill("0.25")
    for follower in (ada, ben):
        follower.shows(-1, 0)
        expect(follower("#time-value")).to_have_text("0.25")
        expect(follower(".card:visible")).to_have_count(2)

    ada.type("A0", 2.45)  # she leaves, and nobody goes with her
    ada.shows(2, 0)
    teacher.type("omega", 3.5)
    ben.shows(-1, 2)
    expect(ada.page).to_have_url(re.compile(f"follow={code}&.*A0=2.45&omega=8"))
    ada.page.reload()
    ada.shows(2, 0)
    act(ada, "return")
    ada.shows(-1, 2)

    for wish in ({"ask": True}, {"end": True}, {"resume": [code, "guess"], "address": ""}, {"present": ""}):
        send(ben, room=wish)
    send(ben, set={"omega": 9})
    expect(ben("#room-state")).to_have_text("exploring alone")
    ben.page.goto(ben.page.url.split("?")[0] + f"?follow={code}")
    for tab in (ben, teacher, ada):
        tab.shows(-1, 2)

    act(teacher, "ask")
    for tab in (teacher, ada, ben):
        expect(tab("#question")).to_be_visible()
        expect(tab.card("cubes")).to_contain_text("Hidden until")
        expect(tab.card("strip")).to_have_attribute("data-shows", "plots")
        assert set(tab.column("strip", 0, "n", "text")) == {"n = ?"}
        assert not re.search(
            r"[−+][123]\b|data-n=|nomalous", tab("main").inner_html().split("<select")[0] + tab("#cards").inner_text()
        )
    for follower, guesses in ((ada, ("-1", "2")), (ben, ("1", "2"))):
        for gap, guess in enumerate(guesses, 1):
            follower(f'select[data-guess="{gap}"]').select_option(guess)
        act(follower, "guess")
        expect(follower("#guess-state")).to_contain_text("Sent")
    for tab in (ben, teacher):
        tab.page.reload()
    expect(ben('select[data-guess="1"]')).to_have_value("1")
    act(ben, "guess")
    expect(teacher("#room-state")).to_contain_text("2 guessed")

    act(teacher, "reveal")
    for tab in (teacher, ada, ben):
        tab.shows(-1, 2)
        expect(tab("#question li")).to_have_text(["1−1 ✓", "1+1", "2+2 ✓"])
    expect(ada(".own")).to_have_text(["✓ Your guess was right."] * 2)
    expect(ben(".own").first).to_have_text("✗ You guessed +1.")
    act(teacher, "end")
    teacher.button("Keep presenting").click()
    expect(ada("#room")).to_be_visible()
    act(teacher, "end")
    teacher.button("End the room").click()
    expect(ada(".notice")).to_contain_text("The room has ended")
    expect(ada("#room")).to_be_hidden()


@pytest.mark.parametrize(("width", "height"), sample_of([(375, 667), (390, 844)]))
def test_a_question_in_a_lesson_on_a_phone(visit, width, height):
    teacher, code = open_room(visit, "lesson=2")
    phone = visit("view=ribbon", size=(width, height))
    phone.settled()
    expect(phone("#join input")).to_be_in_viewport()
    phone("#join input").fill(code.lower())
    phone.button("Join").click()
    phone("#quiz-choices button").last.click()
    expect(phone("#quiz-verdict")).to_have_text("Right. The result follows when the presenter shows it.")
    teacher("#quiz-skip").click()
    expect(phone("#quiz-verdict")).to_contain_text("mirrored light")
    phone.shows(1, 0)

    act(teacher, "ask")
    for part in ("[data-guess] >> nth=0", "[data-guess] >> nth=1", "[data-action=guess]", "#room-state"):
        expect(phone(part)).to_be_in_viewport(ratio=0.99)
    phone('[data-guess="1"]').select_option("-2")
    act(phone, "guess")
    expect(teacher("#room-state")).to_contain_text("1 guessed")
    teacher("[type=range][data-name=A0]").press("ArrowRight")
    expect(phone("[type=text][data-name=A0]")).to_have_value("1.01")
    teacher.card("strip")
    expect(teacher("#room-state")).to_contain_text("1 guessed")
    teacher.type("omega", 3.5)
    expect(teacher("#guess-state")).to_contain_text("set aside until they return: 1")
    expect(phone("#guess-state")).to_contain_text("Guess again")
    teacher.type("omega", 8)
    expect(teacher("#room-state")).to_contain_text("1 guessed")
    phone.type("A0", 0.5)
    expect(phone("#room-state")).to_have_text("exploring alone")
    phone("#as-page").scroll_into_view_if_needed()
    for part in ("#room-state", "[data-action=guess]"):
        expect(phone(part)).to_be_in_viewport(ratio=0.99)

    act(teacher, "reveal")
    expect(phone(".own").first).to_have_text("✗ You guessed −2.")
    for chart in phone("#question ul").all():
        expect(chart).to_be_in_viewport(ratio=0.99)
        assert chart.bounding_box()["width"] > 0.75 * width


@pytest.mark.parametrize("lesson", sample_of([6, 5, 7, 12, 13]))
def test_ask_leaves_something_to_reason_from(visit, lesson):
    teacher = visit(f"lesson={lesson}")
    expect(teacher("[data-status=certified]").first).to_be_visible()
    act(teacher, "present")
    teacher("#invitation button").click()
    act(teacher, "ask")
    expect(teacher.card("strip")).to_have_attribute("data-shows", "plots")
    assert set(teacher.column("strip", 0, "n", "text")) == {"n = ?"}
    act(teacher, "reveal")
    expect(teacher("[data-view=strip]")).to_be_hidden()


@pytest.mark.long
def test_followers_get_the_lesson_the_clock_and_an_uploaded_model(visit):
    teacher, code = open_room(visit, "lesson=5")
    follower = visit(f"follow={code}")
    expect(follower("[data-lesson]")).to_have_attribute("data-lesson", "5")
    teacher.button("▶ Play").click()
    expect(follower("#play")).to_have_attribute("aria-pressed", "true")
    teacher("#play").click()
    expect(follower("#time-value")).to_have_text(teacher("#time-value").inner_text())
    teacher.button("Edit or upload a model").click()
    expect(teacher("#editor-text")).to_have_value(re.compile("hoppings"))
    teacher("#editor-text").fill(GRAPHENE.replace("default = 3.5", "default = 8"))
    teacher.button("Apply").click()
    follower.shows(-1, 0)
    expect(follower("#model")).to_have_value("custom")
    expect(follower("#room-state")).to_have_text("following")
    teacher.page.reload()
    teacher.shows(-1, 0)
    expect(teacher.page).to_have_url(re.compile("model=custom.*#toml="))


@pytest.mark.long
def test_asking_on_a_projector_leaves_no_blank_panel_and_the_poll_goes_with_the_lesson(visit):
    teacher, _ = open_room(visit, "")
    teacher.page.set_viewport_size({"width": 1024, "height": 768})
    teacher.settled()
    wait_until(lambda: teacher("[data-view=strip] .figure").bounding_box()["height"] > 170, 10)
    act(teacher, "ask")
    expect(teacher("[data-view=cubes]")).to_be_hidden()
    expect(teacher(".card:visible:not([data-shows=plots], [data-shows=scenes])")).to_have_count(0)
    expect(teacher.card("strip")).to_be_in_viewport(ratio=1)
    act(teacher, "reveal")
    expect(teacher("#question")).to_contain_text("n = +2")
    teacher("#lessons").click()
    expect(teacher("#question")).to_be_hidden()


def test_an_unknown_code_leaves_a_page_to_explore(visit):
    tab = visit("follow=AAAAA")
    expect(tab(".notice")).to_contain_text("There is no room AAAAA")
    tab.shows(-1, 2)


def test_the_keyboard_in_menus_and_in_full_screen(visit):
    tab = visit("view=bulk")
    expect(tab.card("curvature").locator(".colour-bar")).to_be_visible()
    menu = tab(".card[data-view=curvature] .menu")
    assert b"<svg" in tab.download("curvature", "svg")
    expect(menu.locator("summary")).to_be_focused()
    tab.button("Full screen: Berry curvature").click()
    expect(tab(".card.full")).to_be_visible()
    for _ in range(12):
        tab.page.keyboard.press("Tab")
        assert tab.page.evaluate("document.activeElement.matches('body, .card.full *')")
    menu.locator("summary").click()
    tab.page.keyboard.press("Escape")
    expect(menu).not_to_have_attribute("open", "")
    expect(tab(".card.full")).to_be_visible()


def test_a_phone_leaves_crowded_labels_to_the_legend(visit):
    tab = visit("view=map&map.window=0,3,1.5,8&map.log=false", **PHONE)
    expect(tab.card("map")).to_have_attribute("data-traced", "true")
    expect(tab.card("map").locator(".legend")).to_contain_text("(0, −4)")
    assert "(−1, 0)" in (shown := tab.column("map", 0, "labels", "text")) and "(0, −4)" not in shown
    tab.page.set_viewport_size({"width": 1366, "height": 768})
    wait_until(lambda: "(0, −4)" in tab.column("map", 0, "labels", "text"))
