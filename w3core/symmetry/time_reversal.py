"""Time reversal of a model with spin: Θ H(k, t₀ + τ) Θ⁻¹ = H(−k, t₀ − τ), with Θ = iσy·(complex conjugation)."""

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np

from w3core.errors import SymmetryError
from w3core.evolution import (
    Drive,
    Fit,
    Patch,
    Series,
    drive_of_fit,
    entry_norms,
    fitted_amplitudes,
    require_resolved,
    series_of_fit,
)
from w3core.model import Hoppings, Kicked, Model, Variation
from w3core.support import Flags, Reals
from w3core.symmetry.mirror import likeliest_origins, mirrored_differences, on_panels
from w3core.symmetry.symmetric_path import reversed_in_spin
from w3core.symmetry.tolerances import ABSORBED, NOISE, rounding_of


class _Violation(NamedTuple):
    """Bounds on integrals over the period, for the symmetry about the time `origin`."""

    each: Reals  # the integral of |amplitude − image|, for each amplitude
    norm: float  # the integral of ‖H − image‖
    origin: float


class TimeReversal:
    """The time about which a model is symmetric, and the exactly symmetric model that the proofs work on.

    That model is the half period after t₀, followed by its mirror image. Its distance from the given one counts as an
    error of the propagator. A violation that no gap could absorb raises `SymmetryError` at once.
    """

    def __init__(self, model: Model) -> None:
        if not model.spin:
            raise SymmetryError("the Z2 index of a drive needs to know the spin; make the model with spin=True")
        found = require_resolved(fitted_amplitudes(model.table, model.period, model.breaks))
        self._model = model
        self._fit, self.common_phase = _without_common_energy(model.table, found)
        images, unpaired = _images(model.table, self._fit)
        noise = NOISE + 4 * found.misfit
        # Try t₀ = 0 first, and search for a better time only if that fails.
        self._violation = _violation(model.table, self._fit, images, unpaired, 0.0)
        if self._violation.each.sum() > noise:
            other = _violation(model.table, self._fit, images, unpaired, likeliest_origins(self._fit, images)[0])
            self._violation = min(self._violation, other, key=lambda violation: violation.each.sum())
        rounding = rounding_of(self._fit, model.table.on_site)  # The equal energies of a site's two spins round alike.
        self.within_rounding = bool((self._violation.each <= noise + rounding).all())
        self.require_absorbed(math.tau)  # No gap is wider than 2π.

    @property
    def violation(self) -> float:
        """A bound on ∫‖H − its image‖dt."""
        return self._violation.norm

    def require_absorbed(self, separation: float) -> None:
        """Raise `SymmetryError` unless the violation is negligible beside a gap whose phases εT are so far apart."""
        if self.within_rounding or self.violation <= ABSORBED * separation:
            return
        kicked, origin = self._model.table.amplitudes, self._violation.origin
        # Kicks run on a stretched clock, but the message gives the true time.
        time = float(kicked.true(np.array(origin))) if isinstance(kicked, Kicked) else origin
        raise SymmetryError(
            f"the model breaks time reversal: about t = {time:.4g}, where it comes closest, its hoppings differ from "
            f"their images by {self._violation.each.sum() / self._model.period:.3g} in all, on average over the "
            f"period. That is more than rounding, and more than {ABSORBED:g} of the gap"
        )

    @functools.cached_property
    def whole(self) -> Drive:
        """The drive H on the clock s = 2(t − t₀). Its bounds hold for V(s) = U(t₀ + s/2 ← t₀ − s/2)."""
        return drive_of_fit(self._model.table, self._second_half(1))

    @functools.cached_property
    def half(self) -> Drive:
        """The drive H/2 on the clock s = 2(t − t₀), whose evolution is U(t₀ + s/2 ← t₀)."""
        return drive_of_fit(self._model.table, self._second_half(0.5))

    def series(self) -> Series:
        """The drive `half` as dense matrices, or for a static H the mean of H and its image.

        Both lack the mean on-site energy, whose phase εT is `common_phase`.
        """
        table = self._model.table
        half = series_of_fit(table, self._second_half(0.5), _by_sites)
        if not half.static:
            return half
        whole = series_of_fit(table, self._second_half(1), _by_sites)
        return whole._replace(blocks=(whole.blocks + reversed_in_spin(whole.blocks.conj())) / 2)

    def _second_half(self, factor: float) -> Fit:
        """The amplitudes from t₀ to t₀ + T/2, stretched to the whole period and multiplied by a factor."""
        found, origin, period = self._fit, self._violation.origin, self._model.period
        inner = np.sort((found.edges[:-1] - origin) % period)
        # Panels that rounding leaves at the two ends are dropped, and `slivers` counts them as an error.
        inner = inner[(inner > 1e-11 * period) & (inner < (0.5 - 1e-11) * period)]
        spans = np.concatenate([[0], inner, [period / 2]])
        slivers = 4e-11 * period * float(np.abs(found.coefficients).max(axis=2).sum(axis=1).max(initial=0))
        misfit = found.misfit + self.violation + slivers
        return Fit(2 * spans, factor * on_panels(found, origin + spans), factor * misfit, found.doubt)


def named_reversal(model: Model) -> TimeReversal | None:
    """The model's checked time reversal. None stands for a static model without spin, which `UnnamedSpin` can test."""
    return TimeReversal(model) if model.spin or model.table.variation is not Variation.NONE else None


def has_time_reversal(model: Model) -> bool:
    """Whether the model names its spin, and is symmetric to rounding."""
    with contextlib.suppress(SymmetryError):
        return model.spin and TimeReversal(model).within_rounding
    return False


def margin_for_reversal(patch: Patch) -> float:
    """How wide a gap must be, as a phase εT, to absorb the violation of time reversal at every place of a patch.

    The model must name its spin. One time t₀ has to serve the whole patch.
    """
    table = patch.table
    if not len(table.rows):
        return 0.0
    generic = _without_common_energy(table, patch.fit_at(patch.box @ [0.618, 0.382])[0])[0]
    # No Chebyshev polynomial exceeds 1, so the violations of their coefficients add up to a bound.
    series = patch.coefficients[:, :, :, :-1].reshape(-1, *generic.coefficients.shape)
    fits = [_without_common_energy(table, generic._replace(coefficients=own))[0] for own in series]
    violation = math.inf
    for origin in (0.0, likeliest_origins(generic, _images(table, generic)[0])[0]):
        if violation > NOISE:
            violation = min(violation, sum(_violation(table, own, *_images(table, own), origin).norm for own in fits))
    # The fit's misfit counts for H and for its image, and taking out the common energy can double each.
    return (violation + 4 * patch.misfit) / ABSORBED


def _by_sites(centres: Reals) -> Reals:
    """Give both spins of each site their mean position, so that Θ does not depend on k."""
    return np.asarray(((centres[::2] + centres[1::2]) / 2).repeat(2, axis=0))


def _without_common_energy(table: Hoppings, found: Fit) -> tuple[Fit, float]:
    """The amplitudes less the mean on-site energy, which changes no state; and the phase εT that it adds."""
    on_site = table.on_site
    if len(on_site) < table.bands:
        return found, 0.0
    coefficients, common = found.coefficients.copy(), found.coefficients[:, on_site].real.mean(axis=1)
    coefficients[:, on_site] -= common[:, None]
    return found._replace(coefficients=coefficients), float(np.diff(found.edges) @ common.mean(axis=1))


def _images(table: Hoppings, found: Fit) -> tuple[Fit, Flags]:
    """For each amplitude, what Θ makes of its partner with both spins flipped; and whether that partner is missing."""
    bonds = [tuple(bond) for bond in np.column_stack([table.rows, table.cols, table.cells]).tolist()]
    place = {bond: index for index, bond in enumerate(bonds)}
    # i ^ 1 is the other spin of the orbital i. A table holds each bond in one direction, so both are looked up.
    partners = np.array([place.get((i ^ 1, j ^ 1, r1, r2), -1) for i, j, r1, r2 in bonds], np.int64)
    backwards = np.array([place.get((j ^ 1, i ^ 1, -r1, -r2), -1) for i, j, r1, r2 in bonds], np.int64)
    padded = np.pad(found.coefficients, ((0, 0), (0, 1), (0, 0)))  # The index −1 of a missing partner finds zeros here.
    images = np.where((partners >= 0)[:, None], padded[:, partners].conj(), padded[:, backwards])
    signs = 1 - 2 * ((table.rows + table.cols) % 2)  # iσy gives a minus sign to the terms that flip the spin.
    return found._replace(coefficients=images * signs[:, None]), (partners < 0) & (backwards < 0)


def _violation(table: Hoppings, own: Fit, images: Fit, unpaired: Flags, origin: float) -> _Violation:
    """Bound how far the amplitudes a(t) are from their images at 2t₀ − t, with t₀ = `origin`.

    `images` and `unpaired` are those of `_images`.
    """
    weights, sizes = mirrored_differences(own, images, origin)
    rows, cols, each = table.rows.copy(), table.cols.copy(), weights @ sizes
    # A missing partner differs from its image as much as the hopping that is there.
    norms = sum(entry_norms(table.bands, rows, cols, np.ascontiguousarray(x)) for x in (sizes, sizes * unpaired))
    return _Violation(each, float(weights @ norms), origin)
