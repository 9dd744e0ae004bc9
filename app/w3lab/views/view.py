"""What a view is: a function from the page's state to a chart, and the controls that go with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from w3core.evolution.drive import drive_of
from w3core.model.family import Family, Value
from w3core.model.model import Model
from w3core.topology.floquet_grid import run_grid
from w3core.topology.results import Bands, Gap, GridRun
from w3lab.plots.chart import Chart
from w3lab.plots.style import gap_name
from w3lab.settings import Setting

Changes = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    """The refined result for the sliders' point."""

    period: float
    gaps: tuple[Gap, ...]
    bands: tuple[Bands, ...]
    anomalous: bool
    honeycomb: bool

    def name(self, index: int) -> str:
        return gap_name(self.gaps[index - 1], self.period)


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
        model = self.model()
        return run_grid(drive_of(model), size or self.settings["N"], model._handedness)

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
