"""What the computations return."""

import functools
import html
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from w3core.errors import GapError, real_number
from w3core.topology.grid import Cube, GridRun
from w3core.topology.kinds import W3, Invariant, signed
from w3core.topology.status import Status


@dataclass(frozen=True)
class Gap:
    """The gap above band `index`. Its centre and width are energies; the centre lies in (−π/T, π/T]."""

    index: int
    n: int | None
    status: Status
    quasienergy: float
    width: float
    note: str = ""


def with_notes(gap: Gap, notes: tuple[str, ...]) -> Gap:
    return replace(gap, note=" ".join([f"{gap.note.rstrip('.')}."] * bool(gap.note) + list(notes)))


@dataclass(frozen=True)
class Bands:
    """Bands that no gap with a number separates, and their common Chern number."""

    indices: tuple[int, ...]
    chern: int


class Invariants:
    """n in every gap of a model, with the Chern numbers and the paper's grid behind them."""

    def __init__(
        self,
        period: float,
        gaps: tuple[Gap, ...],
        grid: Callable[[], GridRun],
        notes: tuple[str, ...],
        static: bool,
        kind: Invariant = W3,
        confirm: Callable[[int, float], Gap | None] | None = None,
    ) -> None:
        self.period, self.invariant, self._kind = period, kind.name, kind
        self.notes = notes  # about the whole model; each gap's note repeats them, since a gap may be read alone
        self.gaps = tuple(with_notes(gap, notes) for gap in gaps) if notes else gaps
        self._own_notes = [gap.note for gap in gaps]
        self._run_grid, self._static = grid, static
        self._confirm = confirm  # It tests a quasienergy in a gap, and returns that gap anew if it is now less sure.

    @functools.cached_property
    def _grid(self) -> GridRun:
        return self._run_grid()

    @property
    def N(self) -> int:
        """The size of the grid that `cubes`, `history` and `max_phase_step` come from."""
        return self._grid.size

    @property
    def cubes(self) -> tuple[Cube, ...]:
        return self._grid.cubes

    @property
    def max_phase_step(self) -> float:
        """The largest change of an eigenphase between neighbouring points. The paper asks for less than π/2."""
        return self._grid.max_phase_step

    @property
    def history(self) -> "np.ma.MaskedArray[Any, Any]":
        """n at t = T/N, 2T/N, …, T as [slice, gap], masked where a gap is closed.

        These are the values of one grid. Only the last row of a refined result is verified.
        """
        history = self._grid.history.copy()
        for column, gap in enumerate(self.gaps):
            if gap.n is None:
                history[-1, column] = np.ma.masked
            elif gap.status is not Status.UNVERIFIED and self._kind.on_grid:
                history[-1, column] = gap.n
        return history

    @property
    def bands(self) -> tuple[Bands, ...]:
        """C = n above − n below, Eq. (5.7). Time reversal makes it 0."""
        count = len(self.gaps)
        numbered = [(gap.index, gap.n) for gap in self.gaps if gap.n is not None] or [(count, 0)]
        groups = []
        for (below, n_below), (above, n_above) in zip(numbered[-1:] + numbered, numbered, strict=False):
            indices = tuple((below + step) % count + 1 for step in range((above - below - 1) % count + 1))
            groups.append(Bands(indices, n_above - n_below if self._kind.on_grid else 0))
        return tuple(groups)

    @property
    def anomalous(self) -> bool | None:
        """Whether the drive sends edge states across every gap that is open. None if a gap is unresolved."""
        if any(gap.status is Status.UNRESOLVED for gap in self.gaps):
            return None
        numbers = [gap.n for gap in self.gaps if gap.status is not Status.CLOSED]
        return bool(numbers) and all(numbers) and not self._static

    def gap_at(self, quasienergy: float) -> Gap:
        """The gap that holds this quasienergy, modulo ω. A closed gap is found where its bands touch."""
        energy, omega = real_number("quasienergy", quasienergy), math.tau / self.period
        known = [gap for gap in self.gaps if not math.isnan(gap.quasienergy)]
        if not known:
            raise GapError(f"the bands were not located: {self.gaps[0].note}")

        def outside(gap: Gap) -> float:
            return abs(math.remainder(energy - gap.quasienergy, omega)) - gap.width / 2

        # Bands that overlap without touching have no place at which to be found.
        nearest = min((gap for gap in known if gap.width or gap.status is Status.CLOSED), key=outside, default=None)
        if nearest is None:
            raise GapError(f"the quasienergy {energy:g} lies inside a band, and no gap is open")
        if outside(nearest) > (1e-4 / self.period if nearest.status is Status.CLOSED else 0):
            raise GapError(
                f"the quasienergy {energy:g} lies inside a band; the nearest gap is gap {nearest.index}, "
                f"at {nearest.quasienergy:.6g} with width {nearest.width:.6g}"
            )
        changed = self._confirm and self._confirm(nearest.index - 1, energy)
        return nearest if not changed else with_notes(changed, self.notes) if self.notes else changed

    def _table(self) -> list[tuple[str, ...]]:
        rows = [
            (
                str(g.index),
                f"{round(g.quasienergy, 6) + 0:.6g}",
                f"{g.width:.5g}",
                self._kind.text(g.n),
                g.status,
                note,
            )
            for g, note in zip(self.gaps, self._own_notes, strict=True)
        ]
        return [("gap", "quasienergy", "width", self._kind.symbol, "status", ""), *rows]

    def _chern_line(self) -> str:
        groups = (f"C({'+'.join(map(str, group.indices))}) = {signed(group.chern)}" for group in self.bands)
        return "bands: " + ", ".join(groups) + ("; anomalous" if self.anomalous else "")

    def __repr__(self) -> str:
        lines = ["{:>3}  {:>12}  {:>10}  {:>3}  {:<10}  {}".format(*row).rstrip() for row in self._table()]
        return "\n".join([*lines, self._chern_line(), *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        head, *rows = ([html.escape(cell) for cell in row] for row in self._table())
        body = "".join("<tr><td>" + "</td><td>".join(row) + "</td></tr>" for row in rows)
        below = "".join(f"<p>{html.escape(line)}</p>" for line in (self._chern_line(), *self.notes))
        return f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{body}</table>{below}"
