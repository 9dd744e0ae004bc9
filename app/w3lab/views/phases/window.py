"""Which part of which plane the phase diagram shows."""

import math

from w3lab.views.settings import Setting, numbers_in
from w3lab.views.view import Changes, Point


def candidates(point: Point) -> list[str]:
    return [name for name, parameter in point.family.parameters.items() if not isinstance(parameter.default, bool)]


def axis_names(point: Point) -> list[str]:
    """Two different parameters, or as many as the model has."""
    usual = [*point.family.axes, *candidates(point), "", ""]
    wishes = (point["map.x"] or usual[0], point["map.y"] or usual[1], *usual)
    return [name for name in dict.fromkeys(wishes) if name in candidates(point)][:2]


def window(point: Point) -> list[tuple[float, float]]:
    """The visible range of each axis, within that of its slider."""
    wanted, spans = numbers_in(point["map.window"]), []
    for axis, name in enumerate(axis_names(point)):
        whole = Setting.of(name, point.family.parameters[name])
        low, high = point.family.window.get(name, (whole.low, whole.high))
        usual = (low, high) if low <= point.values[name] <= high else (whole.low, whole.high)
        low, high = wanted[2 * axis : 2 * axis + 2] or usual
        low, high = max(low, whole.low), min(high, whole.high)
        empty = high - low < 1e-7 * (whole.high - whole.low) or (whole.kind == "whole" and math.ceil(low) > high)
        spans.append((whole.low, whole.high) if empty else (low, high))
    return spans


def fixed_values(point: Point) -> dict[str, object]:
    names = axis_names(point)
    return {name: value for name, value in point.values.items() if name not in names}


def rounded(point: Point, place: list[float]) -> Changes:
    """A click's values, with as many digits as a click has."""
    changes = {}
    for name, value, (low, high) in zip(axis_names(point), place, window(point), strict=False):
        digits = 0 if isinstance(point.family.parameters[name].default, int) else 3 - math.floor(math.log10(high - low))
        changes[name] = min(max(round(value, digits), low), high)
    return changes


def zoom_in(point: Point) -> Changes:
    ends = [
        point.values[name] + side * (high - low) / 6
        for name, (low, high) in zip(axis_names(point), window(point), strict=True)
        for side in (-1, 1)
    ]
    return {"map.window": ",".join(f"{end:.9g}" for end in [*ends, 0, 1, 0, 1][:4])}
