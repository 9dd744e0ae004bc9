"""What the computations return."""

import functools
import html
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from w3core.errors import ArgumentError, GapError, real_number
from w3core.topology.grid import Cube, GridRun
from w3core.topology.kinds import W3, Invariant, signed
from w3core.topology.status import Status


@dataclass(frozen=True)
class Gap:
    """One gap of the quasienergy spectrum, with its invariant.

    Attributes
    ----------
    index : int
        The gap lies above the band of this number, from 1. The last gap joins the last band to the first.
    n : int or None
        W3[U_ξ], the net number of edge states that run anticlockwise; or the index ν, if that was asked for.
        It is None if the gap is closed or unresolved, as a chain's gaps away from 0 and π/T are.
    status : Status
        How far n can be trusted.
    quasienergy : float
        The centre of the gap, within (−π/T, π/T].
    width : float
        Its width as an energy. It is 0 where the bands touch or overlap.
    note : str
        Why there is no number or no proof, and what else you should know about the model.

    Examples
    --------
    >>> import w3core as w3
    >>> gap = w3.invariants(w3.models.graphene(A0=0.7, omega=3.5)).gaps[1]
    >>> gap.index, gap.n, round(gap.quasienergy, 3)
    (2, 2, 1.75)
    """

    index: int
    n: int | None
    status: Status
    quasienergy: float
    width: float
    note: str = ""


def with_notes(gap: Gap, notes: tuple[str, ...]) -> Gap:
    """A copy of the gap, with the notes on the whole model added to its own."""
    own = [f"{gap.note.rstrip('.')}."] if gap.note else []
    return replace(gap, note=" ".join([*own, *notes]))


@dataclass(frozen=True)
class Bands:
    """A group of bands that no gap with a number separates.

    Attributes
    ----------
    indices : tuple of int
        The bands, from 1.
    chern : int
        Their common Chern number: n of the gap above them less n of the gap below.

    Examples
    --------
    >>> import w3core as w3
    >>> w3.invariants(w3.models.graphene(A0=0.7, omega=3.5)).bands
    (Bands(indices=(1,), chern=-3), Bands(indices=(2,), chern=3))
    """

    indices: tuple[int, ...]
    chern: int


class Invariants:
    """The number of every gap of a model, as `invariants` returns it. It prints as a table.

    ``N``, ``cubes``, ``history`` and ``max_phase_step`` belong to a fixed grid, and are not verified. A refined
    result computes them when they are first read.

    Attributes
    ----------
    gaps : tuple of Gap
        One gap for each band.
    bands : tuple of Bands
        The groups of bands, with their Chern numbers. A chain refuses them, as it does the fixed grid.
    anomalous : bool or None
        Whether the model is driven, and all gaps that can have a number are open and have n ≠ 0. It is None if one of
        them is unresolved.
    notes : tuple of str
        What you should know about the whole model.
    period : float
        The period T.
    invariant : str
        The name of the invariant that the gaps hold.
    N : int
        The number of points along each axis of the fixed grid.
    cubes : tuple of Cube
        The cubes of that grid in which two bands touch.
    history : numpy.ma.MaskedArray
        n at t = T/N, …, T as ``[slice, gap]``.
    max_phase_step : float
        The largest change of an eigenphase between neighbouring points. The paper asks for less than π/2.

    Examples
    --------
    In Rudner's model the Chern numbers vanish, and yet edge states cross the gaps.

    >>> import w3core as w3
    >>> result = w3.invariants(w3.models.rudner())
    >>> [group.chern for group in result.bands], result.anomalous
    ([0, 0], True)
    """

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
        self.period = period
        self.invariant, self._kind = kind.name, kind
        self.notes = notes  # Each gap's note repeats them, since a gap may be read alone.
        self.gaps = tuple(with_notes(gap, notes) for gap in gaps) if notes else gaps
        self._own_notes = [gap.note for gap in gaps]
        self._run_grid = grid
        self._static = static
        self._confirm = confirm  # It tests a quasienergy in a gap, and returns that gap anew if it is now less sure.

    @functools.cached_property
    def _grid(self) -> GridRun:
        self._require_plane("the paper's grid needs")
        return self._run_grid()

    def _require_plane(self, what: str) -> None:
        if self._kind.of_chains:
            raise ArgumentError(f"{what} two dimensions, and this model is a chain")

    @property
    def N(self) -> int:
        """The size of the grid that `cubes`, `history` and `max_phase_step` come from."""
        return self._grid.size

    @property
    def cubes(self) -> tuple[Cube, ...]:
        """The cubes of the fixed grid with Ĉp ≠ 0, in which n of a gap changes during the period."""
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
        """The groups of bands, each with C = n above − n below, Eq. (5.7). Time reversal makes it 0."""
        self._require_plane("Chern numbers need")
        count = len(self.gaps)
        # Gaps and bands are cyclic. If no gap has a number, all bands form one group with C = 0.
        numbered = [(gap.index, gap.n) for gap in self.gaps if gap.n is not None] or [(count, 0)]
        groups = []
        for (below, n_below), (above, n_above) in zip(numbered[-1:] + numbered, numbered, strict=False):
            indices = tuple((below + step) % count + 1 for step in range((above - below - 1) % count + 1))
            groups.append(Bands(indices, n_above - n_below if self._kind.on_grid else 0))
        return tuple(groups)

    @property
    def anomalous(self) -> bool | None:
        """Whether the drive sends edge states across every gap, of which none is closed. None if one is unresolved."""
        gaps = self._kind.among(self.gaps)  # not those between Kramers partners, nor a chain's other gaps
        if any(gap.status is Status.UNRESOLVED for gap in gaps):
            return None
        return bool(gaps) and all(gap.n for gap in gaps) and not self._static

    def gap_at(self, quasienergy: float) -> Gap:
        """Find the gap that holds a quasienergy. A refined result also proves that no band reaches it.

        Parameters
        ----------
        quasienergy : float
            An energy, modulo ω. A closed gap is found at the energy where its bands touch.

        Returns
        -------
        Gap
            One of ``gaps``, or a copy with a weaker status if the work limit left that proof open.

        Raises
        ------
        GapError
            If the quasienergy lies inside a band, or if the bands were not located.

        Examples
        --------
        >>> import w3core as w3
        >>> result = w3.invariants(w3.models.graphene(A0=0.7, omega=3.5))
        >>> result.gap_at(0).n, result.gap_at(1.75).n
        (-1, 2)
        """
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
        # A closed gap has no width, so a quasienergy within 10⁻⁴/T of the touching counts as in it.
        if outside(nearest) > (1e-4 / self.period if nearest.status is Status.CLOSED else 0):
            raise GapError(
                f"the quasienergy {energy:g} lies inside a band; the nearest gap is gap {nearest.index}, "
                f"at {nearest.quasienergy:.6g} with width {nearest.width:.6g}"
            )
        changed = self._confirm and self._confirm(nearest.index - 1, energy)
        if not changed:
            return nearest
        return with_notes(changed, self.notes) if self.notes else changed

    def _table(self) -> list[tuple[str, ...]]:
        """The heading and one row for each gap, as the cells of the printed table."""
        rows = [
            (
                str(g.index),
                f"{round(g.quasienergy, 6) + 0:.6g}",  # Adding 0 turns −0.0 into 0.0.
                f"{g.width:.5g}",
                self._kind.text(g.n),
                g.status,
                note,
            )
            for g, note in zip(self.gaps, self._own_notes, strict=True)
        ]
        return [("gap", "quasienergy", "width", self._kind.symbol, "status", ""), *rows]

    def _last_line(self) -> str:
        if self._kind.of_chains:
            return f"{self._kind.symbol} is the {self._kind.title}"
        groups = (f"C({'+'.join(map(str, group.indices))}) = {signed(group.chern)}" for group in self.bands)
        return "bands: " + ", ".join(groups) + ("; anomalous" if self.anomalous else "")

    def __repr__(self) -> str:
        lines = ["{:>3}  {:>12}  {:>10}  {:>3}  {:<10}  {}".format(*row).rstrip() for row in self._table()]
        return "\n".join([*lines, self._last_line(), *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        head, *rows = ([html.escape(cell) for cell in row] for row in self._table())
        body = "".join("<tr><td>" + "</td><td>".join(row) + "</td></tr>" for row in rows)
        below = "".join(f"<p>{html.escape(line)}</p>" for line in (self._last_line(), *self.notes))
        return f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{body}</table>{below}"
