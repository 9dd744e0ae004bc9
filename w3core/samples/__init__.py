"""Finite, disordered pieces of a lattice: their dynamics, their conductance, and n without a Brillouin zone."""

from w3core.samples.contacts import Conductances
from w3core.samples.ends import end_modes, levels_on_ends
from w3core.samples.packet import Packet, square_in, square_of, turning
from w3core.samples.pumping import SampleGap
from w3core.samples.sample import Sample, require_n
from w3core.samples.states import FloquetStates

__all__ = [
    "Conductances",
    "FloquetStates",
    "Packet",
    "Sample",
    "SampleGap",
    "end_modes",
    "levels_on_ends",
    "require_n",
    "square_in",
    "square_of",
    "turning",
]
