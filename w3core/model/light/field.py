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
    """One component of A(t) as a function of t: Ax for axis 0, and Ay for axis 1."""

    A: Callable[[Any], Any]
    axis: int

    def __call__(self, t: Any) -> Any:
        x, y = self.A(t)
        return y if self.axis else x


class _ComponentOnArrays(_Component, OnArrays):
    """A component of a field that is itself `OnArrays`."""


@dataclass(frozen=True)
class InField:
    """The amplitudes `dark`, each times its Peierls factor exp(i A(t)·bond), for any vector potential A."""

    dark: Amplitudes
    bonds: Reals  # r_i − r_j
    A: Callable[[Any], Any]

    def __call__(self, times: Reals) -> Complexes:
        return self._lit(self._field(), self.dark, times)

    def examine(self, period: float) -> Examined:
        dark, field = self.dark.examine(period), self._field().examine(period)

        def envelope(panels: Reals) -> Reals:
            sizes, field_sizes = dark.envelope(panels), field.envelope(panels).clip(0, 1e200)
            # This bounds |Im A·bond| within each ellipse, by the best of the larger ellipses. The clipping and the tiny
            # terms keep 0 · ∞ out of the products.
            heights = (_IMAGINARY[:, :, None] * (field_sizes[:, None, :-1] + 1e-300)).min(axis=2) @ np.abs(self.bonds).T
            # The part of A that is not analytic changes the factor by at most min(|A·bond|, 2). That joins the rest.
            sizes[:, -1] += sizes[:, :-1].min(axis=1).clip(0, 1e100) * np.minimum(
                field_sizes[:, -1] @ np.abs(self.bonds).T, 2
            )
            # The analytic part grows by |exp(i A·bond)| ≤ exp |Im A·bond|.
            with np.errstate(over="ignore"):
                sizes[:, :-1] = np.where(sizes[:, :-1] > 0, (sizes[:, :-1] + 1e-300) * np.exp(heights), 0)
            return sizes

        def values(times: Reals) -> Complexes:
            return self._lit(field.values, dark.values, times)

        sampled = field.sampled or dark.sampled
        return Examined(values, envelope, np.append(dark.cuts, field.cuts), sampled and sampled._replace(second=values))

    def _field(self) -> Functions:
        """Return Ax and Ay as two amplitudes, so that they are read and bounded as hoppings are."""
        component = _ComponentOnArrays if isinstance(self.A, OnArrays) else _Component
        parts = (Function(axis, "the field A(t) = (Ax, Ay)", None, component(self.A, axis)) for axis in range(2))
        return Functions(Constants(np.zeros(2, complex)), tuple(parts))

    def _lit(self, field: Values, dark: Values, times: Reals) -> Complexes:
        """Return the amplitudes [time, hopping] in the field, from the values of (Ax, Ay) and of the dark
        amplitudes.
        """
        potential = field(times)
        if np.abs(potential.imag).max(initial=0) > 1e-12 * (1 + np.abs(potential).max(initial=0)):
            raise ModelError("H is not Hermitian: the field A(t) is not real")
        return np.asarray(dark(times) * np.exp(1j * (potential.real @ self.bonds.T)))
