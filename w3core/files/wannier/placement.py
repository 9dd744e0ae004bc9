"""What the hoppings tell about the geometry: the plane of a sheet, and the cell in which each orbital lies."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from w3core.support import Complexes, Integers, Reals

# Hoppings below this share of the largest one are taken for noise, as between the images of a slab.
NOISE = 1e-3
# How much a move shortens an orbital's bonds: 1 if they then point equally in all directions, 0 for a tie.
CLEAR, DOUBTFUL = 0.5, 0.1
_CLEARLY_LONGER = 1.15  # the ratio of `_stretch` at which another reading wins; all four limits are heuristics

_NEIGHBOURS = np.array(list(itertools.product((0, -1, 1), repeat=3)))
_SMALL = np.array(sorted(itertools.product(range(-3, 4), repeat=3), key=lambda v: (np.abs(v).sum(), min(v) < 0)))[1:]
_PLANES = ((0, 1, 2), (2, 0, 1), (1, 2, 0))  # cyclic, so that the cell keeps its hand


class Bonds(NamedTuple):
    """The hoppings that stand out of the noise, from both of their ends."""

    orbitals: int
    rows: Integers
    cols: Integers
    cells: Integers
    weights: Reals

    @classmethod
    def of(cls, orbitals: int, keys: Integers, values: Complexes) -> "Bonds":
        """Select the strong hoppings among elements with the keys (i, j, R1, R2, R3). Their weights are |hopping|²."""
        sizes = np.abs(values) * ((keys[:, 0] != keys[:, 1]) | keys[:, 2:].any(axis=1))
        strong = sizes > NOISE * sizes.max()
        return cls(orbitals, keys[strong, 0], keys[strong, 1], keys[strong, 2:], sizes[strong] ** 2)


class Sheet(NamedTuple):
    """A 2D sheet within the 3D cell of a file."""

    basis: Integers  # rows: two vectors in the sheet and one across it, in units of the file's
    homes: Integers  # the file's cell in which each orbital belongs to one and the same sheet

    def keys(self, keys: Integers) -> Integers:
        """Rewrite keys (i, j, R1, R2, R3) in the sheet's basis, with each orbital moved to its home cell."""
        cells = keys[:, 2:] - self.homes[keys[:, 1]] + self.homes[keys[:, 0]]
        return np.column_stack([keys[:, :2], cells @ np.rint(np.linalg.inv(self.basis)).astype(np.int64)])


def find_sheet(bonds: Bonds) -> Sheet | None:
    """The sheet that the bonds form, unless the file's own cell already holds it, or they form none."""
    if not bonds.cells[:, 2].any():
        return None
    homes = _joined_cells(bonds)
    # Each bond closes a loop with the tree, by a lattice vector. For a sheet these vectors span a plane.
    loops = np.unique(bonds.cells - homes[bonds.cols] + homes[bonds.rows], axis=0)
    if loops[:, 2].any() and np.linalg.matrix_rank(loops) != 2:
        return None
    basis = next((np.eye(3, dtype=np.int64)[list(plane)] for plane in _PLANES if not loops[:, plane[2]].any()), None)
    if basis is None and (basis := _oblique_basis(loops)) is None:
        return None
    layers = homes @ np.rint(np.linalg.inv(basis)[:, 2]).astype(np.int64)
    return Sheet(basis, np.outer(layers, basis[2]))


def _joined_cells(bonds: Bonds) -> Integers:
    """A cell for each orbital, such that a tree of bonds joins them all. Other bonds then close loops."""
    _, first = np.unique(bonds.rows * bonds.orbitals + bonds.cols, return_index=True)
    rows, cols, cells = bonds.rows[first], bonds.cols[first], bonds.cells[first]
    homes, placed = np.zeros((bonds.orbitals, 3), np.int64), np.zeros(bonds.orbitals, bool)
    while not placed.all():
        outward = np.flatnonzero(placed[rows] & ~placed[cols])
        homes[cols[outward]] = homes[rows[outward]] + cells[outward]
        placed[cols[outward] if len(outward) else placed.argmin()] = True
    return homes


def _oblique_basis(loops: Integers) -> Integers | None:
    """Return a unimodular basis whose first two rows span the plane of the loops, or None.

    Only vectors with components from −3 to 3 are tried.
    """
    for normal in _SMALL[~(_SMALL @ loops.T).any(axis=1)][:1]:
        for pair in itertools.permutations(_SMALL[_SMALL @ normal == 0], 2):
            if np.array_equal(np.cross(*pair), normal):
                return np.array([*pair, _SMALL[_SMALL @ normal == 1][0]])
    return None


class Move(NamedTuple):
    """Centres that the hoppings put into another cell."""

    orbitals: list[int]
    cell: Integers
    evidence: float  # on the scale of CLEAR and DOUBTFUL


def misplaced(bonds: Bonds, vectors: Reals, centres: Reals) -> list[Move]:
    """Return the moves of centres by lattice vectors that shorten Σ |hopping|² · length².

    The search is greedy. Moves whose evidence is at most DOUBTFUL are dropped, the weakest first.
    """
    pairs, count = bonds.rows * bonds.orbitals + bonds.cols, bonds.orbitals
    steps = centres[bonds.cols] + bonds.cells @ vectors - centres[bonds.rows]
    # For each pair of orbitals, `weights` is Σ |hopping|², and `pulls` is Σ |hopping|² times the bond's vector.
    weights = np.bincount(pairs, bonds.weights, count**2).reshape(count, count) * (1 - np.eye(count))
    pulls = np.stack([np.bincount(pairs, bonds.weights * x, count**2).reshape(count, count) for x in steps.T], -1)
    pulls[range(count), range(count)] = 0
    shifts = _merged(weights, pulls, vectors)
    while True:
        moves = [_move(weights, pulls, vectors, shifts, cell) for cell in np.unique(shifts, axis=0) if cell.any()]
        weakest = min(moves, key=lambda move: move.evidence, default=None)
        if weakest is None or weakest.evidence > DOUBTFUL:
            return moves
        shifts[weakest.orbitals] = 0


def _merged(weights: Reals, pulls: Reals, vectors: Reals) -> Integers:
    """Return the shift [orbital, 3], in lattice vectors, that brings each orbital close to those it is bonded to.

    The two most strongly bonded clusters are joined again and again, each time in the cell that makes their mean bond
    shortest. Orbitals of one atom thus move as one.
    """
    weights, pulls, inverse = weights.copy(), pulls.copy(), np.linalg.pinv(vectors)
    cluster, shifts = np.arange(len(weights)), np.zeros((len(weights), 3), np.int64)
    while weights.any():
        kept, joined = divmod(int(weights.argmax()), len(weights))
        mean = pulls[kept, joined] / weights[kept, joined]
        cells = _NEIGHBOURS - np.rint(mean @ inverse).astype(np.int64)
        cell = cells[np.linalg.norm(mean + cells @ vectors, axis=1).round(6).argmin()]
        shifts[cluster == joined] += cell
        cluster[cluster == joined] = kept
        pulls[:, kept] += pulls[:, joined] + np.outer(weights[:, joined], cell @ vectors)
        weights[:, kept] += weights[:, joined]
        pulls[kept], weights[kept] = -pulls[:, kept], weights[:, kept]
        weights[joined] = weights[:, joined] = weights[kept, kept] = 0
    for root in np.unique(cluster):  # most centres stay where they are
        cells, first, counts = np.unique(shifts[cluster == root], axis=0, return_index=True, return_counts=True)
        shifts[cluster == root] -= cells[np.lexsort((first, -counts))[0]]
    return shifts


def _move(weights: Reals, pulls: Reals, vectors: Reals, shifts: Integers, cell: Integers) -> Move:
    """Return the move of the orbitals whose shift is `cell`, with its evidence when all other centres have moved."""
    own, step = (shifts == cell).all(axis=1), cell @ vectors
    cut = weights[own][:, ~own].sum(axis=0)
    mean = (pulls[own][:, ~own].sum(axis=(0, 1)) + cut @ shifts[~own] @ vectors) / cut.sum()
    # The evidence is (|mean|² − |mean − step|²)/|step|², for the mean bond from these orbitals to the others.
    return Move(np.flatnonzero(own).tolist(), cell, float(2 * mean @ step / (step @ step) - 1))


def vector_name(cell: Integers) -> str:
    """Write a lattice vector as text, such as "a1 − 2 a3"."""
    terms = []
    for axis, r in enumerate(cell.tolist(), 1):
        if r:
            sign = "−" if r < 0 else "+"
            factor = f"{abs(r)} " if abs(r) > 1 else ""
            terms.append(f"{sign} {factor}a{axis}")
    text = " ".join(terms)
    return text[2:] if text[0] == "+" else f"−{text[2:]}"


def contradiction(bonds: Bonds, vectors: Reals, centres: Reals, misreadings: Iterable[tuple[str, Reals]]) -> str:
    """Return a message if one of the `misreadings` (cause, centres) makes the bonds clearly shorter, and else ""."""
    for cause, meant in misreadings:
        stated, other = _stretch(bonds, vectors, centres), _stretch(bonds, vectors, meant)
        if stated > _CLEARLY_LONGER * other:
            return f"they fit the hoppings better as {cause}"
    return ""


def _stretch(bonds: Bonds, vectors: Reals, centres: Reals) -> float:
    """Σ |hopping|² · length² within the plane, with each centre in its best cell."""
    centres = centres.copy()
    for move in misplaced(bonds, vectors, centres):
        centres[move.orbitals] += move.cell @ vectors
    steps = centres[bonds.cols] + bonds.cells @ vectors - centres[bonds.rows]
    return float(bonds.weights @ ((steps @ np.linalg.qr(vectors[:2].T)[0]) ** 2).sum(axis=1))
