"""Speed and memory of the library, each as a ratio to a baseline from the same run."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import loky
import numpy as np
from released import COMMIT, Beside
from report import Report, in_turns

import peers
import w3core as w3

graphene, hofstadter = w3.models.graphene, w3.models.hofstadter
TESTS = Path(__file__).parents[1]


def plane(rows, columns):
    return {"A0": np.linspace(0.1, 3, rows), "omega": np.linspace(1.5, 8, columns)}


def on_one_core(axes):
    with ThreadPoolExecutor(1) as executor:
        return w3.scan(graphene, axes, executor=executor)


def two_bands(report):
    peer = peers.in_light(graphene(A0=0), 0.7, 3.5)

    def tbkit():
        return [peer.winding_number(energy) for energy in (0.0, 1.75)]

    ours, theirs = in_turns(lambda: w3.invariants(graphene(0.7, 3.5)), tbkit, 300)
    report.at_least(
        "paper's point, times faster than tbkit", theirs / ours, 1000, f"{ours * 1e3:.2f} ms, {theirs:.2f} s"
    )
    maps = []
    ours, theirs = in_turns(lambda: maps.append(on_one_core(plane(100, 100))), tbkit)
    share = float((maps[0].status == "certified").mean())
    report.at_most("100 × 100 map, in tbkit points", ours / theirs, 5, f"{ours:.1f} s, {share:.2%} certified")

    from_file = w3.load_family(TESTS.parent / "assets/models/graphene.toml")
    ours, theirs = in_turns(*(lambda f=f: [w3.invariants(f()) for _ in range(300)] for f in (from_file, graphene)))
    report.at_most("graphene from TOML, beside the built-in", ours / theirs, 2)


def beside_the_release(report):
    point = "for _ in range(200): w3.invariants(family(0.7, 3.5))"
    axes = "'A0': np.linspace(0.1, 3, 100)[{}::20], 'omega': np.linspace(1.5, 8, 100)"
    parts = [f"w3.scan(family, {{{axes.format(part)}}})" for part in range(20)]
    with Beside() as both:
        for name, family in (
            ("built in", "w3.models.graphene"),
            ("TOML", "w3.load_family('assets/models/graphene.toml')"),
        ):
            both.run(f"family = {family}; w3.scan(family, {{'A0': [0, 0.7]}})")
            ours, theirs = both.times([point] * 50)
            report.at_most(f"paper's point, {name}, beside {COMMIT}", ours / theirs, 1.15, f"{ours / 10:.2f} ms")
            ours, theirs = both.times(parts * 3)
            report.at_most(f"100 × 100 map, {name}, beside {COMMIT}", ours / theirs, 1.15, f"{ours / 3:.1f} s")


def strip(report):
    matrices = np.random.default_rng(0).normal(size=(121, 60, 120)).view(complex)
    matrices = matrices + matrices.conj().swapaxes(1, 2)
    ours, theirs = in_turns(lambda: w3.strip(graphene(), 30, 121), lambda: np.linalg.eigh(matrices), rounds=9)
    report.at_most("strip, beside eigh", ours / theirs, 3, f"{ours * 1e3:.0f} ms, {theirs * 1e3:.0f} ms")


def many_bands(report):
    for q in (3, 6):
        steps, dark = hofstadter(q=q, Jx=2, Jy=3), hofstadter(q=q, Jx=1, Jy=0.7, driven=False)
        for name, model, peer in (
            ("in steps", steps, peers.in_steps(steps)),
            ("in light", dark.irradiated(0.7, 5), peers.in_light(dark, 0.7, 5.0)),
        ):
            gaps = [gap for gap in w3.invariants(model).gaps if gap.status != "closed"]
            assert {gap.status for gap in gaps} == {"certified"}
            ours, theirs = in_turns(
                lambda model=model: w3.invariants(model),
                lambda peer=peer, gaps=gaps: [peer.winding_number(gap.quasienergy) for gap in gaps],
                repeats=5,
                rounds=1,
            )
            detail = f"{ours * 1e3:.0f} ms, {theirs:.1f} s for {len(gaps)} gaps"
            report.at_least(f"{q} bands {name}, times faster than tbkit", theirs / ours, 20, detail)


def scaling(report):
    def wall(cores):
        pool = loky.get_reusable_executor(cores)
        w3.scan(graphene, plane(30, 30), executor=pool)
        start = time.perf_counter()
        w3.scan(graphene, plane(100, 100), executor=pool)
        return time.perf_counter() - start

    one, two = (statistics.median(times) for times in zip(*((wall(1), wall(2)) for _ in range(3)), strict=True))
    report.at_least("two cores beside one, wall time", one / two, 1.7, f"{one:.1f} s, {two:.1f} s")

    small, large = plane(40, 50), plane(125, 160)
    ours, theirs = in_turns(lambda: on_one_core(large), lambda: [on_one_core(small) for _ in range(10)], rounds=2)
    report.at_most("ten times the pixels, time", 10 * ours / theirs, 11)
    peaks = []
    for axes in (small, large):
        tracemalloc.start()
        size = on_one_core(axes).nbytes
        peaks.append((tracemalloc.get_traced_memory()[1], size))
        tracemalloc.stop()
    growth, result = np.subtract(peaks[1], peaks[0]) / 2**20
    report.at_most("ten times the pixels, added peak memory per added result", growth / result, 1.1, f"{growth:.1f} MB")


def memory(report):
    script = (
        "import resource, samples, w3core as w3; "
        "result = w3.invariants(samples.graphene_copies((0, 0.01, 0.05, 0.1)), N=128); "
        "assert (result.gaps[3].n, result.gaps[7].n) == (-4, 8); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)"
    )
    peak = float(subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(TESTS)}))
    report.at_most("peak memory in MB, N = 128 with 8 bands", peak, 1000)


if __name__ == "__main__":
    Report().run([memory, two_bands, beside_the_release, strip, many_bands, scaling])
