"""A chain keeps its index when its symmetry is not declared, or is hidden by what changes no state."""

from dataclasses import replace

import numpy as np
import pytest

import w3core as w3
from families import from_text
from random_chains import Chain, counted, listed, random_chain
from samples import numbers, sample_of
from w3core.errors import SymmetryError

kron = np.kron
ONE, X, Y, Z = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def static(*blocks, period=0.3, **declared):
    return w3.Model(1, [0] * len(blocks[0]), listed(np.array(blocks, complex)), period, **declared)


def gates(*kicks, always=()):
    """Kicks (time, bond, angle) on the bond within a cell (0) or between two (1)."""
    bonds = (0, 1, 0), (1, 0, 1)
    return w3.Model(1, [0, 0.5], always, 2, kicks=[(t, [(*bonds[bond], -1j * angle)]) for t, bond, angle in kicks])


@pytest.mark.parametrize(("field", "parity"), [(0.8, 1), (0.2, 0)])
def test_an_undeclared_particle_hole_symmetry_is_found(field, parity):
    """The wire is topological where the field exceeds the pairing."""
    wire = static(2 * kron(Z, ONE) + field * kron(ONE, X) + 0.3 * kron(X, ONE), -kron(Z, ONE) + 0.4j * kron(Z, Y))
    gap = w3.gap_at(wire, 0, invariant="majorana")
    assert (gap.n, gap.status) == (parity, "certified") and "The only one that fits is P" in gap.note
    assert abs(w3.gap_at(wire, 0).n) == parity


@pytest.mark.parametrize("invariant", ["chiral", "majorana"])
@pytest.mark.parametrize("seed", sample_of(range(8), 2))
def test_the_symmetry_that_is_found_gives_the_declared_ones_index(invariant, seed):
    chain = random_chain(np.random.default_rng(seed), invariant, 4 + seed % 2 * 2, smooth=seed % 4 == 0)
    declared, found = (w3.invariants(chain.model(declared=x), invariant=invariant) for x in (None, {}))
    sign = np.sign(chain.matrix[0, 0].real) if invariant == "chiral" else 1
    assert numbers(found) == tuple(n and sign * n for n in numbers(declared))
    assert any(n is not None for n in numbers(found))


@pytest.mark.parametrize("origin", [0, 0.31])
def test_gamma_is_found_where_the_mean_of_the_drive_does_not_fix_it(origin):
    """The mean has only τx, so that τy and τz would both do."""
    always, wave = np.array([0.5 * X, 0.5 * X], complex), np.array([0 * X, 1.2j * Z + 0.2 * X])
    chain = Chain("chiral", Y, 2.5, always, wave, origin=origin)
    declared, found = (w3.invariants(chain.model(declared=x), invariant="chiral") for x in (None, {}))
    assert numbers(found) == numbers(declared) and found.gaps[1].n is not None


@pytest.mark.parametrize(("invariant", "argument"), [("chiral", "chiral="), ("majorana", "particle_hole=")])
def test_of_several_symmetries_one_must_be_declared(invariant, argument):
    two_wires = static(kron(np.diag([0.5, 0.7]), Z), kron(ONE, Z + 0.8j * Y))
    with pytest.raises(SymmetryError, match=f"several .; declare one with {argument}"):
        w3.invariants(two_wires, invariant=invariant)


def test_a_parity_from_the_sublattices_stays_the_default():
    """Γ = τy fits too, but it has to be sought."""
    chain = static(0.3 * X, (X - 1j * Z) / 2)
    assert (w3.invariants(chain).invariant, abs(w3.invariants(chain, invariant="chiral").gaps[0].n)) == ("majorana", 1)


@pytest.mark.parametrize("invariant", ["chiral", "majorana"])
@pytest.mark.parametrize("shift", [-1.3, 0.5, 4e4])
def test_a_uniform_shift_moves_the_levels_and_keeps_the_index(invariant, shift):
    """With the shift 0.5, one of the two on-site energies is 0, and is left out."""
    wire = static(shift * ONE - 0.5 * Z, -Z + 0.8j * Y, chiral=X, particle_hole=X)
    result, index = w3.invariants(wire, invariant=invariant), -1 if invariant == "chiral" else 1
    assert numbers(result) == (index, 0) and f"share the energy {shift:g}" in result.notes[0]
    assert np.exp(0.3j * (result.gaps[0].quasienergy - shift)) == pytest.approx(1)
    doubled = static(shift * np.eye(4) + kron(np.diag([-0.5, 3]), Z), kron(ONE, -Z + 0.8j * Y), **both(kron(ONE, X)))
    for model in (wire, doubled):
        gap = w3.gap_at(model, shift + 0.2, invariant=invariant)
        assert (gap.n, gap.status) == (index, "certified")


def both(matrix):
    return {"chiral": matrix, "particle_hole": matrix}


@pytest.mark.parametrize("invariant", sample_of(["chiral", "majorana"]))
def test_the_diagram_of_a_shifted_chain_is_proved(invariant):
    family = from_text(
        'lattice = [[1]]\nsites = [0, 0.5]\nperiod = 0.5\nhoppings = [[0, 1, [0], "v"], [1, 0, [1], 1], '
        '[0, 0, [0], "shift"], [1, 1, [0], "shift"]]\n[parameters]\n'
        "v = {default = 0.5, range = [0, 2]}\nshift = {default = 0, range = [-3, 3]}"
    )
    diagram = w3.phase_diagram(family, {"v": (0.3, 1.7), "shift": (-1, 3)}, invariant=invariant)
    assert [diagram.n_at(v, 2.5) for v in (0.95, 1.05)] == [(1, 0), (0, 0)] and diagram.proved > 0.9


@pytest.mark.parametrize("time", [2, 0, 0.7])
@pytest.mark.parametrize(("within", "between"), [(np.pi / 4, np.pi / 2), (1.9, 2.6)])
def test_two_kicks_at_one_time_count_as_two_in_a_row(time, within, between):
    result = w3.invariants(gates((time, 0, within), (time, 1, between)), invariant="chiral")
    first, second = np.zeros((2, 2, 2, 2), complex)
    first[0], second[1, 1, 0] = within * Y, -1j * between
    steps = (second, first, first, second) if time == 2 else (first, second, second, first)
    dense = Chain("chiral", Z, 2, 0 * first, steps=steps)
    assert list(numbers(result)) == counted(dense, result.gaps, 40) and any(numbers(result))


def test_a_kick_may_be_split_into_unequal_parts_that_commute():
    always = [(0, 1, 0, 0.5)]
    whole = numbers(w3.invariants(gates((2, 1, 2.5), always=always), invariant="chiral"))
    for kicks in ([(2, 1, 0.7), (2, 1, 1.8)], [(0, 1, 0.7), (2, 1, 1.8)]):
        assert numbers(w3.invariants(gates(*kicks, always=always), invariant="chiral")) == whole == (1, 1)


def test_kicks_that_do_not_commute_are_not_merged():
    """Three different factors in a cycle have no time about which they mirror."""
    with pytest.raises(SymmetryError, match="breaks chiral symmetry"):
        w3.invariants(gates((2, 0, 0.7), (2, 1, 1.8), always=[(0, 1, 0, 0.5)]), invariant="chiral")


@pytest.mark.parametrize("drive", [7e-5, 3e-6, 1e-3])
@pytest.mark.parametrize(("phase", "sign"), [(0.05, -1), (0.005, -1), (-0.05, 1), (2e-6, 1)])
def test_a_weak_drive_has_the_index_of_a_strong_one(drive, phase, sign):
    """The reference table has (1, −1) at t₀ = 0. A small positive phase makes t₀ nearly T/2, unless it is rounding."""
    always = np.array([0.5 * X, [[0, 0], [1.25, 0]]], complex)
    chain = Chain("chiral", Z, 2 * np.pi / 3, always, drive * np.array([X, [[0, 0], [-1, 0]]], complex))
    result = w3.invariants(replace(chain, origin=-phase / 3).model())
    assert [(gap.n, gap.status) for gap in result.gaps] == [(1, "certified"), (-sign, "certified")]
