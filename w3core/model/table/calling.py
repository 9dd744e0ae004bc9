"""The ways in which people write a Bloch function."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.support import Reals

# Seven quasi-random points μ, as [axis, point], at which the forms of h are tried.
_POINTS = np.outer(np.arange(1, 8), [0.7548776662466927, 0.5698402909980532]).T % 1


def for_arrays(h: Callable[..., Any], t: float) -> Callable[..., Any]:
    """Return h as a function from arrays of μ to [..., n, n], by trying at time t which form it has.

    A form for arrays is taken if it agrees with calls point by point. An h that fits no form is returned as it is, to
    raise its own errors.
    """
    single = None
    with contextlib.suppress(Exception):
        single = np.asarray(_PointByPoint(h)(_POINTS[0], _POINTS[1], t), dtype=np.complex128)
    square = single is not None and single.ndim == 3 and single.shape[1] == single.shape[2]
    for form in (h, _MatrixFirst(h)):
        with contextlib.suppress(Exception):
            for count in (5, 7):  # two sizes, since one may happen to be that of the matrix
                found = np.asarray(form(_POINTS[0, :count].copy(), _POINTS[1, :count].copy(), t), dtype=np.complex128)
                whole = np.broadcast_to(found, (count, *found.shape[-1:] * 2))
                if square and single is not None and not np.allclose(whole, single[:count], equal_nan=True):
                    break
            else:
                return form
    return _PointByPoint(h) if square else h


@dataclass(frozen=True)
class _MatrixFirst:
    """Adapts an h that returns [n, n, ...], so that it returns [..., n, n]."""

    h: Callable[..., Any]

    def __call__(self, mu1: Reals, mu2: Reals, t: float) -> Any:
        return np.moveaxis(np.asarray(self.h(mu1, mu2, t)), (0, 1), (-2, -1))


@dataclass(frozen=True)
class _PointByPoint:
    """Adapts an h that takes one point at a time, so that it takes arrays of μ."""

    h: Callable[..., Any]

    def __call__(self, mu1: Reals, mu2: Reals, t: float) -> Any:
        matrices = np.array([self.h(x, y, t) for x, y in zip(mu1.ravel(), mu2.ravel(), strict=True)])
        return matrices.reshape(*mu1.shape, *matrices.shape[1:])
