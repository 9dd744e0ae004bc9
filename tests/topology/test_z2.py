"""The Z2 index, against a table, strips, and the laws that it must obey."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import monolayers
import w3core as w3
from bulk_edge import compare
from samples import (
    SQUARE,
    gallery_model,
    gallery_rows,
    hoppings_of,
    numbers,
    qwz_blocks,
    random_symmetric_model,
    random_unitary,
    sample_of,
)
from w3core.errors import SymmetryError
from w3lab.cli import main

kane_mele, helical = w3.models.kane_mele, w3.models.helical_rudner
few = settings(derandomize=True, deadline=None, max_examples=8)


def indices(model):
    return numbers(w3.invariants(model, invariant="z2"))[1::2]


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows("z2.csv"))
def test_the_table(name, parameters, gaps):
    model = gallery_model(name, parameters)
    result, strip = w3.invariants(model, invariant="z2"), w3.strip(model, 24, 2)
    assert [gap.status for gap in result.gaps[::2]] == ["closed"] * 2 and {group.chern for group in result.bands} == {0}
    for centre, width, index in gaps:
        for gap in (result.gap_at(centre / model.period), w3.gap_at(model, centre / model.period, invariant="z2")):
            assert (gap.n, gap.status) == (index, "certified")
            assert -0.03 < gap.width * model.period - width < 0.002
        assert strip.edge_parity(gap.quasienergy) == index
        assert w3.gap_at(model, gap.quasienergy).n == 0


@pytest.mark.parametrize("seed", sample_of(range(4)))
def test_random_drives_agree_with_their_strips(seed):
    tally = compare(seed, invariant="z2")
    assert tally["certified"] and not tally["disagree"]


@few
@given(st.integers(0, 10**6), st.integers(2, 3))
def test_with_spin_conserved_it_is_the_parity_of_one_spin(seed, sites):
    model = random_symmetric_model(seed, sites, turn=np.eye(2), mixing=0)
    gaps = [gap for gap in w3.invariants(model, invariant="z2").gaps if gap.width > 0]
    assert [gap.n for gap in gaps] == [w3.gap_at(model.sector(1), gap.quasienergy).n % 2 for gap in gaps]


@few
@given(st.integers(0, 10**6), st.floats(0.01, 0.99))
def test_it_ignores_a_shift_of_time_and_a_rotation_of_spin(seed, shift):
    turn = random_unitary(np.random.default_rng(seed), 2)
    assert indices(random_symmetric_model(seed, 2, shift, turn)) == indices(
        random_symmetric_model(seed, 2, 0, np.eye(2))
    )


def wells(masses, spin=True, zeeman=0.0):
    """Quantum wells side by side. Each is inverted, with ν = 1, for 0 < |mass| < 2."""
    hoppings = []
    for well, mass in enumerate(masses):
        for i, j, cell, a in hoppings_of(qwz_blocks(mass)):
            matrix = np.diag([a, np.conj(a)]) + zeeman * np.diag([1, -1]) * (i == j and cell == (0, 0))
            hoppings.append((2 * well + i, 2 * well + j, cell, matrix))
        hoppings += [(2 * well, 2 * well - 1, (0, 0), 0.04j * np.array([[0, 1], [1, 0]]))] * bool(well)
    model = w3.Model(SQUARE, np.zeros((2 * len(masses), 2)), hoppings, 0.3, spin=True)
    model.spin = spin
    return model


@few
@given(st.lists(st.sampled_from([-2.6, -1.2, -0.8, 0.9, 1.3, 2.5]), min_size=1, max_size=3), st.booleans())
def test_stacks_add_modulo_two(masses, spin):
    gap = w3.gap_at(wells(masses, spin), 0, invariant="z2")
    assert (gap.n, gap.status) == (sum(abs(mass) < 2 for mass in masses) % 2, "certified" if spin else "converged")


def test_a_kick_in_the_middle_of_a_symmetric_drive():
    def kicked(spin):
        hoppings = [
            (i, j, cell, np.diag([a, np.conj(a)]) if spin else a) for i, j, cell, a in hoppings_of(qwz_blocks(2.5))
        ]
        return w3.Model(
            SQUARE,
            np.zeros((2, 2)),
            hoppings,
            0.5,
            kicks=[(0.13, [(0, 0, (0, 0), 1.4), (1, 1, (0, 0), -1.4)])],
            spin=spin,
        )

    assert indices(kicked(True)) == tuple(n % 2 for n in numbers(w3.invariants(kicked(False)))) == (0, 1)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (kane_mele().irradiated(0.5, 6.5), r"breaks time reversal.* by [0-9.]+ in all"),
        (helical(zeeman=1e-4), r"by 0\.00126 in all"),  # on two sites, π·10⁻⁴ against −π·10⁻⁴
        (w3.models.graphene(), "spin=True"),
    ],
)
def test_the_symmetry_is_checked(model, message):
    for call in (lambda: w3.invariants(model, invariant="z2"), lambda: w3.strip(model, 4, 2).edge_parity(0)):
        with pytest.raises(SymmetryError, match=message):
            call()


def test_a_line_of_polarisation_at_any_angle_keeps_the_symmetry():
    assert indices(kane_mele(soc=0.15).irradiated(0.3, 9, phase=0))[0] == 1


@pytest.mark.parametrize("model", [w3.models.haldane(), wells([1.0], False, 0.6)])
def test_no_index_where_the_bands_show_that_the_symmetry_is_broken(model):
    gap = w3.gap_at(model, 0, invariant="z2")
    assert (gap.n, gap.status) == (None, "unresolved") and "no index: " in gap.note


@pytest.mark.skipif(not monolayers.FOLDER.is_dir(), reason="the real Wannier90 files are not here")
def test_real_monolayers():
    gap = w3.gap_at(monolayers.dark("MoS2"), -3.59, invariant="z2")
    assert (gap.n, gap.status) == (1, "converged") and "differ by up to 0.0" in gap.note
    gap = w3.gap_at(monolayers.dark("WSe2"), -2.97, invariant="z2")  # Only its bands far from the gap are so lopsided.
    assert (gap.n, gap.status) == (1, "converged") and "differ by up to 0.1" in gap.note
    assert w3.gap_at(monolayers.dark("film"), 4.3, invariant="z2").n is None


def test_kane_and_meles_boundary():
    diagram = w3.phase_diagram(kane_mele, {"soc": (0.02, 0.15), "mass": (0.05, 1)}, {"rashba": 0}, invariant="z2")
    (boundary,) = diagram.boundaries
    assert (boundary.gap, boundary.change, boundary.explained) == (2, 1, True)
    assert np.abs(boundary.points @ [3 * math.sqrt(3), -1]).max() < 1e-6
    assert (diagram.n_at(0.1, 0.2), diagram.n_at(0.05, 0.8)) == ((None, 1, None, 0), (None, 0, None, 0))


def test_a_scan_and_the_command_line(tmp_path):
    scan = w3.scan(helical, {"J": [0.5, 1.5, 2.5]}, invariant="z2", path=tmp_path / "z.nc")
    assert scan.n.values[:, 1::2].tolist() == [[0, 0], [0, 1], [1, 1]] and scan.anomalous.values.tolist() == [0, 0, 1]
    with pytest.raises(w3.W3Error, match="its invariant is z2"):
        w3.scan(helical, {"J": [0.5, 1.5, 2.5]}, path=tmp_path / "z.nc")
    assert "ν = 1, certified" in CliRunner().invoke(main, ["invariants", "kane_mele", "--z2", "--at", "0"]).output


def two_copies(image, moved=(), flip=0.0, placed=True):
    """Qi, Wu and Zhang's Chern insulator with a trivial pair of orbitals, and its image. `moved` lie one cell on."""
    up = [*hoppings_of(qwz_blocks(1.0)), (2, 3, (0, 0), 0.8), (2, 3, (0, 1), 0.3), (2, 0, (0, 0), 0.1)]
    both = [*up, *((i + 4, j + 4, cell, image(a)) for i, j, cell, a in up), (0, 5, (0, 0), flip), (4, 1, (0, 0), -flip)]
    shift = [int(orbital in moved) for orbital in range(8)]
    hoppings = [(i, j, (r1, r2 + shift[j] - shift[i]), a) for i, j, (r1, r2), a in both]
    return w3.Model(SQUARE, [(0, -cells * placed) for cells in shift], hoppings, 0.3)


@pytest.mark.parametrize("moved", [(), (0,), (4,), (4, 5), (1, 6)])
@pytest.mark.parametrize(("flip", "placed"), [(0, True), (0, False), (1e-6, True), (1e-5, True), (0.05, True)])
def test_wannier_centres_ignore_the_cell_of_an_orbital(moved, flip, placed):
    gap = w3.gap_at(two_copies(np.conj, moved, flip, placed), 0, invariant="z2")
    assert (gap.n, gap.status) == (1, "converged")


def test_a_chern_number_rules_the_index_out():
    gap = w3.gap_at(two_copies(complex), 0, invariant="z2")
    assert gap.n is None and "Chern number of size 2" in gap.note


def test_two_spins_that_nothing_places_get_no_index():
    up = [(0, 1, (0, 0), 1), (0, 1, (0, -1), 1), (0, 0, (0, 0), 1), (1, 1, (0, 0), -1)]
    hoppings = up + [(i + 2, j + 2, cell, a) for i, j, cell, a in up]
    unplaced, placed = (
        w3.gap_at(w3.Model(SQUARE, [(0, 0), (0, y)] * 2, hoppings, 0.3), 0, invariant="z2") for y in (0, 0.5)
    )
    assert (unplaced.n, placed.n) == (None, 0) and "sites' positions" in unplaced.note


def test_a_spin_flip_that_lasts_only_a_moment_leaves_no_sector():
    pulse = (0, 0, (0, 0), lambda t: np.exp(-(((t - 0.3) / 1e-5) ** 2)) * np.array([[0, 1], [1, 0]]))
    with pytest.raises(w3.W3Error, match="not conserved"):
        w3.Model(SQUARE, [(0, 0)], [pulse], 1, spin=True).sector(1)
