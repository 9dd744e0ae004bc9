"""A model with named parameters: what sliders, scans and the command line are built from."""

import functools
import inspect
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from w3core.errors import ArgumentError, UserFunctionError, W3Error, real_number, unknown_name, whole_number
from w3core.model.model import Model

Value = float | int | bool


@dataclass(frozen=True)
class Parameter:
    """One parameter. The range is that of its slider; the library takes values outside it too.

    The type of `default` (float, int or bool) is the type of the parameter.
    """

    default: Value
    low: float = 0.0
    high: float = 1.0
    symbol: str = ""
    meaning: str = ""

    def convert(self, name: str, value: object) -> Value:
        """Return `value` in the type of this parameter, or raise an `ArgumentError` that calls it `name`."""
        if isinstance(self.default, bool):
            if isinstance(value, bool | np.bool_) or real_number(name, value) in (0, 1):
                return bool(value)
            raise ArgumentError(f"{name} must be true or false, got {value!r:.60}")
        return whole_number(name, value) if isinstance(self.default, int) else real_number(name, value)


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """A function from parameters to a `Model`, with what a page needs to present it."""

    build: Callable[..., Model]
    name: str
    parameters: Mapping[str, Parameter]
    title: str = ""
    description: str = ""
    formula: str = ""  # LaTeX
    source: str = ""
    presets: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)
    axes: tuple[str, ...] = ()  # the two parameters of the default phase diagram
    identity: str = ""  # a digest of the definition, where the name alone does not fix it
    window: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the diagram's ranges, if not the sliders'
    text: str = ""  # its TOML, if it was read from that
    fermi_level: float | None = None
    in_eV: bool = False  # whether energies are in eV and lengths in Å
    dark: "Family | None" = None  # the family without light, for a caller who gives a period
    unit: str = ""  # of energy, for a family that is not in eV and has a natural one

    @property
    def immutable(self) -> bool:
        """Whether the same parameters are sure to give the same model for ever. A user's function may not."""
        return bool(self.identity)

    def values(self, given: Mapping[str, object]) -> dict[str, Value]:
        """Return the values of all parameters: the given ones, checked, and the defaults of the rest."""
        values = {name: parameter.default for name, parameter in self.parameters.items()}
        for name, value in given.items():
            if name not in values:
                raise ArgumentError(f"{self.name}: {unknown_name('parameter', name, values)}")
            values[name] = self.parameters[name].convert(name, value)
        return values

    def taking(self, names: Container[str]) -> "Family":
        """Return the family that takes these parameter names: `dark` if "period" is among them, else this one."""
        return self.dark if self.dark is not None and "period" in names else self

    def __call__(self, /, *ordered: object, **named: object) -> Model:
        if (family := self.taking(named)) is not self:
            return family(*ordered, **named)
        given = dict(zip(self.parameters, ordered, strict=False))
        if len(ordered) > len(given) or given.keys() & named.keys():
            raise ArgumentError(f"{self.name} takes each of {', '.join(self.parameters)} at most once")
        return build_model(self.build, self.values(given | named))

    def __repr__(self) -> str:
        defaults = ", ".join(f"{name}={value:g}" for name, value in self.values({}).items())
        return f"{self.name}({defaults})"


_Built = TypeVar("_Built")


def build_model(factory: Callable[..., Any], values: Mapping[str, object]) -> Model:
    """Call `factory(**values)`, which must return a `Model`."""
    return build_checked(factory, values, Model)


def build_checked(factory: Callable[..., Any], values: Mapping[str, object], kind: type[_Built]) -> _Built:
    """Call `factory(**values)`. If it fails or returns nothing of this `kind`, raise a `UserFunctionError`."""
    try:
        model = factory(**values)
    except (W3Error, MemoryError):
        raise
    except Exception as error:
        raise UserFunctionError(f"the model's function raised {error!r} for {dict(values)}") from error
    if not isinstance(model, kind):
        raise UserFunctionError(f"the model's function must return a {kind.__name__}, got {model!r:.60}")
    return model


def family_of(factory: Callable[..., Model] | Model, ranges: Mapping[str, Any] | None = None) -> Family:
    """Return a function, a `Model` or a `Family` as a `Family`.

    A function's parameters come from the defaults in its signature. `ranges` maps names to a slider's (low, high).
    """
    if isinstance(factory, Model):
        factory = Family(functools.partial(_itself, factory), "model", {})
    if not callable(factory):
        raise ArgumentError(f"expected a Model or a function that returns one, got {factory!r:.60}")
    spans = {name: _span(name, span) for name, span in (ranges or {}).items()}
    family = factory if isinstance(factory, Family) else _from_signature(factory, spans)
    parameters = dict(family.parameters)
    for name, (low, high) in spans.items():
        if name not in parameters:
            raise ArgumentError(unknown_name("parameter", name, parameters))
        parameters[name] = replace(parameters[name], low=low, high=high)
    return replace(family, parameters=parameters) if spans else family


def _itself(model: Model) -> Model:
    """Return the model. Unlike a lambda, this can be pickled as the factory of a family without parameters."""
    return model


def _span(name: str, span: Any) -> tuple[float, float]:
    """Check the range of the parameter `name`, and return it as (low, high)."""
    if np.shape(span) != (2,) or not real_number(name, span[0]) < real_number(name, span[1]):
        raise ArgumentError(f"the range of {name} must be (low, high), got {span!r:.60}")
    return float(span[0]), float(span[1])


def _from_signature(factory: Callable[..., Model], spans: Mapping[str, tuple[float, float]]) -> Family:
    """Make a parameter of each numeric argument. Its slider runs from 0 to twice its default, or over ±1 for 0."""
    parameters = {}
    for name, declared in inspect.signature(factory).parameters.items():
        default = declared.default
        if declared.kind in (declared.VAR_KEYWORD, declared.VAR_POSITIONAL):
            continue
        if default is declared.empty:
            if name not in spans:
                raise ArgumentError(f"parameter {name} needs a default value or a range, {name}=(low, high)")
            default = sum(spans[name]) / 2
        if isinstance(default, bool):
            parameters[name] = Parameter(default)
        elif isinstance(default, int | float):
            # `mass=0` is seldom meant to be whole; the annotation `int` says that it is.
            default = int(default) if declared.annotation in (int, "int") else float(default)
            low, high = sorted((0, 2 * default)) if default else (-1, 1)
            parameters[name] = Parameter(default, low, high)
    description = " ".join((inspect.getdoc(factory) or "").split("\n\n")[0].split())
    name = getattr(factory, "__name__", "model").strip("<>")
    return Family(factory, name, parameters, description=description)
