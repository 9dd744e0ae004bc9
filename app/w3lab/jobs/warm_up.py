"""Compile the kernels before anyone waits for them."""

import contextlib
import functools
import math
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np

import w3core as w3
from w3core._compiled import KERNEL_CACHE
from w3core.edges.flake import Packet, cut_flake
from w3core.scans.dispatch import ONE_THREAD
from w3core.scans.tile import Points
from w3lab.jobs.worker import start_forkserver

_KEPT_VERSIONS = 3


def _two_bands() -> None:
    for model in (w3.models.graphene(), w3.models.graphene(A0=0), w3.models.haldane(phi=1), w3.models.rudner()):
        w3.invariants(model)
    for amplitude in (lambda t: np.exp(-abs(t - 0.5)), lambda t: math.sin(t)):  # a formula, and samples
        w3.invariants(w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), amplitude)], 1))
    model = w3.models.rudner()
    Packet(model, cut_flake(model, 50), np.zeros(2), np.pi, 4)


def _many_bands() -> None:
    w3.invariants(w3.models.hofstadter(Jy=3), N=4)
    w3.invariants(w3.models.hofstadter(Jy=3))
    w3.winding(w3.maps.ball(), N=4).chern(0, 1)
    w3.strip(w3.models.graphene(), width=8, points=2).edge_count(0)


_PARTS = (_two_bands, _many_bands)


def exercise_kernels() -> None:
    for part in _PARTS:
        part()


def draw_first_screen() -> None:
    """Loads all that a worker needs, and makes the first screen's figures."""
    from w3lab import cards, readout  # Bokeh and HoloViews, which the processes that compile can do without
    from w3lab.state import DEFAULTS
    from w3lab.views import phase_map
    from w3lab.views.view import Point

    point = Point(w3.models.graphene, w3.models.graphene.values({}), DEFAULTS | {"strip.width": 4})
    levels = [phase_map.Level(plan, Points.pending(math.prod(plan.shape))) for plan in phase_map.plans(point)]
    point = replace(point, answer=readout.compute_answer(point), extra=phase_map.Progress(levels))
    for name in ("strip", "winding", "map"):
        cards.draw(name, point)


def kernels_are_cached() -> bool:
    return (KERNEL_CACHE / "complete").exists()


@functools.cache
def prepare_workers() -> None:
    """Returns while the process from which workers are forked is still loading."""
    if not kernels_are_cached():
        print("Compiling the kernels. This takes about a minute, on the first start only.", file=sys.stderr, flush=True)
        compile_kernels()
    start_forkserver()


def compile_kernels() -> None:
    """Fill the cache, with one process for each part. Where that fails, the kernels compile when first used."""
    with contextlib.suppress(OSError):
        KERNEL_CACHE.mkdir(parents=True, exist_ok=True)
        if not os.access(KERNEL_CACHE, os.W_OK):
            return
        commands = ([sys.executable, "-m", "w3lab.warm_up", str(index)] for index in range(len(_PARTS)))
        processes = [subprocess.Popen(command, env=os.environ | ONE_THREAD) for command in commands]
        if not any([process.wait() for process in processes]):  # noqa: C419  (wait for all)
            (KERNEL_CACHE / "complete").touch()
        versions = [path for path in KERNEL_CACHE.parent.glob("?" * len(KERNEL_CACHE.name)) if any(path.glob("*.nbi"))]
        for folder in sorted(versions, key=lambda path: -path.stat().st_mtime)[_KEPT_VERSIONS:]:
            shutil.rmtree(folder)


if __name__ == "__main__":
    _PARTS[int(sys.argv[1])]()
