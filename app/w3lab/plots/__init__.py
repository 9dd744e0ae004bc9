"""Charts as plain data, and what renders them: Bokeh, HoloViews, or a file."""

import importlib
from typing import TYPE_CHECKING, Any

from w3lab.plots import style
from w3lab.plots.chart import Chart, ColourBar, Key, Label, Layer, Plot, Scene, Shapes, boxed, image, surface
from w3lab.plots.payload import Packed, pack
from w3lab.plots.style import gap_colour, gap_place, number, number_of, signed

if TYPE_CHECKING:
    from w3lab.plots import export
    from w3lab.plots.export import picture
    from w3lab.plots.holo import overlay
    from w3lab.plots.pane import CURRENT, OUTDATED, ChartPane, Handshake

__all__ = [
    "CURRENT",
    "OUTDATED",
    "Chart",
    "ChartPane",
    "ColourBar",
    "Handshake",
    "Key",
    "Label",
    "Layer",
    "Packed",
    "Plot",
    "Scene",
    "Shapes",
    "boxed",
    "export",
    "gap_colour",
    "gap_place",
    "image",
    "number",
    "number_of",
    "overlay",
    "pack",
    "picture",
    "signed",
    "style",
    "surface",
]


def __getattr__(name: str) -> Any:
    """Import the renderers on first use. Panel, HoloViews and matplotlib take seconds, which a new worker saves."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"export": "export", "picture": "export", "overlay": "holo"}.get(name, "pane")
    module = importlib.import_module(f"{__name__}.{home}")
    return module if name == "export" else getattr(module, name)
