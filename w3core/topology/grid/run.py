"""What the paper's algorithm finds on one grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Cube:
    """A cube of the grid with Ĉp ≠ 0, in which two bands touch as far as the grid can tell.

    Attributes
    ----------
    position : tuple of float
        Its centre, as (μ1, μ2, t/T) for a model and (μ1, μ2, μ3) for a map.
    gap : int
        The gap that closes in it, from 1.
    charge : int
        What n of that gap gains there.

    Examples
    --------
    The gap at π/T starts with n = 0, so its cubes add up to its final n.

    >>> import w3core as w3
    >>> result = w3.invariants(w3.models.graphene(A0=0.7, omega=3.5), N=16)
    >>> sum(cube.charge for cube in result.cubes if cube.gap == 2)
    2
    """

    position: tuple[float, float, float]
    gap: int
    charge: int


@dataclass(frozen=True)
class GridRun:
    """The paper's algorithm on one N × N × N grid."""

    size: int
    n: tuple[int, ...]  # Ŵ3[U_ξ] of each gap
    cubes: tuple[Cube, ...]
    history: "np.ma.MaskedArray[Any, Any]"  # n as [slice, gap] by the tracking scheme, masked where a gap is closed
    max_phase_step: float
