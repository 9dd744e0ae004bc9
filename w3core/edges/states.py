"""The Floquet states of a strip, with those of opposite edges told apart."""

import numpy as np

from w3core.support import Complexes, Reals


def by_position(vectors: Complexes, positions: Reals) -> tuple[Reals, Complexes]:
    """Diagonalise the position within the span of the columns of `vectors`. `positions` holds each orbital's.

    Returns the rising eigenvalues, and the matrix whose columns mix the vectors into states of definite position.
    """
    places, mixing = np.linalg.eigh(vectors.conj().T @ (positions[:, None] * vectors))
    return places, mixing


def mean_positions(phases: Reals, vectors: Complexes, positions: Reals, resolution: float) -> tuple[Reals, Reals]:
    """The position ⟨y⟩ and the spin ⟨σz⟩ of each of a strip's states, both as [k, state].

    `phases` and `vectors` are its spectrum at each k, and `positions` runs from 0 to 1 across it. The spin means
    nothing in a model without one. Where the states of the two edges cross they form even and odd pairs, each half on
    either edge. So such states are unmixed first, if their phases are within `resolution`.
    """
    weights = vectors.real**2 + vectors.imag**2
    signs = np.resize([1.0, -1.0], len(positions))
    means, spins = positions @ weights, signs @ weights
    # The variance of y is 1/12 for a state that is spread evenly, and 1/4 for one on both edges. 0.11 is a heuristic.
    on_both_edges = (positions - 0.5) ** 2 @ weights - (means - 0.5) ** 2 > 0.11
    for k in np.flatnonzero(on_both_edges.sum(axis=1) > 1):
        mixed = np.flatnonzero(on_both_edges[k])
        apart = np.diff(phases[k, mixed], prepend=phases[k, mixed[-1]] - 2 * np.pi) > resolution
        group_of = np.cumsum(apart) % max(apart.sum(), 1)  # On the circle, the last group may join the first.
        for group in np.flatnonzero(np.bincount(group_of) > 1):
            members = mixed[group_of == group]
            places, mixing = by_position(vectors[k][:, members], positions)
            # The unmixed states take the places of the mixed ones in the order of their mean phases.
            offsets = np.angle(np.exp(1j * (phases[k, members] - phases[k, members[0]])))
            targets, order = members[np.argsort(offsets)], np.argsort(offsets @ np.abs(mixing) ** 2)
            means[k, targets] = places[order]
            spins[k, targets] = (signs @ np.abs(vectors[k][:, members] @ mixing) ** 2)[order]
    return means, spins
