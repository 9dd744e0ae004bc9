"""Many bands: n or ν of one gap, from one Hermitian matrix on a 2D mesh."""

from w3core.topology.proof.one_gap.kane_mele import FittedKaneMele, KaneMele
from w3core.topology.proof.one_gap.one_gap import OneGap

__all__ = ["FittedKaneMele", "KaneMele", "OneGap"]
