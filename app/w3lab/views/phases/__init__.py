"""The phase diagram."""

from w3lab.views.phases import phase_map

__all__ = ["phase_map"]
