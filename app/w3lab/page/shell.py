"""The frame round the views: the HTML template, and the description of the controls that the browser builds."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import panel as pn
from bokeh.models import Spacer
from bokeh.util.paths import static_path
from panel.io.resources import DIST_DIR, get_env

from w3core.topology import INVARIANTS
from w3lab.page.bridge import Mailbox
from w3lab.page.lab import Lesson
from w3lab.page.laser import LASER, has_laser
from w3lab.page.own_model import MAX_UPLOAD
from w3lab.page.state import State
from w3lab.views import GENERAL, TABS, VIEWS, Point, Setting, readout

_STATIC = Path(__file__).with_name("static")
_SCRIPTS = (
    "link.js",
    "controls.js",
    "charts.js",
    "regions.js",
    "scenes.js",
    "cards.js",
    "own.js",
    "dialogs.js",
    "order.js",
    "waiting.js",
    "terms.js",
    "lessons.js",
    "history.js",
    "page.js",
    "room.js",
    "as_page.js",
    "stored.js",
)
_STYLES = ("page.css", "stored.css")
Choices = dict[str, Mapping[str, str]]


def _katex() -> Path:
    """The folder of the KaTeX that comes with Panel."""
    return next(DIST_DIR.glob("bundled/katex/*/dist"))


@functools.cache
def _frame() -> jinja2.Template:
    """Load the page's template.

    Styles and scripts are inlined, so that they need no route, whatever serves the page.
    """
    constants = {
        "title": "W3 Lab",
        "style": readout.STYLE + "".join((_STATIC / name).read_text(encoding="utf-8") for name in _STYLES),
        "script": "\n".join((_STATIC / name).read_text(encoding="utf-8") for name in _SCRIPTS),
        "views": VIEWS,
        "tabs": TABS,
        "katex": f"static/extensions/panel/{_katex().relative_to(DIST_DIR).as_posix()}",
        "max_upload": MAX_UPLOAD,
    }
    frame: jinja2.Template = get_env().from_string((_STATIC / "page.html").read_text(encoding="utf-8"), constants)
    return frame


def template(mailbox: Mailbox) -> pn.Template:
    """Make one visitor's page, whose only Bokeh model carries the mailbox."""
    return pn.Template(_frame(), items={"carrier": Spacer(tags=[mailbox])})  # a model must hang on a root to be synced


def stored_page(title: str, table: str, handout: str) -> str:
    """Write the page with a `table` of answers, and with the libraries that a server would supply."""
    files = static_path() / "js" / "bokeh.min.js", _katex() / "katex.min.js"
    bokeh, katex = (file.read_text(encoding="utf-8") for file in files)
    credit = "/* KaTeX, © Khan Academy and other contributors, MIT licence */"
    libraries = f"<script>{bokeh}</script><script>{credit}{katex}</script>"
    return _frame().render(title=title, table=table, handout=handout, bokeh_js=libraries)


def choices(point: Point, views: tuple[str, ...]) -> Choices:
    """Collect the options of these views' menus that depend on the model, as {setting: {value: label}}."""
    found: Choices = {}
    for name in views:
        if options := VIEWS[name].options:
            found |= options(point)
    return found


def controls(state: State, options: Choices, lessons: list[Lesson], hidden: bool, own: str = "") -> dict[str, Any]:
    """Describe the sliders, the cards' controls and the lesson, for the browser to build.

    `options` comes from `choices`. With `hidden`, the texts and presets that could give the numbers away are left out.
    While a room is guessing, the lesson is too. `own` is the browser's key for the visitor's model.
    """
    family = state.family
    sliders = {name: Setting.of(name, parameter).control(name) for name, parameter in family.parameters.items()}
    first = list(sliders) if len(sliders) < 3 else list(dict.fromkeys([*family.axes, *sliders]))[:2]
    cards = {
        view: [
            replace(setting, options=options.get(name, setting.options)).control(name)
            for name, setting in VIEWS[view].controls.items()
            if setting.label and not (state.is_chain and name == "map.grid")
        ]
        for view in state.views
    }
    # The field for E stands among the main sliders once it is set, and else under "More parameters".
    energy, grid = ([] if state.is_chain else [GENERAL[name].control(name)] for name in ("gap.at", "N"))
    main_energy, more_energy = (energy, []) if state.settings["gap.at"] else ([], energy)
    laser = [setting.control(name) for name, setting in LASER.items() if has_laser(family)]
    has_sample = any("sample.disorder" in VIEWS[view].uses for view in state.views)
    disorder = [GENERAL["sample.disorder"].control("sample.disorder")] if has_sample else []
    invariant = GENERAL["gap.invariant"].control("gap.invariant")
    invariant["options"] = [x for x in invariant["options"] if not x[0] or INVARIANTS[x[0]].of_chains == state.is_chain]
    lesson = _described(state, lessons) if state.lesson and not state.is_asked else None
    # The lesson's slider stands beside the views, in place of the usual one.
    moved = lesson["slider"]["name"] if lesson and lesson["slider"] else ""
    main = [*(sliders[name] for name in first), *laser, *main_energy, *disorder, *grid]
    more = [*(slider for name, slider in sliders.items() if name not in first), *more_energy, invariant]
    return {
        "model": {
            "names": [(name, model.title or model.name) for name, model in state.models.items()],
            "own": own,
            "about": {key: "" if hidden else getattr(family, key) for key in ("description", "formula", "source")},
            "sliders": [control for control in main if control["name"] != moved],
            "more": [control for control in more if control["name"] != moved],
            "presets": [] if hidden else list(family.presets),
        },
        "cards": cards,
        "tabs": state.tabs,
        "chain": state.is_chain,
        "modelless": not any(VIEWS[view].about_the_model for view in state.views),
        "lesson": lesson,
        "lessons": len(lessons),
    }


def lesson_slider(state: State, lessons: list[Lesson]) -> dict[str, Any] | None:
    """Describe the open lesson's slider, if it has one that fits the model. Its range grows to hold the value."""
    lesson = lessons[state.lesson - 1] if state.lesson else None
    if lesson is None or lesson.slider is None or state.model != lesson.sets.get("model", next(iter(state.models))):
        return None
    value = {**state.settings, **state.values}[lesson.slider["name"]]
    return {**lesson.slider, "low": min(lesson.slider["low"], value), "high": max(lesson.slider["high"], value)}


def _described(state: State, lessons: list[Lesson]) -> dict[str, Any]:
    """Describe the open lesson for static/lessons.js. The answer to its question is left out."""
    lesson = lessons[state.lesson - 1]
    quiz = lesson.quiz and {"text": lesson.quiz.text, "choices": [choice.text for choice in lesson.quiz.choices]}
    return {key: getattr(lesson, key) for key in ("title", "text", "task", "summary")} | {
        "answer": "" if quiz else lesson.answer,
        "quiz": quiz,
        "answered": state.is_answered,
        "slider": lesson_slider(state, lessons),
        "number": state.lesson,
        "count": sum(not own.summary for own in lessons),
        "titles": [(number, own.title) for number, own in enumerate(lessons, 1)],
    }
