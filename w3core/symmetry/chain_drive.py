"""A chain's drive without what changes no state: an energy that all orbitals share, and the pace of its steps."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from w3core.evolution import Fit
from w3core.model import Hoppings, Kicked, Model
from w3core.support import Complexes, Reals
from w3core.symmetry.search import block_of

_EXACT = 1e-9  # A change or a commutator below this share of the amplitudes is rounding.
_MOST_ORBITALS = 600  # Kicks are not tested for commuting on a longer piece of the chain than this.


@dataclass(frozen=True)
class ChainDrive:
    """The amplitudes less their common energy, on a clock whose period is the true one."""

    table: Hoppings  # It names the bonds.
    fit: Fit
    common_phase: float  # what the common energy adds to every εT
    true_times: Reals  # the true start and end of each panel, as [panel, 2]

    def true_time(self, time: float) -> float:
        """Convert a time on this clock. The true one stands still during a kick."""
        return float(np.interp(time, self.fit.edges.repeat(2)[1:-1], self.true_times.ravel()))

    def whole(self) -> Fit:
        """The amplitudes with the mean of the common energy put back. They give the model's own U(T)."""
        if not self.common_phase:
            return self.fit
        coefficients = self.fit.coefficients.copy()
        coefficients[:, self.table.on_site] += self.common_phase / self.fit.edges[-1]
        return self.fit._replace(coefficients=coefficients)

    def at_an_even_pace(self) -> "ChainDrive":
        """The same U(T) from steps that all have one strength, and with commuting kicks at one time made one.

        Pauses vanish, and so does any difference between a short strong step and a long weak one.
        """
        areas = self._with_kicks_merged()
        lengths = np.diff(self.fit.edges)
        weights = np.full(len(self.table.rows), 2.0)  # Each hopping but an on-site energy comes with its conjugate.
        weights[self.table.on_site] = 1
        sizes = np.sqrt((np.abs(areas) ** 2).mean(axis=2) @ weights)
        if not sizes.any():
            return self
        is_step = np.abs(areas - areas[:, :, :1]).max(axis=(1, 2)) <= _EXACT * sizes
        lengths = np.where(is_step, sizes / sizes.sum() * lengths.sum(), lengths)
        kept = lengths > 1e-13 * lengths.sum()
        edges = np.append(0, lengths[kept].cumsum())
        edges = edges / edges[-1] * self.fit.edges[-1]
        misfit = self.fit.misfit + float(np.abs(areas[~kept]).mean(axis=2).sum())
        fit = Fit(edges, areas[kept] / np.diff(edges)[:, None, None], misfit, self.fit.doubt)
        return replace(self, fit=fit, true_times=self.true_times[kept])

    def _with_kicks_merged(self) -> Complexes:
        """Each panel's amplitudes times its length. Kicks that may be merged share their sum equally."""
        areas = self.fit.coefficients * np.diff(self.fit.edges)[:, None, None]
        period = self.fit.edges[-1]
        starts, ends = np.round(self.true_times.T / period, 12)
        for time in np.unique(starts[starts == ends] % 1):
            kicks = np.flatnonzero((starts == ends) & (starts % 1 == time))
            if len(kicks) > 1 and self._commute(areas[kicks]):
                areas[kicks] = areas[kicks].mean(axis=0)
        return areas

    def _commute(self, kicks: Complexes) -> bool:
        """Whether the kicks commute on an open chain. The bulk alone would not do, as the modes are on the ends."""
        reach = int(np.abs(self.table.cells[:, 0]).max())
        cells = 2 * reach + 1
        if cells * self.table.bands > _MOST_ORBITALS:
            return False
        matrices = sum(
            np.kron(np.eye(cells, k=cell), block_of(self.table, kicks[:, :, :1], cell)[0][:, 0])
            for cell in range(-reach, reach + 1)
        )
        allowed = _EXACT * np.abs(kicks).max() ** 2
        return all(np.abs(a @ b - b @ a).max() <= allowed for a, b in itertools.combinations(np.asarray(matrices), 2))


def chain_drive(model: Model, found: Fit) -> ChainDrive:
    """The drive of a model whose amplitudes have the fit `found`."""
    kicked = model.table.amplitudes
    times = kicked.true(found.edges) if isinstance(kicked, Kicked) else found.edges
    table, fit, phase = without_common_energy(model.table, found)
    return ChainDrive(table, fit, phase, np.column_stack([times[:-1], times[1:]]))


def without_common_energy(table: Hoppings, found: Fit, wanted: bool | None = None) -> tuple[Hoppings, Fit, float]:
    """Take the mean on-site energy out. Returns the table with all on-site energies, the fit, and the phase εT.

    Unless it is `wanted` or not, that is done only if there is such an energy.
    """
    on_site = table.on_site
    common = found.coefficients[:, on_site].real.sum(axis=1) / table.bands if len(on_site) else np.zeros(0)
    if not (common.any() if wanted is None else wanted):
        return table, found, 0.0
    missing = np.setdiff1d(np.arange(table.bands), table.rows[on_site])
    table = replace(
        table,
        rows=np.append(table.rows, missing),
        cols=np.append(table.cols, missing),
        cells=np.pad(table.cells, ((0, len(missing)), (0, 0))),
    )
    coefficients = np.pad(found.coefficients, ((0, 0), (0, len(missing)), (0, 0)))
    coefficients[:, table.on_site] -= common[:, None]
    # The second term allows for the digits that a far zero of energy costs.
    misfit = 2 * found.misfit + 1e-15 * table.bands * float(np.abs(common).max()) * found.edges[-1]
    phase = float(np.diff(found.edges) @ common.mean(axis=1))
    return table, found._replace(coefficients=coefficients, misfit=misfit), phase
