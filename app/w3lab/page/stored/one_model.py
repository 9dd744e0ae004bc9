"""What a visitor sees now, as a lesson without a question, so that it can be stored like one."""

from dataclasses import replace
from html import escape

from w3core.errors import ArgumentError, unknown_name
from w3lab.page.lab import Lesson
from w3lab.page.state import State
from w3lab.views import Point, Setting, window


def _end(slider: Setting, field: str, raw: object) -> float:
    """Read one end of the slider's range. An error names the dialog's `field`."""
    try:
        end: float = slider.parse(raw)
    except ArgumentError as error:
        raise ArgumentError(f"in the field “{field}”, {error}") from None
    return end


def lesson_of(state: State, point: Point, name: str, ends: list[object]) -> tuple[Lesson, str]:
    """Make the lesson, with the slider `name` between `ends`, or with none. The text says what is left out."""
    family, views, slider, remark = state.family, list(state.views), None, ""
    settings = {**state.settings, "full": "", "map.stopped": False}
    if name:
        sliders = {key: setting for key, setting in state.controls.items() if setting.kind in ("real", "whole")}
        if name not in sliders:
            raise ArgumentError(unknown_name("slider", name, sliders))
        low, high = _end(sliders[name], "from", ends[0]), _end(sliders[name], "to", ends[1])
        if not high - low > 1e-4 * max(abs(low), abs(high)):
            raise ArgumentError("“to” must lie above “from”, by at least 0.01%")
        slider = replace(sliders[name], low=low, high=high, label=sliders[name].label or name).control(name)
    if "map" in views and name in window.fixed_values(point):
        views.remove("map")
        remark = "The phase diagram is left out, since that slider is not one of its axes."
        if not views:
            raise ArgumentError("the slider must be an axis of the phase diagram")
    # The window stays as it is now, wherever the slider goes, so that one diagram serves.
    spans = [*window.window(point), (0, 1), (0, 1)][:2]
    settings |= {"view": ",".join(views), "map.window": ",".join(f"{end:.12g}" for span in spans for end in span)}
    formulas = (f'<div class="math">{escape(piece)}</div>' for piece in family.formula.split("\\quad") if piece)
    text = f"<p>{escape(family.description)}</p>{''.join(formulas)}<p>{escape(family.source)}</p>"
    sets = {"model": state.model, **state.values, **settings}
    if slider is not None:  # The page opens within the range, which would otherwise grow to hold the present value.
        sets[name] = min(max(sets[name], slider["low"]), slider["high"])
    return Lesson(family.title or family.name, sets, text, "", "", slider, summary=True), remark
