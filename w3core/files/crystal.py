"""A static Hamiltonian in three dimensions, and the 2D model that it is at one k3."""

import math
from dataclasses import dataclass, replace

import numpy as np

from w3core.errors import ModelError
from w3core.model import MAX_RANGE, Constants, Coupling, Hoppings, Model, Summed, Variation, coupled
from w3core.support import Complexes, Integers, Reals


def seen_from(vectors: Reals) -> Reals:
    """Return the unit normal of the plane of a1 and a2 that points to the observer.

    That is the one towards +z, or a1 × a2 for an upright plane.
    """
    normal = np.cross(vectors[0], vectors[1])
    if not np.linalg.norm(normal) > 1e-9 * max(1e-9, np.linalg.norm(vectors[:2], axis=1).prod()):
        raise ModelError("the lattice vectors a1 and a2 are parallel, or one is zero")
    normal = normal / np.linalg.norm(normal)
    return np.asarray(-normal if normal[2] < -1e-6 else normal)  # from above, a left-handed pair stays left-handed


@dataclass(frozen=True)
class Geometry:
    """Positions as seen along the normal of the plane of a1 and a2."""

    lattice: Reals
    sites: Reals
    slant: Reals  # the part of a3 that lies in the plane
    missing: str = ""  # what light would need, if these are only stand-ins
    notes: tuple[str, ...] = ()  # where they differ from what the files say

    @classmethod
    def projected(cls, vectors: Reals, centres: Reals, missing: str = "") -> "Geometry":
        """From the rows a1, a2, a3 and Cartesian centres. A sheet in the xy plane keeps its x and y."""
        normal = seen_from(vectors)
        # The new x axis is the old one projected into the plane, or the old y axis if x is almost the normal.
        x = np.eye(3)[0 if abs(normal[0]) < 0.999 else 1]
        x = x - (x @ normal) * normal
        frame = np.array([x, np.cross(normal, x)]).T / np.linalg.norm(x)
        lattice = vectors[:2] @ frame
        return cls(lattice, centres @ frame @ np.linalg.inv(lattice), vectors[2] @ frame, missing)


@dataclass(frozen=True)
class Crystal:
    """A static Hamiltonian in 3D. It lists each 2D bond once, as a run of terms that differ in R3.

    It holds only arrays, so that a model is made without a loop.
    """

    geometry: Geometry
    bonds: Integers  # [bond, (i, j, R1, R2)]
    starts: Integers  # the index of each bond's first term
    layers: Integers  # R3 of each term
    terms: Complexes

    @classmethod
    def from_elements(cls, geometry: Geometry, keys: Integers, values: Complexes) -> "Crystal":
        """Make the crystal of the Hermitian part of all ⟨i,0|H|j,R⟩.

        `keys` has the rows (i, j, R1, R2, R3), with orbitals from 0. Repeats add up.
        """
        bands = len(geometry.sites)
        span = 2 * MAX_RANGE + 1
        values = values / 2  # for (H + H†)/2
        i, j, r1, r2, r3 = np.asfortranarray(keys).T
        cell = r1 * span + r2
        # A bond is kept in the direction with ahead ≥ 0. An element in the other direction adds its conjugate.
        ahead = np.where(i == j, cell, j - i)
        present = values != 0
        # Each key is packed into one integer, so that sorting brings the terms of a bond together.
        shift, middle = cell * span + r3, span**3 // 2
        forward, back = present & (ahead >= 0), present & (ahead <= 0)
        codes = np.concatenate(
            [((i * bands + j) * span**3 + shift)[forward], ((j * bands + i) * span**3 - shift)[back]]
        )
        if not len(codes):
            raise ModelError("the Hamiltonian is zero")
        values = np.concatenate([values[forward], values[back].conj()])
        codes, slots = np.unique(codes + middle, return_inverse=True)
        terms = np.empty(len(codes), complex)
        terms.real, terms.imag = np.bincount(slots, values.real), np.bincount(slots, values.imag)
        starts = np.flatnonzero(np.diff(codes // span, prepend=-1))
        bonds = np.stack(np.unravel_index(codes[starts] // span, (bands, bands, span, span)), axis=1)
        return cls(geometry, bonds - [0, 0, MAX_RANGE, MAX_RANGE], starts, codes % span - MAX_RANGE, terms)

    @property
    def on_site(self) -> Integers:
        """For each bond, whether it is an on-site energy."""
        return np.asarray((self.bonds[:, 0] == self.bonds[:, 1]) & ~self.bonds[:, 2:].any(axis=1))

    def energy_bounds(self) -> tuple[float, float]:
        """Return Gershgorin's lower and upper bound on the energies, which hold for every k."""
        bands = len(self.geometry.sites)
        i, j = self.bonds.T[:2]
        on_site = self.on_site
        flat = np.where(self.layers == 0, self.terms.real, 0)
        levels = np.add.reduceat(flat, self.starts) * on_site
        sizes = np.add.reduceat(np.abs(self.terms), self.starts) - np.abs(levels)
        radius = np.bincount(i, sizes, bands) + np.bincount(j, sizes * ~on_site, bands)
        centre = np.bincount(i, levels, bands)
        return float((centre - radius).min()), float((centre + radius).max())

    def short_period(self) -> float:
        """A period for which (−π/T, π/T] holds the whole spectrum, so that quasienergies are energies."""
        # The factor 0.9 leaves room for rounding the period to two digits.
        return two_digits(0.9 * math.pi / max(1e-9, *map(abs, self.energy_bounds())))

    def model(self, period: float, k3: float = 0.0) -> Model:
        """Return the static 2D model at the momentum k3, in units of b3. Each term gains exp(2πi k3 R3)."""
        terms = self.terms * np.exp(2j * np.pi * (k3 % 1) * self.layers)
        amplitudes = np.add.reduceat(terms, self.starts)
        amplitudes.imag[self.on_site] = 0  # what rounding left
        geometry, bonds = self.geometry, self.bonds
        slanted = self.layers.any() and np.abs(geometry.slant).max() > 1e-9
        model = (_SlantedModel if slanted else Model)(geometry.lattice, geometry.sites, [], period)
        model.table = Hoppings(
            len(geometry.sites), bonds[:, 0], bonds[:, 1], bonds[:, 2:], Constants(amplitudes), Variation.NONE
        )
        model.missing_geometry, model.notes = geometry.missing, geometry.notes
        if isinstance(model, _SlantedModel):
            model.crystal = replace(self, terms=terms)
        return model


def two_digits(value: float) -> float:
    """Round to two significant digits."""
    return float(f"{value:.2g}")


class _SlantedModel(Model):
    """A plane of a crystal whose a3 is not normal to it.

    A hop to another layer moves sideways too, and light sees that.
    """

    crystal: Crystal

    def _coupled(self, coupling: Coupling | None) -> Model:
        lit, crystal = super()._coupled(coupling), self.crystal
        if coupling is not None:
            # Each term gets the phase of its sideways step first, and their sum then that of the bond in the plane.
            terms = coupling(Constants(crystal.terms), -np.outer(crystal.layers, crystal.geometry.slant))
            layered = replace(self.table, amplitudes=Summed(terms, crystal.starts))
            lit.table = coupled(layered, self.lattice, self.sites, coupling)
            lit.missing_geometry = "the layers of this crystal have been summed in the first light"
        return lit
