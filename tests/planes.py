"""Diagrams of the built-in models over their sliders' ranges."""

import shapely

import w3core as w3
from w3core.model import GALLERY


def traced(name, x, y, **fixed):
    family = GALLERY[name]
    window = {axis: (family.parameters[axis].low, family.parameters[axis].high) for axis in (x, y)}
    return w3.phase_diagram(family, window, fixed, invariant="z2" if family().spin else None, prove=False)


def share_of(diagram, status):
    """The share of the window that has this status."""
    own = [region for region in diagram.regions if region.status == status]
    return sum(shapely.Polygon(diagram.places(x.outline), list(map(diagram.places, x.holes))).area for x in own)
