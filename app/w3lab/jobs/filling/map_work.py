"""What has to be computed for one phase diagram, and what is known of it so far."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from w3core.scans import Diagram
from w3lab.jobs.filling.maps import MapStore, Part, PixelMap
from w3lab.jobs.filling.traces import TracedMap
from w3lab.views import Point, phase_map, pixels, window

_STORED_LEVELS = 2  # A stored map of pixels ends at 33 × 33, since the next level takes nine times as long.
_PIXELS_PER_TRACING = 3000  # Tracing takes about as long as so many pixels, which weighs it in the progress.


def map_key(point: Point, model: Hashable, with_pixels: bool = False) -> tuple[Any, ...]:
    """All that fixes the parts of a diagram: its plane, its window, its grids, whether it has pixels, and its order."""
    names, spans = window.axis_names(point), tuple(window.window(point))
    plane = (model, tuple(names), tuple(window.fixed_values(point).items()), point.energy, pixels.invariant(point))
    grids = (None, point["N"]) if point.maps_the_grid else (None,)
    order = int(point["dressed.effective"]) if point["dressed.effective"] and len(names) == 2 else None
    return plane, spans, grids, with_pixels or pixels.are_wanted(point), order


class MapWork:
    """The `Work` of the phase diagram. Its parts come from a store, so others may share them."""

    def __init__(self, store: MapStore) -> None:
        self._store = store
        self.on_disk = False
        self.key: Hashable = None
        self.levels: list[list[PixelMap]] = []  # Coarse to fine: the refined pixels, and perhaps those of the grid N.
        self.traced: TracedMap | None = None
        self._expanded: TracedMap | None = None  # The diagram of the expansion in 1/ω.
        self._plane: Hashable = None  # All that fixes the diagram, apart from its window.
        self._backdrop: tuple[Hashable, Diagram] | None = None  # The last finished diagram, with its plane.

    def aim_at(self, point: Point, model: Hashable, purpose: str = "") -> bool:
        if (key := map_key(point, model, with_pixels=purpose == "nc")) == self.key:
            return False
        if self.traced is not None and self.traced.diagram is not None and self.traced.diagram.finished:
            self._backdrop = self._plane, self.traced.diagram
        plane, spans, grids, with_pixels, order = key
        self.key, self._plane = key, plane
        store, on_disk = self._store, self.on_disk
        plans = pixels.plans(point)[: _STORED_LEVELS if purpose == "stored" else None] if with_pixels else ()
        self.levels = [[store.pixels(model, replace(plan, N=size), on_disk) for size in grids] for plan in plans]
        start = functools.partial(phase_map.tracing_of, point)
        self.traced = store.traced((plane, spans), start, on_disk) if len(spans) == 2 else None
        self._expanded = None
        if order is not None:
            self._expanded = store.traced((plane, spans, order), functools.partial(start, order), on_disk)
        return True

    def drop(self) -> None:
        self.key, self.levels, self.traced = None, [], None

    @property
    def earlier(self) -> Diagram | None:
        """A finished diagram of another window of the same plane, which is shown until this one is."""
        return self._backdrop[1] if self._backdrop and self._backdrop[0] == self._plane else None

    @property
    def parts(self) -> list[Part]:
        """The parts in the order of their computation: the first two pixel maps, the curves, and the other pixels."""
        maps = [pixel_map for level in self.levels for pixel_map in level]
        return [*maps[:2], *filter(None, [self._expanded, self.traced]), *maps[2:]]

    @property
    def fraction(self) -> float:
        weights = {part: part.size if isinstance(part, PixelMap) else _PIXELS_PER_TRACING for part in self.parts}
        return sum(part.fraction * weight for part, weight in weights.items()) / sum(weights.values()) if weights else 1

    @property
    def stage(self) -> str:
        is_left = any(part.fraction < 1 for part in self.parts if part is not self.traced)
        return "Proving…" if self._has_curves and not is_left else "Computing…"

    @property
    def _has_curves(self) -> bool:
        return bool(self.traced and self.traced.diagram and self.traced.diagram.finished)

    def has_picture(self, point: Point) -> bool:
        if self.levels:
            return any(part.done for level in self.levels for part in level) or self.earlier is not None
        return self.traced is None or bool(self.traced.done) or self.earlier is not None

    def suffices_for(self, point: Point, purpose: str) -> bool:
        if purpose in ("csv", "nc"):  # A table holds the pixels or the curves, and nothing of the proof.
            has_pixels = all(part.fraction == 1 for level in self.levels for part in level)
            return has_pixels and (bool(self.levels) or self.traced is None or self._has_curves)
        return self.fraction == 1

    def with_progress(self, point: Point) -> Point:
        levels = [pixels.Level(maps[0].plan, *(each.snapshot() for each in maps)) for maps in self.levels]
        own, earlier = self.traced and self.traced.diagram, self.earlier
        diagrams = [own] if own else []
        if earlier is not None and not (own and own.finished):
            spans = dict(zip(window.axis_names(point), window.window(point), strict=True))
            diagrams = [earlier, own or replace(earlier, window=spans, boundaries=(), regions=(), finished=False)]
        expanded = self._expanded.diagram if self._expanded else None
        return replace(point, extra=phase_map.Progress(levels, diagrams, expanded))
