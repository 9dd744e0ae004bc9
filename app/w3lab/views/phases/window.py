"""Which part of which plane the phase diagram shows."""

import math

from w3lab.views.settings import Setting, numbers_in
from w3lab.views.view import Changes, Point


def candidates(point: Point) -> list[str]:
    """List the parameters that can be an axis, which are all but the switches."""
    return [name for name, parameter in point.family.parameters.items() if not isinstance(parameter.default, bool)]


def axis_names(point: Point) -> list[str]:
    """Return the map's two parameters, or as many as there are: the visitor's choice, or else the usual ones."""
    usual = [*point.family.axes, *candidates(point), "", ""]
    wishes = (point["map.x"] or usual[0], point["map.y"] or usual[1], *usual)
    return [name for name in dict.fromkeys(wishes) if name in candidates(point)][:2]


def window(point: Point) -> list[tuple[float, float]]:
    """Return the visible (low, high) of each axis, within the range of its slider.

    Without a zoom it is the model's usual window, or the slider's whole range if the present value lies outside that.
    """
    wanted, spans = numbers_in(point["map.window"]), []
    for axis, name in enumerate(axis_names(point)):
        whole = Setting.of(name, point.family.parameters[name])
        low, high = point.family.window.get(name, (whole.low, whole.high))
        usual = (low, high) if low <= point.values[name] <= high else (whole.low, whole.high)
        spans.append(_within_the_slider(point, name, *(wanted[2 * axis : 2 * axis + 2] or usual)) or usual)
    return spans


def logs(point: Point) -> tuple[bool, bool]:
    """Tell for both axes whether they are logarithmic, which a frequency is unless the visitor switches that off."""
    x, y, *_ = [point["map.log"] and is_frequency(point, name) for name in axis_names(point)] + [False, False]
    return bool(x), bool(y)


def is_frequency(point: Point, name: str) -> bool:
    """Whether a parameter is a frequency, by its name or its symbol, and is positive all over its slider."""
    parameter = point.family.parameters[name]
    is_named = name.lower().startswith(("omega", "freq")) or bool({"ω", "Ω"} & set(name + parameter.symbol))
    return is_named and isinstance(parameter.default, float) and Setting.of(name, parameter).low > 0


def refusals(point: Point) -> dict[str, str]:
    """The settings of the axes and the window that do not fit the model, each with its reason."""
    names = candidates(point)
    choice = f"it must be one of {', '.join(names)}" if names else "the model has no parameter"
    refused = {axis: choice for axis in ("map.x", "map.y") if point[axis] and point[axis] not in names}
    wanted = numbers_in(point["map.window"])
    for axis, name in enumerate(axis_names(point) if wanted else ()):
        if _within_the_slider(point, name, *wanted[2 * axis : 2 * axis + 2]) is None:
            whole = Setting.of(name, point.family.parameters[name])
            refused["map.window"] = f"the range of {name} must rise, and lie within {whole.low:g} to {whole.high:g}"
    return refused


def _within_the_slider(point: Point, name: str, low: float, high: float) -> tuple[float, float] | None:
    """The part of a range that the slider covers, or None if that is all but empty or lacks a whole number."""
    whole = Setting.of(name, point.family.parameters[name])
    low, high = max(low, whole.low), min(high, whole.high)
    is_narrow = high - low < 1e-7 * (whole.high - whole.low)
    return None if is_narrow or (whole.kind == "whole" and math.ceil(low) > high) else (low, high)


def fixed_values(point: Point) -> dict[str, object]:
    """Return the values of the parameters that are not axes of the map."""
    names = axis_names(point)
    return {name: value for name, value in point.values.items() if name not in names}


def rounded(point: Point, place: list[float]) -> Changes:
    """Turn a clicked place into values within the window, rounded to a thousandth of its span or finer."""
    changes = {}
    for name, value, (low, high) in zip(axis_names(point), place, window(point), strict=False):
        digits = 0 if isinstance(point.family.parameters[name].default, int) else 3 - math.floor(math.log10(high - low))
        changes[name] = min(max(round(value, digits), low), high)
    return changes


def zoom_in(point: Point) -> Changes:
    """Return the setting for a window a third as wide, centred on the sliders' values."""
    ends = [
        point.values[name] + side * (high - low) / 6
        for name, (low, high) in zip(axis_names(point), window(point), strict=True)
        for side in (-1, 1)
    ]
    return {"map.window": ",".join(f"{end:.9g}" for end in [*ends, 0, 1, 0, 1][:4])}
