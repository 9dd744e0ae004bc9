"""Two bands: n as a count of preimages."""

from w3core.topology.proof.two_bands.preimages import prove_two_bands

__all__ = ["prove_two_bands"]
