"""The files that one visitor asks for."""

import base64
import collections
import itertools
import time
from collections.abc import Hashable
from typing import NamedTuple

from w3lab.jobs import JobContext, LatestJob, MapFeed, MapStore, Outcome, Work, work_for
from w3lab.page.bridge import Bridge
from w3lab.views import Point, View, file_of

_MOST_WAITING = 8
_PATIENCE = 25  # A file waits so many seconds for its view to fill in. It is a heuristic.
_LOOK_SECONDS = 0.2


class Wish(NamedTuple):
    """A file of a view, with all that the screen showed when it was asked for."""

    view: View
    point: Point
    model: Hashable  # tells the point's family from all others
    is_lasting: bool  # whether the model outlives its visitor
    kind: str  # the file's suffix
    clock: float  # t/T
    camera: str  # "turn,tilt"
    for_print: bool  # whether a picture has no title, and fits a journal's column


class Downloads:
    """Makes the files one after another, whatever the page shows meanwhile, and sends them to the browser."""

    def __init__(self, context: JobContext, bridge: Bridge, store: MapStore) -> None:
        self._bridge, self._notify, self._store = bridge, context.notify, store
        self._wishes: collections.deque[Wish] = collections.deque()
        self._feed = MapFeed(context)
        self._job = LatestJob(context, "views", self._hand_over, rank=1)
        self._count = itertools.count()
        self._is_whole = True  # whether the file that is being made holds a finished view

    def add(self, wish: Wish) -> None:
        """Queue a file."""
        if len(self._wishes) >= _MOST_WAITING:
            self._notify(f"{_MOST_WAITING} files are waiting already. Ask again when they have come.")
            return
        self._wishes.append(wish)
        if len(self._wishes) == 1:
            self._begin()
        self._show_queue()

    def cancel(self) -> None:
        """Drop all files."""
        self._wishes.clear()
        self._feed.work_on([])
        self._job.cancel()

    def _begin(self) -> None:
        wish = self._wishes[0]
        if work := work_for(wish.view, self._store):
            work.on_disk = wish.is_lasting
            work.aim_at(wish.point, wish.model, wish.kind)
        self._wait(wish, work, time.monotonic() + _PATIENCE)

    def _wait(self, wish: Wish, work: Work | None, deadline: float) -> None:
        """Have the view's work done, and then the file. After the deadline, whatever there is will do."""
        if not self._wishes:
            return
        self._is_whole = work is None or work.suffices_for(wish.point, wish.kind)
        if work is not None and not self._is_whole:
            self._feed.work_on(work.parts)
            is_late = time.monotonic() > deadline and work.has_picture(wish.point)
            if not (is_late or self._feed.error):
                self._bridge.later(lambda: self._wait(wish, work, deadline), _LOOK_SECONDS)
                return
        self._feed.work_on([])
        point = work.with_progress(wish.point) if work else wish.point
        arguments = wish.view.name, point, wish.kind, wish.clock, wish.camera, wish.for_print
        self._job.want(next(self._count), file_of, *arguments, keep=False)

    def _hand_over(self, outcome: Outcome, current: bool) -> None:
        """Send the finished file to the browser, or report the failure. Then go on to the next."""
        if not current:
            return
        wish = self._wishes.popleft()
        name = f"w3lab-{wish.view.name}{'' if self._is_whole else '-unfinished'}.{wish.kind}"
        if outcome.error:
            self._notify(f"The download of {name} failed: {outcome.error}.")
        else:
            self._bridge.send("file", name, name=name, content=base64.b64encode(outcome.value).decode())
            if not self._is_whole:
                self._notify(f"{name} holds only what was found within {_PATIENCE} s.")
        if self._wishes:
            self._begin()
        self._show_queue()

    def _show_queue(self) -> None:
        self._bridge.send("queue", files=[f"{wish.view.title}, {wish.kind.upper()}" for wish in self._wishes])
