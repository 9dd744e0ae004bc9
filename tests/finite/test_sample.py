import math
from unittest import mock

import numpy as np
import pytest
import xarray
from click.testing import CliRunner
from scipy.linalg import block_diag

import w3core as w3
import w3lab
from dense_samples import dense_conductance, dense_hamiltonian, dense_unitary, exponential, reference_rows, trial
from samples import SQUARE, hoppings_of, qwz, qwz_blocks, sample_of
from w3core.errors import ArgumentError, LimitError, UserFunctionError
from w3lab.cli import main

rudner = w3.models.rudner
# The warnings of `conductance` have their own tests.
pytestmark = pytest.mark.filterwarnings("ignore:At the quasienergy")


@pytest.mark.parametrize("row", range(5))
def test_the_reference_table(row):
    sample, depth, results = list(reference_rows())[row]
    energies, conductances, numbers = zip(*results, strict=True)
    assert sample.conductance(energies, depth) == pytest.approx(conductances, abs=1e-3)
    gaps = [sample.gap_at(energy, depth) for energy in energies]
    assert [(gap.n, gap.status) for gap in gaps] == [(n, "unresolved" if n is None else "converged") for n in numbers]
    assert all("The bulk conducts" in gap.note for gap in gaps if gap.n is None)


@pytest.mark.parametrize("model", sample_of([w3.models.kane_mele(A0=0.5, omega=6), w3.models.graphene(), qwz(1.0)]))
def test_it_agrees_with_dense_matrices(model):
    sample = w3.Sample(model, (9, 3), disorder=0.7, potential=lambda x, y: 0.3 + 0.02 * x)
    U, size = dense_unitary(sample), len(sample.positions)
    assert np.abs(sample.evolve(np.eye(size)) - U).max() < 2e-4
    assert np.abs(sample.evolve(U[:, 3], -1) - np.eye(size)[3]).max() < 2e-4
    expected = dense_conductance(U, 0.4 * model.period, 2 * 3 * len(model.sites))
    assert sample.conductance(0.4, 2) == pytest.approx(expected, abs=1e-3)


def test_a_far_zero_of_energy_only_gives_a_phase():
    def sample(shift):
        blocks = qwz_blocks(1)
        hoppings = hoppings_of(blocks | {(0, 0): blocks[0, 0] + shift * np.eye(2)})
        model = w3.Model(SQUARE, [(0, 0)] * 2, hoppings, 1, kicks=[(0.3, [(0, 0, (0, 0), 0.7)])])
        return w3.Sample(model, (4, 3), disorder=1)

    for periods in (3, -1):
        near, far = (sample(shift).evolve(np.eye(24), periods) for shift in (0.0, 1e5))
        assert far == pytest.approx(near * np.exp(-1e5j * periods), abs=1e-6)


def test_a_potential_has_no_time_to_act_during_a_kick():
    hoppings, kick = hoppings_of(qwz_blocks(1.0)), [(0, 1, (1, 0), 0.9j), (0, 0, (0, 0), 0.4)]
    kicked, plain, alone = (
        w3.Sample(w3.Model(SQUARE, np.zeros((2, 2)), own, 1, kicks=kicks), (4, 3), disorder=W)
        for own, kicks, W in ((hoppings, [(0.3, kick)], 3), (hoppings, [], 3), (kick, [], 0))
    )
    H = dense_hamiltonian(plain, 0)
    U = exponential(0.7 * H) @ exponential(dense_hamiltonian(alone, 0)) @ exponential(0.3 * H)
    assert np.abs(kicked.evolve(np.eye(24)) - U).max() < 1e-8


def test_the_probes_give_all_of_U_also_for_long_hoppings_and_a_shape():
    blocks = {(3 * r1, r2): block for (r1, r2), block in qwz_blocks(1.0).items()}
    model = w3.Model(SQUARE, np.zeros((2, 2)), [*hoppings_of(blocks), (0, 1, (1, 0), 0.3)], 0.05)
    sample = w3.Sample(model, (45, 14), disorder=5, shape=lambda x, y: math.hypot(x - 20, y - 6) > 3)
    assert np.abs(sample.unitary.toarray() - sample.evolve(np.eye(len(sample.positions)))).max() < 1e-8


@pytest.mark.parametrize("seed", sample_of(range(2, 20)))
def test_below_the_certain_bound_n_is_the_bulks_or_none(seed):
    bulk, found, unitarity = trial(seed)
    assert found in (bulk, None) and unitarity < 1e-6


@pytest.mark.parametrize("beside_fast_bands", [False, True])
@pytest.mark.parametrize("hopping", sample_of([1e-2, 1, 1e-1, 1e-4, 1e-5, 2e-6]))
def test_terminals_that_reflect_nearly_everything_give_no_wrong_number(hopping, beside_fast_bands):
    """With weak hoppings even a metal hardly transmits, and the resonances in φ are very sharp."""
    blocks = {cell: hopping * block for cell, block in qwz_blocks(1.8).items()}
    if beside_fast_bands:
        blocks = {cell: block_diag(block, qwz_blocks(3.0)[cell]) for cell, block in blocks.items()}
    model = w3.Model(SQUARE, np.zeros((len(blocks[0, 0]), 2)), hoppings_of(blocks), 0.5)
    n = w3.gap_at(qwz(1.8), 0).n
    # The library's own comparison with the bulk is switched off, or else no wrong number could come.
    with mock.patch.object(w3.Sample, "_surviving_gap", return_value=None):
        short, middle, long = (w3.Sample(model, (length, 2)).gap_at(0) for length in (9, 24, 120))
        metal = w3.Sample(model, (24, 2)).gap_at(1.5 * hopping)
    assert n != 0 and short.n is None and {middle.n, long.n} <= {n, None} and metal.n is None
    if hopping >= 1e-2:
        assert long.n == n and "too short" in w3.Sample(model, (9, 2)).gap_at(0).note


@pytest.mark.parametrize("length", sample_of([62, 60, 61]))
def test_terminals_hold_the_longest_hopping(length):
    """Hoppings over three cells make three separate sheets, of which a thin terminal would touch only one."""
    blocks = {(3 * r1, r2): block for (r1, r2), block in qwz_blocks(1.0).items()}
    sample = w3.Sample(w3.Model(SQUARE, np.zeros((2, 2)), hoppings_of(blocks), 0.03), (length, 2))
    assert sample.gap_at(0).n == 3 * w3.gap_at(qwz(1.0), 0).n != 0
    assert (thin := sample.gap_at(0, depth=2)).n is None and "at least 3" in thin.note


@pytest.mark.parametrize("rows", sample_of([12, 11, 13, 24]))
def test_a_large_winding_is_not_mistaken_for_a_small_one(rows):
    """Rudner's steps over so many rows are as many interleaved copies, each with n = 1."""
    steps = [(1, [(0, 1, (a, b * rows), np.pi / 2)]) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    assert w3.Sample(w3.Model.from_steps(SQUARE, [(0, 0), (0.5, 0.5)], steps), (10, 3)).gap_at(np.pi / 4).n == rows


def test_a_sample_with_too_little_bulk_gives_no_number():
    weak = hoppings_of({cell: 0.1 * block for cell, block in qwz_blocks(1.0).items()})
    dimers = w3.Model(SQUARE, np.zeros((4, 2)), [*weak, (0, 2, (1, 0), 1), (1, 3, (1, 0), 1)], 1)
    holed = w3.Sample(qwz(1.6, period=0.3), (20, 8), shape=lambda x, y: ~((abs(x - 9.5) < 8) & (abs(y - 3.5) < 3)))
    for gap in (w3.Sample(dimers, (5, 4)).gap_at(1), holed.gap_at(0)):
        assert gap.n is None and "to tell" in gap.note


def test_a_flat_band_that_no_terminal_reaches_does_no_harm():
    assert w3.Sample(rudner(J=2.5, delta=0), (8, 5)).conductance([0, 1, np.pi]) == pytest.approx([1, 1, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("error", "cause", "call"),
    [
        (ArgumentError, "overlap", lambda: w3.Sample(rudner(), (6, 4)).conductance(0, depth=3)),
        (ArgumentError, "keeps no site", lambda: w3.Sample(rudner(), shape=lambda x, y: x > 1e3)),
        (ArgumentError, "in two", lambda: w3.Sample(qwz(1), shape=lambda x, y: abs(x - 15) > 2)),
        (ArgumentError, "True or False", lambda: w3.Sample(qwz(1), shape=lambda x, y: x)),
        (UserFunctionError, "ZeroDivision", lambda: w3.Sample(qwz(1), shape=lambda x, y: 1 // 0)),
        (ArgumentError, r"\(30, 20, 2\), got \(30, 20\)", lambda: w3.Sample(rudner(), potential=np.zeros((30, 20)))),
        (ArgumentError, "is nan at site 0", lambda: w3.Sample(rudner(), potential=lambda x, y: np.nan)),
        (ArgumentError, "real numbers", lambda: w3.Sample(rudner(), potential=lambda x, y: 1j * x)),
        (ArgumentError, "negative", lambda: w3.Sample(rudner(), disorder=-1)),
        (ArgumentError, "too large", lambda: w3.Sample(rudner()).gap_at(1e308)),
        (ArgumentError, "too large", lambda: w3.gap_at(w3.models.graphene(), 1e308)),
        (ArgumentError, "a pair", lambda: w3.Sample(rudner(), 30)),
        (ArgumentError, "finite", lambda: w3.Sample(rudner()).conductance([0, np.nan])),
        (ArgumentError, r"\[1200\]", lambda: w3.Sample(rudner()).evolve(np.ones(7))),
        (ArgumentError, "out of scope", lambda: w3.Sample(w3.models.kane_mele()).gap_at(0, invariant="z2")),
        (ArgumentError, "rows whole", lambda: w3.Sample(qwz(1), shape=lambda x, y: y > 2).gap_at(0)),
        (ArgumentError, "give at=", lambda: w3.scan(lambda seed: w3.Sample(rudner(), seed=seed), {"seed": [0]})),
        (LimitError, "200,000", lambda: w3.Sample(rudner(), (10**6, 10**6))),
        (LimitError, "elements", lambda: w3.Sample(w3.models.graphene(), (300, 300)).conductance(0)),
        (LimitError, "at once", lambda: w3.Sample(w3.models.graphene(), (100, 120)).conductance(0)),
        (ArgumentError, "overlap", lambda: w3.Sample(w3.models.graphene(omega=0.15)).conductance(0)),
        (LimitError, "quasienergies", lambda: w3.Sample(rudner()).conductance(range(10**20))),
        (LimitError, "quasienergies", lambda: w3.Sample(rudner()).conductance(np.broadcast_to(0.0, 10**10))),
        (LimitError, "amplitudes", lambda: w3.Sample(w3.models.ssh(), 100_000).states(0, 500)),
        (LimitError, "multiplications", lambda: w3.Sample(rudner()).evolve(np.ones(1200), 10**9)),
        (LimitError, "time steps", lambda: w3.Sample(rudner(), disorder=1e9).conductance(0)),
    ],
)
def test_bad_input_names_its_cause_before_the_work(error, cause, call):
    with mock.patch("w3core.samples.banded.evolved", side_effect=AssertionError), pytest.raises(error, match=cause):
        call()


def test_a_scan_of_samples_resumes_and_tells_other_samples_apart(tmp_path):
    def dirty(disorder, seed, cells=(16, 10)):
        return w3.Sample(rudner(J=2.5, delta=0.5), cells, disorder=disorder, seed=seed)

    axes, path = {"disorder": [4.0, -1.0], "seed": range(2)}, tmp_path / "dirt.nc"
    scan = w3.scan(dirty, axes, at=np.pi, path=path)
    assert scan.conductance[0].values == pytest.approx([1, 1], abs=1e-3)
    assert scan.n[0].values.ravel().tolist() == [1, 1] and "negative" in scan.error[1, 0].item()
    computed = []
    xarray.testing.assert_equal(
        w3.scan(dirty, axes, at=np.pi, path=path, progress=lambda *now: computed.append(now)), scan
    )
    assert computed[0][0] > 2  # Only the points that failed were tried again.
    dirty.__defaults__ = ((16, 9),)
    with pytest.raises(w3.W3Error, match="defined differently"):
        w3.scan(dirty, axes, at=np.pi, path=path)
    assert w3lab.plot(scan).opts.get().kwargs["xlabel"] == "disorder"


def test_the_command_prints_and_draws(tmp_path):
    command = "sample rudner J=2.5 delta=0.5 --cells 16x10 --disorder 4 --depth 2 --at"
    assert "conductance 0.7665" in (printed := CliRunner().invoke(main, f"{command} 0".split()).output)
    assert "n = +1, converged" in printed
    CliRunner().invoke(main, [*f"{command} 0,0.55 -o".split(), str(tmp_path / "G.csv")], catch_exceptions=False)
    table = np.loadtxt(tmp_path / "G.csv", delimiter=",", skiprows=1)
    assert table[:, 1] == pytest.approx([0.76658, 0.99994], abs=1e-3)
    assert "out of scope" in CliRunner().invoke(main, f"{command} 0 --z2".split()).output
