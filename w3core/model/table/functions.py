"""Amplitudes that are given as functions of t."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.errors import ModelError, UserFunctionError
from w3core.formulas import Formula, NoFormula, read_formula, steps_formula
from w3core.model.table.amplitudes import Constants, Examined, Sampled, Values
from w3core.support import Complexes, Reals

MAX_AMPLITUDE = 1e12
_SPREAD = (np.arange(24) + 0.6180339887498949) / 24
_FOR_A_PROOF = "Write it with arithmetic, comparisons and numpy's functions to get a proof."


@dataclass(frozen=True)
class Stepped:
    """An amplitude that is constant from each of `breaks` to the next."""

    breaks: Reals
    levels: Complexes

    def __call__(self, t: Any) -> Any:
        return self.levels[self.breaks.searchsorted(t, side="right")]


@dataclass
class Function:
    """The user's amplitude, whether it is written for arrays or for one time."""

    index: int
    name: str  # as in "hopping (0, 1, (0, 0))"
    site: int | None  # if it is an on-site energy
    amplitude: Callable[[Any], Any]
    takes_arrays: bool | None = None

    def __call__(self, times: Reals) -> Complexes:
        values = self._at_once(times)
        if values is None:
            values = np.array([self._at(t) for t in times], dtype=complex)
        if not np.abs(values).max(initial=0) <= MAX_AMPLITUDE:
            t = times[np.argmin(np.abs(values) <= MAX_AMPLITUDE)]
            raise ModelError(f"{self.name}: the amplitude is not finite, or above {MAX_AMPLITUDE:g}, at t = {t:g}")
        if self.site is not None and np.any(np.abs(values.imag) > 1e-12 * (1 + np.abs(values))):
            raise ModelError(f"H is not Hermitian: the on-site energy of site {self.site} is not real")
        return values

    def formula(self, period: float) -> Formula | NoFormula:
        if isinstance(steps := self.amplitude, Stepped):
            edges = np.concatenate([[0], steps.breaks, [period]]).clip(0, period)
            self.takes_arrays = True
            self(edges[:-1])  # for its checks
            return steps_formula(edges, steps.levels)
        formula = read_formula(self.amplitude, period)
        if isinstance(formula, NoFormula):
            return formula
        times = np.concatenate([formula.telling_times(), period * _SPREAD])
        # Next to a jump, rounding may put a time on either side of it.
        after = formula.edges.searchsorted(times).clip(1, len(formula.edges) - 1)
        times = times[np.minimum(times - formula.edges[after - 1], formula.edges[after] - times) > 1e-14 * period]
        given, traced = self(times), formula(times)
        differs = ~(np.abs(given - traced) <= 1e-7 * np.abs(given) + 1e-9 / period)
        if differs.any():
            differs[differs] = ~self._within_rounding(formula, times[differs], given[differs])
        if differs.any():
            cause = f"at t = {times[differs][0]:g} it gives one value for a number and another for a stand-in"
            return NoFormula(cause, np.concatenate([formula.edges, formula.landmarks, times[differs]]))
        return formula

    def _within_rounding(self, formula: Formula, times: Reals, given: Complexes) -> Any:
        """In a steep pulse, the rounding of t alone changes the value."""
        before, after = formula(times * (1 - 1e-15)), formula(times * (1 + 1e-15))
        return np.abs(given - before) <= 2 * np.abs(after - before)

    def _at_once(self, times: Reals) -> Complexes | None:
        if self.takes_arrays is False or (self.takes_arrays is None and len(times) < 16):
            return None
        try:
            values = np.asarray(self.amplitude(times.copy()), dtype=complex)
        except Exception:
            return None
        if self.takes_arrays is None:
            self.takes_arrays = values.shape == times.shape and self._agrees_pointwise(times, values)
        return values if self.takes_arrays and values.shape == times.shape else None

    def _agrees_pointwise(self, times: Reals, values: Complexes) -> bool:
        """np.max([a, b]) takes an array without complaint, and means something else then."""
        chosen = {1, len(times) // 3, 5 * len(times) // 7, int(values.real.argmin()), int(values.real.argmax())}
        return all(cmath.isclose(self._at(times[index]), values[index], rel_tol=1e-10) for index in chosen)

    def _at(self, t: float) -> complex:
        try:
            return complex(self.amplitude(t))
        except ModelError:
            raise
        except Exception as error:
            raise UserFunctionError(f"the amplitude of {self.name} raised {error!r} at t = {t:g}") from error


@dataclass(frozen=True)
class Functions:
    """Read anew for each computation, since a function may depend on variables that have changed."""

    constants: Constants
    functions: tuple[Function, ...]

    def __call__(self, times: Reals) -> Complexes:
        return self._values(list(self.functions), times)

    def examine(self, period: float) -> Examined:
        formulas = [function.formula(period) for function in self.functions]
        pairs = list(zip(self.functions, formulas, strict=True))
        sources: list[Any] = [formula if isinstance(formula, Formula) else function for function, formula in pairs]

        def values(times: Reals) -> Complexes:
            return self._values(sources, times)

        def envelope(panels: Reals) -> Reals:
            sizes = self.constants.envelope(panels)
            for function, formula in pairs:
                if isinstance(formula, Formula):
                    formula.bound(panels, sizes[:, :, function.index])
            return sizes

        cuts = np.concatenate([f.edges if isinstance(f, Formula) else f.landmarks for f in formulas])
        for function, formula in pairs:
            if isinstance(formula, NoFormula):
                cause = f"The amplitude of {function.name} was only sampled, since {formula.cause}."
                return Examined(values, envelope, cuts, Sampled(f"{cause} {_FOR_A_PROOF}", values))
        return Examined(values, envelope, cuts)

    def _values(self, sources: list[Values], times: Reals) -> Complexes:
        values = self.constants(times)
        for function, source in zip(self.functions, sources, strict=True):
            values[:, function.index] = source(times)
        return values
