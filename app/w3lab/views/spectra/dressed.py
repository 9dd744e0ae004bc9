"""The spectral function along a path, as time-resolved photoemission draws it."""

import math
import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment

import w3core as w3
from w3core.bands import FloquetSpectrum
from w3core.errors import ArgumentError, ModelWarning
from w3core.model import Variation, knows_lattice, name_of
from w3core.support import Reals
from w3lab.plots import Chart, Key, Layer, Plot, image, style
from w3lab.views.settings import NUMBER, Setting
from w3lab.views.view import Point, View, picture_line

_ROWS = 120  # The hover resolves so many energies.
_FAINTEST = 1.5e-3  # A level with less weight is not drawn.
_FAINT = 0.02  # A level with less weight bounds no gap in the hover. It is a heuristic.
_DARK, _EFFECTIVE = "#3d9be0", "#d55e00"
_NO_GAP = "No gap is open here, so there is no n. These levels and their weights are what an experiment can see."
_PEIERLS = "Peierls phases leave out on-site dipoles, and n is not a measured Hall conductance."
_NO_LATTICE = "The lattice is not known, so the points are labelled by their reduced coordinates (μ₁, μ₂)."
_MOST_CORNERS = 12  # A path with more corners than this heuristic is labelled only at its ends.
ORDERS = {"": "none", "0": "order 0", "1": "order 1", "2": "order 2"}


def draw(point: Point) -> Chart:
    """Draw the spectral function along the chosen path. If one gap is followed, the default window lies round it."""
    model, energy = point.model(), point.answer.energy
    window = read_window(point["dressed.window"])
    if window is None and energy is not None:
        window = energy - 1.2, energy + 1.2
    path, zoom = _path(point, model), VIEW.zoom(point)
    places = _places(model, path, zoom.y_range if zoom else window, zoom.x_range if zoom else None)
    order = int(point["dressed.effective"]) if point["dressed.effective"] else None
    found = w3.spectrum(model, _along(path, places))
    chart = chart_of(found, zoom.y_range if zoom else window, order, _unit(point), (path, places))
    if zoom:  # The names of the points move into the box.
        chart.plots[0].layers["names"].data["y"] = [zoom.y_range[0] + 0.04 * np.ptp(zoom.y_range)] * len(
            _ticks(model, path)
        )
    remarks = {_NO_GAP: point.answer.gapless, _PEIERLS: point.family.in_eV, _NO_LATTICE: not knows_lattice(model)}
    chart.remark = " ".join(remark for remark, applies in remarks.items() if applies)
    return chart


def _path(point: Point, model: w3.Model) -> Reals:
    """The whole path. The horizontal axis counts its points."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the remark tells the visitor
        return w3.path(model, point["dressed.path"] or None, 160 if len(model.sites) <= 16 else 90)


def _along(path: Reals, places: Reals) -> Reals:
    """The μ at these places, which count the points of the path and may lie between them."""
    return np.stack([np.interp(places, np.arange(len(path)), axis) for axis in path.T], axis=1)


def _places(
    model: w3.Model, path: Reals, window: tuple[float, float] | None, stretch: tuple[float, float] | None
) -> Reals:
    """Where to compute the bands, on a stretch of the path: most densely where they run steeply through the window."""
    start, end = np.clip(stretch or (0, len(path)), (0, 1e-6), (len(path) - 1 - 1e-6, len(path) - 1))
    even = np.linspace(start, end, len(path))
    if window is None:
        return even
    mu = _along(path, even)
    # A band shows by its replicas too, as far as about two photons from the window.
    margin = min(2 * math.tau / model.period, window[1] - window[0])
    bands = np.linalg.eigvalsh(_undriven(model).bloch(mu[:, 0], mu[:, -1], 0)).clip(
        window[0] - margin, window[1] + margin
    )
    rises = np.abs(np.diff(bands, axis=0)).max(axis=1)
    walked = np.append(0, np.cumsum(rises + 0.25 * rises.mean() + 1e-12))
    corners = [place for place in _ticks(model, path) if start < place < end]
    count = len(path) * (2 if len(model.sites) <= 16 else 1)
    return np.union1d(np.interp(np.linspace(0, walked[-1], count), walked, even), corners)


def _script(point: Point) -> list[str]:
    count = len(_path(point, point.model()))
    lines = [f"dressed = w3.spectrum(model, w3.path(model, {point['dressed.path'] or None!r}, {count}))"]
    if not (point["dressed.window"] or point["dressed.zoom"] or point.energy is not None):
        return [*lines, picture_line("dressed")]
    return [*lines, picture_line("dressed"), VIEW.table_line(point)]


def _unit(point: Point) -> str:
    """The end of the energy axis' label."""
    return " (eV)" if point.family.in_eV else f" ({point.family.unit or 'model’s units'})"


def read_window(text: str) -> tuple[float, float] | None:
    """Read the energies "low:high". An empty text gives None."""
    if not text:
        return None
    low, high = map(float, text.split(":"))
    if not low < high:
        raise ArgumentError(f"the energy window must run from low to high, got {text}")
    return low, high


def chart_of(
    found: FloquetSpectrum,
    window: tuple[float, float] | None = None,
    order: int | None = None,
    unit: str = "",
    on_path: tuple[Reals, Reals] | None = None,
) -> Chart:
    """Draw a spectrum along a path in grey, with the undriven bands as thin lines.

    `window` is the range of energies, by default a little more than those bands. With `order`, the effective model's
    bands of that order in 1/ω are added. `unit` is appended to the label of the axis. `on_path` is a whole path, and
    the places on it at which the spectrum was computed.
    """
    if found.mu.ndim != 2 or len(found.mu) < 2:
        raise ArgumentError("the bands are drawn along a path; take mu from w3core.path")
    model = found.model
    path, x = on_path or (found.mu, np.arange(len(found.mu), dtype=float))
    mu1, mu2 = found.mu[:, 0], found.mu[:, -1]  # A chain ignores the second.
    dark = np.linalg.eigvalsh(_undriven(model).bloch(mu1, mu2, 0))
    # The margin is a heuristic: 0.6 ω, to show replicas, but between 12% and 45% of the undriven bands' range.
    margin = max(0.12 * np.ptp(dark), min(0.6 * math.tau / model.period, 0.45 * np.ptp(dark)), 0.1)
    low, high = window or (float(dark.min() - margin), float(dark.max() + margin))
    layers = {"hover": _hover(found, x, low, high, unit), "levels": _weighted_lines(found, x, low, high)}
    legend = [
        Key("━", style.INK, f"with {'light' if model.dark else 'the drive'}: darker is more weight"),
        Key("━", _DARK, "without light" if model.dark else "mean of H"),
    ]
    layers["dark"] = _lines(x, dark, low, high, {"colour": _DARK, "size": 1})
    static = dark[:, :0] if order is None else np.linalg.eigvalsh(w3.effective(model, order).bloch(mu1, mu2, 0))
    layers["effective"] = _lines(x, static, low, high, {"colour": _EFFECTIVE, "size": 2, "dash": "dashed"})
    if order is not None:
        legend.append(Key("┅", _EFFECTIVE, f"static model, order {order}"))
    ticks = _ticks(model, path)
    foot, places = 0.07 * (high - low), list(ticks)
    marks = {"x": places, "x1": places, "y": [low] * len(ticks), "y1": [high] * len(ticks)}
    layers["marks"] = Layer("segments", marks, {"colour": style.BULK, "size": 0.6})
    layers["names"] = Layer(
        "text", {"x": places, "y": [low - foot / 2] * len(ticks), "text": list(ticks.values())}, {"size": 13}
    )
    shown = (found.weights > 1e-4) & (low < found.levels) & (found.levels < high)
    momenta = dict(zip(("mu1", "mu2"), found.mu[np.nonzero(shown)[0]].T, strict=False))
    return Chart(
        [
            [
                Plot(
                    layers,
                    (-0.02 * len(path), 1.02 * len(path) - 1),
                    (low - foot, high),
                    None,
                    f"energy{unit}",
                    takes_boxes=True,
                )
            ]
        ],
        legend=legend,
        table=momenta | {"energy": found.levels[shown], "weight": found.weights[shown]},
    )


def _hover(found: FloquetSpectrum, x: Reals, low: float, high: float, unit: str) -> Layer:
    """A white image that only serves the hover, with the momentum and the gap at each of its pixels."""
    edges = np.linspace(x[0], x[-1], len(x[:160]) + 1)
    nearest = np.abs((edges[1:] + edges[:-1])[:, None] / 2 - x).argmin(axis=1)
    energies = low + (high - low) * (np.arange(_ROWS) + 0.5) / _ROWS
    gaps = _gaps(found, energies)[:, nearest]
    texts = ["μ = ({})".format(", ".join(f"{round(own, 5) + 0:g}" for own in mu)) for mu in found.mu[nearest].tolist()]
    which = np.tile(np.arange(len(nearest), dtype=np.uint16), (_ROWS, 1))
    return image(np.full((*gaps.shape, 4), 255), (x[0], x[-1], low, high), {f"gap{unit}": gaps}, texts, which)


def _weighted_lines(found: FloquetSpectrum, places: Reals, low: float, high: float) -> Layer:
    """Join each visible level to its own at the next point, by a line that grows with its weight."""
    rows = []
    for step, (levels, weights, following) in enumerate(
        zip(found.levels, found.weights, found.levels[1:], strict=False)
    ):
        shown = (weights > _FAINTEST) & (low < levels) & (levels < high)
        # A level goes on as one of similar weight, so that it does not hop onto a faint replica that it crosses.
        next_weights = found.weights[step + 1].ravel()
        costs = np.abs(following.ravel() - levels[shown, None]) / (high - low)
        costs += 0.02 * np.abs(np.log((next_weights + 1e-4) / (weights[shown, None] + 1e-4))).clip(0, 3)
        ends = following.ravel()[linear_sum_assignment(costs**2)[1]]  # The square keeps steep neighbours in order.
        rows.append(np.column_stack([np.full(len(ends), step), levels[shown], ends, weights[shown]]))
    steps, y, y1, weight = np.concatenate(rows).T
    index = steps.astype(int)
    strength = weight.clip(0, 1) ** 0.3  # The power brings out faint replicas.
    data = {"x": places[index], "x1": places[index + 1], "y": y, "y1": y1, "size": 0.8 + 2.6 * strength**2}
    greys = [style.paler(style.INK, 1 - shade / 15) for shade in range(16)]
    return Layer("segments", data | {"shade": np.rint(15 * strength).astype(np.uint8)}, palette=greys)


def _ticks(model: w3.Model, path: Reals) -> dict[int, str]:
    """Return the axis' labels by their index in the path: named points, and without a lattice the corners as μ."""
    names = {index: name for index, mu in enumerate(path) if (name := name_of(model, mu))}
    if knows_lattice(model):
        return names
    steps = np.diff(path, axis=0)
    directions = steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-300)
    turns = np.flatnonzero(np.abs(np.diff(directions, axis=0)).max(axis=1) > 1e-6) + 1
    corners = [0, *(turns.tolist() if len(turns) <= _MOST_CORNERS else []), len(path) - 1]
    return {index: "({:g}, {:g})".format(*path[index].round(3) + 0) for index in corners} | names


def _undriven(model: w3.Model) -> w3.Model:
    """Return the static model to compare with: the model without its light, averaged over time if it still varies."""
    dark = model.dark or model
    return dark if dark.table.variation is Variation.NONE else w3.effective(dark, 0)


def _lines(x: Reals, bands: Reals, low: float, high: float, look: dict[str, object]) -> Layer:
    """Draw bands [point, band] as lines in the style `look`, where they lie between `low` and `high`."""
    inside = [np.where((low <= band) & (band <= high), band, np.nan) for band in bands.T]
    inside = [band for band in inside if np.isfinite(band).any()]
    return Layer("lines", {"x": [x] * len(inside), "y": inside}, look)


def _gaps(found: FloquetSpectrum, energies: Reals) -> Reals:
    """Return the distance between the visible levels below and above each energy, as [energy, point], or NaN."""
    gaps = np.empty((len(energies), len(found.mu)))
    for column, levels, weights in zip(gaps.T, found.levels, found.weights, strict=True):
        visible = np.sort(levels[weights > _FAINT])
        column[:] = np.diff(visible, prepend=np.nan, append=np.nan)[visible.searchsorted(energies)]
    return gaps


VIEW = View(
    "dressed",
    "Dressed bands",
    "What photoemission sees while the drive is on. Point between two levels to read their gap, and drag to zoom.",
    draw,
    settings={
        "dressed.path": Setting(
            "", "path", pattern=r"[A-Za-zΓ' -]{0,40}", hint="named points of the zone", example="GKMG"
        ),
        "dressed.window": Setting(
            "", "E", pattern=f"({NUMBER}:{NUMBER})?", hint="the range of energies", example="-2:2"
        ),
        "dressed.effective": Setting(
            "", "1/ω", options=ORDERS, hint="compare with the expansion in 1/ω, here and in the phase diagram"
        ),
    },
    script=_script,
    zooms=True,
    slow=True,
    keeps_n_secret=True,
    dimensions=(1, 2),
    most_bands=100,
)
