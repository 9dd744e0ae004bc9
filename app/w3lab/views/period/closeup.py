"""Inside one cube: the two bands before, at and after they touch."""

import numpy as np

from w3core import Model
from w3core.bands import phases_at
from w3core.evolution import gap_edges
from w3core.support import Reals
from w3core.topology import Cube, Touching, touching_in
from w3lab.plots import Chart, Key, Shapes, boxed, style, surface
from w3lab.views.period.cubes import describe
from w3lab.views.settings import PAIR, Setting, numbers_in
from w3lab.views.view import Point, View

# The radius of the picture in μ, and the time t/T before and after the touching, are chosen for the eye.
_REACH = 0.04
_DELAY = 0.035  # in t/T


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
    times = np.clip(shown.position[2] + np.array([-_DELAY, 0, _DELAY]), 1e-3, 1)
    mu, sheets = _sheets(model, shown.position[:2], times, cube.gap)
    low, span = sheets.min(), max(np.ptp(sheets), 1e-9)
    lower, upper = cube.gap, cube.gap % len(model.sites) + 1
    scenes = []
    for time, pair, when in zip(times, sheets, ("before", "at" if shown.found else "closest", "after"), strict=True):
        shapes = []
        for colour, sheet in zip((style.band_colour(1), style.band_colour(2)), pair, strict=True):
            height = (sheet - pair.mean() + sheets.mean() - low) / span
            quads = surface(np.dstack([(mu - shown.position[:2]) / (2 * _REACH) + 0.5, height]))
            tips = [f"phase εt = {value:.4f}" for value in sheet[:-1, :-1].ravel()]
            shapes.append(Shapes(quads, [colour] * len(quads), outlines=["#ffffff"] * len(quads), width=0.3, tips=tips))
        scenes.append(boxed(shapes, [("μ₁", "", ""), ("μ₂", "", ""), ("εt", "", "")], f"{when}: t/T = {time:.4f}"))
    return Chart(
        scenes=scenes,
        legend=[Key("■", style.band_colour(1), f"band {lower}"), Key("■", style.band_colour(2), f"band {upper}")],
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


def _chosen(cubes: tuple[Cube, ...], pick: str) -> Cube:
    """Return the cube nearest to the clicked "μ1,μ2,t,gap", so that the choice outlives a change of N, or the last."""
    if not pick:
        return cubes[-1]
    *position, gap = numbers_in(pick)
    return min(cubes, key=lambda cube: (cube.gap != gap, np.linalg.norm(np.subtract(cube.position, position))))


def _sheets(model: Model, centre: Reals, times: Reals, gap: int) -> tuple[Reals, Reals]:
    """Return a polar mesh μ[ring, spoke] round `centre`, and the phases on it [time, band, ring, spoke].

    The two bands are those below and above `gap`, counted from 1. A polar mesh draws a cone cleanly.
    """
    spokes = np.linspace(0, 2 * np.pi, 25)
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
    f"Two bands within {_REACH} in μ of where they come closest.",
    draw,
    uses=("N",),
    settings={"closeup.cube": Setting("", pattern=f"({PAIR},{PAIR})?")},
    slow=True,
)
