import collections

import numpy as np
import pytest
from scipy.linalg import expm

import w3core as w3
from bulk_edge import compare
from samples import SQUARE, gallery_model, gallery_rows, graphene_copies, random_model, sample_of

PAPER = w3.models.graphene(A0=0.7, omega=3.5)


@pytest.mark.parametrize("along", [(1, 0), (1, 1), (0, 1), (-1, 2), (-2, 0)])
def test_the_papers_edge_counts_on_zigzag_and_armchair_edges(along):
    strip = w3.strip(PAPER, along=along, points=5)
    assert (strip.edge_count(0), strip.edge_count(1.75), strip.edge_count(-1.7)) == (-1, 2, 2)


def test_n_counts_right_movers_on_the_bottom_edge():
    strip = w3.strip(PAPER, points=241)
    assert strip.quasienergy.shape == strip.position.shape == (241, 60)
    for edge, slope in ((strip.position < 0.2, -1), (strip.position > 0.8, 1)):
        k, state = np.nonzero(edge & (np.abs(strip.quasienergy) < 0.12))
        assert len(k) > 5
        assert np.sign(np.polyfit(strip.k[k] % (2 * np.pi), strip.quasienergy[k, state], 1)[0]) == slope


def test_crossing_edge_states_are_told_apart():
    strip = w3.strip(PAPER)
    in_gap = np.abs(strip.quasienergy) < 0.15
    assert np.abs(strip.position[in_gap] - 0.5).min() > 0.35


def test_dark_graphene_has_the_known_edges():
    dark = w3.models.graphene(A0=0, omega=10)
    zigzag = w3.strip(dark, width=20, points=13)
    flat = np.abs(zigzag.quasienergy).min(axis=1) < 1e-4
    assert flat.tolist() == (np.abs(zigzag.k) > 2.2).tolist()  # beyond 2π/3; a bearded edge has the rest
    armchair = w3.strip(dark, width=7, points=3, along=(1, 1))
    levels = 1 + 2 * np.cos(np.pi * np.arange(1, 8) / 8)
    np.testing.assert_allclose(armchair.quasienergy[1], np.sort([*levels, *-levels]), atol=1e-8)


def test_the_spectrum_matches_expm_of_a_strip_built_by_hand():
    model = w3.Model(SQUARE, [(0, 0)], [(0, 0, (1, 0), 0.7j), (0, 0, (1, 1), lambda t: 1.0 * (t > 1))], 2, [1])
    strip = w3.strip(model, width=4, points=7)
    for k, found in zip(strip.k, strip.quasienergy, strict=True):
        along, across = -1.4 * np.sin(k) * np.eye(4), np.exp(1j * k) * np.eye(4, k=1)
        u = expm(-1j * (along + across + across.conj().T)) @ expm(-1j * along)
        np.testing.assert_allclose(found, np.sort(-np.angle(np.linalg.eigvals(u))) / 2, atol=1e-7)


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows())
def test_the_gallery(name, parameters, gaps):
    model = gallery_model(name, parameters)
    strip = w3.strip(model, points=2, width=30 if len(model.sites) < 5 else 20)
    assert [strip.edge_count(centre / model.period) for centre, _, _ in gaps] == [n for _, _, n in gaps]


def test_degenerate_edge_states_are_all_counted():
    assert w3.strip(graphene_copies((0.3, 0.3)), points=2, width=24).edge_count(0.3 + 1.75) == 4


@pytest.mark.parametrize("first", sample_of([9, 0, 3, 6, 12]))
def test_bulk_and_edge_agree_on_random_models(first):
    tally = sum((compare(seed) for seed in range(first, first + 3)), collections.Counter())
    assert tally["disagree"] == 0
    assert tally["with n ≠ 0"] >= 3


def test_a_faint_edge_mode_that_reaches_far_is_not_overlooked():
    model = random_model(203)
    gap = w3.invariants(model).gaps[1]
    with pytest.raises(w3.W3Error, match="too narrow"):  # 14 cells would count 0
        w3.strip(model, width=14, points=2, along=(1, 1)).edge_count(gap.quasienergy)
    assert w3.strip(model, width=40, points=2, along=(1, 1)).edge_count(gap.quasienergy) == gap.n == 1


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("too narrow", lambda: w3.strip(PAPER, width=4, points=2).edge_count(1.75)),
        ("too narrow", lambda: w3.strip(w3.models.graphene(0.05, 8), points=2).edge_count(0)),
        ("inside a band", lambda: w3.strip(PAPER, points=2).edge_count(0.8)),
        ("is closed", lambda: w3.strip(w3.models.graphene(A0=0), points=2).edge_count(0)),
        ("width must be at least 1", lambda: w3.strip(PAPER, width=0)),
        ("too big", lambda: w3.strip(PAPER, width=10**6)),
        ("must not be", lambda: w3.strip(PAPER, along=(0, 0))),
        ("lattice direction", lambda: w3.strip(PAPER, along="zigzag")),
    ],
)
def test_it_refuses_rather_than_miscount(cause, call):
    with pytest.raises(w3.W3Error, match=cause):
        call()
