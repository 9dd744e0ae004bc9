"""All that one visitor has set, which is also what the address holds."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol
from urllib.parse import urlencode

import param

from w3core.errors import W3Error, unknown_name
from w3core.model import Family
from w3lab.page.laser import LASER, Laser, has_laser
from w3lab.typed import as_text
from w3lab.views import ANSWER_SETTINGS, CHAIN_TABS, GENERAL, TABS, VIEWS, ZOOM_ENDS_WITH, Setting

QUESTION = "lesson.question"  # It is empty while a lesson's question is open and hides nothing.
OWN_MODEL = "custom"  # the name in the address of a model that the visitor brought
_ANY_VIEW = "|".join(VIEWS)
SETTINGS = {
    **GENERAL,
    "view": Setting(
        "overview",
        options={name: tab[0] for name, tab in TABS.items()},
        pattern=f"({_ANY_VIEW})(,({_ANY_VIEW})){{0,5}}",
    ),
    "full": Setting("", pattern=f"({_ANY_VIEW})?"),
    QUESTION: Setting("", options={"hiding": "", "answered": ""}, pattern="()"),
    **{name: setting for view in VIEWS.values() for name, setting in view.settings.items()},
}
# No parameter of a model may have one of these names, since it would clash in the address.
RESERVED = {"model", "lesson", *SETTINGS}
DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}
# These settings return to their defaults when another model is chosen.
_TIED_TO_THE_MODEL = (
    "sample.disorder",
    "gap.at",
    "gap.effort",
    "gap.invariant",
    "dressed.path",
    "dressed.window",
    "map.x",
    "map.y",
    "map.window",
    "map.colour",
    "map.grid",
    "map.stopped",
    "closeup.cube",
    "curvature.band",
    "levels.x",
    "packet.gap",
    "strip.gap",
    "chain.cells",
    *(name for name in SETTINGS if name.endswith(".zoom")),
)


class Asked(Protocol):
    """What the state needs to know of a lesson's question."""

    @property
    def hide(self) -> bool:
        """Whether the numbers are hidden until it is answered."""

    @property
    def then(self) -> Mapping[str, object]:
        """The values that show its result."""


class State(param.Parameterized):
    """One visitor's model, its values, the settings and the lesson. The page watches these four parameters."""

    model: Any = param.String(doc="the model's name in the address")
    values: Any = param.Dict(doc="the values of the model's parameters")
    settings: Any = param.Dict()
    lesson: Any = param.Integer(0, doc="0 outside the lessons")

    def __init__(
        self, models: Mapping[str, Family], lessons: list[Mapping[str, object]], quizzes: Sequence[Asked | None] = ()
    ) -> None:
        """`lessons` holds what each lesson sets, and `quizzes` their questions."""
        self.models, self._lessons = dict(models), lessons
        self._quizzes = dict(enumerate(quizzes, 1))
        self.is_asked = False  # whether a room is guessing the numbers
        self.overview = TABS["overview"][1]  # The page chooses these views by the model.
        self.is_chain = False  # The page learns this from a worker, since the server itself builds no model.
        self._laser = Laser()
        first = next(iter(models))
        super().__init__(model=first, values=models[first].values({}), settings=dict(DEFAULTS))  # type: ignore[no-untyped-call]

    @property
    def family(self) -> Family:
        """The family of the chosen model."""
        return self.models[self.model]

    @property
    def model_key(self) -> Hashable:
        """A key that tells the chosen family from all others, even from an upload of the same name."""
        return self.model, self.family.identity

    @property
    def point_key(self) -> Hashable:
        """A key that fixes the headline's answer."""
        return self.model_key, tuple(self.values.items()), *(self.settings[name] for name in ANSWER_SETTINGS)

    @property
    def controls(self) -> dict[str, Setting]:
        """All that can be set for the chosen model, by its name in the address."""
        return {**{name: Setting.of(name, parameter) for name, parameter in self.family.parameters.items()}, **SETTINGS}

    @property
    def is_answered(self) -> bool:
        """Whether the open lesson's question has been answered."""
        return bool(self.settings[QUESTION] == "answered")

    @property
    def hides(self) -> bool:
        """Whether the open lesson hides the numbers of its model, because it asks for one of them."""
        return bool(self.settings[QUESTION] == "hiding" and self.model == self._taught(self.lesson)["model"])

    def _taught(self, lesson: int, is_answered: bool = False) -> dict[str, object]:
        """What a lesson sets, before its question is answered or afterwards."""
        if not lesson:
            return {}
        quiz = self._quizzes.get(lesson)
        result = quiz.then if quiz and is_answered else {}
        return {"model": next(iter(self.models)), **self._lessons[lesson - 1], **result}

    def _would_hide(self, lesson: int, model: str, values: Mapping[str, object]) -> bool:
        """Whether a lesson that opens with these values hides the numbers. With others than its own, it does not."""
        quiz = self._quizzes.get(lesson)
        if quiz is None or not quiz.hide:
            return False
        taught = State(self.models, self._lessons)
        taught.change({"lesson": lesson})
        return (taught.model, taught.values) == (model, values)

    @property
    def tabs(self) -> list[str]:
        """The names of the tabs that the model has."""
        return list(CHAIN_TABS if self.is_chain else TABS)

    @property
    def view(self) -> str:
        """The setting `view`, with the Overview in place of a tab that the model lacks."""
        view = self.settings["view"]
        return "overview" if view in TABS and view not in self.tabs else str(view)

    @property
    def views(self) -> tuple[str, ...]:
        """The names of the visible views: those of the chosen tab, or those that the address lists.

        If a room's question would hide them all, the Overview's first view gives something to reason from.
        """
        if (view := self.view) == "overview":
            return self.overview
        chosen = TABS[view][1] if view in TABS else tuple(dict.fromkeys(view.split(",")))
        if self.is_asked and all(VIEWS[name].about_the_model and not VIEWS[name].keeps_n_secret for name in chosen):
            return self.overview[:1]
        return chosen

    def change(self, requested: Mapping[str, object], afresh: bool = False) -> list[str]:
        """Apply values, given by their names in the address, and return a complaint for each that is refused.

        A bad value spoils no other. A lesson is applied first and a model next, since each resets what depends on it.
        With `afresh`, all else returns to what a new page has.
        """
        requested, complaints = dict(requested), []
        model, values, settings, lesson = self.model, dict(self.values), dict(self.settings), self.lesson
        if afresh:
            model = next(iter(self.models))
            values, settings, lesson = self.models[model].values({}), dict(DEFAULTS), 0

        def refuse(name: str, raw: object, reason: object) -> None:
            complaints.append(f"{name[:40]} = {str(raw)[:40]} was ignored: {reason}.")

        opens_a_question = "lesson" in requested and QUESTION not in requested
        if (raw := requested.pop("lesson", None)) is not None:
            try:
                lesson = Setting(0, low=0, high=len(self._lessons)).parse(raw)
            except W3Error as error:
                refuse("lesson", raw, error)
            else:
                start = self._taught(lesson, requested.get(QUESTION) == "answered")
                if requested.get("model", start.get("model")) != start.get("model"):  # a link from within a lesson
                    start = {name: value for name, value in start.items() if name in SETTINGS}
                settings = dict(DEFAULTS) if lesson else settings | {"view": DEFAULTS["view"]}
                requested = start | requested
        if (raw := requested.pop("model", None)) is not None:
            if str(raw) in self.models:
                model, values = str(raw), self.models[str(raw)].values({})
                settings |= {name: DEFAULTS[name] for name in _TIED_TO_THE_MODEL}
            else:
                refuse("model", raw, unknown_name("model", str(raw), self.models))
        if requested.keys() & {"map.x", "map.y"}:
            settings["map.window"] = ""
        for name in ZOOM_ENDS_WITH.keys() & requested.keys():
            settings[ZOOM_ENDS_WITH[name]] = ""
        parameters = self.models[model].parameters
        light = {name: requested.pop(name) for name in LASER if name in requested and has_laser(self.models[model])}
        if light or requested.keys() & {*parameters, "gap.at"}:  # trying harder holds for one point
            settings["gap.effort"] = DEFAULTS["gap.effort"]
        for name, raw in requested.items():
            try:
                if name in parameters:
                    values[name] = Setting.of(name, parameters[name]).parse(raw)
                elif name in SETTINGS:
                    settings[name] = SETTINGS[name].parse(raw)
                else:
                    refuse(name, raw, unknown_name("name", name, [*parameters, "model", "N", "view", "lesson"]))
            except W3Error as error:
                refuse(name, raw, error)
        if light:
            complaints += self._laser.apply(self.models[model], values, light)
        if self._quizzes.get(lesson) is None:
            settings[QUESTION] = ""
        elif opens_a_question and self._would_hide(lesson, model, values):
            settings[QUESTION] = "hiding"
        self.param.update(model=model, values=values, settings=settings, lesson=lesson)
        return complaints

    def reset(self, names: Iterable[str]) -> None:
        """Give these settings their defaults."""
        self.settings = self.settings | {name: DEFAULTS[name] for name in names}

    def address(self) -> str:
        """Return the query string: the model with all its values, N, and the settings that differ on a fresh page."""
        taught = self._taught(self.lesson, self.is_answered)
        changed = {
            name: value
            for name, value in self.settings.items()
            if value != DEFAULTS[name] or name in taught or name == "N"
        }
        entries = {**({"lesson": self.lesson} if self.lesson else {}), "model": self.model, **self.values, **changed}
        return urlencode({name: as_text(value) for name, value in entries.items()}, safe=",")
