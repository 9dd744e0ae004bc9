"""The default phase diagrams beside the release 81586ca, and how much of each is proved."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics

from released import Beside
from report import Report

from w3core.model import GALLERY

TWO_BANDS = ("rudner", "kitagawa", "band_inversion", "haldane", "two_colours", "kicked_haldane")
COVERAGE = dict.fromkeys(TWO_BANDS, 0.85) | {"hofstadter": 0.7}


def call(name, extra="", window=None):
    family = GALLERY[name]
    window = window or {axis: (family.parameters[axis].low, family.parameters[axis].high) for axis in family.axes}
    invariant = "z2" if family().spin else "w3"
    return f"d = w3.phase_diagram(w3.models.{name}, {window}, invariant={invariant!r}{extra})"


def beside_the_release(report):
    gains = []
    with Beside("81586ca") as both:
        both.run(call("bhz", window={"mass": (-0.1, 0.1), "omega": (11, 12)}))  # This loads the kernels.
        both.run(call("graphene", window={"A0": (0.5, 1), "omega": (4, 6)}))
        for name in (name for name, family in GALLERY.items() if not family().is_chain):
            window = {"A0": (0, 3), "omega": (1.5, 10)} if name == "graphene" else None  # as in that release
            rounds = 1 if name in ("bhz", "helical_rudner") else 3
            runs = [
                (
                    both.ours.run(call(name, ", prove=False", window)),
                    both.theirs.run(call(name, "", window)),
                    both.ours.run(call(name, "", window) + "; value = d.proved"),
                )
                for _ in range(rounds)
            ]
            traced, old, proved = (statistics.median(run[k][0] for run in runs) for k in range(3))
            gains.append(old / traced)
            goal = 8 if rounds == 1 else 1
            report.at_least(f"{name}: curves, times faster", gains[-1], goal, f"{traced:.2f} s, {old:.2f} s")
            report.at_most(f"{name}: with the proof, beside the release", proved / old, 1, f"{proved:.2f} s")
            report.at_least(f"{name}: share proved", runs[0][2][1], COVERAGE.get(name, 0))
        seconds, share = both.ours.run(call("graphene", "", {"A0": (0.1, 3), "omega": (1.5, 8)}) + "; value = d.proved")
        report.at_least("graphene, A0 0.1 to 3 and ω 1.5 to 8: share proved", share, 0.9, f"{seconds:.2f} s")
    report.at_least("curves, times faster in the geometric mean", statistics.geometric_mean(gains), 5)


def scans(report):
    with Beside("81586ca") as both:
        for name, axes in (
            ("band_inversion", "{'drive': np.linspace(1, 6, 40), 'omega': np.linspace(8, 30, 40)}"),
            ("two_colours", "{'ratio': np.linspace(0, 2, 40), 'phase': np.linspace(-3, 3, 40)}"),
        ):
            both.run(f"w3.scan(w3.models.{name}, {{'omega': [8, 9]}})")
            ours, theirs = both.times([f"w3.scan(w3.models.{name}, {axes})"] * 2)
            report.at_most(f"scan of {name}, beside the release", ours / theirs, 1, f"{ours / 2:.1f} s")
        build = "for _ in range(50): w3.propagator(w3.models.bhz(), (0, 0))"
        both.run(build)
        ours, theirs = both.times([build] * 4)
        report.at_most("building, fitting and evolving bhz, beside the release", ours / theirs, 1)


if __name__ == "__main__":
    Report().run([beside_the_release, scans])
