"""A Wannier90 model in light: `python from_wannier90.py [seedname_hr.dat]`.

Without an argument it reads nearest-neighbour graphene.
"""

import sys
from pathlib import Path

import w3core as w3

static = w3.load(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "models/graphene/graphene_hr.dat")

# The paper's point in a real material: A0 is in 1/Å, and omega is the photon energy in eV.
result = w3.invariants(static.irradiated(A0=0.7 / 1.42, omega=3.5 * 2.7))
print("n =", [gap.n for gap in result.gaps])
