"""The algorithm on its own, with the paper's two SU(2) maps (Sec. 4.2)."""

import numpy as np

import w3core as w3
from w3core.support import Reals
from w3core.topology import needed_size, sheet_curvature
from w3lab.plots import Chart, Key, Layer, Plot, Shapes, boxed, image, style
from w3lab.views.period import FACES
from w3lab.views.settings import Setting
from w3lab.views.view import Point, View

EXAMPLES = {"sheet": (w3.maps.sheet, 2), "ball": (w3.maps.ball, 1)}  # the map, and W3 per unit of w
_NAMES = {"sheet": "example 1", "ball": "example 2"}
_LARGEST_W = 6
_MOST_EDGES = 4000  # More edges are thinned out. It is a heuristic, which keeps the scene quick to turn.
_CHOICE = ("algorithm.map", "algorithm.w")


def draw_jumps(point: Point) -> Chart:
    """Draw the grid's edges with m ≠ 0 for one of the paper's two maps, as in its Fig. 2, and say if Ŵ3 is right."""
    example, per_w = EXAMPLES[point["algorithm.map"]]
    w, size = point["algorithm.w"], point["N"]
    result = w3.winding(example(w), N=size)
    # The two bands jump together, with opposite m, so one line stands for both.
    edges = list({(edge.start, edge.end): edge for edge in result.edges}.values())
    drawn = edges[:: len(edges) // _MOST_EDGES + 1]
    colours = (style.BOTTOM, style.TOP, style.gap_colour(1))
    lines = Shapes(
        np.array([(edge.start, edge.end) for edge in drawn]).reshape(-1, 2, 3),
        [colours[edge.axis] for edge in drawn],
        closed=False,
        width=2.5 if size < 13 else 1.2,
        tips=[f"m = ±{abs(edge.m)} on an edge along μ{edge.axis + 1}" for edge in drawn],
    )
    # These charged cubes touch the centre of the box: their own centres are at most half a step from it.
    central = [cube.position for cube in result.cubes if np.abs(np.subtract(cube.position, 0.5)).max() < 0.6 / size]
    centres = np.reshape(central if point["algorithm.map"] == "ball" else [], (-1, 1, 1, 3))
    faces = (centres + FACES / size).reshape(-1, 4, 3)
    cubes = Shapes(faces, [style.gap_colour(2)] * len(faces), alpha=0.5, tips=["Ĉ ≠ 0 at the centre"] * len(faces))
    verdict = "right" if result.w3 == per_w * w else f"wrong, W₃ is {per_w * w}"
    rows = np.array([(*e.start, *e.end, e.band, e.m) for e in result.edges]).reshape(-1, 8).T
    return Chart(
        scenes=[boxed([lines, cubes], [(name, "0", "1") for name in ("μ₁", "μ₂", "μ₃")])],
        legend=[Key("━", colour, f"along μ{'₁₂₃'[axis]}") for axis, colour in enumerate(colours)],
        remark=f"N = {size} gives Ŵ₃ = {style.number(result.w3 or 0)}: {verdict}."
        + (f" {len(drawn)} of {len(edges)} edges are drawn." if len(drawn) < len(edges) else ""),
        table=dict(zip([f"{end} mu{a}" for end in ("from", "to") for a in "123"] + ["band", "m"], rows, strict=True)),
        facts={"w3": result.w3},
    )


def draw_convergence(point: Point) -> Chart:
    """Plot Ŵ3, the integral by central differences and the largest phase step against N, as in Fig. 3, left."""
    example, per_w = EXAMPLES[point["algorithm.map"]]
    w = point["algorithm.w"]
    sizes = np.arange(2, max(21, 5 * w + 8))
    results = [w3.winding(example(w), N=size) for size in sizes.tolist()]
    curves = {
        "Ŵ₃": (np.array([result.w3 for result in results], float), style.TOP, "circle", "●"),
        "central differences": (
            np.array([w3.winding_integral(example(w), n) for n in sizes.tolist()]),
            style.BOTTOM,
            "square",
            "■",
        ),
        "max δφ in units of π/2": (
            np.array([r.max_phase_step for r in results]) / (np.pi / 2),
            style.gap_colour(1),
            "triangle",
            "▲",
        ),
    }
    exact = {"x": [sizes[[0, -1]]], "y": [np.full(2, per_w * w)]}
    layers = {"exact": Layer("lines", exact, {"dash": "dashed", "size": 1})}
    for name, (values, colour, marker, _) in curves.items():
        layers |= _curve(name, "N", sizes, values, colour, marker)
    everything = np.concatenate([[per_w * w, 0], *(values for values, *_ in curves.values())])
    return Chart(
        [
            [
                Plot(
                    layers,
                    (1.5, sizes[-1] + 0.5),
                    (everything.min() - 0.4, everything.max() + 0.5),
                    "grid size N",
                    "value",
                )
            ]
        ],
        legend=[Key(symbol, colour, name) for name, (_, colour, _, symbol) in curves.items()],
        remark=f"The dashed line is the exact W₃ = {per_w * w}.",
        table={"N": sizes} | {name: values for name, (values, *_) in curves.items()},
    )


def draw_needed(point: Point) -> Chart:
    """Plot the N from which on Ŵ3 is right against w, for both maps, as in Fig. 3, right. A sketch stops at w = 2."""
    ws = np.arange(1, 3 if point.rough else _LARGEST_W + 1)
    sizes = {name: np.array([needed_size(*EXAMPLES[name], w) for w in ws.tolist()]) for name in EXAMPLES}
    looks = {"sheet": (style.TOP, "circle", "●"), "ball": (style.BOTTOM, "square", "■")}
    layers: dict[str, Layer] = {}
    for name, (colour, marker, _symbol) in looks.items():
        layers |= _curve(_NAMES[name], "w", ws, sizes[name], colour, marker)
    top = max(4 * _LARGEST_W, *(float(values.max()) for values in sizes.values())) + 2
    return Chart(
        [[Plot(layers, (0.7, _LARGEST_W + 0.3), (0, top), "w", "N needed")]],
        legend=[Key(symbol, colour, _NAMES[name]) for name, (colour, _, symbol) in looks.items()],
        remark="Larger w are on their way." if point.rough else "",
        table={"w": ws} | {_NAMES[name]: values for name, values in sizes.items()},
    )


def _curve(name: str, variable: str, x: Reals, y: Reals, colour: str, marker: str) -> dict[str, Layer]:
    """Return the layers of one curve, a line and its markers. `variable` is the name of x in the hover."""
    tips = [f"{name}: {value:.4g} at {variable} = {at}" for at, value in zip(x, y, strict=True)]
    return {
        f"{name} line": Layer("lines", {"x": [x], "y": [y]}, {"colour": colour}),
        name: Layer(
            "points",
            {"x": x, "y": y, "tip": tips},
            {"colour": colour, "marker": marker, "size": 11 if marker == "circle" else 6},
        ),
    }


def draw_square(_: Point) -> Chart:
    """Draw the Berry curvature of the first example's map f, with lines of constant θ and φ, as in Fig. 2, left."""
    size = 96
    mu = np.moveaxis(np.indices((size + 1, size + 1)), 0, -1) / size
    # Each plaquette's flux in turns is divided by its area, so that the mean is the Chern number.
    curvature = sheet_curvature(mu).T * size**2
    ring = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]).T / 2
    rays = [np.outer([np.cos(phi), np.sin(phi)], [0, 1]) for phi in np.arange(12) * np.pi / 6]
    rays = [ray / (2 * np.abs(ray).max()) for ray in rays]
    layers = {"curvature": image(style.ramp("Blues", curvature / curvature.max()), (0, 1, 0, 1), {"F": curvature})}
    for name, curves, dash in (("theta", [ring * r / 5 for r in range(1, 6)], "solid"), ("phi", rays, "dashed")):
        x, y = zip(*(curve + 0.5 for curve in curves), strict=True)
        layers[name] = Layer("lines", {"x": list(x), "y": list(y)}, {"dash": dash, "size": 1})
    centres = (mu[:-1, :-1] + 0.5 / size).swapaxes(0, 1)
    return Chart(
        [[Plot(layers, (0, 1), (0, 1), "μ₁", "μ₂", equal=True)]],
        legend=[Key("━", style.INK, "constant θ"), Key("┅", style.INK, "constant φ"), Key("■", "#2171b5", "curvature")],
        remark=f"The curvature adds up to C = {style.signed(round(curvature.mean()))}.",
        table={"mu1": centres[..., 0], "mu2": centres[..., 1], "curvature": curvature},
    )


def _script(point: Point) -> list[str]:
    example = f"w3.maps.{point['algorithm.map']}({point['algorithm.w']})"
    return [f"winding = w3.winding({example}, N={point['N']})", "print(winding)", JUMPS.table_line(point)]


JUMPS = View(
    "jumps",
    "Edges with m ≠ 0",
    "On these edges an eigenvalue passes −1, and the flux beside them enters Ŵ₃.",
    draw_jumps,
    script=_script,
    uses=("N",),
    settings={"algorithm.map": Setting("sheet", "map", options=_NAMES), "algorithm.w": Setting(2, "w", 1, _LARGEST_W)},
    about_the_model=False,
)
CONVERGENCE = View(
    "convergence",
    "Convergence",
    "Ŵ₃ is an integer on every grid and soon exact, while the plain integral creeps.",
    draw_convergence,
    uses=_CHOICE,
    about_the_model=False,
    slow=True,
    holoviews=True,
)
NEEDED = View(
    "needed",
    "The grid that is needed",
    "The N from which on Ŵ₃ is right grows in proportion to w.",
    draw_needed,
    sketched=lambda _: True,
    about_the_model=False,
    slow=True,
    holoviews=True,
)
SQUARE = View(
    "square",
    "The first example's map f",
    "f wraps the square once round the sphere: the centre to the north pole, the boundary to the south.",
    draw_square,
    zooms=True,
    about_the_model=False,
)
