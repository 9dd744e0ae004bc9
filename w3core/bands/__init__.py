"""From U to what can be seen of the bands: gap edges, touchings and curvature."""

from w3core.bands import su2_edges
from w3core.bands.clearance import band_at
from w3core.bands.crossings import PROBES, Crossing, counts_below, crossing_among, crossing_between, full_phases
from w3core.bands.curvature import berry_curvature, plaquette_phases
from w3core.bands.dressed import FloquetSpectrum, spectrum
from w3core.bands.gap_edges import CLOSED_BELOW, GapShape, Minima
from w3core.bands.phases import phases_at
from w3core.bands.survey import FEW_BANDS, Survey, gap_shapes, grid_minima
from w3core.bands.touchings import closest_approach
from w3core.bands.van_vleck import effective

__all__ = [
    "CLOSED_BELOW",
    "FEW_BANDS",
    "PROBES",
    "Crossing",
    "FloquetSpectrum",
    "GapShape",
    "Minima",
    "Survey",
    "band_at",
    "berry_curvature",
    "closest_approach",
    "counts_below",
    "crossing_among",
    "crossing_between",
    "effective",
    "full_phases",
    "gap_shapes",
    "grid_minima",
    "phases_at",
    "plaquette_phases",
    "spectrum",
    "su2_edges",
]
