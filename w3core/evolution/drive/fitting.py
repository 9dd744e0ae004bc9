"""From amplitudes to polynomials on panels: with a proven error for formulas, and an estimated one for samples."""

import math
from typing import NamedTuple

import numpy as np

from w3core.errors import ModelError
from w3core.evolution.drive import polynomials
from w3core.formulas import interpolation_errors, is_rough
from w3core.model import Examined, Sampled, Values
from w3core.support import Complexes, Reals

# A drive without jumps starts with this many panels. It is a heuristic, since rough panels are halved anyway.
_FIRST_PANELS = 8
# These two limit the time and the memory of a fit. The coefficients then take 320 MB.
_MAX_PANELS = 4096
_MAX_COEFFICIENTS = 20_000_000
# Each of two fits is checked at so many evenly spread times: at first, and again if the two disagree.
_SAMPLES = (512, 4096)
# The times of the two fits are shifted by these irrational parts of their spacing, so that they interleave.
_OFFSETS = (0.4142135623730951, 0.9142135623730951)
# A panel of this part of the period spans only some hundred floats, so halving it further shows nothing new.
_SHORTEST = 1e-13
# Two times that differ by this part of their size, about ten roundings, count as one.
_SAME_TIME = 2e-15


class Fit(NamedTuple):
    """The amplitudes of all hoppings as Bernstein polynomials, on the panels in time between `edges`."""

    edges: Reals
    coefficients: Complexes  # [panel, hopping, power]
    misfit: float  # ∫ Σ|amplitude − polynomial| dt
    doubt: str = ""  # why the misfit is only an estimate, and what could have been missed


class FittedAmplitudes(NamedTuple):
    """`Amplitudes` that are a fit already, as those of a prepared family are. They serve only to be evolved."""

    fit: Fit

    def __call__(self, times: Reals) -> Complexes:
        return polynomials.values_at(self.fit.edges[:-1], self.fit.edges[1:], self.fit.coefficients, times)

    def examine(self, period: float) -> Examined:
        raise ModelError("fitted amplitudes cannot be examined again")


def fit(amplitudes: Examined, period: float, breaks: tuple[float, ...]) -> Fit:
    """Fit the amplitudes over one period. `breaks` are times at which they may jump.

    Formulas get a proven misfit. Amplitudes that can only be sampled are fitted twice, and get an estimate and a
    `doubt`.
    """
    edges = _first_edges(period, breaks, amplitudes.cuts)
    edges, errors, hoppings = _bounded_panels(amplitudes, edges)
    lengths, sampled = edges[1:] - edges[:-1], amplitudes.sampled
    bound = float(errors @ lengths)
    # A bound that stays large on the shortest panels marks a point such as 0/0, where only samples can help. Both
    # thresholds are heuristics, a thousand times what `is_rough` aims at.
    if not bound < 1e-6:
        unbounded = (lengths <= _SHORTEST * period) & ~(errors * lengths < 1e-9)
        bound = float(errors[~unbounded] @ lengths[~unbounded])
        if unbounded.any() and sampled is None:
            cause = f"An amplitude has no bound near t = {edges[unbounded.argmax()]:.6g}, and was sampled there."
            sampled = Sampled(f"{cause} Write it without a division of 0 by 0 to get a proof.", amplitudes.values)
    bound += _in_slivers(amplitudes, period)
    # With a misfit of 1 or more no gap can get a number, so the sampling and its doubt are skipped.
    if sampled is not None and bound < 1:
        found = _sampled_twice(amplitudes.values, sampled, edges, hoppings)
        return found._replace(misfit=found.misfit + bound)
    coefficients, tails = _interpolate(amplitudes.values, edges[:-1], edges[1:])[:2]
    # The Chebyshev tails show the rounding in the samples, which the proven bound does not know. The factor 2 and
    # the 10⁻¹² are allowances for safety.
    return Fit(edges, coefficients, bound + 2 * float(tails @ lengths) + 1e-12)


def _first_edges(period: float, breaks: tuple[float, ...], cuts: Reals) -> Reals:
    """The ends of the first panels: the user's `breaks` and the formulas' own `cuts`, or else equal panels."""
    edges = np.arange(_FIRST_PANELS + 1) * (period / _FIRST_PANELS)
    if not breaks and not len(cuts):
        return edges
    inner = np.sort(np.concatenate([breaks, cuts]))
    inner = inner[(np.diff(inner, prepend=0) > _SAME_TIME * inner) & (inner < period * (1 - _SAME_TIME))]
    return np.concatenate([[0], inner, [period]]) if len(inner) else edges


def _in_slivers(amplitudes: Examined, period: float) -> float:
    """∫ Σ|amplitude| dt over the pieces that are too short to be panels."""
    if len(amplitudes.cuts) < 2:
        return 0.0
    cuts = np.unique(amplitudes.cuts.clip(0, period))
    lengths = np.diff(cuts)
    short = lengths <= _SAME_TIME * cuts[1:]
    return float(np.abs(amplitudes.values(cuts[:-1][short])).sum(axis=1) @ lengths[short]) if short.any() else 0.0


def _affordable(panels: int, hoppings: int) -> bool:
    return panels <= _MAX_PANELS and panels * hoppings * (polynomials.DEGREE + 1) <= _MAX_COEFFICIENTS


def _bounded_panels(amplitudes: Examined, edges: Reals) -> tuple[Reals, Reals, int]:
    """Halve panels until interpolation provably follows the formulas, or until there are too many.

    Returns the panels' edges, the bound on the error in each panel, and the number of hoppings.
    """
    while True:
        sizes = amplitudes.envelope(edges)
        errors = interpolation_errors(sizes)
        middles = polynomials.middles_of_rough(edges, errors)
        if not len(middles) or not _affordable(len(errors) + len(middles), sizes.shape[2]):
            return edges, errors, sizes.shape[2]
        edges = np.union1d(edges, middles)


def _interpolate(values: Values, starts: Reals, ends: Reals) -> tuple[Complexes, Reals, Reals, Complexes]:
    """Coefficients and Chebyshev tails of each panel, and the times and values that they come from."""
    times = polynomials.nodes(starts, ends)
    samples = np.ascontiguousarray(values(times))
    coefficients, tails = polynomials.interpolate(samples, len(starts))
    if not math.isfinite(tails.sum()):
        raise ModelError(f"an amplitude is not finite near t = {starts[np.isfinite(tails).argmin()]:g}")
    return coefficients, tails, times, samples


def _sampled_twice(first: Values, sampled: Sampled, edges: Reals, hoppings: int) -> Fit:
    """Fit twice from different samples. The distance of the fits counts as error, so that one proof holds for both.

    `first` and `sampled.second` give the amplitudes for the two fits. The misfit is infinite if the fits disagree, or
    if one cannot explain a sample.
    """
    period = float(edges[-1])
    # The second fit splits each panel at the golden section, so that its nodes differ from those of the first.
    other_edges = np.union1d(edges, edges[:-1] + 0.381966011250105 * np.diff(edges))
    samplers = _Sampler(first, edges, hoppings), _Sampler(sampled.second, other_edges, hoppings)
    for count in _SAMPLES:
        one, two = (
            sampler.fit((np.arange(count) + offset) * (period / count))
            for sampler, offset in zip(samplers, _OFFSETS, strict=True)
        )
        distance, where = _distance(one, two)
        remainder = period * sampled.remainder()
        # As a heuristic, the fits agree if they are within ten times their own estimated errors.
        agree = distance <= 1e-7 + 10 * (one.misfit + two.misfit + remainder)
        if agree:
            break
    unexplained = one.doubt or two.doubt or ("" if agree else f"Two samplings differ near t = {where:.6g}.")
    if unexplained:
        return Fit(one.edges, one.coefficients, math.inf, f"{unexplained} {sampled.cause}")
    narrow = f" or narrower than {sampled.finest_in_k:.2g} in μ" if sampled.finest_in_k else ""
    doubt = f"{sampled.cause} A feature shorter than {period / (2 * count):.2g} in t{narrow} could have been missed."
    return Fit(one.edges, one.coefficients, one.misfit + two.misfit + distance + remainder, doubt)


def _distance(one: Fit, two: Fit) -> tuple[float, float]:
    """∫ Σ|one − two| dt, and the time that adds most to it."""
    edges = np.union1d(one.edges, two.edges)
    times = polynomials.nodes(edges[:-1], edges[1:])
    apart = polynomials.values_at(one.edges[:-1], one.edges[1:], one.coefficients, times)
    apart -= polynomials.values_at(two.edges[:-1], two.edges[1:], two.coefficients, times)
    shares = np.abs(apart).sum(axis=1).reshape(len(edges) - 1, -1).max(axis=1) * np.diff(edges)
    return float(shares.sum()), float(edges[shares.argmax()])


class _Sampler:
    """One fit by halving, which has to explain every sample that it has ever taken."""

    def __init__(self, values: Values, edges: Reals, hoppings: int) -> None:
        self._values, self._edges = values, edges
        self._times, self._samples = np.empty(0), np.empty((0, hoppings), complex)

    def fit(self, checks: Reals) -> Fit:
        """Take further samples at the times `checks`, and halve panels until the polynomials match all samples."""
        self._remember(checks, self._values(checks))
        period, starts, ends = self._edges[-1], self._edges[:-1], self._edges[1:]
        done, count, doubt = [], len(starts), ""
        while len(starts):
            coefficients, tails, times, samples = _interpolate(self._values, starts, ends)
            misses, lengths = self._misses(starts, ends, coefficients), ends - starts
            self._remember(times, samples)
            # The faintest miss may be the foot of a pulse, unless the series' tail or rounding accounts for it.
            unexplained = misses > 10 * tails + 1e-10 * np.abs(coefficients).max(axis=2).sum(axis=1) + 1e-10 / period
            errors = np.maximum(tails, misses)
            rough = np.array([is_rough(*pair, period) for pair in zip(errors, lengths, strict=True)])
            rough |= unexplained & (lengths > _SHORTEST * period)
            count += int(rough.sum())
            if not _affordable(count, self._samples.shape[1]):
                if (unexplained & rough).any():
                    doubt = f"A sample near t = {starts[(unexplained & rough).argmax()]:.6g} fits no polynomial."
                rough[:] = False
            done.append((starts[~rough], coefficients[~rough], (errors * lengths)[~rough]))
            middles = (starts + ends)[rough] / 2
            starts, ends = np.sort([*starts[rough], *middles]), np.sort([*middles, *ends[rough]])
        starts, coefficients, shares = map(np.concatenate, zip(*done, strict=True))
        order = np.argsort(starts)
        self._edges = np.append(starts[order], period)
        return Fit(self._edges, coefficients[order], 2 * float(shares.sum()) + 1e-12, doubt)

    def _remember(self, times: Reals, samples: Complexes) -> None:
        self._times, self._samples = np.concatenate([self._times, times]), np.concatenate([self._samples, samples])

    def _misses(self, starts: Reals, ends: Reals, coefficients: Complexes) -> Reals:
        """For each panel, how far its polynomials are from the worst earlier sample in it."""
        panel = starts.searchsorted(self._times) - 1
        inside = np.flatnonzero((panel >= 0) & (self._times < ends[panel]))
        apart = polynomials.values_at(starts, ends, coefficients, self._times[inside]) - self._samples[inside]
        misses = np.zeros(len(starts))
        np.maximum.at(misses, panel[inside], np.abs(apart).sum(axis=1))
        return misses
