"""The tables [slider] and [question] in a lesson's header."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from w3core.errors import W3Error, unknown_name
from w3core.topology import CHIRAL, invariant_for
from w3lab.page import Choice, Quiz, State
from w3lab.plots import signed

_MOST_CHOICES = 8


class LessonError(W3Error):
    """A lesson file cannot be read, or sets a value that the page refuses."""


def checked(table: Any, name: str, kinds: Mapping[str, type]) -> dict[str, Any]:
    """Return a table whose keys are all known, and whose values have these types."""
    if not isinstance(table, dict):
        raise LessonError(f"{name} must be a table")
    for key, value in table.items():
        if key not in kinds:
            raise LessonError(f"{name}: {unknown_name('key', key, kinds)}")
        if type(value) is not kinds[key]:
            wanted = {str: "text in quotes", int: "a whole number", bool: "true or false", list: "a list"}
            raise LessonError(f"{name}: {key} must be {wanted.get(kinds[key], 'a table')}")
    return table


def values_in(table: Mapping[str, Any], state: State) -> dict[str, object]:
    """Flatten a table of names in the page's address, and apply it to the state to check it."""
    values: dict[str, object] = {}
    for name, value in table.items():  # TOML reads map.colour as a table
        values |= {f"{name}.{key}": inner for key, inner in value.items()} if isinstance(value, dict) else {name: value}
    values = {name: _as_in_the_address(value) for name, value in values.items()}
    if complaints := state.change(values):
        raise LessonError(complaints[0].replace(" was ignored", ""))
    return values


def _as_in_the_address(value: object) -> object:
    """Write a list, or a text with commas, without blanks."""
    if isinstance(value, list):
        value = ",".join(map(str, value))
    return re.sub(r" *+, *+", ",", value) if isinstance(value, str) else value


def _require_gap(gap: int, state: State) -> None:
    """Refuse a question about a gap that has no number in the state's model."""
    model = state.family(**state.values)
    name = state.settings["gap.invariant"]
    # A chain's two indices belong to the same gaps, and finding out which it has would slow the server's start.
    invariant = CHIRAL if model.is_chain else invariant_for(model, name)
    numbered = [index + 1 for index in invariant.numbered(len(model.sites))]
    if gap not in numbered:
        listed = ", ".join(map(str, numbered[:12])) + ", …" * (len(numbered) > 12)
        raise LessonError(f"[question]: gap = {gap}, but this model's gaps with a number are {listed}")


def read_slider(table: Any, state: State) -> dict[str, Any]:
    """Describe the lesson's own slider for the browser. `state` holds the lesson's values."""
    table = checked(table, "[slider]", {"name": str, "range": list})
    name = table.get("name", "")
    sliders = {key: setting for key, setting in state.controls.items() if setting.kind in ("real", "whole")}
    if name not in sliders:
        raise LessonError(f"[slider]: {unknown_name('name', name, sliders)}")
    whole, ends = sliders[name], table.get("range", [sliders[name].low, sliders[name].high])
    try:
        low, high = map(whole.parse, ends)
    except ValueError as error:
        raise LessonError(f"[slider]: range must be [low, high]{f', and {error}' * (len(ends) == 2)}") from None
    if not low <= {**state.settings, **state.values}[name] <= high or low == high:
        raise LessonError(f"[slider]: the range must rise, and hold the lesson's value of {name}")
    return replace(whole, low=low, high=high, label=whole.label or name).control(name)


def read_quiz(table: Any, state: State, rendered: Callable[[str], str]) -> Quiz:
    """Read the question, and move the state on to its `then`. `rendered` turns Markdown into HTML."""
    table = checked(table, "[question]", {"text": str, "gap": int, "hide": bool, "then": dict, "choices": list})
    by_number = "gap" in table
    kinds = {"why": str} | ({"n": int} if by_number else {"text": str, "right": bool})
    rows = [checked(row, "a choice", kinds) for row in table.get("choices", [])]
    if "text" not in table or not 2 <= len(rows) <= _MOST_CHOICES:
        raise LessonError(f"[question] needs a text, and 2 to {_MOST_CHOICES} choices")
    key = "n" if by_number else "text"
    if len({row.get(key) for row in rows} - {None}) < len(rows):
        raise LessonError(f"each choice needs its own {key}")
    if not by_number and sum(row.get("right", False) for row in rows) != 1:
        raise LessonError("one choice must have right = true, unless the question names a gap")
    if by_number and table["gap"] < 1:
        raise LessonError("[question]: gaps are counted from 1")
    if table.get("then", {}).keys() & {"model", "lesson"}:
        raise LessonError("[question]: then cannot change the model or the lesson")
    choices = (
        Choice(
            signed(row["n"]) if by_number else rendered(row["text"]),
            rendered(row.get("why", "")),
            row.get("n"),
            row.get("right", False),
        )
        for row in rows
    )
    then = values_in(table.get("then", {}), state)
    if by_number:
        _require_gap(table["gap"], state)
    return Quiz(rendered(table["text"]), tuple(choices), table.get("gap"), table.get("hide", False), then)
