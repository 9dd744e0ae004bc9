"""Lattices with edges: strips and flakes."""

from w3core.edges.flake import Flake, Packet, cut_flake, turning
from w3core.edges.ribbon import sites_of_strip
from w3core.edges.strip import Strip, strip

__all__ = ["Flake", "Packet", "Strip", "cut_flake", "sites_of_strip", "strip", "turning"]
