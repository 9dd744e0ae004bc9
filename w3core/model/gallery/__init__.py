"""The built-in models. Each is an ordinary `Model`; nothing else in the library knows their names."""

# isort: off
from w3core.model.gallery.parts import GALLERY
from w3core.model.gallery.spinless import (
    band_inversion,
    graphene,
    haldane,
    hofstadter,
    kicked_haldane,
    kitagawa,
    rudner,
    two_colours,
)
from w3core.model.gallery.spinful import bhz, helical_rudner, kane_mele
from w3core.model.gallery.chains import kitaev, ssh

__all__ = [
    "GALLERY",
    "band_inversion",
    "bhz",
    "graphene",
    "haldane",
    "helical_rudner",
    "hofstadter",
    "kane_mele",
    "kicked_haldane",
    "kitaev",
    "kitagawa",
    "rudner",
    "ssh",
    "two_colours",
]
