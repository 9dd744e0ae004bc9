"""The table that static/stored.js answers from: every message once, and for each stop the list of its messages."""

import json
import math
from collections.abc import Hashable, Mapping
from typing import Any

from w3core.model import Value
from w3lab.jobs import Drawn, entry, stored_chart
from w3lab.page import shell, tutor
from w3lab.page.lab import Lesson
from w3lab.page.stored.track import Track
from w3lab.plots import Chart
from w3lab.typed import as_text
from w3lab.views import Point


def as_json(tracks: list[Track], drawn: Mapping[Hashable, Drawn], lessons: list[Lesson]) -> str:
    """Write the table, so that it can stand inside a script element."""
    entries: dict[str, int] = {}
    figures: dict[tuple[str, int], str] = {}  # Figures that differ only in the ids of their models are stored once.
    stored_lessons: dict[int, dict[str, Any]] = {}
    chosen = {track.number for track in tracks}
    for track in tracks:
        scenes = []
        for stop in track.stops:
            messages = _scene(track, stop, drawn, figures, lessons, chosen)
            scenes.append([entries.setdefault(message, len(entries)) for message in messages])
        own = stored_lessons.setdefault(track.number, {"tracks": []})
        own["tracks"].append({"name": track.name, "stops": track.stops, "start": track.start, "scenes": scenes})
        if track.is_answered and track.lesson.quiz:
            choices = [*range(len(track.lesson.quiz.choices)), None]
            right = tutor.right_choice(track.lesson.quiz, track.numbers[track.start].point.answer)
            own["verdicts"] = [tutor.verdict(track.lesson, track.number, choice, *right) for choice in choices]
    return json.dumps({"lessons": stored_lessons, "entries": list(entries)}, separators=(",", ":")).replace(
        "<", "\\u003c"
    )


def values_line(point: Point, left_out: str = "") -> str:
    """Name the model and the values of its parameters, each with all its digits, and the sample's disorder."""
    values = {point.family.parameters[name].symbol or name: x for name, x in point.values.items() if name != left_out}
    values |= {"W": point["sample.disorder"]} if point["sample.disorder"] and left_out != "sample.disorder" else {}
    texts = (f"{name} = {_exactly(value)}".replace(" ", "\u00a0").replace("-", "−") for name, value in values.items())
    return ": ".join(filter(None, [point.family.title or point.family.name, ", ".join(texts)]))


def _exactly(value: Value) -> str:
    """Write a value so that it reads back as the same number: by its digits, or as a fraction of π."""
    fractions = {math.pi / whole: f"π/{whole}".removesuffix("/1") for whole in (1, 2, 3, 4, 6)}
    return "-" * (value < 0) + fractions[abs(value)] if abs(value) in fractions else as_text(value)


def _scene(
    track: Track,
    stop: float | None,
    drawn: Mapping[Hashable, Drawn],
    figures: dict[tuple[str, int], str],
    lessons: list[Lesson],
    chosen: set[int],
) -> list[str]:
    """The entries that bring any page to this stop, in the order in which they must arrive."""
    state, (point, headline, _) = track.settled_state(stop), track.numbers[stop]
    controls = shell.controls(state, {}, lessons, track.is_hidden)
    lesson = controls["lesson"] | {"titles": [pair for pair in controls["lesson"]["titles"] if pair[0] in chosen]}
    lesson["slider"] = track.slider and track.slider | {"stops": track.stops if track.name else None}
    controls |= {"model": None, "cards": dict.fromkeys(state.views, ()), "lesson": lesson}
    messages = [
        entry("controls", **controls),
        entry("fixed", text="" if controls["modelless"] else values_line(point, track.name)),
        entry("state", values={**state.values, **state.settings}),
        *headline,
    ]
    for name in state.views:
        obstacle = track.obstacle(name, stop)
        own = stored_chart(name, Chart(remark=obstacle)) if obstacle else drawn[track.key(name, point)]
        messages += [figures.setdefault((name, own.figure_key), own.figure)] * bool(own.figure) + [own.chart]
    return messages
