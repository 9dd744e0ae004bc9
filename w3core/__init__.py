"""The W3 invariant of unitary maps and of periodically driven 2D lattices."""

import w3core.model.files
import w3core.model.pythtb  # noqa: F401  (released addresses, which `import w3core` has to reach)
from w3core import maps, models
from w3core._version import __version__
from w3core.bands import effective, spectrum
from w3core.edges import strip
from w3core.errors import W3Error
from w3core.evolution import unitary as propagator
from w3core.files import from_pythtb, load, load_family
from w3core.model import Model, laser, path
from w3core.samples import Sample
from w3core.scans import load_diagram, phase_diagram, scan
from w3core.topology import Status, gap_at, invariants, winding, winding_integral

__all__ = [
    "Model",
    "Sample",
    "Status",
    "W3Error",
    "__version__",
    "effective",
    "from_pythtb",
    "gap_at",
    "invariants",
    "laser",
    "load",
    "load_diagram",
    "load_family",
    "maps",
    "models",
    "path",
    "phase_diagram",
    "propagator",
    "scan",
    "spectrum",
    "strip",
    "winding",
    "winding_integral",
]
