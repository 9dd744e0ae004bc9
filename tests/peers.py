"""Models rebuilt in tbkit: an outside check, and the baseline for speed."""

import numpy as np
from tbkit.floquet import FloquetKSpace, step_drive
from tbkit.kspace import KSpace
from tbkit.lattice import Lattice


def frozen(model, t=0.0):
    """The model's H at one time."""
    sites = [{"tag": "a", "r0": tuple(map(float, r))} for r in model.sites @ model.lattice]
    space = KSpace(Lattice(unit_cell=sites, prim_vec=[tuple(map(float, a)) for a in model.lattice]))
    table = model.table
    amplitudes = table.amplitudes(np.array([t]))[0]
    energies, hoppings = np.zeros(len(sites)), []
    for i, j, cell, amplitude in zip(
        table.rows.tolist(), table.cols.tolist(), table.cells.tolist(), amplitudes, strict=True
    ):
        if i == j and cell == [0, 0]:
            energies[i] = amplitude.real
        else:
            hoppings.append({"i": i, "j": j, "R": tuple(cell), "t": complex(amplitude)})
    space.set_hopping(hoppings)
    space.onsite = energies.astype(complex)
    return space


def in_light(dark, A0, omega):
    def potential(t):
        return A0 * np.sin(omega * t), A0 * np.cos(omega * t)

    return FloquetKSpace(frozen(dark), potential, 2 * np.pi / omega)


def in_steps(model):
    edges = np.array([0, *model.breaks, model.period])
    return step_drive([frozen(model, t) for t in (edges[1:] + edges[:-1]) / 2], np.diff(edges).tolist())


def sambe(model, mu, replicas):
    """The Floquet matrix over the replicas −replicas to replicas."""
    count, m = 8 * replicas + 8, np.arange(-replicas, replicas + 1)
    harmonics = np.fft.ifft(model.bloch(*mu, model.period * np.arange(count) / count), axis=0)
    matrix = harmonics[m[:, None] - m].swapaxes(1, 2).reshape(len(m) * len(model.sites), -1)
    return matrix - np.diag(m.repeat(len(model.sites)) * 2 * np.pi / model.period)
