"""What runs along an edge: in a strip, and on a flake."""

from w3lab.views.edges import packet, strip

__all__ = ["packet", "strip"]
