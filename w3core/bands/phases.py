"""The bands during the period, to the accuracy of a picture."""

import numpy as np

from w3core.evolution import TOLERANCES, Propagator, drive_of
from w3core.model import Model
from w3core.support import Reals


def phases_at(model: Model, mu: Reals, times: Reals, tolerance: float = TOLERANCES[0]) -> Reals:
    """The eigenphases εt of U(μ, t) as [time, point, band], ordered and not wrapped.

    `mu` is [point, 2], and `times` rise and are in units of the period.
    """
    propagator = Propagator(drive_of(model), tolerance, times * model.period)
    spectra = enumerate(propagator.spectra(mu))
    return np.array([spectrum.phases + propagator.mean_phase(mu, stop)[:, None] for stop, spectrum in spectra])
