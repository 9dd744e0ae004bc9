"""How far a model may be from time reversal and still have an index.

A violation opens a gap of about its own size in the edge states, so it must be negligible and not merely smaller than
the bulk's gap.
"""

# Rounding to six significant digits changes a hopping by this share of itself, and rounding to six decimals by this
# energy. Both allow for a complex number and its image.
ROUNDED_DIGITS, ROUNDED_DECIMALS = 2e-5, 1.5e-6
# Nothing counts as rounding beyond this share of the largest hopping, whatever the unit of energy.
MOST_ROUNDING = 5e-5
# A share of the direct gap. A violation that is more than rounding is still absorbed up to this size.
ABSORBED = 1e-3
