"""The built-in models without spin."""

import cmath
import math
from typing import Any

import numpy as np

from w3core.errors import LimitError, positive_number, whole_number
from w3core.model.family import Parameter
from w3core.model.gallery.parts import (
    HONEYCOMB,
    HONEYCOMB_BONDS,
    HONEYCOMB_SITES,
    RUDNER_BONDS,
    RUDNER_LATTICE,
    RUDNER_SITES,
    SQUARE,
    during,
    family,
    haldane_hoppings,
    staggered,
)
from w3core.model.model import Model
from w3core.model.table import MAX_BANDS, Hopping


@family(
    title="Graphene in light",
    unit="× hopping",
    description="Circularly polarised light turns the phase of every hopping on the honeycomb lattice. "
    "It opens gaps at 0 and π/T, whose edge states the Chern numbers alone cannot count.",
    formula=r"H=\sum_{\langle ij\rangle} e^{i\mathbf A(t)\cdot\mathbf r_{ij}}c_i^\dagger c_j,\quad "
    r"\mathbf A=A_0(\sin\omega t,\ \sin(\omega t+\varphi))",
    source="Höckendorf, Alvermann, Fehske, arXiv:1702.04181",
    parameters={
        "A0": Parameter(0.7, 0, 3, "A₀", "strength of the light, in inverse bond lengths"),
        "omega": Parameter(3.5, 1, 10, "ω", "frequency of the light, in units of the hopping"),
        "mass": Parameter(0.0, -1, 1, "m", "on-site energy, +m on A and −m on B"),
        "phase": Parameter(math.pi / 2, -math.pi, math.pi, "φ", "polarisation: ±π/2 circular, 0 linear"),
    },
    presets={
        "The paper's point": {},
        "N = 6 is enough": {"N": 6},
        "N = 5 goes wrong": {"N": 5},
        "High frequency": {"A0": 1.0, "omega": 8.0},
        "A small gap fools N = 32": {"A0": 1.05, "omega": 2.04, "N": 32},
        "No light": {"A0": 0.0},
    },
    axes=("A0", "omega"),
)
def graphene(A0: float, omega: float, mass: float, phase: float) -> Model:
    """Build the paper's graphene, with hopping +1 and bond length 1, in light of period 2π/ω."""
    bonds: list[Hopping] = [(0, 1, cell, 1.0) for cell in HONEYCOMB_BONDS]
    return Model(HONEYCOMB, HONEYCOMB_SITES, bonds + staggered(mass), 1.0).irradiated(A0, omega, phase)


@family(
    title="Rudner's five steps",
    description="Four pulses move a particle once round a square, and a fifth step waits. "
    "Near J = 2.5 every Chern number is 0, and yet a state runs along the edge in every gap.",
    formula=r"H=-J\pi\sum_{r\in A}(c_r^\dagger c_{r+b(t)}+\mathrm{h.c.})+\delta\pi\,\sigma_z,\quad "
    r"b=\hat x,\hat y,-\hat x,-\hat y",
    source="Rudner, Lindner, Berg, Levin, Phys. Rev. X 3, 031005",
    parameters={
        "J": Parameter(2.5, 0, 5, "J", "hopping in units of π/T; 2.5 is a full transfer"),
        "delta": Parameter(0.5, 0, 2, "δ", "sublattice energy in units of π/T"),
    },
    presets={
        "Anomalous": {},
        "Chern bands": {"J": 1.5},
        "Trivial": {"J": 0.5},
        "Perfect transfer": {"delta": 0.0},
    },
    axes=("J", "delta"),
)
def rudner(J: float, delta: float) -> Model:
    """Build the five steps of length 1/5, with T = 1. Each of the first four switches on one bond."""
    pulses: list[Hopping] = [
        (0, 1, cell, during(step / 5, (step + 1) / 5, -J * math.pi)) for step, cell in enumerate(RUDNER_BONDS)
    ]
    hoppings = pulses + staggered(delta * math.pi)
    return Model(RUDNER_LATTICE, RUDNER_SITES, hoppings, 1.0, breaks=(0.2, 0.4, 0.6, 0.8))


@family(
    title="Kitagawa's three steps",
    description="On the honeycomb lattice the three bonds take turns at being the strong one. "
    "The gap at π/T closes at λ = 10/3, and beyond it the phase is anomalous.",
    formula=r"H=-\sum_{r\in A}\sum_{b=1}^3 J_b(t)\,(c_r^\dagger c_{r+b}+\mathrm{h.c.}),\quad "
    r"J_b=\lambda J\ \text{in step }b",
    source="Kitagawa, Berg, Rudner, Demler, Phys. Rev. B 82, 235114",
    parameters={
        "boost": Parameter(4.0, 1, 10, "λ", "how many times as strong the chosen bond is"),
        "J": Parameter(math.pi / 16, 0.05, 0.5, "J", "hopping; each step lasts 1"),
    },
    presets={"Anomalous": {}, "Chern bands": {"boost": 3.0}, "At the transition": {"boost": 10 / 3}},
    axes=("boost", "J"),
)
def kitagawa(boost: float, J: float) -> Model:
    """Build the three steps of length 1. In each, one bond has the hopping −boost·J and the others −J."""
    bonds: list[Hopping] = [
        (0, 1, cell, during(step, step + 1, -boost * J, -J)) for step, cell in enumerate(HONEYCOMB_BONDS)
    ]
    return Model(HONEYCOMB, HONEYCOMB_SITES, bonds, 3.0, breaks=(1, 2))


@family(
    title="Band inversion",
    description="A weak drive in resonance with a Chern insulator's bands inverts them a second time. "
    "The Chern numbers cancel, and edge states cross both gaps.",
    formula=r"H=\mathbf d\cdot\boldsymbol\sigma+\Delta\cos(\omega t)\,\sigma_z,\quad d_{x,y}=4\sin k_{x,y},"
    r"\quad d_z=-6.5+3(\cos k_x+\cos k_y)+1.5\cos k_x\cos k_y",
    source="Rudner, Lindner, Berg, Levin, Phys. Rev. X 3, 031005, Sec. V C",
    parameters={
        "drive": Parameter(1.0, 0, 6, "Δ", "amplitude of the drive"),
        "omega": Parameter(1 / 0.07, 8, 30, "ω", "frequency of the drive"),
    },
    presets={"Anomalous": {}, "Strong drive": {"drive": 4.0}, "Off resonance": {"omega": 28.0}},
    axes=("drive", "omega"),
)
def band_inversion(drive: float, omega: float) -> Model:
    """Build the two-band model on the square lattice whose d·σ the card gives, with period 2π/ω."""
    period = math.tau / positive_number("omega", omega)
    hoppings: list[Hopping] = [
        (0, 1, (1, 0), -2j),
        (0, 1, (-1, 0), 2j),
        (0, 1, (0, 1), -2),
        (0, 1, (0, -1), 2),
    ]
    for cell, amplitude in (((1, 0), 1.5), ((0, 1), 1.5), ((1, 1), 0.375), ((1, -1), 0.375)):
        hoppings += [(0, 0, cell, amplitude), (1, 1, cell, -amplitude)]
    # The drive modulates the constant term of d_z.
    hoppings.append((0, 0, (0, 0), lambda t: -6.5 + drive * np.cos(omega * t)))
    hoppings.append((1, 1, (0, 0), lambda t: 6.5 - drive * np.cos(omega * t)))
    return Model(SQUARE, ((0, 0), (0, 0)), hoppings, period)


@family(
    title="Haldane's model",
    unit="× hopping",
    description="Static graphene with complex hoppings to second neighbours. "
    "It is a Chern insulator while |m| < 3√3 |t₂ sin φ|.",
    formula=r"H=\sum_{\langle ij\rangle}c_i^\dagger c_j+t_2\sum_{\langle\langle ij\rangle\rangle}"
    r"e^{\pm i\varphi}c_i^\dagger c_j+m\,\sigma_z",
    source="Haldane, Phys. Rev. Lett. 61, 2015",
    parameters={
        "mass": Parameter(0.2, -1.5, 1.5, "m", "on-site energy, +m on A and −m on B"),
        "t2": Parameter(0.15, 0, 0.3, "t₂", "hopping to second neighbours"),
        "phi": Parameter(math.pi / 2, -math.pi, math.pi, "φ", "phase of that hopping"),
        "period": Parameter(0.5, 0.1, 1, "T", "the time over which the static model is followed"),
    },
    presets={"Chern insulator": {}, "Trivial": {"mass": 1.0}},
    axes=("phi", "mass"),
)
def haldane(mass: float, t2: float, phi: float, period: float) -> Model:
    """Build Haldane's static model, which is followed for the time `period`."""
    return Model(HONEYCOMB, HONEYCOMB_SITES, haldane_hoppings(mass, t2, phi), period)


@family(
    bands=3,
    title="Hofstadter's model",
    description="A square lattice with p/q flux quanta through each square has q bands. "
    "When driven, it hops along x in the first half of the period and along y in the second.",
    formula=r"H=-J_x(t)\sum c_{x,y}^\dagger c_{x+1,y}-J_y(t)\sum e^{2\pi ipx/q}c_{x,y}^\dagger c_{x,y+1}"
    r"+\mathrm{h.c.}",
    source="Hofstadter, Phys. Rev. B 14, 2239, with its two directions switched in turn",
    parameters={
        "p": Parameter(1, 0, 6, "p", "numerator of the flux"),
        "q": Parameter(3, 2, 7, "q", "denominator of the flux, and the number of bands"),
        "Jx": Parameter(2.0, 0.1, 6, "Jx", "hopping along x, in units of 1/T"),
        "Jy": Parameter(2.0, 0.1, 6, "Jy", "hopping along y, in units of 1/T"),
        "driven": Parameter(True, meaning="switch the two directions in turn"),
    },
    presets={
        "Flux 1/3": {},
        "Strong drive": {"Jx": 3.0, "Jy": 5.4},
        "Flux 1/5": {"q": 5},
        "Static, flux 1/6": {"q": 6, "Jx": 0.3, "Jy": 0.3, "driven": False},
    },
    axes=("Jx", "Jy"),
)
def hofstadter(p: int, q: int, Jx: float, Jy: float, driven: bool) -> Model:
    """Build the square lattice with flux p/q, in a magnetic cell of q sites along x, with T = 1."""
    if whole_number("q", q, least=1) > MAX_BANDS:
        raise LimitError(f"q = {q} is more than the limit of {MAX_BANDS} bands")
    hoppings: list[Hopping] = []
    for x in range(q):
        # In the Landau gauge, the hopping along y in column x has the phase 2πpx/q.
        along_y = cmath.rect(-Jy, math.tau * p * x / q)
        hoppings.append((x, (x + 1) % q, ((x + 1) // q, 0), during(0, 0.5, -Jx) if driven else -Jx))
        hoppings.append((x, x, (0, 1), during(0.5, 1, along_y) if driven else along_y))
    return Model(((q, 0), (0, 1)), [(x / q, 0) for x in range(q)], hoppings, 1.0, (0.5,) if driven else ())


@family(
    title="Graphene in two colours",
    unit="× hopping",
    description="Two circular waves, at ω and 2ω, turn opposite ways. Their sum has the shape of a trefoil, "
    "which can be turned against the lattice. It breaks inversion as well as time reversal.",
    formula=r"\mathbf A=A_0(\sin\omega t,\ \cos\omega t)\quad "
    r"+\,rA_0(-\sin(2\omega t+\varphi),\ \cos(2\omega t+\varphi))",
    parameters={
        "A0": Parameter(0.9, 0, 2, "A₀", "strength of the light at ω"),
        "omega": Parameter(3.5, 2, 10, "ω", "frequency of the slower wave"),
        "ratio": Parameter(0.4, 0, 2, "r", "strength of the wave at 2ω, in units of A₀"),
        "phase": Parameter(0.0, -math.pi, math.pi, "φ", "turns the trefoil"),
        "mass": Parameter(0.0, -1, 1, "m", "on-site energy, +m on A and −m on B"),
    },
    presets={
        "Chern gap": {},
        "The second colour wins": {"A0": 0.6, "omega": 7.0, "ratio": 1.9, "phase": 1.5},
        "Resonant": {"A0": 0.8, "omega": 2.4, "ratio": 0.5, "phase": 1.0, "mass": 0.1},
    },
    axes=("ratio", "phase"),
)
def two_colours(A0: float, omega: float, ratio: float, phase: float, mass: float) -> Model:
    """Build graphene in the sum of two circular waves, at ω and 2ω, that turn opposite ways."""

    def trefoil(t: Any) -> tuple[Any, Any]:
        slow, fast = omega * t, 2 * omega * t + phase
        return A0 * (np.sin(slow) - ratio * np.sin(fast)), A0 * (np.cos(slow) + ratio * np.cos(fast))

    return graphene(A0=0, mass=mass).in_field(trefoil, math.tau / positive_number("omega", omega))


@family(
    title="Kicked Haldane model",
    unit="× hopping",
    description="Once a period, a pulse that takes no time turns the phases of the two sublattices against each other. "
    "It can move the edge state from the gap at 0 to the gap at π/T.",
    formula=r"U=e^{-i\kappa\sigma_z}\,e^{-iH_\mathrm{Haldane}T}",
    parameters={
        "mass": Parameter(0.0, -1.5, 1.5, "m", "on-site energy, +m on A and −m on B"),
        "t2": Parameter(0.15, 0, 0.3, "t₂", "hopping to second neighbours, with the phase π/2"),
        "kick": Parameter(0.2, 0, math.pi, "κ", "the phase that a kick gives: −κ on A, +κ on B"),
        "T": Parameter(0.6, 0.2, 1.5, "T", "the time between kicks"),
    },
    presets={
        "Edge state at 0": {},
        "Kicked away": {"kick": 1.2},
        "Edge state at π/T": {"mass": 0.2, "t2": 0.3, "kick": 2.9},
    },
    axes=("kick", "T"),
)
def kicked_haldane(mass: float, t2: float, kick: float, T: float) -> Model:
    """Build Haldane's model with φ = π/2, and the kick exp(−i·kick·σz) at the end of each period."""
    hoppings = haldane_hoppings(mass, t2, math.pi / 2)
    return Model(HONEYCOMB, HONEYCOMB_SITES, hoppings, T, kicks=[(T, staggered(kick))])
