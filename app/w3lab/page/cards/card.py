"""The cards of the page. Each keeps one view up to date."""

from collections.abc import Hashable

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.plots import Packed
from w3lab.views import Point, View, draw, sketch


class Card:
    """The place of one view on a page.

    It has workers draw the chart, for some views with a quick sketch before it and a slower check after it, and sends
    these to the browser.
    """

    def __init__(self, view: View, context: JobContext, bridge: Bridge) -> None:
        self.view, self._bridge = view, bridge
        self._chart = LatestJob(context, "views", self._show, rank=int(view.slow))
        self._check = LatestJob(context, "views", self._show_check, rank=2)
        self._sketch = LatestJob(context, "numbers", self._show_sketch, rank=1)
        self._cache = context.cache
        self._figure_key = 0  # of the Bokeh models that the browser has
        self._point: Point | None = None
        self._key: Hashable = None

    def refresh(self, point: Point, model: Hashable, is_lasting: bool = False) -> None:
        """Redraw the view if anything that it depends on has changed.

        `model` tells the family from all others. If that `is_lasting`, long work may be saved on disk.
        """
        view, key = self.view, self.view.key(point, model)
        if key != self._key:
            self._point, self._key = point, key
            self._check.cancel()
            if view.sketched is not None and view.sketched(point) and key not in self._cache:
                self._chart.cancel()
                self._sketch.want(("sketch", key), sketch, view.name, point)
            else:
                self._sketch.cancel()
                self._chart.want(key, draw, view.name, point)
            if self._chart.busy or self._sketch.busy:
                self._bridge.send("busy", view.name)

    def suspend(self) -> None:
        """Cancel the card's work until the next `refresh`."""
        self._key = None
        self._sketch.cancel()
        self._chart.cancel()
        self._check.cancel()

    def fail(self, error: str) -> None:
        """Cancel the card's work, and show this message in place of the chart."""
        self.suspend()
        self._show(Outcome(error=error), True)

    def with_progress(self, point: Point) -> Point:
        """Return the point with the results of the view's work so far. A plain card has none."""
        return point

    def _show_sketch(self, outcome: Outcome, current: bool) -> None:
        """Send the sketch, and if it is for the present values, ask for the full chart."""
        if not outcome.error:
            self._send(outcome.value, current=False, sketch=current)
        if current:
            self._chart.want(self._key, draw, self.view.name, self._point)

    def _send(self, packed: Packed, **flags: bool) -> None:
        """Send a chart's data, after its Bokeh models if the browser lacks them.

        The flag `current` marks the final chart for the present values, and `sketch` a first look at them.
        """
        if self._point is not None and self._point.answer.hidden and not flags.get("sketch", flags["current"]):
            return  # an overtaken chart may be from before the numbers were hidden
        if packed.figure and packed.figure_key != self._figure_key:
            self._figure_key = packed.figure_key
            self._bridge.send("figure", self.view.name, packed.figure)
        self._bridge.send("chart", self.view.name, packed.payload, plotted=bool(packed.figure), **flags)

    def _show(self, outcome: Outcome, current: bool) -> None:
        """Send a finished chart or its error, and start the view's check if it has one."""
        if outcome.error:
            self._bridge.send("chart", self.view.name, error=outcome.error[0].upper() + outcome.error[1:] + ".")
            return
        self._send(outcome.value, current=current)
        if current and self.view.check is not None and not (self._point and self._point.answer.hidden):
            self._check.want(("check", self._key), self.view.check, self._point)

    def _show_check(self, outcome: Outcome, current: bool) -> None:
        """Send the check's result as the remark under the chart."""
        if current:
            self._bridge.send("remark", self.view.name, text=outcome.error or outcome.value)
