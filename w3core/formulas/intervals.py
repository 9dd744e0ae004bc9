"""Straight-line programs in t, run on numbers and on boxes in the complex plane.

A program is an array of rows (operation, left, right, constant), whose operands are earlier rows. A box
(low, high, height) holds all x + iy with low ≤ x ≤ high and |y| ≤ height; a real interval has height 0.
Where a function is not analytic all over a box, its result is the whole plane. On boxes, a CONSTANT row stands for
all numbers within `left` of its constant.
"""

import math

import numpy as np

from w3core.support import Complexes, Integers, Reals, kernel

CONSTANT, TIME, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER = range(7)
EXP, SINH, COSH, SIN, COS, TANH, LOG, ATAN, ERF, SINC = range(7, 17)

# Bernstein's ellipses round a panel, by the sum of their half axes in half lengths of the panel.
ELLIPSES = (2.5, 4.0, 6.0, 9.0, 40.0)
# Interpolation of degree 15 in Chebyshev's points misses a function that is at most 1 within an ellipse by
# no more than this (Trefethen, Approximation Theory and Approximation Practice, Theorem 8.2). A tenth is
# added for the outer nodes, which lie just inside the panel.
_MISS = tuple(4.4 / (rho - 1) / rho**15 for rho in ELLIPSES)
_MISS_OF_ANY = 3.8  # for any function that is at most 1 on the panel: one plus Lebesgue's constant
_REST = len(ELLIPSES)  # the index of the rest in an envelope, after the ellipses
_TINY = 5e-324  # the smallest positive float
# A function is tried at this fraction of an interval, √2 − 1, where it is unlikely to have a zero or a jump.
IRRATIONAL = 0.4142135623730951

Box = tuple[float, float, float]
_PLANE = (-math.inf, math.inf, math.inf)


@kernel
def apply(operation: int, x: float, y: float) -> float:
    """Return the result of one operation on real numbers. Functions of one argument ignore y, and SINC is sin(x)/x."""
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == DIVIDE:
        return x / y
    if operation == POWER:
        return x * x if y == 2 else math.pow(x, y)
    if operation == EXP:
        return math.exp(x)
    if operation == SINH:
        return math.sinh(x)
    if operation == COSH:
        return math.cosh(x)
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == LOG:
        return math.log(x)
    if operation == ATAN:
        return math.atan(x)
    if operation == ERF:
        return math.erf(x)
    return math.sin(x) / x if x else 1.0


@kernel
def needed(tape: Reals, outputs: Integers) -> tuple[Reals, Integers]:
    """Return the program of just those rows of the tape that the outputs depend on, and the outputs' rows in it."""
    # A backward pass marks the rows that are needed. A forward pass replaces each mark by the row's new index.
    place = np.zeros(len(tape), np.int64)
    for row in outputs:
        place[row] = 1
    for row in range(len(tape) - 1, -1, -1):
        if place[row] and tape[row, 0] > TIME:
            place[int(tape[row, 1])] = place[int(tape[row, 2])] = 1
    program, count = np.zeros((place.sum(), 4)), 0
    for row in range(len(tape)):
        if place[row]:
            place[row] = count
            program[count, 0], program[count, 3] = tape[row, 0], tape[row, 3]
            if tape[row, 0] > TIME:
                program[count, 1], program[count, 2] = place[int(tape[row, 1])], place[int(tape[row, 2])]
            count += 1
    moved = np.empty(len(outputs), np.int64)
    for index in range(len(outputs)):
        moved[index] = place[outputs[index]]
    return program, moved


@kernel
def piece_at(edges: Reals, t: float) -> int:
    """Return i with edges[i] ≤ t < edges[i + 1]. A time outside the edges gets the first or the last piece."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= t else (low, middle)
    return low


@kernel
def values(edges: Reals, pieces: Integers, code: Reals, times: Reals) -> Complexes:
    """Evaluate a formula at these times. Its `pieces` are rows (start in code, end, real part, imaginary part)."""
    result, rows = np.empty(len(times), np.complex128), np.empty(len(code))
    for index in range(len(times)):
        start, end, real, imaginary = pieces[piece_at(edges, times[index])]
        for row in range(end - start):
            operation, left, right, constant = code[start + row]
            if operation > TIME:
                rows[row] = apply(int(operation), rows[int(left)], rows[int(right)])
            else:
                rows[row] = times[index] if operation == TIME else constant
        result[index] = complex(rows[real], rows[imaginary])
    return result


@kernel
def envelope(edges: Reals, pieces: Integers, code: Reals, panels: Reals, sizes: Reals) -> None:
    """Write a formula as an analytic part and a rest on each panel, and bound both in sizes[panel].

    The first entries are for the analytic part within each of ELLIPSES, the last for the rest on the panel.
    """
    boxes = np.empty((len(code), 3))
    for panel in range(len(panels) - 1):
        piece = piece_at(edges, (panels[panel] + panels[panel + 1]) / 2)
        start, end, real, imaginary = pieces[piece]
        low, high = max(panels[panel], edges[piece]), min(panels[panel + 1], edges[piece + 1])
        # On the real panel, without its right end, the formula lies within `rest` of a constant of size `level`.
        _enclose(code[start:end], (low, max(low, high - high * 1.2e-16), 0.0), boxes)
        level = rest = 0.0
        for part in (real, imaginary):
            level += abs(boxes[part, 0] + boxes[part, 1]) / 2
            rest += (boxes[part, 1] - boxes[part, 0]) / 2
        best, middle, half = math.inf, (low + high) / 2, (high - low) / 2
        for ellipse in range(_REST if rest else 0):
            rho = ELLIPSES[ellipse]
            wide, tall = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
            _enclose(code[start:end], (middle - wide, middle + wide, tall), boxes)
            sizes[panel, ellipse] = _largest(_box(boxes, real)) + _largest(_box(boxes, imaginary))
            best = min(best, _MISS[ellipse] * sizes[panel, ellipse])
        sizes[panel, _REST] = 0.0
        # If no ellipse gives a smaller error of interpolation, take that constant as the analytic part.
        if not best < _MISS_OF_ANY * rest:
            for ellipse in range(_REST):
                sizes[panel, ellipse] = level if rest < math.inf else 0.0
            sizes[panel, _REST] = rest if rest < math.inf else math.inf


@kernel
def misses_along(program: Reals, outputs: Integers, low: float, high: float) -> float:
    """Bound how far the `outputs` are from their interpolants of degree 15 on one interval of t, in their sum."""
    boxes, misses = np.empty((len(program), 3)), np.empty(len(outputs))
    _enclose(program, (low, high, 0.0), boxes)
    for index, row in enumerate(outputs):
        misses[index] = (
            _MISS_OF_ANY * (boxes[row, 1] - boxes[row, 0]) / 2 if _far(_box(boxes, row)) < math.inf else math.inf
        )
    middle, half = (low + high) / 2, (high - low) / 2
    for ellipse, rho in enumerate(ELLIPSES):
        wide, tall = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
        _enclose(program, (middle - wide, middle + wide, tall), boxes)
        for index, row in enumerate(outputs):
            if _MISS[ellipse] * _largest(_box(boxes, row)) < misses[index]:
                misses[index] = _MISS[ellipse] * _largest(_box(boxes, row))
    return float(misses.sum())


@kernel
def ranges(program: Reals, low: float, high: float) -> Reals:
    """Bound each row of the program for all t from `low` to `high`, as [row, (low, high)]."""
    boxes = np.empty((len(program), 3))
    _enclose(program, (low, high, 0.0), boxes)
    return boxes[:, :2]


@kernel
def interpolation_errors(sizes: Reals) -> Reals:
    """Bound on each panel how far the amplitudes are from their Chebyshev fits, summed over the hoppings.

    `sizes` is the envelope [panel, ellipse or rest, hopping]. Each amplitude takes its best ellipse.
    """
    errors = np.zeros(len(sizes))
    for panel in range(len(sizes)):
        for hopping in range(sizes.shape[2]):
            best = math.inf
            for ellipse in range(_REST):
                if _MISS[ellipse] * sizes[panel, ellipse, hopping] < best:
                    best = _MISS[ellipse] * sizes[panel, ellipse, hopping]
            errors[panel] += best + _MISS_OF_ANY * sizes[panel, _REST, hopping]
    return errors


@kernel
def is_rough(error: float, length: float, period: float) -> bool:
    """Whether a panel of this length is to be halved, given the bound `error` on |amplitude − fit|.

    Each panel may add 10⁻¹² to ∫|amplitude − fit| dt, or its share of 10⁻⁹. One of 10⁻¹⁴ periods is near the rounding
    of t, and stays whole.
    """
    return not (error * period <= 1e-9 or error * length <= 1e-12) and length > 1e-14 * period


@kernel
def telling_times(edges: Reals, pieces: Integers, code: Reals, most: int) -> Reals:
    """Return up to `most` times, one in each panel of a set that resolves the formula, so that no feature is missed."""
    times, count = np.empty(most), 0
    panel, sizes = np.empty(2), np.empty((1, _REST + 1, 1))
    for piece in range(len(pieces)):
        start, length = edges[piece], edges[piece + 1] - edges[piece]
        while start < edges[piece + 1] and count < most:
            panel[0], panel[1] = start, min(start + length, edges[piece + 1])
            envelope(edges, pieces, code, panel, sizes[:, :, 0])
            length = panel[1] - start
            if is_rough(interpolation_errors(sizes)[0], length, edges[-1]):
                length /= 2
            else:
                times[count] = start + IRRATIONAL * length
                count, start, length = count + 1, panel[1], 2 * length
    return times[:count]


@kernel
def holds_until(program: Reals, rows: Integers, limits: Reals, start: float, end: float) -> float:
    """Return the first time after `start` at which one of `rows` leaves its limits[row, (low, high)].

    It is `end` if none does, and NaN if 20,000 trials do not tell. The step doubles after an interval that stays within
    the limits, and is halved otherwise.
    """
    boxes, length = np.empty((len(program), 3)), end - start
    start = np.nextafter(start, math.inf)
    for _ in range(20_000):
        stop = min(start + length, end)
        _enclose(program, (start, stop, 0.0), boxes)
        within = True
        for index in range(len(rows)):
            within &= limits[index, 0] <= boxes[rows[index], 0] and boxes[rows[index], 1] <= limits[index, 1]
        if stop == (end if within else start):
            return stop
        if within:
            start, length = np.nextafter(stop, math.inf), 2 * length + _TINY
        else:
            length /= 2
    return math.nan


@kernel
def near_zero(program: Reals, row: int, start: float, end: float) -> Reals:
    """Return the ends of up to 32 stretches of time in which a row is of order 1 or less, as in the core of a pulse."""
    boxes, ends, count, length = np.empty((len(program), 3)), np.empty(64), 0, end - start
    shortest = 1e-12 * length
    for _ in range(3000):
        if start >= end or count == len(ends):
            break
        stop = min(start + length, end)
        _enclose(program, (start, stop, 0.0), boxes)
        low, high = boxes[row, 0], boxes[row, 1]
        # A stretch counts if the row may come within ±1 and stays within ±8. Both limits are heuristics.
        if low < 1 and high > -1 and length > shortest:
            if low < -8 or high > 8:
                length /= 2
                continue
            ends[count], ends[count + 1] = start, stop
            count += 2
        start, length = stop, 2 * length
    return ends[:count]


@kernel
def _box(boxes: Reals, row: int) -> Box:
    return boxes[row, 0], boxes[row, 1], boxes[row, 2]


@kernel
def _enclose(program: Reals, t: Box, boxes: Reals) -> None:
    """Run the program on the box t, and write into boxes[row] a box that holds all values of each row."""
    for row in range(len(program)):
        operation, left, right, constant = program[row]
        if operation > TIME:
            box = _image(int(operation), _box(boxes, int(left)), _box(boxes, int(right)))
        else:
            box = t if operation == TIME else (constant - left, constant + left, 0.0)
        # A NaN means that nothing is known about this row.
        if not (box[0] <= box[1] and box[2] >= 0):
            box = (-math.inf, math.inf, math.inf if t[2] else 0.0)
        boxes[row, 0], boxes[row, 1], boxes[row, 2] = box[0], box[1], box[2] if t[2] else 0.0


@kernel
def _far(x: Box) -> float:
    """Return the largest |Re z| in the box."""
    return max(-x[0], x[1])


@kernel
def _near(x: Box) -> float:
    """Return the smallest |Re z| in the box."""
    return max(x[0], -x[1], 0.0)


@kernel
def _largest(x: Box) -> float:
    """Return the largest |z| in the box."""
    return math.hypot(_far(x), x[2])


@kernel
def _times(x: float, y: float) -> float:
    """Return x · y, with 0 · ∞ = 0, since ∞ stands for a number that has overflowed."""
    return x * y if x and y else 0.0


@kernel
def _product(x: Box, y: Box) -> Box:
    """Return a box that holds every product of a number in x and a number in y."""
    a, b, c, d = _times(x[0], y[0]), _times(x[0], y[1]), _times(x[1], y[0]), _times(x[1], y[1])
    both = _times(x[2], y[2])
    return min(a, b, c, d) - both, max(a, b, c, d) + both, _times(_far(x), y[2]) + _times(_far(y), x[2])


@kernel
def _image(operation: int, x: Box, y: Box) -> Box:
    """Return a box that holds the result of the operation for all operands in the boxes x and y."""
    if operation == ADD:
        return x[0] + y[0], x[1] + y[1], x[2] + y[2]
    if operation == SUBTRACT:
        return x[0] - y[1], x[1] - y[0], x[2] + y[2]
    if operation == MULTIPLY:
        return _product(x, y)
    if math.isinf(x[2]) or math.isinf(y[2]):
        return _PLANE
    if operation == DIVIDE:
        return _quotient(x, y)
    low, high = _real_range(operation, x, y[0])
    if not x[2]:
        return low, high, 0.0
    if EXP <= operation <= COSH:  # f(x + iy) = f(x) cos y + i f′(x) sin y
        low, high, _ = _product((low, high, 0.0), (math.cos(min(x[2], math.pi)), 1.0, 0.0))
        slope = math.exp(x[1]) if operation == EXP else math.cosh(_far(x))
        return low, high, slope * math.sin(min(x[2], math.pi / 2))
    if SIN <= operation <= COS:  # f(x + iy) = f(x) cosh y + i f′(x) sinh y
        low, high, _ = _product((low, high, 0.0), (1.0, math.cosh(x[2]), 0.0))
        return low, high, math.sinh(x[2])
    if operation == POWER and y[0] == 2:
        return low - x[2] ** 2, high, 2 * _far(x) * x[2]
    # Off the real axis, f changes by at most the height times the largest |f′|.
    change = x[2] * _steepest(operation, x, y[0])
    return low - change, high + change, change


@kernel
def _quotient(x: Box, y: Box) -> Box:
    """Return a box that holds x/y, or the whole plane if the real part of y can be 0."""
    near, far, height = _near(y), _far(y), y[2]
    if not near:
        return _PLANE
    if not height and not x[2]:  # by dividing, so that it rounds as the numbers do
        a, b, c, d = x[0] / y[0], x[0] / y[1], x[1] / y[0], x[1] / y[1]
        return (min(a, b, c, d), max(a, b, c, d), 0.0) if a == a and b == b and c == c and d == d else _PLANE
    # For y = a + ib, Re(1/y) = 1/(a + b²/a), and |Im(1/y)| ≤ |b|/a².
    least = min(1 / (near + height**2 / near), 1 / (far + height**2 / far))
    low, high = (least, 1 / near) if y[0] > 0 else (-1 / near, -least)
    return _product(x, (low, high, height / near / near))


@kernel
def _real_range(operation: int, x: Box, exponent: float) -> tuple[float, float]:
    """Bound a function of one argument on the real interval of the box x. Only POWER uses `exponent`."""
    low, high = x[0], x[1]
    if operation == COSH or (operation == POWER and exponent % 2 == 0):
        low, high = _near(x), _far(x)
    elif operation == POWER and exponent % 1 and low < 0:  # not real there, but no larger than this
        size = apply(POWER, _far(x), exponent)
        return -size, size
    a, b = apply(operation, low, exponent), apply(operation, high, exponent)
    if operation == SINC:
        # |sinc x| is at most min(1, 1/|x|), and its slope is below 1/2.
        reach = min(1.0, 1 / _near(x))
        return (-reach, reach) if not high - low < 4 else (min(a, b) - (high - low) / 4, max(a, b) + (high - low) / 4)
    if SIN <= operation <= COS:
        if not high - low < 2 * math.pi:
            return -1.0, 1.0
        top = math.pi / 2 if operation == SIN else 0.0
        passes_top = low + (top - low) % (2 * math.pi) < high
        passes_bottom = low + (top + math.pi - low) % (2 * math.pi) < high
        return -1.0 if passes_bottom else min(a, b), 1.0 if passes_top else max(a, b)
    return a, b  # all others rise; powers are positive ones


@kernel
def _steepest(operation: int, x: Box, exponent: float) -> float:
    """Bound |f′| in the box x, for f = POWER, LOG, TANH, ATAN, ERF or SINC."""
    near, height = _near(x), x[2]
    if operation == POWER and exponent % 1 == 0:
        return exponent * math.pow(_largest(x), exponent - 1)
    if operation in (POWER, LOG):
        if not x[0] > 0:
            return math.inf
        if operation == LOG:
            return 1 / near
        return exponent * math.pow(_largest(x) if exponent > 1 else near, exponent - 1)
    if operation == TANH:
        return 1 / (math.sinh(near) ** 2 + (math.cos(height) ** 2 if height < math.pi / 2 else 0.0))
    if operation == ATAN:
        return 1 / (near**2 + max(1 - height, 0.0) ** 2)
    if operation == ERF:
        return 2 / math.sqrt(math.pi) * math.exp(height**2 - near**2)
    return math.cosh(height) / 2  # since sinc z = ∫ cos(sz) ds from 0 to 1
