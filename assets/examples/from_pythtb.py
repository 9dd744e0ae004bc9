"""Graphene from PythTB, in the light of the paper. Needs `pip install pythtb`."""

from math import sqrt

import pythtb

import w3core as w3
from w3core.files.pythtb import from_pythtb

lattice = [[sqrt(3), 0], [sqrt(3) / 2, 3 / 2]]  # bonds have length 1
orbitals = [[0, 0], [-1 / 3, 2 / 3]]
if hasattr(pythtb, "TBModel"):  # PythTB 2
    graphene = pythtb.TBModel(pythtb.Lattice(lattice, orbitals, periodic_dirs=[0, 1]))
else:
    graphene = pythtb.tb_model(2, 2, lattice, orbitals)
for cell in ([0, 0], [0, -1], [1, -1]):
    graphene.set_hop(1.0, 0, 1, cell)

result = w3.invariants(from_pythtb(graphene).irradiated(A0=0.7, omega=3.5))
print("n =", [gap.n for gap in result.gaps])
