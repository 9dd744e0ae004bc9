"""Imported once by the process from which all workers are forked."""

import gc
import signal
from dataclasses import replace

import threadpoolctl

import w3core as w3
from w3lab.jobs.warm_up import exercise_kernels
from w3lab.views import DEFAULT_SETTINGS, Point, draw, phase_map, readout


def draw_first_screen() -> None:
    """Loads all that a worker needs, and makes the first screen's figures."""
    point = Point(w3.models.graphene, w3.models.graphene.values({}), DEFAULT_SETTINGS | {"strip.width": 4})
    tracing = phase_map.tracing_of(point)
    tracing.step()
    point = replace(
        point, answer=readout.compute_answer(point), extra=phase_map.Progress([], [tracing.diagram(rough=True)])
    )
    for name in ("strip", "winding", "map"):
        draw(name, point)


signal.signal(signal.SIGINT, signal.SIG_IGN)
threadpoolctl.threadpool_limits(1)
exercise_kernels()
draw_first_screen()
gc.freeze()  # a collection would touch, and so copy, every shared page
