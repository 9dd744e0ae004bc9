"""What all visitors of one server share."""

import atexit
import functools
import logging
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import cachetools

from w3core.errors import ArgumentError, W3Error
from w3core.model.family import Family
from w3core.model.files import decode, load_family
from w3core.model.gallery import GALLERY
from w3lab.jobs.maps import MapStore
from w3lab.jobs.pool import Pool
from w3lab.lesson_files import read_lessons
from w3lab.options import Options
from w3lab.plots.payload import Packed
from w3lab.state import OWN_MODEL, RESERVED
from w3lab.warm_up import prepare_workers

log = logging.getLogger("w3lab")


class Lab:
    def __init__(self, options: Options, first: Family | None = None) -> None:
        """`first` is a model made in Python, on which the page opens."""
        self.models: dict[str, Family] = dict(GALLERY)
        self.sources: dict[str, str] = {}  # the TOML of the group's models
        self.from_python = first
        if options.models is not None:
            self._add_models(options)
        if first is not None:
            if clashes := sorted(first.parameters.keys() & RESERVED):
                raise ArgumentError(f"the page uses the name {clashes[0]} itself; call that parameter otherwise")
            self.models = {first.name: first} | {name: f for name, f in self.models.items() if name != first.name}
        self.lessons = read_lessons(options.lessons, self.models)
        self.pool = Pool(options.workers, options.job_seconds, options.job_megabytes)
        self.maps = MapStore(options.cache, options.cache_megabytes)
        self.cache: cachetools.LRUCache[Hashable, Any] = cachetools.LRUCache(
            max(options.cache_megabytes * 2**20 / 4, 2**23), getsizeof=_size
        )

    def _add_models(self, options: Options) -> None:
        assert options.models is not None
        for path in sorted(options.models.glob("*.toml")):
            try:
                if path.stem in self.models or path.stem == OWN_MODEL:
                    raise ArgumentError("a built-in model has this name")
                self.models[path.stem] = replace(load_family(path), name=path.stem)
                self.sources[path.stem] = decode(path.read_bytes())
            except W3Error as error:
                log.warning("%s is left out: %s", path.name, error)


def _size(result: object) -> int:
    return 2000 + (len(result.figure) + len(result.payload) if isinstance(result, Packed) else 0)


@functools.cache
def default_lab() -> Lab:
    """For `panel serve app`, which has no place to pass options."""
    prepare_workers()
    lab = Lab(Options())
    atexit.register(lab.pool.close)
    return lab
