"""`gap_at`, and the proofs for large models."""

import json
import re

import numpy as np
import pytest
import xarray
from click.testing import CliRunner

import monolayers
import w3core as w3
from samples import (
    PAULI,
    SQUARE,
    gallery_model,
    gallery_rows,
    graphene_stack,
    hoppings_of,
    qwz_blocks,
    random_model,
    table,
)
from w3core.errors import GapError
from w3core.evolution import dense_solver, sharp_bends
from w3core.support import Budget
from w3core.topology.proof import W3Prover
from w3core.topology.proof.one_gap.hermitian import Slices, hamiltonian, time_lattice
from w3lab.cli import main

real_files = pytest.mark.skipif(not monolayers.FOLDER.is_dir(), reason="the real Wannier90 files are not here")


def by_dense_matrices(model, effort=1):
    prover = W3Prover(model)
    prover.solver = dense_solver(model)
    return prover.all_gaps(Budget(effort, 8))


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows())
def test_each_gap_of_the_gallery_alone(name, parameters, gaps):
    model = gallery_model(name, parameters)
    for turn, (centre, width, n) in enumerate(gaps):
        gap = w3.gap_at(model, (centre + 2 * np.pi * (turn - 1)) / model.period)
        assert (gap.n, gap.status) == (n, "certified")
        assert gap.width * model.period == pytest.approx(width, abs=0.02)


@pytest.mark.parametrize(("A0", "omega", "at_0", "at_pi"), table("graphene_plane.csv")[37::260, :4])
def test_the_hermitian_proof_meets_the_table_of_graphene(A0, omega, at_0, at_pi):
    found = [verdict.n for verdict in by_dense_matrices(w3.models.graphene(A0, omega), 0.3)]
    assert found[0] in (at_0, None) and found[1] in (at_pi, None) and found != [None, None]


@pytest.mark.parametrize("seed", range(3))
def test_the_hermitian_proof_agrees_with_the_walls(seed):
    model = random_model(seed, 3)
    pairs = [(v.n, gap.n) for v, gap in zip(by_dense_matrices(model, 0.3), w3.invariants(model).gaps, strict=True)]
    assert {model.handedness * dense - walls for dense, walls in pairs if dense is not None} == {0}


def test_a_stack_has_the_sum_of_its_sheets():
    result = w3.invariants(graphene_stack(8))
    assert [(gap.n, gap.status) for gap in map(result.gap_at, (0, 1.75))] == [(-8, "certified"), (16, "certified")]


def qwz_stack(masses, period):
    blocks = [qwz_blocks(m) for m in masses]
    whole = {
        cell: sum(np.kron(np.diag(np.arange(len(masses)) == i), b[cell]) for i, b in enumerate(blocks))
        for cell in blocks[0]
    }
    hoppings = [hopping for hopping in hoppings_of(whole) if hopping[3]]
    return w3.Model(SQUARE, np.zeros((2 * len(masses), 2)), hoppings, period)


def test_a_static_model_of_many_bands_is_certified():
    one = w3.invariants(qwz_stack([1.0], 0.3)).gaps[0].n
    masses = [*np.linspace(0.6, 1.4, 12), *np.linspace(-1.2, -0.8, 3), 2.5, 3]
    gap = w3.gap_at(qwz_stack(masses, 0.3), 0)
    assert abs(one) == 1 and (gap.n, gap.status, gap.index) == (9 * one, "certified", 17)
    assert gap.width == pytest.approx(1.0, abs=1e-6)  # 2·min|d|, of the mass 2.5


def test_a_mirrored_lattice_has_the_opposite_number():
    models = [w3.Model([(1, 0), (0, y)], np.zeros((2, 2)), hoppings_of(qwz_blocks(1.0)), 0.3) for y in (1, -1)]
    plain, mirrored = (w3.gap_at(model, 0).n for model in models)
    assert plain == -mirrored != 0


def test_each_copy_of_a_gap_between_two_flat_bands_counts():
    """The bands lie near ±1. With ω = 0.8, three copies of the quasienergy 0 lie between them, and two of ω/2."""
    k1, k2 = np.meshgrid(*[2 * np.pi * np.arange(32) / 32] * 2, indexing="ij")
    d = np.stack([np.sin(k1), np.sin(k2), 1 + np.cos(k1) + np.cos(k2)], axis=-1)
    flat = np.fft.fft2(np.tensordot(d / np.linalg.norm(d, axis=-1, keepdims=True), PAULI, 1), axes=(0, 1)) / 32**2
    hoppings = hoppings_of({(r1, r2): flat[r1, r2] for r1 in range(4) for r2 in range(-3, 4) if (r1, r2) >= (0, 0)})
    one = w3.gap_at(qwz_stack([1.0], 0.3), 0).n
    verdicts = by_dense_matrices(w3.Model(SQUARE, np.zeros((2, 2)), hoppings, 2 * np.pi / 0.8))
    assert {round(np.cos(verdict.shape.centre)): verdict.n for verdict in verdicts} == {1: 3 * one, -1: 2 * one}


def test_the_bound_on_the_curvature_of_k_holds_near_the_pole_of_the_cayley_transform():
    def evolutions(mu):
        return np.exp(-2.4j * mu[:, 0]).reshape(-1, 1, 1, 1)

    matrix = time_lattice(Slices(evolutions, 1, 0.0, 2.4, np.array([[2.4, 0]]), np.zeros((1, 2)), 0.0, 1.0), 1.0)
    values = matrix.blocks(np.outer(np.linspace(0, 1, 1001), [1, 0])).ravel()
    assert matrix.bends[0] / 2 < np.abs(np.diff(values, 2)).max() * 1e6 <= matrix.bends[0]


def test_inside_a_band_there_is_a_place_and_a_frequency_but_no_integer():
    model = w3.models.hofstadter(q=3, Jx=1, Jy=1, driven=False).irradiated(1e-4, 3.0)
    with pytest.raises(GapError, match=r"above ω = (3\.[7-9]|4)") as caught:  # the bands span ±(1 + √3)
        w3.gap_at(model, 0.99)
    mu = map(float, re.search(r"μ = \((\S+), (\S+)\)", str(caught.value)).groups())
    assert np.abs((np.linalg.eigvalsh(model.bloch(*mu, 0)) - 0.99 + 1.5) % 3 - 1.5).min() < 5e-3


def test_a_scan_follows_one_gap(tmp_path):
    axes, path = {"mass": [0.2, 0.7, 1.4]}, tmp_path / "one.nc"
    scan = w3.scan(w3.models.haldane, axes, at=0.3, path=path)  # the gap's half width is |mass − 0.78|
    assert scan.status.values.ravel().tolist() == ["certified", "in a band", "certified"]
    np.testing.assert_array_equal(scan.n.values.ravel(), [-1, np.nan, 0])
    assert scan.chern.isnull().all() and xarray.load_dataset(path).attrs["format"] == 2
    xarray.testing.assert_identical(scan, w3.scan(w3.models.haldane, axes, at=0.3, path=path))
    for other in (None, 0.1):
        with pytest.raises(w3.W3Error, match=r"follows the gap at 0\.3"):
            w3.scan(w3.models.haldane, axes, at=other, path=path)
    with pytest.raises(w3.W3Error, match="leave out N or at"):
        w3.scan(w3.models.haldane, axes, N=8, at=0)


def test_the_command_line():
    def run(*arguments):
        return CliRunner().invoke(main, ["invariants", "graphene", *arguments])

    assert "n = +2, certified" in run("--at", "-1.75").output
    assert [gap["n"] for gap in json.loads(run("--at", "0", "--json").output)["gaps"]] == [-1]
    assert (inside := run("--at", "1")).exit_code == 1 and "a band crosses it" in inside.output


@real_files
@pytest.mark.parametrize(("name", "lower", "upper", "n"), monolayers.DARK)
def test_real_monolayers_in_the_dark(name, lower, upper, n):
    gap = w3.gap_at(monolayers.dark(name), (lower + upper) / 2)
    assert (gap.n, gap.status) == (n, "certified")
    assert (gap.quasienergy, gap.width) == pytest.approx(((lower + upper) / 2, upper - lower), abs=2e-4)


@real_files
def test_a_real_monolayer_in_light():
    """`make bench` checks all of them."""
    name, light, centre, width, n = monolayers.LIT[3]
    gap = w3.gap_at(monolayers.dark(name).irradiated(*light), centre)
    assert gap.n == n and (gap.quasienergy, gap.width) == pytest.approx((centre, width), abs=5e-4)


@real_files
@pytest.mark.parametrize(("name", "light", "mu", "levels"), monolayers.LASERS[:3])
def test_a_real_laser_leaves_no_gap(name, light, mu, levels):
    with pytest.raises(GapError, match="no folded band"):
        w3.gap_at(monolayers.dark(name).irradiated(*light), np.mean(list(levels)))


def test_the_sharp_bound_on_the_curvature_holds():
    rng = np.random.default_rng(0)
    cells = [(x, y) for x in range(9) for y in range(-8, 9) if (x, y) > (0, 0)]
    blocks = {cell: rng.normal(size=(3, 6)).view(complex) / 2.5 ** np.hypot(*cell) for cell in cells}
    series = dense_solver(w3.Model(SQUARE, np.zeros((3, 2)), hoppings_of(blocks), 1)).series
    mu, bends = rng.random((4000, 2)), sharp_bends(series)
    for bend, crude, step in zip(bends, series.in_k[0, 1], 1e-4 * np.eye(2), strict=True):
        second = (series.parts(mu + step) - 2 * series.parts(mu) + series.parts(mu - step)) / 1e-8
        assert np.abs(np.linalg.eigvalsh(second)).max() <= bend < crude


def test_a_static_model_of_many_cells_has_its_own_spectrum():
    rng, cells = np.random.default_rng(0), [(r1, r2) for r1 in range(2, 9) for r2 in range(-8, 9)]
    tail = [(0, 1, cell, 1e-3 * complex(*rng.normal(size=2))) for cell in cells]
    model = w3.Model(np.eye(2), np.zeros((2, 2)), [*hoppings_of(qwz_blocks(1.0)), *tail], 0.3)
    matrix = hamiltonian(dense_solver(model))
    for mu in np.array([(0.1, 0.2), (0.1, 0.7), (0.6, 0.7)]):
        expected = np.linalg.eigvalsh(model.bloch(*mu, 0))
        np.testing.assert_allclose(np.linalg.eigvalsh(matrix.blocks(mu)[0]), expected, atol=1e-12)
