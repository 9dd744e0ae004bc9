"""Lattices with edges: strips."""

from w3core.edges.ribbon import sites_of_strip
from w3core.edges.strip import Strip, strip

__all__ = ["Strip", "sites_of_strip", "strip"]
