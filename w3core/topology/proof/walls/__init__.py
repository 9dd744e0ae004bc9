"""A few bands: n or ν of all gaps at once, as the flux through walls."""

from w3core.topology.proof.walls.all_gaps import by_walls
from w3core.topology.proof.walls.zones import HalfZone, WholeZone

__all__ = ["HalfZone", "WholeZone", "by_walls"]
