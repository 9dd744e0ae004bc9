"""How far a model may be from time reversal and still have an index.

A violation opens a gap of about its own size in the edge states, so it must be negligible and not merely smaller than
the bulk's gap.
"""

# A share of the largest hopping. It allows for six significant digits, and for six decimals from a hopping of 0.03 on.
ROUNDING = 5e-5
# A share of the direct gap. A violation that is more than rounding is still absorbed up to this size.
ABSORBED = 1e-3
