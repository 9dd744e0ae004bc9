"""A wave packet on the edge of a sample."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from w3core.errors import GapError, LimitError
from w3core.model import Model
from w3core.samples.sample import Sample
from w3core.support import Flags, Reals

_MOST_HOPPINGS = 60_000  # This limits the time of a packet's evolution.
_LONGEST_FILTER = 150  # The filter that selects a gap may run over at most so many periods each way.


class Square(NamedTuple):
    """A square within a block of cells."""

    cells: tuple[int, int]
    centre: Reals
    half: float  # of its side


def square_in(model: Model, orbitals: int) -> Square:
    """Lay out a square of about so many orbitals."""
    bands, inverse = len(model.sites), np.linalg.inv(model.lattice)
    half = math.sqrt(orbitals / bands * abs(np.linalg.det(model.lattice))) / 2
    reach = np.ceil(half * np.abs(inverse).sum(axis=0) + np.abs(model.sites).max(axis=0)).astype(int)
    if np.prod(2.0 * reach + 1) * bands > 100 * orbitals:
        raise LimitError("the cell of this lattice is too long and thin to cut a square from")
    if len(model.table.rows) * orbitals / bands > _MOST_HOPPINGS:
        raise LimitError(f"a sample of this model would have more than the limit of {_MOST_HOPPINGS:,} hoppings")
    centre = reach @ model.lattice - 1e-3 * half  # The shift keeps the sides from running through rows of sites.
    return Square((2 * int(reach[0]) + 1, 2 * int(reach[1]) + 1), centre, half)


def square_of(
    model: Model, orbitals: int, disorder: float = 0, seed: int = 0, hole: Callable[[Reals], Flags] | None = None
) -> tuple[Sample, Reals]:
    """Cut a square of about so many orbitals, and return it with their places, which run from −1 to 1.

    `hole` takes such places [..., 2], and says which of them are removed.
    """
    cells, centre, half = square_in(model, orbitals)

    def shape(x: Reals, y: Reals) -> Flags:
        places = (np.concatenate([x[..., None], y[..., None]], axis=-1) - centre) / half
        inside = np.abs(places).max(axis=-1) < 1
        return np.asarray(inside & ~hole(places) if hole else inside)

    sample = Sample(model, cells, disorder=disorder, seed=seed, shape=shape)
    return sample, (sample.positions - centre) / half


class Packet:
    """The part of a state on one site that lies in a gap. In a clean sample it can only live on an edge.

    `start` marks the site's orbitals. `quasienergy` and `width` are the centre and the width of the gap, as energies.
    """

    def __init__(self, sample: Sample, start: Flags, quasienergy: float, width: float) -> None:
        if not width > 0:
            raise GapError("there is no gap here for an edge state to live in")
        # A Gaussian in time selects a Gaussian in quasienergy, here with the gap's edges 2.2σ away.
        period = sample.model.period
        spread = 2.2 / (width * period / 2)
        if 3 * spread > _LONGEST_FILTER:
            raise GapError("this gap is too narrow: its edge states are wider than the sample")
        self._sample = sample
        # The site's orbitals get scattered phases, so that no symmetry keeps the seed from the edge states.
        seed = np.where(start, np.exp(1j * np.arange(len(start)) ** 2), 0)
        self.state = seed.copy()
        # The filter is Σ exp(imεT − m²/2σ²) U^m over m from −3σ to 3σ, with σ = spread.
        for direction, step in ((1, sample.unitary), (-1, sample.unitary.conj().T)):
            state = seed
            for m in range(1, math.ceil(3 * spread) + 1):
                state = step @ state
                self.state += np.exp(1j * direction * m * quasienergy * period - (m / spread) ** 2 / 2) * state
        self.state /= np.linalg.norm(self.state)

    def advance(self, periods: int) -> None:
        """Evolve the packet by so many periods."""
        for _ in range(periods):
            self.state = self._sample.unitary @ self.state


def turning(places: Reals, densities: Reals) -> float:
    """How many turns anticlockwise round the origin a packet makes, from its `densities` [frame, place]."""
    angles = np.unwrap(np.angle(densities @ np.exp(1j * np.arctan2(places[:, 1], places[:, 0]))))
    return float(angles[-1] - angles[0]) / math.tau
