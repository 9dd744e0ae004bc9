"""Which of the two ways to U suits a model."""

from w3core.evolution.dense import DenseLadder, DensePropagator, series_of
from w3core.evolution.drive import drive_of, require_resolved
from w3core.evolution.propagator import Ladder, Propagator
from w3core.model import Model

AnyLadder = Ladder | DenseLadder
AnyPropagator = Propagator | DensePropagator

_FEW_BANDS, _SPARSE_BANDS, _SPARSE_HOPPINGS = 8, 24, 3000


def ladder_of(model: Model) -> AnyLadder:
    bands, hoppings = model.table.bands, len(model.table.rows)
    if bands <= 2 or (bands <= _SPARSE_BANDS and hoppings <= _SPARSE_HOPPINGS * (3 if bands <= _FEW_BANDS else 1)):
        return Ladder(require_resolved(drive_of(model)))
    return dense_ladder(model)


def dense_ladder(model: Model) -> DenseLadder:
    return DenseLadder(require_resolved(series_of(model)))
