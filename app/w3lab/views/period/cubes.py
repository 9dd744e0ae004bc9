"""The cubes with Ĉp ≠ 0."""

import numpy as np

from w3core.topology import Cube, GridRun
from w3lab.plots import Chart, Key, Label, Shapes, boxed, style
from w3lab.views.view import WRONG_GRID, Answer, Changes, Point, View

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
# These are the faces [face, corner, xyz] of a unit cube round the origin.
FACES = _CORNERS[[(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)], :]
_SMALLEST = 1 / 12  # On finer grids the cubes are still drawn with this side, so that they can be seen.
_MOST = 300  # No more cubes are drawn. It is a heuristic, which keeps the scene quick to turn.


def describe(cube: Cube) -> str:
    """Write the position of a cube's centre as text."""
    return "μ = ({:.3f}, {:.3f}), t/T = {:.3f}".format(*cube.position)


def pick_of(cube: Cube) -> str:
    """Return the text "μ1,μ2,t,gap" by which a click and the address name this cube."""
    return ",".join(f"{value:.4f}" for value in cube.position) + f",{cube.gap}"


def draw(point: Point) -> Chart:
    """Draw the charged cubes in (μ1, μ2, t/T), as in the paper's Fig. 7: solid for Ĉp > 0, and pale for Ĉp < 0."""
    run, answer = point.grid(), point.answer
    cubes = run.cubes[:_MOST]
    centres = np.array([cube.position for cube in cubes]).reshape(-1, 3)
    colours = [answer.colour(cube.gap) for cube in cubes]
    tips = [f"Ĉ = {style.signed(cube.charge)} in {answer.the(cube.gap)}; {describe(cube)}" for cube in cubes]
    fills = [
        colour if cube.charge > 0 else style.paler(colour, 0.88) for cube, colour in zip(cubes, colours, strict=True)
    ]
    outlines = [
        style.paler(colour, 0.5) if cube.charge > 0 else colour for cube, colour in zip(cubes, colours, strict=True)
    ]
    solids = Shapes(
        (centres[:, None, None] + FACES * max(1 / run.size, _SMALLEST)).reshape(-1, 4, 3),
        np.repeat(fills, 6).tolist(),
        outlines=np.repeat(outlines, 6).tolist(),
        tips=np.repeat(tips, 6).tolist(),
        times=np.repeat(centres[:, 2], 6).tolist(),
        picks=np.repeat([pick_of(cube) for cube in cubes], 6).tolist(),
    )
    scene = boxed([solids], [("μ₁", "0", "1"), ("μ₂", "0", "1"), ("t/T", "0", "1")])
    scene.sweep = True
    if not cubes:
        scene.labels.append(Label((0.5, 0.5, 0.5), "no bands touch on the way"))
    for cube, colour, tip in zip(cubes, colours, tips, strict=True):
        sign = style.signed(cube.charge).removesuffix("1") if abs(cube.charge) == 1 else style.signed(cube.charge)
        scene.labels.append(Label(cube.position, sign, "#ffffff" if cube.charge > 0 else colour, pick_of(cube), tip))

    # By the tracking scheme, Eq. (5.9), n is its value on the first slice plus the cubes' charges.
    start, sums = run.history.data[0], run.history.data[-1] - run.history.data[0]
    numbered = [gap.index for gap in answer.gaps if gap.n is not None]
    legend = [
        Key(
            "■",
            answer.colour(gap),
            f"{answer.name(gap)}: starts at {style.signed(start[gap - 1])}, cubes {style.signed(sums[gap - 1])}",
        )
        for gap in numbered
    ]
    columns = np.array([(*cube.position, cube.gap, cube.charge) for cube in run.cubes]).reshape(-1, 5).T
    return Chart(
        scenes=[scene],
        legend=legend,
        remark=_remark(run, answer),
        table=dict(zip(("mu1", "mu2", "t/T", "gap", "charge"), columns, strict=True)),
        facts={"cubes": len(run.cubes), "size": run.size},
    )


def _remark(run: GridRun, answer: Answer) -> str:
    """Return the most important caveat about the cubes, or "". "Early" is a heuristic: before t/T = 0.4."""
    if answer.contradicts(run):
        return WRONG_GRID
    if len(run.cubes) > _MOST:
        return f"The first {_MOST} of {len(run.cubes)} cubes; the CSV has all."
    if any(gap.status == "closed" for gap in answer.gaps):
        return "A closed gap has no n, so its cubes are left out."
    if not run.cubes:
        return "No cube is charged: n keeps the value that it has on the first slice."
    early = sum(cube.position[2] < 0.4 for cube in run.cubes)
    return "The early cubes depend on the grid; only their sum counts." if early > 1 else ""


def _look_inside(point: Point, pick: str) -> Changes:
    """Choose the clicked cube for the close-up, and open the tab that has it unless it is visible already."""
    return {"closeup.cube": pick} | ({} if "closeup" in point.extra else {"view": "period"})


VIEW = View(
    "cubes",
    "Cubes with Ĉp ≠ 0",
    "+ raises n, − lowers it. Drag to turn.",
    draw,
    clicks="Click to look inside.",
    uses=("N",),
    on_click=_look_inside,
)
