"""V(k, s) = U(k; t₀ + s/2 ← t₀ − s/2), with eigenvectors at −k that are the images under Θ of those at k."""

import itertools
from collections.abc import Iterator

import numpy as np

from w3core.evolution import Drive, Propagator, Spectrum, diagonalise_special
from w3core.support import Complexes, Integers, Reals

# μ times this is rounded to a whole number, a *key*, so that μ and −μ pair up exactly. No mesh is as fine.
_GRAIN = 2**40


def reversed_in_spin(matrices: Complexes) -> Complexes:
    """σy A σy on every site, for matrices [..., n, n]."""
    partners, signs = np.arange(matrices.shape[-1]) ^ 1, np.resize([1, -1], matrices.shape[-1])
    return np.asarray(matrices[..., partners[:, None], partners] * np.outer(signs, signs))


def backwards(at_minus_k: Complexes) -> Complexes:
    """Θ U(−k)† Θ⁻¹. From the evolution over some time after t₀, it gives that over the mirrored time before t₀."""
    return reversed_in_spin(at_minus_k).swapaxes(-1, -2)


class SymmetricPropagator:
    """Gives the spectra of V as `Propagator` gives those of U, from half the period and half the zone.

    `whole` and `half` are the drives of that name in `TimeReversal`, and `stops` are the values of s.
    """

    def __init__(self, whole: Drive, half: Drive, tolerance: float, stops: Reals) -> None:
        self.drive, self.stops = whole, stops
        self._half = Propagator(half, tolerance / 2, stops)
        # V is a product of two factors with the error δ each, so it is off by (1 + δ)² − 1.
        self.error = self._half.error * (2 + self._half.error)
        self.cost, self.spectrum_cost = self._half.cost, self._half.spectrum_cost / 2
        self._signs = np.resize([1, -1], self.drive.bands)
        self._partners = np.arange(self.drive.bands) ^ 1
        self._slices = itertools.count(1)
        self._on_the_rim: dict[tuple[int, ...], tuple[Reals, Complexes]] = {}

    def spectra(self, points: Reals) -> Iterator[Spectrum]:
        """Yield the spectrum of V at the μ points[point, 2], for each stop in turn."""
        keys, source, mirrored = _representatives(points)
        for half in self._half.special_unitaries(np.concatenate([keys, -keys]) / _GRAIN):
            yield self._unfolded(self._diagonalised(keys, half), source, mirrored)

    def spectrum(self, points: Reals) -> Spectrum:
        """The spectrum of V at the μ points[point, 2], at the last stop."""
        keys, source, mirrored = _representatives(points)
        found = self._diagonalised(keys, self._half.last_special_unitary(np.concatenate([keys, -keys]) / _GRAIN))
        # On the rim, k and −k may be asked for in different calls. The first answer is kept, so that their states stay
        # each other's images.
        for index in np.flatnonzero(keys[:, 0] % (_GRAIN // 2) == 0):
            first = self._on_the_rim.setdefault(
                tuple(keys[index].tolist()), (found.phases[index], found.vectors[index])
            )
            found.phases[index], found.vectors[index] = first
        return self._unfolded(found, source, mirrored)

    def _diagonalised(self, keys: Integers, half: Complexes) -> Spectrum:
        """The spectrum of V at the keys, from the evolution `half` after t₀ at all keys and then at their negatives."""
        phases, vectors = diagonalise_special(half[: len(keys)] @ backwards(half[len(keys) :]))
        # Arbitrary phases keep the links of a real model off the logarithm's cut.
        vectors *= np.exp(
            1j * np.outer(keys @ [1e-9, 1.7e-9] + next(self._slices), np.sqrt(np.arange(2, len(self._signs) + 2)))
        )[:, None]
        # These are the four points with k = −k.
        for index in np.flatnonzero(~(keys % (_GRAIN // 2)).any(axis=1)):
            vectors[index] = self._kramers_pairs(vectors[index])
        return Spectrum(phases, vectors)

    def _reversed(self, vectors: Complexes) -> Complexes:
        """Apply Θ to each column of vectors[..., component, band]."""
        return np.asarray(vectors[..., self._partners, :].conj() * self._signs[:, None])

    def _kramers_pairs(self, vectors: Complexes) -> Complexes:
        """A basis of the same eigenspaces in the form (v, Θv), (w, Θw), …. Pairs may be degenerate with each other."""
        paired = np.empty_like(vectors)
        for band in range(0, len(vectors), 2):
            # Project out the pairs so far. The longest remainder among the eigenvectors up to here starts the next
            # pair.
            left = vectors[:, : band + 2] - paired[:, :band] @ (paired[:, :band].conj().T @ vectors[:, : band + 2])
            sizes = np.linalg.norm(left, axis=0)
            paired[:, band] = left[:, sizes.argmax()] / sizes.max()
            paired[:, band + 1] = self._reversed(paired[:, band, None])[:, 0]
        return paired

    def _unfolded(self, found: Spectrum, source: Integers, mirrored: Integers) -> Spectrum:
        """The spectrum at all points from that at the keys. `source` and `mirrored` are those of `_representatives`."""
        vectors = found.vectors[source]
        vectors[mirrored] = self._reversed(vectors[mirrored])
        return Spectrum(found.phases[source], vectors)


def _representatives(points: Reals) -> tuple[Integers, Integers, Integers]:
    """Pick one point of each pair ±μ among points[point, 2].

    Returns their keys [pair, 2], the pair of each point, and the indices of the points that are the negative of
    their key.
    """
    own, opposite = (np.rint(sign * ((points + 0.5) % 1 - 0.5) * _GRAIN).astype(np.int64) % _GRAIN for sign in (1, -1))
    mirrored = (opposite[:, 0] < own[:, 0]) | ((opposite[:, 0] == own[:, 0]) & (opposite[:, 1] < own[:, 1]))
    # Written as complex numbers, the pairs of coordinates can be sorted as single values.
    keys, source = np.unique(np.where(mirrored[:, None], opposite, own) @ [1, 1j], return_inverse=True)
    return keys.view(float).reshape(-1, 2).astype(np.int64), source, np.flatnonzero(mirrored)
