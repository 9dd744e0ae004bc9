"""The built-in models. Call one with its parameters: `graphene(A0=0.7, omega=3.5)`."""

from w3core.model import band_inversion, graphene, haldane, hofstadter, kitagawa, rudner

__all__ = ["band_inversion", "graphene", "haldane", "hofstadter", "kitagawa", "rudner"]
