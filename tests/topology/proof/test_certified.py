"""The refined answer: never a wrong integer."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import minimize

import peers
import w3core as w3
from samples import (
    HONEYCOMB,
    SQUARE,
    gallery_model,
    gallery_rows,
    graphene_copies,
    hoppings_of,
    numbers,
    qwz,
    qwz_blocks,
    qwz_function,
    random_model,
    statuses,
    table,
)
from w3core.bands import Survey
from w3core.evolution.drive import drive_of
from w3core.evolution.propagator import SparseSolver
from w3core.support import Budget
from w3core.topology.proof import W3Prover

graphene = w3.models.graphene
light = st.tuples(st.floats(0.3, 3), st.floats(1.5, 8))


def by_the_general_proof(model):
    budget = Budget(1)
    survey = Survey(SparseSolver(drive_of(model)), budget)
    verdicts = W3Prover(model).some_gaps(survey, survey.examine(), [0, 1], budget)
    return tuple(None if v.n is None else model.handedness * v.n for v in verdicts)


def test_the_papers_point():
    result = w3.invariants(graphene(A0=0.7, omega=3.5))
    assert (numbers(result), statuses(result), result.anomalous) == ((-1, 2), {"certified"}, True)
    assert [gap.quasienergy for gap in result.gaps] == pytest.approx([0, 1.75])
    assert [gap.width * result.period for gap in result.gaps] == pytest.approx([0.916, 0.445], abs=1e-3)
    assert tuple(result.history[-1]) == (-1, 2)
    assert sum(cube.charge for cube in result.cubes if cube.gap == 2) == 2
    assert result.gap_at(-1.75) is result.gap_at(5.3) is result.gaps[1]
    with pytest.raises(w3.W3Error, match="inside a band"):
        result.gap_at(0.8)
    assert "certified" in repr(result)
    assert "<td>+2</td>" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).gaps == result.gaps  # noqa: S301


@pytest.mark.parametrize("name", ["graphene_plane.csv", "graphene_traps.csv"])
def test_the_reference_tables_are_certified_without_a_fault(name):
    for A0, omega, n_0, n_pi, *_ in table(name):
        result = w3.invariants(graphene(A0, omega))
        assert (numbers(result), statuses(result)) == ((n_0, n_pi), {"certified"}), (A0, omega)


def test_the_general_proof_passes_the_traps_too():
    for A0, omega, n_0, n_pi, _ in table("graphene_traps.csv"):
        assert by_the_general_proof(graphene(A0, omega)) == (n_0, n_pi), (A0, omega)


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows())
def test_the_gallery(name, parameters, gaps):
    model = gallery_model(name, parameters)
    result = w3.invariants(model)
    found = [gap for gap in result.gaps if gap.status != "closed"]
    assert [(gap.n, gap.status) for gap in found] == [(n, "certified") for _, _, n in gaps]
    for gap, (centre, width, _) in zip(found, gaps, strict=True):
        assert gap.quasienergy * model.period == pytest.approx(centre, abs=0.005)
        # The table's widths come from a grid, so they can only be too large.
        assert width - 0.02 < gap.width * model.period < width + 0.001


def test_widths_come_from_a_real_minimisation():
    """The row of the gallery on which its grid is furthest off, against scipy on the exact product."""
    model = w3.models.hofstadter(Jx=3, Jy=5.4)

    def phases(mu):
        u = expm(-0.5j * model.bloch(*mu, 0.75)) @ expm(-0.5j * model.bloch(*mu, 0.25))
        return np.sort(-np.angle(np.linalg.eigvals(u)))

    starts = np.random.default_rng(0).random((12, 2))
    top = -min(minimize(lambda mu: -phases(mu)[0], start, method="Nelder-Mead").fun for start in starts)
    bottom = min(minimize(lambda mu: phases(mu)[1], start, method="Nelder-Mead").fun for start in starts)
    gap = w3.invariants(model).gaps[0]
    assert (gap.width, gap.quasienergy) == pytest.approx((bottom - top, (bottom + top) / 2), abs=1e-5)


@pytest.mark.parametrize("shift", [(0, 0), (0.3712, 1.1093)])
@pytest.mark.parametrize(("build", "status"), [(qwz, "certified"), (qwz_function, "converged")])
def test_qi_wu_zhang_beside_and_at_its_transition(build, status, shift):
    for m, n in ((1.999, 1), (2.001, 0), (1.99999, 1)):
        gap = w3.invariants(build(m, shift)).gap_at(0)
        assert (gap.n, gap.status, gap.width) == (n, status, pytest.approx(2 * abs(m - 2), rel=1e-3))
    result = w3.invariants(build(2, shift))
    assert [(gap.n, gap.status) for gap in result.gaps] == [(None, "closed"), (0, status)]
    assert result.gap_at(0) is result.gaps[0]


def test_two_mixed_copies_of_graphene():
    result = w3.invariants(graphene_copies((0.3, 0.3)))
    assert [(gap.n, gap.status) for gap in result.gaps] == [
        (None, "closed"),
        (-2, "certified"),
        (None, "closed"),
        (4, "certified"),
    ]
    assert [(group.indices, group.chern) for group in result.bands] == [((1, 2), -6), ((3, 4), 6)]
    assert result.gap_at(0.3).n == -2


def test_bands_that_overlap_without_touching_keep_their_number():
    result = w3.invariants(graphene_copies((0.3, 0.4)))
    assert (numbers(result), statuses(result)) == ((1, -2, 1, 4), {"certified"})
    assert [gap.width > 0 for gap in result.gaps] == [False, True, False, True]
    blocks = qwz_blocks(1)
    blocks[1, 0] = blocks[1, 0] + 2 * np.eye(2)  # a trace that depends on k
    gap = w3.invariants(w3.Model(SQUARE, np.zeros((2, 2)), hoppings_of(blocks), 0.3)).gaps[0]
    assert (gap.n, gap.status, gap.width) == (1, "certified", 0)
    assert "overlap" in gap.note


@pytest.mark.parametrize("bands", [1, 2, 3])
def test_nothing_happens_at_all(bands):
    result = w3.invariants(w3.Model(SQUARE, np.zeros((bands, 2)), [], 1))
    assert numbers(result) == (None,) * (bands - 1) + (0,)
    assert result.gaps[-1].width == pytest.approx(2 * np.pi)
    assert [(len(group.indices), group.chern) for group in result.bands] == [(bands, 0)]


def test_flat_bands():
    result = w3.invariants(w3.Model(SQUARE, np.zeros((3, 2)), [(0, 1, (1, 0), 4.0), (2, 2, (0, 0), 0.5)], 1))
    assert (numbers(result), statuses(result)) == ((0, 0, 0), {"certified"})
    assert sum(gap.width for gap in result.gaps) == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (graphene(A0=0, omega=3.5), (None, None)),
        (graphene(A0=0, omega=3.5, mass=0.3), (0, None)),
        (graphene(A0=0, omega=8), (None, 0)),
        (graphene(A0=0.7, omega=8, phase=0), (None, 0)),
        (w3.models.kitagawa(boost=10 / 3), (1, None)),
        (w3.models.haldane(mass=3 * math.sqrt(3) * 0.15 * math.sin(1), phi=1), (None, 0)),
    ],
)
def test_a_closed_gap_gets_no_number_and_little_work(model, expected):
    result = w3.invariants(model, effort=0.02)
    assert numbers(result) == by_the_general_proof(model) == expected
    assert [gap.status == "closed" for gap in result.gaps] == [n is None for n in expected]


@pytest.mark.parametrize("model", [graphene(0.15, 1.94), w3.models.hofstadter(), graphene(1, 0.5), graphene(1, 1e-9)])
def test_the_work_limit_gives_unresolved(model):
    result = w3.invariants(model, effort=1e-4)
    assert all(gap.n is None for gap in result.gaps if gap.status != "certified")
    assert any(gap.status == "unresolved" and gap.note for gap in result.gaps)


def test_a_narrow_gap_does_not_cost_the_other_its_number():
    gaps = w3.invariants(graphene(0.02, 3.5, mass=0.5), effort=2e-4).gaps
    assert sorted(gap.status for gap in gaps) == ["certified", "unresolved"]
    assert all("μ = (" in gap.note and "effort" in gap.note for gap in gaps if gap.n is None)


@given(light)
def test_reversing_the_light_negates_every_n(point):
    forward, backward = (numbers(w3.invariants(graphene(*point, phase=phase))) for phase in (np.pi / 2, -np.pi / 2))
    assert backward == tuple(-n for n in forward)


@given(light, st.floats(0, 1), st.tuples(st.integers(-1, 1), st.integers(-1, 1)), st.booleans())
def test_time_origin_choice_of_cell_and_handedness_change_nothing(point, delay, move, swap):
    A0, omega = point
    order = slice(None, None, -1 if swap else 1)
    sites = np.array([(0, 0), np.add((-1 / 3, 2 / 3), move)])
    hoppings = []
    for cell in np.subtract([(0, 0), (0, -1), (1, -1)], move):
        x, y = -A0 * (sites[1] + cell) @ HONEYCOMB

        def amplitude(t, x=x, y=y):
            return np.exp(1j * (x * np.sin(omega * t + 6 * delay) + y * np.cos(omega * t + 6 * delay)))

        hoppings.append((0, 1, tuple(cell[order]), amplitude))
    model = w3.Model(HONEYCOMB[order], sites[:, order], hoppings, 2 * np.pi / omega)
    assert numbers(w3.invariants(model)) == numbers(w3.invariants(graphene(A0, omega)))


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_two_proofs_agree_on_two_bands(seed):
    model = random_model(seed, bands=2)
    assert numbers(w3.invariants(model)) == by_the_general_proof(model)


@pytest.mark.parametrize(
    "model", [w3.models.rudner(1.5), w3.models.kitagawa(4), w3.models.haldane(), w3.models.hofstadter()]
)
def test_tbkit_agrees_on_step_drives(model):
    peer = peers.in_steps(model)
    for gap in w3.invariants(model).gaps:
        assert peer.winding_number(gap.quasienergy, nk=32, n_t=20) == pytest.approx(gap.n, abs=0.05)


def test_tbkit_agrees_on_the_papers_point():
    peer = peers.in_light(graphene(A0=0), 0.7, 3.5)
    assert [peer.winding_number(e, nk=32) for e in (0.0, 1.75)] == pytest.approx(
        numbers(w3.invariants(graphene())), abs=0.05
    )
