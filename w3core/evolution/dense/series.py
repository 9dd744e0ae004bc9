"""H(μ, t) = Σ_b g_b(t) H_b(μ), with a few real profiles g_b."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError
from w3core.evolution.drive import entry_norms, orbital_centres
from w3core.model import Hoppings
from w3core.support import Complexes, Integers, Reals

_MAX_ENTRIES = 60_000_000  # This limits the blocks of a series to about 1 GB.
# So many of the heaviest cells get their spectral norm, and the rest the cheaper Frobenius norm. It is a heuristic.
_EXACT_NORMS = 64

# A placement takes the orbitals' positions that make H smoothest, and returns those to put into the Bloch phases.
Placement = Callable[[Reals], Reals]


class Series(NamedTuple):
    """H(μ, t) = Σ_b g_b(t) H_b(μ) as dense matrices H_b and real profiles g_b, with bounds on its derivatives."""

    cells: Reals  # the lattice vectors R: [cell, 2]
    blocks: Complexes  # [cell, b, n, n]: H_b = Σ_cells block · exp(2πi μ·R) + h.c.
    centres: Reals  # the orbitals' positions in the Bloch phases
    profiles: Callable[[Reals], Reals]  # times -> [time, b]
    moments: Callable[[Reals], Complexes]  # the ends of steps -> A0 and A1 of the profiles, as [step, order, b]
    edges: Reals  # the ends of the panels in time
    in_time: Reals  # bounds on ‖H − common_energy‖, ‖dH/dt‖ and ‖d²H/dt²‖: [panel, order]
    in_k: Reals  # bounds on ‖∂H‖ and ‖∂²H‖: [panel, order, axis]
    misfit: float  # ∫‖true H − this H‖ dt
    doubt: str  # why the misfit is only an estimate, or "" if it is proved
    common_energy: float  # the mean on-site energy, which is left out of `in_time` to keep it sharp
    dark: "Series | None" = None  # in light, the H without it, which has the same range of energies

    @property
    def bands(self) -> int:
        return int(self.blocks.shape[-1])

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    @property
    def static(self) -> bool:
        return not self.in_time[:, 1:].any() and len(self.edges) == 2

    def parts(self, points: Reals) -> Complexes:
        """H_b as [point, b, n, n]. With the centres in its phases it is not periodic in μ."""
        waves = np.exp(2j * np.pi * (points @ self.cells.T))
        half = (waves @ self.blocks.reshape(len(self.cells), -1)).reshape(len(points), *self.blocks.shape[1:])
        if self.centres.any():
            turns = np.exp(2j * np.pi * (points @ self.centres.T))
            half *= (turns.conj()[:, :, None] * turns[:, None, :])[:, None]
        return np.asarray(half + half.conj().swapaxes(-1, -2))

    def values_at_ends(self) -> Complexes:
        ends = self.edges[:-1, None] + np.diff(self.edges)[:, None] * [1e-12, 1 - 1e-12]
        return self.profiles(ends.ravel()).reshape(len(ends), 2, -1).swapaxes(1, 2)

    def traces(self, points: Reals) -> Reals:
        """tr H_b as [point, b]."""
        return np.asarray(2 * (np.exp(2j * np.pi * (points @ self.cells.T)) @ np.einsum("cbii->cb", self.blocks)).real)


class Pattern(NamedTuple):
    """Where each hopping lies in the blocks. R and −R share a cell, so a flipped hopping is conjugated."""

    bands: int
    cells: Reals
    cell_of: Integers
    rows: Integers
    cols: Integers
    flipped: Integers
    shares: Reals  # ½ for an on-site energy, which is its own conjugate
    placement: Placement | None

    @classmethod
    def of(cls, table: Hoppings, placement: Placement | None) -> "Pattern":
        """The pattern of a table of hoppings. The home cell comes first among its cells."""
        r1, r2 = table.cells.T
        flipped = (r1 < 0) | ((r1 == 0) & (r2 < 0))
        # Each ±R is packed into one integer. The base 4096 is enough, since hoppings reach 1,000 cells at most.
        codes, cell_of = np.unique(np.append(np.abs(r1 * 4096 + r2), 0), return_inverse=True)
        cells = np.stack([(codes + 2048) // 4096, (codes + 2048) % 4096 - 2048], axis=1).astype(float)
        rows, cols = np.where(flipped, table.cols, table.rows), np.where(flipped, table.rows, table.cols)
        shares = np.where((rows == cols) & (cell_of[:-1] == 0), 0.5, 1.0)
        return cls(table.bands, cells, cell_of[:-1], rows, cols, flipped, shares, placement)

    def oriented(self, amplitudes: Complexes) -> Complexes:
        """The amplitudes [..., hopping] as they enter the blocks: conjugated if flipped, and halved if on-site."""
        return np.asarray(np.where(self.flipped, amplitudes.conj(), amplitudes) * self.shares)

    def common_part(self, terms: Complexes) -> tuple[float, Reals]:
        """The mean on-site energy of these oriented amplitudes, and what to subtract from each to remove it.

        The energy is taken as 0 unless every orbital has an on-site term.
        """
        on_site = self.shares < 1
        energy = 2 * float(terms[on_site].real.mean()) if np.count_nonzero(on_site) == self.bands else 0.0
        return energy, on_site * energy / 2

    def empty_blocks(self, profiles: int) -> Complexes:
        """Zeros in the shape [cell, profile, n, n], or a `LimitError` if they would be too many."""
        entries = len(self.cells) * profiles * self.bands**2
        if entries > _MAX_ENTRIES:
            raise LimitError(
                f"H has {entries:,} Fourier coefficients in k and t, and the limit is {_MAX_ENTRIES:,}: "
                "the drive is too strong or too intricate for a model of this size"
            )
        return np.zeros((len(self.cells), profiles, self.bands, self.bands), complex)

    def norm(self, terms: Complexes) -> float:
        """A bound on the norm, for all k, of the H with these oriented amplitudes."""
        blocks = self.empty_blocks(1)[:, 0]
        blocks[self.cell_of, self.rows, self.cols] = terms
        blocks[0] = (blocks[0] + blocks[0].conj().T) / 2
        norms = np.sqrt((blocks.real**2 + blocks.imag**2).sum(axis=(1, 2)))
        heaviest = np.argsort(-norms)[:_EXACT_NORMS]
        norms[heaviest] = np.linalg.norm(blocks[heaviest], 2, axis=(1, 2))
        # Both the sum over the cells, doubled for the h.c., and the rescaled row sums are bounds.
        return min(2 * float(norms.sum()), float(self.entry_norms(np.abs(terms)[None])[0])) * (1 + 1e-12)

    def entry_norms(self, sizes: Reals) -> Reals:
        """For each row of sizes[row, hopping], a bound on ‖H‖ if the oriented amplitudes have at most those sizes."""
        return entry_norms(self.bands, self.rows, self.cols, np.ascontiguousarray(sizes))

    def centres(self, sizes: Reals) -> Reals:
        """The orbitals' positions for the Bloch phases, as [orbital, 2]. They shorten the bonds with large `sizes`."""
        weights = sizes**2 * (self.shares == 1)  # On-site energies place nothing, and a large one would drown the rest.
        centres = orbital_centres(self.bands, self.rows, self.cols, self.cells[self.cell_of], weights)
        return centres if self.placement is None else self.placement(centres)

    def rates(self, centres: Reals) -> Complexes:
        """The factor 2πi (R + τ_col − τ_row) that ∂/∂μ gives each term, as [axis, term]. τ is `centres`."""
        return np.asarray(2j * np.pi * (self.cells[self.cell_of] + centres[self.cols] - centres[self.rows]).T)
