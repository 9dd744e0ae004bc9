"""Amplitudes that are given as functions of t."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.errors import ModelError, UserFunctionError
from w3core.formulas import IRRATIONAL, Formula, NoFormula, ambiguity, read_formula, steps_formula, value_at
from w3core.model.table.amplitudes import Constants, Examined, Sampled, Values
from w3core.support import Complexes, Reals

MAX_AMPLITUDE = 1e12  # the manual's limit on the size of a hopping
# These fractions of the period are tried for every function. The irrational offset avoids the usual times of jumps.
_SPREAD = (np.arange(24) + 0.6180339887498949) / 24
_FOR_A_PROOF = "Write it with arithmetic, comparisons and numpy's functions to get a proof."


class OnArrays:
    """Marks the library's own functions of t, which mean the same for an array of times as for each of them."""


@dataclass(frozen=True)
class Stepped(OnArrays):
    """An amplitude that is constant between `breaks`.

    levels[0] holds before the first, and levels[i + 1] from breaks[i].
    """

    breaks: Reals
    levels: Complexes

    def __call__(self, t: Any) -> Any:
        return self.levels[self.breaks.searchsorted(t, side="right")]


@dataclass(frozen=True)
class Function:
    """One amplitude that is a function of t.

    A user's function is called with one plain float at a time. It may accept an array without complaint and mean
    something else then, as np.max([a, b]) and (t >= 1) + (t >= 2) do.
    """

    index: int  # its place in the table
    name: str  # as in "hopping (0, 1, (0, 0))"
    site: int | None  # the site, if this is an on-site energy
    amplitude: Callable[[Any], Any]

    def __call__(self, times: Reals) -> Complexes:
        if isinstance(self.amplitude, OnArrays):
            values = np.asarray(self.amplitude(times), dtype=complex)
        else:
            try:  # This is much faster than `_at`, which is needed only for a function that raises an error.
                values = np.array([complex(self.amplitude(t)) for t in times.tolist()], dtype=complex)
            except Exception:
                values = np.array([self._at(t) for t in times.tolist()], dtype=complex)
        if not np.abs(values).max(initial=0) <= MAX_AMPLITUDE:
            t = times[np.argmin(np.abs(values) <= MAX_AMPLITUDE)]
            raise ModelError(f"{self.name}: the amplitude is not finite, or above {MAX_AMPLITUDE:g}, at t = {t:g}")
        if self.site is not None and np.any(np.abs(values.imag) > 1e-12 * (1 + np.abs(values))):
            raise ModelError(f"H is not Hermitian: the on-site energy of site {self.site} is not real")
        return values

    def formula(self, period: float) -> Formula | NoFormula:
        """Read the amplitude as a formula over one period, and compare that with real calls.

        If it cannot be read, or the two differ, the result is a `NoFormula` that says why.
        """
        if isinstance(steps := self.amplitude, Stepped):
            edges = np.concatenate([[0], steps.breaks, [period]]).clip(0, period)
            self(edges[:-1])  # raises if a level is not finite, or an on-site energy is not real
            return steps_formula(edges, steps.levels)
        formula = read_formula(self.amplitude, period)
        self._require_one_meaning(formula, period)
        if isinstance(formula, NoFormula):
            return formula
        times = np.concatenate([formula.telling_times(), period * _SPREAD])
        # Next to a jump, rounding may put a time on either side of it.
        after = formula.edges.searchsorted(times).clip(1, len(formula.edges) - 1)
        times = times[np.minimum(times - formula.edges[after - 1], formula.edges[after] - times) > 1e-14 * period]
        given, traced = self(times), formula(times)
        # The tolerances are heuristics that allow for rounding. The absolute one is a phase of 10⁻⁹ over the period.
        differs = ~(np.abs(given - traced) <= 1e-7 * np.abs(given) + 1e-9 / period)
        if differs.any():
            differs[differs] = ~self._within_rounding(formula, times[differs], given[differs])
        if differs.any():
            cause = f"at t = {times[differs][0]:g} it gives one value for a number and another for a stand-in"
            return NoFormula(cause, np.concatenate([formula.edges, formula.landmarks, times[differs]]))
        return formula

    def _within_rounding(self, formula: Formula, times: Reals, given: Complexes) -> Any:
        """Return for each time whether the rounding of t explains the difference, as it can in a steep pulse."""
        before, after = formula(times * (1 - 1e-15)), formula(times * (1 + 1e-15))
        return np.abs(given - before) <= 2 * np.abs(after - before)

    def _require_one_meaning(self, formula: Formula | NoFormula, period: float) -> None:
        """Refuse a function that depends on the type of t. One time is tried between any two of its decisions."""
        if isinstance(self.amplitude, OnArrays):
            return
        known = formula.edges if isinstance(formula, Formula) else np.append(period * _SPREAD, [0, period])
        edges = np.union1d(known, formula.landmarks)
        for t in (edges[:-1] + IRRATIONAL * np.diff(edges)).tolist():
            if cause := ambiguity(self.amplitude, t):
                raise ModelError(f"the amplitude of {self.name} is ambiguous: {cause}")

    def _at(self, t: float) -> complex:
        """Call the user's function at one time, and report its exception as a `UserFunctionError`."""
        try:
            return value_at(self.amplitude, t)
        except ModelError:
            raise
        except Exception as error:
            raise UserFunctionError(f"the amplitude of {self.name} raised {error!r} at t = {t:g}") from error


@dataclass(frozen=True)
class Functions:
    """The amplitudes of a table in which some are functions of t, and the others constants.

    The functions are read anew for each computation, since they may depend on variables that have changed.
    """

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
        """Return all amplitudes [time, hopping]. `sources` holds each function, or the formula that replaces it."""
        values = self.constants(times)
        for function, source in zip(self.functions, sources, strict=True):
            values[:, function.index] = source(times)
        return values
