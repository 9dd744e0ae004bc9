"""The things that a visitor can set, each under the name that it has in the address."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from w3core.errors import ArgumentError
from w3core.model import Parameter
from w3core.topology import INVARIANTS
from w3lab.plots import number
from w3lab.typed import read_number, read_switch


@dataclass(frozen=True)
class Setting:
    """A number in a range, a switch, one of `options`, or text that matches `pattern`."""

    default: Any
    label: str = ""
    low: float = 0
    high: float = 1
    options: Mapping[str, str] = field(default_factory=dict)
    pattern: str = ""
    hint: str = ""
    example: str = ""  # what an empty field shows

    @classmethod
    def of(cls, name: str, parameter: Parameter) -> "Setting":
        """Make the setting for a model's parameter, with a range that is widened to hold its default."""
        low, high = min(parameter.low, parameter.default), max(parameter.high, parameter.default)
        return cls(parameter.default, parameter.symbol or name, low, high, hint=parameter.meaning)

    @property
    def kind(self) -> Literal["switch", "choice", "whole", "real"]:
        """The kind of value, which follows from the type of the default. Text counts as a "choice"."""
        if isinstance(self.default, bool):
            return "switch"
        return "choice" if isinstance(self.default, str) else "whole" if isinstance(self.default, int) else "real"

    def parse(self, raw: object) -> Any:
        """Turn what was typed or sent into a value, or raise an `ArgumentError` that says what is allowed."""
        text = str(raw).strip()
        if self.kind == "switch":
            return read_switch(text)
        if self.kind == "choice":
            text = text.replace("−", "-") if self.pattern else text
            if text in self.options or (self.pattern and len(text) < 2000 and re.fullmatch(self.pattern, text)):
                return text
            if self.options:
                raise ArgumentError(f"it must be one of {', '.join(self.options)}")
            raise ArgumentError("it cannot be read" + f" as {self.hint}" * bool(self.hint))
        value = read_number(text)
        slack = 1e-4 * (self.high - self.low)  # An end of the range at π may be typed as 3.1416.
        if self.kind == "whole" and not value.is_integer():
            raise ArgumentError("it must be a whole number")
        if not self.low - slack <= value <= self.high + slack:
            raise ArgumentError(f"it must lie between {number(self.low, 5)} and {number(self.high, 5)}")
        return int(value) if self.kind == "whole" else float(min(max(value, self.low), self.high))

    def control(self, name: str) -> dict[str, Any]:
        """Describe the setting's control, from which static/controls.js builds it."""
        keys = ("label", "kind", "low", "high", "hint", "example")
        control = {"name": name, "options": list(self.options.items())} | {key: getattr(self, key) for key in keys}
        return control | ({"kind": "text"} if self.kind == "choice" and not self.options else {})


def numbers_in(text: str) -> list[float]:
    """Read numbers that are separated by commas. An empty text has none."""
    return [float(part) for part in text.split(",") if part]


NUMBER = r"-?\d{1,12}(\.\d{1,17})?(e[-+]?\d{1,2})?"
PAIR = f"{NUMBER},{NUMBER}"

ZOOM = Setting("", pattern=rf"(\d,{PAIR},{PAIR})?")  # the number of a view's plot, and its x0, x1, y0 and y1

GENERAL = {
    "N": Setting(16, "N", 3, 64, hint="points per axis of the paper's grid"),
    "t": Setting(1.0, "t/T", 0, 1, hint="time within the period"),
    "gap.at": Setting(
        "", "E", pattern=f"(all|{NUMBER})?", hint="the energy of the gap to follow, or “all”", example="all gaps"
    ),
    "gap.invariant": Setting(
        "", "show", options={"": "by the symmetry"} | {x.name: f"{x.symbol}, {x.title}" for x in INVARIANTS.values()}
    ),
    "gap.effort": Setting(1, low=1, high=256),
    "sample.disorder": Setting(0.0, "W", 0, 20, hint="disorder: each site gets a random energy between ±W/2"),
    "sample.seed": Setting(0, low=0, high=10**9),
    "chain.cells": Setting(
        "", "cells", pattern=r"([2-9]|[1-9]\d{1,2})?", hint="a length from 2 to 999 cells", example="auto"
    ),
    "camera": Setting("-30,20", pattern=PAIR),
}
DRAW = ("sample.disorder", "sample.seed")  # These fix the disorder of a sample.
# The headline's answer depends on these settings, besides the model and its values.
ANSWER_SETTINGS = ("gap.at", "gap.effort", "gap.invariant")
