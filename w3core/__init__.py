"""The W3 invariant of unitary maps and of periodically driven 2D lattices."""

from w3core import maps, models
from w3core._version import __version__
from w3core.edges.strip import strip
from w3core.errors import W3Error
from w3core.model.files import load, load_family
from w3core.model.model import Model
from w3core.model.pythtb import from_pythtb
from w3core.scans.scan import scan
from w3core.topology.invariants import invariants
from w3core.topology.results import Status
from w3core.topology.winding import winding, winding_integral

__all__ = [
    "Model",
    "Status",
    "W3Error",
    "__version__",
    "from_pythtb",
    "invariants",
    "load",
    "load_family",
    "maps",
    "models",
    "scan",
    "strip",
    "winding",
    "winding_integral",
]
