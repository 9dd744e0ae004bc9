"""Many parameter points at once: tiles, executors and files."""

from w3core.scans.dataset import (
    chern_numbers,
    csv_text,
    describe,
    points_of,
    to_csv,
    to_dataset,
    to_netcdf,
)
from w3core.scans.diagram import (
    ROUGH,
    SAMPLED,
    UNEXPLAINED,
    Boundary,
    Diagram,
    Region,
    Tracing,
    diagram_csv,
    load_diagram,
    make_tracing,
    phase_diagram,
    save_diagram,
)
from w3core.scans.dispatch import ONE_THREAD, worker_pool
from w3core.scans.recognition import fingerprint
from w3core.scans.scan import MAX_POINTS, scan
from w3core.scans.tile import CODE, IN_BAND, STATUSES, Plan, Points, compute_tile
from w3core.scans.writing import require_writable, write_atomically

__all__ = [
    "CODE",
    "IN_BAND",
    "MAX_POINTS",
    "ONE_THREAD",
    "ROUGH",
    "SAMPLED",
    "STATUSES",
    "UNEXPLAINED",
    "Boundary",
    "Diagram",
    "Plan",
    "Points",
    "Region",
    "Tracing",
    "chern_numbers",
    "compute_tile",
    "csv_text",
    "describe",
    "diagram_csv",
    "fingerprint",
    "load_diagram",
    "make_tracing",
    "phase_diagram",
    "points_of",
    "require_writable",
    "save_diagram",
    "scan",
    "to_csv",
    "to_dataset",
    "to_netcdf",
    "worker_pool",
    "write_atomically",
]
