"""The Floquet states of a sample near a quasienergy."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from w3core.errors import LimitError
from w3core.support import Complexes, Reals

_OFF_THE_CIRCLE = 1e-9  # A shift lies so far outside the unit circle, where no eigenvalue can meet it.
_RESIDUAL = 1e-9  # A state with a smaller ‖Uψ − λψ‖ counts as found.
_TIE = 1e-7  # Phases εT that differ by less are equally near.
_DEPTH = 30  # The steps in one Krylov space. It is a heuristic.
_SURE = 0.98  # Those steps find the distance to the nearest state to better than this factor.
_MOST_ROUNDS = 400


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
    # A Krylov space needs room beside the states that it finds. Without that, they fill the space anyway.
    basis = np.eye(size) if size < 4 * count + 120 else _nearest_space(shifted, count)
    # U is normal, so its Schur form is diagonal, with orthonormal vectors also where states are degenerate.
    triangle, vectors = linalg.schur(basis.conj().T @ (shifted @ basis), output="complex")
    angles = -np.angle(np.diag(triangle))
    nearest = np.argsort(np.abs(angles), kind="stable")[:count]
    states = basis @ vectors[:, nearest]
    return FloquetStates(quasienergy + angles[nearest] / period, states, 1 / (np.abs(states) ** 4).sum(axis=0))


def _nearest_space(unitary: sparse.csr_array, count: int) -> Complexes:
    """An orthonormal basis of eigenstates that include the `count` whose eigenvalues are nearest to 1.

    Each round searches the rest of the space from a shift on the unit circle, and so clears an arc round that shift.
    The next shift lies at the end of all that is cleared. So it closes in on a band edge, where the states crowd.
    """
    size, random = unitary.shape[0], np.random.default_rng(0)
    found, distances = np.empty((size, 0), complex), np.empty(0)
    below = above = shift = 0.0  # All states with angles between the first two are found.
    solve = _inverse_at(unitary, shift)
    for _ in range(_MOST_ROUNDS):
        block = int(np.clip(count // 5, 3, 16))
        values, states, clear = _search(unitary, shift, _krylov_space(solve, block, found, random), found, count)
        found, distances = np.hstack([found, states]), np.append(distances, np.abs(np.angle(values)))
        below, above = min(below, shift - clear), max(above, shift + clear)
        if np.count_nonzero(distances <= min(-below, above) + _TIE) >= count or found.shape[1] == size:
            return found
        nearer_end = above if above <= -below else below
        # A new shift costs a factorisation, so the old one stays while it finds many states that are wanted.
        is_fruitful = len(values) >= block and abs(shift) <= abs(nearer_end) and len(distances) < count
        if nearer_end != shift and not is_fruitful:
            shift = nearer_end
            solve = _inverse_at(unitary, shift)
    raise LimitError("the states here lie too close together to be told apart; try another count or quasienergy")


def _inverse_at(unitary: sparse.csr_array, angle: float) -> Callable[[Complexes], Complexes]:
    """Applies (U − σ)⁻¹, for a σ just outside the unit circle at this angle."""
    shift = (1 + _OFF_THE_CIRCLE) * np.exp(1j * angle)
    solve: Callable[[Complexes], Complexes] = splu(
        sparse.csc_array(unitary - shift * sparse.eye_array(unitary.shape[0]))
    ).solve
    return solve


def _krylov_space(
    solve: Callable[[Complexes], Complexes], block: int, found: Complexes, random: np.random.Generator
) -> Complexes:
    """An orthonormal basis of what repeated solves make of a block of random states, orthogonal to those `found`."""
    size, known = found.shape
    basis = np.empty((size, min(known + _DEPTH * block, size)), complex, order="F")
    basis[:, :known] = found
    vectors: Complexes = random.normal(size=(size, 2 * block)).view(complex)
    for first in range(known, basis.shape[1], block):
        vectors = _orthonormal_to(basis[:, :first], vectors[:, : basis.shape[1] - first], random)
        basis[:, first : first + block] = vectors
        vectors = solve(vectors)
    return basis[:, known:]


def _orthonormal_to(earlier: Complexes, vectors: Complexes, random: np.random.Generator) -> Complexes:
    """Make the vectors orthonormal, also to the `earlier` ones. Near a state that cancels digits, so it is repeated."""
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    while True:
        overlaps = (vectors.conj().T @ earlier).conj().T
        vectors, triangle = linalg.qr(vectors - earlier @ overlaps, mode="economic", check_finite=False)
        left = np.abs(triangle.diagonal())
        if not left.min() < 0.5:
            return np.asarray(vectors)
        # With few distinct levels the solves lead to nothing new, and the search goes on from a random state.
        is_lost = left < 1e-14
        vectors[:, is_lost] = random.normal(size=(len(vectors), is_lost.sum())) / math.sqrt(len(vectors))


def _search(
    unitary: sparse.csr_array, shift: float, space: Complexes, found: Complexes, most: int
) -> tuple[Complexes, Complexes, float]:
    """The eigenvalues and an orthonormal basis of the `most` nearest eigenstates that the space holds.

    The third result is the angle from the shift within which no state but those `found` before can lie.
    """
    moved = unitary @ space - np.exp(1j * shift) * space
    moved -= found @ (found.conj().T @ moved)
    nearest = math.sqrt(abs(np.linalg.eigvalsh(moved.conj().T @ moved)[0]))
    offsets, mixtures = np.linalg.eig(space.conj().T @ moved)
    order = np.argsort(np.abs(offsets))[: 2 * most + 8]
    offsets, mixtures = offsets[order], mixtures[:, order]
    is_state = np.linalg.norm(moved @ mixtures - space @ (mixtures * offsets), axis=0) < _RESIDUAL
    # Degenerate states may come nearly parallel. Those that add no direction of their own are left for later.
    mixtures, triangle, pivots = linalg.qr(mixtures[:, is_state], mode="economic", pivoting=True)
    is_new = np.abs(triangle.diagonal()) > 0.1
    offsets = offsets[is_state][pivots][is_new]
    exact = np.abs(offsets).min(initial=math.inf)
    chord = exact if exact < nearest + _TIE / 2 else _SURE * nearest
    return offsets + np.exp(1j * shift), space @ mixtures[:, is_new], 2 * math.asin(min(chord / 2, 1))
