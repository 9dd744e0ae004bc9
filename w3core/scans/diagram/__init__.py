"""Phase diagrams as curves on which a gap closes, and the regions between them."""

from w3core.scans.diagram.phase_diagram import make_tracing, phase_diagram
from w3core.scans.diagram.result import Boundary, Diagram, Region
from w3core.scans.diagram.storage import diagram_csv, load_diagram, save_diagram
from w3core.scans.diagram.tracing import Tracing

__all__ = [
    "Boundary",
    "Diagram",
    "Region",
    "Tracing",
    "diagram_csv",
    "load_diagram",
    "make_tracing",
    "phase_diagram",
    "save_diagram",
]
