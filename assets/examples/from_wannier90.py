"""A Wannier90 model in light: `python from_wannier90.py [seedname_hr.dat]`.

Without an argument it writes the files of nearest-neighbour graphene, and reads those.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import w3core as w3

CELL = """begin unit_cell_cart
ang
2.459512 0.00  0.0
1.229756 2.13  0.0
0.000000 0.00 20.0
end unit_cell_cart
"""
CENTRES = "2\nWannier centres\nX 0.0 0.00 0.0\nX 0.0 1.42 0.0\n"


def write_graphene(folder: Path) -> Path:
    bonds = [(0, 0), (0, -1), (1, -1)]  # the cells of the B sites next to an A site
    lines = ["graphene, hopping -2.7 eV", "2", "5", "1 1 1 1 1"]
    for (r1, r2), n, m in product([*bonds, (0, 1), (-1, 1)], (1, 2), (1, 2)):
        linked = ((m, n) == (1, 2) and (r1, r2) in bonds) or ((m, n) == (2, 1) and (-r1, -r2) in bonds)
        lines.append(f"{r1} {r2} 0 {m} {n} {-2.7 if linked else 0.0} 0.0")
    (folder / "graphene_hr.dat").write_text("\n".join(lines))
    (folder / "graphene.win").write_text(CELL)
    (folder / "graphene_centres.xyz").write_text(CENTRES)
    return folder / "graphene_hr.dat"


with tempfile.TemporaryDirectory() as folder:
    static = w3.load(sys.argv[1] if len(sys.argv) > 1 else write_graphene(Path(folder)))

# The paper's point in a real material: A0 is in 1/Å, and omega is the photon energy in eV.
result = w3.invariants(static.irradiated(A0=0.7 / 1.42, omega=3.5 * 2.7))
print("n =", [gap.n for gap in result.gaps])
