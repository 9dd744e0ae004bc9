"""For a model in eV and Å: the light in the units of a laboratory, beside A0 and ω."""

from collections.abc import Mapping

import w3core as w3
from w3core.errors import ArgumentError, W3Error
from w3core.model import Family, Value, in_the_laboratory
from w3lab.typed import read_number
from w3lab.views import Setting

LASER = {
    "light.wavelength": Setting("", "λ", hint="wavelength, in nm"),
    "light.field": Setting("", "E₀", hint="field along each axis, in MV/cm"),
    "light.intensity": Setting("", "I", hint="intensity, in W/cm²"),
}


def has_laser(family: Family) -> bool:
    """Whether the family's light can be given in laboratory units: it is in eV and Å, and has A0 and omega."""
    return family.in_eV and {"A0", "omega"} <= family.parameters.keys()


def shown_light(values: Mapping[str, Value]) -> dict[str, str]:
    """Return the wavelength, field and intensity that A0 and omega amount to, as texts under the names of `LASER`."""
    if not values["omega"] > 0:
        return {}
    return {f"light.{name}": f"{value:.4g}" for name, value in in_the_laboratory(values["A0"], values["omega"]).items()}


class Laser:
    """Turns what a visitor types into A0 and omega, so that wavelength and strength may come in either order.

    A new wavelength keeps the field if it can. A strength that is too high waits for the next wavelength.
    """

    def __init__(self) -> None:
        self._waiting: dict[str, float] = {}  # a refused field or intensity, as the argument of `w3.laser`
        self._refused_at: dict[str, Value] = {}  # It waits only as long as these values stay.

    def apply(self, family: Family, values: dict[str, Value], typed: Mapping[str, object]) -> list[str]:
        """Change `values` by what was typed under the names of `LASER`, and return the notices."""
        if not values["omega"] > 0:
            return ["The light was ignored: give ω a positive value first."]
        notices = []
        strength = self._waiting if values == self._refused_at else {}
        self._waiting = {}
        for name in filter(typed.__contains__, LASER):
            quantity = name.removeprefix("light.")
            try:
                value = read_number(str(typed[name]))
                if quantity != "wavelength":
                    self._set_strength(family, values, {quantity: value})
                elif (notice := _set_wavelength(family, values, value, strength)) and len(typed) == 1:
                    notices.append(notice)
            except W3Error as error:
                notices.append(f"The {quantity} {str(typed[name])[:40]} was ignored: {error}.")
        return notices

    def _set_strength(self, family: Family, values: dict[str, Value], strength: dict[str, float]) -> None:
        wavelength = in_the_laboratory(0, values["omega"])["wavelength"]
        A0 = w3.laser(wavelength, **strength)["A0"]
        if not _allows(family, "A0", A0):
            self._waiting, self._refused_at = strength, dict(values)
            raise ArgumentError(
                f"{_limit(family, values['omega'], *strength)}; it is tried again with the next wavelength"
            )
        values["A0"] = _within(family, "A0", A0)


def _set_wavelength(family: Family, values: dict[str, Value], wavelength: float, strength: dict[str, float]) -> str:
    """Go to this wavelength with this strength, or else the present field. If that is too high, keep A0 and say so."""
    strength = strength or {"field": in_the_laboratory(values["A0"], values["omega"])["field"]}
    light = w3.laser(wavelength, **strength)
    if not _allows(family, "omega", light["omega"]):
        omega = Setting.of("omega", family.parameters["omega"])
        shortest, longest = (wavelength * light["omega"] / max(end, 1e-9) for end in (omega.high, omega.low))
        raise ArgumentError(f"it must lie between {shortest:.5g} and {longest:.5g} nm")
    values["omega"] = _within(family, "omega", light["omega"])
    if _allows(family, "A0", light["A0"]):
        values["A0"] = _within(family, "A0", light["A0"])
        return ""
    field = in_the_laboratory(values["A0"], values["omega"])["field"]
    return f"The field is now {field:.4g} MV/cm, since {_limit(family, values['omega'], 'field')}."


def _allows(family: Family, name: str, value: float) -> bool:
    """Whether the parameter's slider reaches this value, up to the rounding of four digits."""
    return abs(_within(family, name, value) - value) <= 5e-4 * abs(value)


def _within(family: Family, name: str, value: float) -> float:
    setting = Setting.of(name, family.parameters[name])
    return min(max(value, setting.low), setting.high)


def _limit(family: Family, omega: float, quantity: str) -> str:
    """Say in the laboratory's units how strong the light can be at this frequency."""
    A0 = Setting.of("A0", family.parameters["A0"])
    low, high = in_the_laboratory(A0.low, omega), in_the_laboratory(A0.high, omega)
    span = f"{low[quantity]:.4g} and {high[quantity]:.4g} {'MV/cm' if quantity == 'field' else 'W/cm²'}"
    return f"at {low['wavelength']:.4g} nm the {quantity} must lie between {span}"
