"""What a view is: a function from the page's state to a chart, and the controls that go with it."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from w3core.model import MAX_BANDS, Family, Model, Value, flips_spin, is_honeycomb
from w3core.topology import (
    W3,
    Bands,
    Gap,
    GridRun,
    Invariant,
    Invariants,
    Status,
    gap_at,
    grid_run,
    invariant_named,
    invariants,
)
from w3lab.plots import Chart, gap_place, number, number_of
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
    energy: float | None = None  # if it is about the one gap there. `gaps` is empty inside a band.
    verdict: str = ""  # why it is
    openings: tuple[float, ...] = ()  # other energies at which there may be a gap
    invariant: Invariant = W3
    spins: tuple[tuple[int, int | None, int | None], ...] = ()  # where σz is conserved: a gap, its n↑ and its n↓
    hidden: bool = False  # while a room guesses

    def concealed(self) -> "Answer":
        gaps = tuple(replace(gap, n=None, note="") for gap in self.gaps)
        return replace(self, gaps=gaps, bands=(), anomalous=None, spins=(), hidden=True)

    @property
    def gapless(self) -> bool:
        """Whether bands overlap everywhere. Those that merely touch do not count."""
        overlaps = [gap.width == 0 for gap in self.gaps if gap.status is not Status.CLOSED]
        return bool(self.verdict) or (bool(overlaps) and all(overlaps))

    def value(self, gap: Gap) -> str:
        return f"{self.invariant.symbol} = {'?' if self.hidden else number_of(self.invariant, gap.n)}"

    def place(self, gap: Gap) -> str:
        if self.energy is None or math.isnan(gap.quasienergy):
            return gap_place(gap, self.period)
        return f" at {number(self.centre(gap), 5)}"

    def centre(self, gap: Gap) -> float:
        """Of the copy of the gap that is nearest to the chosen energy."""
        near = self.energy or 0.0
        return near + math.remainder(gap.quasienergy - near, math.tau / self.period)

    def name(self, index: int) -> str:
        place = "".join(self.place(gap) for gap in self.gaps if gap.index == index)
        return f"gap{place}" if place and len(self.gaps) < 3 else f"gap {index}"

    def the(self, index: int) -> str:
        return self.name(index).replace("gap at", "the gap at")

    def contradicts(self, run: GridRun) -> bool:
        return self.invariant.on_grid and any(gap.n not in (None, run.n[gap.index - 1]) for gap in self.gaps)


def answer_of(model: Model, result: Invariants | None = None) -> Answer:
    result = result or invariants(model)
    invariant = invariant_named(result.invariant)
    gaps = result.gaps[invariant.gaps]
    about = result.bands, result.anomalous, is_honeycomb(model), result.notes
    return Answer(model.period, gaps, *about, invariant=invariant, spins=spins_in(model, gaps))


def spins_in(model: Model, gaps: tuple[Gap, ...]) -> tuple[tuple[int, int | None, int | None], ...]:
    if not model.spin or flips_spin(model.table, model.period):
        return ()
    up, down = (functools.partial(gap_at, model.sector(spin)) for spin in (1, -1))
    return tuple((gap.index, up(gap.quasienergy).n, down(gap.quasienergy).n) for gap in gaps if gap.width > 0)


NO_ANSWER = Answer(1.0, (), (), False, False)


@dataclass(frozen=True)
class Point:
    family: Family
    values: Mapping[str, Value]
    settings: Mapping[str, Any]
    answer: Answer = NO_ANSWER
    extra: Any = None  # what the view's card adds
    rough: bool = False  # whether a first look is wanted, which must be quick

    def model(self) -> Model:
        return self.family(**self.values)

    @property
    def energy(self) -> float | None:
        """That of the one gap which is followed."""
        return None if self["gap.at"] in ("", "all") else float(self["gap.at"])

    def grid(self, size: int | None = None) -> GridRun:
        """Without the cubes of closed gaps: along a line of touchings they are rounding noise."""
        run = grid_run(self.model(), size or self.settings["N"])
        closed = {gap.index for gap in self.answer.gaps if gap.status is Status.CLOSED}
        shown = {gap.index for gap in self.answer.gaps} if self.answer.energy is not None else range(len(run.n) + 1)
        return replace(run, cubes=tuple(cube for cube in run.cubes if cube.gap in shown and cube.gap not in closed))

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
    sketched: Callable[[Point], bool] | None = None  # whether a first look goes ahead of the chart
    discreet: bool = False  # whether it can be shown without giving n away
    about_the_model: bool = True
    holoviews: bool = False
    most_bands: int = 16  # for which it can be drawn while one waits
    all_gaps: bool = False  # whether it needs them even where one is followed

    def chart(self, point: Point) -> Chart:
        if self.about_the_model and self.most_bands < MAX_BANDS:
            bands = len((model := point.model()).sites)
            if bands > self.most_bands:
                return Chart(remark=f"This view is drawn for up to {self.most_bands} bands, and the model has {bands}.")
            needs_n = not point.answer.invariant.on_grid and (self.all_gaps or "N" in self.uses)
            if needs_n or (self.all_gaps and point.answer.energy is not None):
                point = replace(point, answer=answer_of(model))
        return self.draw(point)
