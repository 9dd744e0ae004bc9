"""The two symmetries of a chain. Each is checked on all of H, and may be broken only by rounding."""

import contextlib
import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from w3core.errors import SymmetryError, W3Error
from w3core.evolution import Fit, Patch, fitted_amplitudes, require_resolved
from w3core.model import Hoppings, Model
from w3core.support import Complexes, Integers, Reals
from w3core.symmetry.chain_drive import ChainDrive, chain_drive, without_common_energy
from w3core.symmetry.mirror import likeliest_origins, mirrored_differences
from w3core.symmetry.search import MOST_BANDS, Solutions, block_of, find_chiral, find_particle_hole
from w3core.symmetry.tolerances import NOISE, ROUNDED_DIGITS, rounding_of

_MOST_VIOLATION = 0.02  # In a very long period, even rounding could add up to a phase that spoils a proof.


class AmbiguousSymmetry(SymmetryError):
    """The chain has several such symmetries, and none is declared."""


class _Test(NamedTuple):
    """How well one matrix fits one form of the drive."""

    drive: ChainDrive
    origin: float
    each: Reals  # for each amplitude, the integral of its distance from its image
    passed: bool


class ChainSymmetry:
    """A symmetry that takes H to −H. Making one checks it on the fit `found`, and raises `SymmetryError` without it.

    An undeclared matrix is that of the sublattices. If that does not fit, one is sought, unless `search` is false.

    `matrix` is Γ or P, and `drive` the form of H that has the symmetry. `origin` is the time t₀ on that drive's clock,
    and `violation` a bound on ∫‖H − its image‖dt. `notes` say what the user did not declare.
    """

    _WORDS: ClassVar[tuple[str, str, str]]  # its name, its letter, and the argument of `Model` that declares it
    _CONJUGATES: ClassVar[bool]
    _SEARCH: ClassVar[Callable[[Hoppings, Fit], Solutions]]

    def __init__(self, model: Model, found: Fit, search: bool = True) -> None:
        _, letter, argument = self._WORDS
        self._model = model
        self._patch_origin = math.nan
        self._as_given = chain_drive(model, found)
        self._was_sought = False
        self.matrix: Complexes = getattr(model, argument)
        self.notes: tuple[str, ...] = ()
        if getattr(model, argument) is None:
            signs = _sublattices(model.table, model.spin, found)
            self.matrix = np.diag(signs.repeat(1 + model.spin)).astype(complex)
            listed = ", ".join(f"{sign:+d}" for sign in signs[:12]) + ", …" * (len(signs) > 12)
            self.notes = (f"No {argument} is declared, so {letter} is that of the sublattices: {listed} on the sites.",)
        test = self._best_test()
        if not test.passed:
            test = self._sought(test) if search and getattr(model, argument) is None else self._refuse(test)
        self.drive, self.origin = test.drive, test.origin
        self.violation = 2 * float(test.each.sum())  # Each amplitude stands in H with its conjugate.
        self.notes += self._about_the_drive()

    def _forms(self) -> list[Callable[[], ChainDrive]]:
        """The forms of the drive in which the symmetry may show, in the order in which they are tried."""
        return [lambda: self._as_given]

    def _best_test(self) -> _Test:
        """Test the matrix on each form of the drive. Returns the first test that passes, or else the first."""
        tests = []
        for form in self._forms():
            drive = form()
            own, images = self._with_images(drive.table, drive.fit)
            origin, each = self._closest(own, images, drive)
            tests.append(_Test(drive, origin, each, _is_rounding(each, own)))
            if tests[-1].passed:
                return tests[-1]
        return tests[0]

    def _sought(self, failed: _Test) -> _Test:
        """Solve for the matrix, since the sublattices have `failed`. Raises `SymmetryError` unless just one fits."""
        name, letter, argument = self._WORDS
        if self._model.table.bands > MOST_BANDS:
            self._refuse(failed, f"No other {letter} is sought in over {MOST_BANDS} bands; declare it with {argument}=")
        for form in self._forms():
            drive = form()
            matrix, is_unique = type(self)._SEARCH(drive.table, drive.fit)  # noqa: SLF001
            if not is_unique:
                raise AmbiguousSymmetry(f"the chain has {name} with several {letter}; declare one with {argument}=")
            if matrix is not None:
                self.matrix = matrix
                if (test := self._best_test()).passed:
                    self._was_sought = True
                    self.notes = (f"No {argument} is declared. The only one that fits is {letter} = {_text(matrix)}.",)
                    return test
        return self._refuse(failed, f"No other {letter} fits either")

    def _refuse(self, test: _Test, remark: str = "") -> _Test:
        """Raise the `SymmetryError` of a test that failed."""
        time = _true_time(test.drive, test.origin)
        where = "" if self._CONJUGATES else f"about t = {time:.4g}, where it comes closest, "
        size = test.each.sum() / self._model.period
        cause = f"{where}its hoppings differ from their images by {size:.3g} in all, on average over the period"
        raise SymmetryError(
            " ".join([f"the chain breaks {self._WORDS[0]}: {cause}.", *self.notes, remark]).rstrip(". ")
        )

    def _about_the_drive(self) -> tuple[str, ...]:
        notes = []
        if abs(self.drive.common_phase) > NOISE:
            energy = self.drive.common_phase / self._model.period
            notes.append(f"All orbitals share the energy {energy:.6g}, so the two levels lie that far from 0 and π/T.")
        if time := _true_time(self.drive, self.origin):
            notes.append(f"The drive is symmetric about t₀ = {time:.6g}. The index counts the modes at that time.")
        if self.drive is not self._as_given:
            notes.append("The drive is symmetric once its pauses are left out and its steps and kicks run at one pace.")
        return tuple(notes)

    def margin_on(self, patch: Patch) -> float:
        """How wide a gap must be, as a phase εT, to have its index at every place of a patch of this model's family.

        All patches keep the t₀ of the first, since another t₀ can reverse an index without a gap closing.
        """
        if not len(patch.table.rows):
            return 0.0
        given = patch.fit_at(patch.box @ [0.618, 0.382])[0]
        table, generic, _ = without_common_energy(patch.table, given)
        if self.drive is not self._as_given or not self._has_same_matrix(table, generic):
            return math.inf
        own, images = self._with_images(table, generic)
        origin = self._closest(own, images, self.drive)[0] if math.isnan(self._patch_origin) else self._patch_origin
        # No Chebyshev polynomial exceeds 1, so the violations of their coefficients add up to a bound.
        each = np.zeros(own.coefficients.shape[1])
        for part in patch.coefficients[:, :, :, :-1].reshape(-1, *given.coefficients.shape):
            centred = without_common_energy(patch.table, given._replace(coefficients=part), table is not patch.table)
            each += self._differences(*self._with_images(*centred[:2]), origin)
        if not _is_rounding(each, own):
            return math.inf
        self._patch_origin = origin
        return 2 * float(each.sum()) + 4 * generic.misfit

    def _has_same_matrix(self, table: Hoppings, found: Fit) -> bool:
        """Whether a model with these amplitudes would take this model's matrix, however strong each hopping is."""
        if getattr(self._model, self._WORDS[2]) is not None:
            return True
        if self._was_sought:
            matrix, is_unique = type(self)._SEARCH(table, found)  # noqa: SLF001
            overlap = 0 if matrix is None else float(abs(np.vdot(matrix, self.matrix)))
            return is_unique and overlap > table.bands - 1e-6
        spins, signs = 1 + self._model.spin, self.matrix.diagonal().real
        within = (signs[table.rows] == signs[table.cols]) & (table.rows // spins != table.cols // spins)
        return not within.any() and bool((_sublattices(table, self._model.spin, found) == signs[::spins]).all())

    def _closest(self, own: Fit, images: Fit, drive: ChainDrive) -> tuple[float, Reals]:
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
            block, listed = block_of(table, given, cell)
            reached = np.abs(self.matrix) @ listed @ np.abs(self.matrix).T + listed > 0
            rows, cols = np.nonzero(reached if cell else np.triu(reached))
            image = -self.matrix @ (block.conj() if self._CONJUGATES else block) @ self.matrix.conj().T
            own.append(block[:, :, rows, cols].swapaxes(1, 2))
            images.append(image[:, :, rows, cols].swapaxes(1, 2))
        first, second = (found._replace(coefficients=np.concatenate(parts, axis=1)) for parts in (own, images))
        return first, second


class ChiralSymmetry(ChainSymmetry):
    """Γ H(k, t₀ + τ) Γ = −H(k, t₀ − τ), with t₀ the earliest such time from 0 on."""

    _WORDS, _CONJUGATES = ("chiral symmetry", "Γ", "chiral"), False
    _SEARCH = find_chiral

    def _forms(self) -> list[Callable[[], ChainDrive]]:
        return [*super()._forms(), self._as_given.at_an_even_pace]

    def _closest(self, own: Fit, images: Fit, drive: ChainDrive) -> tuple[float, Reals]:
        tried = [(0.0, self._differences(own, images, 0.0))]
        exact = NOISE / 100 + 4 * own.misfit
        # Rounding alone must not settle for t₀ = 0, since a weak drive is within rounding at any t₀.
        if tried[0][1].sum() > exact:
            period = own.edges[-1]
            # Half a period later the drive is symmetric again. With kicks, that time can be the earlier true one.
            origins = [time + half for time in likeliest_origins(own, images) for half in (0, period / 2)]
            origins.sort(key=lambda time: _order_of(drive, time * self._model.period / period))
            tried += [(origin, self._differences(own, images, origin)) for origin in origins]
        least = min(each.sum() for _, each in tried)
        return next((origin, each) for origin, each in tried if each.sum() <= 2 * least + exact)

    def _differences(self, own: Fit, images: Fit, origin: float) -> Reals:
        weights, sizes = mirrored_differences(own, images, origin)
        return np.asarray(weights @ sizes)


class ParticleHoleSymmetry(ChainSymmetry):
    """P H(k, t)* P† = −H(−k, t) at all times, with P P* = +1."""

    _WORDS, _CONJUGATES = ("particle-hole symmetry", "P", "particle_hole"), True
    _SEARCH = find_particle_hole


def sublattices_give_only_p(model: Model) -> bool:
    """Whether the signs of the sublattices are a P of this chain, and no Γ."""

    def fits(kind: type[ChainSymmetry]) -> bool:
        with contextlib.suppress(W3Error):
            return bool(kind(model, found, search=False))
        return False

    with contextlib.suppress(W3Error):
        found = require_resolved(fitted_amplitudes(model.table, model.period, model.breaks))
        return not fits(ChiralSymmetry) and fits(ParticleHoleSymmetry)
    return False


def _is_rounding(each: Reals, own: Fit) -> bool:
    """Whether rounding explains these integrals of the amplitudes' distances from their images."""
    noise, total = NOISE + 4 * own.misfit, each.sum()
    return bool(total <= noise or (total < _MOST_VIOLATION and (each <= noise + rounding_of(own)).all()))


def _true_time(drive: ChainDrive, origin: float) -> float:
    """Convert t₀ from the drive's clock. The middle of a kick at T counts as 0, and so does T less a rounded phase."""
    time = drive.true_time(origin)
    return time if 1e-9 < time / drive.fit.edges[-1] < 1 - ROUNDED_DIGITS else 0.0


def _order_of(drive: ChainDrive, origin: float) -> tuple[float, float]:
    """Sorts the times t₀. Kicks at one time follow each other, so of those at T the last is nearest to 0."""
    time = _true_time(drive, origin)
    is_at_the_end = not time and drive.true_time(origin) > drive.fit.edges[-1] / 2
    return time, drive.fit.edges[-1] - origin if is_at_the_end else origin


def _text(matrix: Complexes) -> str:
    """A matrix as the user would declare it, with a phase that makes it real if it can be. A large one is cut short."""
    first = matrix[0, np.abs(matrix[0]).argmax()]
    is_hermitian = np.allclose(matrix, matrix.conj().T, atol=1e-4)
    rounded = np.round(matrix if is_hermitian else matrix * abs(first) / first, 4) + 0
    rows = [", ".join(f"{x:g}" if x.imag else f"{x.real:g}" for x in row) for row in rounded[:4].tolist()]
    return "[[" + "], [".join(rows) + ("], …]" if len(matrix) > 4 else "]]")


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
