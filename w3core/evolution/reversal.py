"""Time reversal, Θ = iσy·(complex conjugation) on each site: Θ H(k, t₀ + τ) Θ⁻¹ = H(−k, t₀ − τ)."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from w3core.errors import SymmetryError
from w3core.evolution.drive import Drive, Fit, drive_of_fit, fitted_amplitudes, polynomials, require_resolved
from w3core.model import Hoppings, Kicked, Model
from w3core.support import Complexes, Reals

_TOLERANCE = 1e-7  # of ∫|H − its image| dt
_HARMONICS = 48
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_POWERS = np.arange(polynomials.DEGREE + 1)
_BINOMIALS = comb(polynomials.DEGREE, _POWERS)
_LOCAL_NODES = polynomials.nodes(np.zeros(1), np.ones(1))


class Reversal(NamedTuple):
    """The half period after t₀, on a clock s = 2(t − t₀) that runs to the whole period."""

    whole: Drive  # H(s), which bounds V(s) = U(t₀ + s/2 ← t₀ − s/2) as a drive bounds its U
    half: Drive  # H(s)/2, whose evolution is U(t₀ + s/2 ← t₀)


def has_time_reversal(model: Model) -> bool:
    with contextlib.suppress(SymmetryError):
        return model.spin and bool(_symmetric_time(model))
    return False


def require_time_reversal(model: Model) -> None:
    _symmetric_time(model)


def reversal_of(model: Model) -> Reversal:
    found, origin, violation = _symmetric_time(model)
    period = found.edges[-1]
    inner = np.sort((found.edges[:-1] - origin) % period)
    spans = np.concatenate([[0], inner[(inner > 1e-11 * period) & (inner < (0.5 - 1e-11) * period)], [period / 2]])
    coefficients = _on_panels(found, origin + spans)
    slivers = 4e-11 * period * float(np.abs(found.coefficients).max(axis=2).sum(axis=1).max(initial=0))
    half = Fit(2 * spans, coefficients / 2, (found.misfit + violation + slivers) / 2, found.doubt)
    whole = half._replace(coefficients=coefficients, misfit=2 * half.misfit)
    return Reversal(drive_of_fit(model.table, whole), drive_of_fit(model.table, half))


def _symmetric_time(model: Model) -> tuple[Fit, float, float]:
    """The amplitudes, a time about which they are symmetric, and a bound on ∫‖H − its image‖dt."""
    if not model.spin:
        raise SymmetryError("the Z2 index of a drive needs to know the spin; make the model with spin=True")
    found = require_resolved(fitted_amplitudes(model.table, model.period, model.breaks))
    own, images = found, _images(model.table, found)
    tolerance, origin = _TOLERANCE + 4 * found.misfit, 0.0
    if (violation := _violation(own, images, origin)) > tolerance:
        best = _likeliest_origin(own, images)
        violation, origin = min((violation, origin), (_violation(own, images, best), best))
    if violation > tolerance:
        kicked = model.table.amplitudes
        time = float(kicked.true(np.array(origin))) if isinstance(kicked, Kicked) else origin
        raise SymmetryError(
            f"the model breaks time reversal: about t = {time:.4g}, where it comes closest, its hoppings differ from "
            f"their images by {violation / model.period:.3g} in all, on average over the period; "
            f"the tolerance is {tolerance / model.period:.1g}"
        )
    return found, origin, violation


def _images(table: Hoppings, found: Fit) -> Fit:
    """For each amplitude, what Θ makes of its partner with both spins flipped. A missing one counts as 0."""
    bonds = [tuple(bond) for bond in np.column_stack([table.rows, table.cols, table.cells]).tolist()]
    place = {bond: index for index, bond in enumerate(bonds)}
    partners = np.array([place.get((i ^ 1, j ^ 1, r1, r2), -1) for i, j, r1, r2 in bonds], np.int64)
    backwards = np.array([place.get((j ^ 1, i ^ 1, -r1, -r2), -1) for i, j, r1, r2 in bonds], np.int64)
    padded = np.pad(found.coefficients, ((0, 0), (0, 1), (0, 0)))
    images = np.where((partners >= 0)[:, None], padded[:, partners].conj(), padded[:, backwards])
    return found._replace(coefficients=images * (1 - 2 * ((table.rows + table.cols) % 2))[:, None])


def _violation(own: Fit, images: Fit, origin: float) -> float:
    """∫ Σ|a(t) − image(2t₀ − t)| dt. Bernstein's coefficients bound it."""
    period = own.edges[-1]
    edges = np.union1d(own.edges, (2 * origin - own.edges) % period)
    mirrored = _on_panels(images, (2 * origin - edges)[::-1])[::-1, :, ::-1]
    return float(np.abs(_on_panels(own, edges) - mirrored).mean(axis=2).sum(axis=1) @ np.diff(edges))


def _likeliest_origin(own: Fit, images: Fit) -> float:
    """From the phase of the strongest harmonic of their correlation."""
    period = own.edges[-1]
    edges = np.union1d(own.edges, period * np.arange(16) / 16)
    halves, m = np.diff(edges)[:, None] / 2, np.arange(1, _HARMONICS + 1)
    times = (edges[:-1, None] + halves * (_NODES + 1)).ravel()
    waves = np.exp(2j * np.pi * times / period)[:, None].repeat(_HARMONICS, axis=1).cumprod(axis=1)
    waves *= (halves * _WEIGHTS).reshape(-1, 1)
    a, b = (polynomials.values_at(own.edges[:-1], own.edges[1:], fit.coefficients, times).T for fit in (own, images))
    z = ((a @ waves) * (b.conj() @ waves) + (a.conj() @ waves) * (b @ waves)).sum(axis=0)
    strongest = int(np.abs(z).argmax())
    angles = (np.angle(z[strongest]) + math.tau * np.arange(m[strongest])) / m[strongest]
    return float(angles[(np.exp(-1j * np.outer(angles, m)) @ z).real.argmax()] % math.tau * period / (2 * math.tau))


def _on_panels(found: Fit, edges: Reals) -> Complexes:
    """The same periodic polynomials, on panels that each lie within one of theirs."""
    middles, lengths = (edges[1:] + edges[:-1]) / 2 % found.edges[-1], np.diff(edges)
    panel = (found.edges.searchsorted(middles, "right") - 1).clip(0, len(found.edges) - 2)
    x = ((middles - found.edges[panel])[:, None] + lengths[:, None] * (_LOCAL_NODES - 0.5)) / np.diff(found.edges)[
        panel, None
    ]
    x = x.clip(0, 1)[..., None]
    samples = (_BINOMIALS * x**_POWERS * (1 - x) ** _POWERS[::-1]) @ found.coefficients[panel].swapaxes(1, 2)
    return polynomials.interpolate(np.ascontiguousarray(samples.reshape(x.size, -1)), len(panel))[0]
