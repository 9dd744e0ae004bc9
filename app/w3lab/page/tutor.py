"""A lesson's question, for a visitor who answers it alone."""

from collections.abc import Callable
from typing import Any

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.lab import Lab, Lesson, Quiz
from w3lab.page.state import State
from w3lab.plots import number_of
from w3lab.views import NO_ANSWER, Answer, Point, readout


def right_choice(quiz: Quiz, answer: Answer) -> tuple[int | None, str]:
    """The index of the right choice, or else None and why. A question for a gap's number takes it from `answer`."""
    if quiz.gap is None:
        return next(index for index, own in enumerate(quiz.choices) if own.right), ""
    n = next((gap.n for gap in answer.gaps if gap.index == quiz.gap), None)
    right = next((index for index, own in enumerate(quiz.choices) if own.n == n), None)
    found = "no number" if n is None else number_of(answer.invariant, n)
    return right, "" if right is not None else f"The computation gives {found}, which is no choice here."


def verdict(lesson: Lesson, number: int, choice: int | None, right: int | None, remark: str) -> dict[str, Any]:
    """What static/lessons.js is told about a choice in the lesson with this number. None asks for the answer."""
    assert lesson.quiz is not None
    if choice is not None and right is not None and choice != right:
        return {"lesson": number, "wrong": choice, "why": lesson.quiz.choices[choice].why}
    return {"lesson": number, "right": right, "found": choice == right, "why": lesson.answer, "remark": remark}


class Tutor:
    """Judges the visitor's choices. The right one stays on the server until it is found or asked for.

    `on_solved` then gets the values with which the lesson shows its result.
    """

    def __init__(
        self,
        lab: Lab,
        state: State,
        context: JobContext,
        bridge: Bridge,
        on_solved: Callable[[dict[str, object]], None],
    ) -> None:
        self._lab, self._state, self._bridge, self._on_solved = lab, state, bridge, on_solved
        self._number = LatestJob(context, "numbers", self._judge_by_number)
        self._asked: tuple[int, int | None] = 0, None  # the lesson, and the choice that waits for its verdict
        self._open: tuple[int, str] = 0, ""  # the lesson and the model that were seen last
        self.hides = False  # whether the numbers must be hidden, because the lesson asks for one of them

    def keep_up(self) -> None:
        """Notice a new lesson or model. A link that changes a lesson's values is no question, so it hides nothing."""
        state = self._state
        if self._open != (state.lesson, state.model):
            self._open = state.lesson, state.model
            quiz = self._lab.lessons[state.lesson - 1].quiz if state.lesson else None
            self.hides = quiz is not None and quiz.hide and state.is_as_taught

    def suspend(self) -> None:
        self._number.cancel()

    def choose(self, choice: int | None) -> None:
        """Judge the choice with this index. None asks for the answer."""
        lesson = self._state.lesson
        quiz = self._lab.lessons[lesson - 1].quiz if lesson else None
        if quiz is None or (choice is not None and not 0 <= choice < len(quiz.choices)):
            return
        self._asked = lesson, choice
        if quiz.gap is None:
            self._judge(quiz, NO_ANSWER)
            return
        # The number is computed for the lesson's own values, wherever the visitor has moved the sliders.
        there = State(self._lab.models, [own.sets for own in self._lab.lessons])
        there.change({"lesson": lesson, **quiz.then})
        self._number.cancel()
        self._number.want(
            ("answer", there.point_key), readout.compute_answer, Point(there.family, there.values, there.settings)
        )

    def _judge_by_number(self, outcome: Outcome, current: bool) -> None:
        quiz = self._lab.lessons[self._asked[0] - 1].quiz
        if not current or quiz is None or self._asked[0] != self._state.lesson:
            return
        self._judge(quiz, NO_ANSWER if outcome.error else outcome.value)

    def _judge(self, quiz: Quiz, answer: Answer) -> None:
        """Send the verdict. If the question is settled, show its result too."""
        number, choice = self._asked
        lesson = self._lab.lessons[number - 1]
        found = verdict(lesson, number, choice, *right_choice(quiz, answer))
        self._bridge.send("verdict", **found)
        if "wrong" in found:
            return
        self.hides, sets = False, lesson.sets
        # A number belongs to the lesson's own values, so these come back with it.
        own = {name: sets.get(name, value) for name, value in self._state.family.values({}).items()}
        is_its_model = self._state.model == sets.get("model", next(iter(self._lab.models)))
        self._on_solved({**(own if quiz.gap is not None else {}), **quiz.then} if is_its_model else {})
