"""A finished diagram."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from w3core.errors import ArgumentError, real_number
from w3core.scans.diagram.proof import NO_NUMBER, Cover, numbers_of
from w3core.support import Flags, Integers, Reals

# These are the statuses of a region without a witness, of one whose search is not finished, and of one that rests on
# its samples alone.
UNEXPLAINED, ROUGH, SAMPLED = "unexplained", "rough", "sampled"


@dataclass(frozen=True, eq=False)
class Boundary:
    """A stretch of a curve on which one gap closes. Curves are cut so that y never falls along a stretch.

    Attributes
    ----------
    gap : int
        The gap that closes, from 1.
    points : numpy.ndarray
        The vertices ``[m, 2]``, as values of the parameters in the order of the window.
    mu : numpy.ndarray
        The point of the zone ``[m, 2]`` at which the gap closes. It is NaN on a border that was found by halving.
        A chain's μ2 is 0.
    change : int or None
        What n of the gap gains across the stretch towards larger x, or towards larger y where it is level.
        It is None if one side has no n.
    copies : int
        The number of points of the zone at which the gap closes, or 0 if they are not known or not isolated.
    explained : bool
        False if the regions on the two sides contradict `change`.
    description : str
        All of this as a sentence.

    Examples
    --------
    Haldane's gap closes at mass = 3√3 t2.

    >>> import w3core as w3
    >>> (boundary,) = w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0.2, 1.2)}).boundaries
    >>> t2, mass = boundary.points[0].tolist()
    >>> boundary.gap, boundary.change, round(mass / t2, 3)
    (1, -1, 5.196)
    """

    gap: int
    points: Reals
    mu: Reals
    change: int | None
    copies: int = 1
    explained: bool = True
    description: str = ""


@dataclass(frozen=True, eq=False)
class Region:
    """A connected part of a phase diagram in which every gap keeps its number.

    Attributes
    ----------
    n : tuple of int or None
        The number of each gap, with None where there is none.
    outline : numpy.ndarray
        A closed line ``[m, 2]`` round the region, as values of the parameters.
    witness : tuple of float or None
        The parameters at which `invariants` gave this n. An unexplained region has None.
    status : str
        It is ``"certified"`` if the proof covers the region up to thin tubes along its outline, and ``"converged"``
        if that holds for a model that could only be sampled. Otherwise it is ``"sampled"``, or ``"unexplained"``
        if the samples disagree. A region without numbers has the status of its witness, as in a scan.
    anomalous : bool
        Whether a drive gives n ≠ 0 in every open gap.
    holes : tuple of numpy.ndarray
        Closed lines round the islands that are not part of the region.
    note : str
        The error message, where the model fails.

    Examples
    --------
    >>> import w3core as w3
    >>> (region,) = w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0, 0.2)}).regions
    >>> region.n, region.status
    ((-1, 0), 'certified')
    """

    n: tuple[int | None, ...]
    outline: Reals
    witness: tuple[float, float] | None
    status: str
    anomalous: bool = False
    holes: tuple[Reals, ...] = ()
    note: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """The phases of a model over two parameters, as `phase_diagram` returns them.

    Attributes
    ----------
    window : mapping
        ``{name: (low, high)}`` for x and for y.
    boundaries : tuple of Boundary
        The curves on which a gap closes.
    regions : tuple of Region
        The areas between them.
    largest_missed : float
        In units of the window. Where ``proved`` is above 0 it is a bound: no area with a wrong number holds a wider
        disc. Otherwise it is the diameter of the widest disc without a sample or a curve.
    finished : bool
        False if the work was interrupted.
    attributes : mapping
        How the diagram was made: the model, its fixed parameters, the options and the version. The entry
        ``"obstacle"``, if it is there, says why the proof could not be tried on all of the window.

    Notes
    -----
    ``cover``, ``painted``, ``unproved`` and ``places`` are for the library's other layers, and may change.

    Examples
    --------
    >>> import w3core as w3
    >>> diagram = w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0.2, 1.2)})
    >>> sorted(region.n for region in diagram.regions)
    [(-1, 0), (0, 0)]
    """

    window: Mapping[str, tuple[float, float]]
    boundaries: tuple[Boundary, ...]
    regions: tuple[Region, ...]
    largest_missed: float
    finished: bool = True
    attributes: Mapping[str, object] = field(default_factory=dict)
    cover: Cover | None = None

    @property
    def proved(self) -> float:
        """The share of the window in which `n_at` has a number, and all its numbers are proved."""
        if self.cover is None or not self.cover.proved:
            return 0.0
        return float(np.mean((self.painted[0] != NO_NUMBER).any(axis=0) & ~self.unproved))

    def proved_at(self, x: float, y: float) -> tuple[bool, ...]:
        """Tell for each gap whether its number in `n_at` is proved at a point.

        Parameters
        ----------
        x, y : float
            The values of the window's first and second parameter.

        Returns
        -------
        tuple of bool
            It is false near a gap's boundaries, where the work limit was reached, and for a gap without a number.

        Raises
        ------
        ArgumentError
            If the point lies outside the window.

        Examples
        --------
        Haldane's gap at 0 closes at mass = 3√3 t2, which is 0.78 for t2 = 0.15.

        >>> import w3core as w3
        >>> diagram = w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0.2, 1.2)})
        >>> diagram.proved_at(0.15, 0.5), diagram.proved_at(0.15, 0.7794)
        ((True, True), (False, True))
        """
        label = self.n_at(x, y)
        if self.cover is None or not self.cover.proved:
            return (False,) * len(label)
        found = dict(enumerate(self.cover.at(self.places(np.array([x, y])))))
        return tuple(n is not None and n == found.get(gap) for gap, n in enumerate(label))

    def n_at(self, x: float, y: float) -> tuple[int | None, ...]:
        """Look up the numbers of the region that holds a point.

        Parameters
        ----------
        x, y : float
            The values of the window's first and second parameter.

        Returns
        -------
        tuple of int or None
            The number of each gap, with None where there is none.

        Raises
        ------
        ArgumentError
            If the point lies outside the window.

        Examples
        --------
        >>> import w3core as w3
        >>> w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0, 0.2)}).n_at(0.15, 0.1)
        (-1, 0)
        """
        return self.region_at(x, y).n

    def region_at(self, x: float, y: float) -> Region:
        """The region that holds these values of the two parameters. Outside the window it raises `ArgumentError`."""
        for value, (name, (low, high)) in zip((x, y), self.window.items(), strict=True):
            if not low <= real_number(name, value) <= high:
                raise ArgumentError(f"{name} = {value:g} lies outside the diagram's window, {low:g} to {high:g}")
        return self.regions[int(self._tree.nearest(shapely.points(self.places(np.array([x, y])))))]

    def places(self, points: Reals) -> Reals:
        """Convert values [..., 2] of the parameters to coordinates that run from 0 to 1 across the window."""
        low, high = np.array(list(self.window.values())).T
        return np.asarray((points - low) / (high - low))

    @functools.cached_property
    def painted(self) -> tuple[Integers, Integers]:
        """The regions' numbers n[gap, x, y] at the middles of the proof's pixels, and each one's region."""
        gaps = len(self.cover.n) if self.cover else max(len(region.n) for region in self.regions)
        return numbers_of(zip(self._tree.geometries, (region.n for region in self.regions), strict=True), gaps)

    @property
    def unproved(self) -> Flags:
        """The pixels [x, y] that show a number which the cover does not have."""
        shown = self.painted[0]
        return np.asarray(((shown != NO_NUMBER) & (shown != (self.cover.n if self.cover else NO_NUMBER))).any(axis=0))

    @functools.cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            [shapely.Polygon(self.places(r.outline), list(map(self.places, r.holes))) for r in self.regions]
        )

    def __repr__(self) -> str:
        doubtful = sum(region.status == UNEXPLAINED for region in self.regions)
        doubtful += sum(not boundary.explained for boundary in self.boundaries)
        return (
            f"<Diagram over {' and '.join(self.window)}: {len(self.boundaries)} boundaries, {len(self.regions)} regions"
            f"{f', {doubtful} of them unexplained' if doubtful else ''}{'' if self.finished else ', unfinished'}; "
            f"{f'{math.floor(100 * self.proved)}% proved' if self.proved else 'not proved'}; "
            f"an island narrower than {self.largest_missed:.2g} of the window could be missing>"
        )
