"""Whether a model has time reversal, or a chain its symmetries; and an evolution that keeps time reversal exactly."""

from w3core.symmetry.chains import (
    AmbiguousSymmetry,
    ChainSymmetry,
    ChiralSymmetry,
    ParticleHoleSymmetry,
    sublattices_give_only_p,
)
from w3core.symmetry.fitted_reversal import fit_reversal
from w3core.symmetry.symmetric_path import SymmetricPropagator, backwards
from w3core.symmetry.time_reversal import TimeReversal, has_time_reversal, margin_for_reversal, named_reversal
from w3core.symmetry.unnamed_spin import Evidence, UnnamedSpin

__all__ = [
    "AmbiguousSymmetry",
    "ChainSymmetry",
    "ChiralSymmetry",
    "Evidence",
    "ParticleHoleSymmetry",
    "SymmetricPropagator",
    "TimeReversal",
    "UnnamedSpin",
    "backwards",
    "fit_reversal",
    "has_time_reversal",
    "margin_for_reversal",
    "named_reversal",
    "sublattices_give_only_p",
]
