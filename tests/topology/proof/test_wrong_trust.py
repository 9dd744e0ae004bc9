"""Inputs whose features hide between samples. The right answers follow from pulse areas, or from declared steps."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import w3core as w3
from samples import DATA, HONEYCOMB, PAULI, numbers, sample_of, statuses, wilson_map
from w3core.errors import GapError, ModelWarning
from w3core.files.reading import read_family

CASES = DATA / "cases"
CELLS = np.array([(0, 0), (-1, 0), (-1, -1), (0, -1)])
CENTRES = (0.1137, 0.3219, 0.5411, 0.7603)
LATTICE = [[1, -1], [1, 1]]


def pulsed(shape, centres=CENTRES, area=np.pi / 2, move=(0, 0), swap=False, breaks=()):
    """Rudner's four pulses. `move` and `swap` relabel the sites."""
    a, b = (1, 0) if swap else (0, 1)
    hops = [
        (a, b, tuple(cell - move), lambda t, c=c: -area * shape(t - c)) for cell, c in zip(CELLS, centres, strict=True)
    ]
    sites = np.array([(0, 0), np.add(move, 0.5)])[[a, b]]
    return w3.Model(LATTICE, sites, [*hops, (a, a, (0, 0), 0.5), (b, b, (0, 0), -0.5)], 1.0, breaks)


def in_toml(formula, centres, area, move):
    hops = ", ".join(
        f'[0, 1, {(cell - move).tolist()}, "-{area!r} * {formula.replace("@", f"(t - {c!r})")}"]'
        for cell, c in zip(CELLS, centres, strict=True)
    )
    text = f"lattice = {LATTICE}\nsites = [[0, 0], {np.add(move, 0.5).tolist()}]\nperiod = 1\n"
    text += f"hoppings = [{hops}, [0, 0, [0, 0], 0.5], [1, 1, [0, 0], -0.5]]"
    return read_family({"pulses.toml": text.encode()})()


def gaussian(w, exp=np.exp):
    return lambda t: exp(-((t / w) ** 2) / 2) / (w * math.sqrt(2 * math.pi))


def test_narrow_pulses_are_certified():
    for model in (
        w3.load(CASES / "narrow_pulses.toml"),
        pulsed(gaussian(5e-5)),
        pulsed(lambda t: (abs(t) < 5e-4) / 1e-3),
    ):
        result = w3.invariants(model)
        assert (numbers(result), statuses(result)) == ((1, 1), {"certified"})


def shapes(w):
    """Of unit area within ±w/2, and whether each has a formula."""
    spline = CubicSpline([-0.5, 0, 0.5], [0, 2, 0], bc_type="clamped")
    return [
        (gaussian(w / 12), True),
        (lambda t: 1 / w if -w / 2 <= t < w / 2 else 0, True),
        (lambda t: np.where(np.abs(t) < w / 2, 2 * np.cos(np.pi * t / w) ** 2 / w, 0), True),
        (lambda t: max(0, 1 - abs(2 * t / w)) * 2 / w, True),
        (lambda t: (np.heaviside(t + w / 2, 0) - np.heaviside(t - w / 2, 0)) / w, True),
        (gaussian(w / 12, math.exp), False),
        (lambda t: spline(float(t) / w) / w if abs(t) < w / 2 else 0, False),
    ]


@pytest.mark.parametrize("seed", range(45))
def test_any_pulses_give_the_numbers_of_declared_steps(seed):
    rng = np.random.default_rng(seed)
    w, area = float(10 ** rng.uniform(-6, -1)), float(rng.choice([0.1, 0.32, 0.5]) * np.pi)
    centres = (np.sort(rng.random(4)) * (1 - 4 * w) + w * (np.arange(4) + 0.5)).tolist()
    ends = [c + side * w / 2 for c in centres for side in (-1, 1)]
    expected = w3.invariants(pulsed(shapes(w)[1][0], centres, area, breaks=ends))
    assert area < 1.5 or numbers(expected) == (1, 1)
    move, kind = rng.integers(-1, 2, 2), seed % 9
    if kind < 7:
        shape, has_formula = shapes(w)[kind]
        model = pulsed(shape, centres, area, move, bool(rng.integers(2)))
    else:
        smooth = f"exp(-(@/{w / 12!r})^2/2) / {w / 12 * math.sqrt(2 * math.pi)!r}"
        sharp = f"(tanh((@ + {w / 2!r})/{w / 1e3!r}) - tanh((@ - {w / 2!r})/{w / 1e3!r})) / {2 * w!r}"
        model, has_formula = in_toml((smooth, sharp)[kind - 7], centres, area, move), True
    result = w3.invariants(model)
    assert statuses(result) == {"certified"} if has_formula else "certified" not in statuses(result)
    for gap, right in zip(result.gaps, expected.gaps, strict=True):
        assert gap.n in (None, right.n) or right.width < 0.05  # the shape of a long pulse moves the edges a little


def test_a_sampled_function_says_why_and_what_it_could_miss():
    result = w3.invariants(pulsed(gaussian(0.01, math.exp)))
    assert (numbers(result), statuses(result)) == ((1, 1), {"converged"})
    assert all(words in result.gaps[0].note for words in ("only sampled", "numpy", "shorter than 0.00098"))


def hidden_skyrmion(reach, centre=(0.3137, 0.6419)):
    """Two bands with one narrow skyrmion made of hoppings up to `reach` cells, and four flat bands. n = 1 at 0."""
    size, orders = 4 * reach, np.arange(1 - reach, reach)
    x, y = (
        2 * np.pi * (a - c)
        for a, c in zip(np.meshgrid(*[np.arange(size) / size] * 2, indexing="ij"), centre, strict=True)
    )
    window = np.cos(np.pi * orders / (2 * reach)) ** 2
    peak = np.prod([(window * np.cos(k[..., None] * orders)).sum(-1) / window.sum() for k in (x, y)], 0)
    dz, flip = (np.fft.fft2(f) / size**2 for f in (1 - 2 * peak, peak * (np.sin(x) - 1j * np.sin(y)) * reach / 2))
    cells = [(a, b) for a in range(-reach, reach + 1) for b in range(-reach, reach + 1)]
    hops = [(0, 1, R, flip[R]) for R in cells if abs(flip[R]) > 1e-12]
    hops += [(i, i, R, s * dz[R]) for R in cells if R > (0, 0) and abs(dz[R]) > 1e-12 for i, s in ((0, 1), (1, -1))]
    hops += [(i, i, (0, 0), e) for i, e in enumerate([dz[0, 0].real, -dz[0, 0].real, 2.5, -2.5, 3.5, -3.5])]
    return w3.Model(np.eye(2), np.zeros((6, 2)), hops, 0.3)


def test_a_narrow_skyrmion_is_never_missed():
    assert w3.invariants(hidden_skyrmion(40)).gaps[2].n in (None, 1)


@pytest.mark.parametrize("size", [0.02, 0.006, 0.003])
def test_a_bloch_function_with_a_narrow_skyrmion_is_never_trusted_wrongly(size):
    def h(mu1, mu2, t):
        x, y = np.sin(np.pi * (mu1 - 0.3137)), np.sin(np.pi * (mu2 - 0.6419))
        peak = np.exp(-(x**2 + y**2) / (np.pi * size) ** 2)
        turn = [peak * np.sin(2 * np.pi * (mu - at)) / (3 * size) for mu, at in ((mu1, 0.3137), (mu2, 0.6419))]
        return np.tensordot(np.stack([*turn, 1 - 2 * peak], axis=-1), PAULI, 1)

    assert w3.invariants(w3.Model.from_bloch(h, 0.3)).gaps[0].n in (None, 1)


@pytest.mark.parametrize("seed", sample_of(range(4)))
def test_a_small_knot_in_a_map_is_found_by_its_foot(seed):
    centre, background = np.random.default_rng(seed).random(3), wilson_map(-1)

    def U(mu):
        x = np.sin(2 * np.pi * (mu - centre))
        squared = (np.sin(np.pi * (mu - centre)) ** 2).sum(axis=-1)
        peak = np.exp(-squared / 0.025**2)[..., None, None]
        knot = (1 - 2 * peak) * np.eye(2) + 30j * peak * np.tensordot(x, PAULI, 1)
        return background(mu) @ knot / np.linalg.norm(knot[..., :1], axis=-2, keepdims=True)

    result = w3.winding(U)
    assert result.w3 is None or abs(result.w3) == 1


def test_a_converged_map_gives_the_finest_feature():
    assert "narrower than 0.031" in w3.winding(wilson_map(1)).note


def test_a_step_of_no_duration_is_pointed_out():
    with pytest.warns(ModelWarning, match="Step 2 .* no duration"):
        model = w3.load(CASES / "zero_duration.toml")
    assert "no duration" in repr(w3.invariants(model))


@pytest.mark.parametrize(("folder", "words"), [("moved_centre", "orbital 2 by −a1 − a2"), ("upright", "0, 1, 0")])
def test_the_geometry_is_mended(folder, words):
    with pytest.warns(ModelWarning, match=words):
        result = w3.invariants(w3.load(CASES / folder / "sheet_hr.dat", A0=0.5, omega=3.5))
    assert numbers(result) == (-1, 2)
    assert words in result.notes[0]


def test_anomalous_needs_all_gaps_and_a_drive():
    assert w3.invariants(w3.models.hofstadter(q=5, Jx=6, Jy=7), effort=1e-4).anomalous is None
    static = w3.invariants(w3.models.haldane(period=1.5))
    assert static.anomalous is False
    assert w3.scan(w3.models.haldane, {"period": [1.5]}).anomalous.values.tolist() == [0]


def test_anomalous_does_not_stand_beside_a_closed_gap():
    at_the_transition = w3.invariants(w3.models.kitagawa(boost=10 / 3))
    assert [gap.n for gap in at_the_transition.gaps] == [1, None]
    assert at_the_transition.anomalous is False and "anomalous" not in repr(at_the_transition)
    assert w3.scan(w3.models.kitagawa, {"boost": [10 / 3, 4]}).anomalous.values.tolist() == [0, 1]
    # The gaps between Kramers partners are always closed, and do not count.
    assert w3.invariants(w3.models.helical_rudner(), invariant="z2").anomalous


def test_the_period_of_two_lights_does_not_jump():
    dark = w3.Model(HONEYCOMB, [(0, 0), (-1 / 3, -1 / 3)], [(0, 1, (0, 0), 1.0)], 1)
    assert [dark.irradiated(A0, 2.0).irradiated(0.3, 4.0).period for A0 in (1e-9, 0)] == [np.pi, np.pi]


def test_omega_typed_as_the_period_gets_a_note():
    def notes(period):
        hoppings = [(0, 1, (1, 0), 0.3), (0, 0, (0, 0), lambda t: 0.2 * np.cos(3 * t))]
        return w3.invariants(w3.Model(np.eye(2), np.zeros((2, 2)), hoppings, period)).notes

    assert "H(T) differs from H(0)" in notes(3)[0]
    assert notes(2 * np.pi / 3) == w3.invariants(w3.models.rudner()).notes == ()


def test_overlapping_bands_hold_no_gap():
    result = w3.invariants(
        w3.Model(np.eye(2), np.zeros((2, 2)), [(0, 0, (1, 0), 1), (1, 1, (1, 0), 1), (0, 1, (0, 0), 0.3)], 0.5)
    )
    with pytest.raises(GapError, match="inside a band"):
        result.gap_at(result.gaps[0].quasienergy)
