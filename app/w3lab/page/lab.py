"""What all visitors of one server share."""

import weakref
from collections.abc import Hashable, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import cachetools

from w3core.model import Family
from w3lab.jobs import MapStore, Pool
from w3lab.page.rooms import Rooms


@dataclass(frozen=True)
class Lesson:
    title: str
    sets: Mapping[str, object]
    text: str  # HTML, like the next two
    task: str
    answer: str


@dataclass(frozen=True)
class Lab:
    models: Mapping[str, Family]  # the page opens on the first
    sources: Mapping[str, str]  # the TOML of the group's models
    from_python: Family | None
    lessons: list[Lesson]
    pool: Pool
    maps: MapStore
    cache: cachetools.Cache[Hashable, Any]
    shared_jobs: MutableMapping[Hashable, Any] = field(default_factory=weakref.WeakValueDictionary)  # jobs under way
    rooms: Rooms = field(default_factory=Rooms)
