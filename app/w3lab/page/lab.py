"""What all visitors of one server share."""

import weakref
from collections.abc import Hashable, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cachetools

from w3core.model import Family
from w3lab.jobs import MapStore, Pool
from w3lab.page.rooms import Rooms
from w3lab.page.state import OWN_MODEL, State


class Choice(NamedTuple):
    """One answer to a lesson's question. Its texts are HTML."""

    text: str
    why: str  # why it is wrong
    n: int | None  # if the question asks for a gap's number
    right: bool  # if it does not


class Quiz(NamedTuple):
    """The question at the end of a lesson."""

    text: str  # HTML
    choices: tuple[Choice, ...]
    gap: int | None  # If this is set, the right choice is that gap's computed number.
    hide: bool  # whether the page hides its numbers until the question is answered
    then: Mapping[str, object]  # the values that show the result


@dataclass(frozen=True)
class Lesson:
    """One lesson: the values that it sets, by their names in the address, and its three parts as HTML."""

    title: str
    sets: Mapping[str, object]
    text: str  # HTML, like the next two
    task: str
    answer: str
    slider: Mapping[str, Any] | None = None  # the description of its own control
    quiz: Quiz | None = None
    summary: bool = False  # whether it closes the course, and has no number


def new_state(models: Mapping[str, Family], lessons: list[Lesson]) -> State:
    """The state of a fresh page that offers these models and lessons."""
    return State(models, [lesson.sets for lesson in lessons], [lesson.quiz for lesson in lessons])


@dataclass(frozen=True)
class Lab:
    """What all visitors of one server share: models, lessons, workers, caches and rooms."""

    models: Mapping[str, Family]  # the page opens on the first
    sources: Mapping[str, str]  # the TOML of the group's models
    from_python: Family | None  # the model that was given to `explore`
    lessons: list[Lesson]
    pool: Pool
    maps: MapStore
    cache: cachetools.Cache[Hashable, Any]  # finished answers and charts
    shared_jobs: MutableMapping[Hashable, Any] = field(default_factory=weakref.WeakValueDictionary)  # jobs under way
    rooms: Rooms = field(default_factory=Rooms)
    page_downloads: set[object] = field(default_factory=set)  # those that are under way

    def is_lasting(self, name: str, family: Family) -> bool:
        """Whether a model outlives its visitor and this process, so that its diagrams are worth saving."""
        return name != OWN_MODEL and family is not self.from_python
