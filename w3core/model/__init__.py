"""What a system is: hoppings, light, families of models, and the gallery."""

from w3core.model.amplitudes import Constants, Examined, Repeated, Sampled, Summed, Values
from w3core.model.family import Family, Parameter, Value, build_model, family_of
from w3core.model.frozen import frozen
from w3core.model.functions import MAX_AMPLITUDE, Stepped
from w3core.model.gallery import (
    GALLERY,
    band_inversion,
    bhz,
    graphene,
    haldane,
    helical_rudner,
    hofstadter,
    kane_mele,
    kicked_haldane,
    kitagawa,
    rudner,
    two_colours,
)
from w3core.model.hoppings import MAX_BANDS, MAX_RANGE, Amplitude, Hoppings, Variation
from w3core.model.kicks import Kicked, without_kicks
from w3core.model.lattice import brillouin_zone, is_honeycomb, name_of, named_points, reduced
from w3core.model.light import Coupling, Peierls, coupled
from w3core.model.model import Model, require_model
from w3core.model.paths import path, usual_path
from w3core.model.spin import PAULI, flips_spin
from w3core.model.units import in_the_laboratory, laser

__all__ = [
    "GALLERY",
    "MAX_AMPLITUDE",
    "MAX_BANDS",
    "MAX_RANGE",
    "PAULI",
    "Amplitude",
    "Constants",
    "Coupling",
    "Examined",
    "Family",
    "Hoppings",
    "Kicked",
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
    "bhz",
    "brillouin_zone",
    "build_model",
    "coupled",
    "family_of",
    "flips_spin",
    "frozen",
    "graphene",
    "haldane",
    "helical_rudner",
    "hofstadter",
    "in_the_laboratory",
    "is_honeycomb",
    "kane_mele",
    "kicked_haldane",
    "kitagawa",
    "laser",
    "name_of",
    "named_points",
    "path",
    "reduced",
    "require_model",
    "rudner",
    "two_colours",
    "usual_path",
    "without_kicks",
]
