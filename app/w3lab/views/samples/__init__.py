"""Views of a finite sample with disorder."""

from w3lab.views.samples import packet, transport

__all__ = ["packet", "transport"]
