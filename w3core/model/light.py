"""Light, as a Peierls phase on every hopping."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from w3core._arrays import Complexes, Reals
from w3core._compiled import kernel
from w3core.model.hoppings import Hoppings, Variation


@dataclass(frozen=True)
class _PeierlsAmplitudes:
    dark: Callable[[Reals], Complexes]
    bonds: Reals  # r_i − r_j
    A0: float
    omega: float
    phase: float

    def __call__(self, times: Reals) -> Complexes:
        return _with_phases(self.dark(times), times, self.bonds, self.A0, self.omega, self.phase)


@kernel
def _with_phases(dark: Complexes, times: Reals, bonds: Reals, A0: float, omega: float, phase: float) -> Complexes:
    lit = np.empty(dark.shape, np.complex128)
    for index in range(len(times)):
        ax, ay = A0 * math.sin(omega * times[index]), A0 * math.sin(omega * times[index] + phase)
        for hopping in range(len(bonds)):
            angle = ax * bonds[hopping, 0] + ay * bonds[hopping, 1]
            lit[index, hopping] = dark[index, hopping] * complex(math.cos(angle), math.sin(angle))
    return lit


def in_light(dark: Hoppings, lattice: Reals, sites: Reals, A0: float, omega: float, phase: float) -> Hoppings:
    """⟨i|H|j⟩ gains exp(i A(t)·(r_i − r_j)), with A = A0 (sin ωt, sin(ωt + phase))."""
    if A0 == 0:
        return dark
    bonds = (sites.take(dark.rows, 0) - sites.take(dark.cols, 0) - dark.cells).dot(lattice)
    amplitudes = _PeierlsAmplitudes(dark.amplitudes, bonds, A0, omega, phase)
    variation = Variation.SMOOTH if dark.variation is Variation.NONE else dark.variation
    return replace(dark, amplitudes=amplitudes, variation=variation)
