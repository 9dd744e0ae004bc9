"""The card of the phase diagram, which is redrawn while the work comes in."""

import functools
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

from w3core.scans import Diagram
from w3lab.jobs import Desk, MapFeed, MapStore, Outcome, Sheet, Trace
from w3lab.page.bridge import Bridge
from w3lab.page.cards.card import Card
from w3lab.views import Point, View, draw, phase_map, pixels, window

_PATIENCE = 25  # seconds that a download waits for finer pixels


class MapCard(Card):
    def __init__(self, view: View, desk: Desk, bridge: Bridge, store: MapStore) -> None:
        super().__init__(view, desk, bridge)
        self._store, self._feed = store, MapFeed(desk)
        self._sheets: list[list[Sheet]] = []  # for each level: refined, and perhaps on the fixed grid
        self._trace: Trace | None = None
        self._expanded: Trace | None = None  # of the expansion in 1/ω
        self._backdrop: tuple[Hashable, Diagram] | None = None  # the last finished window, and its plane
        self._plane: Hashable = None
        self._model: Hashable = None
        self._waiting: tuple[float, Callable[[], None]] | None = None
        self._drawn: Any = None
        self._ticking = False
        self.on_disk = False

    def refresh(self, point: Point, model: Hashable) -> None:
        names, spans = window.axis_names(point), tuple(window.window(point))
        grids = [None, point["N"]] if point["map.grid"] and point.energy is None else [None]
        plane = (model, tuple(names), tuple(window.fixed_values(point).items()), point.energy, pixels.invariant(point))
        order = int(point["dressed.effective"]) if point["dressed.effective"] and len(names) == 2 else None
        with_pixels = phase_map.wants_pixels(point) or self._waiting is not None
        key = (plane, spans, tuple(grids), with_pixels, order)
        self._point, self._model = point, model
        if key != self._key:
            if self._trace is not None and self._trace.diagram is not None and self._trace.diagram.finished:
                self._backdrop = self._plane, self._trace.diagram
            self._key, self._plane, self._drawn = key, plane, None
            self._sheets = [
                [self._store.sheet(model, replace(plan, N=size), self.on_disk) for size in grids]
                for plan in (pixels.plans(point) if with_pixels else ())
            ]
            start = functools.partial(phase_map.tracing_of, point)
            earlier = self._earlier()
            self._trace = self._store.trace((plane, spans), start, earlier, self.on_disk) if len(names) == 2 else None
            self._expanded = None
            if order is not None:
                self._expanded = self._store.trace(
                    (plane, spans, order), functools.partial(start, order), None, self.on_disk
                )
            self._bridge.send("busy", "map")
        self._advance()

    def with_pixels(self, then: Callable[[], None]) -> None:
        """For a download that needs them."""
        if self._point is not None and self._key is not None:
            self._waiting = time.monotonic() + _PATIENCE, then
            self.refresh(self._point, self._model)

    def rest(self) -> None:
        super().rest()
        self._sheets, self._trace, self._waiting = [], None, None
        self._feed.work_on([])

    def for_export(self, point: Point) -> Point:
        levels = [pixels.Level(sheets[0].plan, *(sheet.snapshot() for sheet in sheets)) for sheets in self._sheets]
        own, earlier = self._trace and self._trace.diagram, self._earlier()
        diagrams = [own] if own else []
        if earlier is not None and not (own and own.finished):
            spans = dict(zip(window.axis_names(point), window.window(point), strict=True))
            diagrams = [earlier, own or replace(earlier, window=spans, boundaries=(), regions=(), finished=False)]
        return replace(
            point, extra=phase_map.Progress(levels, diagrams, self._expanded.diagram if self._expanded else None)
        )

    def _earlier(self) -> Diagram | None:
        return self._backdrop[1] if self._backdrop and self._backdrop[0] == self._plane else None

    def _advance(self) -> None:
        if self._key is None or self._point is None:
            return
        point, sheets = self._point, [sheet for level in self._sheets for sheet in level]
        work: list[Sheet | Trace] = [*sheets[:2], *filter(None, [self._trace, self._expanded]), *sheets[2:]]
        self._feed.work_on([] if point["map.stopped"] and not self._waiting else work)
        weights = [(sheet.fraction, sheet.size if isinstance(sheet, Sheet) else 3000) for sheet in work]
        fraction = sum(part * weight for part, weight in weights) / sum(weight for _, weight in weights) if work else 1
        self._serve_download()
        stopped = point["map.stopped"] and fraction < 1
        wanted = (point["map.colour"], stopped, tuple(sheet.done for sheet in work))
        shown = sheets if phase_map.wants_pixels(point) else [self._trace]
        worth_drawing = any(sheet and sheet.done for sheet in shown) or not work or stopped or self._earlier()
        self._bridge.send("progress", "map", fraction=fraction, error=self._feed.error)
        if wanted != self._drawn and worth_drawing and not self._chart.busy:
            self._drawn, finished = wanted, fraction == 1 and not any(sheet.spoilt for sheet in work)
            key = ("map", self._key, wanted, finished)
            self._chart.want(key, draw, "map", self.for_export(point), keep=finished, share=True)
        working = fraction < 1 and (not stopped or self._waiting) and not self._feed.error
        if not self._ticking and (working or (wanted != self._drawn and worth_drawing)):
            self._ticking = True
            self._bridge.later(self._tick, 0.05 if self._drawn is None else 0.4)

    def _serve_download(self) -> None:
        complete = [all(sheet.fraction == 1 for sheet in level) for level in self._sheets]
        if self._waiting and (
            all(complete) or self._feed.error or (any(complete) and time.monotonic() > self._waiting[0])
        ):
            then, self._waiting = self._waiting[1], None
            then()

    def _tick(self) -> None:
        self._ticking = False
        self._advance()

    def _show(self, outcome: Outcome, current: bool) -> None:
        if current:
            super()._show(outcome, current)
