"""What a stored page prints: each lesson with its first pictures, and the answers at the end."""

import string
from collections.abc import Hashable, Mapping
from html import escape

from w3lab.jobs import Drawn
from w3lab.page import tutor
from w3lab.page.stored.table import values_line
from w3lab.page.stored.track import Track
from w3lab.views import VIEWS


def as_html(tracks: list[Track], drawn: Mapping[Hashable, Drawn]) -> str:
    """Write the handout. The lessons' texts are HTML already, and all else is escaped here."""
    lessons, answers = [], []
    shown: set[Hashable] = set()  # the charts of the lesson at hand, which its answer need not repeat
    for track in tracks:
        lesson, quiz = track.lesson, track.lesson.quiz
        number = "" if lesson.summary else f"{track.number}. "
        heading = f"<h2>{number}{escape(lesson.title)}</h2>"
        if not track.is_answered:
            shown.clear()
            choices = "".join(f"<li>{choice.text}</li>" for choice in quiz.choices) if quiz else ""
            question = (
                f'<div class="asked"><p><b>Question.</b> {quiz.text}</p><ol type="a">{choices}</ol></div>'
                if quiz
                else ""
            )
            lessons.append(f"<section>{heading}{lesson.text}{_results(track, drawn, shown)}{question}</section>")
            answers += [f"<section>{heading}{lesson.answer}</section>"] * bool(lesson.answer and not quiz)
        elif quiz is not None:
            right, remark = tutor.right_choice(quiz, track.numbers[track.start].point.answer)
            choice = (
                escape(remark) if right is None else f"({string.ascii_lowercase[right]}) {quiz.choices[right].text}"
            )
            results = _results(track, drawn, shown)
            answers.append(f"<section>{heading}<p><b>{choice}</b></p>{lesson.answer}{results}</section>")
    return "".join(lessons) + (f'<div class="answers"><h2>Answers</h2>{"".join(answers)}</div>' if answers else "")


def _results(track: Track, drawn: Mapping[Hashable, Drawn], shown: set[Hashable]) -> str:
    """The values, the numbers with their statuses, and those pictures of a track's start that are not `shown` yet."""
    point, figures = track.numbers[track.start].point, []
    answer = point.answer
    for name in track.settled_state(track.start).views:
        view, key = VIEWS[name], track.key(name, point)
        if key not in shown and not track.obstacle(name, track.start) and drawn[key].picture:
            shown.add(key)
            source, title = f"data:image/webp;base64,{drawn[key].picture}", escape(view.title)
            caption = f"<figcaption><b>{title}.</b> {escape(drawn[key].remark)}</figcaption>"
            figures.append(f'<figure><img alt="{title}" src="{source}">{caption}</figure>')
    numbers = (
        f"{answer.name(gap.index)}: {'' if gap.n is None else f'{answer.value(gap)}, '}{gap.status}"
        for gap in (() if answer.hidden else answer.gaps)
    )
    line = escape("; ".join([values_line(point), *numbers]))
    return f'<div class="results"><p class="values">{line}.</p>{"".join(figures)}</div>'
