"""A diagram's window as it is seen, with axes that may be logarithmic."""

from typing import NamedTuple

import numpy as np

from w3core.support import Reals


class Frame(NamedTuple):
    """The ends [axis, (low, high)] of the two axes, and whether each is logarithmic."""

    ends: Reals
    logs: tuple[bool, bool] = (False, False)

    def places(self, values: Reals) -> Reals:
        """Convert values [..., 2] to coordinates that run from 0 to 1 across the picture."""
        low, high = self._scaled(self.ends.T)
        return np.asarray((self._scaled(values) - low) / (high - low))

    def values(self, places: Reals) -> Reals:
        """Undo `places`."""
        low, high = self._scaled(self.ends.T)
        scaled = low + places * (high - low)
        return np.asarray(np.where(self.logs, np.exp(scaled * self.logs), scaled))

    def _scaled(self, values: Reals) -> Reals:
        return np.where(self.logs, np.log(np.maximum(values, 1e-300)), values)
