"""The two symmetries of a chain. Each is checked on all of H, and may be broken only by rounding."""

import math
from typing import ClassVar

import numpy as np

from w3core.errors import SymmetryError
from w3core.evolution import Fit, Patch
from w3core.model import Hoppings, Kicked, Model
from w3core.support import Complexes, Integers, Reals
from w3core.symmetry.mirror import likeliest_origins, mirrored_differences
from w3core.symmetry.tolerances import NOISE, rounding_of

_MOST_VIOLATION = 0.02  # In a very long period, even rounding could add up to a phase that spoils a proof.


class ChainSymmetry:
    """A symmetry that takes H to −H. Making one checks it on the fit `found`, and raises `SymmetryError` without it.

    `matrix` is Γ or P, `origin` the time t₀ on the clock of the numerics, and `violation` a bound on
    ∫‖H − its image‖dt. `notes` say what the user did not declare.
    """

    _WORDS: ClassVar[tuple[str, str, str]]  # its name, its letter, and the argument of `Model` that declares it
    _CONJUGATES: ClassVar[bool]

    def __init__(self, model: Model, found: Fit) -> None:
        name, letter, argument = self._WORDS
        self._model, self._patch_origin = model, math.nan
        self.matrix, self.notes = getattr(model, argument), tuple[str, ...]()
        if self.matrix is None:
            signs = _sublattices(model.table, model.spin, found)
            self.matrix = np.diag(signs.repeat(1 + model.spin)).astype(complex)
            listed = ", ".join(f"{sign:+d}" for sign in signs[:12]) + ", …" * (len(signs) > 12)
            self.notes = (f"No {argument} is declared, so {letter} is that of the sublattices: {listed} on the sites.",)
        own, images = self._with_images(model.table, found)
        self.origin, each = self._closest(own, images)
        self.violation = 2 * float(each.sum())  # Each amplitude stands in H with its conjugate.
        time = self._true_time(self.origin)
        if not _is_rounding(each, own):
            where = "" if self._CONJUGATES else f"about t = {time:.4g}, where it comes closest, "
            cause = f"{where}its hoppings differ from their images by {each.sum() / model.period:.3g} in all"
            sentences = f"the chain breaks {name}: {cause}, on average over the period.", *self.notes
            raise SymmetryError(" ".join(sentences).rstrip("."))
        if time:
            self.notes += (f"The drive is symmetric about t₀ = {time:.6g}. The index counts the modes at that time.",)

    def margin_on(self, patch: Patch) -> float:
        """How wide a gap must be, as a phase εT, to have its index at every place of a patch of this model's family.

        All patches keep the t₀ of the first, since another t₀ can reverse an index without a gap closing.
        """
        table = patch.table
        if not len(table.rows):
            return 0.0
        generic = patch.fit_at(patch.box @ [0.618, 0.382])[0]
        if getattr(self._model, self._WORDS[2]) is None and not self._has_same_sublattices(table, generic):
            return math.inf
        own, images = self._with_images(table, generic)
        origin = self._closest(own, images)[0] if math.isnan(self._patch_origin) else self._patch_origin
        # No Chebyshev polynomial exceeds 1, so the violations of their coefficients add up to a bound.
        series = patch.coefficients[:, :, :, :-1].reshape(-1, *generic.coefficients.shape)
        parts = (self._with_images(table, generic._replace(coefficients=part)) for part in series)
        each = np.sum([self._differences(part, image, origin) for part, image in parts], axis=0)
        if not _is_rounding(each, own):
            return math.inf
        self._patch_origin = origin
        return 2 * float(each.sum()) + 4 * patch.misfit

    def _has_same_sublattices(self, table: Hoppings, found: Fit) -> bool:
        """Whether these hoppings give this model's sublattices, however strong each one is."""
        spins, signs = 1 + self._model.spin, self.matrix.diagonal().real
        within = (signs[table.rows] == signs[table.cols]) & (table.rows // spins != table.cols // spins)
        return not within.any() and bool((_sublattices(table, self._model.spin, found) == signs[::spins]).all())

    def _closest(self, own: Fit, images: Fit) -> tuple[float, Reals]:
        """The time t₀, and for each amplitude the integral of its distance from its image."""
        return 0.0, self._differences(own, images, 0.0)

    def _differences(self, own: Fit, images: Fit, origin: float) -> Reals:
        return np.asarray(np.diff(own.edges) @ np.abs(own.coefficients - images.coefficients).mean(axis=2))

    def _with_images(self, table: Hoppings, found: Fit) -> tuple[Fit, Fit]:
        """The elements of H, and what the symmetry says that they should be."""
        given, diagonal = found.coefficients, self.matrix.diagonal()
        if np.count_nonzero(self.matrix) == len(diagonal) == np.count_nonzero(diagonal):
            factors = -diagonal[table.rows] * diagonal[table.cols].conj()
            return found, found._replace(coefficients=factors[:, None] * (given.conj() if self._CONJUGATES else given))
        own, images = [given[:, :0]], [given[:, :0]]
        for cell in np.unique(np.abs(table.cells[:, 0])).tolist():
            block, listed = _block(table, given, cell)
            reached = np.abs(self.matrix) @ listed @ np.abs(self.matrix).T + listed > 0
            rows, cols = np.nonzero(reached if cell else np.triu(reached))
            image = -self.matrix @ (block.conj() if self._CONJUGATES else block) @ self.matrix.conj().T
            own.append(block[:, :, rows, cols].swapaxes(1, 2))
            images.append(image[:, :, rows, cols].swapaxes(1, 2))
        first, second = (found._replace(coefficients=np.concatenate(parts, axis=1)) for parts in (own, images))
        return first, second

    def _true_time(self, origin: float) -> float:
        """Convert t₀ from the clock on which kicks last a while. The middle of a kick at T counts as 0."""
        kicked, period = self._model.table.amplitudes, self._model.period
        time = float(kicked.true(np.array(origin))) if isinstance(kicked, Kicked) else origin
        return time if 1e-9 < time / period < 1 - 1e-9 else 0.0


class ChiralSymmetry(ChainSymmetry):
    """Γ H(k, t₀ + τ) Γ = −H(k, t₀ − τ), with t₀ the earliest such time from 0 on."""

    _WORDS, _CONJUGATES = ("chiral symmetry", "Γ", "chiral"), False

    def _closest(self, own: Fit, images: Fit) -> tuple[float, Reals]:
        tried = [(0.0, self._differences(own, images, 0.0))]
        if not _is_rounding(tried[0][1], own):
            # Half a period later the drive is symmetric again. With kicks, that time can be the earlier true one.
            origins = [time + half for time in likeliest_origins(own, images) for half in (0, own.edges[-1] / 2)]
            for origin in sorted(origins, key=lambda time: self._true_time(time * self._model.period / own.edges[-1])):
                tried.append((origin, self._differences(own, images, origin)))
                if _is_rounding(tried[-1][1], own):
                    return tried[-1]
        return min(tried, key=lambda pair: pair[1].sum())

    def _differences(self, own: Fit, images: Fit, origin: float) -> Reals:
        weights, sizes = mirrored_differences(own, images, origin)
        return np.asarray(weights @ sizes)


class ParticleHoleSymmetry(ChainSymmetry):
    """P H(k, t)* P† = −H(−k, t) at all times, with P P* = +1."""

    _WORDS, _CONJUGATES = ("particle-hole symmetry", "P", "particle_hole"), True


def _is_rounding(each: Reals, own: Fit) -> bool:
    """Whether rounding explains these integrals of the amplitudes' distances from their images."""
    noise, total = NOISE + 4 * own.misfit, each.sum()
    return bool(total <= noise or (total < _MOST_VIOLATION and (each <= noise + rounding_of(own)).all()))


def _block(table: Hoppings, coefficients: Complexes, cell: int) -> tuple[Complexes, Reals]:
    """The matrix ⟨i,0|H|j,cell⟩ as [panel, power, i, j], and a 1 for each of its elements that the table lists."""
    block = np.zeros((len(coefficients), coefficients.shape[2], table.bands, table.bands), complex)
    listed, by_power = np.zeros(block.shape[2:]), coefficients.swapaxes(1, 2)
    for sign, rows, cols, values in (
        (-1, table.cols, table.rows, by_power.conj()),
        (1, table.rows, table.cols, by_power),
    ):
        own = table.cells[:, 0] == sign * cell
        block[:, :, rows[own], cols[own]], listed[rows[own], cols[own]] = values[:, :, own], 1
    return block, listed


def _sublattices(table: Hoppings, spin: bool, found: Fit) -> Integers:
    """The sign of each site: +1 on the first, and alternating along the bonds.

    The strongest bonds decide, so a weak one within a sublattice shows as a violation of its own size.
    """
    spins, lengths = 1 + spin, np.diff(found.edges)
    # A bond within a sublattice is allowed if it is odd in time, so the bonds with a mean count first.
    strengths = np.abs(lengths @ found.coefficients.mean(axis=2)) + 1e-3 * lengths @ np.abs(found.coefficients).mean(
        axis=2
    )
    bonds = np.zeros((table.bands // spins,) * 2)
    np.add.at(bonds, (table.rows // spins, table.cols // spins), strengths)
    bonds, signs = bonds + bonds.T, np.zeros(len(bonds), np.int64)
    while not signs.all():
        onward = bonds * np.outer(signs != 0, signs == 0)
        if onward.max() > 1e-12 * bonds.max():
            known, new = np.unravel_index(onward.argmax(), onward.shape)
            signs[new] = -signs[known]
        else:  # No bond leads to the remaining sites, so they start with +1 too.
            signs[np.argmax(signs == 0)] = 1
    return signs
