"""Views of a chain: the levels of a finite one, the bulk's indices, and the modes on its ends."""

from w3lab.views.chains import indices, levels, modes

__all__ = ["indices", "levels", "modes"]
