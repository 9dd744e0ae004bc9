"""The amplitudes of a table of hoppings, and what can be known about them between their samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from w3core.formulas import ELLIPSES
from w3core.support import Complexes, Integers, Reals

Values = Callable[[Reals], Complexes]  # times -> [time, hopping]
NO_TIMES = np.empty(0)
# How far each ellipse reaches above the real axis, for a panel of length 1.
ELLIPSE_HEIGHTS = np.array([(rho - 1 / rho) / 4 for rho in ELLIPSES])


class Sampled(NamedTuple):
    """The record of amplitudes that have no bounds, and are known only where they are evaluated."""

    cause: str  # why, and how to get a proof
    second: Values  # the same amplitudes, from samples in k that the first do not use
    remainder: Callable[[], float] = float  # the norm of what the table was seen to leave out of H so far
    finest_in_k: float = 0.0  # the finest spacing in μ at which H was sampled, or 0 if it is exact in k


class Examined(NamedTuple):
    """The amplitudes over one period, with bounds between their samples and the times at which they may jump."""

    values: Values
    # From the edges of panels to [panel, ellipse or rest, hopping]. An amplitude is an analytic part plus a
    # rest, and these bound the first within each of ELLIPSES, and the second on the panel.
    envelope: Callable[[Reals], Reals]
    cuts: Reals = NO_TIMES  # where they may jump
    sampled: Sampled | None = None  # the envelope says nothing about such amplitudes

    def through(self, change: Callable[[Complexes, Reals], Complexes], bound: Callable[..., Reals]) -> "Examined":
        """Return these amplitudes transformed.

        `change(values, times)` gives the new values, and `bound(sizes, panels)` the new envelope.
        """
        values, envelope, cuts, sampled = self
        if sampled is not None:
            second = sampled.second
            sampled = sampled._replace(second=lambda times: change(second(times), times))
        return Examined(
            lambda times: change(values(times), times), lambda panels: bound(envelope(panels), panels), cuts, sampled
        )


class Amplitudes(Protocol):
    """The amplitudes of all hoppings of a table, as functions of time."""

    def __call__(self, times: Reals, /) -> Complexes:
        """Return the amplitudes as [time, hopping]."""

    def examine(self, period: float) -> Examined:
        """Return the amplitudes from t = 0 to `period`, with what is known of them between samples."""


@dataclass(frozen=True)
class Constants:
    """Amplitudes that do not depend on time."""

    numbers: Complexes

    def __call__(self, times: Reals) -> Complexes:
        values = np.empty((len(times), len(self.numbers)), complex)
        values[:] = self.numbers
        return values

    def envelope(self, panels: Reals) -> Reals:
        """Return the bounds of `Examined.envelope`: each constant's size within every ellipse, and no rest."""
        sizes = np.zeros((len(panels) - 1, len(ELLIPSES) + 1, len(self.numbers)))
        sizes[:, :-1] = np.abs(self.numbers)
        return sizes

    def examine(self, period: float) -> Examined:
        return Examined(self, self.envelope)


@dataclass(frozen=True)
class Cosine:
    """The amplitudes constants + swings · cos ωt. Their bounds are known, so no formula has to be read."""

    constants: Complexes
    swings: Complexes
    omega: float

    def __call__(self, times: Reals) -> Complexes:
        return np.asarray(self.constants + np.cos(self.omega * times)[:, None] * self.swings)

    def examine(self, period: float) -> Examined:
        return Examined(self, self._envelope)

    def _envelope(self, panels: Reals) -> Reals:
        """At the height y above the real axis, |cos ωt| is at most cosh ωy."""
        heights = (panels[1:] - panels[:-1])[:, None, None] * ELLIPSE_HEIGHTS[:, None]
        sizes = Constants(self.constants).envelope(panels)
        sizes[:, :-1] += np.cosh(np.minimum(self.omega * heights, 600)) * np.abs(self.swings)
        return sizes


@dataclass(frozen=True)
class Repeated:
    """Amplitudes copied from others: hopping h has the amplitude `source[h]`.

    This serves a lattice with edges, where each hopping occurs many times, and the hoppings of one spin.
    """

    amplitudes: Amplitudes
    source: Integers

    def __call__(self, times: Reals) -> Complexes:
        return self._repeat(self.amplitudes(times), times)

    def examine(self, period: float) -> Examined:
        return self.amplitudes.examine(period).through(self._repeat, self._repeat)

    def _repeat(self, array: Reals, _: Reals) -> Reals:
        return array.take(self.source, axis=-1)


@dataclass(frozen=True)
class Summed:
    """Amplitudes that are sums: hopping h adds up the `terms` from `starts[h]` to the next start."""

    terms: Amplitudes
    starts: Integers

    def __call__(self, times: Reals) -> Complexes:
        return self._sum(self.terms(times), times)

    def examine(self, period: float) -> Examined:
        return self.terms.examine(period).through(self._sum, self._sum)

    def _sum(self, array: Reals, _: Reals) -> Reals:
        return np.asarray(np.add.reduceat(array, self.starts, axis=-1))
