"""The paper's fixed grid."""

import numpy as np
import pytest

import w3core as w3
from samples import gallery_model, gallery_rows, graphene_copies, numbers, qwz, statuses, table
from w3core.bands.curvature import berry_curvature
from w3core.model.lattice import brillouin_zone
from w3core.topology import touching_in

PAPER = w3.models.graphene(A0=0.7, omega=3.5)


@pytest.mark.parametrize("N", [6, 7, 8, 16, 32])
def test_the_papers_point(N):
    result = w3.invariants(PAPER, N=N)
    assert numbers(result) == tuple(result.history[-1]) == (-1, 2)
    assert [(group.indices, group.chern) for group in result.bands] == [((1,), -3), ((2,), 3)]
    assert statuses(result) == {"unverified"}
    assert result.max_phase_step < np.pi / 2
    for gap in (1, 2):
        assert (
            result.history[0, gap - 1] + sum(c.charge for c in result.cubes if c.gap == gap) == result.gaps[gap - 1].n
        )


@pytest.mark.parametrize("N", [4, 5])
def test_coarser_grids_go_wrong(N):
    assert numbers(w3.invariants(PAPER, N=N)) != (-1, 2)


def test_the_papers_check_passes_wrong_integers_as_often_as_in_the_reference():
    results = [(w3.invariants(w3.models.graphene(a, w), N=6), tuple(n)) for a, w, *n in table("graphene_plane.csv")]
    passed = [numbers(result) == n for result, n in results if result.max_phase_step < np.pi / 2]
    assert (len(passed), passed.count(False)) == (1401, 169)


def test_the_traps_pass_the_papers_check_and_are_wrong():
    for A0, omega, n_0, n_pi, _ in table("graphene_traps.csv"):
        result = w3.invariants(w3.models.graphene(A0, omega), N=32)
        assert result.max_phase_step < np.pi / 2
        assert numbers(result) != (n_0, n_pi)


def test_the_gap_at_pi_closes_twice():
    result = w3.invariants(PAPER, N=32)
    cubes = [cube for cube in result.cubes if cube.gap == 2]
    touchings = [touching_in(PAPER, cube, 1.5 / 32) for cube in cubes]
    assert [touching.position[2] for touching in touchings] == pytest.approx([0.6614, 0.7236], abs=6e-5)
    assert [(t.found, t.charge, c.charge) for t, c in zip(touchings, cubes, strict=True)] == [(True, 1, 1)] * 2
    assert result.history[:, 1].tolist() == sorted(result.history[:, 1].tolist())


def test_the_early_cubes_hold_no_touching():
    for N in (6, 16, 64):
        early = [cube for cube in w3.invariants(PAPER, N=N).cubes if cube.gap == 1]
        assert early
        assert not any(touching_in(PAPER, cube, 0.5 / N).found for cube in early)


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows())
def test_the_general_and_the_tracking_scheme_agree(name, parameters, gaps):
    model = gallery_model(name, parameters)
    result = w3.invariants(model, N=31)
    for centre, _, n in gaps:
        gap = result.gap_at(centre / model.period)
        assert gap.n == result.history[-1, gap.index - 1] == n


def test_a_static_system_has_its_chern_numbers_from_the_first_slice_on():
    result = w3.invariants(qwz(1), N=8)
    assert result.history.tolist() == [[1, 0]] * 8
    assert result.cubes == ()


def test_a_drive_need_not_be_periodic():
    def chirped(end):
        return w3.Model.from_bloch(lambda mu1, mu2, t: PAPER.bloch(mu1, mu2, t + 0.05 * t**2), end)

    whole = w3.invariants(chirped(2.0), N=16)
    for index in (7, 15):
        assert tuple(whole.history[index]) == numbers(w3.invariants(chirped(2.0 * (index + 1) / 16)))
    assert whole.history[7, 1] != whole.history[15, 1]


def test_degenerate_bands_on_a_fixed_grid():
    assert numbers(w3.invariants(graphene_copies((0.3, 0.3)), N=12)) == (None, -2, None, 4)


def test_a_closed_gap_has_no_number_on_a_fixed_grid_either():
    result = w3.invariants(w3.models.graphene(A0=0, omega=8), N=7)
    assert [(gap.n, gap.status) for gap in result.gaps] == [(None, "closed"), (0, "unverified")]
    assert result.history[-1].tolist() == [None, 0]


def test_the_berry_curvature_over_the_real_zone_adds_up_to_the_chern_number():
    zone = brillouin_zone(PAPER)
    assert np.linalg.norm(zone, axis=1) == pytest.approx([4 * np.pi / (3 * np.sqrt(3))] * 6)
    kx, ky = np.linspace(0, 2 * np.pi / np.sqrt(3), 81), np.linspace(0, 4 * np.pi / 3, 81)  # one zone's area
    total = berry_curvature(PAPER, kx, ky, (1,)).sum() * (kx[1] * ky[1]) / (2 * np.pi)
    assert total == pytest.approx(-3, abs=1e-3)
