"""Charts as plain data, and what renders them: Bokeh, HoloViews, or a file."""

from w3lab.plots import export, style
from w3lab.plots.chart import Chart, Key, Label, Layer, Plot, Shapes, boxed, image, surface
from w3lab.plots.export import picture
from w3lab.plots.holo import overlay
from w3lab.plots.pane import CURRENT, OUTDATED, ChartPane, Handshake
from w3lab.plots.payload import Packed, pack
from w3lab.plots.style import gap_place, number, signed

__all__ = [
    "CURRENT",
    "OUTDATED",
    "Chart",
    "ChartPane",
    "Handshake",
    "Key",
    "Label",
    "Layer",
    "Packed",
    "Plot",
    "Shapes",
    "boxed",
    "export",
    "gap_place",
    "image",
    "number",
    "overlay",
    "pack",
    "picture",
    "signed",
    "style",
    "surface",
]
