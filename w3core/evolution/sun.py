"""Any number of bands: each exponential acts on U as a Taylor series, exact to rounding."""

import math

import numpy as np

from w3core.support import Complexes, Integers, Reals, kernel

# Unsigned offsets into flat rows of k-points let the inner loops become SIMD code.
LANES = 32
_ROW = np.uint64(2 * LANES)  # the real parts, then the imaginary parts
_IMAG = np.uint64(LANES)


@kernel
def advance(terms: Integers, exponents: Complexes, angles: Reals, waves: Reals, u: Complexes) -> None:
    """Multiply u[point] from the left by exp(−i·exponent) for each row of `exponents`."""
    bands = u.shape[1]
    entries, slots = _matrix_entries(bands, terms)
    generator = np.zeros(len(entries) * 2 * LANES)
    active = np.zeros(len(entries), np.bool_)
    wave = np.zeros(waves.shape[1] * 2 * LANES)
    columns = np.zeros((bands, bands * 2 * LANES))
    power, scratch = np.zeros(bands * 2 * LANES), np.zeros(bands * 2 * LANES)
    for first in range(0, len(u), LANES):
        filled = min(LANES, len(u) - first)
        for lane in range(filled):
            for cell in range(waves.shape[1]):
                wave[2 * LANES * cell + lane] = waves[first + lane, cell, 0]
                wave[2 * LANES * cell + LANES + lane] = waves[first + lane, cell, 1]
            for row in range(bands):
                for col in range(bands):
                    columns[col, 2 * LANES * row + lane] = u[first + lane, row, col].real
                    columns[col, 2 * LANES * row + LANES + lane] = u[first + lane, row, col].imag
        for index in range(len(exponents)):
            _fill_generator(terms, slots, exponents[index], wave, generator, active)
            order = taylor_order(angles[index // 2] * 5 / 8)  # ‖A0/2 ± A1/3‖ ≤ (5/8) h max‖H‖
            for col in range(bands):
                _apply_exponential(entries, active, generator, order, columns[col], power, scratch)
        for lane in range(filled):
            for row in range(bands):
                for col in range(bands):
                    at = 2 * LANES * row + lane
                    u[first + lane, row, col] = complex(columns[col, at], columns[col, at + LANES])


@kernel
def taylor_order(norm: float) -> int:
    order = 1
    while norm ** (order + 1) > 1e-15 * math.gamma(order + 2):
        order += 1
    return order


@kernel
def _matrix_entries(bands: int, terms: Integers) -> tuple[Integers, Integers]:
    """The (row, col) of the entries that can be non-zero, and for each term its entry and the transposed one."""
    slot_at = np.full((bands, bands), -1)
    entries, slots = np.empty((2 * len(terms), 2), np.int64), np.empty((len(terms), 2), np.int64)
    count = 0
    for term in range(len(terms)):
        for side in range(2):
            row, col = terms[term, side], terms[term, 1 - side]
            if slot_at[row, col] < 0:
                slot_at[row, col] = count
                entries[count, 0], entries[count, 1] = row, col
                count += 1
            slots[term, side] = slot_at[row, col]
    return entries[:count], slots


@kernel
def _fill_generator(
    terms: Integers, slots: Integers, exponent: Complexes, wave: Reals, generator: Reals, active: Integers
) -> None:
    """The entries of −i·exponent at each k-point."""
    for at in range(len(generator)):
        generator[at] = 0.0
    for entry in range(len(active)):
        active[entry] = False
    for term in range(len(terms)):
        a, source = exponent[term], np.uint64(terms[term, 2]) * _ROW
        if a == 0:
            continue
        for side in range(2):
            active[slots[term, side]] = True
            target, sign = np.uint64(slots[term, side]) * _ROW, 1.0 - 2 * side
            for lane in range(_IMAG):
                cos, sin = wave[source + lane], wave[source + _IMAG + lane]
                generator[target + lane] += sign * (a.real * sin + a.imag * cos)
                generator[target + _IMAG + lane] -= a.real * cos - a.imag * sin


@kernel
def _apply_exponential(
    entries: Integers,
    active: Integers,
    generator: Reals,
    order: int,
    column: Reals,
    power: Reals,
    scratch: Reals,
) -> None:
    for at in range(len(column)):
        power[at], scratch[at] = column[at], 0.0
    for n in range(1, order + 1):
        for entry in range(len(entries)):
            if not active[entry]:
                continue
            g = np.uint64(entry) * _ROW
            target, source = np.uint64(entries[entry, 0]) * _ROW, np.uint64(entries[entry, 1]) * _ROW
            for lane in range(_IMAG):
                a, b = generator[g + lane], generator[g + _IMAG + lane]
                x, y = power[source + lane], power[source + _IMAG + lane]
                scratch[target + lane] += a * x - b * y
                scratch[target + _IMAG + lane] += a * y + b * x
        scale = 1 / n
        for at in range(len(column)):
            power[at] = scratch[at] * scale
            column[at] += power[at]
            scratch[at] = 0.0
