"""The files of one Wannier90 run as a family of models. Energies are in eV and lengths in Å."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from w3core.errors import ArgumentError, ModelError, ModelWarning, unknown_name
from w3core.files.crystal import Crystal, two_digits
from w3core.files.kinds import File, Kind
from w3core.files.options import with_defaults
from w3core.files.wannier.assembly import crystal_of
from w3core.files.wannier.hamiltonian import fermi_level
from w3core.files.wannier.placement import NOISE
from w3core.model import Family, Model, Parameter
from w3core.support import Reals

# A run can do without these files: they give geometry only where the others do not.
_SPARE = {Kind.WOUT, Kind.WT}
_LIGHT = ("A0", "omega", "phase")
_OPTIONS = (*_LIGHT, "k3", "period", "lattice", "sites")


@dataclass(frozen=True)
class _Build:
    """The function from a Wannier90 family's parameters to its model. It is a class so that it can be pickled."""

    crystal: Crystal

    def __call__(self, k3: float = 0.0, period: float = 1.0, **light: float) -> Model:
        model = self.crystal.model(period, k3)
        model.from_file = True
        return model.irradiated(**light) if light else model


def wannier_family(name: str, files: Mapping[Kind, File], options: Mapping[str, object], static: bool) -> Family:
    """Make the family of a run's files. `options` are the keywords of `load`.

    With geometry the family is in light, unless `static` or a period says otherwise.
    """
    for option in options:
        if option not in _OPTIONS:
            raise ArgumentError(unknown_name("option", option, _OPTIONS))
    given = {key: value for key, value in options.items() if value is not None}
    lattice, sites = given.pop("lattice", None), given.pop("sites", None)
    crystal = crystal_of(files, lattice, sites)
    lit = any(key in given for key in _LIGHT)
    if lit and "period" in given:
        raise ArgumentError("light sets the period, 2π/omega; give either period or A0 and omega")
    for note in crystal.geometry.notes:
        warnings.warn(note, ModelWarning, stacklevel=4)
    fermi = fermi_level(files)
    lit = lit or not (static or "period" in given or crystal.geometry.missing)
    family = replace(_family(name, crystal, given, lit), fermi_level=fermi)
    if static or given.keys() & _LIGHT or not files.keys() & _SPARE:
        return family
    # Without the spare files this would be a family of the period. Programs and stored scans know it as that.
    bare = crystal_of({kind: file for kind, file in files.items() if kind not in _SPARE}, lattice, sites)
    if not bare.geometry.missing or not np.array_equal(bare.terms, crystal.terms):
        return family
    dark = _family(name, crystal, given, lit=False)
    dark = replace(dark, identity=_digest(bare, dark), fermi_level=fermi)
    return replace(family, dark=dark) if lit else dark


def _family(name: str, crystal: Crystal, given: Mapping[str, object], lit: bool) -> Family:
    """Make the crystal's family, with the parameters of light if `lit`, and else the period. `given` sets defaults."""
    if lit:
        parameters = _light_parameters(crystal)
    else:
        period = crystal.short_period()
        meaning = "the time over which the static model is followed, in ħ/eV"
        parameters = {"period": Parameter(period, two_digits(period / 10), two_digits(period * 10), "T", meaning)}
    if "k3" not in given:
        _require_slab(crystal)
    else:
        parameters["k3"] = Parameter(0.0, -0.5, 0.5, "k₃", "momentum across the plane, in units of b₃")
    description = f"A Wannier90 Hamiltonian of {len(crystal.geometry.sites)} orbitals, in eV and Å."
    if crystal.geometry.missing:
        description += f" Light cannot be added: {crystal.geometry.missing}."
    axes = tuple(parameters)[:2]
    family = with_defaults(Family(_Build(crystal), name, parameters, name, description, axes=axes), given)
    family()  # a fault in the defaults is raised now
    return replace(family, identity=_digest(crystal, family), in_eV=True)


def _digest(crystal: Crystal, family: Family) -> str:
    """Return a hash of the crystal and the family's defaults, by which stored scans recognise their model."""
    geometry = crystal.geometry
    digest = hashlib.sha256(repr(family.values({})).encode())
    for array in (crystal.bonds, crystal.starts, crystal.layers, crystal.terms):
        digest.update(array.tobytes())
    for array in (geometry.lattice, geometry.sites, geometry.slant):
        digest.update(array.tobytes())
    return digest.hexdigest()


def _strengths(crystal: Crystal) -> Reals:
    """The size of each bond's hopping within one layer, with 0 for on-site energies."""
    flat = np.where(crystal.layers == 0, np.abs(crystal.terms), 0)
    return np.asarray(np.add.reduceat(flat, crystal.starts) * ~crystal.on_site)


def _require_slab(crystal: Crystal) -> None:
    """Raise if the hoppings along a3 are more than noise, since the crystal then needs a k3."""
    across = np.abs(crystal.terms[crystal.layers != 0]).max(initial=0)
    within = _strengths(crystal).max()
    if across > NOISE * within:
        raise ModelError(
            f"this is a 3D crystal: hoppings along a3 reach {across:.3g} eV, and a slab's stay below "
            f"{NOISE * within:.3g} eV. Choose a plane with k3, in units of b3, for example k3=0"
        )


def _light_parameters(crystal: Crystal) -> dict[str, Parameter]:
    """Return the parameters of light with ranges that suit the material.

    A0 follows the length of its strongest bond, and ω the width of its spectrum.
    """
    geometry, bonds = crystal.geometry, crystal.bonds
    steps = (geometry.sites[bonds[:, 0]] - geometry.sites[bonds[:, 1]] - bonds[:, 2:]) @ geometry.lattice
    lengths, cell = np.linalg.norm(steps, axis=1), np.linalg.norm(geometry.lattice, axis=1).min()
    # Bonds shorter than a quarter of the cell, as within one atom, do not set the scale. That is a heuristic.
    length = max(lengths[np.argmax(_strengths(crystal) * (lengths > cell / 4))], cell / 4)
    low, high = crystal.energy_bounds()
    width = max(high - low, 1e-3)
    # Each triple is (default, low, high). A0 times the bond's length is that of the built-in graphene.
    strength = [two_digits(value / length) for value in (0.7, 0, 3)]
    frequency = [two_digits(value * width) for value in (1.2, 0.02, 2)]
    return {
        "A0": Parameter(strength[0], strength[1], strength[2], "A₀", "strength of the light, eA/ħ in 1/Å"),
        "omega": Parameter(frequency[0], min(frequency[1], 0.1), frequency[2], "ω", "photon energy ħω, in eV"),
        "phase": Parameter(math.pi / 2, -math.pi, math.pi, "φ", "polarisation: ±π/2 circular, 0 linear"),
    }
