"""From U to what can be seen of the bands: gap edges, touchings and curvature."""

from w3core.bands import su2_edges
from w3core.bands.curvature import berry_curvature, plaquette_phases
from w3core.bands.gap_edges import CLOSED_BELOW, GapShape, Minima, Survey, gap_shapes
from w3core.bands.phases import phases_at
from w3core.bands.touchings import closest_approach

__all__ = [
    "CLOSED_BELOW",
    "GapShape",
    "Minima",
    "Survey",
    "berry_curvature",
    "closest_approach",
    "gap_shapes",
    "phases_at",
    "plaquette_phases",
    "su2_edges",
]
