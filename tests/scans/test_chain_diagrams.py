"""Scans and proved diagrams of chains."""

import numpy as np
import pytest
from click.testing import CliRunner

import w3core as w3
from families import from_text
from samples import numbers
from w3lab.cli import main
from w3lab.notebook import scan_chart

ssh, kitaev = w3.models.ssh, w3.models.kitaev


def family(text, **ranges):
    lines = (f"{name} = {{ default = {low}, range = [{low}, {high}] }}" for name, (low, high) in ranges.items())
    head, *tail = text.partition("[[kicks]]")
    return from_text("\n".join(["lattice = [[1]]", head, "[parameters]", *lines, "".join(tail)]))


def wrongly_proved(diagram, factory, fixed=None, points=40):
    (x, xs), (y, ys) = diagram.window.items()
    wrong = []
    for a, b in np.random.default_rng(0).uniform(*zip(xs, ys, strict=True), (points, 2)):
        if any(proved := diagram.proved_at(a, b)):
            true = numbers(
                w3.invariants(factory(**{x: a, y: b}, **fixed or {}), invariant=diagram.attributes["invariant"])
            )
            wrong += [
                (a, b) for n, own, sure in zip(true, diagram.n_at(a, b), proved, strict=True) if sure and n != own
            ]
    return wrong


def test_the_undriven_ssh_chain_closes_where_v_and_w_are_equally_strong():
    diagram = w3.phase_diagram(ssh, {"v": (-2, 2), "w": (0.2, 1.5)}, {"drive": 0, "omega": 10})
    points = np.concatenate([boundary.points for boundary in diagram.boundaries])
    assert abs(points[:, 0]) == pytest.approx(points[:, 1], abs=1e-6)
    assert sorted(boundary.change for boundary in diagram.boundaries) == [-1, 1]
    assert [diagram.n_at(v, 1) for v in (-1.5, 0, 1.5)] == [(0, 0), (1, 0), (0, 0)]
    assert diagram.proved > 0.95


@pytest.mark.parametrize("invariant", ["chiral", "majorana"])
def test_the_undriven_kitaev_chain_closes_at_two(invariant, tmp_path):
    window, fixed = {"mu": (-3, 3), "pairing": (0.3, 1)}, {"drive": 0, "omega": 13}
    w3.phase_diagram(kitaev, window, fixed, invariant=invariant, path=tmp_path / "wire.json")
    diagram = w3.load_diagram(tmp_path / "wire.json")
    assert sorted(x for boundary in diagram.boundaries for x in boundary.points[[0, -1], 0]) == pytest.approx(
        [-2, -2, 2, 2], abs=1e-6
    )
    assert (abs(diagram.n_at(0, 0.5)[0]), diagram.proved > 0.95) == (1, True)


def test_the_default_diagram_of_ssh_has_its_resonances():
    """At k = 0 the drive drops out, so a gap closes where v + w is a multiple of ω/2."""
    diagram = w3.phase_diagram(ssh, {"v": (0, 2.5), "omega": (2.7, 9)})
    at_gamma = [x for x in diagram.boundaries if "Γ" in x.description]
    assert sorted(x.gap for x in at_gamma) == [1, 2]
    for boundary in at_gamma:
        assert (boundary.points[:, 0] + 1.25) * boundary.gap == pytest.approx(boundary.points[:, 1], abs=1e-6)
    assert diagram.proved > 0.9
    assert wrongly_proved(diagram, ssh) == []


def test_where_a_flux_tilts_a_band_across_zero_nothing_is_proved():
    """At mu = 0 the upper band comes down to 2 (pairing − sin flux), so it reaches 0 where those are equal."""
    fixed = {"mu": 0, "drive": 0, "omega": 20}
    diagram = w3.phase_diagram(kitaev, {"flux": (0, 0.5), "pairing": (0.1, 0.6)}, fixed)
    assert diagram.attributes["invariant"] == "majorana"
    (border,) = diagram.boundaries
    assert np.sin(border.points[:, 0]) == pytest.approx(border.points[:, 1], abs=2e-3)
    assert (diagram.n_at(0.1, 0.5), diagram.n_at(0.4, 0.2)) == ((1, 0), (None, 0))
    x, y = (np.argwhere(diagram.cover.n[0] == 1) / 256 * 0.5 + [0, 0.1]).T
    assert len(x) > 30_000 and (np.sin(x) < y).all()


def test_a_symmetric_time_that_moves_gets_no_proof():
    """At the phase π the earliest t₀ jumps back by half a period, and the index at π/T flips with the gap open."""
    text = 'sites = [0, 0.5]\nperiod = "2π/3.1"\n'
    text += 'hoppings = [[0, 1, 0, "v + 0.69 cos(3.1t - p)"], [1, 0, 1, "1.34 - 0.69 cos(3.1t - p)"]]'
    chain = family(text, v=(0.4, 0.5), p=(2.8, 3.5))
    assert [numbers(w3.invariants(chain(v=0.46, p=p))) for p in (3, 3.3)] == [(1, -1), (1, 1)]
    assert w3.phase_diagram(chain, {"v": (0.4, 0.5), "p": (2.8, 3.5)}).proved == 0


def test_sublattices_that_change_within_the_window_get_no_proof():
    """The stronger of two couplings decides the second chain's signs, and both choices are symmetries."""
    bonds = (
        '[0, 1, 0, 0.2], [1, 0, 1, 1], [2, 3, 0, 0.2], [3, 2, 1, 1], [0, 2, 0, "x sin(2πt)"], [0, 3, 0, "y cos(2πt)"]'
    )
    window = {"x": (0.2, 0.6), "y": (0, 0.24)}
    chain = family(f"sites = [0, 0.5, 0, 0.5]\nperiod = 1\nhoppings = [{bonds}]", **window)
    assert [w3.invariants(chain(x=x, y=0.208)).gaps[1].n for x in (0.202, 0.4)] == [2, 0]
    assert not any(w3.phase_diagram(chain, window, effort=0.05).proved_at(0.202, 0.208))


def test_a_large_scan_keeps_the_time_of_a_kick():
    """A dense chain has (1, 1) in the middle of the kick; see test_chains.py."""
    text = 'sites = [0, 0.5]\nperiod = 1\nhoppings = [[0, 1, 0, "v"]]\n[[kicks]]\ntime = 1\nhoppings = [[1, 0, 1, "w"]]'
    axes = {"v": np.linspace(1, 1.1, 32), "w": np.linspace(2.5, 2.6, 32)}
    assert set(w3.scan(family(text, v=(1, 2), w=(2, 3)), axes).n.values.ravel()) == {1}


def test_a_scan_keeps_one_index_and_can_be_drawn():
    scan = w3.scan(kitaev, {"flux": [0, 0.02, 0.04]}, {"mu": -1.68, "pairing": 1.16, "drive": 2.34, "omega": 2.73})
    assert (scan.invariant, scan.n.values[2].tolist()) == ("majorana", [0, 1])  # a row of the reference table
    assert w3.scan(kitaev, {"mu": [0, 1]}).invariant == "chiral"
    assert np.isnan(scan.chern).all()
    wire = w3.scan(w3.load_family("assets/models/nanowire.toml"), {"T": [0.15, 0.35]})
    assert [key.text for key in scan_chart(wire).legend] == ["(–, 0, –, 0)", "(–, 0, –, +1)"]


def test_the_command_line_takes_an_index_by_name():
    def run(words):
        return CliRunner().invoke(main, ["invariants", "kitaev", "drive=0", "omega=20", *words.split()])

    assert "ν is the chiral index" in run("").output
    assert "Majorana" in run("--invariant majorana").output
    assert (refused := run("--z2")).exit_code == 1 and "needs two dimensions" in refused.output
