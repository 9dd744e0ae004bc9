"""Phase diagrams as curves on which a gap closes, and the regions between them.

docs/diagrams.md gives the method. A *place* is a point of the window, scaled to the unit square, and μ is a point of
the Brillouin zone. Lengths in the plane are in units of the window. `stages` is the outline. Then read plane,
closings/, faces and search for the curves, proof/ for the proof, and assembly and trust for the result.
"""

from w3core.scans.diagram.result import ROUGH, SAMPLED, UNEXPLAINED, Boundary, Diagram, Region
from w3core.scans.diagram.start import make_tracing, phase_diagram
from w3core.scans.diagram.storage import diagram_csv, load_diagram, save_diagram
from w3core.scans.diagram.tracing import Tracing

__all__ = [
    "ROUGH",
    "SAMPLED",
    "UNEXPLAINED",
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
