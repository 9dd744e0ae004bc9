"""The web server round the page."""

from w3lab.serving.options import Options
from w3lab.serving.server import Server, announce
from w3lab.serving.setup import default_lab, group_models

__all__ = ["Options", "Server", "announce", "default_lab", "group_models"]
