"""The cost of a chain beside graphene, and the indices of random chains beside the modes on their ends."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import collections
from concurrent.futures import ProcessPoolExecutor

from report import Report, in_turns

import w3core as w3
from random_chains import bulk_and_end

MODELS = w3.models.ssh, w3.models.graphene


def speed(report):
    def points(family):
        return lambda: [w3.invariants(family()) for _ in range(200)]

    def diagram(family):
        ranges = {name: (family.parameters[name].low, family.parameters[name].high) for name in family.axes}
        return lambda: w3.phase_diagram(family, ranges | family.window)

    for name, work, rounds in (("a certified point", points, 15), ("the default diagram", diagram, 3)):
        work(MODELS[1])()
        ours, theirs = in_turns(*map(work, MODELS), rounds=rounds)
        scale = 1 / 200 if work is points else 1
        report.at_most(
            f"{name} of ssh, beside graphene", ours / theirs, 1, f"{ours * scale:.3g} s, {theirs * scale:.3g} s"
        )


def random_chains(report):
    with ProcessPoolExecutor() as pool:
        for invariant in ("chiral", "majorana"):
            pairs = [pair for own in pool.map(bulk_and_end, range(300), [invariant] * 300) for pair in own]
            compared = [(gap.n, count) for gap, count in pairs if count is not None]
            statuses = dict(collections.Counter(str(gap.status) for gap, _ in pairs))
            detail = f"{statuses}; {len(compared)} compared, {sum(n != 0 for n, _ in compared)} of them not 0"
            report.at_most(
                f"{invariant}: indices that the end contradicts", sum(a != b for a, b in compared), 0, detail
            )


if __name__ == "__main__":
    Report().run([speed, random_chains])
