"""What a view draws, as plain data. Workers make it; the page, the exporter and HoloViews render it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from w3core.support import Reals

Kind = Literal["lines", "areas", "points", "segments", "rects", "wedges", "text", "image"]
DEFAULT_STYLE: dict[str, Any] = {
    "colour": "#222222",
    "alpha": 1.0,
    "size": 1.5,
    "marker": "circle",
    "dash": "solid",
    "align": "center",
}


@dataclass
class Layer:
    """Rows of one kind of mark.

    Columns: x and y (a list of arrays for lines and areas), x1 and y1 for segments and rects,
    start, end, inner and outer for wedges, text, and optionally a tip. Each key of DEFAULT_STYLE
    is a column too, or a constant in `style`. The column `shade` picks colours from `palette`.
    """

    kind: Kind
    data: dict[str, Any]
    style: dict[str, Any] = field(default_factory=dict)
    frames: dict[str, Any] = field(default_factory=dict)  # columns as [frame, row], played in the browser
    palette: Sequence[str] = ()
    follows: tuple[str, ...] = ()  # the sliders that move this layer's one point
    probe: dict[str, Any] = field(default_factory=dict)  # the hover: "tips" for each row, or see `image`

    def at(self, clock: float) -> dict[str, Any]:
        """Return all columns and constants, with the animated ones at the time `clock` between 0 and 1."""
        now = {name: frames[round(clock * (len(frames) - 1))] for name, frames in self.frames.items()}
        columns = DEFAULT_STYLE | self.style | self.data | now
        if "shade" in columns:
            columns["colour"] = [self.palette[shade] for shade in columns["shade"]]
        return columns


def image(
    rgba: Reals, extent: Sequence[float], values: Mapping[str, Reals], texts: Sequence[str] = (), which: Any = None
) -> Layer:
    """Pixels [y, x, rgba] over (x0, x1, y0, y1). A hover shows texts[which[pixel]] and the pixel's `values`."""
    x0, x1, y0, y1 = map(float, extent)
    data = {"rgba": np.ascontiguousarray(rgba, np.uint8), "x": [x0], "y": [y0], "dw": [x1 - x0], "dh": [y1 - y0]}
    return Layer("image", data, probe={"values": dict(values), "texts": list(texts), "which": which})


@dataclass
class Plot:
    """One pair of axes, with named layers that are drawn in their order."""

    layers: dict[str, Layer]
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_label: str | None = None  # None leaves the axis out
    y_label: str | None = None
    equal: bool = False  # one unit is as long on both axes
    whole_y: bool = False  # ticks on integers only
    share: float = 1.0  # of its column's height
    logs: tuple[bool, bool] = (False, False)  # whether x and y have logarithmic axes
    takes_boxes: bool = False  # whether a box can be dragged in it, even though it has no axes

    @property
    def ticks(self) -> list[list[float]]:
        """For x and for y, round values at which a logarithmic axis has its ticks. A linear one gets none here."""
        return [
            _log_ticks(*ends) if is_log else []
            for ends, is_log in zip((self.x_range, self.y_range), self.logs, strict=True)
        ]


def _log_ticks(low: float, high: float) -> list[float]:
    if high < 3 * low:  # So short a stretch is all but linear.
        ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    else:
        factors = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 200 * low else (1,)
        ticks = LogLocator(subs=factors, numticks=99).tick_values(low, high)
    return [float(f"{tick:.10g}") for tick in ticks if low <= tick * (1 + 1e-9) and tick * (1 - 1e-9) <= high]


@dataclass
class Shapes:
    """Polygons, or open lines, in a scene."""

    points: Reals  # [shape, vertex, xyz], with the box from 0 to 1
    colours: Sequence[str]
    closed: bool = True
    alpha: float = 1.0
    outlines: Sequence[str] = ()
    width: float = 1.0
    tips: Sequence[str] = ()
    times: Sequence[float] = ()  # each shape is dim until then
    picks: Sequence[str] = ()  # what a click on each shape chooses


class Label(NamedTuple):
    """A text at a place in a 3D scene, whose box runs from 0 to 1."""

    position: tuple[float, float, float]
    text: str
    colour: str = "#333333"
    pick: str = ""  # makes it a button
    tip: str = ""


@dataclass
class Scene:
    """A 3D picture within the unit cube, which the visitor can turn."""

    shapes: list[Shapes]
    labels: list[Label]
    title: str = ""
    sweep: bool = False  # a plane rises through the box with the time


class Key(NamedTuple):
    """An entry of the legend."""

    symbol: str
    colour: str
    text: str


class ColourBar(NamedTuple):
    """The legend of a continuous scale of colours."""

    title: str
    colours: Sequence[str]
    ticks: Sequence[str]  # evenly spaced, from end to end


@dataclass
class Chart:
    """All that a view shows: columns of flat plots or 3D scenes, a legend and a remark, and the data for its CSV."""

    columns: list[list[Plot]] = field(default_factory=list)
    scenes: list[Scene] = field(default_factory=list)
    widths: Sequence[float] = ()  # of the columns
    legend: list[Key] = field(default_factory=list)
    bar: ColourBar | None = None
    remark: str = ""  # about this result, beside the view's fixed caption
    table: dict[str, Any] = field(default_factory=dict)  # for the CSV
    values: dict[str, Any] = field(default_factory=dict)  # what the view chose by itself, for a file's title
    own_clock: float = 0.0  # seconds for one run of the frames, if they are not the period's
    facts: dict[str, Any] = field(default_factory=dict)  # data- attributes of the card, for scripts

    @property
    def plots(self) -> list[Plot]:
        """All flat plots, column by column."""
        return [plot for column in self.columns for plot in column]


def boxed(shapes: list[Shapes], axes: Sequence[tuple[str, str, str]], title: str = "") -> Scene:
    """Put the shapes into a scene with a wire box, with (name, low, high) written along its three axes."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    wires = np.array([(a, b) for a in corners for b in corners if (b - a).min() == 0 and (b - a).sum() == 1])
    # Each function gives the place at the fraction s along one axis, and the distance d outside the box.
    places: Any = (lambda s, d: (s, -d, -0.02), lambda s, d: (1 + d, s, -0.02), lambda s, d: (-0.7 * d, -0.7 * d, s))
    labels = [
        Label(place(at, distance), text)
        for place, (name, low, high) in zip(places, axes, strict=True)
        for at, distance, text in ((0.5, 0.2, name), (0.06, 0.11, low), (0.96, 0.11, high))
        if text
    ]
    return Scene([Shapes(wires, ["#aab2bb"] * len(wires), closed=False), *shapes], labels, title)


def surface(grid: Reals) -> Reals:
    """Cut a mesh [i, j, xyz] into its quadrilaterals [shape, corner, xyz]."""
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)
