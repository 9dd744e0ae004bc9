"""What a view is: a function from the page's state to a chart, and the controls that go with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from w3core.model import Family, Model, Value
from w3core.topology import Bands, Gap, GridRun, Status, grid_run
from w3lab.plots import Chart, gap_place
from w3lab.views.settings import Setting

Changes = dict[str, Any]
WRONG_GRID = "✗ This grid is too coarse, and ends on wrong numbers."


@dataclass(frozen=True)
class Answer:
    """The refined result for the sliders' point."""

    period: float
    gaps: tuple[Gap, ...]
    bands: tuple[Bands, ...]
    anomalous: bool | None
    honeycomb: bool
    notes: tuple[str, ...] = ()

    def name(self, index: int) -> str:
        place = gap_place(self.gaps[index - 1], self.period)
        return f"gap{place}" if place and len(self.gaps) < 3 else f"gap {index}"

    def the(self, index: int) -> str:
        return self.name(index).replace("gap at", "the gap at")

    def contradicts(self, run: GridRun) -> bool:
        return any(gap.n not in (None, n) for gap, n in zip(self.gaps, run.n, strict=True))


NO_ANSWER = Answer(1.0, (), (), False, False)


@dataclass(frozen=True)
class Point:
    family: Family
    values: Mapping[str, Value]
    settings: Mapping[str, Any]
    answer: Answer = NO_ANSWER
    extra: Any = None  # what the view's card adds

    def model(self) -> Model:
        return self.family(**self.values)

    def grid(self, size: int | None = None) -> GridRun:
        """Without the cubes of closed gaps: along a line of touchings they are rounding noise."""
        run = grid_run(self.model(), size or self.settings["N"])
        closed = {gap.index for gap in self.answer.gaps if gap.status is Status.CLOSED}
        return replace(run, cubes=tuple(cube for cube in run.cubes if cube.gap not in closed))

    def __getitem__(self, name: str) -> Any:
        return self.settings[name]


@dataclass(frozen=True)
class View:
    name: str
    title: str
    caption: str
    draw: Callable[[Point], Chart]
    uses: tuple[str, ...] = ()  # settings of other views, or general ones, that the chart depends on
    settings: Mapping[str, Setting] = field(default_factory=dict)  # its own; those with a label get a control
    options: Callable[[Point], Mapping[str, Mapping[str, str]]] | None = None  # choices that depend on the model
    actions: Mapping[str, Callable[[Point], Changes]] = field(default_factory=dict)  # buttons
    on_click: Callable[[Point, str], Changes] | None = None  # gets "x,y", or what was picked in a scene
    check: Callable[[Point], str] | None = None  # a slower remark, which follows the chart
    slow: bool = False
    about_the_model: bool = True
    holoviews: bool = False
