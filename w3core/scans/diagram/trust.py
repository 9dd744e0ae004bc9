"""How far each region of a diagram can be trusted: by the proof, or only by its samples."""

from dataclasses import replace

import numpy as np
import shapely

from w3core.scans.diagram.proof import HALF_DIAGONAL, NO_NUMBER, PIXELS, Cover, centres, widest_disc
from w3core.scans.diagram.result import SAMPLED, Diagram, Region
from w3core.support import Flags
from w3core.topology import Status

TUBE = 0.025  # What is not proved counts as a tube within this distance of its gap's curves or of the window's edge.


def judged(diagram: Diagram, cover: Cover | None) -> Diagram:
    """Give the diagram its cover, and each region the status that this earns. They come with their witnesses'."""
    if cover is None:
        return replace(diagram, regions=tuple(_with_status(region, False) for region in diagram.regions))
    diagram = replace(diagram, cover=cover)
    shown, owner = diagram.painted
    doubtful = (shown != NO_NUMBER) & (shown != cover.n)
    beyond_tubes = np.any([_beyond_tubes(diagram, gap, own) for gap, own in enumerate(doubtful)], axis=0)
    # A region must also have a pixel in which all its numbers are proved, since a thin one may lie within the tubes.
    covered = set(owner[~doubtful.any(axis=0)].tolist()) - set(owner[beyond_tubes].tolist())
    regions = tuple(_with_status(x, index in covered, cover.proved) for index, x in enumerate(diagram.regions))
    missed = max(map(widest_disc, doubtful)) if cover.proved and (shown != NO_NUMBER).any() else diagram.largest_missed
    return replace(diagram, regions=regions, largest_missed=missed)


def _with_status(region: Region, covered: bool, proved: bool = False) -> Region:
    if region.status not in (Status.CERTIFIED, Status.CONVERGED):
        return region
    return replace(region, status=SAMPLED if not covered else region.status if proved else Status.CONVERGED.value)


def _beyond_tubes(diagram: Diagram, gap: int, doubtful: Flags) -> Flags:
    """Those of the doubtful pixels that lie in no tube of the gap with this position in a label."""
    own = [x for x in diagram.boundaries if x.gap == gap + 1 or "at" in diagram.attributes]
    lines = shapely.MultiLineString([*(diagram.places(x.points) for x in own), shapely.box(0, 0, 1, 1).exterior.coords])
    shapely.prepare(lines)
    beyond = doubtful.copy()
    beyond[doubtful] = ~shapely.dwithin(lines, shapely.points(centres(doubtful)), TUBE - HALF_DIAGONAL / PIXELS)
    return beyond
