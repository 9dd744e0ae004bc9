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
    """Makes the file of a view in a worker, and sends it to the browser. A newer request replaces an older one."""

    def __init__(self, context: JobContext, bridge: Bridge) -> None:
        self._bridge, self._notify = bridge, context.notify
        self._name = ""
        self._count = itertools.count()
        self.job = LatestJob(context, "views", self._hand_over, rank=1)

    def start(
        self, card: Card, point: Callable[[], Point], kind: str, clock: float, camera: str, for_print: bool
    ) -> None:
        """Make the card's file with the suffix `kind`, at the time t/T = `clock` and with the `camera` "turn,tilt".

        `point` gives the page's state when the file is made, which for NetCDF is after its pixels are computed.
        A picture `for_print` has no title, and fits a journal's column.
        """

        def make() -> None:
            name, self._name = card.view.name, f"w3lab-{card.view.name}.{kind}"
            arguments = name, card.for_export(point()), kind, clock, camera, for_print
            self.job.want(next(self._count), file_of, *arguments, keep=False)

        if isinstance(card, MapCard) and kind == "nc":
            self._notify("The file comes as soon as its pixels are computed.")
            card.with_pixels(make)
        else:
            make()

    def _hand_over(self, outcome: Outcome, current: bool) -> None:
        """Send the finished file to the browser, or report the failure."""
        if outcome.error:
            self._notify(f"The download failed: {outcome.error}.")
        elif current:
            self._bridge.send("file", name=self._name, content=base64.b64encode(outcome.value).decode())
