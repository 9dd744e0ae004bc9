"""The Floquet states of a sample near a quasienergy."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from w3core.errors import LimitError
from w3core.support import Complexes, Reals

_OFF_THE_CIRCLE = 1e-4  # The shift lies so far outside the unit circle, where no eigenvalue can meet it.


@dataclass(frozen=True)
class FloquetStates:
    """Eigenstates of a sample's U(T), the nearest to a quasienergy first.

    Attributes
    ----------
    quasienergy : numpy.ndarray, shape (count,)
        Their quasienergies, within π/T of the one that was asked for.
    states : numpy.ndarray, shape (orbitals, count)
        The orthonormal states at t = 0.
    participation : numpy.ndarray, shape (count,)
        The number of orbitals over which each is spread, 1/Σ|ψ|⁴.

    Examples
    --------
    >>> import w3core as w3
    >>> w3.Sample(w3.models.rudner(), (8, 8)).states(3.14, count=3).states.shape
    (128, 3)
    """

    quasienergy: Reals
    states: Complexes
    participation: Reals


def states_near(unitary: sparse.csr_array, period: float, quasienergy: float, count: int) -> FloquetStates:
    """Find so many eigenstates of U, by shift and invert."""
    shifted = unitary * np.exp(1j * quasienergy * period)
    size = shifted.shape[0]
    # Arnoldi's method needs room beside the states that it finds. Without that, they fill the space anyway.
    basis = np.eye(size) if size < 6 * count + 40 else _nearest_space(shifted, count)
    # U is normal, so its Schur form is diagonal, with orthonormal vectors also where states are degenerate.
    triangle, vectors = linalg.schur(basis.conj().T @ (shifted @ basis), output="complex")
    angles = -np.angle(np.diag(triangle))
    nearest = np.argsort(np.abs(angles), kind="stable")[:count]
    states = basis @ vectors[:, nearest]
    return FloquetStates(quasienergy + angles[nearest] / period, states, 1 / (np.abs(states) ** 4).sum(axis=0))


def _nearest_space(shifted: sparse.csr_array, count: int) -> Complexes:
    """An orthonormal basis of eigenstates that include the `count` whose eigenvalues are nearest to 1.

    Arnoldi's method can miss copies of a degenerate state. So it searches the rest of the space until that holds no
    nearer one.
    """
    size, random = shifted.shape[0], np.random.default_rng(0)
    solve = splu(sparse.csc_array(shifted - (1 + _OFF_THE_CIRCLE) * sparse.eye_array(size))).solve
    basis, nearness = np.empty((size, 0), complex), np.empty(0)

    def outside(vector: Complexes) -> Complexes:
        return np.asarray(vector - basis @ (basis.conj().T @ vector))

    operator = LinearOperator((size, size), lambda vector: outside(solve(outside(vector))), dtype=complex)
    while True:
        wanted = count if not len(nearness) else math.ceil(count / 4)
        try:
            values, vectors = eigs(operator, wanted, v0=outside(random.normal(size=size) + 0j), tol=1e-9, maxiter=300)
        except ArpackError:
            raise LimitError(
                "the states here lie too close together to be told apart; try another count or quasienergy"
            ) from None
        is_nearer = np.abs(values) > (np.sort(nearness)[-count] * (1 + 1e-6) if len(nearness) >= count else 0)
        if not is_nearer.any():
            return basis
        new = linalg.orth(outside(vectors[:, is_nearer]), 1e-6)
        basis = np.hstack([basis, new])
        nearness = 1 / np.abs(np.linalg.eigvals(basis.conj().T @ (shifted @ basis)) - 1 - _OFF_THE_CIRCLE)
