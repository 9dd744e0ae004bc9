"""Computation in other processes, shared fairly between visitors, and its caches."""

from w3lab.jobs.filling import MapFeed, MapStore, Work, chart_key, charts_of, finished_chart, work_for
from w3lab.jobs.in_thread import LatestInThread
from w3lab.jobs.latest import JobContext, LatestJob
from w3lab.jobs.pool import Job, Pool
from w3lab.jobs.stops import even_stops, stops_at_boundaries, written
from w3lab.jobs.stored import Drawn, Numbers, charts_at, entry, numbers_at, stored_chart, timed
from w3lab.jobs.warm_up import (
    FIRST_SCREEN,
    PARTS,
    THE_REST,
    Compiler,
    compile_kernels,
    compile_part,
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
    "Numbers",
    "Outcome",
    "Pool",
    "StartError",
    "Work",
    "chart_key",
    "charts_at",
    "charts_of",
    "compile_kernels",
    "compile_part",
    "compiled_share",
    "entry",
    "even_stops",
    "finished_chart",
    "kernels_are_cached",
    "numbers_at",
    "start_forkserver",
    "stops_at_boundaries",
    "stored_chart",
    "timed",
    "work_for",
    "written",
]
