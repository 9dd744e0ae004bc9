"""Any vector potential A(t), as a Peierls phase on every hopping."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.errors import ModelError
from w3core.formulas import ELLIPSES
from w3core.model.table import Amplitudes, Constants, Examined, Function, Functions, OnArrays, Values
from w3core.support import Complexes, Reals

# A function that is real on the panel, and at most M within the ellipse ρ, has Chebyshev coefficients below 2Mρ⁻ᵏ.
# So within a smaller ellipse r its imaginary part is at most M·r/(ρ − r). This is that factor, as [r, ρ].
_R = np.array(ELLIPSES)[:, None]
_IMAGINARY = np.where(_R.T >= _R, np.minimum(_R / (_R.T - _R).clip(1e-9), 1), np.inf)


@dataclass(frozen=True)
class _Component:
    A: Callable[[Any], Any]
    axis: int

    def __call__(self, t: Any) -> Any:
        x, y = self.A(t)
        return y if self.axis else x


class _ComponentOnArrays(_Component, OnArrays):
    """Of a field that is itself `OnArrays`."""


@dataclass(frozen=True)
class InField:
    dark: Amplitudes
    bonds: Reals  # r_i − r_j
    A: Callable[[Any], Any]

    def __call__(self, times: Reals) -> Complexes:
        return self._lit(self._field(), self.dark, times)

    def examine(self, period: float) -> Examined:
        dark, field = self.dark.examine(period), self._field().examine(period)

        def envelope(panels: Reals) -> Reals:
            sizes, swings = dark.envelope(panels), field.envelope(panels).clip(0, 1e200)
            heights = (_IMAGINARY[:, :, None] * (swings[:, None, :-1] + 1e-300)).min(axis=2) @ np.abs(self.bonds).T
            sizes[:, -1] += sizes[:, :-1].min(axis=1).clip(0, 1e100) * np.minimum(
                swings[:, -1] @ np.abs(self.bonds).T, 2
            )
            with np.errstate(over="ignore"):
                sizes[:, :-1] = np.where(sizes[:, :-1] > 0, (sizes[:, :-1] + 1e-300) * np.exp(heights), 0)
            return sizes

        def values(times: Reals) -> Complexes:
            return self._lit(field.values, dark.values, times)

        sampled = field.sampled or dark.sampled
        return Examined(values, envelope, np.append(dark.cuts, field.cuts), sampled and sampled._replace(second=values))

    def _field(self) -> Functions:
        component = _ComponentOnArrays if isinstance(self.A, OnArrays) else _Component
        parts = (Function(axis, "the field A(t) = (Ax, Ay)", None, component(self.A, axis)) for axis in range(2))
        return Functions(Constants(np.zeros(2, complex)), tuple(parts))

    def _lit(self, field: Values, dark: Values, times: Reals) -> Complexes:
        potential = field(times)
        if np.abs(potential.imag).max(initial=0) > 1e-12 * (1 + np.abs(potential).max(initial=0)):
            raise ModelError("H is not Hermitian: the field A(t) is not real")
        return np.asarray(dark(times) * np.exp(1j * (potential.real @ self.bonds.T)))
