"""A chart as a Panel component."""

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar

import holoviews as hv
import panel as pn
import param

from w3lab.plots.chart import Chart, Plot
from w3lab.plots.export import CAMERA
from w3lab.plots.holo import overlay
from w3lab.plots.scenes import flattened

_WIDTH, _HEIGHT = 460, 300
CURRENT, OUTDATED = {"opacity": "1"}, {"opacity": "0.35"}


# In a notebook Panel sends each change back to Python, together with the sizes of new plots. If one of those
# has been replaced by then, Bokeh drops the whole message, and a slider's move with it.
_ON_RENDER = """
for (const manager of model.document.roots().filter((root) => root.type.endsWith("CommManager"))) {
  if (!manager._document_changed) {
    console.error("W3 Lab: this version of Panel has no CommManager._document_changed; sliders may lose moves.");
    continue;
  }
  const send = manager._document_changed.bind(manager);
  manager._document_changed = (event) => event.sync === false || /^(inner|outer)_/.test(event.attr) || send(event);
}
setTimeout(() => { data.listening = true; }, 100);
"""


class Handshake(pn.reactive.ReactiveHTML):
    """Tells when a browser listens. A notebook loses or reorders what is sent to it before."""

    listening: Any = param.Boolean()
    _template = "<span></span>"
    _scripts: ClassVar[dict[str, Any]] = {"render": _ON_RENDER}


class ChartPane(pn.viewable.Viewer):
    """A Panel component that shows one chart with its legend. `on_click` gets the clicked place as "x,y"."""

    def __init__(self, title: str, on_click: Callable[[str], None] | None = None) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._chart, self._on_click = Chart(), on_click
        self._plots: Any = pn.Row(height=_HEIGHT)
        self._below = pn.pane.HTML(width=_WIDTH, margin=0)
        self._turn = pn.widgets.IntSlider(label="turn", start=-180, end=180, value=int(CAMERA[0]), visible=False)
        self._turn.param.watch(lambda _: self.display(self._chart), "value_throttled")
        heading = pn.pane.HTML(f"<b>{escape(title)}</b>", margin=0)
        self.layout = pn.Column(heading, self._plots, self._below, self._turn, width=_WIDTH, margin=8)

    def __panel__(self) -> pn.Column:
        return self.layout

    def display(self, chart: Chart) -> None:
        """Show this chart, and reuse the panes if their layout fits. A 3D scene gets a slider that turns it."""
        self._chart, camera = chart, (self._turn.value or 0, CAMERA[1])
        columns = chart.columns + [[flattened(scene, camera)] for scene in chart.scenes]
        if list(map(len, columns)) != list(map(len, self._plots)):
            self._plots[:] = [pn.Column(*(pn.pane.HoloViews(linked_axes=False, margin=0) for _ in c)) for c in columns]
        widths = chart.widths or [1.0] * len(columns)
        for panes, column, width in zip(self._plots, columns, widths, strict=True):
            for pane, plot in zip(panes, column, strict=True):
                height = _HEIGHT * plot.share / sum(other.share for other in column)
                pane.object = self._element(plot, _WIDTH * width / sum(widths), height)
        keys = "&ensp;".join(
            f'<span style="color:{c}">{sign}</span>&nbsp;{escape(text)}' for sign, c, text in chart.legend
        )
        if (bar := chart.bar) is not None:
            ramp = f'<span style="padding:0 4em;background:linear-gradient(90deg,{",".join(bar.colours)})"></span>'
            keys += f"&ensp;{escape(bar.title)}: {bar.ticks[0]} {ramp} {bar.ticks[-1]}"
        self._below.object = f"{keys}<br>{escape(chart.remark)}"
        self._turn.visible, self.layout.styles = bool(chart.scenes), CURRENT

    def _element(self, plot: Plot, width: float, height: float) -> Any:
        """Make the plot's overlay within this size in pixels, and listen for clicks on it."""
        if plot.equal:
            x, y = plot.x_range[1] - plot.x_range[0], plot.y_range[1] - plot.y_range[0]
            unit = min(width / x, height / y)
            width, height = unit * x, unit * y
        element = overlay(plot).opts(
            width=round(width), height=round(height), toolbar=None, active_tools=[], backend="bokeh"
        )
        if (on_click := self._on_click) is not None and len(element):
            self._tap = hv.streams.Tap(source=element.get(0))
            self._tap.add_subscriber(lambda x, y: on_click(f"{x},{y}"))
        return element
