"""The one sample that the packet runs in and whose conductance is drawn: a square, with disorder and holes."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import w3core as w3
from w3core.errors import ModelWarning
from w3core.samples import square_in, square_of
from w3core.support import Flags, Reals
from w3lab.views.settings import DRAW, numbers_in
from w3lab.views.view import Point

# Both are heuristics, which keep the work short and a removal visible.
HOLE = 0.12  # the radius of a removal, where the sample runs from −1 to 1
_ORBITALS = 1000
USES = (*DRAW, "packet.removed", "packet.cut")


class Flake(NamedTuple):
    """The sample, the place of each orbital from −1 to 1, and how many orbitals the holes have taken."""

    sample: w3.Sample
    places: Reals
    removed: int
    doubt: str  # about its disorder, or ""

    @property
    def values(self) -> dict[str, Any]:
        """Its size, for a file."""
        return {"orbitals": len(self.places), "removed": self.removed}


def flake_of(point: Point) -> Flake:
    """Cut the sample. Raises `ArgumentError` if the holes cut it in two."""
    model, (disorder, seed) = point.model(), (point[name] for name in DRAW)
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        sample, places = square_of(model, _ORBITALS, disorder, seed, lambda x: _is_removed(point, x))
    doubt = "".join(f" {str(own.message).split('. ')[0]}." for own in caught if own.category is ModelWarning)
    return Flake(sample, places, len(square_of(model, _ORBITALS)[1]) - len(places), doubt)


def _holes_and_boxes(point: Point) -> tuple[Reals, Reals]:
    """The centres [hole, 2] that were clicked, and the sorted corners [box, 2, 2] that were dragged."""
    boxes = np.reshape(numbers_in(point["packet.cut"]), (-1, 2, 2))
    return np.reshape(numbers_in(point["packet.removed"]), (-1, 2)), np.sort(boxes, axis=1)


def _is_removed(point: Point, places: Reals) -> Flags:
    """Which of the places [..., 2] lie in a hole or in a box."""
    holes, boxes = _holes_and_boxes(point)
    in_hole = np.linalg.norm(places[..., None, :] - holes, axis=-1) < HOLE
    in_box = ((boxes[:, 0] <= places[..., None, :]) & (places[..., None, :] <= boxes[:, 1])).all(axis=-1)
    return np.asarray(in_hole.any(axis=-1) | in_box.any(axis=-1))


def script(point: Point) -> list[str]:
    """The lines that define the same `sample`."""
    cells, centre, half = square_in(point.model(), _ORBITALS)
    (x, y), (holes, boxes) = centre.tolist(), _holes_and_boxes(point)
    draw = f"disorder={point['sample.disorder']}, seed={point['sample.seed']}"
    return [
        "def shape(x, y):",
        f"    u, v = (x - {x!r}) / {half!r}, (y - {y!r}) / {half!r}",
        "    kept = (abs(u) < 1) & (abs(v) < 1)",
        *(f"    kept &= np.hypot(u - {a}, v - {b}) >= {HOLE}" for a, b in holes.tolist()),
        *(f"    kept &= (u < {a}) | (u > {c}) | (v < {b}) | (v > {d})" for (a, b), (c, d) in boxes.tolist()),
        "    return kept",
        f"sample = w3.Sample(model, {cells}, {draw}, shape=shape)",
    ]
