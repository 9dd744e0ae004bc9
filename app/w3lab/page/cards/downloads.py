"""The files that one visitor asks for."""

import base64
import itertools
from collections.abc import Callable

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.cards.card import Card
from w3lab.page.cards.map_card import MapCard
from w3lab.views import Point, file_of

KINDS = ("svg", "pdf", "png", "csv", "nc")


class Downloads:
    def __init__(self, context: JobContext, bridge: Bridge) -> None:
        self._bridge, self._notify, self._name, self._count = bridge, context.notify, "", itertools.count()
        self.job = LatestJob(context, "views", self._hand_over, rank=1)

    def start(self, card: Card, point: Callable[[], Point], kind: str, clock: float, camera: str) -> None:
        def make() -> None:
            name, self._name = card.view.name, f"w3lab-{card.view.name}.{kind}"
            self.job.want(next(self._count), file_of, name, card.for_export(point()), kind, clock, camera, keep=False)

        if isinstance(card, MapCard) and kind == "nc":
            self._notify("The file comes as soon as its pixels are computed.")
            card.with_pixels(make)
        else:
            make()

    def _hand_over(self, outcome: Outcome, current: bool) -> None:
        if outcome.error:
            self._notify(f"The download failed: {outcome.error}.")
        elif current:
            self._bridge.send("file", name=self._name, content=base64.b64encode(outcome.value).decode())
