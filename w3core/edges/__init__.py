"""Lattices with edges: strips and flakes."""

from w3core.edges.flake import Packet, cut_flake, turning
from w3core.edges.strip import Strip, strip

__all__ = ["Packet", "Strip", "cut_flake", "strip", "turning"]
