"""Models of more than two bands. A unit is the time of `eigh` on 1,024 matrices of the model's size."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import functools
import math

import numpy as np
from released import COMMIT, Beside
from report import Report, cpu, in_turns

import monolayers
import w3core as w3
from samples import graphene_stack


def unit(bands):
    matrices = np.random.default_rng(0).normal(size=(1024, bands, 2 * bands)).view(complex)
    matrices = matrices + matrices.conj().swapaxes(1, 2)
    return functools.partial(np.linalg.eigh, matrices)


def few_bands(report):
    cases = {"lit kagome": ("w3.load_family('assets/models/kagome.toml')(A0=0.2 + 1.8 * x, omega=3 + 7 * y)", 30)}
    for q, count in ((3, 40), (5, 16), (6, 10)):
        cases[f"hofstadter, q = {q}"] = f"w3.models.hofstadter(q={q}, Jx=1 + 5 * x, Jy=1 + 5 * y)", count
    with Beside() as both:
        for name, (model, count) in cases.items():
            both.run(f"models = [{model} for x, y in np.random.default_rng(1).random(({count}, 2))]")
            work = "value = sum(gap.status == 'certified' for m in models for gap in w3.invariants(m).gaps)"
            (_, ours), (_, theirs) = both.run(work)
            report.at_least(f"{name}: gaps certified", ours, theirs)
            ours, theirs = both.times([f"for m in models[{part}::5]: w3.invariants(m)" for part in range(5)] * 4)
            report.at_least(f"{name}: times faster than {COMMIT}", theirs / ours, 4, f"{ours / count * 250:.0f} ms")


def stacks(report):
    times = {}
    for sheets in (8, 8, 16, 32):
        results = []
        times[sheets] = cpu(lambda s=sheets, r=results: r.append(w3.invariants(graphene_stack(s))))
        gaps = [results[0].gap_at(energy) for energy in (0, 1.75)]
        assert [gap.n for gap in gaps] == [-sheets, 2 * sheets], gaps
        print(f"{2 * sheets} bands: {times[sheets]:.1f} s, {gaps[0].status} and {gaps[1].status}")
    for small, large in ((8, 16), (16, 32)):
        power = math.log2(times[large] / times[small])
        report.at_most(f"stacks of {2 * small} and {2 * large} bands: power of n in the time", power, 3.3)


def timed_gap(report, label, model, energy, goal, rounds=5):
    found = []

    def work():
        try:
            found.append(w3.gap_at(model, energy))
        except w3.errors.GapError as error:
            found.append(error)

    eigh = unit(model.table.bands)
    seconds, one = np.sum([(cpu(work), cpu(eigh, 3)) for _ in range(rounds)], axis=0) / rounds
    detail = f"{seconds:.1f} s, {getattr(found[0], 'status', 'no gap')}"
    report.at_most(f"{label}, in units", seconds / one, goal, detail)
    return found[0]


def in_the_dark(report):
    w3.gap_at(monolayers.dark("film"), 4.3)  # loads the kernels
    for name, lower, upper, n in monolayers.DARK:
        gap = timed_gap(report, f"{name} in the dark", monolayers.dark(name), (lower + upper) / 2, 20)
        assert (gap.n, gap.status) == (n, "certified") and abs(gap.width - (upper - lower)) < 5e-4, gap


def in_light(report):
    for name, light, centre, width, n in monolayers.LIT:
        gap = timed_gap(report, f"{name} at ħω = {light[1]}", monolayers.dark(name).irradiated(*light), centre, 200, 1)
        assert gap.n == n and abs(gap.width - width) < 5e-4, gap


def without_a_gap(report):
    for name, light, _, levels in monolayers.LASERS:
        lit = monolayers.dark(name).irradiated(*light)
        found = timed_gap(report, f"{name} at ħω = {light[1]}", lit, np.mean(list(levels)), 20)
        assert isinstance(found, w3.errors.GapError), found


def loading(report):
    path = monolayers.FOLDER / monolayers.FILES["CrSTe"]
    ours, theirs = in_turns(lambda: w3.load(path), lambda: np.loadtxt(path, skiprows=45), rounds=5)
    report.at_most("loading 15 MB, beside loadtxt", ours / theirs, 2, f"{ours:.2f} s")


if __name__ == "__main__":
    real = [loading, in_the_dark, without_a_gap, in_light] if monolayers.FOLDER.is_dir() else []
    Report().run([few_bands, *real, stacks])
