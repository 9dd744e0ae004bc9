"""The refined answer. docs/certified.md gives the argument."""

from w3core.topology.proof.many_bands import prove_many_bands
from w3core.topology.proof.two_bands import prove_two_bands
from w3core.topology.proof.verdict import Verdict

__all__ = ["Verdict", "prove_many_bands", "prove_two_bands"]
