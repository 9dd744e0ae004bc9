"""The interface between a model and everything that needs its evolution, and the choice between the two solvers.

`SparseSolver` follows the table of hoppings, for many k-points at once. It suits a few bands, or sparse hoppings.
`DenseSolver` multiplies dense matrices with BLAS, for one k-point at a time.
"""

from collections.abc import Iterator
from typing import Protocol

from w3core.evolution.dense import DenseSolver, series_of
from w3core.evolution.drive import Drive, drive_of, require_resolved
from w3core.evolution.propagator import Quaternions, SparseSolver
from w3core.evolution.spectrum import Spectrum
from w3core.model import Model
from w3core.support import Complexes, Reals

# The sparse solver is the faster one up to these sizes. Up to 8 bands it keeps its lead for three times the hoppings.
_FEW_BANDS, _SPARSE_BANDS, _SPARSE_HOPPINGS = 8, 24, 3000


class Source(Protocol):
    """H(k, t) in the form that a solver works on: a fit in time, with bounds."""

    @property
    def period(self) -> float:
        """The period T."""

    @property
    def static(self) -> bool:
        """Whether H is constant in time."""

    @property
    def edges(self) -> Reals:
        """The ends of the panels in time. H is smooth within each."""

    @property
    def misfit(self) -> float:
        """A bound on ∫‖true H − fitted H‖dt."""

    @property
    def doubt(self) -> str:
        """Why the misfit is only an estimate, or "" if it is proved."""

    def values_at_ends(self) -> Complexes:
        """The fitted functions of t at the start and at the end of each panel, as [panel, function, 2]."""


class Evolution(Protocol):
    """U(k, t) with one fixed choice of time steps. Points are rows (μ1, μ2)."""

    error: float  # A bound on ‖computed U − true U‖.
    steps_error: float  # The part of it that finer time steps would lower.

    @property
    def cost(self) -> float:
        """The work for one point and its spectrum, in units of roughly a nanosecond."""

    @property
    def quaternions(self) -> Quaternions | None:
        """The time steps in the form that the kernels for two bands take, if they have that form."""

    def phases(self, points: Reals) -> Reals:
        """The ordered eigenphases of the traceless part of U(T)."""

    def spectrum(self, points: Reals) -> Spectrum:
        """The ordered eigenphases of the traceless part of U(T), with their eigenvectors."""

    def mean_phase(self, points: Reals) -> Reals:
        """∫ tr H dt / n, which the trace adds to every eigenphase."""

    def unitaries(self, points: Reals) -> Iterator[Complexes]:
        """U itself at each of the stops, as [point, n, n] and in the conventions of `Model.bloch`."""


class Solver(Protocol):
    """The evolutions of one model, at whatever accuracy is asked for."""

    bands: int
    tolerance_for_spectra: float  # It makes the weights of the replicas as good as the manual says.
    mirrored: bool  # Whether there are two bands, and they are mirror images about a fixed quasienergy.

    @property
    def source(self) -> Source:
        """The fitted H."""

    @property
    def drive(self) -> Drive | None:
        """The fitted table of hoppings, if the solver has one. The proofs for a few bands need it."""

    @property
    def coarse(self) -> Evolution:
        """The evolution at the first of `TOLERANCES`."""

    def stage(self, index: int) -> Evolution:
        """The evolution at one of `TOLERANCES`, which is kept for the next call."""

    def at(self, tolerance: float, stops: Reals | None = None) -> Evolution:
        """An evolution whose time steps err by less than the tolerance. `stops` are rising times; the default is T."""

    def energy_range(self) -> tuple[float, float]:
        """Bounds on the lowest and the highest eigenvalue of H(k, t)."""

    def bounds_in_k(self) -> tuple[Reals, Reals]:
        """The bounds L and B on ‖∂U‖ and ‖∂²U‖ along μ1 and μ2, which include the mean phase."""

    def survey_shape(self) -> tuple[int, int]:
        """A grid in μ on which an eigenphase moves by less than about 1 from point to point."""


def solver_of(model: Model) -> Solver:
    """The faster solver for this model."""
    bands, hoppings = model.table.bands, len(model.table.rows)
    if bands <= 2 or (bands <= _SPARSE_BANDS and hoppings <= _SPARSE_HOPPINGS * (3 if bands <= _FEW_BANDS else 1)):
        return SparseSolver(require_resolved(drive_of(model)))
    return dense_solver(model)


def dense_solver(model: Model, at_hand: Solver | None = None) -> DenseSolver:
    """The model's dense solver. If the one at hand is dense already, that is returned."""
    return at_hand if isinstance(at_hand, DenseSolver) else DenseSolver(require_resolved(series_of(model)))
