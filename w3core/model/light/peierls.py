"""Light, as a Peierls phase on every hopping."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from w3core.model.table import ELLIPSE_HEIGHTS, Amplitudes, Constants, Examined, Hoppings, Kicked, Variation
from w3core.support import Complexes, Reals, kernel


@dataclass(frozen=True)
class Peierls:
    """The amplitudes `dark`, each times exp(i A(t)·bond), with A = A0 (sin ωt, sin(ωt + phase))."""

    dark: Amplitudes
    bonds: Reals  # r_i − r_j
    A0: float
    omega: float
    phase: float

    def __call__(self, times: Reals) -> Complexes:
        return self._lit(self.dark(times), times)

    def examine(self, period: float) -> Examined:
        return self.dark.examine(period).through(self._lit, self._grown)

    def _lit(self, dark: Complexes, times: Reals) -> Complexes:
        return _with_phases(dark, times, self.bonds, self.A0, self.omega, self.phase)

    def _grown(self, sizes: Reals, panels: Reals) -> Reals:
        """Turn the envelope of the dark amplitudes into that in light, in place, and return it."""
        _grow(sizes, panels, ELLIPSE_HEIGHTS, self.bonds, self.A0, self.omega, self.phase)
        return sizes


@kernel
def _with_phases(dark: Complexes, times: Reals, bonds: Reals, A0: float, omega: float, phase: float) -> Complexes:
    """Return the amplitudes dark[time, hopping], each times its Peierls factor exp(i A(t)·bond)."""
    lit = np.empty(dark.shape, np.complex128)
    for index in range(len(times)):
        ax, ay = A0 * math.sin(omega * times[index]), A0 * math.sin(omega * times[index] + phase)
        for hopping in range(len(bonds)):
            angle = ax * bonds[hopping, 0] + ay * bonds[hopping, 1]
            lit[index, hopping] = dark[index, hopping] * complex(math.cos(angle), math.sin(angle))
    return lit


@kernel
def _grow(sizes: Reals, panels: Reals, heights: Reals, bonds: Reals, A0: float, omega: float, phase: float) -> None:
    """Multiply the envelope sizes[panel, ellipse, hopping] by a bound on the Peierls factor within each ellipse.

    A·bond is z sin(ωt + δ), so at the height y above the real axis the factor is at most exp(z sinh ωy). `swings` holds
    each bond's z, and `panels` the panels' edges in time.
    """
    swings = np.empty(len(bonds))
    for hopping in range(len(bonds)):
        x, y = bonds[hopping, 0], bonds[hopping, 1]
        swings[hopping] = abs(A0) * math.hypot(x + y * math.cos(phase), y * math.sin(phase))
    for panel in range(len(sizes)):
        for ellipse in range(len(heights)):
            growth = math.sinh(omega * heights[ellipse] * (panels[panel + 1] - panels[panel]))
            for hopping in range(len(bonds)):
                if sizes[panel, ellipse, hopping] and swings[hopping]:
                    sizes[panel, ellipse, hopping] *= math.exp(swings[hopping] * growth)


Coupling = Callable[[Amplitudes, Reals], Amplitudes]  # from the dark amplitudes and their bonds r_i − r_j


def coupled(dark: Hoppings, lattice: Reals, sites: Reals, coupling: Coupling) -> Hoppings:
    """Return the table in which each ⟨i|H|j⟩ has gained exp(i A(t)·(r_i − r_j)).

    A kick gains the factor of its instant.
    """
    bonds = (sites.take(dark.rows, 0) - sites.take(dark.cols, 0) - dark.cells).dot(lattice)
    if isinstance(kicked := dark.amplitudes, Kicked):
        phases = coupling(Constants(np.ones(len(bonds), complex)), bonds)(kicked.times)
        return replace(
            dark, amplitudes=replace(kicked, between=coupling(kicked.between, bonds), kicks=kicked.kicks * phases)
        )
    amplitudes = coupling(dark.amplitudes, bonds)
    periodic = isinstance(amplitudes, Peierls) and dark.variation is not Variation.UNKNOWN
    return Hoppings(
        dark.bands, dark.rows, dark.cols, dark.cells, amplitudes, Variation.PERIODIC if periodic else Variation.UNKNOWN
    )
