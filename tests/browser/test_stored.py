"""The page as one file, in a browser without a network."""

import html
import json
import re
import shutil
import subprocess
import sys

import pytest
from axe_playwright_python.sync_playwright import Axe
from click.testing import CliRunner
from playwright.sync_api import expect

import w3core as w3
from w3core.files import to_toml
from w3core.model import GALLERY
from w3lab.cli import main
from w3lab.lessons import read_lessons
from w3lab.lessons.reader import BUILT_IN
from w3lab.page import State

ATTACK = "</script><img src=x onerror=alert(1)><!--"
OWN_LESSON = f"""+++
format = 2
title = '{ATTACK}'
set = {{ model = "own", v = 0.5, omega = 8, view = "indices,map", "map.window" = "0,2,6,9" }}
slider = {{ name = "v", range = [0.2, 1.8] }}
[question]
text = "And at 1.8?"
gap = 1
hide = true
then = {{ v = 1.8 }}
choices = [{{ n = 1, why = "Not now." }}, {{ n = 0 }}]
+++
{ATTACK} $x^2$ [Click it.](#live)

## Answer
It is gone.
"""


def export(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "w3lab", "export", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A teacher's selection: the built-in lesson on touchings as 2, and one with a model of their own as 3."""
    folder = tmp_path_factory.mktemp("course")
    for number, name in ((1, "1-no-light.md"), (2, "5-touchings.md")):
        shutil.copy(BUILT_IN / name, folder / f"{number}.md")
    (folder / "3.md").write_text(OWN_LESSON, encoding="utf-8")
    (folder / "own.toml").write_text(to_toml(w3.models.ssh, {}).replace("Driven SSH chain", ATTACK), encoding="utf-8")
    done = export("-o", folder / "course.html", "--lessons", folder, "--models", folder, "--only", "2-3")
    assert "Pictures: 100%" in done.stderr
    return folder / "course.html"


class Offline:
    """A tab that records every error, and every request but that of its own file."""

    def __init__(self, browser, url, size=(1366, 768)):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, offline=True)
        self.page, self.faults = self.context.new_page(), []
        self.page.on(
            "request", lambda x: x.is_navigation_request() or x.url.startswith("data:") or self.faults.append(x.url)
        )
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.goto(url)


@pytest.fixture
def open_file(browser):
    tabs = []

    def opened(path, query="", **options):
        tabs.append(Offline(browser, f"{path.as_uri()}?{query}", **options))
        return tabs[-1].page

    yield opened
    for tab in tabs:
        tab.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


def settle(page):
    expect(page.locator(".card:not([hidden])").first).to_be_visible()
    page.evaluate("new Promise((done) => setTimeout(done, 60))")
    expect(page.locator("body.stale, .card:not([hidden]):not([aria-busy=false])")).to_have_count(0)


def shown_numbers(page):
    rows = page.locator("[data-gap]").evaluate_all("gaps => gaps.map((gap) => [gap.dataset.n, gap.dataset.status])")
    return [(int(n) if n else None, status) for n, status in rows]


def picture(page):
    """All that the visible cards draw, apart from what plays by itself."""
    script = """() => JSON.stringify([
        Bokeh.documents.filter((own) => !document.querySelector(`[data-view=${own.card}]`).hidden).map((own) =>
            [...own.all_models]
                .filter((model) => model.type === "ColumnDataSource" && !/packet|clock|down/.test(model.name))
                .map((source) => source.data)),
        [...document.querySelectorAll(".card:not([hidden]) .scenes")].map((scenes) => scenes.innerHTML),
    ])"""
    return hash(page.evaluate(script))


def walk_the_slider(page):
    """Yield each value at which the slider stops, from left to right."""
    slider = page.locator("[data-lesson-slider]")
    slider.press("Home")
    while True:
        settle(page)
        yield (value := float(slider.input_value()))
        slider.press("ArrowRight")
        if float(slider.input_value()) == value:
            return


def test_every_stop_has_the_numbers_of_its_own_value_and_the_gap_closes_on_one(course, open_file):
    page = open_file(course, "lesson=3")
    settle(page)
    assert shown_numbers(page) == []
    expect(page.locator("[data-view=map]")).to_contain_text("Hidden until")
    page.locator("#quiz-choices button").first.click()
    expect(page.locator("#quiz-verdict")).to_contain_text("Not now.")
    page.locator("#quiz-choices button").last.click()
    expect(page.locator("#quiz-verdict")).to_contain_text("Right. It is gone.")
    expect(page.locator("[data-lesson-slider]")).to_have_value("1.8")
    stops, pictures = [], set()
    for v in walk_the_slider(page):
        assert shown_numbers(page) == [(gap.n, gap.status) for gap in w3.invariants(w3.models.ssh(v, omega=8)).gaps]
        stops.append(v)
        pictures.add(picture(page))
    assert len(pictures) == len(stops)
    assert 1.25 in stops and sum(abs(v - 1.25) < 0.1 for v in stops) > 3 * sum(abs(v - 0.6) < 0.1 for v in stops)
    typed = page.locator("#lesson-slider [type=text]")
    typed.fill("0.61")
    typed.press("Enter")
    expect(typed).to_have_value("0.6")


def test_texts_stay_text_and_only_controls_that_work_are_there(course, open_file):
    page = open_file(course, "lesson=3")
    settle(page)
    for where in ("#lesson-title", "#lesson-text", "#fixed"):
        expect(page.locator(where)).to_contain_text(ATTACK)
    assert "Click it" not in page.locator("body").inner_text()
    controls = page.locator(":is(button, select, input, summary):visible")
    kinds = set(controls.evaluate_all("all => all.map((x) => x.id || x.className || x.parentNode.id || x.type)"))
    assert kinds == {
        "print",
        "lesson-count",
        "quiz-choices",
        "quiz-skip",
        "lesson-back",
        "lesson-next",
        "enlarge",
        "slider-v",
        "text",
    }
    expect(page.locator("#stored-line")).to_contain_text("install W3 Lab")
    assert Axe().run(page).violations_count == 0


def test_what_the_browser_does_alone_stays_live_in_a_sandboxed_frame_on_a_phone(course, open_file, tmp_path):
    host = tmp_path / "platform.html"
    source = html.escape(f"{course.as_uri()}?lesson=2")
    style = "width:100vw;height:99vh;border:0"
    host.write_text(f'<body style="margin:0"><iframe sandbox="allow-scripts" src="{source}" style="{style}"></iframe>')
    page = open_file(host, size=(390, 844))
    frame = page.frames[1]
    settle(frame)
    assert shown_numbers(frame) == [(-1, "certified"), (2, "certified")]
    assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for move in (
        lambda: frame.locator("[data-lesson-slider]").fill("0.5"),
        lambda: frame.locator("[data-view=cubes] .scenes").press("ArrowLeft"),
    ):
        before = picture(frame)
        move()
        settle(frame)
        assert picture(frame) != before
    frame.locator("[data-view=winding] canvas").first.hover(force=True)
    frame.locator("#lesson-next").click()
    expect(frame.locator("#lesson")).to_have_attribute("data-lesson", "3")
    expect(frame.locator("#lesson-next")).to_be_disabled()


def test_the_address_opens_a_lesson_and_back_returns(course, open_file):
    page = open_file(course, "lesson=1")
    expect(page.locator(".notice")).to_contain_text("This file has no lesson 1")
    expect(page).to_have_url(re.compile("lesson=2"))
    page.locator("#play").click()
    page.locator("#quiz-skip").click()
    expect(page).to_have_url(re.compile("answered"))
    expect(page.locator("#time-value")).to_have_text("0.70")
    page.locator("[data-lesson-slider]").click()
    page.keyboard.press("PageDown")
    expect(page).to_have_url(re.compile("lesson=3$"))
    for come_back in (page.go_back, page.reload):
        come_back()
        expect(page.locator("#quiz-verdict")).to_contain_text("The purple gap closes")
        expect(page.locator("#time-value")).to_have_text("0.70")
    page.keyboard.press("PageDown")
    page.locator("#slider-v").click()
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#lesson")).to_have_attribute("data-lesson", "2")
    expect(page.locator("#quiz-choices button:visible")).to_have_count(3)


def test_print_has_all_lessons_and_then_the_answers(course, open_file):
    page = open_file(course)
    expect(page.locator("#handout .math:not(:has(math))")).to_have_count(0)
    page.emulate_media(media="print")
    lessons, answers = page.locator("body").inner_text().split("Answers")
    assert "Where the numbers come from" in lessons and ATTACK in lessons and "n = +2, certified" in lessons
    assert "It is gone" not in lessons and "ν = " not in lessons
    assert "(b) 0" in answers and "It is gone" in answers
    assert page.locator(":is(button, input):visible").count() == 0
    assert page.locator("#handout img").evaluate_all("all => all.filter((x) => x.naturalWidth > 500).length") >= 5


def test_download_as_a_page(visit, open_file, tmp_path):
    tab = visit("model=ssh&w=1.1&omega=8&view=indices,map")
    tab.settled()
    tab.button("Download as a page").click()
    tab("#page-slider").select_option("drive")
    tab("#page-high").fill("7")
    tab.button("Make the file").click()
    expect(tab("#page-state")).to_contain_text("No page was made: in the field “to”, it must lie between 0 and 1.5")
    tab("#page-high").fill("1")
    with tab.page.expect_download(timeout=90_000) as download:
        tab.button("Make the file").click()
    expect(tab("#page-state")).to_contain_text("The phase diagram is left out")
    download.value.save_as(tmp_path / "page.html")
    page = open_file(tmp_path / "page.html")
    settle(page)
    expect(page.locator("#fixed")).to_have_text("Driven SSH chain: v = 0.5, w = 1.1, ω = 8")
    before = picture(page)
    page.locator("[data-lesson-slider]").press("End")
    settle(page)
    assert picture(page) != before
    assert shown_numbers(page) == [(x.n, x.status) for x in w3.invariants(w3.models.ssh(0.5, 1.1, 1, 8)).gaps]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--only 1,99", "--only takes numbers from 1 to 16"),
        ("--lessons .", "holds no lesson"),
        ("-o missing/course.html", "its folder is missing"),
        pytest.param(
            "--only 4 --max-megabytes 2", "the limit is 2; the largest part is the view strip", marks=pytest.mark.long
        ),
    ],
)
def test_a_refused_export_leaves_the_old_file(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "course.html").write_text("old")
    result = CliRunner().invoke(main, ["export", "-o", "course.html", *arguments.split()])
    assert (result.exit_code, words in result.output) == (1, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("course.html", "old")]


@pytest.mark.long
def test_every_built_in_lesson(open_file, tmp_path):
    export("-o", path := tmp_path / "course.html")
    assert path.stat().st_size < 30e6
    lessons = read_lessons(None, GALLERY)
    table = json.loads(re.search(r'id="table">(.*?)</script>', path.read_text(encoding="utf-8"), re.S)[1])
    for number, lesson in enumerate(lessons, 1):
        page, state = open_file(path, f"lesson={number}"), State(GALLERY, [own.sets for own in lessons])
        state.change({"lesson": number})
        settle(page)
        for is_answered, track in enumerate(table["lessons"][str(number)]["tracks"]):
            if is_answered:
                page.locator("#quiz-skip").click()
                settle(page)
                state.change(lesson.quiz.then)
            pictures = set()
            for value in walk_the_slider(page) if track["name"] else ():
                state.change({track["name"]: value})
                pictures.add(picture(page))
                model, indices = (
                    state.family(**state.values),
                    page.locator("[data-gap]").evaluate_all("all => all.map((x) => x.dataset)"),
                )
                gaps = w3.invariants(model, invariant=indices[0]["invariant"]).gaps if indices else ()
                assert shown_numbers(page) == [
                    (gaps[int(x["gap"]) - 1].n, gaps[int(x["gap"]) - 1].status) for x in indices
                ]
                assert indices or (lesson.quiz.hide and not is_answered)
            # After the answer of the lesson on grids, its map no longer shows the grid.
            assert len(pictures) > 5 or not track["name"] or (track["name"], is_answered) == ("N", 1), number
        page.close()
