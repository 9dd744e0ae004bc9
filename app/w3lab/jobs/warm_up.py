"""Compile the kernels before anyone waits for them."""

import contextlib
import hashlib
import math
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
from numba.core.registry import cpu_target

import w3core as w3
from w3core.scans import ONE_THREAD
from w3core.support import KERNEL_CACHE
from w3core.topology import Z2
from w3lab.jobs.uncompiled import take_turns

_KEPT_VERSIONS = 3  # The kernels of this many versions of the code stay on disk.


def _two_bands() -> None:
    """Run the kernels for two bands, for amplitudes that are functions, for dense matrices, samples and chains."""
    for model in (w3.models.graphene(), w3.models.graphene(A0=0), w3.models.haldane(phi=1), w3.models.rudner()):
        w3.invariants(model)
    for amplitude in (lambda t: np.exp(-abs(t - 0.5)), lambda t: math.sin(t)):  # a formula, and samples
        w3.invariants(w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 1, (1, 0), amplitude)], 1))
    w3.gap_at(w3.models.hofstadter(q=25, Jx=0.1, Jy=0.1, driven=False).irradiated(0.1, 6), 3)  # by dense matrices
    w3.Sample(w3.models.rudner(), (6, 3)).conductance(0)
    w3.invariants(w3.models.ssh())


def _many_bands() -> None:
    """Run the kernels for more than two bands, for the Z2 index, for their diagrams and for bare maps."""
    w3.invariants(w3.models.hofstadter(Jy=3), N=4)
    w3.invariants(w3.models.hofstadter(Jy=3))
    w3.invariants(w3.models.kane_mele(A0=0.5), invariant=Z2.name)
    w3.phase_diagram(w3.models.hofstadter, {"Jx": (4, 4.4), "Jy": (1, 1.1)}, effort=0.01)
    w3.winding(w3.maps.ball(), N=4).chern(0, 1)


def _first_numbers() -> None:
    """Run the kernels that the first screen's headline and phase diagram need."""
    w3.invariants(w3.models.graphene())
    w3.invariants(w3.models.graphene(), N=4)
    w3.phase_diagram(w3.models.graphene, {"A0": (0.5, 1), "omega": (4, 6)}, effort=0.01)


def _first_strip() -> None:
    """Run the kernels that the first screen's strip needs."""
    w3.strip(w3.models.graphene(), width=8, points=2).edge_count(0)


PARTS = (_first_numbers, _first_strip, _two_bands, _many_bands)
FIRST_SCREEN, THE_REST = (0, 1), (2, 3)  # indices into PARTS
_KERNELS_OF_THE_FIRST_SCREEN = 110  # roughly


def compile_part(index: int) -> None:
    """Compile one of the `PARTS` in this process, sharing the work with others that need the same kernels."""
    take_turns()
    PARTS[index]()


def exercise_kernels() -> None:
    """Load the compiled kernels into this process by running them. `rehearse` covers the first part."""
    for part in PARTS[1:]:
        part()


def _target() -> tuple[str, list[str]]:
    """What numba keeps compiled code apart by: the version of Python, and the system, processor and its features.

    The processor is the one that numba compiles for, so NUMBA_CPU_NAME and NUMBA_CPU_FEATURES count.
    """
    python = f"py{sys.version_info[0]}{sys.version_info[1]}{getattr(sys, 'abiflags', '')}"  # Windows has no flags
    return python, list(cpu_target.target_context.codegen().magic_tuple())


def _marker(stage: str = "complete") -> Path:
    """The file that says that a stage is compiled. Machines that share a home folder each have their own."""
    python, processor = _target()
    return KERNEL_CACHE / f"{stage}-{python}-{hashlib.sha256(repr(processor).encode()).hexdigest()[:16]}"


def kernels_are_cached() -> bool:
    """Whether all kernels have been compiled for this code, this Python and this processor."""
    return _marker().exists()


def _can_store() -> bool:
    """Whether the cache takes kernels. This makes its folder if need be."""
    with contextlib.suppress(OSError):
        KERNEL_CACHE.mkdir(parents=True, exist_ok=True)
    return os.access(KERNEL_CACHE, os.W_OK)


def is_first_start() -> bool:
    """Whether the first screen's kernels are still to come into the cache."""
    return not (kernels_are_cached() or _marker("first-screen").exists()) and _can_store()


def compiled_share() -> float:
    """The share of the first screen's kernels that are compiled for this Python and this processor."""
    (python, processor), count = _target(), 0
    for path in KERNEL_CACHE.glob(f"*.{python}.nbi"):
        with contextlib.suppress(OSError):
            index = path.read_bytes()  # a kernel's index names each processor that it was compiled for
            count += all(word.encode() in index for word in processor)
    return min(1.0, count / _KERNELS_OF_THE_FIRST_SCREEN)


class Compiler:
    """Fills the cache, with one process for each part. Where that fails, the kernels compile when first used."""

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []
        self.stopped = False

    def run(self, parts: Sequence[int], quietly: bool = False) -> None:
        """Compile the `PARTS` with these indices side by side, and wait.

        The cache is marked once the first screen's have succeeded, and once all have. `quietly` hides their errors,
        and lowers their priority.
        """
        with contextlib.suppress(OSError):
            if self.stopped or not _can_store():
                return
            command = [sys.executable, "-P", "-m", "w3lab", "compile", "--part"]
            for index in parts:
                process = subprocess.Popen(
                    [*command, str(index)], env=os.environ | ONE_THREAD, stderr=subprocess.DEVNULL if quietly else None
                )
                self._processes.append(process)
                if self.stopped:  # `stop` came from another thread while this one started.
                    process.kill()
                with contextlib.suppress(psutil.Error):
                    if quietly and sys.platform != "win32":
                        psutil.Process(process.pid).nice(15 if index in THE_REST else 5)
            failed = any([process.wait() for process in self._processes])  # noqa: C419  (wait for all)
            if not failed and parts == FIRST_SCREEN:
                _marker("first-screen").touch()
            if not failed and len(self._processes) == len(PARTS):
                _marker().touch()
                _forget_old_versions()

    def stop(self) -> None:
        """Kill the compiling processes, and start no more."""
        self.stopped = True
        for process in self._processes:
            process.kill()


def compile_kernels() -> None:
    """Compile all kernels into the cache, those of the first screen first, and wait for that."""
    compiler = Compiler()
    compiler.run(FIRST_SCREEN)
    compiler.run(THE_REST)


def _forget_old_versions() -> None:
    """Delete the compiled kernels of all but the newest versions of the code."""
    versions = [path for path in KERNEL_CACHE.parent.glob("?" * len(KERNEL_CACHE.name)) if any(path.glob("*.nbi"))]
    for folder in sorted(versions, key=lambda path: -path.stat().st_mtime)[_KEPT_VERSIONS:]:
        shutil.rmtree(folder)
