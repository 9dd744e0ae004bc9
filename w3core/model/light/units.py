"""Light as a laboratory gives it, for models in eV and Å."""

import math

from scipy import constants

from w3core.errors import ArgumentError, positive_number, real_number

_EV_NM = constants.h * constants.c / constants.e * 1e9  # hc in eV·nm
_MV_PER_CM = 100.0  # in one V/Å
_W_PER_CM2 = constants.c * constants.epsilon_0 * 1e12  # for 1 MV/cm along both axes, as `irradiated` has it


def laser(wavelength: float, *, field: float | None = None, intensity: float | None = None) -> dict[str, float]:
    """Convert a laser's data into the arguments of `Model.irradiated`, for a model in eV and Å.

    Parameters
    ----------
    wavelength : float
        The wavelength in nm.
    field : float, optional
        The amplitude of the electric field along each of the two axes, in MV/cm.
    intensity : float, optional
        The intensity in W/cm². Give either this or `field`.

    Returns
    -------
    dict
        ``A0`` = eE/ħω in 1/Å, and ``omega`` = ħω in eV.

    Raises
    ------
    ArgumentError
        If both or neither of `field` and `intensity` are given, the intensity is negative, or the wavelength is
        not positive.

    Examples
    --------
    >>> import w3core as w3
    >>> light = w3.laser(1239.84, field=10)  # photons of 1 eV, and 0.1 V/Å
    >>> round(light["A0"], 4), round(light["omega"], 4)
    (0.1, 1.0)
    """
    omega = _EV_NM / positive_number("wavelength", wavelength)
    if (field is None) == (intensity is None):
        raise ArgumentError("give either field, in MV/cm, or intensity, in W/cm²")
    if intensity is not None:
        if real_number("intensity", intensity) < 0:
            raise ArgumentError(f"intensity cannot be negative, got {intensity:g}")
        field = math.sqrt(intensity / _W_PER_CM2)
    return {"A0": real_number("field", field) / _MV_PER_CM / omega, "omega": omega}


def in_the_laboratory(A0: float, omega: float) -> dict[str, float]:
    """Invert `laser`: from A0 in 1/Å and ω in eV to the wavelength (nm), field (MV/cm) and intensity (W/cm²)."""
    field = A0 * omega * _MV_PER_CM
    return {"wavelength": _EV_NM / omega, "field": field, "intensity": _W_PER_CM2 * field**2}
