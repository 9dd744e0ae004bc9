"""Any number of bands: the walls at t = T, split wherever the wanted gap is narrow.

Points have whole-number coordinates, UNIT to a cell of the interior's grid. Every wall's boundary
runs through all points that lie on its sides, which closes the cracks between large and small cells.
"""

import functools
from collections.abc import Callable

import numpy as np

from w3core.evolution import separations
from w3core.support import Budget, Integers, Reals
from w3core.topology.grid import find_lid, links
from w3core.topology.proof import face_proofs
from w3core.topology.proof.interior import Interior
from w3core.topology.proof.verdict import GaveUp

UNIT = 2**20
GoOn = Callable[[Callable[[], Reals], float], bool]
_SPOTS = 4
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class LastSlice:
    def __init__(self, interior: Interior, budget: Budget) -> None:
        self._interior, self._budget = interior, budget
        self._period = np.array(interior.cuts.shape) * UNIT
        self._phases, self._vectors = interior.last_slice
        self._bands = self._phases.shape[1]
        self._keys = _packed(self._place(np.arange(len(self._phases))))  # sorted
        self._rows = np.arange(len(self._keys))

    def n(self, gap: int, go_on: GoOn) -> int:
        """n of one gap. On each level `go_on` gets a way to the narrowest spots μ, and the least separation."""
        interior = self._interior
        lid = find_lid(np.full_like(interior.cuts, gap), interior.cuts, self._bands)
        corners, gaps, frames = self._prove_cells(self._place(lid.corners[:, 0]), lid.gaps, gap, go_on)
        faces, ends = face_proofs.sides(corners)
        faces = np.concatenate([faces, len(corners) + np.arange(len(interior.ends))])
        ends = np.concatenate([ends, self._place(interior.ends)])
        used = np.unique(self._key(ends))
        junction_ends, triples, used = self._prove_junctions(self._place(lid.ends), lid.triples, used)
        ends, faces = self._through(used, ends, faces)
        frames, gaps = np.concatenate([frames, interior.frames]), np.concatenate([gaps, interior.gaps])
        ends, junction_ends = self._index(ends), self._index(junction_ends)
        total = interior.flux + face_proofs.boundary_flux(self._vectors, frames, gaps, faces, ends)
        total += float(links.junction_terms(self._vectors, junction_ends, triples).sum())
        if abs(total - round(total)) > 1e-6:  # the theory gives an integer; only rounding can spoil it
            raise GaveUp
        return round(total)

    def _prove_cells(
        self, bases: Integers, gaps: Integers, gap: int, go_on: GoOn
    ) -> tuple[Integers, Integers, Integers]:
        proven, size = [], UNIT
        while True:
            corners = bases[:, None] + size * _SQUARE
            index = self._index(corners)
            margins = self._margins(np.full(len(bases), size))
            passed, frames = face_proofs.prove_faces(self._phases, self._vectors, index, gaps, margins)
            proven.append((corners[passed], gaps[passed], frames[passed]))
            if passed.all():
                all_corners, all_gaps, all_frames = map(np.concatenate, zip(*proven, strict=True))
                return all_corners, all_gaps, all_frames
            widths = separations(self._phases[index[~passed].ravel()])[:, gap]
            narrowest = functools.partial(
                _distinct_spots, corners[~passed].reshape(-1, 2), widths, 2 * size, self._period
            )
            size //= 2
            if not go_on(narrowest, float(widths.min())) or size < 1:
                raise GaveUp
            bases = (bases[~passed][:, None] + size * _SQUARE).reshape(-1, 2)
            gaps = np.repeat(gaps[~passed], 4, axis=0)
            if not self._budget.spend(len(bases) * (2000 + 25 * self._bands**3)):
                raise GaveUp

    def _prove_junctions(
        self, ends: Integers, triples: Integers, used: Integers
    ) -> tuple[Integers, Integers, Integers]:
        while True:
            ends, triples = self._through(used, ends, triples)
            lengths = np.abs(ends[:, 1] - ends[:, 0]).sum(axis=1)
            index, margins = self._index(ends), self._margins(lengths)
            passed = face_proofs.prove_junctions(self._phases, self._vectors, index, triples, margins)
            if passed.all():
                return ends, triples, used
            if lengths[~passed].min() < 2:
                raise GaveUp
            used = np.union1d(used, self._key(ends[~passed].sum(axis=1) // 2))

    def _margins(self, sizes: Integers) -> Reals:
        return self._interior.error * (sizes / UNIT) ** 2 + 2 * self._interior.propagator.error

    def _through(self, used: Integers, ends: Integers, labels: Integers) -> tuple[Integers, Integers]:
        """Cut segments at every used point on them. Points come from halving, so the middles tell."""
        whole = [(ends[:0], labels[:0])]
        while len(ends):
            middles = ends.sum(axis=1) // 2
            cut = _contains(used, self._key(middles)) & (np.abs(ends[:, 1] - ends[:, 0]).sum(axis=1) > 1)
            whole.append((ends[~cut], labels[~cut]))
            starts, middles, stops = ends[cut, 0], middles[cut], ends[cut, 1]
            ends = np.concatenate([np.stack([starts, middles], axis=1), np.stack([middles, stops], axis=1)])
            labels = np.concatenate([labels[cut], labels[cut]])
        all_ends, all_labels = map(np.concatenate, zip(*whole, strict=True))
        return all_ends, all_labels

    def _place(self, closed_index: Integers) -> Integers:
        return np.asarray(np.stack(np.divmod(closed_index, self._interior.cuts.shape[1] + 1), axis=-1) * UNIT)

    def _key(self, places: Integers) -> Integers:
        """The same for a point at μ = 1 as for its image at μ = 0."""
        return _packed(places % self._period)

    def _index(self, places: Integers) -> Integers:
        """The rows of these points in the spectrum, which grows by those that are new."""
        keys = _packed(places)
        new = np.unique(keys[~_contains(self._keys, keys)])
        if len(new):
            propagator = self._interior.propagator
            if not self._budget.spend(len(new) * (propagator.cost + 1000)):
                raise GaveUp
            points = np.stack(np.divmod(new, 2**32), axis=1) / self._period
            phases, vectors = propagator.spectrum(points).placed(points, self._interior.centres)
            slots = np.searchsorted(self._keys, new)
            self._rows = np.insert(self._rows, slots, len(self._rows) + np.arange(len(new)))
            self._keys = np.insert(self._keys, slots, new)
            self._phases, self._vectors = (
                np.concatenate([self._phases, phases]),
                np.concatenate([self._vectors, vectors]),
            )
        return self._rows[np.searchsorted(self._keys, keys)]


def _packed(places: Integers) -> Integers:
    return np.asarray(places[..., 0] << 32 | places[..., 1])


def _distinct_spots(places: Integers, widths: Reals, apart: int, period: Integers) -> Reals:
    spots, places = list[Integers](), places[np.argsort(widths)]
    while len(places) and len(spots) < _SPOTS:
        spots.append(places[0])
        places = places[np.abs(places - places[0]).max(axis=1) > apart]
    return np.asarray(np.array(spots) / period)


def _contains(ordered: Integers, keys: Integers) -> Integers:
    return np.asarray(ordered.take(np.searchsorted(ordered, keys), mode="clip") == keys)
