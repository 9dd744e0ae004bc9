"""What the paper's algorithm finds on one grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Cube:
    """A cube of the grid with Ĉp ≠ 0: n of gap `gap` changes by `charge` in it."""

    position: tuple[float, float, float]  # of its centre
    gap: int
    charge: int


@dataclass(frozen=True)
class GridRun:
    """The paper's algorithm on one N × N × N grid."""

    size: int
    n: tuple[int, ...]
    cubes: tuple[Cube, ...]
    history: "np.ma.MaskedArray[Any, Any]"
    max_phase_step: float
