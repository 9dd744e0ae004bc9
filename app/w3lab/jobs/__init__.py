"""Computation in other processes, shared fairly between visitors, and its caches."""

from w3lab.jobs.latest import Desk, Latest
from w3lab.jobs.maps import MapFeed, MapStore, Sheet
from w3lab.jobs.newest import Newest
from w3lab.jobs.pool import Pool
from w3lab.jobs.traces import Trace
from w3lab.jobs.warm_up import PARTS, compile_kernels, kernels_are_cached, prepare_workers
from w3lab.jobs.worker import Outcome

__all__ = [
    "PARTS",
    "Desk",
    "Latest",
    "MapFeed",
    "MapStore",
    "Newest",
    "Outcome",
    "Pool",
    "Sheet",
    "Trace",
    "compile_kernels",
    "kernels_are_cached",
    "prepare_workers",
]
