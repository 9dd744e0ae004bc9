"""H(k, t) in the form that the kernels take, with bounds on its derivatives.

The trace is split off. It multiplies U by a phase, which moves the bands together and changes no
eigenvector, no invariant, and no distance between two bands at the same k.
"""

import functools
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from w3core.errors import RoughError
from w3core.evolution.drive import bounds, polynomials
from w3core.evolution.drive.fitting import Fit, FittedAmplitudes, fit
from w3core.model import Hoppings, Model, Variation
from w3core.support import Complexes, Flags, Integers, Reals, kernel

# Beyond this misfit, a phase in radians, the fit no longer stands for H. The proof for two bands needs δ ≤ 0.03.
ROUGH = 0.02


class Layout(NamedTuple):
    """Where the terms of H lie: H = Σ_terms a(t) exp(2πi μ·cells[cell]) |row⟩⟨col| + h.c.

    `cells` holds the lattice vectors R as [cell, 2], and cells[0] is the home cell.
    """

    bands: int
    cells: Reals
    terms: Integers  # [term, (row, col, cell)]


class Drive(NamedTuple):
    """H(k, t) with its amplitudes a(t) as Bernstein polynomials on panels in time, and with bounds on their sizes."""

    layout: Layout
    edges: Reals  # the ends of the panels in time
    coefficients: Complexes  # of the traceless part: [panel, term, power]
    trace: Complexes  # of tr H / n, likewise but by cell; empty for a traceless model
    peaks: Reals  # bounds on |a| and its first two time derivatives: [panel, order, term]
    cell_norms: Reals  # such bounds for each cell's part of H: [panel, order, cell]
    norms: Reals  # such bounds for all of the traceless H: [panel, order]
    misfit: float  # ∫‖true H − this H‖ dt
    doubt: str  # why the misfit is only an estimate, or "" if it is proved

    @property
    def bands(self) -> int:
        return self.layout.bands

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    @property
    def static(self) -> bool:
        return _is_constant(self.coefficients) and _is_constant(self.trace)

    def values_at_ends(self) -> Complexes:
        return np.concatenate([self.coefficients, self.trace], axis=1)[:, :, [0, -1]]

    def bounds_along(self, step: tuple[float, float]) -> tuple[float, float]:
        """Bounds on ‖dU/ds‖ and ‖d²U/ds²‖ along μ + s·step, for every μ and every t up to the period."""
        return bounds.along(*self.layout, self.edges, self.peaks, self.cell_norms, float(step[0]), float(step[1]))

    def smoothest_gauge(self, spin: bool = False) -> tuple[Reals, tuple[float, float]]:
        """Positions τ for the phases exp(2πi μ·(R + τ_j − τ_i)), and with them the bounds on ‖∂²U‖ along both axes.

        The positions make the bonds short, and come as [orbital, 2]. With `spin`, both spins of a site get the same
        one.
        """
        rows, cols, cell_of = self.layout.terms.T.copy()
        cells, lengths, peaks = self.layout.cells[cell_of], np.diff(self.edges), self.peaks[:, 0]
        centres = bounds.orbital_centres(self.bands, rows, cols, cells, lengths @ peaks)
        bends = []
        if spin:
            centres = ((centres[::2] + centres[1::2]) / 2).repeat(2, axis=0)
        for axis, rates in enumerate(2 * np.pi * np.abs(cells + centres[cols] - centres[rows]).T):
            first, second = (lengths @ bounds.entry_norms(self.bands, rows, cols, peaks * rates**n) for n in (1, 2))
            # B = L² + ∫‖∂²H‖dt. If the bound without positions is as good, this axis does without them.
            periodic = self.bounds_along((1 - axis, axis))[1]
            bends.append(min(first**2 + second, periodic))
            if bends[-1] == periodic:
                centres[:, axis] = 0
        return centres, (float(bends[0]), float(bends[1]))


def drive_of(model: Model) -> Drive:
    """The model's H, fitted in time and bounded."""
    return drive_from(model.table, model.period, model.breaks)


def drive_from(hoppings: Hoppings, period: float, breaks: tuple[float, ...]) -> Drive:
    """A table of hoppings, fitted over one period and bounded. `breaks` are times at which H may jump."""
    return drive_of_fit(hoppings, fitted_amplitudes(hoppings, period, breaks))


def drive_of_fit(hoppings: Hoppings, found: Fit) -> Drive:
    """The drive of a table of hoppings whose amplitudes are fitted already."""
    edges, fitted, misfit, doubt = found
    layout, coefficients, trace = without_trace(hoppings, fitted)
    peaks = polynomials.peaks(edges, coefficients)
    cell_norms = bounds.cell_norms(*layout, edges, coefficients, peaks)
    norms = bounds.in_time(layout.bands, layout.terms, peaks, cell_norms)
    # Taking out the trace can double the norm of what was left out.
    misfit = 2 * misfit + _rounding(edges, norms, trace)
    return Drive(layout, edges, coefficients, trace, peaks, cell_norms, norms, misfit, doubt)


def without_trace(hoppings: Hoppings, fitted: Complexes) -> tuple[Layout, Complexes, Complexes]:
    """From coefficients [panel, hopping, power] to the `layout`, `coefficients` and `trace` of a `Drive`."""
    bonds = np.empty((len(hoppings.rows), 4), np.int64)
    bonds[:, 0], bonds[:, 1], bonds[:, 2:] = hoppings.rows, hoppings.cols, hoppings.cells
    layout, term_of, flipped = _arrange(hoppings.bands, bonds.tobytes())
    return layout, *_split_trace(*layout, term_of, flipped, fitted)


def sharp_norms(layout: Layout, sizes: Reals) -> Reals:
    """For each row of sizes[·, term], a bound on the norm of every traceless H whose terms have at most these sizes."""
    sizes = np.ascontiguousarray(sizes)
    if layout.bands == 2:
        return bounds.pauli_norms(layout.terms, sizes)
    return bounds.entry_norms(layout.bands, layout.terms[:, 0].copy(), layout.terms[:, 1].copy(), sizes)


def fitted_amplitudes(hoppings: Hoppings, period: float, breaks: tuple[float, ...]) -> Fit:
    """The amplitudes as piecewise polynomials in t. Constants get a single exact panel."""
    if isinstance(hoppings.amplitudes, FittedAmplitudes):
        return hoppings.amplitudes.fit
    amplitudes = hoppings.amplitudes.examine(period)
    if hoppings.variation is not Variation.NONE or amplitudes.sampled:
        return fit(amplitudes, period, breaks)
    edges = np.array([0.0, period])
    return Fit(edges, np.repeat(amplitudes.values(edges[:1])[:, :, None], polynomials.DEGREE + 1, axis=2), 0.0)


def time_moments(model: Model) -> Complexes:
    """∫ a dt and ∫ a t/T dt of each amplitude a(t), as [order, hopping].

    The result is empty for constant hoppings, with or without light, since they can hide no pulse.
    """
    if model.table.variation is not Variation.UNKNOWN:
        return np.zeros((2, 0), complex)
    edges, coefficients, *_ = fitted_amplitudes(model.table, model.period, model.breaks)
    areas, tilts = polynomials.moments(edges, coefficients, edges).swapaxes(0, 1)
    # On a panel, ∫ a t dt = middle · A0 + length · A1/6, with the moments A0 and A1 of `polynomials.moments`.
    first = (edges[1:] + edges[:-1]) / 2 @ areas + np.diff(edges) / 6 @ tilts
    return np.array([areas.sum(axis=0), first / model.period])


class Fitted(Protocol):
    """A fit of H that knows how far it may be off: a `Drive` or a `Series`."""

    @property
    def misfit(self) -> float:
        """A bound on ∫‖true H − fitted H‖dt."""

    @property
    def doubt(self) -> str:
        """Why the misfit is only an estimate, or "" if it is proved."""


_Fitted = TypeVar("_Fitted", bound=Fitted)


def require_resolved(drive: _Fitted) -> _Fitted:
    """Return the fit as it is, or raise a `RoughError` if it is too far from the true H."""
    if not drive.misfit <= ROUGH:
        known = f"its series are known only to {drive.misfit:.1g}/T" if drive.misfit < 1e3 else "no series follows it"
        raise RoughError(f"H is too rough in k or t: {known}. {drive.doubt}".strip())
    return drive


def mismatch_of_ends(parts: Complexes) -> float:
    """How far H(T) is from H(0), in parts of the largest amplitude. It is 0 for a drive that jumps anyway.

    `parts` is [panel, amplitude, value], with the values at the panel's start and end as the first and the last.
    """
    # jumps[0] is the jump from T to 0, and the others lie within the period. Below a heuristic 10⁻⁶ they count as none.
    jumps = np.abs(parts[:, :, 0] - np.roll(parts[:, :, -1], 1, axis=0)).max(axis=1, initial=0)
    jumps /= np.abs(parts[:, :, [0, -1]]).max(initial=1e-300)
    return float(jumps[0]) if jumps[1:].max(initial=0) < 1e-6 else 0.0


@kernel
def _is_constant(coefficients: Complexes) -> bool:
    """Whether each term has the same coefficients on all panels, up to the rounding of the fit."""
    for panel in range(len(coefficients)):
        for term in range(coefficients.shape[1]):
            for value in coefficients[panel, term]:
                if abs(value - coefficients[0, term, 0]) > 1e-10 * abs(value):
                    return False
    return True


@kernel
def _rounding(edges: Reals, norms: Reals, trace: Complexes) -> float:
    """An allowance for rounding in ∫‖H − fit‖dt.

    Its three terms cover the digits lost in H's change within a panel, in the times themselves, and in subtracting a
    large trace.
    """
    lost = 0.0
    for panel in range(len(norms)):
        length = edges[panel + 1] - edges[panel]
        lost += 1e-11 * length**2 * norms[panel, 1]
        if len(norms) > 1:
            lost += 1e-14 * edges[panel + 1] * (norms[panel, 0] + length * norms[panel, 1])
        for coefficient in trace[panel].ravel():
            lost += 1e-16 * length * abs(coefficient)
    return lost


@functools.lru_cache(maxsize=16)
def _arrange(bands: int, bonds: bytes) -> tuple[Layout, Integers, Flags]:
    """The layout, the term of each hopping, and whether that term is its conjugate (R and −R share a cell).

    `bonds` holds the rows (i, j, R1, R2) as bytes, so that the result can be cached.
    """
    cells = {(0, 0): 0}
    terms: dict[tuple[int, int, int], int] = {}
    term_of, flipped = [], []
    for i, j, r1, r2 in np.frombuffer(bonds, np.int64).reshape(-1, 4).tolist():
        flipped.append((r1, r2) < (0, 0))
        if flipped[-1]:
            i, j, r1, r2 = j, i, -r1, -r2
        cell = cells.setdefault((r1, r2), len(cells))
        if i == j and (i, j, cell) not in terms:  # Taking out the trace touches the whole diagonal.
            for site in range(bands):
                terms[site, site, cell] = len(terms)
        term_of.append(terms.setdefault((i, j, cell), len(terms)))
    layout = Layout(bands, np.array(list(cells), float), np.array(list(terms), np.int64).reshape(-1, 3))
    return layout, np.array(term_of, np.int64), np.array(flipped, bool)


@kernel
def _split_trace(
    bands: int, cells: Reals, terms: Integers, term_of: Integers, flipped: Flags, fitted: Complexes
) -> tuple[Complexes, Complexes]:
    """From coefficients by hopping to those of the traceless part, by term, and those of tr H / n, by cell."""
    panels, _, powers = fitted.shape
    traceless = np.zeros((panels, len(terms), powers), np.complex128)
    trace = np.zeros((panels, len(cells), powers), np.complex128)
    has_trace = False
    for panel in range(panels):
        for hopping in range(len(term_of)):
            row, col, cell = terms[term_of[hopping]]
            for power in range(powers):
                value = fitted[panel, hopping, power]
                if row == col and cell == 0:
                    value = complex(value.real / 2, 0)  # The h.c. supplies the other half of an on-site energy.
                elif flipped[hopping]:
                    value = value.conjugate()
                traceless[panel, term_of[hopping], power] = value
                if row == col:
                    trace[panel, cell, power] += value * (1 / bands)
        for term in range(len(terms)):
            if terms[term, 0] == terms[term, 1]:
                for power in range(powers):
                    traceless[panel, term, power] -= trace[panel, terms[term, 2], power]
                    has_trace |= trace[panel, terms[term, 2], power] != 0
    return traceless, trace if has_trace else np.zeros((panels, 0, powers), np.complex128)
