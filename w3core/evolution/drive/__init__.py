"""From hoppings to H(k, t) as polynomials in time, with bounds. Steps 0 to 2 of docs/certified.md."""

from w3core.evolution.drive import polynomials
from w3core.evolution.drive.bounds import entry_norms, orbital_centres
from w3core.evolution.drive.drive import (
    Drive,
    drive_from,
    drive_of,
    drive_of_fit,
    fitted_amplitudes,
    mismatch_of_ends,
    require_resolved,
    sharp_norms,
    time_moments,
    without_trace,
)
from w3core.evolution.drive.fitting import Fit, FittedAmplitudes

__all__ = [
    "Drive",
    "Fit",
    "FittedAmplitudes",
    "drive_from",
    "drive_of",
    "drive_of_fit",
    "entry_norms",
    "fitted_amplitudes",
    "mismatch_of_ends",
    "orbital_centres",
    "polynomials",
    "require_resolved",
    "sharp_norms",
    "time_moments",
    "without_trace",
]
