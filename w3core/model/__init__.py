"""What a system is: hoppings, light, families of models, and the gallery."""

from w3core.model.amplitudes import Constants, Examined, Repeated, Sampled, Summed, Values
from w3core.model.family import Family, Parameter, Value, build_model, family_of
from w3core.model.frozen import frozen
from w3core.model.functions import MAX_AMPLITUDE, Stepped
from w3core.model.gallery import GALLERY, band_inversion, graphene, haldane, hofstadter, kitagawa, rudner
from w3core.model.hoppings import MAX_BANDS, MAX_RANGE, Amplitude, Hoppings, Variation
from w3core.model.lattice import brillouin_zone, is_honeycomb, name_of, named_points, reduced
from w3core.model.light import Peierls, in_light
from w3core.model.model import Model, require_model

__all__ = [
    "GALLERY",
    "MAX_AMPLITUDE",
    "MAX_BANDS",
    "MAX_RANGE",
    "Amplitude",
    "Constants",
    "Examined",
    "Family",
    "Hoppings",
    "Model",
    "Parameter",
    "Peierls",
    "Repeated",
    "Sampled",
    "Stepped",
    "Summed",
    "Value",
    "Values",
    "Variation",
    "band_inversion",
    "brillouin_zone",
    "build_model",
    "family_of",
    "frozen",
    "graphene",
    "haldane",
    "hofstadter",
    "in_light",
    "is_honeycomb",
    "kitagawa",
    "name_of",
    "named_points",
    "reduced",
    "require_model",
    "rudner",
]
