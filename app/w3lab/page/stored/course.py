"""The work of storing lessons, as batches of calls. The command line runs them on all cores, and a server in turn."""

import collections
from collections.abc import Callable, Generator, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from w3core.errors import LimitError
from w3core.model import Family
from w3lab.jobs import Drawn, chart_key, charts_at, numbers_at, stops_at_boundaries, timed
from w3lab.page import shell
from w3lab.page.lab import Lesson
from w3lab.page.stored import handout, table
from w3lab.page.stored.track import Track
from w3lab.views import VIEWS, Point

# These rough figures serve only the early estimate: the scripts, one phase diagram, and the stops at boundaries.
_FIXED_BYTES, _MAP_BYTES, _MAP_SECONDS, _MORE_STOPS = 1_700_000, 100_000, 5.0, 1.3


class Limits(NamedTuple):
    """What a stored page may cost."""

    megabytes: float
    seconds: float = float("inf")  # of processor time
    stops: int = 20  # A slider gets at most about so many even stops, and half as many after the answer.


class Batch(NamedTuple):
    """Calls that may run side by side, in other processes. Each returns (value, seconds)."""

    stage: str
    calls: list[Callable[[], tuple[Any, float]]]


# It yields batches, is sent their results in order, and returns the HTML.
Work = Generator[Batch, list[tuple[Any, float]], str]
_Steps = Generator[Batch, list[tuple[Any, float]], None]


def export(
    models: Mapping[str, Family], lessons: list[Lesson], chosen: Iterable[int], limits: Limits, title: str
) -> Work:
    """Store the lessons with the `chosen` numbers, from 1. Raises `LimitError`, mostly after their first pictures."""
    tracks = [
        Track(models, lessons, number, is_answered, limits.stops // (1 + is_answered))
        for number in chosen
        for is_answered in ((False, True) if lessons[number - 1].quiz else (False,))
    ]
    course = _Course(tracks)
    yield from course.find_numbers("First numbers", lambda track: [track.start])
    yield from course.draw("First pictures", lambda name: not VIEWS[name].is_diagram)
    _require_within(limits, *course.estimate())
    yield from course.find_boundaries()
    yield from course.find_numbers("Numbers", lambda track: track.stops)
    yield from course.draw("Pictures", lambda name: True)
    html = shell.stored_page(title, table.as_json(tracks, course.drawn, lessons), handout.as_html(tracks, course.drawn))
    _require_within(limits, len(html.encode()), 0, "")
    return html


def _require_within(limits: Limits, size: float, seconds: float, largest: str) -> None:
    if size > 1e6 * limits.megabytes:
        raise LimitError(
            f"the file would take about {size / 1e6:.1f} MB, and the limit is {limits.megabytes:g}{largest}"
        )
    if seconds > limits.seconds:
        raise LimitError(f"the file would take about {seconds:.0f} s to compute, and the limit is {limits.seconds:g}")


class _Course:
    """The tracks, and the charts that are drawn so far, by their keys."""

    def __init__(self, tracks: list[Track]) -> None:
        self._tracks = tracks
        self.drawn: dict[Hashable, Drawn] = {}
        self._seconds: dict[Hashable, float] = {}  # of a chart by its key, and of one stop's numbers by its track

    def find_numbers(self, stage: str, stops_of: Callable[[Track], list[Any]]) -> _Steps:
        wanted = [(track, stop) for track in self._tracks for stop in stops_of(track) if stop not in track.numbers]
        results = yield _batch(stage, (partial(numbers_at, x.point(stop), x.is_hidden) for x, stop in wanted))
        for (track, stop), (numbers, seconds) in zip(wanted, results, strict=True):
            track.numbers[stop], self._seconds[track] = numbers, seconds

    def find_boundaries(self) -> _Steps:
        wanted = [track for track in self._tracks if track.has_boundaries]
        calls = (partial(stops_at_boundaries, x.numbers[x.start].point, x.name, x.even) for x in wanted)
        results = yield _batch("Boundaries", calls)
        for track, (stops, _) in zip(wanted, results, strict=True):
            track.stops = sorted({*track.stops, *stops})

    def draw(self, stage: str, is_wanted: Callable[[str], bool]) -> _Steps:
        """Draw the views that are wanted, at all stops whose numbers are there. Each track's start gets a picture."""
        # Diagrams of one plane and window share their curves, so they go into one call.
        groups: dict[tuple[str, Hashable, Hashable], dict[Hashable, tuple[Point, bool]]] = collections.defaultdict(dict)
        for track in self._tracks:
            for stop, numbers in track.numbers.items():
                for name in filter(is_wanted, track.settled_state(stop).views):
                    shared, key = chart_key(VIEWS[name], numbers.point, track.model_key)
                    if key not in self.drawn and not track.obstacle(name, stop):
                        group = groups[name, track.model_key, shared]
                        if key not in group or (stop == track.start and not group[key][1]):
                            group[key] = numbers.point, stop == track.start
        order = sorted(groups, key=lambda group: not VIEWS[group[0]].is_diagram)  # The longest calls go first.
        results = yield _batch(stage, (partial(charts_at, *own[:2], list(groups[own].values())) for own in order))
        for own, (charts, seconds) in zip(order, results, strict=True):
            self.drawn |= dict(zip(groups[own], charts, strict=True))
            self._seconds |= dict.fromkeys(groups[own], seconds)

    def estimate(self) -> tuple[float, float, str]:
        """From the first pictures: the file's bytes, the work in seconds, and words on the largest part."""
        sizes: collections.Counter[str] = collections.Counter()
        seconds = 0.0
        for track in self._tracks:
            first, stops = track.numbers[track.start].point, len(track.stops) * _MORE_STOPS
            seconds += 3 * stops * self._seconds[track]  # Finding the boundaries takes about twice the stops.
            other = replace(track.point(next((x for x in track.stops if x != track.start), None)), answer=first.answer)
            for name in track.settled_state(track.start).views:
                key = track.key(name, first)
                count, own = 1 if key == track.key(name, other) else stops, self.drawn.get(key)
                size = count * len(own.chart) + len(own.picture) if own else count * _MAP_BYTES * VIEWS[name].is_diagram
                sizes[f"the view {name} in “{track.lesson.title}”"] += round(size)
                seconds += count * self._seconds.get(key, _MAP_SECONDS * VIEWS[name].is_diagram)
        largest = "".join(
            f"; the largest part is {part}, with {size / 1e6:.1f} MB" for part, size in sizes.most_common(1)
        )
        return _FIXED_BYTES + sizes.total(), seconds, largest


def _batch(stage: str, calls: Iterable[Callable[[], Any]]) -> Batch:
    return Batch(stage, [partial(timed, call) for call in calls])
