"""Time reversal: whether a model has it, and the model's evolution in a form that keeps it exactly."""

from w3core.symmetry.symmetric_path import SymmetricPropagator, backwards
from w3core.symmetry.time_reversal import TimeReversal, has_time_reversal, margin_for_reversal, named_reversal
from w3core.symmetry.unnamed_spin import Evidence, UnnamedSpin

__all__ = [
    "Evidence",
    "SymmetricPropagator",
    "TimeReversal",
    "UnnamedSpin",
    "backwards",
    "has_time_reversal",
    "margin_for_reversal",
    "named_reversal",
]
