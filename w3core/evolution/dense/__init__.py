"""Many bands: H(k, t) as a short sum of dense matrices, and U from their products."""

from w3core.evolution.dense.extremes import sharp_bends
from w3core.evolution.dense.propagator import DensePropagator, DenseSolver
from w3core.evolution.dense.series import Series
from w3core.evolution.dense.sources import series_of, series_of_fit

__all__ = ["DensePropagator", "DenseSolver", "Series", "series_of", "series_of_fit", "sharp_bends"]
