"""The built-in models with spin and time reversal."""

import math
from typing import Any

import numpy as np

from w3core.errors import positive_number
from w3core.model.family import Parameter
from w3core.model.gallery.parts import (
    HONEYCOMB,
    HONEYCOMB_BONDS,
    HONEYCOMB_SITES,
    RUDNER_BONDS,
    RUDNER_LATTICE,
    RUDNER_SITES,
    SECOND_NEIGHBOURS,
    SQUARE,
    family,
    staggered,
)
from w3core.model.model import Model
from w3core.model.table import PAULI, Hopping
from w3core.support import Complexes

_X, _Y, _Z = PAULI
_ONE = np.eye(2)


def _rashba(lattice: Any, sites: Any, cell: tuple[int, int]) -> Complexes:
    """Return the Rashba matrix i (σx dy − σy dx) for the bond d from site A to the site B in this cell."""
    dx, dy = np.add(sites[1], cell) @ np.array(lattice)
    return np.asarray(1j * (_X * dy - _Y * dx))


@family(
    bands=4,
    title="Kane and Mele's model",
    unit="× hopping",
    description="Graphene with spin-orbit coupling is Haldane's model for each spin, with opposite signs. "
    "Linearly polarised light keeps time reversal, and so do Rashba's spin flips.",
    formula=r"H=\sum_{\langle ij\rangle}c_i^\dagger\,[1+i\lambda_R(\boldsymbol\sigma\times\mathbf d)_z]\,c_j\quad "
    r"\pm\,i\lambda\sum_{\langle\langle ij\rangle\rangle}c_i^\dagger\sigma_z c_j\pm m,\quad A_x=A_0\sin\omega t",
    source="Kane, Mele, Phys. Rev. Lett. 95, 146802",
    parameters={
        "mass": Parameter(0.1, 0, 1, "m", "on-site energy, +m on A and −m on B"),
        "soc": Parameter(0.06, 0, 0.2, "λ", "spin-orbit coupling between second neighbours"),
        "rashba": Parameter(0.05, 0, 0.2, "λR", "Rashba coupling, which flips the spin"),
        "A0": Parameter(0.0, 0, 3, "A₀", "strength of the light, polarised along x"),
        "omega": Parameter(6.5, 3, 10, "ω", "frequency of the light"),
    },
    presets={
        "Spin Hall insulator": {},
        "Spin conserved": {"soc": 0.15, "rashba": 0.0},
        "Trivial": {"mass": 0.5},
        "Switched off by light": {"mass": 0.2, "soc": 0.15, "A0": 2.4, "omega": 6.0},
    },
    axes=("soc", "mass"),
)
def kane_mele(mass: float, soc: float, rashba: float, A0: float, omega: float) -> Model:
    """Build Kane and Mele's model, in light that is polarised along x. Its period is 2π/ω even without light."""
    hoppings: list[Hopping] = [
        (0, 1, cell, _ONE + rashba * _rashba(HONEYCOMB, HONEYCOMB_SITES, cell)) for cell in HONEYCOMB_BONDS
    ]
    hoppings += [
        (site, site, cell, sign * 1j * soc * _Z) for cell in SECOND_NEIGHBOURS for site, sign in ((0, 1), (1, -1))
    ]
    period = math.tau / positive_number("omega", omega)
    dark = Model(HONEYCOMB, HONEYCOMB_SITES, hoppings + staggered(mass), period, spin=True)
    return dark.in_field(lambda t: (A0 * np.sin(omega * t), 0.0), period) if A0 else dark


@family(
    bands=4,
    title="Rudner's steps with spin",
    description="The two spins are moved round the square in opposite directions. Every n and every Chern number "
    "is 0, and yet a pair of edge states crosses each gap.",
    formula=r"b_\uparrow=\hat x,\hat y,0,-\hat x,-\hat y,\quad b_\downarrow(t)=b_\uparrow(T-t)",
    source="After Carpentier, Delplace, Fruchart, Gawędzki, Phys. Rev. Lett. 114, 106806",
    parameters={
        "J": Parameter(2.5, 0, 5, "J", "hopping in units of π/T; 2.5 is a full transfer"),
        "delta": Parameter(0.5, 0, 2, "δ", "sublattice energy in units of π/T"),
        "rashba": Parameter(0.1, 0, 0.3, "λR", "Rashba coupling in units of π/T, which flips the spin"),
        "zeeman": Parameter(0.0, 0, 0.3, "B", "a magnetic field along x, which breaks time reversal"),
    },
    presets={
        "Anomalous": {},
        "Spin conserved": {"rashba": 0.0},
        "One gap only": {"J": 1.5, "rashba": 0.05},
        "Trivial": {"J": 0.5, "rashba": 0.05},
    },
    axes=("J", "delta"),
)
def helical_rudner(J: float, delta: float, rashba: float, zeeman: float) -> Model:
    """Build Rudner's steps for spin up and their time reverse for spin down, with T = 1."""
    up, down = -J * math.pi * np.diag([1, 0]), -J * math.pi * np.diag([0, 1])
    # Spin up takes the four bonds in Rudner's order, and spin down takes them in reverse.
    steps: list[tuple[float, list[Hopping]]] = [
        (0.2, [(0, 1, one, up), (0, 1, other, down)])
        for one, other in zip(RUDNER_BONDS, RUDNER_BONDS[::-1], strict=True)
    ]
    always: list[Hopping] = [
        (0, 1, cell, math.pi * rashba * _rashba(RUDNER_LATTICE, RUDNER_SITES, cell)) for cell in RUDNER_BONDS
    ]
    always += [(site, site, (0, 0), math.pi * (sign * delta * _ONE + zeeman * _X)) for site, sign in ((0, 1), (1, -1))]
    # The step that waits lies in the middle, so that the drive is symmetric about T/2.
    return Model.from_steps(RUDNER_LATTICE, RUDNER_SITES, [*steps[:2], (0.2, []), *steps[2:]], always, spin=True)


@family(
    bands=4,
    title="Driven quantum well (BHZ)",
    description="The model of mercury telluride wells, with an oscillating mass. A resonant drive inverts the bands "
    "of a trivial well, and edge states appear in the gap at π/T.",
    formula=r"H=(m+\Delta\cos\omega t+2-\cos k_x-\cos k_y)\,\tau_z\quad +\sin k_x\,\tau_x\sigma_z+\sin k_y\,\tau_y"
    r"+\lambda\,\tau_y\sigma_y",
    source="Bernevig, Hughes, Zhang, Science 314, 1757; Lindner, Refael, Galitski, Nature Phys. 7, 490",
    parameters={
        "mass": Parameter(1.0, -3, 2, "m", "the bands are inverted between −4 and 0"),
        "drive": Parameter(3.0, 0, 5, "Δ", "amplitude of the drive"),
        "omega": Parameter(8.0, 4, 12, "ω", "frequency of the drive"),
        "mixing": Parameter(0.1, 0, 0.3, "λ", "couples the two spins"),
    },
    presets={
        "Inverted by the drive": {},
        "Both gaps": {"mass": -1.0, "drive": 2.0, "omega": 5.0},
        "Spin conserved": {"mixing": 0.0},
    },
    axes=("mass", "omega"),
)
def bhz(mass: float, drive: float, omega: float, mixing: float) -> Model:
    """Build the BHZ model with an oscillating mass. Its two sites are the orbitals τz = ±1, and its period is 2π/ω."""
    hoppings: list[Hopping] = [
        (0, 0, (0, 0), lambda t: mass + 2 + drive * np.cos(omega * t)),
        (1, 1, (0, 0), lambda t: -mass - 2 - drive * np.cos(omega * t)),
        (0, 1, (0, 0), -1j * mixing * _Y),
    ]
    for sign in (1, -1):
        hoppings += [(0, 1, (sign, 0), -0.5j * sign * _Z), (0, 1, (0, sign), -0.5 * sign)]
    # These give −(cos kx + cos ky) on orbital 0, and the opposite on orbital 1.
    hoppings += [(site, site, cell, site - 0.5) for site in (0, 1) for cell in ((1, 0), (0, 1))]
    return Model(SQUARE, ((0, 0), (0, 0)), hoppings, math.tau / positive_number("omega", omega), spin=True)
