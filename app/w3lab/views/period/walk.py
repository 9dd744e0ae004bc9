"""Two particles that start on single sites of a small sample: one in the bulk, and one on the edge."""

import numpy as np
from scipy.linalg import expm

from w3core.samples import Sample, square_of
from w3core.support import Complexes, Integers, Reals
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.view import Point, View

# These are heuristics, which keep the sample small enough to follow by eye and the motion smooth.
_SITES, _PERIODS, _FRAMES_PER_PERIOD = 56, 2, 40
_WALKERS = (("in the bulk", style.INK), ("on the edge", style.BOTTOM))


def draw(point: Point) -> Chart:
    """Animate both particles through two periods, over the bonds that act. A line joins each one's likeliest sites."""
    model = point.model()
    sample, _ = square_of(model, _SITES * len(model.sites) // len(np.unique(model.sites, axis=0)))
    times = (np.arange(_FRAMES_PER_PERIOD) + 0.5) * model.period / _FRAMES_PER_PERIOD
    evolution = _evolution(sample, times)
    places, site_of = np.unique(sample.positions.round(6), axis=0, return_inverse=True)
    starts = _starts(places[site_of], evolution)
    densities = (
        np.abs(evolution[:, :, starts].swapaxes(1, 2)) ** 2 @ np.eye(len(places))[site_of]
    )  # [frame, walker, site]
    rows, cols, amplitudes = sample.hoppings_at(times)
    strengths, ends = np.abs(amplitudes), places[site_of[np.stack([rows, cols])]]
    bonds = np.flatnonzero(site_of[rows] < site_of[cols])
    widths = np.rint(5 * strengths[:, bonds] / strengths[:, bonds].max(initial=1e-300))
    (x, y), (x1, y1) = ends[:, bonds].swapaxes(1, 2)
    acting = {"size": np.vstack([np.tile(widths, (_PERIODS, 1)), widths[-1:]]).astype(np.uint8)}
    layers = {
        "bonds": Layer("segments", {"x": x, "y": y, "x1": x1, "y1": y1}, {"colour": "#c9d6e6"}, frames=acting),
        "sites": Layer("points", {"x": places[:, 0], "y": places[:, 1]}, {"colour": style.BULK, "size": 5}),
    }
    for walker, (name, colour) in enumerate(_WALKERS):
        path = _likeliest_path(places, densities[:, walker])
        sizes = {"size": np.rint(22 * np.sqrt(densities[:, walker])).astype(np.uint8)}
        dots = {"x": places[:, 0], "y": places[:, 1]}
        layers[f"path {name}"] = Layer("lines", {"x": [path[:, 0]], "y": [path[:, 1]]}, {"colour": colour, "size": 2})
        layers[f"arrows {name}"] = Layer("text", _arrows(path), {"colour": colour, "size": 15})
        layers[name] = Layer("points", dots, {"colour": colour, "alpha": 0.75}, frames=sizes)
    (left, bottom), (right, top) = places.min(axis=0), places.max(axis=0)
    room = 0.07 * (top - bottom)
    frames = np.arange(len(densities)) / _FRAMES_PER_PERIOD
    return Chart(
        [[Plot(layers, (left - room, right + room), (bottom - room, top + room), equal=True)]],
        legend=[*(Key("●", colour, name) for name, colour in _WALKERS), Key("━", "#c9d6e6", "bonds that act now")],
        table={"t/T": frames.repeat(len(places))}
        | {axis: np.tile(places[:, index], len(frames)) for index, axis in enumerate("xy")}
        | {name: densities[:, walker] for walker, (name, _) in enumerate(_WALKERS)},
        own_clock=8.0,
    )


def _evolution(sample: Sample, times: Reals) -> Complexes:
    """U(t) of the sample at each frame, with H taken in the middle of each short step. That does for a picture."""
    (rows, cols, amplitudes), size = sample.hoppings_at(times), len(sample.positions)
    H = np.zeros((len(times), size, size), complex)
    for now, own in zip(H, amplitudes, strict=True):
        np.add.at(now, (rows, cols), own)
    steps = expm(-1j * sample.model.period / len(times) * H)
    evolution = [np.eye(size, dtype=complex)]
    for step in [*steps] * _PERIODS:
        evolution.append(step @ evolution[-1])
    return np.array(evolution)


def _starts(places: Reals, evolution: Complexes) -> Integers:
    """The orbital nearest to a point above the middle, and the one on the bottom edge that gets furthest."""
    (left, bottom), (right, top) = places.min(axis=0), places.max(axis=0)
    middle = np.linalg.norm(places - [(left + right) / 2, bottom + 0.6 * (top - bottom)], axis=1).argmin()
    moves = (np.abs(evolution[-1].T) ** 2 @ places - places)[:, 0]
    return np.array([middle, np.where(places[:, 1] < bottom + 1e-6, np.abs(moves), -1).round(1).argmax()])


def _likeliest_path(places: Reals, densities: Reals) -> Reals:
    """The sites on which the particle is likeliest, in the order in which it visits them."""
    sites = densities.argmax(axis=1)
    return np.asarray(places[sites[np.diff(sites, prepend=-1) != 0]])


def _arrows(path: Reals) -> dict[str, object]:
    """An arrow in the middle of each step of a path."""
    middles, steps = (path[1:] + path[:-1]) / 2, np.diff(path, axis=0)
    quarters = np.rint(np.arctan2(steps[:, 1], steps[:, 0]) / (np.pi / 2)).astype(int) % 4
    return {"x": middles[:, 0], "y": middles[:, 1], "text": ["►▲◄▼"[quarter] for quarter in quarters]}


VIEW = View(
    "walk",
    "One particle's walk",
    "Each starts on one site. A dot's area is its probability, and the line joins its likeliest sites.",
    draw,
    most_bands=4,
)
