"""From the options to what all visitors share."""

import atexit
import functools
import logging
from dataclasses import replace
from pathlib import Path

import cachetools

from w3core.errors import ArgumentError, W3Error
from w3core.files import decode, load_family
from w3core.model import GALLERY, Family
from w3lab.jobs import MapStore, Pool, compile_kernels, kernels_are_cached
from w3lab.lessons import read_lessons
from w3lab.page import OWN_MODEL, RESERVED, Lab
from w3lab.plots import Packed
from w3lab.serving.options import Options

log = logging.getLogger("w3lab")


def open_lab(options: Options, first: Family | None = None) -> Lab:
    """Make what all visitors share. `first` is a model made in Python, on which the page opens."""
    own, sources = group_models(options.models) if options.models else ({}, {})
    models = GALLERY | own
    if first is not None:
        if clashes := sorted(first.parameters.keys() & RESERVED):
            raise ArgumentError(f"the page uses the name {clashes[0]} itself; call that parameter otherwise")
        models = {first.name: first} | {name: family for name, family in models.items() if name != first.name}
    return Lab(
        models,
        sources,
        first,
        read_lessons(options.lessons, models),
        Pool(options.workers, options.job_seconds, options.job_megabytes),
        MapStore(options.cache, options.cache_megabytes),
        # Charts and numbers get a quarter of the cache, but at least the 8 MB that the largest one may have.
        cachetools.LRUCache(max(options.cache_megabytes * 2**20 / 4, 2**23), getsizeof=_size),
    )


def group_models(folder: Path) -> tuple[dict[str, Family], dict[str, str]]:
    """Load a folder's TOML models, and return their families and their texts by name. A faulty one is logged."""
    models, sources = {}, {}
    for path in sorted(folder.glob("*.toml")):
        try:
            if path.stem in GALLERY or path.stem == OWN_MODEL:
                raise ArgumentError("a built-in model has this name")
            models[path.stem] = replace(load_family(path), name=path.stem)
            sources[path.stem] = decode(path.read_bytes())
        except W3Error as error:
            log.warning("%s is left out: %s", path.name, error)
    return models, sources


def _size(result: object) -> int:
    """Estimate the bytes of a cached result: a chart's JSON, plus a flat allowance for everything else."""
    return 2000 + (len(result.figure) + len(result.payload) if isinstance(result, Packed) else 0)


@functools.cache
def default_lab() -> Lab:
    """Return the one lab with default options, for `panel serve app`, which has no place to pass any."""
    if not kernels_are_cached():
        compile_kernels()
    lab = open_lab(Options())
    atexit.register(lab.pool.close)
    return lab
