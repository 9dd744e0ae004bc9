"""The refined answer. docs/certified.md gives the argument."""

from w3core.topology.proof.chains import ChiralProver, MajoranaProver, levels_of
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.prover import Prover
from w3core.topology.proof.two_bands import prove_two_bands
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.w3 import W3Prover
from w3core.topology.proof.z2 import Z2Prover

__all__ = [
    "ChiralProver",
    "MajoranaProver",
    "OneGap",
    "Prover",
    "Verdict",
    "W3Prover",
    "Z2Prover",
    "levels_of",
    "prove_two_bands",
]
