"""A lesson's slider with all its stops, before its question is answered or afterwards."""

from collections.abc import Hashable, Mapping
from typing import Any

from w3core.model import Family
from w3lab.jobs import Numbers, chart_key, even_stops, written
from w3lab.page import shell
from w3lab.page.lab import Lesson, new_state
from w3lab.page.state import State
from w3lab.page.tutor import answered
from w3lab.views import VIEWS, Point, overview_of


class Track:
    """The states that one lesson's slider can reach. `numbers` is filled in with the headline at each stop.

    `count` is about how many even stops it gets. Without a slider, or with the clock as one, the only stop is None.
    """

    def __init__(
        self, models: Mapping[str, Family], lessons: list[Lesson], number: int, is_answered: bool, count: int
    ) -> None:
        self._models, self._lessons = models, lessons
        self.number, self.lesson, self.is_answered = number, lessons[number - 1], is_answered
        quiz = self.lesson.quiz
        self.is_hidden = quiz is not None and quiz.hide and not is_answered
        self._changes = answered(number) if is_answered else {"lesson": number}
        first = self.state(None)
        self.slider: dict[str, Any] | None = shell.lesson_slider(first, lessons)
        self.name = "" if self.slider is None or self.slider["name"] == "t" else self.slider["name"]
        self.model_key, self.is_parameter = first.model_key, self.name in first.values
        self.start: float | None = None
        self.even: list[float] = []
        if self.slider is not None and self.name:
            is_whole, value = self.slider["kind"] == "whole", {**first.settings, **first.values}[self.name]
            self.start = value if is_whole else written(value)
            self.even = even_stops(self.slider["low"], self.slider["high"], count, is_whole)
        self.stops: list[Any] = sorted({*self.even, self.start})
        self.numbers: dict[float | None, Numbers] = {}

    @property
    def has_boundaries(self) -> bool:
        """Whether a gap can close between two stops."""
        return self.is_parameter and isinstance(self.start, float)

    def state(self, stop: float | None) -> State:
        """The page's state at a stop."""
        state = new_state(self._models, self._lessons)
        state.change({**self._changes, **({} if stop is None else {self.name: stop})})
        return state

    def point(self, stop: float | None) -> Point:
        """The point of a stop, without its answer."""
        state = self.state(stop)
        return Point(state.family, state.values, state.settings)

    def settled_state(self, stop: float | None) -> State:
        """The state at a stop whose numbers are there, with what a page learns from them."""
        state, (point, _, error) = self.state(stop), self.numbers[stop]
        known = self.numbers[self.start].point if error else point
        state.settings, state.overview, state.is_chain = point.settings, overview_of(known), known.answer.is_chain
        return state

    def key(self, name: str, point: Point) -> Hashable:
        """What a view's chart depends on. Stops with equal keys share it."""
        return chart_key(VIEWS[name], point, self.model_key)[1]

    def obstacle(self, name: str, stop: float | None) -> str:
        """Why a view is not drawn at a stop, or "" if it is."""
        view = VIEWS[name]
        if view.about_the_model and self.is_hidden and not view.keeps_n_secret:
            return "Hidden until the answer is revealed."
        return "There is nothing to draw for these values." if view.about_the_model and self.numbers[stop].error else ""
