"""Computation in other processes, shared fairly between visitors, and its caches."""

from w3lab.jobs.latest import Desk, Latest
from w3lab.jobs.maps import MapFeed, MapStore, Sheet
from w3lab.jobs.newest import Newest
from w3lab.jobs.pool import Pool
from w3lab.jobs.traces import Trace
from w3lab.jobs.warm_up import (
    FIRST_SCREEN,
    PARTS,
    THE_REST,
    Compiler,
    compile_kernels,
    compiled_share,
    kernels_are_cached,
)
from w3lab.jobs.worker import Outcome, StartError, start_forkserver

__all__ = [
    "FIRST_SCREEN",
    "PARTS",
    "THE_REST",
    "Compiler",
    "Desk",
    "Latest",
    "MapFeed",
    "MapStore",
    "Newest",
    "Outcome",
    "Pool",
    "Sheet",
    "StartError",
    "Trace",
    "compile_kernels",
    "compiled_share",
    "kernels_are_cached",
    "start_forkserver",
]
