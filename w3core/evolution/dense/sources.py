"""The series of a model: one term if it is static, Bessel's harmonics in light, and else a fit of low rank."""

import math

import numpy as np
from scipy.special import spherical_jn

from w3core.errors import LimitError
from w3core.evolution.dense.series import Pattern, Placement, Series
from w3core.evolution.drive import Fit, fitted_amplitudes, polynomials
from w3core.model import Constants, Hoppings, Model, Peierls
from w3core.support import Complexes, Integers, Reals, kernel

# Harmonics of the light are dropped once all that remain add less than this to ∫‖H‖dt. It is below all `TOLERANCES`.
_MISFIT = 1e-8
# This limits the amplitude z of a Peierls phase, in radians, and with it the number of harmonics and their memory.
# J_m(z) falls faster than exponentially beyond m = z, and is taken as negligible from m = 1.5 z + 30 on.
_MAX_SWING = 400


def series_of(model: Model, placement: Placement | None = None) -> Series:
    """The model's H as a `Series`. `placement` may change the orbitals' positions in the Bloch phases."""
    pattern, amplitudes = Pattern.of(model.table, placement), model.table.amplitudes
    if isinstance(amplitudes, Constants):
        return _static(pattern, pattern.oriented(amplitudes.numbers), model.period)
    if isinstance(amplitudes, Peierls) and isinstance(amplitudes.dark, Constants):
        return _in_light(pattern, pattern.oriented(amplitudes.dark.numbers), amplitudes, model.period)
    return series_of_fit(model.table, fitted_amplitudes(model.table, model.period, model.breaks), placement)


def _static(pattern: Pattern, terms: Complexes, period: float) -> Series:
    """The series of a constant H with these oriented amplitudes. Its only profile is 1."""
    blocks = pattern.empty_blocks(1)
    centres = pattern.centres(np.abs(terms))
    blocks[pattern.cell_of, 0, pattern.rows, pattern.cols] = terms
    in_k = np.array([[[pattern.norm(terms * rates**order) for rates in pattern.rates(centres)] for order in (1, 2)]])
    common, shares = pattern.common_part(terms)
    steady = _Harmonics(1.0, 0)
    norm = pattern.norm(terms - shares)
    in_time, edges = np.array([[norm, 0, 0]]), np.array([0, period])
    rounding = 1e-15 * (norm + abs(common)) * period
    return Series(pattern.cells, blocks, centres, steady, steady.moments, edges, in_time, in_k, rounding, "", common)


def _in_light(pattern: Pattern, terms: Complexes, light: Peierls, period: float) -> Series:
    """The series of constant, oriented amplitudes in light. Its profiles are the harmonics of ω.

    H(k, t) is the dark H(k + A(t)), so its spectrum and its derivatives in k keep their bounds.
    """
    dark = _static(pattern, terms, period)
    x, y = (light.A0 * np.where(pattern.flipped[:, None], -light.bonds, light.bonds)).T
    swings = x + y * np.exp(1j * light.phase)  # The Peierls phase is Im(swing · exp(iωt)).
    largest = np.abs(swings).max(initial=0)
    if largest > _MAX_SWING:
        raise LimitError(
            f"the light turns a hopping's phase by {largest:.3g}; the limit for many bands is {_MAX_SWING}"
        )
    # tails[m] bounds ∫‖H‖dt of the harmonics from m on. One factor 2 is that of 2 J_m, and one is for the h.c.
    tails = 4 * period * np.cumsum(_harmonic_sizes(terms, swings, math.ceil(1.5 * largest) + 30)[::-1])[::-1]
    count = int(np.count_nonzero(tails[1:-1] > _MISFIT))
    blocks, harmonics = pattern.empty_blocks(2 * count + 1), _Harmonics(light.omega, count)
    _fill_harmonics(terms, swings, pattern.cell_of, pattern.rows, pattern.cols, blocks)
    # By the chain rule, dH/dt and d²H/dt² are derivatives of the dark H along the two components of A.
    slope = sum(pattern.norm(1j * terms * step) for step in (x, y))
    bend = slope + sum(pattern.norm(terms * square) for square in (x * x, 2 * x * y, y * y))
    in_time = np.array([[dark.in_time[0, 0], slope * light.omega, bend * light.omega**2]])
    misfit = dark.misfit + 3 * float(tails[count + 1])
    return dark._replace(
        blocks=blocks, profiles=harmonics, moments=harmonics.moments, in_time=in_time, misfit=misfit, dark=dark
    )


class _Harmonics:
    """The profiles 1, cos ωt, sin ωt, cos 2ωt, … up to the harmonic `count`. A call gives them as [time, profile]."""

    def __init__(self, omega: float, count: int) -> None:
        self._frequencies = omega * np.arange(count + 1)

    def __call__(self, times: Reals) -> Reals:
        return self._real(np.exp(1j * np.outer(times, self._frequencies)))

    def moments(self, times: Reals) -> Complexes:
        """The moments A0 and A1 of each profile on the steps between `times`, as [step, order, profile]."""
        lengths = np.diff(times)[:, None]
        angles = lengths * self._frequencies / 2
        waves = np.exp(1j * (times[1:, None] - lengths / 2) * self._frequencies)
        # For s from −1 to 1, the mean of exp(ixs) is j₀(x), and that of s exp(ixs) is i j₁(x).
        shapes = np.stack([spherical_jn(0, angles), 3j * spherical_jn(1, angles)], axis=1)
        return self._real((lengths * waves)[:, None] * shapes).astype(complex)

    @staticmethod
    def _real(waves: Complexes) -> Reals:
        """Split each exp(imωt) into its cosine and sine, and drop the sine of m = 0."""
        return np.delete(waves.view(float), 1, axis=-1)


@kernel
def _bessel(z: float, values: Reals) -> None:
    """Fill `values` with J_m(z) for m = 0, 1, …, by Miller's recurrence. The last of them must be negligible."""
    # The ratios J_m/J_(m−1) come from above, and J_0 + 2 Σ_even J_m = 1 fixes the scale.
    ratio = 0.0
    for m in range(len(values) - 1, 0, -1):
        ratio = values[m] = z / (2 * m - z * ratio + 1e-300)
    values[0] = total = 1.0
    for m in range(1, len(values)):
        values[m] *= values[m - 1]
        total += 2 * values[m] * (m % 2 == 0)
    for m in range(len(values)):
        values[m] /= total


@kernel
def _harmonic_sizes(terms: Complexes, swings: Complexes, count: int) -> Reals:
    """Σ_terms |term| · |J_m(|swing|)| for each harmonic m below `count`."""
    sizes, bessel = np.zeros(count), np.empty(count)
    for term in range(len(terms)):
        z, size = abs(swings[term]), abs(terms[term])
        # J_m(z) falls faster than exponentially beyond m = z, and is negligible from here on.
        needed = min(count, int(1.5 * z) + 30)
        _bessel(z, bessel[:needed])
        for m in range(needed):
            sizes[m] += size * abs(bessel[m])
    return sizes


@kernel
def _fill_harmonics(
    terms: Complexes, swings: Complexes, cell_of: Integers, rows: Integers, cols: Integers, blocks: Complexes
) -> None:
    """Write the coefficients of term · exp(i Im(swing · exp(iωt))) into blocks[cell, profile, row, col].

    The profiles are those of `_Harmonics`. With z = |swing| and θ = ωt + arg(swing), the Jacobi–Anger expansion is
    exp(iz sin θ) = J_0 + 2 Σ_even J_m cos mθ + 2i Σ_odd J_m sin mθ.
    """
    bessel = np.empty(int(1.5 * _MAX_SWING) + 31)
    for term in range(len(terms)):
        z, cell, row, col = abs(swings[term]), cell_of[term], rows[term], cols[term]
        needed = int(1.5 * z) + 30
        _bessel(z, bessel[:needed])
        blocks[cell, 0, row, col] = terms[term] * bessel[0]
        turn = 1 + 0j
        for m in range(1, min(needed, (blocks.shape[1] + 1) // 2) if z > 0 else 0):
            turn *= swings[term] * (1 / z)
            size = 2 * bessel[m] * terms[term] * (1j if m % 2 else 1)
            blocks[cell, 2 * m - 1, row, col] = size * (turn.imag if m % 2 else turn.real)
            blocks[cell, 2 * m, row, col] = size * (turn.real if m % 2 else -turn.imag)


def series_of_fit(hoppings: Hoppings, found: Fit, placement: Placement | None = None) -> Series:
    """The series of fitted amplitudes. A singular value decomposition finds the few profiles that they all share."""
    pattern = Pattern.of(hoppings, placement)
    edges, fitted, misfit, doubt = found
    lengths = np.diff(edges)
    table = pattern.oriented(fitted.swapaxes(1, 2))  # [panel, power, term]
    # Amplitudes that are constant to 10⁻¹⁴ count as static. That adds ten times the static allowance for rounding.
    if np.abs(table - table[0, 0]).max(initial=0) <= 1e-14 * np.abs(table).max(initial=0):
        steady = _static(pattern, table[0, 0], float(edges[-1]))
        return steady._replace(misfit=misfit + 11 * steady.misfit, doubt=doubt)
    # Real and imaginary parts are separate columns, so that the profiles are real. What the cut at 10⁻¹⁰ drops is
    # `lost`, and counts into the misfit.
    rows = np.ascontiguousarray(table).view(float)
    _, weights, shapes = np.linalg.svd((rows * lengths[:, None, None]).reshape(-1, rows.shape[2]), full_matrices=False)
    shapes = np.ascontiguousarray(shapes[: max(1, np.count_nonzero(weights > 1e-10 * weights[0]))])
    profiles, terms = rows @ shapes.T, shapes.view(complex)
    lost = np.abs((rows - profiles @ shapes).view(complex)).max(axis=1)
    blocks = pattern.empty_blocks(len(terms))
    coefficients = np.ascontiguousarray(profiles.swapaxes(1, 2), complex)
    blocks[pattern.cell_of, :, pattern.rows, pattern.cols] = terms.T
    peaks = polynomials.peaks(edges, np.ascontiguousarray((profiles @ terms).swapaxes(1, 2)))
    heights = polynomials.peaks(edges, coefficients)

    def bound(order: int, factors: Complexes | float) -> Reals:
        """For each panel, a bound on this derivative of H in time, with each term multiplied by its factor."""
        by_profiles = heights[:, order] @ [pattern.norm(part * factors) for part in terms]
        return np.asarray(np.minimum(by_profiles, pattern.entry_norms(peaks[:, order] * np.abs(factors))))

    centres = pattern.centres(lengths @ peaks[:, 0])
    in_time = np.stack([bound(order, 1.0) for order in range(3)], axis=1)
    in_k = np.array([[bound(0, rates**order) for rates in pattern.rates(centres)] for order in (1, 2)])
    # This allows for the rounding of the times themselves, and of H's change within a panel.
    rounding = 1e-14 * edges[1:] @ (in_time[:, 0] + lengths * in_time[:, 1]) + 1e-11 * lengths**2 @ in_time[:, 1]
    # The bound on ‖H‖ is turned into one on ‖H − common energy‖.
    common, shares = pattern.common_part(lengths @ table.mean(axis=1) / edges[-1])
    levelled = polynomials.peaks(edges, np.ascontiguousarray((profiles @ terms - shares).swapaxes(1, 2)))[:, 0]
    in_time[:, 0] = np.minimum(in_time[:, 0] + abs(common), pattern.entry_norms(levelled))
    return Series(
        pattern.cells,
        blocks,
        centres,
        lambda times: polynomials.values_at(edges[:-1], edges[1:], coefficients, times).real,
        lambda times: polynomials.moments(edges, coefficients, times),
        edges,
        in_time,
        in_k.transpose(2, 0, 1),
        float(2 * misfit + lengths @ pattern.entry_norms(lost) + rounding),
        doubt,
        common,
    )
