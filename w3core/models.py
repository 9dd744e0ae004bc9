"""The built-in models. Call one with its parameters: `graphene(A0=0.7, omega=3.5)`."""

from w3core.model import (
    band_inversion,
    bhz,
    graphene,
    haldane,
    helical_rudner,
    hofstadter,
    kane_mele,
    kicked_haldane,
    kitaev,
    kitagawa,
    rudner,
    ssh,
    two_colours,
)

__all__ = [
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
