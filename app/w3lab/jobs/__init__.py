"""Computation in other processes, shared fairly between visitors, and its caches."""

from w3lab.jobs.in_thread import LatestInThread
from w3lab.jobs.latest import JobContext, LatestJob
from w3lab.jobs.map_work import MapWork
from w3lab.jobs.maps import MapFeed, MapStore
from w3lab.jobs.pool import Job, Pool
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
    "Job",
    "JobContext",
    "LatestInThread",
    "LatestJob",
    "MapFeed",
    "MapStore",
    "MapWork",
    "Outcome",
    "Pool",
    "StartError",
    "compile_kernels",
    "compiled_share",
    "kernels_are_cached",
    "start_forkserver",
]
