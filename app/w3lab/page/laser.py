"""For a model in eV and Å: the light in the units of a laboratory, beside A0 and ω."""

from collections.abc import Mapping

import w3core as w3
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


def typed_light(values: Mapping[str, Value], name: str, raw: object) -> dict[str, float]:
    """Return A0 and omega after the visitor has typed `raw` for `name`, one of `LASER`.

    A new wavelength keeps the field, and a new field or intensity keeps the wavelength.
    """
    now = in_the_laboratory(values["A0"], values["omega"]) | {name.removeprefix("light."): read_number(str(raw))}
    strength = "intensity" if name == "light.intensity" else "field"
    return w3.laser(now["wavelength"], **{strength: now[strength]})
