"""The conductance beside dense matrices, and n of dirty samples beside the bulk's."""

import resource

from report import Report, cpu

import w3core as w3
from dense_samples import dense_conductance, dense_unitary, trial


def speed(report):
    def sample(length):
        return w3.Sample(w3.models.graphene(), (length, 20), disorder=0.2)

    sample(12).conductance(0)
    short, long = (min(cpu(lambda L=L: sample(L).conductance(0, 4)) for _ in range(2)) for L in (40, 400))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    report.at_most("400 × 20 cells beside 40 × 20", long / short, 14, f"{long:.1f} s, {short:.2f} s")
    report.at_most("peak memory of the process, MB", megabytes, 1000)
    # The dense U(T) gets only eight time steps, which favours it.
    dense = cpu(lambda: dense_conductance(dense_unitary(sample(40), 8), 0, 4 * 20 * 2))
    report.at_least("40 × 20 cells, times faster than dense", dense / short, 10, f"{dense:.0f} s")


def crowded_states(report):
    w3.Sample(w3.models.ssh(), 200).states(0)
    short, long = (min(cpu(lambda L=L: w3.Sample(w3.models.ssh(), L).states(0)) for _ in range(2)) for L in (600, 6000))
    report.at_most("20 states of 6,000 cells beside 600", long / short, 15, f"{long:.1f} s, {short:.2f} s")


def random_drives(report):
    trials = [trial(seed) for seed in range(100)]
    numbered = [(bulk, found) for bulk, found, _ in trials if found is not None]
    detail = f"{100 - len(numbered)} without a number; {sum(n != 0 for _, n in numbered)} with one other than 0"
    report.at_most("wrong numbers in 100 random drives", sum(bulk != found for bulk, found in numbered), 0, detail)
    report.at_most("largest ‖S†S − 1‖", max(error for *_, error in trials), 1e-6)


if __name__ == "__main__":
    Report().run([speed, crowded_states, random_drives])
