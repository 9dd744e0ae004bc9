"""The phase diagram."""

from w3lab.views.phases import phase_map, pixels, regions, window

__all__ = ["phase_map", "pixels", "regions", "window"]
