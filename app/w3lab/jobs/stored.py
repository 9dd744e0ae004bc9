"""What workers compute for a stored page: the messages that a server would send, each one compressed."""

import base64
import json
import time
import zlib
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

from w3core.errors import W3Error
from w3lab.jobs.filling import MapStore, finished_chart
from w3lab.plots import Chart, pack
from w3lab.views import VIEWS, Point, numbers_in, readout

_MAP_MEGABYTES = 32
_PRINTED_DPI = 260


class Numbers(NamedTuple):
    """The headline at one stop of a slider."""

    point: Point  # with its answer, concealed if a question asks for it
    entries: list[str]
    error: str = ""


class Drawn(NamedTuple):
    """One view at one stop of a slider."""

    figure_key: int  # equal for charts that can share their empty Bokeh models
    figure: str  # the entry of those models, or ""
    chart: str  # the entry of the data
    picture: str = ""  # for print, as WebP in base64, if it was asked for
    remark: str = ""


def entry(kind: str, about: str = "", packed: str = "null", **content: Any) -> str:
    """Write a message of `Bridge.send` as static/stored.js reads it: deflated, and in base64."""
    text = f'{json.dumps({"kind": kind, "about": about, **content})[:-1]},"packed":{packed}}}'
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    """Return the call's result, and the processor time that it took."""
    start = time.process_time()
    return call(), time.process_time() - start


def numbers_at(point: Point, hidden: bool) -> Numbers:
    """Compute the headline, and the line below it about the paper's grid."""
    try:
        answer = readout.compute_answer(point)
        if answer.energy is not None and not point["gap.at"]:  # A large model's first answer only proposes an energy.
            return numbers_at(replace(point, settings={**point.settings, "gap.at": str(answer.energy)}), hidden)
    except W3Error as error:
        return Numbers(point, [entry("readout", html="", error=str(error)), entry("grid", html="")], str(error))
    if hidden:
        return Numbers(replace(point, answer=answer.concealed()), [entry("readout", html=""), entry("grid", html="")])
    point = replace(point, answer=answer)
    try:
        line, is_wrong = readout.compare_grid(point)
        grid = entry("grid", html=line + (readout.find_agreeing_grid(point) if is_wrong else ""))
    except W3Error as error:
        grid = entry("grid", html="", error=str(error))
    return Numbers(point, [entry("readout", html=readout.headline(answer)), grid])


def charts_at(name: str, model: Hashable, points: list[tuple[Point, bool]]) -> list[Drawn]:
    """Draw a view to the end at each point, with a picture for print where the point's flag is set.

    The points of one call share the parts of a phase diagram. `model` tells their family from all others.
    """
    maps, drawn = MapStore(None, _MAP_MEGABYTES), []
    for point, pictured in points:
        try:
            chart = finished_chart(VIEWS[name], point, model, maps, "stored")
        except W3Error as error:
            chart = Chart(remark=f"{str(error)[:1].upper()}{str(error)[1:]}.")
        drawn.append(stored_chart(name, chart, _picture(chart, point) if pictured else ""))
    return drawn


def stored_chart(name: str, chart: Chart, picture: str = "") -> Drawn:
    """Pack the chart of the named view into entries."""
    packed = pack(chart, VIEWS[name].holoviews and bool(chart.plots))
    figure = packed.figure and entry("figure", name, packed.figure)
    data = entry("chart", name, packed.payload, plotted=bool(figure), current=True)
    return Drawn(packed.figure_key, figure, data, picture, chart.remark)


def _picture(chart: Chart, point: Point) -> str:
    """Draw the chart for the handout. An animation of its own is shown halfway through."""
    from w3lab.plots import picture

    clock, camera = 0.5 if chart.own_clock else point["t"], tuple(numbers_in(point["camera"]))
    return base64.b64encode(picture(chart, None, "webp", clock, camera, _PRINTED_DPI)).decode()
