"""A lesson's question, for a visitor who answers it alone."""

from collections.abc import Callable
from typing import Any

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.lab import Lab, Lesson, Quiz, new_state
from w3lab.page.state import QUESTION, State
from w3lab.plots import number_of
from w3lab.views import NO_ANSWER, Answer, Point, readout


def answered(lesson: int) -> dict[str, object]:
    """The change that shows the result of a lesson's question, at the lesson's own values."""
    return {"lesson": lesson, QUESTION: "answered"}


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

    `on_solved` then gets the change with which the lesson shows its result.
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
        self._is_reminder = False  # whether the page asked, and not the visitor
        self._settled = 0  # the lesson whose right choice the browser got last

    def keep_up(self) -> None:
        """Send the answer to a question that was answered elsewhere: before a reload or Back, or by the presenter."""
        lesson = self._state.lesson
        is_under_way = self._number.busy and self._asked[0] == lesson
        if self._state.is_answered and self._settled != lesson and not is_under_way:
            self.choose(None, is_reminder=True)

    def suspend(self) -> None:
        self._number.cancel()

    def choose(self, choice: int | None, is_reminder: bool = False) -> None:
        """Judge the choice with this index. None asks for the answer."""
        lesson = self._state.lesson
        quiz = self._lab.lessons[lesson - 1].quiz if lesson else None
        if quiz is None or (choice is not None and not 0 <= choice < len(quiz.choices)):
            return
        self._asked = lesson, choice
        self._is_reminder = is_reminder
        if quiz.gap is None:
            self._judge(quiz, NO_ANSWER)
            return
        # The number is computed for the lesson's own values, wherever the visitor has moved the sliders.
        there = new_state(self._lab.models, self._lab.lessons)
        there.change(answered(lesson))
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
        if self._is_reminder and not self._state.is_answered:  # The lesson was begun anew meanwhile.
            return
        self._bridge.send("verdict", **found)
        if "wrong" in found:
            self.keep_up()
            return
        self._settled = number
        if not self._state.is_answered:
            self._on_solved(answered(number))
