"""The small linear algebra of a closing, compiled, since numpy's overhead would be most of a diagram's time.

The vector d and the *frame* are explained in `local`. Throughout, a is ∂d/∂μ and b is ∂d/∂(x, y), each as
[component, axis], and `bend` is the size of the second derivatives in μ.
"""

import math

import numpy as np

from w3core.support import Complexes, Reals, kernel

_STEP = 1e-4  # the step in μ of the central differences
_FLAT = 3e-3  # With slopes in this ratio, a cone cannot be told from a line of touchings. It is a heuristic.
STENCIL = _STEP * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


@kernel
def block_vectors(phases: Reals, vectors: Complexes, first: int, frames: Complexes, given: bool) -> Reals:
    """The vectors d[start, node, component] of the block whose bands begin at `first`.

    The spectra come start by start. frames[start] is the basis of each. Unless it is `given`, it is set to the
    eigenvectors at the first node.
    """
    starts, bands, size = frames.shape
    nodes = len(phases) // starts
    d = np.empty((starts, nodes, 3 if size == 2 else size * size))
    turn, levels = np.empty((size, size), np.complex128), np.empty(size)
    for point in range(len(phases)):
        start, node = divmod(point, nodes)
        for col in range(size):
            # Bands are counted cyclically, and one beyond the last is the first with its phase raised by 2π.
            turns, band = divmod(first + col, bands)
            levels[col] = phases[point, band] + 2 * math.pi * turns
            for orbital in range(bands if node == 0 and not given else 0):
                frames[start, orbital, col] = vectors[point, orbital, band]
        for row in range(size):
            for col in range(size):
                turn[row, col] = 0
                for orbital in range(bands):
                    turn[row, col] += (
                        frames[start, orbital, row].conjugate() * vectors[point, orbital, (first + col) % bands]
                    )
        # The block's states leave the frame's span, so the unitary part of their overlaps carries them back.
        if size < bands:
            _make_unitary(turn)
        mean = levels.sum() / size
        for row in range(size):
            for col in range(size):
                h = 0j  # This is the block in the frame, less its trace.
                for k in range(size):
                    h += turn[row, k] * (levels[k] - mean) * turn[col, k].conjugate()
                if size > 2:  # Re h is symmetric and Im h antisymmetric, so their sum holds all of h in real numbers.
                    d[start, node, row * size + col] = h.real + h.imag
                elif row == 1 and col == 0:
                    d[start, node, 0], d[start, node, 1] = 2 * h.real, 2 * h.imag
                elif row == 0 and col == 0:
                    d[start, node, 2] = 2 * h.real
    return d


@kernel
def _make_unitary(m: Complexes) -> None:
    """Replace a matrix of norm at most 1 by its unitary part, by Newton and Schulz's iteration m ← m + m(1 − m†m)/2."""
    size = len(m)
    defect, row_of_m = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
    for _ in range(40):
        worst = 0.0
        for row in range(size):
            for col in range(size):
                defect[row, col] = 1.0 if row == col else 0.0
                for k in range(size):
                    defect[row, col] -= m[k, row].conjugate() * m[k, col]
                worst = max(worst, abs(defect[row, col].real) + abs(defect[row, col].imag))
        for row in range(size):
            for k in range(size):
                row_of_m[k] = m[row, k]
            for col in range(size):
                for k in range(size):
                    m[row, col] += 0.5 * row_of_m[k] * defect[k, col]
        if worst < 1e-8:  # The step squares the defect.
            return


@kernel
def differences(d: Reals) -> tuple[Reals, float]:
    """From d[node, component] on `STENCIL`: a, and the larger |∂²d/∂μ²| of the two axes."""
    a, bend = np.empty((d.shape[1], 2)), 0.0
    for axis in range(2):
        square = 0.0
        for part in range(d.shape[1]):
            a[part, axis] = (d[1 + axis, part] - d[3 + axis, part]) / (2 * _STEP)
            square += (d[1 + axis, part] + d[3 + axis, part] - 2 * d[0, part]) ** 2
        bend = max(bend, math.sqrt(square) / _STEP**2)
    return a, bend


@kernel
def _undone(a: Reals, damping: float, columns: Reals) -> tuple[Reals, Reals]:
    """For each column, a change of d: the move of μ that undoes it by damped least squares, and what is left of it."""
    xx = yy = damping + 1e-30
    xy = 0.0
    for part in range(len(a)):
        xx, xy, yy = xx + a[part, 0] ** 2, xy + a[part, 0] * a[part, 1], yy + a[part, 1] ** 2
    determinant = max(xx * yy - xy * xy, 1e-16 * xx * yy)
    moves, left = np.empty((2, columns.shape[1])), np.empty(columns.shape)
    for col in range(columns.shape[1]):
        x = y = 0.0
        for part in range(len(a)):
            x, y = x + a[part, 0] * columns[part, col], y + a[part, 1] * columns[part, col]
        moves[0, col], moves[1, col] = (xy * y - yy * x) / determinant, (xy * x - xx * y) / determinant
        for part in range(len(a)):
            left[part, col] = columns[part, col] + a[part, 0] * moves[0, col] + a[part, 1] * moves[1, col]
    return moves, left


@kernel
def steepest(a: Reals, b: Reals, damping: float) -> tuple[Reals, Reals, Reals, float]:
    """The unit vector in the plane that opens the gap fastest, with an arbitrary sign.

    Beside it come the matrix ∂μ/∂(x, y) of the gap's minimum, the part of b that μ cannot undo, and the squared rate.
    """
    follows, rest = _undone(a, damping, b)
    xx = xy = yy = 0.0
    for part in range(len(b)):
        xx, xy, yy = xx + b[part, 0] * rest[part, 0], xy + b[part, 0] * rest[part, 1], yy + b[part, 1] * rest[part, 1]
    normal, angle = np.empty(2), math.atan2(2 * xy, xx - yy) / 2
    normal[0], normal[1] = math.cos(angle), math.sin(angle)
    return normal, follows, rest, (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)


@kernel
def least_move(d: Reals, a: Reals, b: Reals, damping: float) -> tuple[float, float, float, float]:
    """Newton's step (δμ1, δμ2, δx, δy) towards d = 0.

    μ cancels as much of d as it can. The place does the rest, and moves only across the curve.
    """
    normal, follows, rest, rate = steepest(a, b, damping)
    along = 0.0
    for part in range(len(d)):
        along -= (rest[part, 0] * normal[0] + rest[part, 1] * normal[1]) * d[part] / (rate + 1e-30)
    x, y, own = along * normal[0], along * normal[1], _undone(a, damping, d.reshape(-1, 1))[0]
    return own[0, 0] + follows[0, 0] * x + follows[0, 1] * y, own[1, 0] + follows[1, 0] * x + follows[1, 1] * y, x, y


@kernel
def jacobian_sign(a: Reals, b: Reals, normal: Reals, least: float) -> int:
    """The sign of det ∂d/∂(μ1, μ2, normal), or 0 if d is flat along a direction in μ.

    It is flat if the squared slope is below `least`, or small beside that along the other direction.
    """
    xx = xy = yy = determinant = 0.0
    for part in range(3):
        xx, xy, yy = xx + a[part, 0] ** 2, xy + a[part, 0] * a[part, 1], yy + a[part, 1] ** 2
        one, other = (part + 1) % 3, (part + 2) % 3
        mass = b[part, 0] * normal[0] + b[part, 1] * normal[1]
        determinant += mass * (a[one, 0] * a[other, 1] - a[other, 0] * a[one, 1])
    if (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy) < least + _FLAT**2 * (xx + yy):
        return 0
    return 1 if determinant > 0 else -1 if determinant < 0 else 0


@kernel
def descend(d: Reals, best: Reals, sizes: Reals, steps: Reals, closed: float) -> bool:
    """Do one step of Levenberg and Marquardt's minimisation of |d| over μ, in place, for each start.

    d[start] is on the stencil round best + steps. Returns whether every start is below `closed` or has all but stopped.
    """
    finished = True
    for start in range(len(d)):
        a, bend = differences(d[start])
        size = 0.0
        for value in d[start, 0]:
            size += value * value
        size = math.sqrt(size)
        # The damping stands in for the second derivatives, which Gauss and Newton's step leaves out.
        wanted = _undone(a, 0.05 * bend * size, d[start, 0].reshape(-1, 1))[0]
        for axis in range(2):
            if size < sizes[start]:
                best[start, axis] += steps[start, axis]
                steps[start, axis] = min(max(wanted[axis, 0], -0.05), 0.05)
            else:
                steps[start, axis] /= 3
        sizes[start] = min(sizes[start], size)
        still = max(abs(steps[start, 0]), abs(steps[start, 1])) < 1e-3 * sizes[start] / (bend + 1e-9)
        finished = finished and (sizes[start] < closed or still)
    return finished
