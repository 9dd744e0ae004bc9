"""Where a sample's terminals lie, and whether the conductance between them is the sample's own."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from w3core.errors import ModelWarning
from w3core.model import Model, Variation
from w3core.samples.pumping import leak_of
from w3core.samples.scattering import Scattering
from w3core.support import Complexes, Flags, Reals

# All of these are heuristics.
_WIDER = 1.3  # Terminals leave the columns of cells only for ends that are so many times as wide.
_TURNS = np.radians(np.arange(-45, 46))  # the directions, from a1, in which such ends are sought
_MOST_CHANGE = 0.02  # What the terminals may add to the conductance, or take from it.
_RETURNED = (0.3, 0.6)  # The softer terminals of the test give these shares of an amplitude back in each period.
_STRIP_ORBITALS = 120  # A strip of about so many orbitals shows where the bands and the edge states are.


class Conductances(NamedTuple):
    """The conductance at some quasienergies, and for each the reasons to doubt it."""

    energies: Reals
    values: Reals
    reflects: Flags  # whether the terminals reflect
    folded: Reals  # another energy whose states a static model's period folds onto this one, or NaN

    @property
    def doubtful(self) -> Flags:
        """Which values are not the sample's own."""
        return np.asarray(self.reflects | ~np.isnan(self.folded))

    def warned(self, model: Model) -> "Conductances":
        """Give a `ModelWarning` for each reason that occurs, and return these conductances."""
        doubts = []
        if (is_folded := ~np.isnan(self.folded)).any():
            doubts.append(
                f"At {self._where(is_folded)} the conductance is not the static sample's: the period {model.period:g} "
                f"folds the states at the energy {self.folded[is_folded][0]:.4g} onto it. Take a shorter period"
            )
        if self.reflects.any():
            advice = "Trust only a plateau in a gap, which wider ends or a larger `depth` may improve"
            if model.table.variation is Variation.NONE:
                advice += ", as may a longer period if it folds no band"
            doubts.append(
                f"At {self._where(self.reflects)} the terminals reflect, so the conductance is theirs as much as the "
                f"sample's. {advice}"
            )
        for doubt in doubts:
            warnings.warn(doubt, ModelWarning, stacklevel=3)
        return self

    def _where(self, flags: Flags) -> str:
        first, *others = self.energies[flags].tolist()
        return f"the quasienergy {first:.4g}" + (f" and {len(others)} more" if others else "")


def across_the_shape(model: Model, positions: Reals, depth: int) -> tuple[Reals, float] | None:
    """The direction in which a flake has two broad ends, and the terminals' thickness along it.

    The result is None if the columns of cells serve about as well.
    """
    a1 = model.lattice[0]
    normal = np.linalg.inv(model.lattice)[:, 0]  # It is perpendicular to the columns.
    spacing = 1 / np.linalg.norm(normal)

    def breadth(direction: Reals) -> int:
        along = positions @ direction
        return int(min((along < along.min() + depth * spacing).sum(), (along > along.max() - depth * spacing).sum()))

    angles = math.atan2(a1[1], a1[0]) + _TURNS[np.argsort(np.abs(_TURNS), kind="stable")]
    best = max(np.column_stack([np.cos(angles), np.sin(angles)]), key=breadth)
    if breadth(best) <= _WIDER * breadth(normal * spacing):
        return None
    table = model.table
    bonds = (table.cells + model.sites[table.cols] - model.sites[table.rows]) @ model.lattice
    # No hopping may jump over a terminal, unless it does so along a1 too.
    longest = np.abs(bonds[np.abs(table.cells[:, 0]) <= depth] @ best).max(initial=0)
    return best, max(depth * float(a1 @ best), 1.001 * float(longest))


def reflecting(found: Scattering, couplings: tuple[Complexes, Complexes]) -> Flags:
    """For each case of S, whether the terminals turn back so much that the conductance depends on them."""
    left = found.left
    outgoing, amplitudes, incoming = np.linalg.svd(found.S[:, left:, :left], full_matrices=False)
    is_weak = amplitudes**2 < _MOST_CHANGE / 4
    # A channel that hardly transmits is measured against its coupling, since slow states cannot get in or out.
    weak = (outgoing * (amplitudes * is_weak)[:, None]) @ incoming
    reflects = leak_of(weak, *couplings) > _MOST_CHANGE / 2
    # A channel that transmits a part may owe that to the sample. If so, softer terminals change nothing.
    is_partial = (~is_weak & (amplitudes**2 < 1 - _MOST_CHANGE / 4)).any(axis=1)
    for returned in _RETURNED:
        doubtful = np.flatnonzero(is_partial & ~reflects)
        softer = Scattering(_with_feedback(found.S[doubtful], returned), found.log_det, left)
        reflects[doubtful] = np.abs(softer.transmission - found.transmission[doubtful]) > _MOST_CHANGE
    return np.asarray(reflects)


def _with_feedback(S: Complexes, returned: float) -> Complexes:
    """The scattering matrix for terminals that give back this share of each amplitude, and absorb the rest."""
    one = np.eye(S.shape[1])
    return np.asarray(np.linalg.solve(one - returned * S, S - returned * one))


def folded_onto(model: Model, potential: Reals, energies: Reals) -> Reals:
    """For each energy E, an E + mω with m ≠ 0 at which a static model conducts, or NaN if there is none."""
    folded = np.full(len(energies), np.nan)
    table, omega = model.table, math.tau / model.period
    if table.variation is not Variation.NONE:
        return folded
    sizes = np.abs(table.amplitudes(np.zeros(1))[0])
    row_sums = np.bincount(table.rows, sizes, table.bands) + np.bincount(table.cols, sizes, table.bands)
    if np.abs(energies).max(initial=0) + row_sums.max() + np.abs(potential).max() < omega:
        return folded
    for low, high in _conducting_ranges(model) + np.array([potential.min(), potential.max()]):
        turns = np.ceil((low - energies) / omega)
        copies = energies + omega * np.where(turns == 0, 1, turns)
        folded = np.where(copies <= high, copies, folded)
    return folded


def _conducting_ranges(model: Model) -> Reals:
    """The lowest and the highest energy of each band of a clean strip along a1 that is not flat, as [band, 2]."""
    table = model.table
    along, across = np.abs(table.cells).max(axis=0, initial=0).tolist()
    rows = 1 if model.is_chain else max(_STRIP_ORBITALS // table.bands, 3)
    mu1 = np.arange(12 * min(along + 1, 5)) / (12 * min(along + 1, 5))
    mu2 = np.arange(rows + across) / (rows + across)
    by_row = np.fft.fft(table.bloch(mu1[:, None], mu2, np.zeros(())), axis=1) / len(mu2)
    apart = np.arange(rows) - np.arange(rows)[:, None]
    blocks = by_row[:, apart] * (np.abs(apart) <= across)[:, :, None, None]
    levels = np.linalg.eigvalsh(blocks.swapaxes(2, 3).reshape(len(mu1), rows * table.bands, -1))
    # Between two momenta a band may go further, by about half of its largest step.
    slack = np.abs(np.diff(levels, axis=0)).max(axis=0) / 2
    ranges = np.column_stack([levels.min(axis=0) - slack, levels.max(axis=0) + slack])
    return np.asarray(ranges[slack > 1e-9 * np.abs(levels).max()])
