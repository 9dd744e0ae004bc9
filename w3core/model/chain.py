"""What a chain has that a plane has not. The numerics take it as a plane in which nothing hops along a2."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ModelError
from w3core.support import Complexes, Reals

_TYPED = 1e-4  # A symmetry's matrix may be this far from unitary, as when 1/√2 is typed as 0.7071.


def has_one_vector(lattice: ArrayLike) -> bool:
    """Whether this is the lattice of a chain: a number, alone or in one or two lists."""
    while isinstance(lattice, list | tuple) and len(lattice) == 1:
        lattice = lattice[0]
    return not isinstance(lattice, list | tuple) and np.size(lattice) == 1


def as_plane(lattice: ArrayLike, sites: ArrayLike) -> tuple[Reals, Reals]:
    """Return a chain's lattice and sites with a second axis."""
    (length,), places = _numbers("lattice", lattice), _numbers("sites", sites)
    if not length:
        raise ModelError("the lattice vector is zero")
    return np.array([(length, 0), (0, length)]), np.array([(place, 0) for place in places])


def _numbers(name: str, given: ArrayLike) -> list[float]:
    """Read plain numbers, or tuples of one, as a flat list."""
    try:
        array = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    numbers: list[float] = array.ravel().tolist()
    if array.shape[1:] not in ((), (1,)) or not numbers or not math.hypot(*numbers) < 1e12:
        raise ModelError(f"in a chain, {name} takes one finite number for each position, got {given!r:.80}")
    return numbers


def checked_chiral(given: ArrayLike | None, bands: int, spin: bool) -> Complexes | None:
    """Return Γ as a matrix, or raise a `ModelError` unless it is Hermitian and has the eigenvalues +1 and −1."""
    if given is None:
        return None
    matrix = _unitary("chiral", given, bands, spin, "Γ must be Hermitian, with Γ² = 1", conjugated=True)
    if abs(matrix.trace()) > bands - 1:
        raise ModelError("chiral: Γ must be +1 on some states and −1 on the others")
    return matrix


def checked_particle_hole(given: ArrayLike | None, bands: int, spin: bool) -> Complexes | None:
    """Return P as a matrix, or raise a `ModelError` unless it is unitary with P P* = +1."""
    if given is None:
        return None
    return _unitary("particle_hole", given, bands, spin, "P must be unitary, with P P* = +1", conjugated=False)


def _unitary(name: str, given: ArrayLike, bands: int, spin: bool, rule: str, conjugated: bool) -> Complexes:
    """Read a matrix or its diagonal, and return the nearest unitary matrix that equals its (`conjugated`) transpose."""
    try:
        matrix = np.array(given, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0, complex)
    if matrix.ndim == 1:  # With spin, one entry may serve both orbitals of a site.
        matrix = np.diag(matrix.repeat(2) if spin and 2 * len(matrix) == bands else matrix[: bands + 1])
    if matrix.shape != (bands, bands) or not np.abs(matrix).max() < 1e12:
        raise ModelError(f"{name} must be a {bands} × {bands} matrix of numbers, or its diagonal; got {given!r:.80}")
    try:
        return _nearest_unitary(matrix.tobytes(), bands, conjugated)
    except ModelError as error:
        raise ModelError(f"{name}: {rule}, but {error}") from None


@functools.lru_cache(maxsize=8)
def _nearest_unitary(entries: bytes, bands: int, conjugated: bool) -> Complexes:
    """The matrix comes as bytes, so that a family of models checks it only once."""
    matrix = np.frombuffer(entries, complex).reshape(bands, bands)
    mirrored = matrix.conj().T if conjugated else matrix.T
    if flaw := np.abs([matrix - mirrored, matrix @ matrix.conj().T - np.eye(bands)]).max():
        if flaw > _TYPED:
            raise ModelError(f"it misses that by {flaw:.2g}")
        left, _, right = np.linalg.svd(matrix + mirrored)
        matrix = left @ right
        matrix.flags.writeable = False
    return matrix


SYMMETRIES = {"chiral": checked_chiral, "particle_hole": checked_particle_hole}


def of_one_spin(matrix: Complexes | None, down: int) -> Complexes | None:
    """Return a symmetry's block for spin up (`down` = 0) or down (1), or None if it flips the spin."""
    return None if matrix is None or np.abs(matrix[::2, 1::2]).max() > 1e-12 else matrix[down::2, down::2]


@dataclass(frozen=True)
class AlongChain:
    """A chain's vector potential as (Ax, Ay). The user's function returns a number, or a tuple that begins with it."""

    A: Callable[[Any], Any]

    def __call__(self, t: Any) -> tuple[Any, float]:
        value = self.A(t)
        return value[0] if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 else value, 0.0
