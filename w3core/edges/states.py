"""The Floquet states of a strip, with those of opposite edges told apart."""

import numpy as np

from w3core.support import Complexes, Reals


def by_position(vectors: Complexes, positions: Reals) -> tuple[Reals, Complexes]:
    """The mixtures of these states that have a definite position: their positions, and the mixing matrix."""
    places, mixing = np.linalg.eigh(vectors.conj().T @ (positions[:, None] * vectors))
    return places, mixing


def mean_positions(phases: Reals, vectors: Complexes, positions: Reals, resolution: float) -> tuple[Reals, Reals]:
    """⟨y⟩ of each state [k, state], and its ⟨σz⟩ if there is spin, after unmixing those within `resolution`.

    Where the states of the two edges cross they form even and odd pairs, each half on either edge.
    """
    weights = vectors.real**2 + vectors.imag**2
    signs = np.resize([1.0, -1.0], len(positions))
    means, spins = positions @ weights, signs @ weights
    on_both_edges = (positions - 0.5) ** 2 @ weights - (means - 0.5) ** 2 > 0.11  # spread evenly it is 1/12
    for k in np.flatnonzero(on_both_edges.sum(axis=1) > 1):
        mixed = np.flatnonzero(on_both_edges[k])
        apart = np.diff(phases[k, mixed], prepend=phases[k, mixed[-1]] - 2 * np.pi) > resolution
        group_of = np.cumsum(apart) % max(apart.sum(), 1)  # the circle closes
        for group in np.flatnonzero(np.bincount(group_of) > 1):
            members = mixed[group_of == group]
            places, mixing = by_position(vectors[k][:, members], positions)
            offsets = np.angle(np.exp(1j * (phases[k, members] - phases[k, members[0]])))
            targets, order = members[np.argsort(offsets)], np.argsort(offsets @ np.abs(mixing) ** 2)
            means[k, targets] = places[order]
            spins[k, targets] = (signs @ np.abs(vectors[k][:, members] @ mixing) ** 2)[order]
    return means, spins
