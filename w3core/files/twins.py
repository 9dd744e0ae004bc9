"""The built-in models as TOML: a start for a model of one's own, and the formulas that prove their diagrams."""

import functools
import re
from collections.abc import Mapping
from importlib import resources
from string import Template

from w3core.files.toml import Definition, toml_family
from w3core.model import GALLERY, Family, Value


def to_toml(family: Family, values: Mapping[str, object]) -> str:
    """The text of a built-in model with these values as its defaults, or "" for any other family."""
    original = GALLERY.get(family.name)
    if original is None or original.build is not family.build:
        return ""
    chosen = family.values({name: value for name, value in values.items() if name in family.parameters})
    text = (resources.files(__package__) / "gallery" / f"{family.name}.toml").read_text(encoding="utf-8")
    if family.name == "hofstadter":
        family(**chosen)  # refuses a q that is too large to write out
        text = _hofstadter(text, chosen)
    for name, value in chosen.items():
        parameter = original.parameters[name]
        if value != parameter.default:  # otherwise "π/2" reads better than its digits
            text = re.sub(rf"(?m)^({name} = {{ default = )[^,]+", rf"\g<1>{value!r}", text)
        if not parameter.low <= value <= parameter.high:
            span = [min(parameter.low, value), max(parameter.high, value)]
            text = re.sub(rf"(?m)^({name} = {{ .*range = )\[.*?\]", rf"\g<1>{span}", text)
    return text


def definition_of(factory: object, values: Mapping[str, object]) -> Definition | None:
    """The formulas of a model file or a built-in model, or None for any other factory.

    `values` must hold the whole-number parameters and the switches, which may decide the formulas.
    """
    if not isinstance(factory, Family):
        return None
    if isinstance(factory.build, Definition):
        return factory.build
    text = to_toml(factory, {name: value for name, value in values.items() if isinstance(value, int)})
    return _read(text) if text else None


@functools.lru_cache(maxsize=16)
def _read(text: str) -> Definition | None:
    build = toml_family("twin", text, {}).build
    return build if isinstance(build, Definition) else None


def _hofstadter(template: str, values: Mapping[str, Value]) -> str:
    """Fill in the TOML template of Hofstadter's model.

    p, q and driven decide its sites and steps, so they are written out.
    """
    p, q = int(values["p"]), int(values["q"])
    along_x = "".join(f'    [{x}, {(x + 1) % q}, [{(x + 1) // q}, 0], "-Jx"],\n' for x in range(q))
    along_y = "".join(f'    [{x}, {x}, [0, 1], "-Jy exp(2πi * {p * x % q}/{q})"],\n' for x in range(q))
    if values["driven"]:
        steps = (f"[[steps]]\nduration = 0.5\nhoppings = [\n{bonds}]\n" for bonds in (along_x, along_y))
        hamiltonian = "\n".join(steps)
    else:
        hamiltonian = f"period = 1\nhoppings = [\n{along_x}{along_y}]\n"
    sites = ", ".join(f'["{x}/{q}", 0]' for x in range(q))
    return Template(template).substitute(p=p, q=q, sites=sites, hamiltonian=hamiltonian)
