"""From the sliders' state to a chart, as plain functions that know nothing of the page."""

from w3lab.views import one_gap, readout
from w3lab.views.catalogue import CHAIN_TABS, DEFAULT_SETTINGS, SETTINGS, TABS, VIEWS, ZOOM_ENDS_WITH
from w3lab.views.drawing import draw, file_of, sketch
from w3lab.views.edges import strip
from w3lab.views.overview import overview_of
from w3lab.views.phases import phase_map, pixels, regions, window
from w3lab.views.samples import transport
from w3lab.views.script import script_of
from w3lab.views.settings import ANSWER_SETTINGS, GENERAL, Setting, numbers_in
from w3lab.views.spectra import dressed
from w3lab.views.view import NO_ANSWER, Answer, Point, View, answer_of

__all__ = [
    "ANSWER_SETTINGS",
    "CHAIN_TABS",
    "DEFAULT_SETTINGS",
    "GENERAL",
    "NO_ANSWER",
    "SETTINGS",
    "TABS",
    "VIEWS",
    "ZOOM_ENDS_WITH",
    "Answer",
    "Point",
    "Setting",
    "View",
    "answer_of",
    "draw",
    "dressed",
    "file_of",
    "numbers_in",
    "one_gap",
    "overview_of",
    "phase_map",
    "pixels",
    "readout",
    "regions",
    "script_of",
    "sketch",
    "strip",
    "transport",
    "window",
]
