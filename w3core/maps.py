"""The paper's two example maps (Sec. 4.2)."""

from w3core.topology import ball, sheet

__all__ = ["ball", "sheet"]
