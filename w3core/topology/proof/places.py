"""Points of a grid that is split by halving. A *place* holds their two whole-number coordinates in one number."""

import numpy as np

from w3core.support import Integers, kernel

ROW = 2**32  # A place is ROW times its first coordinate, plus its second.
UNIT = 2**20  # This is the side of a cell of the first grid, which can thus be halved 20 times.
SQUARE = np.array([0, ROW, ROW + 1, 1])  # These steps lead from a cell's lower left corner to all four, anticlockwise.


def coordinates(places: Integers) -> Integers:
    """Unpack places into their two whole-number coordinates, as [place, 2]."""
    return np.asarray(places[:, None] >> np.array([32, 0]) & ROW - 1)


def sides(corners: Integers) -> tuple[Integers, Integers]:
    """From corners[face, 4, ...], list the directed sides: the face that owns each, and their ends [side, 2, ...]."""
    ends = corners.take([0, 1, 1, 2, 2, 3, 3, 0], axis=1)
    return np.arange(len(corners)).repeat(4), ends.reshape(-1, 2, *corners.shape[2:])


class PlaceTable:
    """Numbers places in the order in which they first come, by a hash table of (place, number).

    `places` lists them in that order. An empty slot of `table` holds −1.
    """

    def __init__(self, places: Integers) -> None:
        self.table, self.places = np.empty((0, 2), np.int64), places[:0]
        self.find(places)

    def find(self, places: Integers) -> Integers:
        """Return the number of each place, after entering those that are new."""
        most = len(self.places) + len(places)
        if len(self.table) <= most * 5 // 4:  # The table is rebuilt before it can be four fifths full.
            self.table = np.full((2 << most.bit_length(), 2), -1)
            _enter(self.table, self.places, 0)
        rows, new = _enter(self.table, places, len(self.places))
        self.places = np.concatenate([self.places, new])
        return rows


@kernel
def _slot(table: Integers, place: int) -> int:
    """The slot of the hash table that holds a place, or else the empty slot in which it belongs."""
    # Two large odd factors scramble the bits. The table's size is a power of 2, so the mask is a modulo.
    mixed = np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
    slot = np.int64((mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(36)) & len(table) - 1
    while table[slot, 0] != place and table[slot, 0] >= 0:
        slot = (slot + 1) & len(table) - 1
    return int(slot)


@kernel
def _enter(table: Integers, places: Integers, known: int) -> tuple[Integers, Integers]:
    """Enter places into the table, numbering new ones from `known` on. Returns all numbers, and the new places."""
    rows, new, count = np.empty(len(places), np.int64), np.empty(len(places), np.int64), 0
    for index in range(len(places)):
        slot = _slot(table, places[index])
        if table[slot, 0] < 0:
            table[slot, 0], table[slot, 1], new[count] = places[index], known + count, places[index]
            count += 1
        rows[index] = table[slot, 1]
    return rows, new[:count]


@kernel
def _wrap(place: int, size1: int, size2: int) -> int:
    """Move a place at μ = 1 to its image at μ = 0. The zone measures size1 × size2 in whole-number coordinates."""
    return place - size1 * ROW * (place >> 32 == size1) - size2 * (place & ROW - 1 == size2)


@kernel
def wrapped_places(places: Integers, period: Integers) -> Integers:
    """Move the places at μ = 1 to their images at μ = 0. `period` is the zone's size in whole-number coordinates."""
    wrapped = np.empty(len(places), np.int64)
    for index in range(len(places)):
        wrapped[index] = _wrap(places[index], period[0], period[1])
    return wrapped


@kernel
def split_segments(used: Integers, ends: Integers, period: Integers) -> tuple[Integers, Integers]:
    """Split the segments ends[segment, 2] at all places on them that are in `used`, the table of a `PlaceTable`.

    Returns the pieces [piece, 2] in order, and the segment that each came from. Points arise only by halving, so a
    stretch whose middle is not used holds no used point at all.
    """
    # `stops` is a stack of the ends still to be reached. If the pieces outgrow `room`, all is done once more.
    stops, room = np.empty(64, np.int64), 2 * len(ends)
    while True:
        pieces, source, count = np.empty((room, 2), np.int64), np.empty(room, np.int64), 0
        for segment in range(len(ends)):
            start, stops[0], depth = ends[segment, 0], ends[segment, 1], 0
            while depth >= 0:
                step = stops[depth] - start
                middle = start + step // 2
                if (
                    abs(step) != 1
                    and abs(step) != ROW
                    and used[_slot(used, _wrap(middle, period[0], period[1])), 0] >= 0
                ):
                    depth += 1
                    stops[depth] = middle
                    continue
                if count < room:
                    pieces[count, 0], pieces[count, 1], source[count] = start, stops[depth], segment
                start, depth, count = stops[depth], depth - 1, count + 1
        if count <= room:
            return pieces[:count], source[:count]
        room = count
