"""Finding a chain's Γ or P that was not declared. Both solve X·B + A·X = 0 for all parts A of H, which is linear in X.

What is found here is only a candidate. It is checked afterwards, just as a declared matrix is.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from w3core.evolution import Fit
from w3core.model import Hoppings
from w3core.support import Complexes, Reals
from w3core.symmetry.mirror import harmonics

MOST_BANDS = 32  # The equations have bands² unknowns, so this limits the time to seconds.
_SOLVED = 1e-10  # A squared residual below this share of ‖H‖² is rounding.
_HARMONICS = 48  # So many harmonics of the drive are used to find Γ and t₀ together.
_ANGLES = np.arange(192) * math.tau / 192  # The values of 2ωt₀ from which t₀ is sought.


class Solutions(NamedTuple):
    """One unitary solution, if there is any, and whether it is the only one but for a factor."""

    matrix: Complexes | None
    is_unique: bool = True


def block_of(table: Hoppings, coefficients: Complexes, cell: int) -> tuple[Complexes, Reals]:
    """The matrix ⟨i,0|H|j,cell⟩ as [panel, power, i, j], and a 1 for each of its elements that the table lists."""
    block = np.zeros((len(coefficients), coefficients.shape[2], table.bands, table.bands), complex)
    listed, by_power = np.zeros(block.shape[2:]), coefficients.swapaxes(1, 2)
    for sign, rows, cols, values in (
        (-1, table.cols, table.rows, by_power.conj()),
        (1, table.rows, table.cols, by_power),
    ):
        own = table.cells[:, 0] == sign * cell
        block[:, :, rows[own], cols[own]], listed[rows[own], cols[own]] = values[:, :, own], 1
    return block, listed


def find_particle_hole(table: Hoppings, found: Fit) -> Solutions:
    """The matrices P = Pᵀ with P H(t)* + H(t) P = 0 in real space, at all times."""
    parts = _parts(table, found)
    space = _null_space(parts, parts.conj(), _squared_size(parts))
    return _unitary_among(space + space.swapaxes(1, 2))


def find_chiral(table: Hoppings, found: Fit) -> Solutions:
    """The matrices Γ with Γ H(t₀ + τ) + H(t₀ − τ) Γ = 0 for some t₀. The first entry of Γ is positive, or −i."""
    size = _squared_size(_parts(table, found))
    shares = np.diff(found.edges) / found.edges[-1]
    mean = _all_blocks(table, found.coefficients).mean(axis=2).transpose(0, 2, 3, 1) @ shares
    # The mean of H does not depend on t₀, and usually leaves only one candidate.
    space = _null_space(mean, mean, size)
    spaces = [space] if len(space) < 2 else _fitting_the_drive(space, table, found, size)
    usable = [own for own in spaces if _unitary_among(own).matrix is not None]
    matrix, is_unique = _unitary_among(np.concatenate([space[:0], *usable]))
    if matrix is None or not is_unique:
        return Solutions(matrix, is_unique)
    hermitian = matrix / np.sqrt((matrix @ matrix)[0, 0])
    first = hermitian[0, np.argmax(np.abs(hermitian[0]) > 1e-3)]
    hermitian *= np.sign(first.real if abs(first.real) > 1e-4 else -first.imag)
    has_both_signs = abs(hermitian.trace()) < table.bands - 1
    return Solutions((hermitian + hermitian.conj().T) / 2 if has_both_signs else None)


def _all_blocks(table: Hoppings, coefficients: Complexes) -> Complexes:
    """The matrices ⟨i,0|H|j,R⟩ for the cells R on both sides, as [cell, panel, power, i, j]."""
    cells = np.union1d(table.cells[:, 0], -table.cells[:, 0]).tolist() or [0]
    return np.array([block_of(table, coefficients, cell)[0] for cell in cells])


def _parts(table: Hoppings, found: Fit) -> Complexes:
    """Matrices [part, i, j] that span all blocks of H at all times, each weighted by how long it acts."""
    blocks = _all_blocks(table, found.coefficients)
    weights = np.sqrt(np.diff(found.edges) / found.edges[-1] / blocks.shape[2])
    return np.asarray(blocks * weights[:, None, None, None]).reshape(-1, table.bands, table.bands)


def _squared_size(parts: Complexes) -> float:
    return float(np.vdot(parts, parts).real / parts.shape[1]) + 1e-300


def _null_space(left: Complexes, right: Complexes, squared_size: float) -> Complexes:
    """An orthonormal basis [solution, i, j] of the X with A·X + X·B = 0, for each A in `left` and its B in `right`."""
    bands = left.shape[1]
    one = np.eye(bands)
    # This is Σ ‖A·X + X·B‖² as a quadratic form in the flattened X.
    mixed = np.tensordot(left, right.conj(), (0, 0)).swapaxes(1, 2).reshape(bands**2, -1)
    form = mixed + mixed.conj().T
    form += np.kron(np.tensordot(left.conj(), left, ((0, 1), (0, 1))), one)
    form += np.kron(one, np.tensordot(right.conj(), right, ((0, 2), (0, 2))))
    residuals, vectors = np.linalg.eigh(form)
    return np.asarray(vectors[:, residuals < _SOLVED * squared_size].T.reshape(-1, bands, bands))


def _fitting_the_drive(space: Complexes, table: Hoppings, found: Fit, squared_size: float) -> list[Complexes]:
    """For each t₀ that has any, the solutions in `space` of Γ Hₘ + exp(2imωt₀) H₋ₘ Γ = 0 for the harmonics Hₘ."""
    blocks = _all_blocks(table, found.coefficients)
    by_element = blocks.transpose(1, 0, 3, 4, 2).reshape(blocks.shape[1], -1, blocks.shape[2])
    rising, falling = (
        side.T.reshape(-1, len(blocks), table.bands, table.bands) / found.edges[-1]
        for side in harmonics(found._replace(coefficients=np.ascontiguousarray(by_element)))
    )
    steady = np.zeros((len(space),) * 2, complex)
    turning: dict[int, Complexes] = {}
    for m in range(1, _HARMONICS + 1):
        pair = rising[m - 1], falling[m - 1]
        if _squared_size(np.concatenate(pair)) < _SOLVED * squared_size / 100:
            continue
        for order, (own, mirrored) in ((m, pair), (-m, pair[::-1])):
            first = (space[:, None] @ own).reshape(len(space), -1)
            second = (mirrored @ space[:, None]).reshape(len(space), -1)
            steady += first.conj() @ first.T + second.conj() @ second.T
            turning[order] = first.conj() @ second.T

    def form(angle: float) -> Complexes:
        half = steady / 2 + sum(np.exp(1j * order * angle) * part for order, part in turning.items())
        return np.asarray((half + half.conj().T) / squared_size)

    def least(angle: float) -> float:
        return float(np.linalg.eigvalsh(form(angle))[0])

    if not turning:
        return [space]
    on_grid = np.array([least(angle) for angle in _ANGLES])
    is_minimum = (on_grid <= np.roll(on_grid, 1)) & (on_grid <= np.roll(on_grid, -1))
    spaces = []
    for start in _ANGLES[is_minimum][np.argsort(on_grid[is_minimum])[:8]]:
        bounds = start - _ANGLES[1], start + _ANGLES[1]
        residuals, vectors = np.linalg.eigh(form(minimize_scalar(least, bounds=bounds, options={"xatol": 1e-9}).x))
        spaces.append(np.tensordot(vectors[:, residuals < _SOLVED].T, space, 1))
    return spaces


def _unitary_among(space: Complexes) -> Solutions:
    """A unitary matrix in the span of these matrices, which holds the polar factor of each invertible one."""
    if not len(space):
        return Solutions(None)
    _, sizes, basis = np.linalg.svd(space.reshape(len(space), -1), full_matrices=False)
    basis = basis[sizes > 1e-3]
    # If any combination is invertible, then so is one with scattered coefficients.
    generic = np.exp(1j * np.arange(len(basis)) ** 2) / np.arange(1, len(basis) + 1) ** 0.3 @ basis
    left, singular, right = np.linalg.svd(generic.reshape(space.shape[1:]))
    if singular[-1] <= 1e-4 * singular[0]:
        return Solutions(None)
    return Solutions(left @ right, len(basis) == 1)
