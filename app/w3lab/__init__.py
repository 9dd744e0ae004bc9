"""The dashboard and the command line of W3 Lab."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from w3lab.explorer import Explorer
    from w3lab.notebook import explore, plot, table

__all__ = ["Explorer", "explore", "plot", "table"]


def __getattr__(name: str) -> Any:
    """Import a public name on its first use, since the command line should start quickly."""
    if name in __all__:
        return getattr(importlib.import_module("w3lab.explorer" if name == "Explorer" else "w3lab.notebook"), name)
    raise AttributeError(f"module 'w3lab' has no attribute {name!r}")
