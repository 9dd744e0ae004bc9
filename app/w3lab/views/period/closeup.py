"""Inside one cube: the two bands before, at and after they touch."""

import numpy as np

from w3core import Model
from w3core.bands import phases_at
from w3core.evolution import gap_edges
from w3core.support import Reals
from w3core.topology import Cube, Touching, touching_in
from w3lab.plots import Chart, Key, Layer, Plot, Scene, Shapes, boxed, style, surface
from w3lab.views.period.cubes import describe
from w3lab.views.settings import PAIR, Setting, numbers_in
from w3lab.views.view import Point, View

# The radius of the picture in μ, and the longest time t/T before and after the touching, are chosen for the eye.
_REACH = 0.04
_DELAY = 0.035
_SPOKES = 24


def draw(point: Point) -> Chart:
    """Draw the two bands of a charged cube before, at and after their closest approach.

    If they do not touch within the cube, its neighbours are searched too.
    """
    run, model = point.grid(), point.model()
    if not run.cubes:
        return Chart(remark="No cube is charged here, so there is none to look into.")
    cube = _chosen(run.cubes, point["closeup.cube"])
    inside = touching_in(model, cube, 0.5 / run.size)
    nearby = inside if inside.found else touching_in(model, cube, 1.5 / run.size)
    shown = nearby if nearby.found else inside
    times = _times(model, shown, cube.gap)
    mu, sheets = _sheets(model, shown.position[:2], times, cube.gap)
    lower, upper = cube.gap, cube.gap % len(model.sites) + 1
    moments = ("before", "at" if shown.found else "closest", "after")
    titles = [f"{when}: t/T = {time:.4f}" for when, time in zip(moments, times, strict=True)]
    colours, is_cut = [style.band_colour(lower), style.band_colour(upper)], point["closeup.cut"]
    return Chart(
        _cuts(sheets, ["before", "touching" if shown.found else "closest", "after"], colours) if is_cut else [],
        scenes=[] if is_cut else _scenes(mu - shown.position[:2], sheets, titles, colours),
        widths=(1.4, 1, 1) if is_cut else (),
        legend=[Key("■", colours[0], f"band {lower}"), Key("■", colours[1], f"band {upper}")],
        remark=_verdict(cube, inside, nearby, point.answer.the(cube.gap)),
        table={
            "t/T": np.repeat(times, mu[..., 0].size),
            "mu1": np.tile(mu[..., 0].ravel(), 3),
            "mu2": np.tile(mu[..., 1].ravel(), 3),
            "lower phase": sheets[:, 0],
            "upper phase": sheets[:, 1],
        },
        facts={"touching": f"{shown.position[2]:.4f}" if shown.found else "none"},
    )


def _scenes(offsets: Reals, sheets: Reals, titles: list[str], colours: list[str]) -> list[Scene]:
    """Draw the result of `_sheets` in 3D, over the `offsets` of its mesh from the centre."""
    low, span = sheets.min(), max(np.ptp(sheets), 1e-9)
    scenes = []
    for pair, title in zip(sheets, titles, strict=True):
        shapes = []
        for colour, sheet in zip(colours, pair, strict=True):
            height = (sheet - pair.mean() + sheets.mean() - low) / span
            quads = surface(np.dstack([offsets / (2 * _REACH) + 0.5, height]))
            tips = [f"phase εt = {value:.4f}" for value in sheet[:-1, :-1].ravel()]
            fills, outlines = [colour] * len(quads), ["#ffffff"] * len(quads)
            shapes.append(Shapes(quads, fills, outlines=outlines, width=0.3, tips=tips))
        scenes.append(boxed(shapes, [("μ₁", "", ""), ("μ₂", "", ""), ("εt", "", "")], title))
    return scenes


def _cuts(sheets: Reals, titles: list[str], colours: list[str]) -> list[list[Plot]]:
    """Draw the result of `_sheets` along a line through the centre, with each phase measured from the bands' mean."""
    halves = (sheets[:, 1] - sheets[:, 0]) / 2  # [time, ring, spoke]
    opposite = _SPOKES // 2
    lines = np.concatenate([halves[:, :0:-1, opposite:_SPOKES], halves[:, :, :opposite]], axis=1)
    cuts = lines[..., lines[0].min(axis=0).argmax()]  # Along this line the bands are most clearly apart beforehand.
    x, top = np.linspace(-_REACH, _REACH, cuts.shape[1]), max(1.1 * float(cuts.max()), 1e-9)
    plots: list[list[Plot]] = []
    for cut, title in zip(cuts, titles, strict=True):
        bands = Layer("lines", {"x": [x, x], "y": [-cut, cut], "colour": colours}, {"size": 3})
        # Ticks along μ would crowd so narrow a plot, so it gets a plain frame.
        names = Layer("text", {"x": [0, 0], "y": [1.2 * top, -1.17 * top], "text": [title, "μ →"]}, {"size": 12})
        corners = {"x": [_REACH * np.array([-1, 1, 1, -1, -1])], "y": [1.4 * top * np.array([-1, -1, 1, 1, -1])]}
        layers = {"frame": Layer("lines", corners, {"colour": style.BULK}), "bands": bands, "name": names}
        label = None if plots else "εt, centred"
        plots.append([Plot(layers, (-_REACH, _REACH), (-1.4 * top, 1.4 * top), None, label)])
    return plots


def _chosen(cubes: tuple[Cube, ...], pick: str) -> Cube:
    """Return the cube nearest to the clicked "μ1,μ2,t,gap", so that the choice outlives a change of N, or the last."""
    if not pick:
        return cubes[-1]
    *position, gap = numbers_in(pick)
    return min(cubes, key=lambda cube: (cube.gap != gap, np.linalg.norm(np.subtract(cube.position, position))))


def _times(model: Model, touching: Touching, gap: int) -> Reals:
    """The t/T before, at and after a touching, at which the bands are about as far apart as at the rim of its cone."""
    offsets = np.array([-_DELAY, 0, _DELAY])
    sheets = _sheets(model, touching.position[:2], np.clip(touching.position[2] + offsets, 1e-3, 1), gap)[1]
    apart = sheets[:, 1] - sheets[:, 0]  # [time, ring, spoke]
    share = np.clip(0.6 * apart[1, -1].mean() / max(apart[:, 0].max(), 1e-9), 0.02, 1)
    return np.asarray(np.clip(touching.position[2] + share * offsets, 1e-3, 1))


def _sheets(model: Model, centre: Reals, times: Reals, gap: int) -> tuple[Reals, Reals]:
    """Return a polar mesh μ[ring, spoke] round `centre`, and the phases on it [time, band, ring, spoke].

    The two bands are those below and above `gap`, counted from 1. A polar mesh draws a cone cleanly.
    """
    spokes = np.linspace(0, 2 * np.pi, _SPOKES + 1)
    mu = centre + _REACH * np.linspace(0, 1, 7)[:, None, None] * np.stack([np.cos(spokes), np.sin(spokes)], axis=-1)
    edges = gap_edges(phases_at(model, mu.reshape(-1, 2), times, 1e-4))
    sheets = np.stack([edge[..., gap - 1] for edge in edges], axis=1)
    return mu, np.reshape(sheets, (3, 2, *mu.shape[:2]))


def _verdict(cube: Cube, inside: Touching, nearby: Touching, gap: str) -> str:
    """Say where the named `gap` closes, or that the cube holds no touching.

    `inside` is the result of the search within the cube, and `nearby` that of the search which includes its neighbours.
    """
    place = "μ = ({:.4f}, {:.4f}), t/T = {:.4f}".format(*(nearby.position[:2] % 1), nearby.position[2])
    charge = f"with charge {style.signed(nearby.charge)}"
    if nearby.found:
        outside = "" if inside.found else " That lies just outside this cube, which holds no true touching itself."
        return f"{gap[0].upper()}{gap[1:]} closes at {place}, {charge}.{outside}"
    return (
        f"The cube at {describe(cube)} holds no true touching: the bands stay {inside.separation:.2g} apart. "
        "The grid is too coarse to tell a narrow gap from a closed one here."
    )


VIEW = View(
    "closeup",
    "Inside a cube",
    f"Two bands near the momentum μ at which they come closest, within ±{_REACH}.",
    draw,
    uses=("N",),
    settings={
        "closeup.cube": Setting("", pattern=f"({PAIR},{PAIR})?"),
        "closeup.cut": Setting(False, "cut", hint="show a cut through the cone, in place of the 3D picture"),
    },
    slow=True,
)
