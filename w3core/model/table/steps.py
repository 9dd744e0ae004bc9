"""Several lists of hoppings as one, each acting during its own part of the period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from w3core.formulas import ELLIPSES
from w3core.model.table.amplitudes import Amplitudes, Examined, Values
from w3core.model.table.hoppings import Hoppings, Variation
from w3core.support import Complexes, Flags, Integers, Reals


class Part(NamedTuple):
    """One table's amplitudes as a term of a larger table. They act for start ≤ t < end."""

    amplitudes: Amplitudes
    slots: Integers  # the indices of its hoppings in the whole table
    flipped: Flags  # where the whole names the bond from its other end
    start: float = -math.inf
    end: float = math.inf

    def add(self, values: Values, times: Reals, whole: Complexes) -> None:
        """Add this part's `values` to whole[time, hopping], at those of the times at which it acts."""
        if len(now := np.flatnonzero((self.start <= times) & (times < self.end))):
            own = values(times[now])
            whole[now[:, None], self.slots] += np.where(self.flipped, own.conj(), own)


@dataclass(frozen=True)
class Parts:
    """The amplitudes of `count` hoppings, as the sum of parts that each act during their own time."""

    count: int
    parts: tuple[Part, ...]

    def __call__(self, times: Reals) -> Complexes:
        return self._values([part.amplitudes for part in self.parts], times)

    def examine(self, period: float) -> Examined:
        each = [part.amplitudes.examine(period) for part in self.parts]

        def envelope(panels: Reals) -> Reals:
            sizes = np.zeros((len(panels) - 1, len(ELLIPSES) + 1, self.count))
            middles = (panels[1:] + panels[:-1]) / 2
            for part, examined in zip(self.parts, each, strict=True):
                first, last = middles.searchsorted([part.start, part.end])
                if first < last:
                    sizes[first:last, :, part.slots] += examined.envelope(panels[first : last + 1])
            return sizes

        def values(times: Reals) -> Complexes:
            return self._values([examined.values for examined in each], times)

        starts = [part.start for part in self.parts if 0 < part.start < period]
        sampled = next((examined.sampled._replace(second=values) for examined in each if examined.sampled), None)
        return Examined(values, envelope, np.concatenate([starts, *(examined.cuts for examined in each)]), sampled)

    def _values(self, sources: Sequence[Values], times: Reals) -> Complexes:
        """Return the sum of the parts as [time, hopping]. `sources` gives the values of each part."""
        whole = np.zeros((len(times), self.count), complex)
        for part, source in zip(self.parts, sources, strict=True):
            part.add(source, times, whole)
        return whole


def joined(tables: Sequence[Hoppings]) -> tuple[Hoppings, list[Part]]:
    """Return the sum of the tables, and each table as a `Part` of it. A bond and its reverse share one hopping."""
    bonds: dict[tuple[int, ...], int] = {}
    parts = []
    for table in tables:
        slots, flipped = [], []
        for i, j, r1, r2 in np.column_stack([table.rows, table.cols, table.cells]).tolist():
            bond, back = (i, j, r1, r2), (j, i, -r1, -r2)
            flipped.append(bond not in bonds and back in bonds)
            slots.append(bonds.setdefault(back if flipped[-1] else bond, len(bonds)))
        parts.append(Part(table.amplitudes, np.array(slots, np.int64), np.array(flipped, bool)))
    whole = np.array(list(bonds), np.int64).reshape(-1, 4)
    amplitudes = Parts(len(whole), tuple(parts))
    return Hoppings(tables[0].bands, whole[:, 0], whole[:, 1], whole[:, 2:], amplitudes, Variation.UNKNOWN), parts


def in_steps(always: Hoppings, steps: Sequence[Hoppings], breaks: Sequence[float]) -> Hoppings:
    """Return the table in which `always` acts throughout, and each step gives way to the next at one of `breaks`."""
    whole, (first, *parts) = joined([always, *steps])
    edges = [-math.inf, *breaks, math.inf]
    timed = (part._replace(start=a, end=b) for part, a, b in zip(parts, edges, edges[1:], strict=False))
    return replace(whole, amplitudes=Parts(len(whole.rows), (first, *timed)))
