"""From a model to U(k, t) with its error bounds, and to the ordered spectrum of U."""

from w3core.evolution import su2
from w3core.evolution.dense import DensePropagator, DenseSolver, Series, series_of, series_of_fit, sharp_bends
from w3core.evolution.drive import (
    Drive,
    Fit,
    FittedAmplitudes,
    drive_from,
    drive_of,
    drive_of_fit,
    entry_norms,
    fitted_amplitudes,
    mismatch_of_ends,
    polynomials,
    require_resolved,
    time_moments,
)
from w3core.evolution.magnus import MAX_ANGLE, plan_steps, steps_for
from w3core.evolution.patches import LocalEvolution, Patch, Stepper, chebyshev, derivative_sizes, patch_of
from w3core.evolution.propagator import TOLERANCES, Propagator, SparseSolver, grid_points
from w3core.evolution.solvers import Evolution, Solver, Source, dense_solver, solver_of
from w3core.evolution.spectrum import Spectrum, diagonalise, diagonalise_special, gap_edges, separations, wrapped
from w3core.evolution.su2 import to_matrices
from w3core.evolution.sun import taylor_order
from w3core.evolution.unitaries import checked_points, on_stretched_clock, require_affordable, unitary

__all__ = [
    "MAX_ANGLE",
    "TOLERANCES",
    "DensePropagator",
    "DenseSolver",
    "Drive",
    "Evolution",
    "Fit",
    "FittedAmplitudes",
    "LocalEvolution",
    "Patch",
    "Propagator",
    "Series",
    "Solver",
    "Source",
    "SparseSolver",
    "Spectrum",
    "Stepper",
    "chebyshev",
    "checked_points",
    "dense_solver",
    "derivative_sizes",
    "diagonalise",
    "diagonalise_special",
    "drive_from",
    "drive_of",
    "drive_of_fit",
    "entry_norms",
    "fitted_amplitudes",
    "gap_edges",
    "grid_points",
    "mismatch_of_ends",
    "on_stretched_clock",
    "patch_of",
    "plan_steps",
    "polynomials",
    "require_affordable",
    "require_resolved",
    "separations",
    "series_of",
    "series_of_fit",
    "sharp_bends",
    "solver_of",
    "steps_for",
    "su2",
    "taylor_order",
    "time_moments",
    "to_matrices",
    "unitary",
    "wrapped",
]
