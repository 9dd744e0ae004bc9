"""The views, and the tabs that group them."""

from w3lab.views import algorithm
from w3lab.views.chains import indices, levels, modes
from w3lab.views.edges import ribbon, strip
from w3lab.views.period import closeup, cubes, lattice, walk, winding
from w3lab.views.phases import phase_map
from w3lab.views.samples import packet, transport
from w3lab.views.settings import GENERAL
from w3lab.views.spectra import bands, dressed

VIEWS = {
    view.name: view
    for view in (
        *(strip.VIEW, phase_map.VIEW, winding.VIEW, cubes.VIEW),
        *(lattice.VIEW, closeup.VIEW, dressed.VIEW, bands.BANDS, bands.CURVATURE, packet.VIEW),
        *(ribbon.VIEW, walk.VIEW, transport.CONDUCTANCE, transport.DISORDER),
        *(levels.VIEW, indices.VIEW, modes.VIEW),
        *(algorithm.JUMPS, algorithm.CONVERGENCE, algorithm.SQUARE, algorithm.NEEDED),
    )
}
TABS = {
    "overview": ("Overview", ("strip", "map", "winding", "cubes")),
    "period": ("One period", ("lattice", "winding", "cubes", "closeup")),
    "spectrum": ("Spectrum", ("dressed", "map")),
    "bulk": ("Bulk bands", ("bands", "curvature")),
    "edge": ("Sample", ("packet", "conductance", "disorder")),
    "algorithm": ("The algorithm", ("jumps", "convergence", "square", "needed")),
}
# A chain has only these tabs, with these views.
CHAIN_TABS = {"overview": ("levels", "map", "indices", "modes"), "spectrum": TABS["spectrum"][1]}
SETTINGS = GENERAL | {name: setting for view in VIEWS.values() for name, setting in view.settings.items()}
DEFAULT_SETTINGS = {name: setting.default for name, setting in SETTINGS.items()}
# Each of these settings changes what an axis shows, so it ends a zoom that was dragged.
ZOOM_ENDS_WITH = {
    "strip.gap": "strip.zoom",
    "dressed.path": "dressed.zoom",
    "dressed.window": "dressed.zoom",
    "levels.x": "levels.zoom",
    "chain.cells": "modes.zoom",
    "winding.parts": "winding.zoom",
}
