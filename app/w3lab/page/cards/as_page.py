"""*Download as a page*: the visitor's model and views as one file, made without stalling the server."""

import base64
import itertools
from typing import Any

from w3core.errors import W3Error
from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.state import State
from w3lab.page.stored import Batch, Limits, Work, export, lesson_of
from w3lab.views import Point

_LIMITS = Limits(megabytes=12, seconds=150)
_MOST_AT_ONCE = 2  # on one server


class PageDownload:
    """Runs the calls of an export one at a time, behind all other work. `under_way` holds those of the whole server."""

    def __init__(self, context: JobContext, bridge: Bridge, under_way: set[object]) -> None:
        self._bridge, self._under_way = bridge, under_way
        self._job = LatestJob(context, "tiles", self._take, rank=100)
        self._count = itertools.count()
        self._work: Work | None = None
        self._batch, self._remark, self._seconds = Batch("", []), "", 0.0
        self._results: list[tuple[Any, float]] = []

    def start(self, state: State, point: Point, name: str, ends: list[object]) -> None:
        """Begin the file with the slider `name` between `ends`, in place of one that is under way."""
        self.cancel()
        if len(self._under_way) >= _MOST_AT_ONCE:
            self._fail("the server is making pages for others; try again in a minute")
            return
        try:
            lesson, self._remark = lesson_of(state, point, name, ends)
        except W3Error as error:
            self._fail(str(error))
            return
        self._under_way.add(self)
        self._work = export({state.model: state.family}, [lesson], [1], _LIMITS, lesson.title)
        self._batch, self._results, self._seconds = next(self._work), [], 0.0
        self._go_on()

    def cancel(self) -> None:
        self._job.cancel()
        self._under_way.discard(self)
        self._work = None

    def _go_on(self) -> None:
        """Ask for the next call, or hand over the file."""
        assert self._work is not None
        try:
            while len(self._results) == len(self._batch.calls):
                self._batch, self._results = self._work.send(self._results), []
        except StopIteration as end:
            self.cancel()
            self._bridge.send("making", text=f"Done. {self._remark}".strip(), ended=True)
            self._bridge.send("file", name="w3lab-page.html", content=base64.b64encode(end.value.encode()).decode())
        except W3Error as error:
            self._fail(str(error))
        except Exception:  # The bridge reports it, and the place must not stay taken.
            self._fail("something went wrong on the server")
            raise
        else:
            done, calls = len(self._results), self._batch.calls
            self._bridge.send("making", text=f"{self._batch.stage}: {done} of {len(calls)}. {self._remark}".strip())
            self._job.want(next(self._count), calls[done], keep=False)

    def _take(self, outcome: Outcome, current: bool) -> None:
        if not current:
            return
        self._seconds += 0 if outcome.error else outcome.value[1]
        if outcome.error or self._seconds > _LIMITS.seconds:
            self._fail(outcome.error or f"it took more than the limit of {_LIMITS.seconds:g} s")
        else:
            self._results.append(outcome.value)
            self._go_on()

    def _fail(self, cause: str) -> None:
        self.cancel()
        self._bridge.send("making", text=f"No page was made: {cause}.", ended=True)
