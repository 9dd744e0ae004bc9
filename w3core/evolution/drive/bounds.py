"""Upper bounds on ‖H(k, t)‖ and its derivatives that hold for all k.

Each is the smaller of two: the largest row sum, which is sharp for sparse hoppings, and the sum over
cells of the norm of each cell's part of H, which does not depend on the basis.
"""

import math

import numpy as np

from w3core.evolution.drive.polynomials import DEGREE
from w3core.support import Complexes, Integers, Reals, kernel

# This limits the time spent on exact norms: the matrices that are diagonalised have at most so many entries in all.
_MAX_ENTRIES = 150_000


def cell_norms(bands: int, cells: Reals, terms: Integers, edges: Reals, coefficients: Complexes, peaks: Reals) -> Reals:
    """Bounds on ‖A exp(iφ) + h.c.‖ over all φ, for each cell's matrix A, as [panel, order in time, cell].

    The arguments are the fields of `Layout` and `Drive` that have these names.
    """
    norms = _cell_row_sums(bands, len(cells), terms, peaks)
    if bands == 2:
        return norms
    # Row sums are loose for a cell with many terms. The heaviest such cells get their norms from eigenvalues.
    dense = np.flatnonzero(np.bincount(terms[:, 2], minlength=len(cells)) > 2 * bands)
    affordable = _MAX_ENTRIES // (len(peaks) * (DEGREE + 1) * bands**2)
    for cell in dense[np.argsort(-norms[:, 0, dense].sum(axis=0))][:affordable]:
        own = terms[:, 2] == cell
        blocks = np.zeros((len(peaks), DEGREE + 1, bands, bands), complex)
        blocks[:, :, terms[own, 0], terms[own, 1]] = coefficients[:, own].swapaxes(1, 2)
        # A norm is convex, so the Bernstein coefficients bound it. Their differences are those of the derivative.
        for order in range(2 if peaks[:, 1, own].any() else 1):
            if order:
                blocks = np.diff(blocks, axis=1) * (DEGREE / np.diff(edges))[:, None, None, None]
            elif not peaks[:, 1, own].any():
                blocks = blocks[:, :1]
            sizes = _hermitian_norm(blocks + _adjoint(blocks)) if cell == 0 else _twice_numerical_radius(blocks)
            norms[:, order, cell] = np.minimum(norms[:, order, cell], sizes.max(axis=1) * (1 + 1e-9))
    return norms


def _adjoint(blocks: Complexes) -> Complexes:
    return blocks.conj().swapaxes(-1, -2)


def _hermitian_norm(blocks: Complexes) -> Reals:
    return np.asarray(np.abs(np.linalg.eigvalsh(blocks)).max(axis=-1))


def _twice_numerical_radius(blocks: Complexes) -> Reals:
    """A bound on ‖A exp(iφ) + h.c.‖ over all φ, for each matrix A.

    Four values of φ confine the numerical range of A to an octagon, whose corners lie 1/cos(π/8) further out than its
    sides.
    """
    turned = np.exp(1j * np.pi * np.arange(4) / 4)[:, None, None, None, None] * blocks
    return np.asarray(_hermitian_norm(turned + _adjoint(turned)).max(axis=0) / math.cos(math.pi / 8))


@kernel
def _cell_row_sums(bands: int, cells: int, terms: Integers, peaks: Reals) -> Reals:
    """The largest row sum of |A| + |A†| for each cell's matrix A, as [panel, order in time, cell]."""
    norms = np.zeros((len(peaks), 3, cells))
    for panel in range(len(peaks)):
        for order in range(3):
            sums = np.zeros((cells, bands))
            for term in range(len(terms)):
                for side in range(2):
                    cell, row = terms[term, 2], terms[term, side]
                    sums[cell, row] += peaks[panel, order, term]
                    norms[panel, order, cell] = max(norms[panel, order, cell], sums[cell, row])
    return norms


@kernel
def _norm(bands: int, terms: Integers, peaks: Reals, cell_norms: Reals, factors: Reals, row_sums: Reals) -> float:
    """A bound on the norm of H with each cell's part scaled by its factor. `row_sums` is work space."""
    diagonal = largest = by_cells = 0.0
    for row in range(bands):
        row_sums[row] = 0.0
    for term in range(len(terms)):
        row, col, size = terms[term, 0], terms[term, 1], peaks[term] * factors[terms[term, 2]]
        if bands == 2 and row == col:  # Since ‖d·σ‖ = |d|, the diagonal adds in quadrature.
            diagonal += size
        else:
            row_sums[row] += size
            row_sums[col] += size
            largest = max(largest, row_sums[row], row_sums[col])
    for cell in range(len(factors)):
        by_cells += cell_norms[cell] * factors[cell]
    return min(math.sqrt(largest**2 + diagonal**2), by_cells)


@kernel
def in_time(bands: int, terms: Integers, peaks: Reals, cell_norms: Reals) -> Reals:
    """Bounds on ‖H‖, ‖dH/dt‖ and ‖d²H/dt²‖, as [panel, order]."""
    norms, ones, row_sums = np.empty(peaks.shape[:2]), np.ones(cell_norms.shape[2]), np.empty(bands)
    for panel in range(len(peaks)):
        for order in range(3):
            norms[panel, order] = _norm(bands, terms, peaks[panel, order], cell_norms[panel, order], ones, row_sums)
    return norms


@kernel
def along(
    bands: int,
    cells: Reals,
    terms: Integers,
    edges: Reals,
    peaks: Reals,
    cell_norms: Reals,
    step1: float,
    step2: float,
) -> tuple[float, float]:
    """The bounds L on ‖∂U‖ and B on ‖∂²U‖, for the derivative along (step1, step2) in μ.

    By Duhamel's formula, L = ∫‖∂H‖dt and B = L² + ∫‖∂²H‖dt. A derivative multiplies the part of the cell R by 2πi
    step·R.
    """
    rates, squares, row_sums = np.empty(len(cells)), np.empty(len(cells)), np.empty(bands)
    for cell in range(len(cells)):
        rates[cell] = 2 * math.pi * abs(step1 * cells[cell, 0] + step2 * cells[cell, 1])
        squares[cell] = rates[cell] ** 2
    first = second = 0.0
    for panel in range(len(peaks)):
        length = edges[panel + 1] - edges[panel]
        first += length * _norm(bands, terms, peaks[panel, 0], cell_norms[panel, 0], rates, row_sums)
        second += length * _norm(bands, terms, peaks[panel, 0], cell_norms[panel, 0], squares, row_sums)
    return first, first**2 + second


def orbital_centres(bands: int, rows: Integers, cols: Integers, cells: Reals, sizes: Reals) -> Reals:
    """The positions τ that make Σ size · (R + τ_col − τ_row)² least, as [orbital, 2]. `cells` holds each term's R.

    With them in the Bloch phases, H changes slowly with k, whichever cell an orbital was put in.
    """
    weights = np.bincount(rows * bands + cols, sizes, bands**2).reshape(bands, bands)
    weights = weights + weights.T
    # The normal equations hold the graph's Laplacian. A tiny diagonal fixes the common shift, which is otherwise free.
    laplacian = np.diag(weights.sum(axis=1) * (1 + 1e-9) + 1e-12 * weights.max() + 1e-300) - weights
    pulls = [np.bincount(rows, sizes * r, bands) - np.bincount(cols, sizes * r, bands) for r in cells.T]
    return np.asarray(np.linalg.solve(laplacian, np.stack(pulls, axis=1)))


@kernel
def pauli_norms(terms: Integers, sizes: Reals) -> Reals:
    """Do `entry_norms` for two bands without a trace, where ‖d·σ‖ = |d| lets the diagonal add in quadrature."""
    norms = np.empty(len(sizes))
    for index in range(len(sizes)):
        diagonal = other = 0.0
        for term in range(len(terms)):
            if terms[term, 0] == terms[term, 1]:
                diagonal += sizes[index, term]
            else:
                other += sizes[index, term]
        norms[index] = math.sqrt(diagonal**2 + other**2)
    return norms


@kernel
def entry_norms(bands: int, rows: Integers, cols: Integers, sizes: Reals) -> Reals:
    """For each row of sizes[·, term], a bound on the norm of all Hermitian matrices with entries of these sizes.

    It is the largest row sum after a rescaling that a few rounds of the power method find.
    """
    norms, matrix = np.full(len(sizes), np.inf), np.empty((bands, bands))
    scales, sums = np.empty(bands), np.empty(bands)
    for index in range(len(sizes)):
        for row in range(bands):
            scales[row] = 1.0
            for col in range(bands):
                matrix[row, col] = 0.0
        for term in range(len(rows)):
            matrix[rows[term], cols[term]] += sizes[index, term]
            matrix[cols[term], rows[term]] += sizes[index, term]
        # Every round gives a valid bound (Collatz and Wielandt), so their number is a heuristic that trades only
        # sharpness.
        for _ in range(6):
            largest = 0.0
            for row in range(bands):
                sums[row] = 0.0
                for col in range(bands):
                    sums[row] += matrix[row, col] * scales[col]
                largest = max(largest, sums[row] / scales[row])
            norms[index] = min(norms[index], largest)
            for row in range(bands if largest > 0 else 0):
                scales[row] = scales[row] / 4 + sums[row] / largest
    return norms
