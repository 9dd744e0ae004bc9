"""U(T) of a sample as sparse matrices, from a few probe states."""

import numpy as np
from scipy import sparse

from w3core.errors import LimitError
from w3core.model import Model
from w3core.samples.stepping import DROPPED, Period, bonds_in, evolved, work_of
from w3core.support import Flags, Integers, Reals

# These limit the memory to about 2 GB, and the time to some minutes.
MOST_ELEMENTS = 40_000_000
MOST_WORK = 5e11
KEPT = DROPPED / 1000  # Smaller elements of U(T) are left out.
_PROBES_AT_ONCE = 32
# A matrix for each number of turns round the closed sample: U(φ) = Σ exp(−i·turns·φ) U[turns].
Turns = dict[int, sparse.csr_array]


def unitary_of(
    model: Model, period: Period, reach: tuple[int, int], kept: Flags, potential: Reals, closed: bool
) -> Turns:
    """Return U(T) between the orbitals that are kept [x, y, orbital], with the sample open or closed along a2.

    Orbitals that are more than twice the reach apart share one probe state, since their images do not overlap. A closed
    sample is unrolled: copies of its rows are added on both sides, and what arrives there has crossed the seam.
    """
    require_affordable(model, period, reach, kept, closed)
    length, width, bands = kept.shape
    margin = reach[1] if closed else 0
    rows = np.arange(-margin, width + margin) % width
    unrolled = kept[:, rows]
    spacing = min(2 * reach[0] + 1, length), min(2 * reach[1] + 1, width)
    colours = np.indices((*spacing, bands)).reshape(3, -1)
    bonds = bonds_in(model, unrolled)
    x, y, orbital = (axis[:, None] for axis in np.nonzero(unrolled))
    y = y - margin
    number = np.where(kept, kept.cumsum().reshape(kept.shape) - 1, -1).astype(np.int32)
    energies, size = potential[:, rows][unrolled], int(kept.sum())
    found: Turns = {}
    for first in range(0, colours.shape[1], _PROBES_AT_ONCE):
        along, across, source = colours[:, first : first + _PROBES_AT_ONCE]
        # For each orbital and probe, this is the nearest cell that the probe starts in.
        from_x, from_y = _nearest(x, along, spacing[0], length), _nearest(y, across, spacing[1], width)
        images = evolved(period, bonds, energies, (from_x == x) & (from_y == y) & (orbital == source))
        starts = number[from_x, from_y, source]
        target, probe = np.nonzero((np.abs(images) > KEPT) & (starts >= 0))
        turns, row = np.divmod(y[target, 0], width)
        ends = number[x[target, 0], row, orbital[target, 0]]
        for turn in np.unique(turns).tolist():
            own = turns == turn
            places = target[own], probe[own]
            part = sparse.csr_array((images[places], (ends[own], starts[places])), (size, size))
            found[turn] = found[turn] + part if turn in found else part
    return found


def _nearest(place: Integers, colour: Integers, spacing: int, size: int) -> Integers:
    """The nearest of the cells colour, colour + spacing, … below `size`."""
    steps = np.rint((place - colour) / spacing).astype(int)
    return np.asarray(colour + spacing * steps.clip(0, (size - 1 - colour) // spacing))


def require_affordable(model: Model, period: Period, reach: tuple[int, int], kept: Flags, closed: bool) -> None:
    """Raise `LimitError` if `unitary_of` would take too much memory or time."""
    length, width, bands = kept.shape
    margin = reach[1] if closed else 0
    unrolled = kept[:, np.arange(-margin, width + margin) % width]
    probes, orbitals = min(2 * reach[0] + 1, length) * min(2 * reach[1] + 1, width) * bands, int(unrolled.sum())
    elements, work = orbitals * probes, probes * work_of(period, bonds_in(model, unrolled), orbitals)
    advice = "take fewer cells, or a shorter period"
    if elements > MOST_ELEMENTS:
        raise LimitError(f"U(T) may have {elements:,} elements, and the limit is {MOST_ELEMENTS:,}; {advice}")
    if work > MOST_WORK:
        raise LimitError(f"U(T) would take {work:.1g} multiplications, and the limit is {MOST_WORK:.0g}; {advice}")
