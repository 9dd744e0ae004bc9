"""Kicks take no time. The numerics run on a stretched clock, on which each is a step of its own.

That clock has the same period, so U(T), the quasienergies and n are those of the true model.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from w3core.model.table.amplitudes import Amplitudes, Examined, Values
from w3core.model.table.hoppings import Hoppings
from w3core.model.table.steps import Parts, joined
from w3core.support import Complexes, Integers, Reals

# The share of the stretched period that all kicks fill together. Any share gives the same U(T).
_SHARE = 0.2


@dataclass(frozen=True)
class Kicked:
    """The amplitudes of a model with kicks, as functions of the stretched time s.

    A kick K is a step with H = K/length. Between kicks the clock runs faster, so H is divided by 1 − `_SHARE`.
    """

    between: Amplitudes  # on the true clock
    times: Reals
    kicks: Complexes  # [kick, hopping]
    period: float
    breaks: tuple[float, ...]

    @property
    def length(self) -> float:
        """The duration of each kick on the stretched clock."""
        return _SHARE * self.period / len(self.times)

    @functools.cached_property
    def spans(self) -> Reals:
        """The start and the end of each kick on the stretched clock."""
        starts = (1 - _SHARE) * self.times + self.length * np.arange(len(self.times))
        return np.asarray(starts[:, None] + [0, self.length]).clip(0, self.period)

    def stretched(self, t: Reals) -> Reals:
        """Convert true times to the stretched clock. A kick at t itself counts as having happened."""
        passed = self.times.searchsorted(t, "right")
        return np.asarray(np.minimum((1 - _SHARE) * t + self.length * passed, self.period))

    def true(self, s: Reals) -> Reals:
        """Convert stretched times to the true clock, which stands still during a kick."""
        return np.asarray(np.interp(s, [0, *self.spans.ravel(), self.period], [0, *self.times.repeat(2), self.period]))

    def kick_at(self, s: Reals) -> Integers:
        """Return the index of the kick that acts at each stretched time, or −1 between kicks."""
        edge = self.spans.ravel().searchsorted(np.minimum(s, self.period * (1 - 1e-13)), "right")
        return np.where(edge % 2, edge // 2, -1)

    def __call__(self, s: Reals) -> Complexes:
        return self._values(self.between, s)

    def examine(self, period: float) -> Examined:
        between = self.between.examine(period)

        def envelope(panels: Reals) -> Reals:
            sizes = between.envelope(self.true(panels)) / (1 - _SHARE)
            kick = self.kick_at((panels[1:] + panels[:-1]) / 2)
            # During a kick the amplitudes are constant, so they have no rest.
            sizes[kick >= 0] = 0
            sizes[kick >= 0, :-1] = np.abs(self.kicks[kick[kick >= 0], None]) / self.length
            return sizes

        values = functools.partial(self._values, between.values)
        cuts = np.concatenate([self.spans.ravel(), self.stretched(np.concatenate([between.cuts, self.breaks]))])
        return Examined(values, envelope, cuts, between.sampled and between.sampled._replace(second=values))

    def _values(self, between: Values, s: Reals) -> Complexes:
        """Return the amplitudes [time, hopping] at the stretched times s, with `between` for those between kicks."""
        kick = self.kick_at(s)
        return np.where(kick[:, None] < 0, between(self.true(s)) / (1 - _SHARE), self.kicks[kick] / self.length)


def with_kicks(
    table: Hoppings, kicks: Sequence[tuple[float, Hoppings]], period: float, breaks: tuple[float, ...]
) -> Hoppings:
    """Return the table with the kicks (time, table of K) added. Kicks at one time act in the order given."""
    times, tables = zip(*sorted(kicks, key=lambda kick: kick[0]), strict=True)
    whole, (between, *parts) = joined([table, *tables])
    count = len(whole.rows)
    strengths = np.concatenate([Parts(count, (part,))(np.array([t])) for part, t in zip(parts, times, strict=True)])
    return replace(whole, amplitudes=Kicked(Parts(count, (between,)), np.array(times), strengths, period, breaks))


def without_kicks(table: Hoppings) -> Hoppings:
    """Return the table of the amplitudes between the kicks, on the true clock."""
    return replace(table, amplitudes=table.amplitudes.between) if isinstance(table.amplitudes, Kicked) else table
