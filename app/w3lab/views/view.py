"""What a view is: a function from the page's state to a chart, and the controls that go with it."""

import functools
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from w3core.model import Family, Model, Value, Variation, flips_spin, is_honeycomb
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
from w3lab.plots import Chart, gap_colour, gap_place, number, number_of
from w3lab.views.settings import ANSWER_SETTINGS, GENERAL, ZOOM, Setting, numbers_in

Changes = dict[str, Any]
WRONG_GRID = "✗ This grid is too coarse, and ends on wrong numbers."


@dataclass(frozen=True)
class Answer:
    """The refined result for the sliders' point."""

    period: float
    gaps: tuple[Gap, ...]
    bands: tuple[Bands, ...]
    anomalous: bool | None
    honeycomb: bool  # whether the edges can be called zigzag and armchair
    notes: tuple[str, ...] = ()
    energy: float | None = None  # It is set if only the gap there is followed. `gaps` is then empty inside a band.
    verdict: str = ""  # why there is no gap at `energy`, or why a chain has no index
    possible_gaps: tuple[float, ...] = ()  # other energies at which there may be a gap
    invariant: Invariant = W3
    spins: tuple[tuple[int, int | None, int | None], ...] = ()  # where σz is conserved: a gap, its n↑ and its n↓
    hidden: bool = False  # while a room or a lesson asks for the numbers
    size: int = 2  # the number of bands
    static: bool = False  # whether the model has no drive, not even a light that is turned down to 0
    fitted_spin: bool = False  # whether ν rests on a spin that the model does not name
    unit: str = ""  # of energy, if the family names one
    hint: str = ""  # about the sliders' values
    has_cubes: bool = True  # whether the paper's grid is likely to have a charged cube

    @property
    def invariant_keyword(self) -> str:
        """The end of a call in a script, which names the invariant unless it is n."""
        return "" if self.invariant is W3 else f', invariant="{self.invariant.name}"'

    @property
    def is_chain(self) -> bool:
        return self.invariant.of_chains

    def concealed(self) -> "Answer":
        """Return a copy without the numbers and the gaps' notes, for a room that is guessing."""
        gaps = tuple(replace(gap, n=None, note="") for gap in self.gaps)
        return replace(self, gaps=gaps, bands=(), anomalous=None, spins=(), hidden=True)

    @property
    def gapless(self) -> bool:
        """Whether the chosen energy lies in a band, or bands overlap in all gaps that are not closed by a touching."""
        overlaps = [gap.width == 0 for gap in self.gaps if gap.status is not Status.CLOSED]
        return bool(self.verdict) or (bool(overlaps) and all(overlaps))

    def value(self, gap: Gap) -> str:
        """Write a gap's number with its symbol, such as "n = +2", or "n = ?" while it is hidden."""
        return f"{self.invariant.symbol} = {'?' if self.hidden else number_of(self.invariant, gap.n)}"

    def colour(self, index: int) -> str:
        """Return the colour of the gap with this index, from 1. It follows the gap's place, whatever its index."""
        turns = {gap.index: abs(gap.quasienergy) * self.period / math.pi for gap in self.gaps}
        if len(turns) == 1:
            return gap_colour(2 if turns.get(index, 0) > 0.5 else 1)
        if len(turns) == 2:  # The one nearer to 0 counts as the gap at 0.
            return gap_colour(1 if index == min(turns, key=lambda own: turns[own]) else 2)
        named = {own: 1 + round(turn) for own, turn in turns.items() if min(turn, 1 - turn) < 1e-3}
        others = [own for own in turns if own not in named]
        return gap_colour(named.get(index) or 3 + (others.index(index) if index in others else index))

    def energy_text(self, energy: float) -> str:
        """Write an energy with its unit: the family's own, or else π/T."""
        return (
            f"{number(energy)}\u00a0{self.unit}" if self.unit else f"{number(energy * self.period / math.pi)}\u00a0π/T"
        )

    def place(self, gap: Gap) -> str:
        """Say where the gap lies: as " at π/T" or the like, or by its energy if one gap is followed."""
        named = gap_place(gap, self.period)
        if self.energy is None or math.isnan(gap.quasienergy) or (named == " at π/T" and self.unit != "eV"):
            return named
        return f" at {number(self.centre(gap), 5)}"

    def centre(self, gap: Gap) -> float:
        """Return the centre of the gap's copy, modulo ω, that is nearest to the chosen energy, or to 0 without one."""
        near = self.energy or 0.0
        return near + math.remainder(gap.quasienergy - near, math.tau / self.period)

    def name(self, index: int) -> str:
        """Name the gap with this index, from 1: by its place, as "gap at 0", among one or two gaps, and else as "gap
        3".
        """
        place = "".join(self.place(gap) for gap in self.gaps if gap.index == index)
        return f"gap{place}" if place and len(self.gaps) < 3 else f"gap {index}"

    def the(self, index: int) -> str:
        """Name a gap within a sentence: "the gap at 0", but "gap 3"."""
        return self.name(index).replace("gap at", "the gap at")

    def contradicts(self, run: GridRun) -> bool:
        """Whether this run of the paper's grid gives another n in some gap that has a refined one."""
        return self.invariant.on_grid and any(gap.n not in (None, run.n[gap.index - 1]) for gap in self.gaps)


def answer_of(model: Model, result: Invariants | None = None) -> Answer:
    """Make the page's answer for all gaps from the model's invariants, which are computed if they are not given."""
    result = result or invariants(model)
    invariant = invariant_named(result.invariant)
    gaps = tuple(invariant.among(result.gaps))
    about = () if model.is_chain else result.bands, result.anomalous, is_honeycomb(model), result.notes
    return about_model(Answer(model.period, gaps, *about, invariant=invariant, spins=spins_in(model, gaps)), model)


def about_model(answer: Answer, model: Model) -> Answer:
    """Add to an answer what the page needs to know of the model to choose its views."""
    static = model.table.variation is Variation.NONE and model.dark is None
    fitted_spin = not (answer.invariant.on_grid or model.spin or model.is_chain)
    return replace(answer, size=len(model.sites), static=static, fitted_spin=fitted_spin)


def spins_in(model: Model, gaps: tuple[Gap, ...]) -> tuple[tuple[int, int | None, int | None], ...]:
    """Return (gap index, n↑, n↓) for each open gap, or nothing unless a plane has spin and conserves σz."""
    if not model.spin or model.is_chain or flips_spin(model.table, model.period):
        return ()
    up, down = (functools.partial(gap_at, model.sector(spin)) for spin in (1, -1))
    return tuple((gap.index, up(gap.quasienergy).n, down(gap.quasienergy).n) for gap in gaps if gap.width > 0)


NO_ANSWER = Answer(1.0, (), (), False, False)


@dataclass(frozen=True)
class Point:
    """All that a view is drawn from: a family of models, the sliders' values, the settings and the refined answer.

    It is a point in parameter space, not in k. `point["N"]` reads a setting by its name in the address.
    """

    family: Family
    values: Mapping[str, Value]
    settings: Mapping[str, Any]
    answer: Answer = NO_ANSWER
    extra: Any = None  # the results so far of a view that fills in, or on a click the names of the visible views
    rough: bool = False  # whether a first look is wanted, which must be quick

    def model(self) -> Model:
        """Build the model at the sliders' values."""
        return self.family(**self.values)

    @property
    def energy(self) -> float | None:
        """The energy of the one gap that is followed, or None if all gaps are shown."""
        return None if self["gap.at"] in ("", "all") else float(self["gap.at"])

    @property
    def maps_the_grid(self) -> bool:
        """Whether the phase diagram shows the paper's fixed grid. That gives all gaps of a plane, and nothing else."""
        return bool(self["map.grid"]) and self.energy is None and not self.answer.is_chain

    def grid(self, size: int | None = None) -> GridRun:
        """Run the paper's algorithm on a grid of this size, by default the slider's N.

        Only the cubes of the gaps that are shown are kept. Those of closed gaps are dropped too, since along a line of
        touchings they are rounding noise.
        """
        run = grid_run(self.model(), size or self.settings["N"])
        closed = {gap.index for gap in self.answer.gaps if gap.status is Status.CLOSED}
        shown = {gap.index for gap in self.answer.gaps} if self.answer.energy is not None else range(len(run.n) + 1)
        return replace(run, cubes=tuple(cube for cube in run.cubes if cube.gap in shown and cube.gap not in closed))

    def __getitem__(self, name: str) -> Any:
        return self.settings[name]


class Zoom(NamedTuple):
    """A box in one of a chart's plots."""

    plot: int
    x_range: tuple[float, float]
    y_range: tuple[float, float]


@dataclass(frozen=True)
class View:
    """One kind of picture: what it needs, how it is drawn, its controls, its files and its script."""

    name: str
    title: str
    caption: str
    draw: Callable[[Point], Chart]
    uses: tuple[str, ...] = ()  # settings of other views, or general ones, that the chart depends on
    settings: Mapping[str, Setting] = field(default_factory=dict)  # its own; those with a label get a control
    clicks: str = ""  # the end of the caption, about what only a server can answer
    options: Callable[[Point], Mapping[str, Mapping[str, str]]] | None = None  # choices that depend on the model
    actions: Mapping[str, Callable[[Point], Changes]] = field(default_factory=dict)  # buttons
    on_click: Callable[[Point, str], Changes] | None = None  # gets "x,y", or what was picked in a scene
    check: Callable[[Point], str] | None = None  # a slower remark, which follows the chart
    # For a chart that fills in: it returns the point's `extra` with some more results, and the share that is there.
    more: Callable[[Point], tuple[Any, float]] | None = None
    is_diagram: bool = False  # It needs a traced or scanned plane in `extra`, and not this point's model or numbers.
    # The parameters along its axes. The chart stays when their sliders move, and only a marker follows.
    axes: Callable[[Point], list[str]] = lambda _: []
    locate: Callable[[Point, str], Changes] | None = None  # like `on_click`, but slow, and with the results in `extra`
    refusals: Callable[[Point], Mapping[str, str]] = lambda _: {}  # settings that do not fit the model, with the reason
    script: Callable[[Point], list[str]] | None = None  # lines of Python that compute its numbers from `model`
    # By their suffixes, files of data that do not come from the chart's table.
    files: Mapping[str, Callable[[Point], str | bytes]] = field(default_factory=dict)
    zooms: bool = False  # whether a box can be dragged to zoom, which the setting "<name>.zoom" then holds
    slow: bool = False  # whether quicker views go ahead of it
    sketched: Callable[[Point], bool] | None = None  # whether a first look goes ahead of the chart
    keeps_n_secret: bool = False  # whether it can be shown without giving n away
    about_the_model: bool = True  # False for the paper's two maps, which ignore the model
    dimensions: tuple[int, ...] = (2,)  # of the models that it can show
    holoviews: bool = False  # whether HoloViews renders it on the page
    most_bands: int = 16  # the most bands for which it can be drawn while one waits
    all_gaps: bool = False  # whether it needs every gap even while one is followed

    def __post_init__(self) -> None:
        if self.zooms:
            object.__setattr__(self, "settings", {**self.settings, f"{self.name}.zoom": ZOOM})

    @property
    def kinds(self) -> tuple[str, ...]:
        """The suffixes of its downloads."""
        return tuple(dict.fromkeys(["svg", "pdf", "png", "csv", *self.files]))

    @property
    def controls(self) -> dict[str, Setting]:
        """The settings that its card may offer."""
        return {**self.settings, **{name: GENERAL[name] for name in self.uses if name == "chain.cells"}}

    def is_paused(self, point: Point) -> bool:
        """Whether the visitor has paused its work."""
        return bool(point.settings.get(f"{self.name}.stopped"))

    def zoom(self, point: Point) -> Zoom | None:
        """The box that was dragged in it, if any."""
        match numbers_in(point.settings.get(f"{self.name}.zoom", "")):
            case [plot, x0, x1, y0, y1] if x0 < x1 and y0 < y1:
                return Zoom(int(plot), (x0, x1), (y0, y1))
        return None

    def key(self, point: Point, model: Hashable) -> Hashable:
        """All that the chart depends on. `model` tells the point's family from all others."""
        settings = tuple(point[x] for x in (*self.uses, *self.settings, *ANSWER_SETTINGS) if x != "packet.click")
        if not self.about_the_model:
            return self.name, settings
        axes = self.axes(point)
        values = tuple(item for item in point.values.items() if item[0] not in axes)
        return self.name, settings, model, values, point.answer.hidden

    def table_line(self, point: Point) -> str:
        """The line of a script that gives the view's table, where no one function of the library gives it."""
        names = (*self.uses, *self.settings, *ANSWER_SETTINGS)
        usual = {name: setting.default for name, setting in {**GENERAL, **self.settings}.items()}
        settings = {name: point[name] for name in names if point[name] != usual.get(name, "")}
        return f"{self.name}_table = w3lab.table({self.name!r}, family, parameters, {settings!r})  # as in its CSV"

    def obstacle(self, point: Point) -> str:
        """Why the view cannot show this model, which has too many bands or other dimensions; or ""."""
        if self.is_diagram or not self.about_the_model:
            return ""
        model = point.model()
        if len(model.lattice) not in self.dimensions:
            needs = "two dimensions, and the model is a chain" if model.is_chain else "a chain, such as ssh"
            return f"This view needs {needs}."
        if (bands := len(model.sites)) > self.most_bands:
            return f"This view is drawn for up to {self.most_bands} bands, and the model has {bands}."
        return ""

    def chart(self, point: Point) -> Chart:
        """Draw the view within its zoom, or say why it cannot be drawn."""
        if obstacle := self.obstacle(point):
            return Chart(remark=obstacle)
        chart = self._with_the_gaps_it_needs(point)
        if (zoom := self.zoom(point)) and zoom.plot < len(chart.plots):
            plot = chart.plots[zoom.plot]
            plot.x_range, plot.y_range = zoom.x_range, zoom.y_range
        if axes := self.axes(point):
            chart.facts["axes"] = ",".join(axes)
        return chart

    def _with_the_gaps_it_needs(self, point: Point) -> Chart:
        """Draw the view. If it needs the n of all gaps, and the answer holds ν or one gap, these are computed first."""
        # A view that uses N shows the paper's grid, and compares it with the proved n.
        needs_n = self.about_the_model and not point.answer.invariant.on_grid and (self.all_gaps or "N" in self.uses)
        if not (needs_n or (self.all_gaps and point.answer.energy is not None)):
            return self.draw(point)
        chart = self.draw(replace(point, answer=answer_of(point.model())))
        if needs_n:
            chart.remark = f"This shows n, not {point.answer.invariant.symbol}. {chart.remark}".strip()
        return chart


def picture_line(name: str, options: str = "") -> str:
    """The line of a script that saves the picture of the result with this name."""
    return f'hv.save(w3lab.plot({name}{options}), "w3lab-{name}.html", resources="inline")'
