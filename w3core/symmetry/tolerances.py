"""How far a model may be from a symmetry and still have an index.

A violation opens a gap of about its own size in the edge states, so it must be negligible and not merely smaller than
the bulk's gap.
"""

import numpy as np

from w3core.evolution import Fit
from w3core.support import Integers, Reals

NOISE = 1e-7  # The arithmetic alone can make ∫|H − its image| dt this large.
# Rounding to six significant digits changes a hopping by this share of itself, and rounding to six decimals by this
# energy. Both allow for a complex number and its image.
ROUNDED_DIGITS, ROUNDED_DECIMALS = 2e-5, 1.5e-6
# Nothing counts as rounding beyond this share of the largest hopping, whatever the unit of energy.
MOST_ROUNDING = 5e-5
# A share of the direct gap. A violation of time reversal that is more than rounding is still absorbed up to this size.
ABSORBED = 1e-3


def rounding_of(found: Fit, exact: Integers | None = None) -> Reals:
    """How large rounding can make ∫|amplitude − image|dt, for each amplitude.

    Each is judged by its own size, or a level far from the gap would excuse a magnet. The amplitudes with the
    indices `exact` are rounded just as their images are.
    """
    sizes = np.diff(found.edges) @ np.abs(found.coefficients).mean(axis=2)
    most = MOST_ROUNDING * sizes.max(initial=0)
    if exact is not None:
        sizes[exact] = 0
    return np.asarray(np.minimum(ROUNDED_DIGITS * sizes + ROUNDED_DECIMALS * found.edges[-1], most))
