"""Keeps the numbers at the top of the page up to date."""

from collections.abc import Callable, Hashable

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.views import Answer, Point, readout

_REPORT_SECONDS = 0.6


class Headline:
    """The numbers at the top of the page, and the line below them about the paper's grid.

    `on_answer` is called when a worker's answer or error arrives.
    """

    def __init__(self, context: JobContext, bridge: Bridge, on_answer: Callable[[], None]) -> None:
        self._bridge, self._on_answer = bridge, on_answer
        self._numbers = LatestJob(context, "numbers", self._show_answer)
        self._grid = LatestJob(context, "views", self._show_grid, rank=-1)
        self._search = LatestJob(context, "views", self._show_search, rank=2)
        self._grid_line = ""
        self._compared: tuple[Hashable, Point] | None = None
        self._asking = self._reporting = False
        self.answer: Answer | None = None  # the last one, which may be for earlier values while `busy`
        self.error, self.hidden = "", False

    @property
    def busy(self) -> bool:
        """Whether the answer for the present values is still being computed."""
        return self._numbers.busy

    def ask(self, point: Point, key: Hashable) -> None:
        """Request the refined answer for the point that `key` identifies. A cached one is shown without `on_answer`."""
        self._asking = True
        self._numbers.want(("answer", key), readout.compute_answer, point)
        self._asking = False
        if self.busy or self.error:
            self._forget_grid()
        if self.busy and not self._reporting:
            self._reporting = True
            self._bridge.later(self._report, _REPORT_SECONDS)

    def _report(self) -> None:
        """Tell the browser how much of the work limit a long computation has used, for as long as one runs."""
        self._reporting = self.busy
        if self.busy:
            self._bridge.send("share", share=self._numbers.share)
            self._bridge.later(self._report, _REPORT_SECONDS)

    def compare(self, point: Point, key: Hashable) -> None:
        """Request the line that compares the paper's grid N with the point's answer, unless the numbers are hidden."""
        key = (key, point["N"])
        if not self.hidden and (self._compared is None or self._compared[0] != key):
            self._forget_grid()
            self._compared = key, point
            self._grid.want(("grid", key), readout.compare_grid, point)

    def suspend(self) -> None:
        """Cancel all of the headline's jobs."""
        self._numbers.cancel()
        self._forget_grid()

    def show(self) -> None:
        """Send the answer to the browser: "Computing…" if there is none, and nothing while the numbers are hidden."""
        html = readout.headline(self.answer) if self.answer else ""
        self._bridge.send("readout", html="" if self.hidden else html or readout.COMPUTING, error=self.error)

    def hide(self, hidden: bool) -> None:
        """Hide the numbers while a room guesses, or show them again."""
        self.hidden = hidden
        self._forget_grid()
        self._bridge.send("grid", html="", error="")
        if hidden or not self.busy:
            self.show()

    def _forget_grid(self) -> None:
        """Cancel the comparison with the paper's grid, and tell the browser that its line is outdated."""
        self._compared = None
        self._grid.cancel()
        self._search.cancel()
        self._bridge.send("grid", html=None)

    def _show_answer(self, outcome: Outcome, current: bool) -> None:
        if not current:
            return
        self.answer, self.error = outcome.value, outcome.error
        self.show()
        if not self._asking:
            self._on_answer()

    def _show_grid(self, outcome: Outcome, current: bool) -> None:
        """Send the line about the paper's grid. If that grid is wrong, start the search for one that agrees."""
        if not current or self._compared is None:
            return
        self._grid_line, wrong = outcome.value or ("", False)
        self._bridge.send("grid", html=self._grid_line, error=outcome.error)
        if wrong:
            self._search.want(("search", self._compared[0]), readout.find_agreeing_grid, self._compared[1])

    def _show_search(self, outcome: Outcome, current: bool) -> None:
        """Add the smallest grid that agrees to the line about the paper's grid."""
        if current and not outcome.error:
            self._bridge.send("grid", html=self._grid_line + outcome.value)
