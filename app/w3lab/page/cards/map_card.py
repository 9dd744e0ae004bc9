"""The card of the phase diagram, which is redrawn while the work comes in."""

import time
from collections.abc import Callable, Hashable
from typing import Any

from w3lab.jobs import JobContext, MapFeed, MapStore, MapWork, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.cards.card import Card
from w3lab.views import Point, View, draw

_DOWNLOAD_SECONDS = 25  # A download waits this long for finer pixels. It is a heuristic.


class MapCard(Card):
    """Keeps the workers supplied with the diagram's parts, and draws what they have found at intervals."""

    def __init__(self, view: View, context: JobContext, bridge: Bridge, store: MapStore) -> None:
        super().__init__(view, context, bridge)
        self.work, self._feed = MapWork(store), MapFeed(context)
        self._model: Hashable = None
        # the deadline of a download, and the function that starts it
        self._waiting: tuple[float, Callable[[], None]] | None = None
        self._drawn: Any = None
        self._ticking = False

    def refresh(self, point: Point, model: Hashable) -> None:
        """Aim the work at the diagram for this point, and go on with it. `model` tells its family from all others."""
        self._point, self._model = point, model
        if self.work.aim_at(point, model, with_pixels=self._waiting is not None):
            self._key, self._drawn = self.work.key, None
            self._bridge.send("busy", "map")
        self._advance()

    def with_pixels(self, then: Callable[[], None]) -> None:
        """Compute the diagram as pixels too, and call `then` when a download can have them."""
        if self._point is not None and self._key is not None:
            self._waiting = time.monotonic() + _DOWNLOAD_SECONDS, then
            self.refresh(self._point, self._model)

    def suspend(self) -> None:
        """Stop drawing and computing the diagram, and drop a download that waits for it."""
        super().suspend()
        self.work.drop()
        self._waiting = None
        self._feed.work_on([])

    def for_export(self, point: Point) -> Point:
        """Return the point with all that is known of the diagram."""
        return self.work.with_progress(point)

    def _advance(self) -> None:
        """Feed the workers, report the progress, redraw if there is news, and schedule the next look while work
        remains.
        """
        if self._key is None or self._point is None:
            return
        point, parts = self._point, self.work.parts
        self._feed.work_on([] if point["map.stopped"] and not self._waiting else parts)
        fraction = self.work.fraction
        self._serve_download()
        stopped = point["map.stopped"] and fraction < 1
        wanted = (point["map.colour"], stopped, tuple(part.done for part in parts))
        worth_drawing = stopped or self.work.has_picture(point)
        stage = "Paused at" if stopped else "Proving…" if self.work.is_proving else "Computing…"
        self._bridge.send("progress", "map", fraction=fraction, stage=stage, error=self._feed.error)
        if wanted != self._drawn and worth_drawing and not self._chart.busy:
            self._drawn = wanted
            finished = fraction == 1 and not any(part.spoilt for part in parts)
            key = ("map", self._key, wanted, finished)
            self._chart.want(key, draw, "map", self.for_export(point), keep=finished, share=True)
        working = fraction < 1 and (not stopped or self._waiting) and not self._feed.error
        if not self._ticking and (working or (wanted != self._drawn and worth_drawing)):
            self._ticking = True
            # The intervals are heuristics: the first picture should come soon, and later ones cost a job each.
            self._bridge.later(self._tick, 0.05 if self._drawn is None else 0.4)

    def _serve_download(self) -> None:
        """Start a waiting download once all pixels are there, a job has failed, or time is up and a level is whole."""
        complete = [all(part.fraction == 1 for part in level) for level in self.work.levels]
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
