"""Mirroring a drive in time about t₀, which time reversal and the chiral symmetry both do."""

import math

import numpy as np
from scipy.special import comb

from w3core.evolution import Fit, polynomials
from w3core.support import Complexes, Reals

# The least and the most harmonics of the drive that are searched for t₀. They are heuristics; the result is checked.
_HARMONICS = (48, 768)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_POWERS = np.arange(polynomials.DEGREE + 1)
_BINOMIALS = comb(polynomials.DEGREE, _POWERS)
_LOCAL_NODES = polynomials.nodes(np.zeros(1), np.ones(1))
_TIE = 1e-6  # A drive that repeats within its period has several t₀, which match equally well up to this share.


def mirrored_differences(own: Fit, images: Fit, origin: float) -> tuple[Reals, Reals]:
    """Weights, and sizes[weight, amplitude], whose product bounds each ∫|a(t) − image(2t₀ − t)|dt for t₀ = `origin`.

    On a panel, the mean size of a polynomial's Bernstein coefficients bounds its own mean size.
    """
    edges, period = own.edges, own.edges[-1]
    if not origin and np.abs(edges + edges[::-1] - period).max() < 1e-15 * period:  # The panels mirror each other.
        ahead, behind = own.coefficients, images.coefficients
    else:
        edges = np.union1d(edges, (2 * origin - edges) % period)
        ahead, behind = on_panels(own, edges), on_panels(images, (2 * origin - edges)[::-1])
    # Reversing the panels and each one's Bernstein coefficients reverses time.
    sizes = np.abs(ahead - behind[::-1, :, ::-1]).swapaxes(1, 2).reshape(len(_POWERS) * (len(edges) - 1), -1)
    return ((edges[1:] - edges[:-1]) / len(_POWERS)).repeat(len(_POWERS)), sizes


def likeliest_origins(own: Fit, images: Fit) -> list[float]:
    """The times t₀ below T/2 about which the amplitudes best match their mirrored images, the best first.

    The correlation of a(t) with image(2t₀ − t) is the Fourier series Re Σ z_m exp(−2imωt₀). Of the maxima of its
    strongest harmonic, those at which the whole series is largest are taken.
    """
    both = own._replace(coefficients=np.concatenate([own.coefficients, images.coefficients], axis=1))
    rising, falling = (np.split(side, 2) for side in harmonics(both))
    z = (rising[0] * falling[1].conj() + falling[0].conj() * rising[1]).sum(axis=0)
    period, m = own.edges[-1], np.arange(1, len(z) + 1)
    strongest = int(np.abs(z).argmax())
    angles = (np.angle(z[strongest]) + math.tau * np.arange(m[strongest])) / m[strongest]
    matches = (np.exp(-1j * np.outer(angles, m)) @ z).real
    best = np.argsort(-matches, kind="stable")[: np.count_nonzero(matches >= matches.max() - _TIE * np.abs(z).sum())]
    return list((angles[best] % math.tau * period / (2 * math.tau)).tolist())


def harmonics(found: Fit) -> tuple[Complexes, Complexes]:
    """∫ a(t) exp(imωt) dt and ∫ a(t) exp(−imωt) dt for m = 1, 2, …, each as [amplitude, m]."""
    period = found.edges[-1]
    # A panel of the fit holds at most two oscillations, and one of Gauss's quadrature at most three.
    count = int(np.clip(2 * len(found.edges), *_HARMONICS))
    edges = np.union1d(found.edges, np.linspace(0, period, count // 3, endpoint=False))
    halves = np.diff(edges)[:, None] / 2
    nodes = np.column_stack([(edges[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()])
    rising, falling = np.zeros((2, found.coefficients.shape[1], count), complex)
    for batch in np.array_split(nodes, math.ceil(len(nodes) / 2048)):  # Batches limit the memory.
        times, weights = batch.T.copy()
        waves = np.exp(2j * np.pi * times / period)[:, None].repeat(count, axis=1).cumprod(axis=1) * weights[:, None]
        values = polynomials.values_at(found.edges[:-1], found.edges[1:], found.coefficients, times).T
        rising += values @ waves
        falling += values @ waves.conj()
    return rising, falling


def on_panels(found: Fit, edges: Reals) -> Complexes:
    """The Bernstein coefficients [panel, amplitude, power] of the same periodic functions on new panels.

    Each panel between the `edges` must lie within one panel of `found`, modulo the period.
    """
    middles, lengths = (edges[1:] + edges[:-1]) / 2 % found.edges[-1], np.diff(edges)
    panel = (found.edges.searchsorted(middles, "right") - 1).clip(0, len(found.edges) - 2)
    # Evaluate the old polynomials at the new panels' nodes, with x from 0 to 1 on an old panel, and interpolate.
    offsets = (middles - found.edges[panel])[:, None] + lengths[:, None] * (_LOCAL_NODES - 0.5)
    x = offsets / np.diff(found.edges)[panel, None]
    x = x.clip(0, 1)[..., None]
    coefficients = found.coefficients[panel].swapaxes(1, 2)
    first = coefficients[:, :1]  # It is taken out and put back, so that a constant stays exactly constant.
    samples = first + (_BINOMIALS * x**_POWERS * (1 - x) ** _POWERS[::-1]) @ (coefficients - first)
    return polynomials.interpolate(np.ascontiguousarray(samples.reshape(x.size, -1)), len(panel))[0]
