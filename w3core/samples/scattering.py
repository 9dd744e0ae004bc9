"""The stroboscopic scattering matrix S = F_pp + F_pq (1 − F_qq)⁻¹ F_qp, with F = exp(iεT) U(T).

The orbitals p of the two terminals absorb whatever is in them at the end of each period. The other orbitals q are
eliminated slab by slab from left to right, so the cost is linear in the sample's length.
"""

import functools
from typing import NamedTuple

import numpy as np

from w3core.errors import LimitError
from w3core.samples.banded import Turns
from w3core.support import Complexes, Integers, Reals

MOST_AT_ONCE = 3000  # This limit on the orbitals in the dense part of the elimination bounds its memory and time.
_BATCH_ELEMENTS = 2_000_000  # Several quasienergies share a pass if their dense parts have no more elements.
# A state that no terminal reaches would make 1 − F_qq singular at its quasienergy. This slight loss prevents that.
_LOSS = 1e-13
_THINNEST = 32  # A slab of fewer orbitals would cost more in calls than in arithmetic.


class Scattering(NamedTuple):
    """S for a list of quasienergies and twists, as [case, terminal orbital, terminal orbital], the left ones first."""

    S: Complexes
    log_det: Complexes  # log det(1 − F_qq), up to multiples of 2πi
    left: int  # the number of orbitals in the left terminal

    @property
    def transmission(self) -> Reals:
        """tr t†t, with t the block of S from the left terminal to the right one."""
        return np.asarray((np.abs(self.S[:, self.left :, : self.left]) ** 2).sum(axis=(1, 2)))


def require_affordable_front(left: int, band: int, right: int) -> None:
    """Raise `LimitError` if terminals of these sizes, and a U(T) that joins orbitals `band` apart, are too much."""
    if (front := left + max(band + band // 2, right)) > MOST_AT_ONCE:
        raise LimitError(
            f"the scattering matrix needs {front:,} orbitals at once, and the limit is {MOST_AT_ONCE:,}; "
            "take fewer cells along a2"
        )


class Terminals:
    """A sample's U(T), with its first `left` and its last `right` orbitals as terminals."""

    def __init__(self, unitary: Turns, left: int, right: int) -> None:
        self._unitary, self._left, self._size = unitary, left, unitary[0].shape[0]
        self._end = self._size - right
        # U joins each orbital, and those before it, to none from this one on.
        self._beyond: Integers = np.arange(1, self._size + 1)
        for matrix in unitary.values():
            matrix.sort_indices()
            rows = np.flatnonzero(np.diff(matrix.indptr))
            np.maximum.at(self._beyond, rows, matrix.indices[matrix.indptr[rows + 1] - 1] + 1)
            np.maximum.at(self._beyond, matrix.indices[matrix.indptr[rows]], rows + 1)
        self._beyond = np.maximum.accumulate(self._beyond)
        band = int((self._beyond - np.arange(self._size)).max())
        self._slab = max(_THINNEST, band // 2)
        self._front = min(left + max(band + self._slab, right), self._size)

    def batches(self, count: int) -> list[slice]:
        """Split so many cases into parts that `scatter` can hold in memory."""
        size = max(1, _BATCH_ELEMENTS // self._front**2)
        return [slice(start, start + size) for start in range(0, count, size)]

    def scatter(self, phases: Reals, twists: Reals) -> Scattering:
        """Compute S at these εT and φ, which have one length."""
        block = functools.partial(self._block, self._factors(phases, twists))
        left, terminal = self._left, np.arange(self._left)
        front, known = (
            block(terminal, terminal),
            left,
        )  # The front holds the left terminal and some orbitals up to `known`.
        log_det = np.zeros(len(phases), complex)
        for start in [*range(left, self._end, self._slab), self._end]:
            stop = min(start + self._slab, self._end)
            needed = self._size if start == self._end else int(self._beyond[stop - 1])
            if needed > known:
                old, new = np.append(terminal, np.arange(start, known)), np.arange(known, needed)
                front = np.block([[front, block(old, new)], [block(new, np.append(old, new))]])
                known = needed
            if stop > start:
                slab = slice(left, left + stop - start)
                rest = np.append(terminal, np.arange(slab.stop, front.shape[1]))
                staying = (1 + _LOSS) * np.eye(stop - start) - front[:, slab, slab]
                sign, modulus = np.linalg.slogdet(staying)
                log_det += modulus + 1j * np.angle(sign)
                through = front[:, rest, slab] @ np.linalg.solve(staying, front[:, slab, rest])
                front = front[:, rest[:, None], rest] + through
        return Scattering(front, log_det, left)

    def couplings(self, twists: Reals) -> tuple[Complexes, Complexes]:
        """The blocks of U out of the left terminal, and conjugated those into the right one, as [twist, q, p]."""
        factors, orbitals = self._factors(0 * twists, twists), np.arange(self._size)
        left, right = orbitals[: self._left], orbitals[self._end :]
        after_left = orbitals[self._left : max(self._beyond[self._left - 1], self._left + 1)]
        before_right = orbitals[min(self._beyond.searchsorted(self._end, "right"), self._end - 1) : self._end]
        return self._block(factors, after_left, left), self._block(factors, right, before_right).conj().swapaxes(1, 2)

    def _factors(self, phases: Reals, twists: Reals) -> Complexes:
        """What multiplies each of the matrices of U to give F, as [case, turns]."""
        return np.asarray(np.exp(1j * (phases[:, None] - np.outer(twists, list(self._unitary)))))

    def _block(self, factors: Complexes, rows: Integers, cols: Integers) -> Complexes:
        dense = np.array([matrix[rows][:, cols].toarray() for matrix in self._unitary.values()])
        return np.asarray(np.tensordot(factors, dense, 1))
