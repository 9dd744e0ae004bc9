"""From a model to U(k, t) with its error bounds, and to the ordered spectrum of U."""

from w3core.evolution import su2
from w3core.evolution.dense import DenseLadder, DensePropagator, Series, series_of, sharp_bends
from w3core.evolution.drive import Drive, drive_from, drive_of, mismatch_of_ends, require_resolved, time_moments
from w3core.evolution.ladders import AnyLadder, AnyPropagator, dense_ladder, ladder_of
from w3core.evolution.magnus import MAX_ANGLE, plan_steps
from w3core.evolution.propagator import TOLERANCES, Ladder, Propagator, grid_points
from w3core.evolution.reversal import Reversal, has_time_reversal, require_time_reversal, reversal_of
from w3core.evolution.spectrum import Spectrum, diagonalise, gap_edges, separations, wrapped
from w3core.evolution.su2 import to_matrices
from w3core.evolution.sun import taylor_order
from w3core.evolution.symmetric import SymmetricPropagator
from w3core.evolution.unitaries import Evolution, checked_points, require_affordable, unitary

__all__ = [
    "MAX_ANGLE",
    "TOLERANCES",
    "AnyLadder",
    "AnyPropagator",
    "DenseLadder",
    "DensePropagator",
    "Drive",
    "Evolution",
    "Ladder",
    "Propagator",
    "Reversal",
    "Series",
    "Spectrum",
    "SymmetricPropagator",
    "checked_points",
    "dense_ladder",
    "diagonalise",
    "drive_from",
    "drive_of",
    "gap_edges",
    "grid_points",
    "has_time_reversal",
    "ladder_of",
    "mismatch_of_ends",
    "plan_steps",
    "require_affordable",
    "require_resolved",
    "require_time_reversal",
    "reversal_of",
    "separations",
    "series_of",
    "sharp_bends",
    "su2",
    "taylor_order",
    "time_moments",
    "to_matrices",
    "unitary",
    "wrapped",
]
