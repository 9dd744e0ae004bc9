"""The levels of a short chain, and the modes on its ends."""

import numpy as np

from w3core.evolution import diagonalise, wrapped
from w3core.samples.sample import Sample
from w3core.support import Complexes, Flags, Reals

_ON_THE_ENDS = 0.85  # An end mode has this much weight in the chain's outer quarters, where a wave has a half.


def levels_on_ends(sample: Sample) -> tuple[Reals, Complexes, Flags]:
    """All phases εT of a chain within ±π, the states at t = 0 as columns, and whether each one lies on the ends."""
    (phases,), (states,) = diagonalise(sample.unitary.toarray()[None])
    is_outer = np.abs(np.linspace(-1, 1, len(states))) > 0.5
    return wrapped(phases), states, is_outer @ np.abs(states) ** 2 > _ON_THE_ENDS


def end_modes(sample: Sample, level: float, within: float) -> Complexes:
    """The end modes whose phases εT lie `within` that distance of the level, as columns from left to right.

    The two ends' modes mix in a finite chain. These are the combinations that each keep to one end.
    """
    phases, states, on_ends = levels_on_ends(sample)
    near = states[:, (np.abs(wrapped(phases - level)) < within) & on_ends]
    modes = near @ np.linalg.eigh(near.conj().T @ (np.arange(len(near))[:, None] * near))[1]
    # The free phase is chosen to make each mode's largest amplitude positive.
    largest = modes[np.abs(modes).argmax(axis=0), np.arange(modes.shape[1])]
    return np.asarray(modes * largest.conj() / np.abs(largest))
