"""The TOML format of a model, as docs/model-files.md describes it."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import replace

from w3core.errors import ModelWarning, unknown_name
from w3core.files.options import with_defaults
from w3core.files.toml.document import Entry, read_document
from w3core.files.toml.reader import KEYS, LATER_KEYS, TEXTS, Reader, plain
from w3core.model import Family, Parameter

FORMAT = 1


def toml_family(name: str, text: str, options: Mapping[str, object]) -> Family:
    """The family that this text defines. `options` replace the defaults of its parameters."""
    document = read_document(text)
    _check_format(document)
    top = document.fields("", KEYS + LATER_KEYS)
    reader = Reader()
    parameters = reader.parameters(top["parameters"]) if "parameters" in top else {}
    definition = reader.definition(top)
    texts = {key: plain(top[key], key, limit) for key, limit in TEXTS.items() if key in top}
    family = Family(
        definition,
        name,
        parameters,
        title=texts.get("title") or name,
        description=texts.get("description", ""),
        source=texts.get("source", ""),
        text=text,
        in_eV="units" in top and _in_eV(top["units"]),
        axes=_axes(top["axes"], parameters) if "axes" in top else tuple(parameters)[:2],
    )
    family = with_defaults(family, options)
    defaults = family.values({})
    for note in definition(**defaults).notes:
        warnings.warn(note, ModelWarning, stacklevel=4)
    definition.check_drive(defaults)
    return replace(family, identity=hashlib.sha256(ascii((text, defaults)).encode()).hexdigest())


def _check_format(document: Entry) -> None:
    """Refuse a format number that this release cannot read.

    This comes first, since a later format may have unknown keys.
    """
    for key, entry in document.named("").items():
        if key.casefold() == "format":
            if type(entry.value) is not int or entry.value < 1:
                raise entry.error(f"format must be a whole number without quotes: format = {FORMAT}")
            if entry.value > FORMAT:
                raise entry.error(f"format {entry.value} needs a newer W3 Lab; this one reads format {FORMAT}")


def _in_eV(entry: Entry) -> bool:
    """Return True if the key `units` has its only allowed value, and raise otherwise."""
    if entry.value != "eV, Å":
        raise entry.error('units can only be "eV, Å"; leave the key out for a model without units')
    return True


def _axes(entry: Entry, parameters: Mapping[str, Parameter]) -> tuple[str, ...]:
    """Read the names of the two parameters of the default phase diagram."""
    form = 'axes must be two different parameters, as in axes = ["A0", "omega"]'
    names = tuple(item.string(form) for item in entry.items(form, 2))
    for name in names:
        if name not in parameters:
            raise entry.error(unknown_name("parameter", name, parameters))
    if names[0] == names[1]:
        raise entry.error(form)
    return names
