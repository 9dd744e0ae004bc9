"""The values at which a stored page's slider stops: round ones, and more where a gap closes."""

import contextlib
import itertools
import math
from dataclasses import replace

from w3core.errors import W3Error
from w3lab.views import Point, readout

DIGITS = 6  # The page writes a slider's value with so many, and a stop must be exactly what is written.
_HALVINGS = 14
_BESIDE = (0.1, 0.3)  # A boundary also gets stops at these shares of the usual step, on either side.
_MOST_BOUNDARIES = 4  # This limits the size of the file.


def written(value: float) -> float:
    """The value as the page writes it."""
    return float(f"{value:.{DIGITS}g}") + 0


def even_stops(low: float, high: float, count: int, is_whole: bool) -> list[float]:
    """Both ends, and between them the multiples of a round step: at most about `count` values in all."""
    least = (high - low) / count
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10) if factor * power > 0.999 * least)
    step = math.ceil(step) if is_whole else step
    inner = (multiple * step for multiple in range(math.ceil(low / step), math.floor(high / step) + 1))
    return sorted({int(value) if is_whole else written(value) for value in (low, *inner, high)})


def stops_at_boundaries(point: Point, name: str, even: list[float]) -> list[float]:
    """Stops on and beside each place between the `even` ones at which the parameter `name` changes a number."""

    def phase(value: float) -> tuple[int | None, ...]:
        with contextlib.suppress(W3Error):
            answer = readout.compute_answer(replace(point, values={**point.values, name: value}))
            return tuple(gap.n for gap in answer.gaps)
        return ()

    phases = {value: phase(value) for value in even}
    changes = [(a, b) for a, b in itertools.pairwise(even) if phases[a] != phases[b]]
    step, stops = max(b - a for a, b in itertools.pairwise(even)), set()
    for low, high in changes[:_MOST_BOUNDARIES]:
        # The halving starts from the side that has its numbers, since the other end may be the boundary itself.
        inside, outside = sorted((low, high), key=lambda value: phases[value].count(None))
        own, end = phases[inside], outside
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if phase(middle) == own else (inside, middle)
        # A boundary at a round value gets exactly that, and so shows a gap that is closed.
        outside = end if None in phases[end] and abs(outside - end) < step / 100 else outside
        digits = 3 - math.floor(math.log10(step))
        stops.add(round(outside, digits))
        stops |= {round(outside + side * share * step, digits - 1) for share in _BESIDE for side in (-1, 1)}
    return sorted(written(value) for value in stops if even[0] < value < even[-1])
