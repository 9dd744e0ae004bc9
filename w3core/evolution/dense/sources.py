"""The series of a model: one term if it is static, Bessel's harmonics in light, and else a fit of low rank."""

import math

import numpy as np
from scipy.special import spherical_jn

from w3core.errors import LimitError
from w3core.evolution.dense.series import Pattern, Placement, Series
from w3core.evolution.drive import Fit, fitted_amplitudes, polynomials
from w3core.model import Constants, Hoppings, Model, Peierls
from w3core.support import Complexes, Integers, Reals, kernel

_MISFIT = 1e-8
_MAX_SWING = 400


def series_of(model: Model, placement: Placement | None = None) -> Series:
    pattern, amplitudes = Pattern.of(model.table, placement), model.table.amplitudes
    if isinstance(amplitudes, Constants):
        return _static(pattern, pattern.oriented(amplitudes.numbers), model.period)
    if isinstance(amplitudes, Peierls) and isinstance(amplitudes.dark, Constants):
        return _in_light(pattern, pattern.oriented(amplitudes.dark.numbers), amplitudes, model.period)
    return series_of_fit(model.table, fitted_amplitudes(model.table, model.period, model.breaks), placement)


def _static(pattern: Pattern, terms: Complexes, period: float) -> Series:
    blocks, centres = pattern.empty_blocks(1), pattern.centres(np.abs(terms))
    blocks[pattern.cell_of, 0, pattern.rows, pattern.cols] = terms
    in_k = np.array([[[pattern.norm(terms * rates**order) for rates in pattern.rates(centres)] for order in (1, 2)]])
    (common, shares), steady = pattern.common_part(terms), _Harmonics(1.0, 0)
    norm = pattern.norm(terms - shares)
    in_time, edges = np.array([[norm, 0, 0]]), np.array([0, period])
    rounding = 1e-15 * (norm + abs(common)) * period
    return Series(pattern.cells, blocks, centres, steady, steady.moments, edges, in_time, in_k, rounding, "", common)


def _in_light(pattern: Pattern, terms: Complexes, light: Peierls, period: float) -> Series:
    """H(k, t) is the dark H(k + A(t)), so its spectrum and its derivatives in k keep their bounds."""
    dark = _static(pattern, terms, period)
    x, y = (light.A0 * np.where(pattern.flipped[:, None], -light.bonds, light.bonds)).T
    swings = x + y * np.exp(1j * light.phase)  # the Peierls phase is Im(swing · exp(iωt))
    if (largest := np.abs(swings).max(initial=0)) > _MAX_SWING:
        raise LimitError(
            f"the light turns a hopping's phase by {largest:.3g}; the limit for many bands is {_MAX_SWING}"
        )
    tails = 4 * period * np.cumsum(_harmonic_sizes(terms, swings, math.ceil(1.5 * largest) + 30)[::-1])[::-1]
    count = int(np.count_nonzero(tails[1:-1] > _MISFIT))
    blocks, harmonics = pattern.empty_blocks(2 * count + 1), _Harmonics(light.omega, count)
    _fill_harmonics(terms, swings, pattern.cell_of, pattern.rows, pattern.cols, blocks)
    slope = sum(pattern.norm(1j * terms * step) for step in (x, y))
    bend = slope + sum(pattern.norm(terms * square) for square in (x * x, 2 * x * y, y * y))
    in_time = np.array([[dark.in_time[0, 0], slope * light.omega, bend * light.omega**2]])
    misfit = dark.misfit + 3 * float(tails[count + 1])
    return dark._replace(
        blocks=blocks, profiles=harmonics, moments=harmonics.moments, in_time=in_time, misfit=misfit, dark=dark
    )


class _Harmonics:
    """1, cos ωt, sin ωt, cos 2ωt, …"""

    def __init__(self, omega: float, count: int) -> None:
        self._frequencies = omega * np.arange(count + 1)

    def __call__(self, times: Reals) -> Reals:
        return self._real(np.exp(1j * np.outer(times, self._frequencies)))

    def moments(self, times: Reals) -> Complexes:
        lengths = np.diff(times)[:, None]
        angles, waves = (
            lengths * self._frequencies / 2,
            np.exp(1j * (times[1:, None] - lengths / 2) * self._frequencies),
        )
        shapes = np.stack([spherical_jn(0, angles), 3j * spherical_jn(1, angles)], axis=1)
        return self._real((lengths * waves)[:, None] * shapes).astype(complex)

    @staticmethod
    def _real(waves: Complexes) -> Reals:
        return np.delete(waves.view(float), 1, axis=-1)


@kernel
def _bessel(z: float, values: Reals) -> None:
    """J_m(z) for m = 0, 1, …, by Miller's recurrence. The last must be negligible."""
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
    sizes, bessel = np.zeros(count), np.empty(count)
    for term in range(len(terms)):
        z, size = abs(swings[term]), abs(terms[term])
        needed = min(count, int(1.5 * z) + 30)
        _bessel(z, bessel[:needed])
        for m in range(needed):
            sizes[m] += size * abs(bessel[m])
    return sizes


@kernel
def _fill_harmonics(
    terms: Complexes, swings: Complexes, cell_of: Integers, rows: Integers, cols: Integers, blocks: Complexes
) -> None:
    """exp(iz sin θ) = J_0 + 2 Σ_even J_m cos mθ + 2i Σ_odd J_m sin mθ."""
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
    """The few profiles in time that all the fitted amplitudes share, by a singular value decomposition."""
    pattern, (edges, fitted, misfit, doubt) = Pattern.of(hoppings, placement), found
    lengths, table = np.diff(edges), pattern.oriented(fitted.swapaxes(1, 2))  # [panel, power, term]
    if np.abs(table - table[0, 0]).max(initial=0) <= 1e-14 * np.abs(table).max(initial=0):
        steady = _static(pattern, table[0, 0], float(edges[-1]))
        return steady._replace(misfit=misfit + 11 * steady.misfit, doubt=doubt)
    rows = np.ascontiguousarray(table).view(float)
    _, weights, shapes = np.linalg.svd((rows * lengths[:, None, None]).reshape(-1, rows.shape[2]), full_matrices=False)
    shapes = np.ascontiguousarray(shapes[: max(1, np.count_nonzero(weights > 1e-10 * weights[0]))])
    profiles, terms = rows @ shapes.T, shapes.view(complex)
    lost = np.abs((rows - profiles @ shapes).view(complex)).max(axis=1)
    blocks, coefficients = pattern.empty_blocks(len(terms)), np.ascontiguousarray(profiles.swapaxes(1, 2), complex)
    blocks[pattern.cell_of, :, pattern.rows, pattern.cols] = terms.T
    peaks = polynomials.peaks(edges, np.ascontiguousarray((profiles @ terms).swapaxes(1, 2)))
    heights = polynomials.peaks(edges, coefficients)

    def bound(order: int, factors: Complexes | float) -> Reals:
        by_profiles = heights[:, order] @ [pattern.norm(part * factors) for part in terms]
        return np.asarray(np.minimum(by_profiles, pattern.entry_norms(peaks[:, order] * np.abs(factors))))

    centres = pattern.centres(lengths @ peaks[:, 0])
    in_time = np.stack([bound(order, 1.0) for order in range(3)], axis=1)
    in_k = np.array([[bound(0, rates**order) for rates in pattern.rates(centres)] for order in (1, 2)])
    rounding = 1e-14 * edges[1:] @ (in_time[:, 0] + lengths * in_time[:, 1]) + 1e-11 * lengths**2 @ in_time[:, 1]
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
