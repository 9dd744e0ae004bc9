"""Many bands: n or ν of one gap, from one Hermitian matrix on a 2D mesh."""

from w3core.topology.proof.one_gap.one_gap import OneGap
from w3core.topology.proof.one_gap.wannier_centres import WannierCentres

__all__ = ["OneGap", "WannierCentres"]
