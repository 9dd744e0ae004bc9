"""The dressed bands beside Sambe space, and ν beside n."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import functools
import itertools

import numpy as np
from report import Report, in_turns

import monolayers
import w3core as w3
from peers import sambe
from w3lab.views import DEFAULT_SETTINGS, Point, answer_of, draw


def beside_sambe(report, name, model, points):
    """The matrix has just enough replicas to give each state's strongest level as well as `spectrum` does."""
    mu, omega = w3.path(model, points=points), 2 * np.pi / model.period
    probes = mu[points // 7 :: points // 3]
    found = w3.spectrum(model, probes)
    ours = np.take_along_axis(found.levels, found.weights.argmax(axis=2)[..., None], 2)[..., 0]
    exact = -np.angle(np.linalg.eigvals(w3.propagator(model, probes))) / model.period
    misses = (exact[:, None] - ours[..., None] + omega / 2) % omega - omega / 2
    exact = ours + np.take_along_axis(misses, np.abs(misses).argmin(axis=2)[..., None], 2)[..., 0]
    error = np.abs(exact - ours).max()
    for replicas in itertools.count(1):
        matrices = np.array([sambe(model, point, replicas) for point in probes])
        if np.abs(np.linalg.eigvalsh(matrices)[:, None] - exact[..., None]).min(axis=2).max() <= error:
            break
    stack = matrices[np.arange(points) % len(matrices)]
    ours, theirs = in_turns(lambda: w3.spectrum(model, mu), lambda: np.linalg.eigh(stack))
    detail = f"{ours / points * 1e3:.2g} ms, error {error:.1g}, {2 * replicas + 1} replicas"
    report.at_most(f"a point of {name}, beside Sambe's eigh", ours / theirs, 1, detail)


def paths(report):
    beside_sambe(report, "graphene", w3.models.graphene(), 200)
    if monolayers.FOLDER.is_dir():
        beside_sambe(report, "MoS2", monolayers.dark("MoS2").irradiated(0.02, 1.55), 30)
    family = w3.models.graphene
    point = Point(family, family.values({}), DEFAULT_SETTINGS, answer_of(family()))
    ours, theirs = in_turns(*(functools.partial(draw, view, point) for view in ("dressed", "strip")), rounds=7)
    report.at_most("drawing the dressed bands, beside the strip", ours / theirs, 1, f"{ours * 1e3:.0f} ms")


def z2(report):
    x = np.random.default_rng(0).random((12, 3))
    for name, models in {
        "kane_mele": [w3.models.kane_mele(0.5 * a, 0.15, 0.05, 2 * b, 4 + 4 * c) for a, b, c in x],
        "helical_rudner": [w3.models.helical_rudner(5 * a, 2 * b, 0.1 * c) for a, b, c in x],
        "bhz": [w3.models.bhz(-2 + 3 * a, 4 * b, 5 + 5 * c) for a, b, c in x],
    }.items():
        work = (lambda i=i, models=models: [w3.invariants(m, invariant=i) for m in models] for i in ("z2", "w3"))
        ours, theirs = in_turns(*work)
        report.at_most(f"ν of {name}, beside its n", ours / theirs, 2, f"{ours / len(x) * 1e3:.0f} ms")


if __name__ == "__main__":
    Report().run([paths, z2])
