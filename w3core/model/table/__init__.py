"""The table of hoppings that every model becomes, and the ways to one: lists, steps, kicks, spin, a Bloch matrix."""

from w3core.model.table.amplitudes import (
    ELLIPSE_HEIGHTS,
    Amplitudes,
    Constants,
    Cosine,
    Examined,
    Repeated,
    Sampled,
    Summed,
    Values,
)
from w3core.model.table.bloch import BlochFunction
from w3core.model.table.calling import for_arrays
from w3core.model.table.functions import MAX_AMPLITUDE, Function, Functions, OnArrays, Stepped
from w3core.model.table.hoppings import MAX_BANDS, MAX_RANGE, Amplitude, Hopping, Hoppings, Variation, one_way, tabulate
from w3core.model.table.kicks import Kicked, with_kicks, without_kicks
from w3core.model.table.spin import PAULI, between_orbitals, flips_spin, one_spin
from w3core.model.table.steps import in_steps

__all__ = [
    "ELLIPSE_HEIGHTS",
    "MAX_AMPLITUDE",
    "MAX_BANDS",
    "MAX_RANGE",
    "PAULI",
    "Amplitude",
    "Amplitudes",
    "BlochFunction",
    "Constants",
    "Cosine",
    "Examined",
    "Function",
    "Functions",
    "Hopping",
    "Hoppings",
    "Kicked",
    "OnArrays",
    "Repeated",
    "Sampled",
    "Stepped",
    "Summed",
    "Values",
    "Variation",
    "between_orbitals",
    "flips_spin",
    "for_arrays",
    "in_steps",
    "one_spin",
    "one_way",
    "tabulate",
    "with_kicks",
    "without_kicks",
]
