"""The bands during the period, to the accuracy of a picture."""

import numpy as np

from w3core.evolution import TOLERANCES, Propagator, drive_of
from w3core.model import Model
from w3core.support import Reals


def phases_at(model: Model, mu: Reals, times: Reals, tolerance: float = TOLERANCES[0]) -> Reals:
    """εt as [time, point, band], in order and not wrapped. `times` are in units of the period."""
    propagator = Propagator(drive_of(model), tolerance, times * model.period)
    spectra = enumerate(propagator.spectra(mu))
    return np.array([spectrum.phases + propagator.mean_phase(mu, stop)[:, None] for stop, spectrum in spectra])
