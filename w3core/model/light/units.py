"""Light as a laboratory gives it, for models in eV and Å."""

import math

from scipy import constants

from w3core.errors import ArgumentError, positive_number, real_number

_EV_NM = constants.h * constants.c / constants.e * 1e9
_MV_PER_CM = 100.0  # in one V/Å
_W_PER_CM2 = constants.c * constants.epsilon_0 * 1e12  # for 1 MV/cm along both axes, as `irradiated` has it


def laser(wavelength: float, *, field: float | None = None, intensity: float | None = None) -> dict[str, float]:
    """A0 in 1/Å and omega in eV, from nm, and from either MV/cm along each axis or W/cm²."""
    omega = _EV_NM / positive_number("wavelength", wavelength)
    if (field is None) == (intensity is None):
        raise ArgumentError("give either field, in MV/cm, or intensity, in W/cm²")
    if intensity is not None:
        if real_number("intensity", intensity) < 0:
            raise ArgumentError(f"intensity cannot be negative, got {intensity:g}")
        field = math.sqrt(intensity / _W_PER_CM2)
    return {"A0": real_number("field", field) / _MV_PER_CM / omega, "omega": omega}


def in_the_laboratory(A0: float, omega: float) -> dict[str, float]:
    field = A0 * omega * _MV_PER_CM
    return {"wavelength": _EV_NM / omega, "field": field, "intensity": _W_PER_CM2 * field**2}
