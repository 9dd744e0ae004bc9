"""A wave packet on the edge of a finite piece of the lattice."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from w3core.errors import GapError, LimitError
from w3core.evolution import drive_from, plan_steps, taylor_order
from w3core.model import Hoppings, Model, Repeated
from w3core.support import Complexes, Integers, Reals, kernel

_MAX_HOPPINGS = 60_000  # This limits the time and the memory of a flake's evolution.
_MAX_FILTER = 150  # The filter that selects a gap may run over at most so many periods each way.
_TOLERANCE = 0.03  # This bounds the error of the time steps in a period. It is a heuristic that suits a picture.


class Flake(NamedTuple):
    """A finite piece of the lattice, as the hoppings of one large cell. Orbitals at one position make up a site."""

    positions: Reals  # Cartesian: [site, 2]
    site_of: Integers  # the site of each orbital that is present
    hoppings: Hoppings


def cut_flake(model: Model, orbitals: int = 1300, removed: Iterable[int] = ()) -> Flake:
    """A square of about `orbitals` orbitals round the origin, without the sites numbered in `removed`."""
    table, bands = model.table, len(model.sites)
    # `half` is half the square's side, and `reach` the number of cells along a1 and a2 that cover it.
    half = math.sqrt(orbitals / bands * abs(np.linalg.det(model.lattice))) / 2
    reach = np.ceil(half * np.abs(np.linalg.inv(model.lattice)).sum(axis=0)).astype(int) + 1
    if np.prod(2.0 * reach + 1) * bands > 100 * orbitals:
        raise LimitError("the cell of this lattice is too long and thin to cut a square flake from")
    cells = np.moveaxis(np.indices(2 * reach + 1), 0, -1) - reach
    home = np.rint(model.sites).astype(int)
    places = (cells[:, :, None] + model.sites - home) @ model.lattice
    # The square is shifted a little, so that its sides do not run through rows of sites.
    inside = np.abs(places + 1e-3 * half).max(axis=-1) < half
    positions, site_of = np.unique(places[inside].round(6), axis=0, return_inverse=True)
    present = ~np.isin(site_of, list(removed))
    # The orbitals that are present are numbered in [cell 1, cell 2, orbital], and the others get −1.
    number = np.full(inside.shape, -1)
    number[inside] = np.where(present, np.cumsum(present) - 1, -1)
    if len(table.rows) * orbitals / bands > _MAX_HOPPINGS:
        raise LimitError(f"a flake of this model would have more than the limit of {_MAX_HOPPINGS:,} hoppings")
    # Each hopping of the model is repeated from each cell, and kept if both its ends are present.
    ends = (cells + reach)[:, :, None] + table.cells + home[table.cols] - home[table.rows]
    within = ((ends >= 0) & (ends <= 2 * reach)).all(axis=-1)
    ends[~within] = 0
    rows, cols = number[:, :, table.rows], number[ends[..., 0], ends[..., 1], table.cols]
    bonds = within & (rows >= 0) & (cols >= 0)
    source = np.nonzero(bonds)[2]
    amplitudes = Repeated(table.amplitudes, source)
    no_cells = np.zeros((len(source), 2), np.int64)
    hoppings = Hoppings(int(present.sum()), rows[bonds], cols[bonds], no_cells, amplitudes, table.variation)
    return Flake(positions, site_of[present], hoppings)


class Packet:
    """A wave packet on a flake: the part of a state on one site that lies in a gap. It can only live on an edge.

    The site is the one nearest to the Cartesian point `start`. `quasienergy` and `width` are the centre and the width
    of the gap, as energies.
    """

    def __init__(self, model: Model, flake: Flake, start: Reals, quasienergy: float, width: float) -> None:
        if not width > 0:
            raise GapError("there is no gap here for an edge state to live in")
        self._flake = flake
        drive = drive_from(flake.hoppings, model.period, model.breaks)
        self._terms, self._steps = drive.layout.terms, plan_steps(drive, _TOLERANCE)
        # The time steps leave out the mean phase ∫ tr H dt / n, so it is taken off the quasienergy below.
        trace = 2 * float(drive.trace.real.mean(axis=2).sum(axis=1) @ np.diff(drive.edges))
        # A Gaussian in time selects a Gaussian in quasienergy, here with the gap's edges 2.2σ away.
        spread = 2.2 / (width * model.period / 2)
        if 3 * spread > _MAX_FILTER:
            raise GapError("this gap is too narrow: its edge states are wider than the flake")
        distances = np.linalg.norm(flake.positions[flake.site_of] - start, axis=1)
        # The site's orbitals get scattered phases, so that no symmetry keeps the seed from the edge states.
        seed = np.where(distances < distances.min() + 1e-6, np.exp(1j * np.arange(len(distances)) ** 2), 0)
        self.state = seed.copy()
        # The filter is Σ exp(imεT − m²/2σ²) U^m over m from −3σ to 3σ, with σ = spread.
        for direction in (1, -1):
            state = seed.copy()
            for m in range(1, math.ceil(3 * spread) + 1):
                _one_period(self._terms, self._steps.exponents, self._steps.angles, direction, state)
                phase = direction * m * (quasienergy * model.period - trace)
                self.state += np.exp(1j * phase - (m / spread) ** 2 / 2) * state
        self.state /= np.linalg.norm(self.state)

    def advance(self, periods: int) -> None:
        """Evolve the packet by so many periods."""
        for _ in range(periods):
            _one_period(self._terms, self._steps.exponents, self._steps.angles, 1, self.state)

    @property
    def density(self) -> Reals:
        """The probability on each site."""
        return np.bincount(self._flake.site_of, np.abs(self.state) ** 2, len(self._flake.positions))

    @property
    def spin_densities(self) -> Reals:
        """The probability on each site as [spin, site], for a model with spin. Up comes first."""
        sites, weights = self._flake.site_of, np.abs(self.state) ** 2
        return np.array(
            [np.bincount(sites[spin::2], weights[spin::2], len(self._flake.positions)) for spin in range(2)]
        )


def turning(flake: Flake, densities: Reals) -> float:
    """How many turns anticlockwise round the flake a packet makes, from its `densities` [frame, site]."""
    directions = np.exp(1j * np.arctan2(flake.positions[:, 1], flake.positions[:, 0]))
    angles = np.unwrap(np.angle(densities @ directions))
    return float(angles[-1] - angles[0]) / math.tau


@kernel
def _one_period(terms: Integers, exponents: Complexes, angles: Reals, direction: int, state: Complexes) -> None:
    """Apply U(T) of the traceless part to `state` in place, or its inverse if `direction` is −1.

    `terms` is that of `Layout`, and `exponents` and `angles` are those of `Steps`. Each exponential is a Taylor series,
    whose order follows from ‖A0/2 ± A1/3‖ ≤ (5/8) h‖H‖.
    """
    power, product = np.empty_like(state), np.zeros_like(state)
    for count in range(len(exponents)):
        index = count if direction > 0 else len(exponents) - 1 - count
        for orbital in range(len(state)):
            power[orbital] = state[orbital]
        for n in range(1, taylor_order(angles[index // 2] * 5 / 8, 1e-15) + 1):
            for term in range(len(terms)):
                if exponents[index, term] != 0:
                    row, col = np.uint64(terms[term, 0]), np.uint64(terms[term, 1])
                    product[row] += exponents[index, term] * power[col]
                    product[col] += exponents[index, term].conjugate() * power[row]
            factor = -1j * direction / n
            for orbital in range(len(state)):
                power[orbital] = factor * product[orbital]
                state[orbital] += power[orbital]
                product[orbital] = 0
