"""The two indices of a chain. docs/chains.md defines them, and docs/certified.md gives the argument."""

from w3core.topology.proof.chains.chiral import ChiralProver
from w3core.topology.proof.chains.majorana import MajoranaProver
from w3core.topology.proof.chains.prover import levels_of

__all__ = ["ChiralProver", "MajoranaProver", "levels_of"]
