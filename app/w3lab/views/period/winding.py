"""The eigenvalues of U(k, t) during the period: as phases, on the unit circle, and as the staircase n(t)."""

import itertools

import numpy as np

from w3core.bands import phases_at
from w3core.evolution import gap_edges, grid_points, separations, wrapped
from w3core.model import Kicked
from w3core.support import Reals
from w3core.topology import GridRun
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.settings import Setting
from w3lab.views.view import WRONG_GRID, Answer, Point, View

_TIMES = np.linspace(0, 1, 65)  # the t/T at which the bands are computed over the whole zone
_CLOCK = np.linspace(0, 1, 129)  # the finer t/T of the cursor and of single eigenvalues
_SHOWN = 1.3  # The axis εt/π runs beyond ±1, so that a touching at π is seen whole.
_MOST_MARKS, _MOST_PATHS = 60, 2  # These heuristic limits keep the picture legible.
# Two phases closer than this heuristic, in radians, are taken to touch on the coarse mesh of `_paths`.
_TOUCHING = 0.12
_CHOSEN = "#d55e00"
_KICKS = "Yellow is a kick, drawn out: it takes no time."


def draw(point: Point) -> Chart:
    """Draw the bands of U(k, t) against time and on the unit circle, with n(t) from the paper's grid."""
    run, answer = point.grid(), point.answer
    low, high, touch_phases = _band_ranges(point, run)
    paths, names = _paths(point, run)
    cursor = Layer(
        "segments", {"y": [-999], "y1": [999]}, {"size": 1.5}, frames={"x": _CLOCK[:, None], "x1": _CLOCK[:, None]}
    )
    kicked = point.model().table.amplitudes
    starts, ends = (kicked.spans / answer.period).T if isinstance(kicked, Kicked) else np.zeros((2, 0))
    spans = {"x": starts, "x1": ends, "y": 0 * ends - _SHOWN, "y1": 0 * ends + _SHOWN}
    phases = {
        "kicks": Layer("rects", spans, {"colour": "#f5c04a", "alpha": 0.3}),
        "bands": _wrapped_bands(low, high),
        "paths": _path_lines(paths, names),
        "cubes": _marks(run, answer, touch_phases),
        "now": cursor,
    }
    history = np.ma.filled(run.history.astype(float), np.nan)
    history[:, [gap.status == "closed" for gap in answer.gaps]] = np.nan  # it may have been closed all along
    known = np.append(history[np.isfinite(history)], 0)
    stairs = Plot(
        {"n": _staircase(history, answer), "now": cursor},
        (0, 1),
        (known.min() - 0.6, known.max() + 0.6),
        "time t/T",
        "n",
        whole_y=True,
        share=0.72,
    )
    doubtful = [gap.n != n for gap, n in zip(answer.gaps, run.n, strict=True)]
    gaps = range(1, len(answer.gaps) + 1)
    slices = np.clip(np.rint(_TIMES * run.size).astype(int) - 1, 0, None)
    fan = Plot(phases, (0, 1), (-_SHOWN, _SHOWN), None, "phase εt/π")
    circle = _circle(low, high, history, answer, doubtful, paths, names)
    legend = [Key("●", answer.colour(gap), answer.name(gap)) for gap in gaps] + [Key("━", _CHOSEN, "at your μ")]
    if (parts := point["winding.parts"]) != "all":
        del phases["paths"], circle.layers["eigenvalues"], legend[-1]
    if plain := parts == "bands":
        fan.x_label, legend = "time t/T", [Key("■", style.band_colour(band), f"band {band}") for band in gaps]
        del phases["cubes"]
        phases["bands"].style["alpha"] = 0.85  # Nothing lies on the bands, so they can have the legend's colours.
    return Chart(
        [[fan] if plain else [fan, stairs], [circle]],
        widths=(1.2 if plain else 1.9, 1),
        legend=legend,
        remark=WRONG_GRID if answer.contradicts(run) else _KICKS if len(ends) else "",
        table={"t/T": _TIMES}
        | {f"band {band} {end}": edge[:, band - 1] for band in gaps for end, edge in (("min", low), ("max", high))}
        | {f"n{gap} on N = {run.size}": history[slices, gap - 1] for gap in gaps},
    )


def _band_ranges(point: Point, run: GridRun) -> tuple[Reals, Reals, list[float]]:
    """Return the least and the greatest phase εt over k, each as [t, band], and the phase at each marked cube."""
    model = point.model()
    cubes = run.cubes[:_MOST_MARKS]
    centres = np.array([cube.position[:2] for cube in cubes]).reshape(-1, 2)
    # The bands touch near the cubes, so a finer mesh round the last eight of them sharpens their edges.
    nearby = centres[-8:, None] + (grid_points(7, 7) - 3 / 7) * 1.5 / run.size
    size = 30 if len(model.sites) == 2 else 12
    points = np.concatenate([centres, grid_points(size, size), nearby.reshape(-1, 2)])
    phases = phases_at(model, points, _TIMES).swapaxes(1, 2)  # [t, band, k]
    at_cubes = []
    for index, cube in enumerate(cubes):
        below, above = gap_edges(phases[round(cube.position[2] * (len(_TIMES) - 1)), :, index])
        at_cubes.append(float(wrapped((below + above) / 2 - 1e-9)[cube.gap - 1]))
    return phases.min(axis=2), phases.max(axis=2), at_cubes


def _paths(point: Point, run: GridRun) -> tuple[Reals, list[tuple[str, str]]]:
    """Follow the eigenvalues at the touchings in the last few cubes, and at the visitor's μ.

    Return εt as [t, place, band], and a colour and a hover text for each place.
    """
    model = point.model()
    places, names = [], []
    for cube in sorted(run.cubes, key=lambda cube: -cube.position[2])[:_MOST_PATHS]:
        # Search a small mesh in and round the cube for the place where its gap is narrowest.
        near = np.array(cube.position[:2]) + (grid_points(9, 9) - 4 / 9) * 1.5 / run.size
        times = (cube.position[2] + np.linspace(-0.6, 0.6, 7) / run.size).clip(1e-3, 1)
        apart = separations(phases_at(model, near, times))[..., cube.gap - 1].min(axis=0)
        if apart.min() < _TOUCHING and cube.position[2] > 0.2:  # all bands are still close at the start
            places.append(near[apart.argmin()])
            names.append((point.answer.colour(cube.gap), f"where {point.answer.the(cube.gap)} closes"))
    places.append(np.array([point["winding.mu1"], point["winding.mu2"]]))
    names.append((_CHOSEN, "your choice"))
    tips = [
        (colour, f"μ = ({mu[0] % 1:.3f}, {mu[1] % 1:.3f}), {text}")
        for mu, (colour, text) in zip(places, names, strict=True)
    ]
    return phases_at(model, np.array(places), _CLOCK), tips


def _path_lines(paths: Reals, names: list[tuple[str, str]]) -> Layer:
    """Draw the result of `_paths` as lines of εt/π, with their visible copies at multiples of 2π."""
    data: dict[str, list[object]] = {"x": [], "y": [], "colour": [], "tip": []}
    for own, (colour, tip) in zip(paths.transpose(1, 2, 0) / np.pi, names, strict=True):
        for band, turn in itertools.product(own, range(-4, 5)):
            if np.abs(band + 2 * turn).min() < _SHOWN:
                for column, value in zip(data.values(), (_CLOCK, band + 2 * turn, colour, tip), strict=True):
                    column.append(value)
    return Layer("lines", data, {"size": 1.6})


def _wrapped_bands(low: Reals, high: Reals) -> Layer:
    """Shade each band between its phases `low` and `high` [t, band], with its visible copies at multiples of 2π."""
    data: dict[str, list[object]] = {"x": [], "y": [], "colour": [], "tip": []}
    for band in range(low.shape[1]):
        padding = np.maximum(0.06 - (high - low)[:, band], 0) / 2  # so that a flat band shows too
        outline = np.concatenate([low[:, band] - padding, (high[:, band] + padding)[::-1]]) / np.pi
        first, last = int(np.ceil((-_SHOWN - outline.max()) / 2)), int(np.floor((_SHOWN - outline.min()) / 2))
        for turn in range(first, min(last, first + 40) + 1):
            data["x"].append(np.concatenate([_TIMES, _TIMES[::-1]]))
            data["y"].append(outline + 2 * turn)
            data["colour"].append(style.band_colour(band + 1))
            data["tip"].append(f"band {band + 1}, over all k")
    return Layer("areas", data, {"alpha": 0.45})


def _marks(run: GridRun, answer: Answer, phases: list[float]) -> Layer:
    """Mark each cube at its time and phase, by a triangle that points up for a positive charge and down otherwise."""
    cubes = run.cubes[:_MOST_MARKS]
    data = {
        "x": [cube.position[2] for cube in cubes],
        "y": [phase / np.pi for phase in phases],
        "colour": [answer.colour(cube.gap) for cube in cubes],
        "marker": ["triangle" if cube.charge > 0 else "inverted_triangle" for cube in cubes],
        "tip": [f"a cube changes n of {answer.the(cube.gap)} by {style.signed(cube.charge)}" for cube in cubes],
    }
    return Layer("points", data, {"size": 12, "outline": "#ffffff"})


def _staircase(history: Reals, answer: Answer) -> Layer:
    """Draw n(t) from `history` [slice, gap].

    It steps midway between two slices, where the cubes are drawn. The gaps are set slightly apart, so that equal values
    do not hide each other.
    """
    size, gaps = history.shape
    x = np.repeat(np.concatenate([[0], (np.arange(1, size) + 0.5) / size, [1]]), 2)[1:-1]
    data = {
        "x": [x] * gaps,
        "y": [np.repeat(history[:, gap], 2) + 0.2 * (gap - (gaps - 1) / 2) / gaps for gap in range(gaps)],
        "colour": [answer.colour(gap + 1) for gap in range(gaps)],
        "tip": [f"n of {answer.the(gap + 1)}, on the grid N = {size}" for gap in range(gaps)],
    }
    return Layer("lines", data, {"size": 2.5})


def _circle(
    low: Reals,
    high: Reals,
    history: Reals,
    answer: Answer,
    doubtful: list[bool],
    paths: Reals,
    names: list[tuple[str, str]],
) -> Plot:
    """Animate the bands as arcs of the unit circle, with n(t) in each gap and the followed eigenvalues as dots.

    The eigenvalue is exp(−iεt), so the bands rise clockwise. `low` and `high` are phases [t, band], and `history` is n
    [slice, gap]. A gap that is `doubtful` gets a question mark. `paths` and `names` come from `_paths`.
    """
    size, bands = history.shape
    angles = np.linspace(0, 2 * np.pi, 97)
    radii = 1 + 0.04 * (-1) ** np.arange(bands)
    arcs = Layer(
        "wedges",
        {
            "inner": radii - 0.09,
            "outer": radii + 0.09,
            "colour": [style.band_colour(band + 1) for band in range(bands)],
            "tip": [f"band {band + 1}" for band in range(bands)],
        },
        # An arc is padded so that a flat band shows, and stays just short of a full turn.
        frames={"start": -high - 0.015, "end": -np.maximum(low, high - 6.24) + 0.015},
    )
    middles = -(high + gap_edges(low)[1]) / 2
    # Where two gaps lie close together, as beside a flat band, every other number moves inwards.
    crowded = np.abs(wrapped(middles - np.roll(middles, 1, axis=1))) < 0.9
    crowded = (crowded | np.roll(crowded, -1, axis=1)) & (bands > 2)
    reach = np.where(crowded, np.where(np.arange(bands) % 2, 0.3, 0.68), 0.56 if bands < 4 else 0.68)
    slices = np.clip(np.rint(_TIMES * size).astype(int) - 1, 0, None)
    texts = [
        [style.signed(n) + ("?" if doubt and np.isfinite(n) else "") for n, doubt in zip(row, doubtful, strict=True)]
        for row in history[slices]
    ]
    numbers = Layer(
        "text",
        {"colour": [answer.colour(gap + 1) for gap in range(bands)]},
        {"size": 17 if bands < 3 else 12},
        frames={"x": reach * np.cos(middles), "y": reach * np.sin(middles), "text": texts},
    )
    ring = Layer("lines", {"x": [np.cos(angles)], "y": [np.sin(angles)]}, {"colour": style.BULK, "size": 1})
    marks = Layer("text", {"x": [1.27, -1.29], "y": [0, 0], "text": ["0", "π"]}, {"size": 12})
    turned = np.exp(-1j * paths.reshape(len(paths), -1))
    colours = {"colour": [colour for colour, _ in names for _ in range(bands)]}
    dots = Layer("points", colours, {"size": 9, "outline": "#ffffff"}, frames={"x": turned.real, "y": turned.imag})
    return Plot(
        {"ring": ring, "bands": arcs, "eigenvalues": dots, "marks": marks, "n": numbers},
        (-1.4, 1.4),
        (-1.2, 1.2),
        equal=True,
    )


VIEW = View(
    "winding",
    "Eigenvalue winding",
    "The eigenvalues of U(k, t) wind round the circle; n steps where two touch.",
    draw,
    uses=("N",),
    settings={
        "winding.mu1": Setting(0.5, "μ", -1, 1, hint="μ₁ of a point at which to follow the eigenvalues"),
        "winding.mu2": Setting(0.0, ",", -1, 1, hint="its μ₂"),
        # A lesson leaves out what it has not explained.
        "winding.parts": Setting("all", options={name: name for name in ("all", "stairs", "bands")}),
    },
    all_gaps=True,
    zooms=True,
)
