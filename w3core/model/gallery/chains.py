"""The built-in chains."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from w3core.errors import positive_number
from w3core.model.family import Parameter
from w3core.model.gallery.parts import family
from w3core.model.model import Model
from w3core.model.table import Cosine, Variation

_TAU_X = ((0, 1), (1, 0))


def _driven(sites: tuple[float, ...], terms: list[Any], omega: float, **symmetries: Any) -> Model:
    """Build a chain from terms (i, j, R, constant, swing), whose amplitudes are constant + swing · cos ωt."""
    model = Model(1.0, sites, [term[:4] for term in terms], math.tau / positive_number("omega", omega), **symmetries)
    constants, swings = np.array([term[3:] for term in terms], complex).T
    if swings.any():
        model.table = replace(model.table, amplitudes=Cosine(constants, swings, omega), variation=Variation.PERIODIC)
    return model


@family(
    title="Driven SSH chain",
    description="Strong and weak bonds alternate, and the drive shifts the strength between them. The ends can hold "
    "modes at 0, as without a drive, and modes at π/T, which need it.",
    formula=r"H=\sum_x (v+d\cos\omega t)\,a_x^\dagger b_x\quad +(w-d\cos\omega t)\,b_x^\dagger a_{x+1}+\text{h.c.}",
    source="Su, Schrieffer, Heeger, Phys. Rev. Lett. 42, 1698; Asbóth, Tarasinski, Delplace, arXiv:1405.1709",
    parameters={
        "v": Parameter(0.5, 0, 2.5, "v", "hopping within a cell"),
        "w": Parameter(1.25, 0, 2.5, "w", "hopping between cells"),
        "drive": Parameter(0.7, 0, 1.5, "d", "amplitude of the drive"),
        "omega": Parameter(3.0, 2, 9, "ω", "frequency of the drive"),
    },
    presets={
        "Modes at 0 and π/T": {},
        "Only at 0": {"omega": 6.0},
        "Only at π/T": {"v": 1.8, "omega": 4.5},
        "No drive": {"drive": 0.0, "omega": 8.0},
    },
    axes=("v", "omega"),
    window={"omega": (2.7, 9)},
)
def ssh(v: float, w: float, drive: float, omega: float) -> Model:
    """Build the chain of Su, Schrieffer and Heeger, with Γ = +1 on site A and −1 on site B."""
    return _driven((0, 0.5), [(0, 1, 0, v, drive), (1, 0, 1, w, -drive)], omega, chiral=(1, -1))


@family(
    title="Driven Kitaev chain",
    unit="× hopping",
    description="A p-wave superconductor with an oscillating chemical potential. Its ends can hold Majorana modes at 0 "
    "and at π/T. A flux breaks its chiral symmetry, and leaves only their parities.",
    formula=r"H=-[\mu+d\cos\omega t+2\cos\phi\cos k]\,\tau_z\quad -2\Delta\sin k\,\tau_y+2\sin\phi\sin k",
    source="Kitaev, arXiv:cond-mat/0010440",
    parameters={
        "mu": Parameter(1.5, -4, 4, "μ", "chemical potential"),
        "pairing": Parameter(0.8, 0, 1.5, "Δ", "pairing between neighbours"),
        "drive": Parameter(2.5, 0, 5, "d", "amplitude of the drive"),
        "omega": Parameter(5.0, 3, 13, "ω", "frequency of the drive"),
        "flux": Parameter(0.0, 0, 0.5, "φ", "phase of the hopping, as from a current"),
    },
    presets={
        "Modes at 0 and π/T": {},
        "With a flux": {"flux": 0.05},
        "No drive": {"mu": 1.0, "drive": 0.0, "omega": 13.0},
    },
    axes=("mu", "omega"),
)
def kitaev(mu: float, pairing: float, drive: float, omega: float, flux: float) -> Model:
    """Build Kitaev's chain. Its two orbitals are the particle and the hole, and both symmetries are τx."""
    terms = [
        *((0, 0, 0, -mu, -drive), (1, 1, 0, mu, drive)),
        *((0, 0, 1, -cmath.rect(1, flux), 0), (1, 1, 1, cmath.rect(1, -flux), 0)),
        *((0, 1, 1, pairing, 0), (1, 0, 1, -pairing, 0)),
    ]
    return _driven((0, 0), terms, omega, chiral=_TAU_X, particle_hole=_TAU_X)
