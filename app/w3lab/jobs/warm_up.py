"""Compile the kernels before anyone waits for them."""

import contextlib
import functools
import math
import os
import shutil
import subprocess
import sys

import numpy as np

import w3core as w3
from w3core.edges import Packet, cut_flake
from w3core.scans import ONE_THREAD
from w3core.support import KERNEL_CACHE
from w3lab.jobs.worker import start_forkserver

_KEPT_VERSIONS = 3


def _two_bands() -> None:
    for model in (w3.models.graphene(), w3.models.graphene(A0=0), w3.models.haldane(phi=1), w3.models.rudner()):
        w3.invariants(model)
    for amplitude in (lambda t: np.exp(-abs(t - 0.5)), lambda t: math.sin(t)):  # a formula, and samples
        w3.invariants(w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), amplitude)], 1))
    w3.gap_at(w3.models.hofstadter(q=25, Jx=0.1, Jy=0.1, driven=False).irradiated(0.1, 6), 3)  # by dense matrices
    model = w3.models.rudner()
    Packet(model, cut_flake(model, 50), np.zeros(2), np.pi, 4)


def _many_bands() -> None:
    w3.invariants(w3.models.hofstadter(Jy=3), N=4)
    w3.invariants(w3.models.hofstadter(Jy=3))
    w3.winding(w3.maps.ball(), N=4).chern(0, 1)
    w3.strip(w3.models.graphene(), width=8, points=2).edge_count(0)


PARTS = (_two_bands, _many_bands)


def exercise_kernels() -> None:
    for part in PARTS:
        part()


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
        commands = ([sys.executable, "-m", "w3lab", "compile", "--part", str(index)] for index in range(len(PARTS)))
        processes = [subprocess.Popen(command, env=os.environ | ONE_THREAD) for command in commands]
        if not any([process.wait() for process in processes]):  # noqa: C419  (wait for all)
            (KERNEL_CACHE / "complete").touch()
        versions = [path for path in KERNEL_CACHE.parent.glob("?" * len(KERNEL_CACHE.name)) if any(path.glob("*.nbi"))]
        for folder in sorted(versions, key=lambda path: -path.stat().st_mtime)[_KEPT_VERSIONS:]:
            shutil.rmtree(folder)
