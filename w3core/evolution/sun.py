"""A few bands, or sparse hoppings: each exponential acts on U as a Taylor series."""

import numpy as np

from w3core.support import Complexes, Integers, Reals, kernel

# Unsigned offsets into flat rows of k-points let the inner loops become SIMD code.
LANES = 32
_ROW = np.uint64(2 * LANES)  # the real parts, then the imaginary parts
_IMAG = np.uint64(LANES)


@kernel
def advance(terms: Integers, exponents: Complexes, angles: Reals, accuracy: float, waves: Reals, u: Complexes) -> None:
    """Multiply u[point] from the left by exp(−i·exponent) for each row of `exponents`, each to this accuracy.

    `terms` is that of `Layout`, `exponents` and `angles` are those of `Steps`, and `waves` is from `su2.plane_waves`.
    """
    bands = u.shape[1]
    slot_at, slots = _matrix_entries(bands, terms)
    # One more slot stays zero, and pads the rows that have an odd number of entries.
    zero = slot_at.max() + 1
    generator, active = np.zeros((zero + 1) * 2 * LANES), np.zeros(zero + 1, np.bool_)
    pairs = np.empty((bands * (bands // 2 + 1), 6), np.uint64)
    wave = np.zeros(waves.shape[1] * 2 * LANES)
    state = np.zeros(bands * bands * 2 * LANES)  # column by column
    total, spare = np.zeros(len(state)), np.zeros(len(state))
    for first in range(0, len(u), LANES):
        filled = min(LANES, len(u) - first)
        for lane in range(filled):
            for cell in range(waves.shape[1]):
                wave[2 * LANES * cell + lane] = waves[first + lane, cell, 0]
                wave[2 * LANES * cell + LANES + lane] = waves[first + lane, cell, 1]
            for row in range(bands):
                for col in range(bands):
                    at, value = 2 * LANES * (col * bands + row) + lane, u[first + lane, row, col]
                    state[at], state[at + LANES] = value.real, value.imag
        for step in range(len(angles)):
            # Where H is constant, the two exponentials of a step are equal and merge into one.
            halves = 1 if _are_equal(exponents[2 * step], exponents[2 * step + 1]) else 2
            order = taylor_order(angles[step] * (1 if halves == 1 else 5 / 8), accuracy)  # ‖A0/2 ± A1/3‖ ≤ (5/8) h‖H‖
            for half in range(halves):
                _fill_generator(terms, slots, exponents[2 * step + half], 2 / halves, wave, generator, active)
                count = _list_pairs(slot_at, active, pairs)
                # Horner's scheme gives exp(G) u = u + G (u + G/2 (u + G/3 (…))), from the inside out.
                _horner_step(pairs, count, generator, 1 / order, state, state, total, bands)
                for n in range(order - 1, 0, -1):
                    _horner_step(pairs, count, generator, 1 / n, state, total, spare, bands)
                    total, spare = spare, total
                state, total = total, state
        for lane in range(filled):
            for row in range(bands):
                for col in range(bands):
                    at = 2 * LANES * (col * bands + row) + lane
                    u[first + lane, row, col] = complex(state[at], state[at + LANES])


@kernel
def advance_one(
    terms: Integers, exponents: Complexes, angles: Reals, accuracy: float, wave: Reals, u: Complexes
) -> None:
    """Do `advance` for a single k-point, with a dense generator."""
    bands = len(u)
    generator, term, following = np.empty_like(u), np.empty_like(u), np.empty_like(u)
    for index in range(len(exponents)):
        generator[:] = 0
        for k in range(len(terms)):
            value = exponents[index, k] * complex(wave[terms[k, 2], 1], -wave[terms[k, 2], 0])  # times −i exp(2πi μ·R)
            generator[terms[k, 0], terms[k, 1]] += value
            generator[terms[k, 1], terms[k, 0]] -= value.conjugate()
        for row in range(bands):
            for col in range(bands):
                term[row, col] = u[row, col]
        for n in range(1, taylor_order(angles[index // 2] * 5 / 8, accuracy) + 1):
            for row in range(bands):
                for col in range(bands):
                    value = 0j
                    for k in range(bands):
                        value += generator[row, k] * term[k, col]
                    following[row, col] = complex(value.real * (1 / n), value.imag * (1 / n))
                    u[row, col] += following[row, col]
            term, following = following, term


@kernel
def taylor_order(norm: float, accuracy: float) -> int:
    """The least order of the Taylor series of exp(X), for ‖X‖ ≤ norm, whose next term is below the accuracy."""
    order, rest = 1, norm * norm / 2
    while rest > accuracy:
        order += 1
        rest *= norm / (order + 1)
    return order


@kernel
def _are_equal(one: Complexes, other: Complexes) -> bool:
    different = 0
    for index in range(len(one)):
        different += one[index] != other[index]
    return different == 0


@kernel
def _matrix_entries(bands: int, terms: Integers) -> tuple[Integers, Integers]:
    """Number the entries of H that can be non-zero. Such a number is called a slot.

    Returns the slot at [row, col], which is −1 for a zero, and for each term its own slot and the transposed one.
    """
    slot_at, slots = np.full((bands, bands), -1), np.empty((len(terms), 2), np.int64)
    count = 0
    for term in range(len(terms)):
        for side in range(2):
            row, col = terms[term, side], terms[term, 1 - side]
            if slot_at[row, col] < 0:
                slot_at[row, col] = count
                count += 1
            slots[term, side] = slot_at[row, col]
    return slot_at, slots


@kernel
def _fill_generator(
    terms: Integers, slots: Integers, exponent: Complexes, scale: float, wave: Reals, generator: Reals, active: Integers
) -> None:
    """Fill `generator` with G = −i·scale·exponent at each k-point, by slot, and mark the non-zero slots as `active`."""
    for at in range(len(generator)):
        generator[at] = 0.0
    for entry in range(len(active)):
        active[entry] = False
    for term in range(len(terms)):
        a, source = scale * exponent[term], np.uint64(terms[term, 2]) * _ROW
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
def _list_pairs(slot_at: Integers, active: Integers, pairs: Integers) -> int:
    """Fill `pairs` with the non-zero entries of each row of G, two at a time, and return the number of pairs.

    A pair is (whether it is the row's first, row, entry, column, entry, column), with offsets into the flat arrays.
    Every row gets at least one pair, and the zero slot fills the empty places.
    """
    count, zero = 0, (len(active) - 1) * 2 * LANES
    for row in range(len(slot_at)):
        entries = 0
        for col in range(-1, len(slot_at)):
            if col >= 0 and (slot_at[row, col] < 0 or not active[slot_at[row, col]]):
                continue
            if col < 0 or (entries and entries % 2 == 0):
                pairs[count, 0], pairs[count, 1] = col < 0, row * 2 * LANES
                pairs[count, 2], pairs[count, 3], pairs[count, 4], pairs[count, 5] = zero, 0, zero, 0
                count += 1
            if col >= 0:
                place = 2 + 2 * (entries % 2)
                pairs[count - 1, place], pairs[count - 1, place + 1] = slot_at[row, col] * 2 * LANES, col * 2 * LANES
                entries += 1
    return count


@kernel
def _horner_step(
    pairs: Integers, count: int, generator: Reals, scale: float, u: Reals, y: Reals, out: Reals, bands: int
) -> None:
    """Set out = u + scale · G y, for the sparse matrix G that the first `count` of `pairs` list."""
    height = np.uint64(bands) * _ROW
    for pair in range(count):
        row, g, p, h, q = pairs[pair, 1], pairs[pair, 2], pairs[pair, 3], pairs[pair, 4], pairs[pair, 5]
        for col in range(np.uint64(bands)):
            if pairs[pair, 0]:
                for lane in range(_IMAG):
                    at = col * height + lane
                    real, imag = _two_products(generator, y, g + lane, p + at, h + lane, q + at)
                    out[row + at] = u[row + at] + scale * real
                    out[row + _IMAG + at] = u[row + _IMAG + at] + scale * imag
            else:
                for lane in range(_IMAG):
                    at = col * height + lane
                    real, imag = _two_products(generator, y, g + lane, p + at, h + lane, q + at)
                    out[row + at] += scale * real
                    out[row + _IMAG + at] += scale * imag


@kernel
def _two_products(generator: Reals, y: Reals, g: int, p: int, h: int, q: int) -> tuple[float, float]:
    """The real and imaginary part of generator[g] · y[p] + generator[h] · y[q]."""
    a, b, c, d = generator[g], generator[g + _IMAG], generator[h], generator[h + _IMAG]
    real = a * y[p] - b * y[p + _IMAG] + c * y[q] - d * y[q + _IMAG]
    return real, a * y[p + _IMAG] + b * y[p] + c * y[q + _IMAG] + d * y[q]
