"""Where two bands touch during the period."""

import numpy as np
from scipy.optimize import minimize

from w3core.evolution import Drive, Propagator, separations
from w3core.support import Reals

_TOLERANCE = 1e-6  # The time steps are as accurate as the distance below which a gap counts as closed.


def closest_approach(drive: Drive, centre: Reals, gap: int, reach: float) -> tuple[Reals, float]:
    """The point (μ1, μ2, t/T) at which the two bands beside a gap come closest, and their distance in phase there.

    The search stays within `reach` of `centre` along each axis. `gap` counts from 1.
    """
    lower, upper = centre - reach, centre + reach
    # All bands meet at t = 0, which is no touching to look at.
    lower[2], upper[2] = max(lower[2], min(centre[2] / 2, 1 / 64)), min(upper[2], 1)
    # The best point of a coarse grid starts a simplex search.
    axes = [np.linspace(low, high, 7) for low, high in zip(lower, upper, strict=True)]
    plane = np.stack(np.meshgrid(axes[0], axes[1], indexing="ij"), axis=-1).reshape(-1, 2)
    spectra = Propagator(drive, _TOLERANCE, axes[2] * drive.period).spectra(plane)
    sampled = np.array([separations(spectrum.phases)[:, gap - 1] for spectrum in spectra])
    time, point = np.unravel_index(sampled.argmin(), sampled.shape)

    def squared(x: Reals) -> float:
        """The squared distance of the bands, which is smooth at a cone, plus a penalty for leaving the box."""
        inside = np.clip(x, lower, upper)
        phases = Propagator(drive, _TOLERANCE, inside[2:] * drive.period).spectrum(inside[None, :2]).phases
        return float(separations(phases)[0, gap - 1] ** 2 + ((x - inside) ** 2).sum())

    start = np.array([*plane[point], axes[2][time]])
    simplex = start + np.vstack([np.zeros(3), np.eye(3)]) * reach / 4
    options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-18, "maxfev": 900}
    best = minimize(squared, start, method="Nelder-Mead", options=options)
    return np.clip(best.x, lower, upper), float(np.sqrt(best.fun))
