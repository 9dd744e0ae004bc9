"""How the pixels of a phase diagram are sorted into classes, and coloured."""

import zlib
from typing import NamedTuple

import numpy as np

from w3core.scans import CODE, IN_BAND, STATUSES, Points, chern_numbers
from w3core.support import Flags, Integers, Reals
from w3lab.plots import Key, style

NO_PHASE = {"gap closed": style.CLOSED, "unresolved": style.UNRESOLVED, "no such gap": "#e4e4e4"}
_LARGEST = 6  # of |n| or |C| with a colour of its own
_BY_NUMBER = style.ramp_colours("RdYlBu_r", 2 * _LARGEST + 3)[1:-1]


class Classes(NamedTuple):
    names: list[str]
    of_pixel: Integers  # −1 where nothing is computed yet


def _with_number(points: Points) -> Flags:
    return np.isfinite(points.values[..., 0])


def classify(points: Points, colour: str) -> Classes:
    """`colour` is "phase", or "n", "C" or "width" followed by the number of a gap or band."""
    done = points.status[:, 0] != CODE["pending"]
    closed, absent = np.isin(points.status, (CODE["closed"], CODE[IN_BAND])), points.status == CODE["absent"]
    kind, gaps = colour.rstrip("0123456789"), points.status.shape[1]
    column = int(colour.removeprefix(kind) or 1) - 1
    if column >= gaps:
        return Classes(["no such gap"], np.where(done, 0, -1))
    relevant = np.zeros(gaps, bool)
    if kind == "phase":  # a gap that is closed all over the map, as between spin partners, marks no boundary
        relevant = ~(closed | absent)[done].all(axis=0)
        relevant |= not relevant.any()
        values = points.values[..., 0]
    else:
        relevant[[column, column - (kind == "C")]] = True
        values = (chern_numbers(points) if kind == "C" else points.values[..., 0])[:, column, None]
    lacking = (~_with_number(points) & (~absent if kind == "phase" else True))[:, relevant]
    trouble = np.where(lacking.any(axis=1), np.where((lacking & ~closed[:, relevant]).any(axis=1), 2, 1), 0)
    trouble[absent[:, column]] = 3
    values = np.where(absent[:, : values.shape[1]] & (kind == "phase"), 2e9, np.nan_to_num(values, nan=1e9))
    starred = (points.values[:, 0, 3] != 0) & (gaps > 1) & (trouble == 0) & (kind == "phase")
    rows = np.column_stack([trouble, starred, values * (trouble == 0)[:, None] * (kind != "width")])
    distinct, inverse = _distinct(rows[done])
    of_pixel = np.full(len(done), -1)
    of_pixel[done] = inverse
    return Classes([_name(kind, row) for row in distinct.tolist()], of_pixel)


def _distinct(rows: Reals) -> tuple[Reals, Integers]:
    """np.unique over rows, which is slow, by way of one code for each row."""
    codes = np.zeros(len(rows), np.int64)
    for column in rows.T:
        values, digits = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(values) + digits, return_inverse=True)[1]
    return rows[np.unique(codes, return_index=True)[1]], codes


def _name(kind: str, row: list[float]) -> str:
    trouble, starred, *values = row
    if trouble:
        return list(NO_PHASE)[int(trouble) - 1]
    numbers = [None if value == 1e9 else int(value) for value in values if value != 2e9]
    if kind != "phase":
        return "" if kind == "width" else style.signed(numbers[0])
    return f"({', '.join(map(style.signed, numbers))})" + " ★" * bool(starred and 0 not in numbers and any(numbers))


def class_colour(name: str, known: list[str]) -> str:
    """A phase takes the colour that its name points to, or the next free one, and `known` keeps it there."""
    if name in NO_PHASE:
        return NO_PHASE[name]
    if name.startswith("("):
        count, wish = len(style.PHASES), zlib.crc32(name.encode())
        known += [""] * (count - len(known))
        places = [(wish + step) % count for step in range(count)]
        place = next((place for place in places if known[place] in (name, "")), places[0])
        known[place] = known[place] or name
        return style.PHASES[place]
    value = int(name.replace("−", "-") or 0)
    step = 0 if value == 0 else min(abs(value) + 1, _LARGEST)  # ±1 stands well apart from 0
    return _BY_NUMBER[_LARGEST + step * (1 if value > 0 else -1)]


def width_colours(widths: Reals) -> Reals:
    """On a fixed scale of four decades, so that the colours do not shift as the map fills."""
    return style.ramp("viridis", (np.log10(np.maximum(np.nan_to_num(widths), 1e-9)) + 3) / 4)


def width_legend() -> list[Key]:
    texts = ("width ≤ 0.001", "0.01", "0.1", "1", "≥ 10")
    return [Key("■", colour, text) for colour, text in zip(style.ramp_colours("viridis", 5), texts, strict=True)]


def hover_texts(points: Points) -> tuple[list[str], Integers]:
    gaps = points.status.shape[1]
    distinct, which = _distinct(np.column_stack([points.status, np.nan_to_num(points.values[..., 0], nan=1e9)]))
    texts = [
        "; ".join(
            f"gap {gap + 1}: " + (f"n = {style.signed(n)} " if n != 1e9 else "") + STATUSES[int(code)]
            for gap, (code, n) in enumerate(zip(row[:gaps], row[gaps:], strict=True))
            if code != CODE["absent"]
        )
        for row in distinct.tolist()
    ]
    return texts, which.astype(np.uint16)


def wrong_pixels(fixed: Points, refined: Points) -> Flags:
    if fixed.status.shape != refined.status.shape:
        return np.zeros(len(fixed.status), bool)
    differs = (fixed.values[..., 0] != refined.values[..., 0]) & _with_number(fixed) & _with_number(refined)
    return np.asarray(differs.any(axis=1))
