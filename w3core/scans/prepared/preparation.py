"""Covering a window with patches, in short steps."""

import collections
import contextlib
import functools
import itertools
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from w3core.errors import LimitError, W3Error
from w3core.evolution import LocalEvolution, Patch, Stepper, solver_of
from w3core.files import definition_of
from w3core.scans.prepared.by_formula import FormulaFitter
from w3core.scans.prepared.by_samples import SampledBox, fitted_at
from w3core.scans.prepared.outcome import MOST_BANDS, MOST_COEFFICIENTS, Halve
from w3core.scans.prepared.window import Window, generic_place
from w3core.support import Reals

Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]  # It works like `map`, perhaps on an executor.
_CELLS = 128  # No side of a patch is shorter than one in so many.
# These limit the work: the boxes that are tried for a formula, and the models that are built for a Python function.
_MOST_BOXES, _MOST_MODELS = 800, 2500
_CHECKED_PATCHES = 4  # So many patches of a formula are compared with a model that was really built.


class Prepared:
    """The patches of a window, which need not cover it. `obstacle` then says why they do not.

    `proved` tells whether the patches' misfits are bounds, or only estimates.
    """

    def __init__(self, patches: list[Patch], proved: bool, obstacle: str = "") -> None:
        self.patches, self.proved, self.obstacle = patches, proved, obstacle
        self._index = np.full((_CELLS, _CELLS), -1)
        for index, patch in enumerate(patches):
            (left, right), (bottom, top) = np.rint(patch.box * _CELLS).astype(int)
            self._index[left:right, bottom:top] = index
        self._steppers: dict[tuple[int, float], Stepper | None] = {}
        self._token = uuid.uuid4().hex

    def index_at(self, place: Reals) -> int:
        """The index of the patch that holds a place, or −1."""
        x, y = place.tolist()
        if not (0 <= x <= 1 and 0 <= y <= 1):
            return -1
        return int(self._index[min(int(x * _CELLS), _CELLS - 1), min(int(y * _CELLS), _CELLS - 1)])

    def stepper_at(self, place: Reals, tolerance: float) -> Stepper | None:
        """The time steps of the patch that holds a place, or None if there is none or they are too many."""
        if (index := self.index_at(place)) < 0:
            return None
        if (index, tolerance) not in self._steppers:
            self._steppers[index, tolerance] = None
            with contextlib.suppress(LimitError):
                # The steps err by far less than their bound, and lower degrees in x and y may add as much again.
                patch = self.patches[index].part(self.patches[index].box, tolerance / 200)
                self._steppers[index, tolerance] = Stepper(patch, tolerance)
        return self._steppers[index, tolerance]

    def __reduce__(self) -> tuple[Any, ...]:  # The steppers are large, so they stay behind.
        return _unpickled, (self._token, self.patches, self.proved, self.obstacle)


def _unpickled(token: str, *arguments: Any) -> Prepared:
    prepared = Prepared(*arguments)
    prepared._token, prepared._steppers = token, _steppers_of(token)  # noqa: SLF001
    return prepared


@functools.lru_cache(maxsize=2)
def _steppers_of(token: str) -> dict[tuple[int, float], Stepper | None]:
    """The steppers of a window that has been in this process before, as on a server that traces it in turns."""
    return {}


class Preparation:
    """The work of preparing one window. Call `step` until `result` is there."""

    def __init__(self, window: Window, is_thorough: bool = True) -> None:
        self._window, self._is_thorough = window, is_thorough
        self._boxes = collections.deque([np.array([[0.0, 1.0], [0.0, 1.0]])])
        self._patches: list[Patch] = []
        self._formula: FormulaFitter | None = None
        self._sampled: SampledBox | None = None
        self._obstacle, self._work = "", 0
        self.suspects: list[Reals] = []  # the places at which a Python function departs from its fit
        self.result: Prepared | None = None

    def step(self, mapped: Map = map, batch: int = 1) -> None:
        """Fit one box of a formula, or build up to `batch` models of a Python function through `mapped`."""
        if not self._work and (obstacle := self._begin()):
            self._obstacle = obstacle
            self._boxes.clear()
        elif (outcome := self._advance(self._boxes[0], mapped, batch)) is not None:
            self._take(self._boxes.popleft(), outcome)
        size = sum(patch.coefficients.size for patch in self._patches)
        if self._boxes and (self._work >= (_MOST_BOXES if self._formula else _MOST_MODELS) or size > MOST_COEFFICIENTS):
            self._obstacle = self._obstacle or "the models change too quickly for a window of this size"
            self._boxes.clear()
        if not self._boxes:
            self.result = Prepared(self._patches, self._formula is not None, self._obstacle)

    def _begin(self) -> str:
        """Choose the way to fit. Returns why the family cannot be prepared, or ""."""
        window = self._window
        if any(window.whole):
            return "a parameter takes only whole numbers"
        corners = np.array(list(itertools.product((0.31, 0.69), repeat=2)))
        for place in (generic_place(self._boxes[0]), *corners):
            with contextlib.suppress(W3Error):
                model = window.model(place)
                if model.table.bands > MOST_BANDS:
                    return f"the model has more than {MOST_BANDS} bands"
                if definition := definition_of(window.factory, window.fixed):
                    self._formula = FormulaFitter(window, definition)
                return ""
        return "the model fails"

    def _advance(self, box: Reals, mapped: Map, batch: int) -> Patch | Halve | None:
        """Work on the box. The result is None if it needs more steps."""
        if self._formula is not None:
            self._work += 1
            outcome = self._formula.fit(box)
            if isinstance(outcome, Patch) and len(self._patches) < _CHECKED_PATCHES and not self._is_true(outcome):
                self._patches, self._work = [], _MOST_BOXES
                return Halve.never("the formulas do not give the model that is built")
            return outcome
        self._sampled = self._sampled or SampledBox(box, self.suspects, self._is_thorough)
        # The scattered places are a fixed number for the whole window, so they need no limit.
        is_check = self._sampled.is_fitted
        places = self._sampled.wanted[: max(batch, 8)]
        found = list(mapped(functools.partial(fitted_at, self._window), places))
        self._work += 0 if is_check else len(found)
        if (result := self._sampled.take(found)) is not None:
            self._sampled = None
        return result

    def _take(self, box: Reals, outcome: Patch | Halve) -> None:
        if isinstance(outcome, Patch):
            self._patches.append(outcome)
            return
        axes = outcome.axes & (box[:, 1] - box[:, 0] > outcome.shortest)
        if not axes.any():
            self._obstacle = self._obstacle or outcome.cause
            return
        halves = [
            [(low, (low + high) / 2), ((low + high) / 2, high)] if halved else [(low, high)]
            for (low, high), halved in zip(box.tolist(), axes, strict=True)
        ]
        self._boxes += map(np.array, itertools.product(*halves))

    def _is_true(self, patch: Patch) -> bool:
        """Whether the patch has the bands of the model that the factory builds, at one place and a few points μ."""
        place, points = generic_place(patch.box), np.array([[0.113, 0.271], [0.607, 0.389], [0.829, 0.947]])
        try:
            true, stepper = solver_of(self._window.model(place)).stage(1), Stepper(patch, 1e-4)
        except W3Error:
            return False
        apart = np.abs(true.phases(points) - LocalEvolution(stepper, place).phases(points)).max()
        return bool(apart <= 2 * (true.error + stepper.error) + 1e-9)
