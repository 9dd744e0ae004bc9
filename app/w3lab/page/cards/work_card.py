"""The card of a view that fills in, which is redrawn while its work comes in."""

from collections.abc import Hashable

from w3lab.jobs import JobContext, MapFeed, MapStore, Outcome, Work, work_for
from w3lab.page.bridge import Bridge
from w3lab.page.cards.card import Card
from w3lab.views import Point, View, draw


def card_for(view: View, context: JobContext, bridge: Bridge, store: MapStore) -> Card:
    """Make the card that a view needs."""
    work = work_for(view, store)
    return Card(view, context, bridge) if work is None else WorkCard(view, context, bridge, work)


class WorkCard(Card):
    """Keeps the workers supplied with the view's tasks, and draws what they have found at intervals."""

    def __init__(self, view: View, context: JobContext, bridge: Bridge, work: Work) -> None:
        super().__init__(view, context, bridge)
        self._work = work
        self._feed = MapFeed(context)
        self._model: Hashable = None
        self._drawn: Hashable = None
        self._ticking = False

    def refresh(self, point: Point, model: Hashable, is_lasting: bool = False) -> None:
        """Aim the work at this point, and go on with it."""
        self._point, self._model = point, model
        self._work.on_disk = is_lasting
        if self._work.aim_at(point, model):
            self._key, self._drawn = self._work.key, None
            self._chart.cancel()
            self._bridge.send("busy", self.view.name)
        self._advance()

    def suspend(self) -> None:
        super().suspend()
        self._work.drop()
        self._feed.work_on([])

    def with_progress(self, point: Point) -> Point:
        return self._work.with_progress(point)

    def _advance(self) -> None:
        """Feed the workers, report the progress, redraw if there is news, and look again while work remains."""
        if self._key is None or self._point is None:
            return
        point, work, name = self._point, self._work, self.view.name
        is_paused = self.view.is_paused(point) and work.fraction < 1
        self._feed.work_on([] if is_paused else work.parts)
        if self._feed.error and not work.has_picture(point):
            self._show(Outcome(error=self._feed.error), True)
            return
        stage = "Paused at" if is_paused else work.stage
        self._bridge.send("progress", name, fraction=work.fraction, stage=stage, error=self._feed.error)
        wanted = self.view.key(point, self._model), is_paused, tuple(part.done for part in work.parts)
        has_news = wanted != self._drawn and (is_paused or work.has_picture(point))
        if has_news and not self._chart.busy:
            self._drawn, has_news = wanted, False
            is_final = work.fraction == 1 and not any(part.spoilt for part in work.parts)
            key = name, self._key, wanted, is_final
            self._chart.want(key, draw, name, work.with_progress(point), keep=is_final, share=True)
        is_working = work.fraction < 1 and not is_paused and not self._feed.error
        # The last part may have come in since `wanted` was noted.
        has_news |= wanted[2] != tuple(part.done for part in work.parts)
        if not self._ticking and (is_working or has_news):
            self._ticking = True
            # The intervals are heuristics: the first picture should come soon, and later ones cost a job each.
            self._bridge.later(self._tick, 0.05 if self._drawn is None else 0.4)

    def _tick(self) -> None:
        self._ticking = False
        self._advance()

    def _show(self, outcome: Outcome, current: bool) -> None:
        if current:
            super()._show(outcome, current)
