"""The dashboard and the command line of W3 Lab."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from w3lab.notebook import explore, plot

__all__ = ["explore", "plot"]


def __getattr__(name: str) -> Any:
    """Imported on first use, since the command line should start quickly."""
    if name in __all__:
        from w3lab import notebook

        return getattr(notebook, name)
    raise AttributeError(f"module 'w3lab' has no attribute {name!r}")
