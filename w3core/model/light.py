"""Light, as a Peierls phase on every hopping."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from w3core._arrays import Complexes, Reals
from w3core.model.hoppings import Hoppings, Variation


@dataclass(frozen=True)
class _PeierlsAmplitudes:
    dark: Callable[[Reals], Complexes]
    reach: Reals  # A0 (r_i − r_j) as [x or y, hopping]
    omega: float
    phases: Reals

    def __call__(self, times: Reals) -> Complexes:
        field = np.sin(self.omega * times[:, None] + self.phases)
        return self.dark(times) * np.exp(1j * (field @ self.reach))


def in_light(dark: Hoppings, lattice: Reals, sites: Reals, A0: float, omega: float, phase: float) -> Hoppings:
    """⟨i|H|j⟩ gains exp(i A(t)·(r_i − r_j)), with A = A0 (sin ωt, sin(ωt + phase))."""
    if A0 == 0:
        return dark
    bonds = (sites[dark.rows] - sites[dark.cols] - dark.cells) @ lattice
    amplitudes = _PeierlsAmplitudes(dark.amplitudes, A0 * bonds.T, omega, np.array([0.0, phase]))
    variation = Variation.SMOOTH if dark.variation is Variation.NONE else dark.variation
    return replace(dark, amplitudes=amplitudes, variation=variation)
