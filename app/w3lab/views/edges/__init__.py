"""Views of a strip."""

from w3lab.views.edges import ribbon, strip

__all__ = ["ribbon", "strip"]
