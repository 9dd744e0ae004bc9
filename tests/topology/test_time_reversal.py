"""What counts as time reversal, and ν from the matrix K. The quantum well's index follows from its parities."""

import contextlib
import re

import numpy as np
import pytest
from scipy.linalg import block_diag

import w3core as w3
from presentations.systems import ONE, X, Y, Z, added, both_ways
from samples import SQUARE, gallery_model, gallery_rows, hoppings_of, numbers, random_unitary
from w3core.errors import SymmetryError
from w3core.files import read_family
from w3core.symmetry import TimeReversal, has_time_reversal
from w3core.symmetry.fitted_reversal import fit_reversal
from w3core.topology.proof import z2

kron = np.kron


def well_blocks(extra, tilt=0.0, mass=1.0):
    along = {(1, 0): kron(X, Z), (0, 1): kron(Y, ONE)}
    blocks = {cell: kron(Z, ONE) / 2 + tilt / 2 * np.eye(4) - 0.5j * matrix for cell, matrix in along.items()}
    return {(0, 0): mass * kron(Z, ONE) + extra} | blocks


def as_file(blocks, sites=None, period=0.3):
    bands = len(blocks[0, 0])
    rows = [
        f"{r1} {r2} 0 {i + 1} {j + 1} {value.real:.6f} {value.imag:.6f}"
        for (r1, r2), block in blocks.items()
        for (i, j), value in np.ndenumerate(block)
    ]
    text = "\n".join(["well", str(bands), str(len(blocks)), "1 " * len(blocks), *rows, ""])
    sites = np.zeros((bands, 2)) if sites is None else sites
    return read_family({"well_hr.dat": text.encode()}, lattice=SQUARE, sites=sites, period=period)()


def well(extra=None, tilt=0.0, mass=1.0, turn=None, more=None):
    """A quantum well (orbital ⊗ spin) as an hr.dat, which does not name its spin. It is inverted for 0 < |mass| < 2."""
    blocks = both_ways(well_blocks(0 if extra is None else extra, tilt, mass) | (more or {}))
    return as_file({R: M if turn is None else turn @ M @ turn.conj().T for R, M in blocks.items()})


def altermagnet(matrix):
    return {(1, 1): 0.05 * matrix, (1, -1): -0.05 * matrix}


@pytest.mark.parametrize("seed", [None, 0])
@pytest.mark.parametrize(
    "order",
    [
        {"extra": 0.3 * kron(ONE, X)},  # a ferromagnet, with E(k) = E(−k) by inversion
        {"extra": 0.01 * kron(ONE, X)},
        {"extra": 0.2 * kron(X, X)},  # an antiferromagnet, with all levels in pairs
        {"extra": 0.01 * kron(X, X)},
        {"extra": 0.1 * kron(ONE, X) + 0.1 * kron(Y, Y)},  # a ferromagnet without inversion
        {"more": altermagnet(kron(ONE, X))},  # It vanishes wherever a Wilson loop could see it.
        {"more": altermagnet(kron(ONE, Z))},
    ],
)
def test_a_magnet_has_no_index(order, seed):
    model = well(**order, turn=None if seed is None else random_unitary(np.random.default_rng(seed), 4))
    gap = w3.gap_at(model, 0, invariant="z2")
    assert gap.n is None and "no index: the model breaks time reversal" in gap.note
    assert set(numbers(w3.invariants(model, invariant="z2"))) == {None}
    with pytest.raises(SymmetryError, match="breaks time reversal"):
        w3.strip(model, 12, 2).edge_parity(0)


def beside(blocks, pair):
    """With an uncoupled Kramers pair, whose hopping to each cell is given."""
    return both_ways({R: block_diag(blocks.get(R, np.zeros((4, 4))), pair.get(R, 0) * ONE) for R in blocks | pair})


@pytest.mark.parametrize(("exchange", "level", "index"), [(0, 2e3, 1), (0.02, 2e3, None), (0.15, -1e4, None)])
def test_a_far_level_does_not_excuse_a_magnet(exchange, level, index):
    blocks, period = beside(well_blocks(exchange * kron(ONE, X)), {(0, 0): level}), 1 / abs(level)
    assert w3.gap_at(as_file(blocks, period=period), 0, invariant="z2").n == index
    hoppings = [
        (i, j, R, block[2 * i : 2 * i + 2, 2 * j : 2 * j + 2])
        for R, block in blocks.items()
        for i, j in np.ndindex(3, 3)
        if (R, j) >= ((0, 0), i)
    ]
    with pytest.raises(SymmetryError) if exchange else contextlib.nullcontext():
        assert w3.gap_at(w3.Model(SQUARE, np.zeros((3, 2)), hoppings, period, spin=True), 0, invariant="z2").n == 1


@pytest.mark.parametrize(("exchange", "index"), [(0, 1), (0.02, None), (0.07, None)])
@pytest.mark.parametrize("seed", [None, 0])
def test_the_weak_hoppings_of_another_band_do_not_excuse_a_magnet(exchange, index, seed):
    far = [(2, 0), (0, 2), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2), (2, 2), (2, -2)]
    blocks = beside(well_blocks(exchange * kron(X, X)), {(0, 0): 8, (1, 0): 1, (0, 1): 1} | dict.fromkeys(far, 0.009))
    turn = np.eye(6) if seed is None else random_unitary(np.random.default_rng(seed), 6)
    model = as_file({R: turn @ M @ turn.conj().T for R, M in blocks.items()})
    assert w3.gap_at(model, 0, invariant="z2").n == index


FAR_CELLS = [(r1, r2) for r1 in range(6) for r2 in range(-5, 6) if (r1, r2) > (0, 0) and abs(r1) + abs(r2) > 1]


def well_with_a_tail(mass, power=3, noise=0.0):
    """The mass is odd under time reversal, and gaps the edge. The long hoppings are even, but for their noise."""
    rng, blocks = np.random.default_rng(0), well_blocks(0.02 * kron(Y, Y) + mass * kron(X, X))
    for cell in FAR_CELLS:
        blocks[cell] = 0.1 / np.hypot(*cell) ** power * kron(Z, ONE) + noise * rng.normal(size=(4, 8)).view(complex)
    return blocks


def as_model(blocks):
    return w3.Model(SQUARE, np.zeros((len(blocks[0, 0]), 2)), hoppings_of(blocks), 0.3)


@pytest.mark.parametrize(("mass", "power", "index"), [(0, 3, 1), (0.15, 3, None), (0.05, 2, None), (0.01, 4, None)])
def test_long_hoppings_that_keep_time_reversal_excuse_nothing(mass, power, index):
    blocks = well_with_a_tail(mass, power)
    for model in (as_model(blocks), as_file(both_ways(blocks))):
        assert w3.gap_at(model, 0, invariant="z2").n == index


@pytest.mark.parametrize(("mass", "noise"), [(0.15, 3e-4), (0.05, 3e-4), (0.02, 3e-4), (0.005, 1e-4)])
def test_a_magnet_stands_out_of_the_noise_of_a_file(mass, noise):
    gap = w3.gap_at(as_file(both_ways(well_with_a_tail(mass, noise=noise))), 0, invariant="z2")
    assert gap.n is None and "which the file's noise of" in gap.note


def test_noise_is_excused_only_in_a_file_and_its_size_is_told():
    blocks = well_with_a_tail(0, noise=3e-4)
    assert w3.gap_at(as_model(blocks), 0, invariant="z2").n is None
    gap = w3.gap_at(as_file(both_ways(blocks)), 0, invariant="z2")
    assert (gap.n, gap.status) == (1, "converged")
    hidden = float(re.search(r"a magnetic term of up to about (\S+) cannot be told", gap.note)[1])
    assert 3e-4 * len(FAR_CELLS) ** 0.5 < hidden < 0.05  # The cells' noise adds up like a random walk.
    assert w3.gap_at(as_file(both_ways(well_with_a_tail(hidden, noise=3e-4))), 0, invariant="z2").n is None


def test_an_order_with_a_long_tail_of_its_own_is_no_noise():
    blocks = well_with_a_tail(0.01, noise=1e-4)
    order = {cell: 0.004 / np.hypot(*cell) ** 2 * kron(X, X) for cell in blocks if any(cell)}
    assert w3.gap_at(as_file(both_ways(added(blocks, order))), 0, invariant="z2").n is None


def test_a_violation_that_leaves_the_levels_symmetric_is_no_noise():
    rng = np.random.default_rng(1)
    order = {cell: 1e-3 * rng.choice([-1, 1]) * kron(X, X) for cell in FAR_CELLS[:24]}
    assert w3.gap_at(as_file(both_ways(well_blocks(0) | order)), 0, invariant="z2").n is None


def test_noise_that_is_not_small_beside_the_gap_leaves_no_index():
    gap = w3.gap_at(as_file(both_ways(well_with_a_tail(0, noise=1e-3))), 0, invariant="z2")
    assert gap.n is None and "beside the gap, E(k) and E(−k) differ" in gap.note


@pytest.mark.parametrize(("mass", "index"), [(0, 1), (0.05, None)])
def test_noise_is_measured_whichever_cell_each_spin_is_counted_to(mass, index):
    shifts, blocks = np.array([0, 1, 0, 1]), {}
    for (r1, r2), block in both_ways(well_with_a_tail(mass, noise=2e-4)).items():
        for (i, j), value in np.ndenumerate(block):
            blocks.setdefault((r1, r2 + shifts[i] - shifts[j]), np.zeros((4, 4), complex))[i, j] = value
    assert w3.gap_at(as_file(blocks, np.outer(shifts, [0, 1])), 0, invariant="z2").n == index


@pytest.mark.filterwarnings("ignore:The sites are taken as given")
@pytest.mark.parametrize(("mass", "index"), [(0, 1), (0.02, None)])
def test_the_noise_of_the_bands_beside_the_gap_does_not_excuse_a_magnet_behind_them(mass, index):
    rng, inner = np.random.default_rng(0), {(0, 0): 0.6 * kron(Z, ONE)}
    inner |= {cell: 2e-4 * rng.normal(size=(4, 8)).view(complex) for cell in FAR_CELLS}
    outer, zero = well_blocks(0.02 * kron(Y, Y) + mass * kron(X, X)), np.zeros((4, 4))
    blocks = {cell: block_diag(outer.get(cell, zero), inner.get(cell, zero)) for cell in outer | inner}
    assert w3.gap_at(as_file(both_ways(blocks)), 0, invariant="z2").n == index


@pytest.mark.parametrize(("exchange", "index"), [(0, 1), (0.1, None), (0.5, None)])
def test_time_reversal_with_half_a_translation_gives_no_index(exchange, index):
    """A Néel order, +J and −J on alternate rows. An edge along the rows has one sign of J, and is gapped."""
    (on_site, along, across), order = well_blocks(0).values(), exchange * kron(ONE, X)
    home = np.block([[on_site + order, across], [across.conj().T, on_site - order]])
    blocks = both_ways({(0, 0): home, (1, 0): kron(ONE, along), (0, 1): kron([[0, 0], [1, 0]], across)})
    assert w3.gap_at(as_file(blocks, [[0, 0]] * 4 + [[0, 0.5]] * 4), 0, invariant="z2").n == index


@pytest.mark.parametrize("harmonic", [49, 130])
def test_the_time_of_symmetry_is_found_for_a_high_harmonic(harmonic):
    def mass(t):
        return 1 + np.cos(harmonic * 2 * np.pi / 0.3 * (t - 0.0371))

    hoppings = [(0, 0, (0, 0), mass), (1, 1, (0, 0), lambda t: -mass(t))]
    hoppings += [x for s in (1, -1) for x in ((0, 1, (s, 0), -0.5j * s * Z), (0, 1, (0, s), -0.5 * s))]
    hoppings += [(i, i, cell, 0.5 - i) for i in (0, 1) for cell in ((1, 0), (0, 1))]
    assert w3.gap_at(w3.Model(SQUARE, np.zeros((2, 2)), hoppings, 0.3, spin=True), 0, invariant="z2").n == 1


@pytest.mark.parametrize(("tilt", "mass", "index"), [(1.2, 1.0, 1), (1.1, -1.3, 1), (1.5, 2.8, 0)])
def test_a_semimetal_has_the_index_of_its_direct_gap(tilt, mass, index):
    gap = w3.invariants(well(tilt=tilt, mass=mass), invariant="z2").gaps[1]
    assert (gap.n, gap.status, gap.width) == (index, "converged", 0)
    assert "overlap" in gap.note and "time reversal was fitted" in gap.note


@pytest.mark.parametrize(("mass", "index"), [(1.0, 1), (-1.2, 1), (2.9, 0)])
def test_a_file_in_any_basis_has_an_index_in_the_bulk_and_on_the_edge(mass, index):
    model = well(0.1 * kron(Y, Y), mass=mass, turn=random_unitary(np.random.default_rng(1), 4))
    assert w3.gap_at(model, 0, invariant="z2").n == w3.strip(model, width=20).edge_parity(0) == index


def test_a_cut_that_separates_kramers_partners_is_refused():
    """Spin down lies one cell further across the strip, but the sites do not say so."""
    table, shift = (plain := well(0.2 * kron(Y, Y))).table, [0, 1, 0, 1]
    hoppings = [
        (i, j, (r1, r2 + shift[j] - shift[i]), value)
        for i, j, (r1, r2), value in zip(table.rows, table.cols, table.cells, table.amplitudes.numbers, strict=True)
    ]
    model = w3.Model(SQUARE, np.zeros((4, 2)), hoppings, plain.period)
    assert w3.gap_at(model, 0, invariant="z2").n == 1
    with pytest.raises(SymmetryError, match="separates orbitals from their partners"):
        w3.strip(model, 20, 2).edge_parity(0)


@pytest.mark.parametrize("pairs", [1, 3, 20])
def test_the_fit_finds_a_hidden_reversal(pairs):
    rng, plain = np.random.default_rng(pairs), kron(np.eye(pairs), 1j * Y)
    here = rng.normal(size=(6, 2 * pairs, 4 * pairs)).view(complex) * 10 ** rng.uniform(-3, 0, 2 * pairs)
    here, turn = here + here.conj().swapaxes(1, 2), random_unitary(rng, 2 * pairs)
    here, opposite = (turn @ x @ turn.conj().T for x in (here, plain @ here.conj() @ plain.T))
    found, expected = fit_reversal(here, opposite, np.ones(turn.shape, bool)), turn @ plain @ turn.T
    assert abs(np.vdot(found, expected)) == pytest.approx(2 * pairs, abs=1e-6)  # the same up to a phase


def driven_well(energy=0.0, digits=16, zeeman=0.0):
    turned = (X + 2 * Y + 3 * Z) / 14**0.5
    hoppings = [(i, i, (0, 0), lambda t, s=1 - 2 * i: energy + s * (3 + 3 * np.cos(8 * t + 0.7))) for i in (0, 1)]
    for s in (1, -1):  # Dividing by a phase before rounding makes a hopping and its image round differently.
        rounded = np.round(-0.5j * s * turned / (1 + 2j), digits) * (1 + 2j)
        hoppings += [(0, 1, (s, 0), rounded), (0, 1, (0, s), -0.5 * s * ONE + zeeman * Z)]
    hoppings += [(i, i, cell, i - 0.5) for i in (0, 1) for cell in ((1, 0), (0, 1))]
    return w3.Model(SQUARE, np.zeros((2, 2)), hoppings, np.pi / 4, spin=True)


@pytest.mark.parametrize("change", [{"energy": 1e5}, {"energy": -3e6}, {"digits": 6}, {"zeeman": 5e-5}])
def test_what_the_gap_can_absorb_is_no_violation(change):
    result = w3.invariants(driven_well(**change), invariant="z2")
    assert [(gap.n, gap.status) for gap in result.gaps[1::2]] == [(0, "certified"), (1, "certified")]  # as in z2.csv


def test_an_absorbed_violation_counts_as_an_error_of_the_proof():
    """The term 2·zeeman·cos(k2) is odd, so no symmetric H is nearer than that to the given one."""
    model = driven_well(zeeman=5e-5)
    assert TimeReversal(model).whole.misfit >= 2 * 5e-5 * model.period


@pytest.mark.parametrize("zeeman", [0, 0.01])
def test_the_splitting_of_a_far_level_is_no_rounding(zeeman):
    hoppings = [(0, 0, (1, 0), 1), (0, 0, (0, 0), 2e3 * ONE + zeeman * Z), (1, 1, (0, 0), -2e3)]
    assert has_time_reversal(w3.Model(SQUARE, np.zeros((2, 2)), hoppings, 1e-3, spin=True)) == (not zeeman)


def test_a_violation_that_would_gap_the_edge_is_an_error():
    with pytest.raises(SymmetryError, match=r"more than rounding, and more than 0\.001 of the gap"):
        w3.invariants(driven_well(energy=1e5, zeeman=5e-4), invariant="z2")


def test_a_strip_weighs_the_violation_against_its_own_gap():
    model = driven_well(zeeman=5e-4)
    TimeReversal(model)  # A gap as wide as the zone would absorb it.
    with pytest.raises(SymmetryError, match="breaks time reversal"):
        w3.strip(model, 12, 2).edge_parity(4)


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows("z2.csv"))
def test_the_matrix_k_alone_meets_the_table(name, parameters, gaps, monkeypatch):
    monkeypatch.setattr(z2, "_MOST_BANDS_FOR_WALLS", 0)
    model = gallery_model(name, parameters)
    found = [w3.gap_at(model, centre / model.period, invariant="z2") for centre, _, _ in gaps]
    assert [(gap.n, gap.status) for gap in found] == [(index, "certified") for _, _, index in gaps]


@pytest.mark.parametrize("inverted", [4, 5])
def test_many_bands_with_spin_are_certified(inverted):
    hoppings = []
    for sheet, mass in enumerate([*np.linspace(0.8, 1.3, inverted), 2.7, 3.0]):
        up = {(0, 0): mass * Z, (1, 0): (Z - 1j * X) / 2, (0, 1): (Z - 1j * Y) / 2}
        hoppings += [(2 * sheet + i, 2 * sheet + j, R, np.diag([a, np.conj(a)])) for i, j, R, a in hoppings_of(up)]
        hoppings += [(2 * sheet, 2 * sheet - 1, (0, 0), 0.04j * X)] * bool(sheet)
    gap = w3.gap_at(w3.Model(SQUARE, np.zeros((2 * inverted + 4, 2)), hoppings, 0.3, spin=True), 0, invariant="z2")
    assert (gap.n, gap.status) == (inverted % 2, "certified")
