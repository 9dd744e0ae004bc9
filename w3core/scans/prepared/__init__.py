"""A family of models, prepared once for a window of two parameters, so that a point of it needs no model to be built.

The window is halved until the hoppings are polynomials on each part, a `Patch`. Formulas give a proved fit, and Python
functions a sampled one. Where neither works, the models are built one by one.
"""

from w3core.scans.prepared.for_scans import ready_models
from w3core.scans.prepared.outcome import MOST_BANDS
from w3core.scans.prepared.preparation import Map, Preparation, Prepared
from w3core.scans.prepared.window import Window, generic_place

__all__ = ["MOST_BANDS", "Map", "Preparation", "Prepared", "Window", "generic_place", "ready_models"]
