"""The paper's two example maps (Sec. 4.2), both of the form U = exp(i a(μ)·σ/2)."""

from collections.abc import Callable

import numpy as np

from w3core._arrays import Complexes, Reals
from w3core.errors import whole_number
from w3core.evolution.su2 import to_matrices

__all__ = ["ball", "sheet"]


def sheet(w: int = 1) -> Callable[[Reals], Complexes]:
    """The first example, with W3 = 2w: a = 4πw μ3 f(μ1, μ2), where f wraps the square once round the sphere."""
    turns = whole_number("w", w)

    def U(mu: Reals) -> Complexes:
        radius, direction = _radial(mu[..., :2])
        f = np.concatenate([np.sin(np.pi * radius) * direction, np.cos(np.pi * radius)], axis=-1)
        return _rotation(4 * np.pi * turns * mu[..., 2:], f)

    return U


def ball(w: int = 1) -> Callable[[Reals], Complexes]:
    """The second example, with W3 = w: a = 2πw g(μ), where g shrinks the cube radially onto the unit ball."""
    turns = whole_number("w", w)

    def U(mu: Reals) -> Complexes:
        radius, direction = _radial(mu)
        return _rotation(2 * np.pi * turns * radius, direction)

    return U


def _radial(mu: Reals) -> tuple[Reals, Reals]:
    """A radius that is 0 in the centre and 1 on the boundary, and the direction from the centre."""
    x = 2 * (mu % 1) - 1
    return np.abs(x).max(axis=-1, keepdims=True), x / (np.linalg.norm(x, axis=-1, keepdims=True) + 1e-300)


def _rotation(angle: Reals, axis: Reals) -> Complexes:
    u = np.concatenate([np.cos(angle / 2), -np.sin(angle / 2) * axis], axis=-1)
    return to_matrices(u.reshape(-1, 4)).reshape(*u.shape[:-1], 2, 2)
