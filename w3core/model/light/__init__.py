"""Light and other fields, as Peierls phases on a table of hoppings."""

from w3core.model.light.field import InField
from w3core.model.light.peierls import Coupling, Peierls, coupled
from w3core.model.light.units import in_the_laboratory, laser

__all__ = ["Coupling", "InField", "Peierls", "coupled", "in_the_laboratory", "laser"]
