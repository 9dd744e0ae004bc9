"""Models from PythTB 1.8 and 2. Only the object's attributes are read, so PythTB is no dependency."""

from typing import Any, NamedTuple

import numpy as np

from w3core.errors import ArgumentError, LimitError, ModelError
from w3core.files.crystal import Crystal, Geometry
from w3core.model import MAX_AMPLITUDE, MAX_BANDS, MAX_RANGE, Model


class _Contents(NamedTuple):
    """What is read from a PythTB model, in the same form for both of its versions."""

    vectors: Any
    orbitals: Any  # their positions, in units of the lattice vectors
    periodic: list[int]
    spins: int
    on_site: Any
    hoppings: list[Any]  # (amplitude, i, j, R)


def from_pythtb(model: object, period: float | None = None) -> Model:
    """Convert a PythTB model into a static `Model`, to which `Model.irradiated` can add light.

    Parameters
    ----------
    model : pythtb.tb_model or pythtb.TBModel
        A model of PythTB 1.8 or 2 with two periodic directions. With spin, its orbital i becomes the orbitals 2i (up)
        and 2i + 1 (down).
    period : float, optional
        The time over which H is followed. By default it is so short that the quasienergies are the energies.

    Returns
    -------
    Model
        The same Hamiltonian, with its geometry.

    Raises
    ------
    ArgumentError
        If `model` is not a PythTB model.
    ModelError
        If it does not have two periodic directions, or has parameters without values.
    LimitError
        If it has more than 256 bands, or a hopping reaches further than 1,000 cells.

    Examples
    --------
    The square lattice with the hopping −1 has the energy −4 at Γ.

    >>> import pythtb
    >>> import w3core as w3
    >>> square = pythtb.tb_model(2, 2, [[1, 0], [0, 1]], [[0, 0]])
    >>> square.set_hop(-1, 0, 0, [1, 0])
    >>> square.set_hop(-1, 0, 0, [0, 1])
    >>> w3.from_pythtb(square).bloch(0, 0, 0).real.tolist()
    [[-4.0]]
    """
    vectors, orbitals, periodic, spins, on_site, hoppings = _contents(model)
    if len(periodic) != 2:
        hint = "; choose a plane with its reduce_dim, or cut a slab with cut_piece" if len(periodic) > 2 else ""
        hint += "; give a chain as a Model, or in TOML" * (len(periodic) == 1)
        raise ModelError(f"the PythTB model must have 2 periodic directions, but has {len(periodic)}{hint}")
    if len(vectors) > 3:
        raise ModelError(f"the PythTB model must lie in 2 or 3 dimensions, but lies in {len(vectors)}")
    if len(orbitals) * spins > MAX_BANDS:
        raise LimitError(f"the model has {len(orbitals) * spins} bands; the limit is {MAX_BANDS}")
    space = np.pad(np.asarray(vectors, dtype=float), ((0, 0), (0, 3 - len(vectors))))
    centres = np.repeat(np.asarray(orbitals, dtype=float) @ space, spins, axis=0)
    geometry = Geometry.projected(np.vstack([space[periodic], np.zeros(3)]), centres)

    # A crystal keeps the Hermitian part, so twice a hopping stands for it and its conjugate.
    blocks: list[tuple[Any, int, int, Any]] = [(energy, i, i, (0, 0)) for i, energy in enumerate(on_site)]
    blocks += [(2 * np.asarray(value), i, j, np.asarray(cell)[periodic]) for value, i, j, cell in hoppings]
    keys, values = [], []
    for block, i, j, (r1, r2) in blocks:
        for (up, down), value in np.ndenumerate(np.reshape(block, (spins, spins))):
            keys.append((spins * i + up, spins * j + down, r1, r2, 0))
            values.append(value)
    table, amplitudes = np.array(keys), np.array(values, dtype=complex)
    if np.any(table != np.round(table)):
        raise ModelError("the lattice vector R of each hopping must be whole numbers")
    if np.abs(table[:, 2:]).max() > MAX_RANGE:
        raise LimitError(f"a hopping reaches further than the limit of {MAX_RANGE} cells")
    if not np.abs(amplitudes).max() < MAX_AMPLITUDE:
        raise ModelError(f"every amplitude must be finite and below {MAX_AMPLITUDE:g}")
    crystal = Crystal.from_elements(geometry, table.astype(np.int64), amplitudes)
    converted = crystal.model(crystal.short_period() if period is None else period)
    converted.spin = spins == 2
    return converted


def _contents(model: Any) -> _Contents:
    """Read the geometry and the hoppings from a model of PythTB 2, or else of PythTB 1."""
    if hasattr(model, "lat_vecs") and hasattr(model, "hoppings"):
        if free := sorted({name for term in getattr(model, "parameters", ()) for name in term["names"]}):
            raise ModelError(f"the PythTB model has free parameters ({', '.join(free)}); give them values first")
        home = [0] * len(model.lat_vecs)  # version 2 leaves R out where it is zero
        hoppings = [
            (hop["amplitude"], hop["from_orbital"], hop["to_orbital"], hop.get("lattice_vector", home))
            for hop in model.hoppings
        ]
        periodic = list(model.periodic_dirs)
        return _Contents(model.lat_vecs, model.orb_vecs, periodic, model.nspin, model.onsite, hoppings)
    if hasattr(model, "_lat") and hasattr(model, "_hoppings"):  # version 1 has no public way to its hoppings
        return _Contents(model._lat, model._orb, list(model._per), model._nspin, model._site_energies, model._hoppings)
    raise ArgumentError(f"expected a PythTB tb_model or TBModel, got {model!r:.60}")
