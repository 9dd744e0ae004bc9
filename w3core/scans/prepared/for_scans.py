"""The models of a scan, taken from the prepared family in place of being built and fitted one by one."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from w3core.evolution import FittedAmplitudes
from w3core.files import definition_of
from w3core.model import Family, Model, Variation
from w3core.scans.prepared.preparation import Preparation, Prepared
from w3core.scans.prepared.window import Window, generic_place
from w3core.support import Complexes, Reals

_LEAST_POINTS = 1000  # For fewer, preparing the family takes longer than it saves.
_STATIC = 1e-6  # A fit that changes by less than this share of itself during the period may be that of a static model.


class ReadyModels:
    """Gives the points of a window as models whose amplitudes are fitted already."""

    def __init__(self, window: Window, prepared: Prepared) -> None:
        self._window, self._prepared = window, prepared
        self._examples: dict[int, Model] = {}  # a real model of each patch, for the spin and the handedness

    def at(self, values: Mapping[str, object]) -> Model | None:
        """The model at these values of the parameters, or None if it has to be built."""
        place = self._window.places(np.array([values[name] for name in self._window.names], float))
        if (index := self._prepared.index_at(place)) < 0:
            return None
        patch = self._prepared.patches[index]
        fit, period = patch.fit_at(place)
        # Being static changes what is called anomalous, and only the built model knows that exactly.
        if not _varies(fit.coefficients):
            return None
        if index not in self._examples:
            self._examples[index] = self._window.model(generic_place(patch.box))
        amplitudes = FittedAmplitudes(fit._replace(edges=fit.edges * period, coefficients=fit.coefficients / period))
        return self._examples[index].with_table(replace(patch.table, amplitudes=amplitudes), period)


def ready_models(
    factory: Callable[..., Model], axes: Mapping[str, Reals], fixed: Mapping[str, object]
) -> ReadyModels | None:
    """The ready models of a large scan of a formula over two real parameters, or None for any other scan.

    Each process prepares the family once for all its tiles.
    """
    if not (isinstance(factory, Family) and factory.immutable) or len(axes) != 2:
        return None
    ends = tuple((float(values.min()), float(values.max())) for values in axes.values())
    is_real = all(isinstance(factory.parameters[name].default, float) for name in axes)
    if not is_real or np.prod(list(map(len, axes.values()))) < _LEAST_POINTS or any(low == high for low, high in ends):
        return None
    return _ready(_Key(factory.name, factory.identity, tuple(axes), ends, tuple(fixed.items()), factory))


@dataclass(frozen=True)
class _Key:
    """What tells a window from all others, whichever copy of its family a tile brings along."""

    name: str
    identity: str
    names: tuple[str, ...]
    ends: tuple[tuple[float, float], ...]
    fixed: tuple[tuple[str, object], ...]
    family: Family = field(compare=False)


@functools.lru_cache(maxsize=2)
def _ready(key: _Key) -> ReadyModels | None:
    window = Window(key.family, dict(key.fixed), key.names, np.array(key.ends))
    if definition_of(key.family, window.fixed) is None:
        return None
    preparation = Preparation(window)
    while preparation.result is None:
        preparation.step()
    prepared = preparation.result
    # Constant hoppings, with or without light, are built and fitted as quickly as they are looked up.
    # A chain's index depends on the true time t₀, which the prepared family's clock has lost.
    examples = (window.model(generic_place(patch.box)) for patch in prepared.patches[:1])
    pays = any(x.table.variation is Variation.UNKNOWN and not x.is_chain for x in examples)
    return ReadyModels(window, prepared) if pays else None


def _varies(coefficients: Complexes) -> bool:
    """Whether amplitudes [panel, hopping, power] clearly change during the period."""
    change = np.abs(coefficients[:, :, ::5] - coefficients[:1, :, :1]).max(initial=0)
    return bool(change > _STATIC * np.abs(coefficients[0, :, 0]).max(initial=1))
