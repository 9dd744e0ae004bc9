"""Whether a static model that does not name its spin has time reversal.

The bands alone cannot tell. Inversion also makes E(k) = E(−k), and an antiferromagnet can have all its levels in
pairs. So the operator Θ itself is fitted, and what it leaves unexplained is compared with the direct gap.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from w3core.bands import PROBES, GapShape
from w3core.errors import SymmetryError
from w3core.evolution import Series, grid_points, require_resolved, series_of
from w3core.model import Model
from w3core.support import Complexes, Reals
from w3core.symmetry.file_noise import measured_noise
from w3core.symmetry.fitted_reversal import fit_reversal
from w3core.symmetry.tolerances import ABSORBED, MOST_ROUNDING

_WEAK = 0.01  # A coupling below this share of the strongest may be noise.
# What a file may be off beside the gap, in parts of the direct gap at the same k. Unsymmetrised files of
# 1T′-MoS₂ and 1T′-WSe₂ reach 0.005 in the levels and 0.13 in the states. A magnetic Bi₂Se₃ film has 5.6 and 1.6.
_MOST_IN_LEVELS, _MOST_IN_STATES = 0.02, 0.2
# Noise shows in the levels too, while a magnetic order may leave them symmetric. So the states may be off by only so
# many times as much as the levels. In those two files the ratio is below 30.
_STATES_OVER_LEVELS = 100
# Θ may join orbitals that are less than so far apart, in lattice vectors. The symmetry of a Néel antiferromagnet, time
# reversal with half a translation, joins those that are ½ apart, and no edge keeps it.
_SAME_POSITION = 0.25
_INVARIANT_POINTS = grid_points(2, 2)  # where k = −k

_Flatten = Callable[[Complexes, Complexes], tuple[Complexes, Complexes]]


class Evidence(NamedTuple):
    """What a passed test of time reversal hands on: H in a suitable gauge, and the violations seen, as a sentence."""

    series: Series  # H, with positions in its Bloch phases that make Θ independent of k
    report: str


class _Fitted(NamedTuple):
    """A Θ that was fitted to some matrices A(k), and what it leaves unexplained."""

    theta: Complexes | None  # None if no Θ was found
    violation: float  # the largest ‖A(k) − Θ A(−k) Θ⁻¹‖


class UnnamedSpin:
    """Tests a static model for time reversal, gap by gap.

    Θ may only join orbitals at one position. `placed` changes the positions that are tried, as a strip's cut does.
    """

    def __init__(self, model: Model, placed: Callable[[Reals], Reals] = np.asarray) -> None:
        self._placed = placed
        self._model, self.series = model, require_resolved(series_of(model))
        # Half the zone, on a grid that follows the longest hopping, and that avoids the lines of symmetry.
        size1, size2 = (2 * np.abs(self.series.cells).max(axis=0).clip(5, 15) + 2).astype(int).tolist()
        self._points = grid_points(size1, size2)[: size1 * size2 // 2] + PROBES[1] / (size1, size2)
        self._gauges: dict[int, Series] = {}
        self._violations: dict[int, float] = {}

    def evidence(self, gap: int, shape: GapShape) -> Evidence:
        """Test that time reversal holds well enough for this gap (from 0) to have an index, or raise `SymmetryError`.

        H itself is tested first. If that fails, a model from a file gets a looser test of the states beside the gap.
        """
        if self.series.bands % 2:
            raise SymmetryError("the bands do not come in Kramers pairs")
        direct = shape.separation / self.series.period
        # Rounding may take ten times more of the gap than any other violation.
        allowed = max(ABSORBED * direct, min(MOST_ROUNDING * self._strong_hopping, 10 * ABSORBED * direct))
        asymmetry, splitting = (float(x.max()) for x in self._levels_apart(self._points)[:2])
        seen = f"E(k) and E(−k) differ by up to {asymmetry:.2g}, and Kramers pairs are split by up to {splitting:.2g}"
        if max(asymmetry, splitting / 2) <= allowed:
            for number, series in self._in_each_gauge():
                if number not in self._violations:
                    self._violations[number] = self._fitted(series, self._as_they_are, self._points).violation
                violation = self._violations[number]
                if violation <= allowed:
                    return Evidence(
                        series, f"H differs from its image by {violation:.1g}; the direct gap is {direct:.2g}."
                    )
            seen = _under_the_best("H differs from its image", min(self._violations.values()))
        if not self._model.from_file:
            raise SymmetryError(f"the model breaks time reversal: {seen}; the direct gap is {direct:.2g}")
        found = [self._beside_the_gap(rank, shape, allowed) for rank in self._ranks(gap, shape)]
        if len(found) > 1 and not all(np.array_equal(x.series.centres, found[0].series.centres) for x in found):
            raise SymmetryError("no one Θ fits all the gaps that this period folds together")
        return Evidence(found[0].series, f"{seen[0].upper()}{seen[1:]}. {found[0].report}")

    def _beside_the_gap(self, rank: int, shape: GapShape, allowed: float) -> Evidence:
        """Test only the levels and states beside the gap above `rank` bands, or raise `SymmetryError`.

        This is for a Wannier interpolation. Its high bands are poorly symmetric, but they have no say in the index.
        `allowed` is the violation, as an energy, that needs no noise to explain it.
        """
        if rank % 2:
            raise SymmetryError("the bands do not come in Kramers pairs")
        points = np.vstack([self._points, shape.narrowest])
        asymmetry, splitting, energies, paired = self._levels_apart(points)
        shifts = asymmetry[:, rank - 1 : rank + 1].max(axis=1), splitting[:, rank // 2 - 1 : rank // 2 + 1].max(axis=1)
        levels = max(float((x / _gap(e, rank)[1]).max()) for x, e in zip(shifts, (energies, paired), strict=True))
        if levels > _MOST_IN_LEVELS:
            raise SymmetryError(
                f"the model breaks time reversal: beside the gap, E(k) and E(−k) differ by up to "
                f"{shifts[0].max():.2g}, and Kramers pairs are split by up to {shifts[1].max():.2g}, "
                f"which reaches {levels:.2g} of the direct gap"
            )
        least, seen = math.inf, _under_the_best("", math.inf)
        for _, series in self._in_each_gauge():
            theta, states = self._fitted(series, functools.partial(_flattened, rank=rank), points)
            if theta is None:
                continue
            cause = _under_the_best("the states beside the gap differ from their images", states, " of the direct gap")
            if states <= min(_MOST_IN_STATES, _STATES_OVER_LEVELS * levels):
                noise = measured_noise(series, theta, points, rank, allowed)
                if noise.explains_violation:
                    return Evidence(
                        series,
                        f"Beside the gap, the levels are off by {levels:.1g} and the states by {states:.1g} of the "
                        f"direct gap. The file's noise there is {noise.size:.2g}, and a magnetic term of up to about "
                        f"{noise.excuses:.2g} cannot be told from it.",
                    )
                cause += f", which the file's noise of {noise.size:.2g} does not explain"
            if states < least:
                least, seen = states, cause
        raise SymmetryError(f"the model breaks time reversal: {seen}")

    def _ranks(self, gap: int, shape: GapShape) -> list[int]:
        """For each energy E + mω of this gap that lies between bands of H, the number of bands below it.

        If there is no such energy, the one entry is the number of all bands.
        """
        if not shape.width > 0:
            return [gap + 1]
        energies = np.linalg.eigvalsh(self.series.parts(np.zeros((1, 2)))[0, 0])
        turns = np.floor((energies * self.series.period - shape.centre) / math.tau)
        return (np.flatnonzero(np.diff(turns)) + 1).tolist() or [self.series.bands]

    def _levels_apart(self, points: Reals) -> tuple[Reals, Reals, Reals, Reals]:
        """Four arrays [point, level]: |E(k) − E(−k)| at the points, the splitting of each Kramers pair at the four
        points with k = −k, the energies at the points, and the energies at those four.
        """
        here, opposite, paired = (
            np.linalg.eigvalsh(self.series.parts(x)[:, 0]) for x in (points, -points, _INVARIANT_POINTS)
        )
        return np.abs(here - opposite), paired[:, 1::2] - paired[:, ::2], here, paired

    def _fitted(self, series: Series, flatten: _Flatten, points: Reals) -> _Fitted:
        """The Θ that fits A best, and what it leaves. `flatten` turns H(k) and H(−k) into A(k) and A(−k)."""

        def at(mu: Reals) -> tuple[Complexes, Complexes]:
            return flatten(series.parts(mu)[:, 0], series.parts(-mu)[:, 0])

        apart = (series.centres[:, None] - series.centres + 0.5) % 1 - 0.5
        # Θ is fitted at eight pairs of points, and then tested at all of them.
        theta = fit_reversal(*at(np.vstack([PROBES[1:8], points[-1:]])), np.abs(apart).max(axis=2) < _SAME_POSITION)
        if theta is None:
            return _Fitted(None, math.inf)
        norm = 0.0
        for batch in np.array_split(points, math.ceil(len(points) / 32)):
            here, opposite = at(batch)
            difference = here - theta @ opposite.conj() @ theta.conj().T
            norm = max(norm, float(np.abs(np.linalg.eigvalsh(difference)).max()))
        return _Fitted(theta, norm)

    def _as_they_are(self, here: Complexes, opposite: Complexes) -> tuple[Complexes, Complexes]:
        """The `flatten` of the strict test. It only takes out the mean on-site energy."""
        common = self._common_energy * np.eye(self.series.bands)
        return here - common, opposite - common

    def _in_each_gauge(self) -> Iterator[tuple[int, Series]]:
        """Yield (index, H) for each choice of the positions in the Bloch phases under which Θ may be independent of k.

        That needs an orbital and its image under Θ to be at one position.
        """
        anchored = _anchored_centres(self.series, self._model.sites)
        if anchored is None:
            raise SymmetryError(
                "the model falls into parts whose relative position is not known; give the sites' positions"
            )
        # A basis that mixes different sites has no meaningful positions, and only the orbitals' cells count.
        candidates = list(
            map(self._placed, [anchored, self._model.sites, np.rint(anchored - anchored[0]), 0 * anchored])
        )
        for number, centres in enumerate(candidates):
            # Positions that differ from earlier ones only by a common shift are the same gauge.
            if all(np.ptp(centres - earlier, axis=0).max() > 1e-9 for earlier in candidates[:number]):
                if number not in self._gauges:
                    self._gauges[number] = series_of(self._model, lambda _: centres)  # noqa: B023
                yield number, self._gauges[number]

    @functools.cached_property
    def _common_energy(self) -> float:
        """The mean on-site energy. The series holds half of the home cell's block, and adds its adjoint."""
        return 2 * float(self.series.blocks[0, 0].trace().real) / self.series.bands

    @functools.cached_property
    def _strong_hopping(self) -> float:
        """The norm of the strongest block between two cells, or the bands' dispersion if that is smaller.

        In a basis that mixes a far level into the others, a block can have any size although no band disperses more.
        """
        widths = np.ptp(np.linalg.eigvalsh(self.series.parts(self._points)[:, 0]), axis=0)
        return float(min(np.linalg.norm(self.series.blocks[1:, 0], axis=(1, 2)).max(initial=0), np.linalg.norm(widths)))


def _under_the_best(what: str, violation: float, unit: str = "") -> str:
    """The part of a message that says how well Θ could be fitted."""
    if math.isinf(violation):
        return "no Θ was found that keeps each orbital at its position"
    return f"under the best Θ that was found, {what} by {violation:.2g}{unit}"


def _gap(energies: Reals, rank: int) -> tuple[Reals, Reals]:
    """The middle and the size of the direct gap above `rank` bands. Above all of them, those of the whole spectrum."""
    below, above = energies[:, (rank - 1, rank) if rank < energies.shape[1] else (0, -1)].T
    return (below + above) / 2, (above - below).clip(1e-300)


def _flattened(here: Complexes, opposite: Complexes, rank: int) -> tuple[Complexes, Complexes]:
    """tanh((H − middle of the gap)/direct gap) at k and at −k. Bands far from the gap all become ±1."""
    energies, vectors = np.linalg.eigh([here, opposite])
    middle, size = _gap(energies.mean(axis=0), rank)
    flat = (vectors * np.tanh((energies - middle[:, None]) / size[:, None])[:, :, None]) @ vectors.conj().swapaxes(2, 3)
    return flat[0], flat[1]


def _anchored_centres(series: Series, sites: Reals) -> Reals | None:
    """Positions that are the same for an orbital and its image under Θ, up to a lattice vector.

    The hoppings place each connected part only up to a shift. Two parts that Θ might swap, such as two spins that do
    not mix, get theirs from a mean on the circle, which no choice of an orbital's cell can change. The result is
    None if that mean is too near 0 to have a direction.
    """
    strengths = np.abs(series.blocks).max(axis=(0, 1)) * (1 - np.eye(series.bands))
    _, part_of = connected_components(strengths > _WEAK * strengths.max(), directed=False)
    sizes, centres = np.bincount(part_of), series.centres.copy()
    # Θ can swap only parts with equally many orbitals.
    for part in np.flatnonzero(np.bincount(sizes)[sizes] > 1):
        mean = np.exp(2j * np.pi * (centres - sites)[part_of == part]).mean(axis=0)
        if np.abs(mean).min() < 0.1:
            return None
        centres[part_of == part] -= np.angle(mean) / math.tau
    return centres
