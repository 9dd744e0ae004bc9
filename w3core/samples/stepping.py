"""One period as a product of exponentials of sparse matrices, which acts on states in real space."""

import math
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError
from w3core.evolution import fitted_amplitudes, polynomials, require_resolved, steps_for, taylor_order
from w3core.model import Kicked, Model
from w3core.support import Complexes, Flags, Integers, Reals, kernel

# This bounds the error of the time steps. The true error is far smaller, and leaves U exactly unitary.
_TOLERANCE = 5e-3
_SERIES_ERROR = 1e-12  # of each exponential
_MOST_STEPS = 20_000  # This limits the time.
_LONGEST_REACH = 200  # in cells
DROPPED = 1e-8  # What a state can carry beyond the reach in one period is less than this.


class Period(NamedTuple):
    """U(T) as the product of exp(−i (hoppings × amplitudes + potential × duration)), first factor first."""

    amplitudes: Complexes  # [factor, hopping]; the hoppings of the model's table, and then their conjugates
    durations: Reals  # These are 0 during a kick, where a static potential has no time to act.
    orders: Integers  # of the Taylor series
    phases: Reals  # Each factor is also multiplied by exp(−i phase), for an energy that all orbitals share.

    def inverse(self) -> "Period":
        return Period(-self.amplitudes[::-1], -self.durations[::-1], self.orders[::-1].copy(), -self.phases[::-1])


class Bonds(NamedTuple):
    """The elements of H in a block of cells, sorted by row, each with its column in `Period.amplitudes`."""

    rows: Integers
    cols: Integers
    hopping: Integers


def period_of(model: Model, strongest: float, stops: Reals | None = None) -> Period:
    """Plan the time steps of the model under a static potential that is nowhere larger than `strongest`.

    A step ends at each of the times `stops`.
    """
    table = model.table
    edges, fitted, *_ = require_resolved(fitted_amplitudes(table, model.period, model.breaks))
    true_time = table.amplitudes.true if isinstance(table.amplitudes, Kicked) else np.asarray
    pace, fitted, shared = np.diff(true_time(edges)) / np.diff(edges), fitted.copy(), 0.0
    # A far zero of energy would cost many time steps, and only gives a phase.
    if len(set(table.rows[table.on_site].tolist())) == len(table.on_site) == table.bands:
        shared = float(np.diff(edges) * (pace > 0) @ fitted[:, table.on_site].real.mean(axis=(1, 2))) / model.period
        fitted[:, table.on_site] -= shared * pace[:, None, None]
    # An on-site energy is its own conjugate, so each of the two copies gets half of it.
    fitted[:, table.on_site] /= 2
    # The largest sum over a row bounds the norm of H, and likewise that of its derivatives in time.
    ends = np.eye(table.bands)[table.rows] + np.eye(table.bands)[table.cols]
    norms = (polynomials.peaks(edges, fitted) @ ends).max(axis=2)
    norms[:, 0] += strongest * pace
    steps = steps_for(
        edges, norms, lambda times: polynomials.moments(edges, fitted, times), 0, _TOLERANCE, stops, _MOST_STEPS
    )
    amplitudes, durations = steps.exponents, np.diff(true_time(steps.times)).repeat(2) / 2
    angles = steps.angles.repeat(2) * 5 / 8
    if np.abs(amplitudes[::2] - amplitudes[1::2]).max(initial=0) < 1e-13:  # Constant steps need one factor, not two.
        amplitudes, durations, angles = amplitudes[::2] + amplitudes[1::2], 2 * durations[::2], steps.angles
    orders = np.array([taylor_order(angle, _SERIES_ERROR) for angle in angles])
    return Period(np.hstack([amplitudes, amplitudes.conj()]), durations, orders, shared * durations)


def bonds_in(model: Model, kept: Flags) -> Bonds:
    """Repeat the model's hoppings over the orbitals that are kept [x, y, orbital], which are numbered in that order."""
    table = model.table
    number = np.where(kept, kept.cumsum().reshape(kept.shape) - 1, -1)
    ends = np.moveaxis(np.indices(kept.shape[:2]), 0, -1)[:, :, None] + table.cells
    within = ((ends >= 0) & (ends < kept.shape[:2])).all(axis=-1)
    ends[~within] = 0
    rows, cols = number[:, :, table.rows], number[ends[..., 0], ends[..., 1], table.cols]
    present = within & (rows >= 0) & (cols >= 0)
    return _with_conjugates(rows[present], cols[present], np.nonzero(present)[2], len(table.rows))


def _with_conjugates(rows: Integers, cols: Integers, hopping: Integers, hoppings: int) -> Bonds:
    both = np.array([np.append(rows, cols), np.append(cols, rows), np.append(hopping, hopping + hoppings)])
    return Bonds(*np.ascontiguousarray(both[:, np.argsort(both[0], kind="stable")], np.int64))


def reach_of(model: Model, period: Period, axis: int) -> int:
    """How many cells along the axis a state can move in one period, up to an amplitude of `DROPPED`.

    With every amplitude replaced by its modulus, no paths cancel. So the bound holds for every shape, and on-site
    energies, which only add phases to a path, drop out of it. The other axis is summed over.
    """
    table, bands = model.table, len(model.sites)
    sizes = np.abs(period.amplitudes)
    sizes[:, np.append(table.on_site, table.on_site + len(table.rows))] = 0
    growth = Period(1j * sizes, period.durations, period.orders, 0 * period.phases)
    longest = int(np.abs(table.cells[:, axis]).max(initial=0))
    for half in (16 + 2 * longest, _LONGEST_REACH + 2 * longest):
        cell, hopping = np.indices((2 * half + 1, len(table.rows))).reshape(2, -1)
        end = cell + table.cells[hopping, axis]
        cell, hopping, end = (values[(end >= 0) & (end <= 2 * half)] for values in (cell, hopping, end))
        rows, cols = cell * bands + table.rows[hopping], end * bands + table.cols[hopping]
        spread = np.zeros((2 * half + 1, bands), complex)
        spread[half] = 1
        bonds = _with_conjugates(rows, cols, hopping, len(table.rows))
        weights = np.abs(evolved(growth, bonds, np.zeros(spread.size), spread.reshape(-1, 1)))
        by_distance = np.bincount(np.abs(np.arange(-half, half + 1)).repeat(bands), weights.ravel())
        reach = int(np.count_nonzero(~(by_distance[::-1].cumsum() < DROPPED))) - 1
        if reach < half - longest:  # No hopping leads from within the reach to beyond the chain's ends.
            return reach
    raise LimitError(f"in one period a state may move more than the limit of {_LONGEST_REACH} cells")


def evolved(period: Period, bonds: Bonds, potential: Reals, states: Complexes, times: int = 1) -> Complexes:
    """Return the states [orbital, state] after the period has acted so many times."""
    result = np.empty(states.shape, complex)
    starts = bonds.rows.searchsorted(np.arange(len(states) + 1))
    width = 32  # So many states share one pass over the bonds, and still fit into the processor's cache.
    for first in range(0, states.shape[1], width):
        part = states[:, first : first + width]
        real, imaginary = np.array(part.real, float, order="C"), np.array(part.imag, float, order="C")
        for _ in range(times):
            _apply(*period[:3], starts, bonds.cols, bonds.hopping, potential, real, imaginary)
        result[:, first : first + width] = real + 1j * imaginary
    result *= np.exp(-1j * times * math.fsum(period.phases))
    return result


def work_of(period: Period, bonds: Bonds, orbitals: int) -> float:
    """The multiplications that one period costs for one state."""
    return math.fsum(period.orders) * (len(bonds.rows) + 2 * orbitals)


@kernel
def _apply(
    amplitudes: Complexes,
    durations: Reals,
    orders: Integers,
    starts: Integers,
    cols: Integers,
    hopping: Integers,
    potential: Reals,
    real: Reals,
    imaginary: Reals,
) -> None:
    """Apply a `Period` in place. Real and imaginary parts are kept apart, so that the inner loops vectorise."""
    count = real.shape[1]
    x, y, next_x, next_y = np.empty_like(real), np.empty_like(real), np.empty_like(real), np.empty_like(real)
    for factor in range(len(orders)):
        for row in range(len(real)):
            for state in range(count):
                x[row, state], y[row, state] = real[row, state], imaginary[row, state]
        for order in range(1, orders[factor] + 1):
            # The next term of the Taylor series is −i/order times the exponent times the term x + iy.
            for row in range(len(real)):
                energy = potential[row] * durations[factor] / order
                for state in range(count):
                    next_x[row, state], next_y[row, state] = energy * y[row, state], -energy * x[row, state]
                for bond in range(starts[row], starts[row + 1]):
                    amplitude, col = amplitudes[factor, hopping[bond]], np.uint64(cols[bond])
                    if amplitude != 0:
                        a, b = amplitude.imag / order, -amplitude.real / order
                        for state in range(count):
                            next_x[row, state] += a * x[col, state] - b * y[col, state]
                            next_y[row, state] += a * y[col, state] + b * x[col, state]
                for state in range(count):
                    real[row, state] += next_x[row, state]
                    imaginary[row, state] += next_y[row, state]
            x, y, next_x, next_y = next_x, next_y, x, y
