"""The two indices of a chain."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import w3core as w3
from families import from_text
from random_chains import Chain, bulk_and_end, counted
from samples import DATA, gallery_model, numbers, sample_of, statuses
from w3core.errors import ArgumentError, GapError, ModelError, SymmetryError

ssh, kitaev = w3.models.ssh, w3.models.kitaev
NANOWIRE = Path(__file__).parents[2] / "assets/models/nanowire.toml"
with open(DATA / "chains.csv") as file:
    ROWS = list(csv.DictReader(file))


def dimers(v=0.5, w=1.0, period=1.0, more=(), **options):
    return w3.Model([(1,)], [(0,), (0.5,)], [(0, 1, (0,), v), (1, 0, (1,), w), *more], period, **options)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["parameters"])
def test_the_reference_table(row):
    model = gallery_model(row["model"], row["parameters"])
    for result in (w3.invariants(model, invariant=row["invariant"]), w3.invariants(model)):
        assert (result.invariant, statuses(result)) == (row["invariant"], {"certified"})
        assert numbers(result) == (int(row["at_0"]), int(row["at_pi"]))
        widths = [gap.width * model.period for gap in result.gaps]
        assert widths == pytest.approx([float(row["width_0"]), float(row["width_pi"])], abs=0.006)
    parities = w3.invariants(model, invariant="majorana")
    assert numbers(parities) == (int(row["at_0"]) % 2, int(row["at_pi"]) % 2)
    assert [gap.width for gap in parities.gaps] == pytest.approx([gap.width for gap in result.gaps], rel=3e-5)


@pytest.mark.parametrize(
    ("T", "expected"), [(0.15, (0, 0)), (0.35, (0, 1)), (0.435, (0, 0)), (0.5, (0, 1)), (0.65, (1, 1))]
)
def test_the_nanowire_of_the_delft_course(T, expected):
    wire = w3.load(NANOWIRE, T=T)
    gaps = w3.invariants(wire).gaps
    assert [(gap.n, gap.status) for gap in gaps[1::2]] == [(n, "certified") for n in expected]
    assert [(gap.n, "only in the gaps at 0 and at π/T" in gap.note) for gap in gaps[::2]] == [(None, True)] * 2
    assert (w3.gap_at(wire, 0).n, w3.gap_at(wire, np.pi / T).n) == expected


@pytest.mark.parametrize("invariant", ["chiral", "majorana"])
@pytest.mark.parametrize("first", sample_of([0, 7, 28]))
def test_the_index_counts_the_modes_on_the_left_end(invariant, first):
    """`make random-models` has 300 chains for each symmetry."""
    pairs = [pair for seed in range(first, first + 7) for pair in bulk_and_end(seed, invariant)]
    assert {gap.status for gap, _ in pairs} == {"certified"}
    compared = [(gap.n, count) for gap, count in pairs if count is not None]
    assert [n for n, _ in compared] == [count for _, count in compared]
    assert any(n for n, _ in compared)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_undriven_boundaries_are_exact(side):
    for distance, expected in ((-1e-6, 1), (0, None), (1e-6, 0)):
        assert w3.invariants(ssh(side * (1 + distance), 1, 0, 7)).gaps[0].n == expected
        wire = kitaev(side * (2 + distance), 0.8, 0, 9)
        assert w3.invariants(wire, invariant="majorana").gaps[0].n == expected
        assert w3.invariants(wire).gaps[0].n == (expected and -expected)


def test_the_index_follows_the_users_cell():
    """The same endless chain, cut at the other bond."""
    moved = w3.Model(1, [0.5, 1], [(0, 1, 0, 1.0), (1, 0, 1, 0.5)], 1)
    assert (numbers(w3.invariants(dimers())), numbers(w3.invariants(moved))) == ((1, 0), (0, 0))
    far = w3.Model(-2, [3, -1.5], [(0, 1, 0, 0.5), (1, 0, 1, 1.0)], 1)
    assert numbers(w3.invariants(far)) == (1, 0)


def test_the_sublattices_are_taken_and_named_unless_a_symmetry_is_declared():
    assert "+1, -1 on the sites" in w3.invariants(dimers()).notes[0]
    declared = w3.invariants(dimers(chiral=[-1, 1]))
    assert (numbers(declared), declared.notes) == ((-1, 0), ())
    assert numbers(w3.invariants(dimers(spin=True))) == (None, 2, None, 0)
    assert w3.invariants(dimers(particle_hole=[1, -1])).invariant == "majorana"


@pytest.mark.parametrize(("shift", "sign"), [(0.2, 1), (0.49, 1), (0.5, -1), (0.7, -1)])
def test_the_index_is_that_of_the_earliest_symmetric_time(shift, sign):
    def swing(t):
        return 0.69 * np.cos(3.1 * t - 2 * np.pi * shift)

    result = w3.invariants(dimers(lambda t: 0.46 + swing(t), lambda t: 1.34 - swing(t), 2 * np.pi / 3.1))
    assert numbers(result) == (1, -sign)  # A row of the reference table has (1, −1).
    assert any("t₀" in note for note in result.notes) == (shift != 0.5)


def kicked(time):
    return w3.Model(1, [0, 0.5], [(0, 1, 0, 1.0)], 1, kicks=[(time, [(1, 0, 1, 2.5)])])


@pytest.mark.parametrize(("time", "at_the_kick"), [(0, True), (1, True), (0.3, True), (0.7, False)])
def test_a_kick_is_a_symmetric_time(time, at_the_kick):
    within, between = np.zeros((2, 2, 2, 2))
    within[0], between[1, 1, 0] = [[0, 2], [2, 0]], 5  # Each is twice as strong, in half of the time.
    steps = (between, within, within, between) if at_the_kick else (within, between, between, within)
    result = w3.invariants(kicked(time))
    dense = Chain("chiral", np.diag([1, -1]), 1, 0 * within, steps=steps)
    assert list(numbers(result)) == counted(dense, result.gaps, 40) == [1, 1 if at_the_kick else -1]


def test_light_is_symmetric_about_a_quarter_period():
    dark = dimers(0.8, 1.0)
    for lit in (dark.irradiated(1.0, 20), dark.in_field(lambda t: np.sin(20 * t), np.pi / 10)):
        result = w3.invariants(lit, invariant="chiral")
        assert numbers(result) == (1, 0)
        assert f"t₀ = {np.pi / 40:.6g}" in result.notes[-1]


@pytest.mark.parametrize("invariant", ["chiral", "majorana"])
@pytest.mark.parametrize("term", [(0, 0, (0,), 0.01), (0, 0, (1,), 0.01)])
def test_a_broken_symmetry_is_refused_with_its_size(invariant, term):
    with pytest.raises(SymmetryError, match=r"images by 0\.02 in all"):
        w3.invariants(dimers(more=[term]), invariant=invariant)


def test_a_chain_takes_the_index_that_its_symmetry_allows():
    def stepped(*strengths):
        return w3.Model.from_steps(1, [0, 0.5], [(0.3, [(0, 1, 0, x)]) for x in strengths], [(1, 0, 1, 1.0)])

    assert [w3.invariants(stepped(*x)).invariant for x in ((0.1, 0.5), (0.1, 0.5, 0.9))] == ["chiral", "majorana"]
    with pytest.raises(SymmetryError, match=r"chiral symmetry.*particle-hole symmetry"):
        w3.invariants(dimers(more=[(0, 0, (0,), 0.3)]))


def test_a_band_that_crosses_the_level_leaves_no_index():
    """The two bands stay apart at each k, but 2 sin φ sin k outweighs the pairing."""
    wire = kitaev(0, 0.2, 0, 20, flux=0.5)
    assert [(gap.n, gap.status) for gap in w3.invariants(wire).gaps] == [(None, "closed"), (0, "certified")]
    with pytest.raises(GapError, match=r"a band crosses it at μ = 0\.\d+\."):
        w3.gap_at(wire, 0.3)


def test_unequal_sublattices_close_the_gap_at_0():
    stub = w3.Model(1, [0, 0.5, 0.5, 0.5], [(0, 1, 0, 0.5), (1, 0, 1, 1), (0, 2, 0, 0.3), (0, 3, 0, 0.2)], 1)
    assert [(gap.n, gap.status) for gap in w3.invariants(stub).gaps[1::2]] == [(None, "closed"), (0, "certified")]


def test_the_other_statuses():
    assert statuses(w3.invariants(dimers(lambda t: 0.5 + 0.1 * math.cos(2 * math.pi * t)))) == {"converged"}
    assert statuses(w3.invariants(ssh(), effort=1e-9)) == {"unresolved"}


@pytest.mark.parametrize(
    "call",
    [
        lambda chain: w3.strip(chain),
        lambda chain: w3.invariants(chain, N=8),
        lambda chain: w3.invariants(chain).bands,
        lambda chain: w3.invariants(chain).cubes,
        lambda chain: w3.invariants(chain, invariant="w3"),
        lambda chain: w3.gap_at(chain, 0, invariant="z2"),
        lambda chain: w3.scan(ssh, {"v": [1]}, N=8),
        lambda chain: w3.Sample(chain).gap_at(0),
    ],
)
def test_what_needs_two_dimensions_is_refused(call):
    with pytest.raises(ArgumentError, match="two dimensions, and this model is a chain"):
        call(ssh())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: w3.invariants(w3.models.haldane(), invariant="chiral"), "is for a chain"),
        (lambda: w3.Model(np.eye(2), [(0, 0)], [], 1, chiral=[1]), "symmetries of a chain"),
        (lambda: w3.Model(0, [0], [], 1), "vector is zero"),
        (lambda: w3.Model(1, [(0, 0)], [], 1), "one finite number for each position"),
        (lambda: dimers(more=[(0, 1, (1, 0), 1)]), r"a hopping is \(i, j, \(R,\), amplitude\)"),
        (lambda: dimers(more=[(0, 1, 0, 1)]), r"hopping \(0, 1, \(0,\)\) is given twice"),
        (lambda: dimers(chiral=[1, -1, 1]), "2 × 2 matrix"),
        (lambda: dimers(chiral=[1, 1]), "−1 on the others"),
        (lambda: dimers(chiral=[1, -2]), "misses that by 3"),
        (lambda: dimers(particle_hole=[[0, 1], [-1, 0]]), r"P P\* = \+1"),
        (lambda: w3.Sample(ssh(), (8, 8)), "one number"),
        (lambda: from_text("lattice = [[1]]\nsites = [[0, 0]]"), "line 2: in a chain each site is one number"),
        (lambda: from_text("lattice = [[1, 0], [0, 1]]\nsites = [[0, 0]]\nchiral = [1]"), "line 3: chiral is a symm"),
        (
            lambda: from_text(
                'lattice = 1\nsites = [0, 0]\nchiral = ["a", -1]\n[parameters]\na = {default=1, range=[0,2]}'
            ),
            "line 3: chiral cannot depend on a parameter",
        ),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises((ArgumentError, ModelError), match=words):
        call()


def test_the_rest_of_the_library_takes_a_chain():
    chain, mu = dimers(period=0.7), np.array([0, 0.2, 0.5])
    energies = abs(0.5 + np.exp(2j * np.pi * mu))
    assert (chain.lattice.shape, chain.sites.shape, w3.path(chain).shape) == ((1, 1), (2, 1), (200, 1))
    for given in (mu, mu[:, None]):
        assert w3.spectrum(chain, given).quasienergy[:, 1] == pytest.approx(energies)
        assert w3.propagator(chain, given) == pytest.approx(expm(-0.7j * chain.bloch(mu, 0)))
    fast = w3.effective(ssh(0.5, 1, 0.7, 30), 0)
    assert fast.bloch(mu, 0) == pytest.approx(chain.bloch(mu, 0))
    assert w3.gap_at(fast, 0).n == 1


def test_a_finite_chain_has_the_modes_and_the_one_at_pi_changes_its_sign():
    model = ssh()
    sample = w3.Sample(model, cells=(60,))
    assert (sample.cells, sample.positions.shape) == ((60,), (120, 1))
    for energy, sign in ((0, 1), (np.pi / model.period, -1)):
        found = sample.states(energy, 3)
        assert (abs(found.quasienergy - energy) < 1e-4).tolist() == [True, True, False]
        assert sample.during_a_period(found.states[:, :2], 5)[-1] == pytest.approx(sign * found.states[:, :2], abs=1e-3)
    # Without its first site, the chain begins with the strong bond, and only the right end keeps a mode at 0.
    cut = w3.Sample(dimers(), 40, shape=lambda x: x > 0.2, potential=lambda x: 0 * x)
    assert (abs(cut.states(0, 3).quasienergy) < 1e-6).sum() == 1


def test_a_dense_count_sees_the_sign_of_gamma():
    """The count that the random chains are compared with, on the static SSH chain, whose left mode lies on A."""
    always = np.array([[[0, 0.3], [0.3, 0]], [[0, 0], [1, 0]]], complex)
    chain = Chain("chiral", np.diag([1, -1]), 1, always, steps=(0 * always,) * 2)
    gaps = w3.invariants(dimers(0.3)).gaps
    assert (counted(chain, gaps, 30), counted(replace(chain, matrix=-chain.matrix), gaps, 30)) == ([1, 0], [-1, 0])
