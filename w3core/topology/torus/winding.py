"""W3 of any unitary map on the torus."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from w3core.errors import ArgumentError, positive_number, whole_number
from w3core.support import Reals
from w3core.topology.grid import check_size
from w3core.topology.status import Status
from w3core.topology.torus.refinement import refine_torus
from w3core.topology.torus.run import TorusRun, chern_numbers, run_torus
from w3core.topology.torus.unitary_map import Axes, FunctionMap, SampledMap, UnitaryMap

Map = Callable[[Reals], Any] | ArrayLike


@dataclass(frozen=True)
class Edge:
    """An edge of the grid on which a band's phase crosses the branch cut of the standard logarithm."""

    start: tuple[float, ...]  # (μ1, μ2, μ3)
    end: tuple[float, ...]
    axis: int  # from 0
    band: int  # from 1
    m: int  # the paper's integer, with which |φ(end) − φ(start) + 2πm| < π


class Winding:
    """The winding numbers of a map, as `winding` returns them, and what the grid shows on the way to them.

    Attributes
    ----------
    w3 : int or None
        The invariant W3. It is None if the status is ``unresolved``.
    w1 : tuple of int or None
        The winding number of det U along each of the three axes.
    status : Status
        ``converged`` or ``unresolved`` after refining, and ``unverified`` on a grid that you chose.
    note : str
        What could have been missed, or why there is no number.
    grid : tuple of numpy.ndarray
        The coordinates of the grid along μ1, μ2 and μ3.
    cubes : tuple of Cube
        The cubes in which two bands touch.
    edges : tuple
        The edges of the grid with m ≠ 0, each with ``start``, ``end``, ``axis``, ``band`` and ``m``.
    max_phase_step : float
        The largest change of an eigenphase between neighbouring points. The paper asks for less than π/2.

    Examples
    --------
    >>> import w3core as w3
    >>> result = w3.winding(w3.maps.sheet(w=1), N=12)
    >>> result.w3, result.w1, result.status
    (2, (0, 0, 0), 'unverified')
    """

    def __init__(self, source: UnitaryMap, run: TorusRun, status: Status, note: str = "") -> None:
        self._source, self._run = source, run
        self.status, self.note = status, note
        self.w3 = None if status is Status.UNRESOLVED else round(run.total)
        self.w1 = None if status is Status.UNRESOLVED else run.w1
        self.grid = run.axes
        self.cubes = run.cubes
        self.max_phase_step = run.max_phase_step

    @functools.cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The edges with m ≠ 0."""
        axes = [axis.tolist() for axis in self._run.closed_axes]
        return tuple(
            Edge(
                tuple(axes[own][index[own] - (own == axis)] for own in range(3)),
                tuple(axes[own][index[own]] for own in range(3)),
                axis,
                band + 1,
                m,
            )
            for *index, axis, band, m in self._run.jumps.tolist()
        )

    def chern(self, axis: int, index: int) -> tuple[int | None, ...]:
        """Compute the Chern number of each band on one plane of the grid.

        These are the values of the grid, whatever the status.

        Parameters
        ----------
        axis : int
            The plane's normal: 0, 1 or 2 for μ1, μ2 or μ3.
        index : int
            The plane lies at ``grid[axis][index]``.

        Returns
        -------
        tuple of int or None
            One number for each band. Bands rise like quasienergies, which is clockwise on the unit circle.
            A band that touches another on the plane has None.

        Raises
        ------
        ArgumentError
            If the grid has no such plane.

        Examples
        --------
        >>> import w3core as w3
        >>> w3.winding(w3.maps.sheet(w=2), N=12).chern(axis=2, index=1)
        (1, -1)
        """
        if whole_number("axis", axis) not in (0, 1, 2):
            raise ArgumentError(f"axis must be 0, 1 or 2, for mu1, mu2 or mu3; got {axis}")
        axis, size = int(axis), len(self.grid[int(axis)])
        if not -size <= whole_number("index", index) < size:
            raise ArgumentError(f"index must be below {size}, the number of planes along this axis; got {index}")
        return chern_numbers(self._source.plane(self.grid, axis, int(index) % size), axis)

    def __repr__(self) -> str:
        size = " × ".join(str(len(axis)) for axis in self.grid)
        return f"W3 = {self.w3}, W1 = {self.w1} ({self.status}: {self.note or f'{size} points'})"


def winding(
    U: Map,
    N: int | Sequence[int] | None = None,
    *,
    grid: Sequence[ArrayLike] | None = None,
    effort: float = 1.0,
) -> Winding:
    """Compute W3 and W1 of a unitary map of period 1 in μ1, μ2 and μ3.

    Without `N` and `grid`, a function is sampled ever more finely until two grids without a common point agree.

    Parameters
    ----------
    U : callable or array_like
        A function from ``mu[..., 3]`` to unitary matrices ``[..., n, n]``, or its samples ``[N1, N2, N3, n, n]``.
    N : int or sequence of int, optional
        The number of points along each axis, as one number or three.
    grid : sequence of array_like, optional
        Three rising lists of coordinates in [0, 1), for a grid that is not equidistant.
    effort : float, optional
        Scales the work limit of the refinement.

    Returns
    -------
    Winding
        The numbers with their status, which is ``converged`` at best, and ``unverified`` on a given grid.

    Raises
    ------
    ModelError
        If U is not unitary, not periodic, or of the wrong shape.
    UserFunctionError
        If the function raises an exception.
    ArgumentError
        If both `N` and `grid` are given, or if they do not describe a grid that fits the samples.
    LimitError
        If the given grid is too large.

    Examples
    --------
    >>> import w3core as w3
    >>> result = w3.winding(w3.maps.sheet(w=1))
    >>> result.w3, result.status
    (2, 'converged')
    """
    source = FunctionMap(U) if callable(U) else SampledMap(U)
    effort = positive_number("effort", effort)
    if N is not None and grid is not None:
        raise ArgumentError("give either N or grid, not both")
    if isinstance(source, FunctionMap) and N is None and grid is None:
        found = refine_torus(source, effort)
        return Winding(source, found.run, Status.UNRESOLVED if found.obstacle else Status.CONVERGED, found.note)
    return Winding(source, run_torus(source, _axes(source, N, grid)), Status.UNVERIFIED)


def winding_integral(U: Map, N: int | Sequence[int] | None = None) -> float:
    """Evaluate the integral for W3, Eq. (2.2), with central differences.

    It converges only like 1/N², and serves for comparison with `winding`.

    Parameters
    ----------
    U : callable or array_like
        A function from ``mu[..., 3]`` to unitary matrices ``[..., n, n]``, or its samples ``[N1, N2, N3, n, n]``.
    N : int or sequence of int, optional
        The number of points along each axis, as one number or three. A function needs it.

    Returns
    -------
    float
        The value of the integral, which is not rounded.

    Raises
    ------
    ModelError
        If U is not unitary, not periodic, or of the wrong shape.
    ArgumentError
        If `N` is missing for a function, or does not fit the samples.

    Examples
    --------
    The true value is 4.

    >>> import w3core as w3
    >>> 3.8 < float(w3.winding_integral(w3.maps.sheet(w=2), N=32)) < 3.9
    True
    """
    source = FunctionMap(U) if callable(U) else SampledMap(U)
    axes = _axes(source, N, None)
    total, count = 0.0, len(axes[2])
    before, here = source.plane(axes, 2, count - 1), source.plane(axes, 2, 0)
    for index in range(count):
        after, inverse = source.plane(axes, 2, (index + 1) % count), here.conj().swapaxes(-1, -2)
        first, second = (inverse @ (np.roll(here, -1, axis) - np.roll(here, 1, axis)) / 2 for axis in (0, 1))
        third = inverse @ (after - before) / 2
        # With A = U⁻¹∂U, the six terms of ε_abc tr(A_a A_b A_c) add up to 3 tr([A₁, A₂] A₃).
        total += 3 * np.einsum("abij,abji->", first @ second - second @ first, third).real
        before, here = here, after
    return total / (24 * np.pi**2)


def _axes(source: UnitaryMap, N: Any, grid: Sequence[ArrayLike] | None) -> Axes:
    """The checked coordinates of the grid that `grid`, `N` or else the shape of the samples asks for."""
    if grid is not None:
        axes = _coordinates(grid)
    else:
        N = source.shape if N is None and isinstance(source, SampledMap) else N
        sizes = [whole_number("N", size, least=2) for size in (N if np.ndim(N) else (N,) * 3)]
        if len(sizes) != 3:
            raise ArgumentError(f"N must be one number or three, got {len(sizes)}")
        check_size(sizes, source.bands)
        axes = [np.arange(size) / size for size in sizes]
    if isinstance(source, SampledMap) and tuple(map(len, axes)) != source.shape:
        raise ArgumentError(f"the samples have the shape {source.shape}, but the grid has {tuple(map(len, axes))}")
    return axes[0], axes[1], axes[2]


def _coordinates(grid: Sequence[ArrayLike]) -> list[Reals]:
    """The user's grid as three arrays. Raises `ArgumentError` unless each rises within [0, 1)."""
    try:
        axes = [np.array(axis, dtype=float) for axis in grid]
    except (TypeError, ValueError):
        axes = []
    if len(axes) != 3 or not all(
        axis.ndim == 1 and len(axis) >= 2 and axis[0] >= 0 and axis[-1] < 1 and np.all(np.diff(axis) > 0)
        for axis in axes
    ):
        raise ArgumentError("grid must be three lists of at least 2 rising coordinates in [0, 1)")
    return axes
