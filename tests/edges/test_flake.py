import numpy as np
import pytest

import w3core as w3
from w3core.edges.flake import Packet, cut_flake, turning


def run(model, index, removed=(), frames=20):
    gap, flake = w3.invariants(model).gaps[index], cut_flake(model, removed=removed)
    packet = Packet(model, flake, np.array([0, flake.positions[:, 1].min()]), gap.quasienergy, gap.width)
    densities = []
    for _ in range(frames):
        densities.append(packet.density)
        packet.advance(2)
    return gap.n, flake, np.array(densities)


@pytest.mark.parametrize(
    ("model", "index"),
    [
        (w3.models.graphene(), 0),
        (w3.models.graphene(), 1),
        (w3.models.graphene(phase=-np.pi / 2), 0),
        (w3.models.graphene(phase=-np.pi / 2), 1),
        (w3.models.rudner(), 1),
        (w3.models.haldane(phi=1, period=1), 0),
    ],
)
def test_the_packet_keeps_its_norm_and_runs_anticlockwise_for_positive_n(model, index):
    n, flake, densities = run(model, index)
    np.testing.assert_allclose(densities.sum(axis=1), 1, atol=1e-10)
    assert np.sign(n) * turning(flake, densities) > 0.1


def test_the_packet_passes_removed_sites():
    model = w3.models.rudner()
    x, y = cut_flake(model).positions.T
    notch = np.flatnonzero((np.abs(x - 8) < 2.5) & (y < y.min() + 3.5))
    _, flake, densities = run(model, 1, removed=notch.tolist(), frames=14)
    assert densities[:, notch].max() == 0
    assert densities[-1, x > 10].sum() > 0.95
    assert turning(flake, densities) > 0.1
