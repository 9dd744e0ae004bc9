"""One visitor's page: state, address, cards, and the bridge to the scripts in static/."""

from w3lab.page.ahead import compute_ahead
from w3lab.page.bridge import check_bokeh
from w3lab.page.lab import Choice, Lab, Lesson, Quiz
from w3lab.page.own_model import MAX_UPLOAD
from w3lab.page.page import open_page
from w3lab.page.state import OWN_MODEL, RESERVED, State
from w3lab.page.stored import Batch, Limits, export

__all__ = [
    "MAX_UPLOAD",
    "OWN_MODEL",
    "RESERVED",
    "Batch",
    "Choice",
    "Lab",
    "Lesson",
    "Limits",
    "Quiz",
    "State",
    "check_bokeh",
    "compute_ahead",
    "export",
    "open_page",
]
