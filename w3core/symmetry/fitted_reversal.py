"""The operator Θ = M·(complex conjugation) that comes closest to being a symmetry of some matrices."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from w3core.support import Complexes, Flags

_ROUNDS = 12  # The most rounds of inverse iteration. This and `_STEPS` are heuristics that limit the time.
_STEPS = 150  # The most steps of conjugate gradients in each round.
_FLOOR = 1e-14  # The squared misfit cannot be told from rounding below this share of the squared matrices.


def fit_reversal(here: Complexes, opposite: Complexes, joined: Flags) -> Complexes | None:
    """The antisymmetric, unitary M that makes Σ ‖A(k) M − M A(−k)*‖² least, from A at some k and at their −k.

    M may only join the pairs of orbitals that `joined` marks. The result is None if no such M was found.

    That sum is a quadratic form ⟨M, G M⟩. Inverse iteration with G leaves the part of a random M that costs least,
    and the polar decomposition after each round keeps M unitary. An antisymmetric M means that Θ² = −1.
    """
    left, right = np.concatenate([here, opposite]), np.concatenate([opposite, here]).conj()
    bands = left.shape[1]
    # In the eigenbases of one sample G is nearly diagonal, which makes its diagonal a good preconditioner.
    left_basis, right_basis = np.linalg.eigh(left[0])[1], np.linalg.eigh(right[0])[1]
    left, right = left_basis.conj().T @ left @ left_basis, right_basis.conj().T @ right @ right_basis
    left_square, right_square = (left @ left).mean(axis=0), (right @ right).mean(axis=0)
    diagonal = np.add.outer(left_square.diagonal(), right_square.diagonal()).real
    diagonal -= 2 * (np.einsum("kii->ik", left) @ np.einsum("kjj->kj", right)).real / len(left)
    scale = float(left_square.trace().real) / bands + 1e-300

    def form(flat: Complexes) -> Complexes:
        """Apply G to a flattened matrix X: the mean of A²X + XB² − 2AXB, with A = `left` and B = `right`."""
        x = flat.reshape(bands, bands)
        return np.asarray(left_square @ x + x @ right_square - 2 * (left @ x @ right).mean(axis=0)).ravel()

    def solved(flat: Complexes, shift: float) -> Complexes:
        """Solve (G + shift) x = flat by conjugate gradients."""
        shifted = LinearOperator((bands**2,) * 2, lambda x: form(x) + shift * x, dtype=complex)
        jacobi = LinearOperator((bands**2,) * 2, lambda x: x / (diagonal.ravel().clip(0) + shift), dtype=complex)
        return np.asarray(cg(shifted, flat, rtol=1e-5, maxiter=_STEPS, M=jacobi)[0])

    matrix = _antisymmetric_unitary(joined * np.random.default_rng(0).normal(size=(bands, 2 * bands)).view(complex))
    misfit = scale
    for _ in range(_ROUNDS):
        flat = solved((left_basis.conj().T @ matrix @ right_basis).ravel(), max(misfit / 1000, 10 * _FLOOR * scale))
        matrix = _antisymmetric_unitary(joined * (left_basis @ flat.reshape(bands, bands) @ right_basis.conj().T))
        flat = (left_basis.conj().T @ matrix @ right_basis).ravel()
        misfit, before = float(np.vdot(flat, form(flat)).real) / bands, misfit
        # Stop when the misfit is down to rounding, or has changed by less than a tenth.
        if misfit < _FLOOR * scale or 0.9 * before < misfit < 1.1 * before:
            break
    # The polar factor of a singular matrix can be anything, so both conditions are tested.
    is_local = (np.abs(matrix * joined) ** 2).sum(axis=1).min() > 0.9
    return matrix if is_local and np.allclose(matrix, -matrix.T, atol=1e-6) else None


def _antisymmetric_unitary(matrix: Complexes) -> Complexes:
    """The antisymmetric unitary matrix nearest to a matrix: the polar factor of its antisymmetric part.

    The polar factor of a nearly singular matrix loses its antisymmetry, so it is taken twice.
    """
    for _ in range(2):
        left, _, right = np.linalg.svd(matrix - matrix.T)
        matrix = left @ right
    return matrix
