import numpy as np
import pytest

import w3core as w3
from w3core.samples import Packet, square_of, turning


def run(model, index, frames=20, **options):
    gap, (sample, places) = w3.invariants(model).gaps[index], square_of(model, 1300, **options)
    distances = np.linalg.norm(places - [0, -1], axis=1)
    packet, densities = Packet(sample, distances == distances.min(), gap.quasienergy, gap.width), []
    for _ in range(frames):
        densities.append(np.abs(packet.state) ** 2)
        packet.advance(2)
    return gap.n, places, np.array(densities)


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
    n, places, densities = run(model, index)
    np.testing.assert_allclose(densities.sum(axis=1), 1, atol=1e-8)
    assert np.sign(n) * turning(places, densities) > 0.1


@pytest.mark.parametrize("disorder", [0, 1])
def test_the_packet_passes_removed_sites(disorder):
    def notch(places):
        return (np.abs(places[..., 0] - 0.44) < 0.14) & (places[..., 1] < -0.8)

    _, places, densities = run(w3.models.rudner(), 1, frames=14, hole=notch, disorder=disorder)
    assert not notch(places).any()
    assert densities[-1, places[:, 0] > 0.55].sum() > 0.95
    assert turning(places, densities) > 0.1
