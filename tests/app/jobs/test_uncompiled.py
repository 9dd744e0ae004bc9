"""Before the kernels are compiled: the interpreter gives the same answers, and no kernel is compiled twice."""

import itertools
import os
import subprocess
import sys
import types

import numpy as np
import pytest

import w3core as w3
from samples import sample_of
from w3core.evolution import su2
from w3core.model import GALLERY
from w3lab.jobs import pool
from w3lab.jobs.uncompiled import NeedsCompiler, interpreted

TWO_BANDS = [
    "graphene",
    "ssh",
    "rudner",
    "kitagawa",
    "band_inversion",
    "haldane",
    "two_colours",
    "kicked_haldane",
    "kitaev",
]


@pytest.mark.parametrize(("seed", "name"), sample_of(list(itertools.product(range(3), TWO_BANDS)), 2))
def test_the_interpreter_gives_the_compilers_answer(seed, name):
    family, rng = GALLERY[name], np.random.default_rng(seed)
    values = {axis: rng.uniform(family.parameters[axis].low, family.parameters[axis].high) for axis in family.axes}
    values = values if seed else {}
    with interpreted(200):
        ours = w3.invariants(family(**values)).gaps
    for gap, expected in zip(ours, w3.invariants(family(**values)).gaps, strict=True):
        assert (gap.n, type(gap.n), gap.status) == (expected.n, type(expected.n), expected.status)
        assert gap.width == pytest.approx(expected.width, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(("seconds", "count"), [(-1, 1), (9, "no number")])
def test_the_interpreter_gives_up_when_it_is_late_or_fails(seconds, count):
    compiled = su2.identities
    with pytest.raises(NeedsCompiler), interpreted(seconds):
        su2.identities(count)
    assert su2.identities is compiled


def test_waiting_for_kernels_does_not_count_against_a_job():
    worker = types.SimpleNamespace(seconds=lambda: now, is_compiling=False)
    stopwatch, readings = pool._Stopwatch(worker), []
    for now, worker.is_compiling in [(0, False), (2, True), (50, True), (90, False), (93, False)]:  # noqa: B007
        readings.append(stopwatch.read())
    assert readings[1:] == [2, 2, 2, 5]


PROGRAM = """
import sys
from w3core.evolution import su2
from w3core.support import KERNEL_CACHE
from w3lab.jobs.uncompiled import take_turns

KERNEL_CACHE.mkdir(parents=True, exist_ok=True)
take_turns()
print(flush=True)
input()
su2.identities(1)
print(len(su2.identities.stats.cache_misses))
"""


@pytest.mark.long
def test_of_two_processes_that_need_a_kernel_at_once_one_compiles_it(tmp_path):
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "env": os.environ | {"W3LAB_KERNELS": str(tmp_path)},
    }
    processes = [subprocess.Popen([sys.executable, "-c", PROGRAM], text=True, **options) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert sorted(int(process.communicate()[0]) for process in processes) == [0, 1]
