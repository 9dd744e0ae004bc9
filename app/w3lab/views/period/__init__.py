"""What happens during one period: to the hoppings, to the eigenvalues, and in the cubes."""

from w3lab.views.period import closeup, cubes, lattice, walk, winding
from w3lab.views.period.cubes import FACES

__all__ = ["FACES", "closeup", "cubes", "lattice", "walk", "winding"]
