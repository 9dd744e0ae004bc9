"""The names and colours of phases, and how pixels are sorted into them."""

import collections
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from w3core.scans import CODE, IN_BAND, STATUSES, Points, chern_numbers
from w3core.support import Flags, Integers, Reals
from w3lab.plots import ColourBar, Key, style

NO_PHASE = {
    "gap closed": style.CLOSED,
    "unresolved": style.UNRESOLVED,
    "no such gap": "#e4e4e4",
    "unexplained": "#c2c2c2",
}
# These stand for n in a gap without a number, and in one that the model lacks. Unlike NaN, they equal themselves.
_NO_NUMBER, _ABSENT = 1e9, 2e9
_WEIGHTS = (5, 1, 7, 3, 11)  # The gaps have these heuristic weights in the hash that picks a phase's colour.
_MOST_KEYS = 6  # The legend lists so many of the largest phases. Hovering names the others.
_APART = 14  # The colours of neighbouring phases differ by at least so much, as `style.distance` measures it.
_LARGEST = 6  # of |n| or |C| with a colour of its own
_BY_NUMBER = style.ramp_colours("RdYlBu_r", 2 * _LARGEST + 3)[1:-1]
_SPARES = [style.paler(colour, tint) for tint in (0, 0.45, 0.25) for colour in style.PHASES]


class Classes(NamedTuple):
    """A map's pixels, sorted into classes of one colour: the names of these, and each pixel's index into them."""

    names: list[str]
    of_pixel: Integers  # −1 where nothing is computed yet


def _with_number(points: Points) -> Flags:
    """Tell for each [pixel, gap] whether it has an n."""
    return np.isfinite(points.values[..., 0])


def classify(points: Points, colour: str) -> Classes:
    """Sort the pixels into classes of equal colour.

    `colour` is "phase", or "n", "C" or "width" followed by the number of a gap or band, from 1. For a width, all pixels
    with a number form the one class "".
    """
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
        relevant[column] = True
        if kind == "C":  # A Chern number also needs the gap below its band.
            relevant[column - 1] = True
        values = (chern_numbers(points) if kind == "C" else points.values[..., 0])[:, column, None]
    lacking = (~_with_number(points) & (~absent if kind == "phase" else True))[:, relevant]
    # `trouble` is 0 for a pixel with its numbers, and else counts into NO_PHASE: 1 closed, 2 unresolved, 3 absent.
    trouble = np.where(lacking.any(axis=1), np.where((lacking & ~closed[:, relevant]).any(axis=1), 2, 1), 0)
    trouble[absent[:, column]] = 3
    values = np.where(absent[:, : values.shape[1]] & (kind == "phase"), _ABSENT, np.nan_to_num(values, nan=_NO_NUMBER))
    # The last of a gap's four values says whether the phase is anomalous.
    starred = (points.values[:, 0, 3] != 0) & (gaps > 1) & (trouble == 0) & (kind == "phase")
    # Pixels with equal rows form a class, so the numbers are set to 0 where they should not tell classes apart.
    rows = np.column_stack([trouble, starred, values * (trouble == 0)[:, None] * (kind != "width")])
    distinct, inverse = _distinct(rows[done])
    of_pixel = np.full(len(done), -1)
    of_pixel[done] = inverse
    return Classes([_name(kind, row) for row in distinct.tolist()], of_pixel)


def _distinct(rows: Reals) -> tuple[Reals, Integers]:
    """Return the distinct rows, and each row's index among them. np.unique over rows does the same, but slowly."""
    codes = np.zeros(len(rows), np.int64)
    for column in rows.T:
        values, digits = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(values) + digits, return_inverse=True)[1]
    return rows[np.unique(codes, return_index=True)[1]], codes


def _name(kind: str, row: list[float]) -> str:
    """Name the class of a row (trouble, anomalous, numbers…) that `classify` made for this kind of colouring."""
    trouble, starred, *values = row
    if trouble:
        return list(NO_PHASE)[int(trouble) - 1]
    numbers = [None if value == _NO_NUMBER else int(value) for value in values if value != _ABSENT]
    if kind != "phase":
        return "" if kind == "width" else style.signed(numbers[0])
    return phase_name(numbers, bool(starred and 0 not in numbers and any(numbers)))


def phase_name(numbers: Sequence[int | None], anomalous: bool) -> str:
    """Write a phase as the n of its gaps, such as "(−1, +2)", with a star if it is anomalous."""
    return f"({', '.join(map(style.signed, numbers))})" + (" ★" if anomalous else "")


def class_colour(name: str) -> str:
    """Return the usual colour for the name of a phase, of a single number, or of a reason for having none.

    It depends on the name alone. Phases that differ by a few units in one or two gaps get different hues.
    """
    if name in NO_PHASE:
        return NO_PHASE[name]
    texts = re.findall(r"[-+]?\d+|–", name.replace("−", "-"))
    numbers = [0 if text == "–" else int(text) for text in texts]
    if not name.startswith("("):
        value = sum(numbers)
        step = 0 if value == 0 else min(abs(value) + 1, _LARGEST)  # ±1 stands well apart from 0
        return _BY_NUMBER[_LARGEST + step * (1 if value > 0 else -1)]
    if not any(numbers) and "–" not in texts:
        return style.TRIVIAL
    # A heuristic hash of the numbers picks a hue, and one of three tints that tell apart phases of the same hue.
    code = sum(weight * (8 if text == "–" else n) for weight, text, n in zip(itertools.cycle(_WEIGHTS), texts, numbers))
    turns, place = divmod(code + 8, len(style.PHASES))
    return style.paler(style.PHASES[place], (0, 0.45, 0.25)[(turns + (numbers[0] + 2) // 5) % 3])


def palette(sizes: Mapping[str, float], neighbours: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Colour the classes of one picture. The usual colour gives way if it is taken, or is like a neighbour's."""
    beside = collections.defaultdict(set)
    for one, other in neighbours:
        beside[one].add(other)
        beside[other].add(one)
    colours = {name: class_colour(name) for name in sizes if name in NO_PHASE or not name}
    for name in sorted(sizes.keys() - colours.keys(), key=lambda name: (-sizes[name], name)):
        near = [colours[other] for other in beside[name] if other in colours]

        def merit(colour: str, near: list[str] = near) -> tuple[float, bool]:
            return min([_APART, *(style.distance(colour, other) for other in near)]), colour not in colours.values()

        colours[name] = max([class_colour(name), *_SPARES], key=merit)
    return colours


def legend(sizes: Mapping[str, float], colours: Mapping[str, str]) -> list[Key]:
    """Make the legend for classes of these sizes: the largest, sorted by their numbers, and those without any."""

    def order(name: str) -> tuple[bool, list[int]]:
        return name in NO_PHASE, [int(text) for text in re.findall(r"[-+]?\d+", name.replace("−", "-"))]

    names = sorted(
        (name for name in sizes if name and sizes[name]), key=lambda name: (name not in NO_PHASE, -sizes[name])
    )
    listed = names if len(names) <= _MOST_KEYS + 1 else names[:_MOST_KEYS]
    keys = [Key("■", colours[name], name) for name in sorted(sorted(listed), key=order)]
    return keys + [Key("", style.INK, f"and {len(names) - len(listed)} smaller")] * (len(listed) < len(names))


def colour_name(colour: str) -> str:
    """Write a colouring such as "n2" as the menu shows it: "gap 2: n"."""
    kind = colour.rstrip("0123456789")
    pattern = {"n": "gap {}: n", "C": "band {}: C", "width": "gap {}: width"}.get(kind, kind)
    return pattern.format(colour.removeprefix(kind))


def meaning(colour: str) -> str:
    """Return the sentence under the map that says what its colours show."""
    return (
        "A phase is the n of all gaps; ★ is anomalous." if colour == "phase" else f"Colour shows {colour_name(colour)}."
    )


def width_colours(widths: Reals) -> Reals:
    """Colour widths as RGBA bytes, on a fixed log scale from 0.001 to 10, which does not shift as the map fills."""
    return style.ramp("viridis", (np.log10(np.maximum(np.nan_to_num(widths), 1e-9)) + 3) / 4)


WIDTH_BAR = ColourBar("width", style.ramp_colours("viridis", 11), ("≤ 0.001", "0.01", "0.1", "1", "≥ 10"))


def hover_texts(points: Points) -> tuple[list[str], Integers]:
    """Return the distinct hover texts, which give each gap's n and status, and each pixel's index into them."""
    gaps = points.status.shape[1]
    distinct, which = _distinct(np.column_stack([points.status, np.nan_to_num(points.values[..., 0], nan=_NO_NUMBER)]))
    texts = [
        "; ".join(
            f"gap {gap + 1}: " + (f"n = {style.signed(n)} " if n != _NO_NUMBER else "") + STATUSES[int(code)]
            for gap, (code, n) in enumerate(zip(row[:gaps], row[gaps:], strict=True))
            if code != CODE["absent"]
        )
        for row in distinct.tolist()
    ]
    return texts, which.astype(np.uint16)


def wrong_pixels(fixed: Points, refined: Points) -> Flags:
    """Flag the pixels at which the paper's fixed grid and the refined answer give different numbers in some gap."""
    if fixed.status.shape != refined.status.shape:
        return np.zeros(len(fixed.status), bool)
    differs = (fixed.values[..., 0] != refined.values[..., 0]) & _with_number(fixed) & _with_number(refined)
    return np.asarray(differs.any(axis=1))
