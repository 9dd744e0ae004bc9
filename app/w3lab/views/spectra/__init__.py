"""The bulk spectrum: over the zone, and along a path."""

from w3lab.views.spectra import bands, dressed

__all__ = ["bands", "dressed"]
