"""Values given with a file become the defaults of its family."""

from collections.abc import Mapping
from dataclasses import replace

from w3core.model import Family


def with_defaults(family: Family, given: Mapping[str, object]) -> Family:
    """The family with these defaults, and with ranges widened to hold them."""
    parameters = {}
    for name, value in family.values(given).items():
        old = family.parameters[name]
        parameters[name] = replace(old, default=value, low=min(old.low, value), high=max(old.high, value))
    return replace(family, parameters=parameters)
