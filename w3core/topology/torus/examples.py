"""The paper's two example maps (Sec. 4.2), both of the form U = exp(i a(μ)·σ/2)."""

from collections.abc import Callable

import numpy as np

from w3core.bands import plaquette_phases
from w3core.errors import whole_number
from w3core.evolution import diagonalise, to_matrices
from w3core.support import Complexes, Reals
from w3core.topology.torus.winding import winding


def sheet(w: int = 1) -> Callable[[Reals], Complexes]:
    """Make the paper's first example map, which has W3 = 2w.

    It is U = exp(i a·σ/2) with a = 4πw μ3 f(μ1, μ2), where f wraps the square once round the sphere.

    Parameters
    ----------
    w : int, optional
        The number of turns along μ3.

    Returns
    -------
    callable
        The map from points ``mu[..., 3]`` to matrices ``[..., 2, 2]``, for `winding`.

    Raises
    ------
    ArgumentError
        If `w` is not a whole number.

    Examples
    --------
    >>> import w3core as w3
    >>> w3.winding(w3.maps.sheet(w=2), N=16).w3
    4
    """
    turns = whole_number("w", w)

    def U(mu: Reals) -> Complexes:
        radius, direction = _radial(mu[..., :2])
        f = np.concatenate([np.sin(np.pi * radius) * direction, np.cos(np.pi * radius)], axis=-1)
        return _rotation(4 * np.pi * turns * mu[..., 2:], f)

    return U


def ball(w: int = 1) -> Callable[[Reals], Complexes]:
    """Make the paper's second example map, which has W3 = w.

    It is U = exp(i a·σ/2) with a = 2πw g(μ), where g shrinks the cube radially onto the unit ball.

    Parameters
    ----------
    w : int, optional
        The number of turns from the centre of the cube to its surface.

    Returns
    -------
    callable
        The map from points ``mu[..., 3]`` to matrices ``[..., 2, 2]``, for `winding`.

    Raises
    ------
    ArgumentError
        If `w` is not a whole number.

    Examples
    --------
    >>> import w3core as w3
    >>> w3.winding(w3.maps.ball(w=2), N=16).w3
    2
    """
    turns = whole_number("w", w)

    def U(mu: Reals) -> Complexes:
        radius, direction = _radial(mu)
        return _rotation(2 * np.pi * turns * radius, direction)

    return U


def needed_size(example: Callable[[int], Callable[[Reals], Complexes]], w3_per_w: int, w: int) -> int:
    """The least N from which on every grid gives the true W3 = w3_per_w · w of the map `example(w)`.

    Grids are tried downwards from N = 6w + 2, where the phase step is about π/3.
    """
    return next(size for size in range(6 * w + 2, 1, -1) if winding(example(w), N=size).w3 != w3_per_w * w) + 1


def sheet_curvature(mu: Reals) -> Reals:
    """F̂ of the first example's lower band at μ3 = ¼, in turns, for each plaquette between the points mu[i, j, 2]."""
    unitaries = sheet(1)(np.dstack([mu, np.full(mu.shape[:2], 0.25)]).reshape(-1, 3))
    return plaquette_phases(diagonalise(unitaries).vectors[..., :1].reshape(*mu.shape[:2], 2, 1)) / (2 * np.pi)


def _radial(mu: Reals) -> tuple[Reals, Reals]:
    """A radius that is 0 in the centre and 1 on the boundary, and the direction from the centre."""
    x = 2 * (mu % 1) - 1
    return np.abs(x).max(axis=-1, keepdims=True), x / (np.linalg.norm(x, axis=-1, keepdims=True) + 1e-300)


def _rotation(angle: Reals, axis: Reals) -> Complexes:
    """The matrices exp(i angle axis·σ/2), for angles [..., 1] and unit vectors [..., 3]."""
    u = np.concatenate([np.cos(angle / 2), -np.sin(angle / 2) * axis], axis=-1)
    return to_matrices(u.reshape(-1, 4)).reshape(*u.shape[:-1], 2, 2)
