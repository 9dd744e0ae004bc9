"""The part of a file's H that is odd under a fitted Θ, and whether it is the noise of a Wannier fit.

Such noise spreads over all the cells that the file holds, and fades gradually. A magnetic order sits on the atoms, or
on a few bonds. So the few cells with the largest odd part are suspect, and the odd part of all the others is the
measured noise. Hoppings that keep Θ are no noise, however weak and long they are.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from w3core.evolution import Series
from w3core.support import Complexes, Reals
from w3core.symmetry.tolerances import ABSORBED

_SUSPECTS = 13  # An order may take the home cell, and six pairs R and −R.
# These three limits are heuristics. Unsymmetrised files of 1T′-MoS₂ and 1T′-WSe₂ reach 1.6, 8.4 and less than 2.
_MOST_OVER_NOISE = 3  # Beside the gap, the whole odd part may be so many times the noise.
_MOST_OVER_REST = 15  # The odd part of a suspect cell may be so many times that of the largest other cell,
_MOST_OVER_NEXT = 3.5  # and so many times that of the next smaller pair of cells.
_POINTS_FOR_CELLS = 8  # The odd part of each cell is averaged over the states at about so many points.


class Noise(NamedTuple):
    """A file's noise as an energy, within the pairs of bands on both sides of a gap."""

    size: float
    excuses: float  # A magnetic term up to this size may pass for it.
    explains_violation: bool


def measured_noise(series: Series, theta: Complexes, points: Reals, rank: int, allowed: float) -> Noise:
    """Measure the noise for the gap above `rank` bands. H may differ from its image by `allowed` without any."""
    odd = _odd_part(series, theta)
    rest = np.argsort(-np.linalg.norm(odd.blocks[:, 0], axis=(1, 2)))[_SUSPECTS:]
    if not len(rest):
        return Noise(0.0, allowed / 2, explains_violation=False)
    energies, states = np.linalg.eigh(series.parts(points)[:, 0])
    beside = states[:, :, rank - 2 : rank + 2]
    noise = _norms_within(odd._replace(cells=odd.cells[rest], blocks=odd.blocks[rest]), points, beside)
    # Noise is alike at all k. The long tail of an order adds up at a few, which the mean over k does not follow.
    size = float(np.sqrt(np.mean(noise**2)))
    excuses = allowed / 2 + _MOST_OVER_NOISE * size
    # The further a pair of bands is from the gap, the less its violation matters.
    middle = energies[:, rank - 1 : rank + 1].mean(axis=1, keepdims=True)
    negligible = np.maximum(allowed, ABSORBED * np.abs(energies - middle).min(axis=0)[::2]) / 2
    is_small = bool(_norms_within(odd, points, beside).max() <= excuses)
    return Noise(size, excuses, is_small and _fades_gradually(odd, points, states, negligible))


def _fades_gradually(odd: Series, points: Reals, states: Complexes, negligible: Reals) -> bool:
    """Whether no cell of the odd part stands out by more than `negligible`, which has an energy for each pair of bands.

    Each pair is judged alone, or a noisy band would excuse a magnet in another.
    """
    some = slice(None, None, len(points) // _POINTS_FOR_CELLS)
    periodic = states[some] * np.exp(2j * np.pi * points[some] @ odd.centres.T)[:, :, None]
    squares = np.mean([np.linalg.norm(2 * odd.blocks[:, 0] @ own, axis=1) ** 2 for own in periodic], axis=0)
    sizes = np.sort(np.sqrt((squares[:, ::2] + squares[:, 1::2]) / 2), axis=0)[::-1]  # [cell, pair], falling
    most = np.minimum(_MOST_OVER_REST * sizes[_SUSPECTS], _MOST_OVER_NEXT * sizes[2 : _SUSPECTS + 1])
    return bool((sizes[: _SUSPECTS - 1] <= negligible + most).all())


def _norms_within(series: Series, points: Reals, states: Complexes) -> Reals:
    """The norm of a static series at each point, between the states [point, orbital, state]."""
    within = states.conj().swapaxes(1, 2) @ series.parts(points)[:, 0] @ states
    return np.asarray(np.abs(np.linalg.eigvalsh(within)).max(axis=1))


def _odd_part(series: Series, theta: Complexes) -> Series:
    """(H − its image)/2, in which R and −R are cells of their own. The bounds of the series are still those of H."""
    # Orbitals that Θ joins are first counted to the same cell, so that Θ acts on each block alone.
    _, group = connected_components(np.abs(theta) > 0.1, directed=False)
    first = np.unique(group, return_index=True)[1][group]
    shifts = np.rint(series.centres - series.centres[first])
    half = series.blocks[:, 0]
    both = np.concatenate([half, half.conj().swapaxes(1, 2)])
    cell, row, col = np.nonzero(both)
    moved = np.vstack([series.cells, -series.cells])[cell] + shifts[col] - shifts[row]
    codes, slot = np.unique(moved @ [1, 1j], return_inverse=True)  # Complex numbers sort much faster than rows.
    blocks = np.zeros((len(codes), *theta.shape), complex)
    np.add.at(blocks, (slot, row, col), both[cell, row, col])
    odd = (blocks - theta @ blocks.conj() @ theta.conj().T) / 2
    # A series adds its adjoint, so it holds half of each block.
    cells = np.column_stack([codes.real, codes.imag])
    return series._replace(cells=cells, blocks=odd[:, None] / 2, centres=series.centres - shifts)
