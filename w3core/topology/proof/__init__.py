"""The refined answer. docs/certified.md gives the argument."""

from w3core.topology.proof.many_bands import prove_many_bands
from w3core.topology.proof.one_gap import OneGap
from w3core.topology.proof.two_bands import prove_two_bands
from w3core.topology.proof.verdict import Verdict
from w3core.topology.proof.z2 import prove_z2

__all__ = ["OneGap", "Verdict", "prove_many_bands", "prove_two_bands", "prove_z2"]
