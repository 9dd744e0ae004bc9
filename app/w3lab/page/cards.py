"""The cards of the page. Each keeps one view up to date."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from w3lab.jobs import Desk, Latest, MapFeed, MapStore, Outcome, Sheet
from w3lab.page.bridge import Bridge
from w3lab.plots import Packed
from w3lab.views import Point, View, draw, phase_map


class Card:
    def __init__(self, view: View, desk: Desk, bridge: Bridge) -> None:
        self.view, self._bridge = view, bridge
        self._chart = Latest(desk, "views", self._show, rank=int(view.slow))
        self._check = Latest(desk, "views", self._show_check, rank=2)
        self._figure_key = 0
        self._point: Point | None = None
        self._key: Hashable = None

    def refresh(self, point: Point, model: Hashable) -> None:
        """`model` tells this family from all others."""
        view = self.view
        settings = tuple(
            point[name] for name in (*view.uses, *view.settings, "gap.at", "gap.effort") if name != "packet.click"
        )
        key = (view.name, settings, (model, tuple(point.values.items())) if view.about_the_model else None)
        if key != self._key:
            self._point, self._key = point, key
            self._check.cancel()
            self._chart.want(key, draw, view.name, point)
            if self._chart.busy:
                self._bridge.send("busy", view.name)

    def rest(self) -> None:
        self._key = None
        self._chart.cancel()
        self._check.cancel()

    def fail(self, error: str) -> None:
        self.rest()
        self._show(Outcome(error=error), True)

    def for_export(self, point: Point) -> Point:
        return point

    def _show(self, outcome: Outcome, current: bool) -> None:
        if outcome.error:
            self._bridge.send("chart", self.view.name, error=outcome.error[0].upper() + outcome.error[1:] + ".")
            return
        packed: Packed = outcome.value
        if packed.figure and packed.figure_key != self._figure_key:
            self._figure_key = packed.figure_key
            self._bridge.send("figure", self.view.name, packed.figure)
        self._bridge.send("chart", self.view.name, packed.payload, current=current, plotted=bool(packed.figure))
        if current and self.view.check is not None:
            self._check.want(("check", self._key), self.view.check, self._point)

    def _show_check(self, outcome: Outcome, current: bool) -> None:
        if current:
            self._bridge.send("remark", self.view.name, text=outcome.error or outcome.value)


class MapCard(Card):
    """Its chart is redrawn while the tiles come in."""

    def __init__(self, view: View, desk: Desk, bridge: Bridge, store: MapStore) -> None:
        super().__init__(view, desk, bridge)
        self._store, self._feed = store, MapFeed(desk)
        self._sheets: list[list[Sheet]] = []  # for each level: refined, and perhaps on the fixed grid
        self._known: dict[Hashable, tuple[str, ...]] = {}
        self._model: Hashable = None
        self._drawn: Any = None
        self._ticking = False
        self.on_disk = False

    def refresh(self, point: Point, model: Hashable) -> None:
        names = phase_map.axis_names(point)
        grids = [None, point["N"]] if point["map.grid"] and point.energy is None else [None]
        fixed = tuple(item for item in point.values.items() if item[0] not in names)
        key = (model, tuple(names), fixed, tuple(phase_map.window(point)), tuple(grids), point.energy)
        self._point, self._model = point, model
        if key != self._key:
            self._key, self._drawn = key, None
            self._sheets = [
                [self._store.sheet(model, replace(plan, N=size), self.on_disk) for size in grids]
                for plan in phase_map.plans(point)
            ]
            self._bridge.send("busy", "map")
        self._advance()

    def rest(self) -> None:
        super().rest()
        self._sheets = []
        self._feed.work_on([])

    def for_export(self, point: Point) -> Point:
        levels = [phase_map.Level(sheets[0].plan, *(sheet.snapshot() for sheet in sheets)) for sheets in self._sheets]
        return replace(point, extra=phase_map.Progress(levels, self._known.get(self._model, ())))

    def _advance(self) -> None:
        if self._key is None or self._point is None:
            return
        point, sheets = self._point, [sheet for level in self._sheets for sheet in level]
        self._feed.work_on([] if point["map.stopped"] else sheets)
        done, total = sum(sheet.done for sheet in sheets), sum(sheet.size for sheet in sheets)
        wanted = (point["map.colour"], point["map.stopped"] and done < total, tuple(sheet.done for sheet in sheets))
        worth_drawing = done or not total or point["map.stopped"]
        if wanted != self._drawn and worth_drawing and not self._chart.busy:
            self._drawn = wanted
            finished = done == total and not any(sheet.spoilt for sheet in sheets)
            key = ("map", self._key, wanted, self._known.get(self._model, ()))
            self._bridge.send("progress", "map", fraction=done / max(total, 1), error=self._feed.error)
            self._chart.want(key, draw, "map", self.for_export(point), keep=finished)
        working = done < total and not point["map.stopped"] and not self._feed.error
        if not self._ticking and (working or (wanted != self._drawn and worth_drawing)):
            self._ticking = True
            self._bridge.later(self._tick, 0.1 if done < 1500 else 0.4)

    def _tick(self) -> None:
        self._ticking = False
        self._advance()

    def _show(self, outcome: Outcome, current: bool) -> None:
        if not outcome.error and current:
            self._known = {self._model: outcome.value.memory or ()}
        if current:
            super()._show(outcome, current)
