"""A function of time as a formula, which can be bounded between its samples."""

from w3core.formulas.formula import Formula, NoFormula, read_formula, steps_formula
from w3core.formulas.intervals import ELLIPSES, IRRATIONAL, interpolation_errors, is_rough, piece_at
from w3core.formulas.plain_floats import ambiguity, value_at
from w3core.formulas.program import Program
from w3core.formulas.tape import Tape, Untraceable
from w3core.formulas.traced import Traced

__all__ = [
    "ELLIPSES",
    "IRRATIONAL",
    "Formula",
    "NoFormula",
    "Program",
    "Tape",
    "Traced",
    "Untraceable",
    "ambiguity",
    "interpolation_errors",
    "is_rough",
    "piece_at",
    "read_formula",
    "steps_formula",
    "value_at",
]
