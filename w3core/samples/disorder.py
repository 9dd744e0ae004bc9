"""Random on-site energies that keep what a potential keeps: both spins feel the same, and a hole the opposite."""

import contextlib
import functools
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from w3core.bands import PROBES
from w3core.errors import W3Error
from w3core.evolution import fitted_amplitudes
from w3core.model import Model, Variation
from w3core.support import Flags, Integers, Reals
from w3core.symmetry import AmbiguousSymmetry, ParticleHoleSymmetry, fit_reversal

# Orbitals are on one atom if they are this near, in lattice vectors. A file's centres scatter round their atom.
_SAME_PLACE, _SAME_PLACE_IN_A_FILE = 1e-6, 0.15
# Θ must fit H to this share. A file may be unsymmetrised, or a weak magnet, and its spins still belong together.
_FITS, _FITS_A_FILE = 1e-4, 0.1
_OWN_DRAW = "so each gets its own disorder, which"
_ADVICE = "Give a `potential` in its place"


class Sharing(NamedTuple):
    """For each site, the site whose draw it takes and the sign with which it does; and a warning, or ""."""

    leaders: Integers
    signs: Integers
    doubt: str = ""


@functools.lru_cache(maxsize=4)
def sharing_of(model: Model) -> Sharing:
    """Find the sites of a cell that are one another's spin partner, or particle and hole."""
    sites = model.sites[:: 1 + model.spin]
    alone = Sharing(np.arange(len(sites)), np.ones(len(sites), np.int64))
    reach = _SAME_PLACE_IN_A_FILE if model.from_file else _SAME_PLACE
    together = np.abs(sites[:, None] - sites).max(axis=2) < reach
    if model.is_chain and (paired := _particles_and_holes(model, together)) is not None:
        return alone._replace(doubt=paired) if isinstance(paired, str) else paired
    if model.spin or len(sites) % 2:
        return alone
    partners = _spin_partners(model.dark or model, together)
    if model.from_file and partners is not None:
        return alone._replace(leaders=_first_of_each_part(partners))
    if partners is not None:
        doubt = f"The model has time reversal but does not name its spins, {_OWN_DRAW} is magnetic."
        return alone._replace(doubt=f"{doubt} Make it with spin=True")
    in_any_cell = np.abs((sites[:, None] - sites + 0.5) % 1 - 0.5).max(axis=2) < reach
    if model.from_file and not (np.bincount(_first_of_each_part(in_any_cell)) % 2).any():
        doubt = f"The file does not show whether its orbitals are pairs of spins, {_OWN_DRAW} is magnetic if they are."
        return alone._replace(doubt=f"{doubt} {_ADVICE}")
    return alone


def drawn(sharing: Sharing, width: float, seed: int, shape: tuple[int, ...]) -> Reals:
    """The random energies [..., site], evenly between ±width/2."""
    draws = width * (np.random.default_rng(seed).random(shape) - 0.5)
    return np.asarray(draws[..., sharing.leaders] * sharing.signs)


def _particles_and_holes(model: Model, together: Flags) -> Sharing | str | None:
    """The sharing that keeps a chain's P, or the reason why none is known, or None if P has no say."""
    matrix, is_declared = model.particle_hole, model.particle_hole is not None
    if matrix is None and together.sum(axis=1).min() > 1:  # A particle and its hole lie in one place.
        with contextlib.suppress(W3Error):
            try:
                matrix = ParticleHoleSymmetry(model, fitted_amplitudes(model.table, model.period, model.breaks)).matrix
            except AmbiguousSymmetry:
                return f"Several P fit the chain's orbitals, {_OWN_DRAW} may break P. Declare it with particle_hole="
    if matrix is None:
        return None
    count, spins = len(together), 1 + model.spin
    opposite = np.abs(matrix).reshape(count, spins, count, spins).max(axis=(1, 3)) > 1e-3
    # The nodes are the sites with + and with −. P joins opposite signs, and may not lead from a site's + to its −.
    parts = _first_of_each_part(np.kron([[0, 1], [1, 0]], opposite) > 0).reshape(2, count)
    if (parts[0] != parts[1]).all():
        return Sharing(parts.min(axis=0), np.where(parts[0] < parts[1], 1, -1))
    # The sublattices of the SSH chain are a P too, but they are no particles and holes.
    if is_declared or not np.array_equal(opposite, np.eye(count)):
        return f"P does not pair the orbitals into particles and holes, {_OWN_DRAW} breaks P. {_ADVICE}"
    return None


def _spin_partners(model: Model, together: Flags) -> Flags | None:
    """The pairs of orbitals that time reversal joins, or None if a static model shows no such Θ."""
    if model.table.variation is not Variation.NONE or together.sum(axis=1).min() < 2 or not len(model.table.rows):
        return None
    here, opposite = (model.table.bloch(mu[:, 0], mu[:, 1], np.zeros(())) for mu in (PROBES[1:8], -PROBES[1:8]))
    theta = fit_reversal(here, opposite, together)
    if theta is None:
        return None
    misfit = np.linalg.norm(here - theta @ opposite.conj() @ theta.conj().T)
    # The dispersion is the measure, since a far level would excuse anything.
    if not misfit <= (_FITS_A_FILE if model.from_file else _FITS) * np.linalg.norm(here - here.mean(axis=0)):
        return None
    return np.asarray(np.abs(theta * together) > 0.05)


def _first_of_each_part(joined: Flags) -> Integers:
    """For each node of a graph, the first node of its connected part."""
    part = connected_components(joined, directed=False)[1]
    return np.asarray(np.unique(part, return_index=True)[1][part])
