"""Computation in other processes, shared fairly between visitors, and its caches."""

from w3lab.jobs.in_thread import LatestInThread
from w3lab.jobs.latest import JobContext, LatestJob
from w3lab.jobs.map_work import MapWork, map_key
from w3lab.jobs.maps import MapFeed, MapStore
from w3lab.jobs.pool import Job, Pool
from w3lab.jobs.stops import even_stops, stops_at_boundaries, written
from w3lab.jobs.stored import Drawn, Numbers, charts_at, entry, numbers_at, stored_chart, timed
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
    "Drawn",
    "Job",
    "JobContext",
    "LatestInThread",
    "LatestJob",
    "MapFeed",
    "MapStore",
    "MapWork",
    "Numbers",
    "Outcome",
    "Pool",
    "StartError",
    "charts_at",
    "compile_kernels",
    "compiled_share",
    "entry",
    "even_stops",
    "kernels_are_cached",
    "map_key",
    "numbers_at",
    "start_forkserver",
    "stops_at_boundaries",
    "stored_chart",
    "timed",
    "written",
]
