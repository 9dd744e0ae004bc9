"""The amplitudes of a table of hoppings, and what can be known about them between their samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from w3core.formulas import ELLIPSES
from w3core.support import Complexes, Integers, Reals

Values = Callable[[Reals], Complexes]  # times -> [time, hopping]
NO_TIMES = np.empty(0)


class Sampled(NamedTuple):
    """What goes with amplitudes that are known only where they are evaluated."""

    cause: str  # why, and how to get a proof
    second: Values  # the same amplitudes, from samples in k that the first do not use
    remainder: Callable[[], float] = float  # the norm of what the table was seen to leave out of H so far
    finest_in_k: float = 0.0


class Examined(NamedTuple):
    """Amplitudes over one period."""

    values: Values
    # From the edges of panels to [panel, ellipse or rest, hopping]. An amplitude is an analytic part plus a
    # rest, and these bound the first within each of ELLIPSES, and the second on the panel.
    envelope: Callable[[Reals], Reals]
    cuts: Reals = NO_TIMES  # where they may jump
    sampled: Sampled | None = None  # the envelope says nothing about such amplitudes

    def through(self, change: Callable[[Complexes, Reals], Complexes], bound: Callable[..., Reals]) -> "Examined":
        """After a change(values, times) of the values, which does bound(sizes, panels) to the envelope."""
        values, envelope, cuts, sampled = self
        if sampled is not None:
            second = sampled.second
            sampled = sampled._replace(second=lambda times: change(second(times), times))
        return Examined(
            lambda times: change(values(times), times), lambda panels: bound(envelope(panels), panels), cuts, sampled
        )


class Amplitudes(Protocol):
    def __call__(self, times: Reals, /) -> Complexes: ...

    def examine(self, period: float) -> Examined: ...


@dataclass(frozen=True)
class Constants:
    numbers: Complexes

    def __call__(self, times: Reals) -> Complexes:
        values = np.empty((len(times), len(self.numbers)), complex)
        values[:] = self.numbers
        return values

    def envelope(self, panels: Reals) -> Reals:
        sizes = np.zeros((len(panels) - 1, len(ELLIPSES) + 1, len(self.numbers)))
        sizes[:, :-1] = np.abs(self.numbers)
        return sizes

    def examine(self, period: float) -> Examined:
        return Examined(self, self.envelope)


@dataclass(frozen=True)
class Repeated:
    """For a lattice with edges, where each hopping occurs many times."""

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
    """Each hopping is the sum of a run of terms."""

    terms: Amplitudes
    starts: Integers

    def __call__(self, times: Reals) -> Complexes:
        return self._sum(self.terms(times), times)

    def examine(self, period: float) -> Examined:
        return self.terms.examine(period).through(self._sum, self._sum)

    def _sum(self, array: Reals, _: Reals) -> Reals:
        return np.asarray(np.add.reduceat(array, self.starts, axis=-1))
