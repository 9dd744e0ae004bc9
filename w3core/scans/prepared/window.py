"""A factory of models over a window of two parameters, which is scaled to the unit square."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from w3core.model import Model, build_model
from w3core.support import Reals


class Window(NamedTuple):
    """A *place* is a point of the unit square, and a *box* is a rectangle in it, as [axis, (low, high)]."""

    factory: Callable[..., Model]
    fixed: Mapping[str, object]
    names: tuple[str, ...]
    ends: Reals  # [axis, (low, high)]
    # Whether each parameter is a whole number. Such an axis is one unit long, and centred on one value.
    whole: tuple[bool, ...] = (False, False)

    def values(self, places: Reals) -> Reals:
        """Convert places [..., 2] to values of the two parameters."""
        return np.asarray(self.ends[:, 0] * (1 - places) + self.ends[:, 1] * places)

    def places(self, values: Reals) -> Reals:
        """Convert values [..., 2] of the two parameters to places."""
        return np.asarray((values - self.ends[:, 0]) / (self.ends[:, 1] - self.ends[:, 0]))

    def parameters(self, place: Reals) -> dict[str, float]:
        """The two arguments for the factory at a place. A whole-number parameter is given as an int."""
        values = self.values(np.where(self.whole, 0.5, place)).tolist()
        return {name: round(x) if whole else x for name, x, whole in zip(self.names, values, self.whole, strict=True)}

    def model(self, place: Reals) -> Model:
        """Build the model at a place."""
        return build_model(self.factory, {**self.fixed, **self.parameters(place)})


def generic_place(box: Reals) -> Reals:
    """A place near the middle of the box that lies on none of its lines of symmetry."""
    return np.asarray(box[:, 0] + (box[:, 1] - box[:, 0]) * [0.4618033988749895, 0.5414213562373095])
