"""A map from the torus to U(n), given as a function or as samples, and checked as it is read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from w3core.errors import ModelError, UserFunctionError
from w3core.support import Complexes, Reals

_TOLERANCE = 1e-5  # U may miss being unitary or periodic by this much, so that single precision passes.
Axes = tuple[Reals, Reals, Reals]


class FunctionMap:
    """A map that is given as a function of mu[..., 3]. Making one tests that it is periodic, and finds its size."""

    def __init__(self, function: Callable[[Reals], Any]) -> None:
        self._function = function
        self.bands = 0
        # The probes are pairs of points on opposite faces of the cube, as [axis, face, point, 3].
        probes = np.random.default_rng(0).random((3, 2, 24, 3))
        for axis in range(3):
            probes[axis, 1] = probes[axis, 0]
            probes[axis, 0, :, axis], probes[axis, 1, :, axis] = 0, 1
        values = self.at(probes.reshape(-1, 3))
        self.bands = values.shape[-1]
        for axis, (start, end) in enumerate(values.reshape(3, 2, -1), start=1):
            if (defect := np.abs(end - start).max()) > _TOLERANCE:
                raise ModelError(f"U is not periodic in mu{axis}: from 0 to 1 it changes by {defect:.2g}")

    def at(self, mu: Reals) -> Complexes:
        """Call the function at mu[..., 3], and return its matrices [..., n, n], checked to be unitary."""
        try:
            returned = self._function(mu.copy())
        except Exception as error:
            raise UserFunctionError(
                f"your function U raised {error!r}; it is called with an array mu of shape {mu.shape}"
            ) from error
        matrices = _as_matrices(returned)
        if matrices.ndim == 2:
            matrices = np.broadcast_to(matrices, (*mu.shape[:-1], *matrices.shape))
        if matrices.shape[:-2] != mu.shape[:-1] or self.bands not in (0, matrices.shape[-1]):
            raise ModelError(
                f"U must turn mu[..., 3] into matrices [..., n, n] of one size; "
                f"for the shape {mu.shape} it returned {matrices.shape}"
            )
        return _checked(matrices)

    def plane(self, axes: Axes, axis: int, index: int) -> Complexes:
        """The samples with this index along one axis, as [lower axis, higher axis, n, n]."""
        chosen = [values[index : index + 1] if own == axis else values for own, values in enumerate(axes)]
        return self.at(np.stack(np.meshgrid(*chosen, indexing="ij"), axis=-1).squeeze(axis))


class SampledMap:
    """A map that is given as an array [N1, N2, N3, n, n] of its values on a grid."""

    def __init__(self, samples: object) -> None:
        self._samples = _as_matrices(samples)
        if self._samples.ndim != 5:
            raise ModelError(f"U must be a function or an array [N1, N2, N3, n, n], got {self._samples.shape}")
        self.shape = self._samples.shape[:3]
        self.bands = self._samples.shape[-1]

    def plane(self, axes: Axes, axis: int, index: int) -> Complexes:
        """The samples with this index along one axis, checked to be unitary. The coordinates `axes` are not needed."""
        return _checked(self._samples.take(index, axis))


UnitaryMap = FunctionMap | SampledMap


def _as_matrices(value: object) -> Complexes:
    try:
        matrices = np.asarray(value, dtype=complex)
    except (TypeError, ValueError):
        matrices = np.empty(0)
    if matrices.ndim < 2 or matrices.shape[-1] != matrices.shape[-2] or not matrices.shape[-1]:
        raise ModelError(f"U must give square matrices, got {getattr(value, 'shape', type(value).__name__)}")
    return matrices


def _checked(matrices: Complexes) -> Complexes:
    """Return the matrices, or raise `ModelError` if they are not finite and unitary."""
    if not np.isfinite(matrices).all():
        raise ModelError("U is not finite: it holds NaN or infinity")
    if matrices.shape[-1] == 2:  # Written out, this is several times faster than a batch of tiny products.
        left, right = matrices[..., 0], matrices[..., 1]
        norms = (np.abs(matrices[..., 0, :]) ** 2 + np.abs(matrices[..., 1, :]) ** 2) - 1
        cross = left[..., 0].conj() * right[..., 0] + left[..., 1].conj() * right[..., 1]
        defect = max(np.abs(norms).max(), np.abs(cross).max())
    else:
        defect = np.abs(matrices.conj().swapaxes(-1, -2) @ matrices - np.eye(matrices.shape[-1])).max()
    if not defect <= _TOLERANCE:
        raise ModelError(f"U is not unitary: U†U − 1 reaches {defect:.2g}, above the tolerance {_TOLERANCE:g}")
    return matrices
