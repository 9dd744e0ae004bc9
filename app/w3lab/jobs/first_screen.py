"""What the first screen needs, done once so that a worker has it loaded, or done without the compiler."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import w3core as w3
from w3core.model import GALLERY
from w3lab.jobs.uncompiled import NeedsCompiler, interpreted
from w3lab.jobs.warm_up import is_first_start
from w3lab.views import DEFAULT_SETTINGS, Point, draw, phase_map, readout, strip

_INTERPRETED_SECONDS = 5  # This is a heuristic: the built-in models need about one at their defaults.
_POINT = Point(w3.models.graphene, w3.models.graphene.values({}), DEFAULT_SETTINGS | {"strip.width": 8, "N": 6})


def run_without_waiting(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a job's function. On the first start, the interpreter computes the headline of a small built-in model."""
    if function is readout.compute_answer and is_first_start() and arguments[0].family.name in GALLERY:
        with contextlib.suppress(NeedsCompiler), interpreted(_INTERPRETED_SECONDS):
            if len(arguments[0].model().sites) == 2:  # More bands take longer than compiling does.
                return function(*arguments)
    return function(*arguments)


def numbers() -> Point:
    """Return the rehearsal's point, graphene at its defaults, with its answer computed."""
    return replace(_POINT, answer=readout.compute_answer(_POINT))


def diagram() -> Point:
    """Return the rehearsal's point with the curves of a small phase diagram."""
    point = numbers()
    tracing = phase_map.tracing_of(replace(point, settings={**point.settings, "map.window": "0.5,1,4,6"}))
    while not tracing.traced:
        tracing.step()
    return replace(point, extra=phase_map.Progress([], [tracing.diagram(rough=True)]))


def views() -> None:
    """Draw the first screen's views other than the diagram, and discard them."""
    for name in ("strip", "winding", "cubes"):
        draw(name, _POINT if name == "strip" else numbers())


@functools.cache
def rehearse(draws: bool) -> None:
    """Compute a small first screen once, so that its modules and kernels are loaded. With `draws`, draw it too."""
    point = diagram()
    if draws:
        views()
        strip.check(point)
        draw("map", point)
