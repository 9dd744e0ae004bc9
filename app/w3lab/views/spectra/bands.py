"""The Floquet bands and their Berry curvature, over the real Brillouin zone."""

import numpy as np

from w3core.bands import berry_curvature, counts_below, full_phases
from w3core.evolution import solver_of
from w3core.model import brillouin_zone, reduced
from w3core.topology import Bands
from w3lab.plots import Chart, ColourBar, Layer, Plot, Shapes, boxed, image, style, surface
from w3lab.views.settings import Setting
from w3lab.views.view import Point, View

# These three are heuristics, which trade detail against the time to draw.
_PIXELS = 120  # along each side of the curvature's picture
_MOST_BANDS = 8
_MOST_WORK = 4e7  # for one k-point, in the propagator's units of roughly a nanosecond


def draw_bands(point: Point) -> Chart:
    """Draw the quasienergy bands as surfaces over the first Brillouin zone, or the four nearest to a chosen energy."""
    model = point.model()
    corners, bands = brillouin_zone(model), len(model.sites)
    rings, per_side = (12, 8) if bands < 4 else (7, 5)
    # The mesh k[ring, point] is the zone's boundary, scaled from Γ outwards.
    steps = np.arange(per_side)[:, None] / per_side
    rim = (corners[:, None] + steps * (np.roll(corners, -1, axis=0) - corners)[:, None]).reshape(-1, 2)
    k = np.linspace(0, 1, rings + 1)[:, None, None] * np.vstack([rim, rim[:1]])
    if (propagator := solver_of(model).coarse).cost > _MOST_WORK:
        return Chart(remark="With so many bands in so slow a drive, the whole zone would take too long to draw.")
    phases = full_phases(propagator, reduced(model, k.reshape(-1, 2)))
    shown = np.arange(min(bands, _MOST_BANDS))
    remark = f"The lowest {_MOST_BANDS} of {bands} bands." if bands > _MOST_BANDS else ""
    name, scale = "εT/π", 1 / np.pi
    if (energy := point.answer.energy) is not None:
        shown = counts_below(phases[0], energy * model.period) + np.arange(-2, 2)
        name, scale = "ε", 1 / model.period
        remark = f"The four bands nearest to E = {style.number(energy, 5)}."
    # The bands are numbered through all Floquet zones: band b + m × bands is band b, raised by mω.
    energies = (phases[:, shown % bands] + 2 * np.pi * (shown // bands)) / model.period
    table = {f"quasienergy {band % bands + 1}": column for band, column in zip(shown, energies.T, strict=True)}
    phases = energies * model.period * scale
    low, high = min(phases.min(), phases.mean() - 0.05), max(phases.max(), phases.mean() + 0.05)
    reach = np.abs(corners).max()
    shades = style.ramp_colours("cividis", 32)
    shapes = []
    for band, index in enumerate(shown % bands):
        quads = surface(np.dstack([k / (2 * reach) + 0.5, (phases[:, band].reshape(k.shape[:2]) - low) / (high - low)]))
        heights = quads[..., 2].mean(axis=1)
        tips = [f"band {index + 1}: {name} = {low + height * (high - low):.3f}" for height in heights]
        colours = [shades[round(31 * height)] for height in heights]
        shapes.append(Shapes(quads, colours, outlines=[style.paler(c, 0.3) for c in colours], width=0.5, tips=tips))
    span = (style.number(-reach, 2), style.number(reach, 2))
    return Chart(
        scenes=[boxed(shapes, [("kx", *span), ("ky", *span), (name, style.number(low), style.number(high))])],
        remark=remark,
        table={"kx": k[..., 0], "ky": k[..., 1]} | table,
    )


def _group_name(group: Bands) -> str:
    return ("bands " if len(group.indices) > 1 else "band ") + " + ".join(map(str, group.indices))


def draw_curvature(point: Point) -> Chart:
    """Draw the Berry curvature of the chosen group of bands over (kx, ky), paler outside the first zone."""
    groups, model = point.answer.bands, point.model()
    if len(groups) == 1:
        return Chart(remark="No gap separates the bands, and together they have no curvature.")
    group = next((group for group in groups if int(point["curvature.band"]) in group.indices), groups[0])
    corners = brillouin_zone(model)
    reach = 1.12 * np.abs(corners).max(axis=0)
    kx, ky = (np.linspace(-r, r, _PIXELS + 1) for r in reach)
    curvature = berry_curvature(model, kx, ky, group.indices).T
    centres = np.stack(np.meshgrid((kx[1:] + kx[:-1]) / 2, (ky[1:] + ky[:-1]) / 2), axis=-1)
    sides = np.roll(corners, -1, axis=0) - corners
    # A pixel is in the zone if it lies to the left of every side, by the sign of their cross product.
    inside = ((centres[:, :, None] - corners) * sides[:, ::-1] * (-1, 1)).sum(axis=-1).min(axis=-1) >= -1e-12
    # The colours saturate at the 99th percentile, so that a sharp peak does not bleach the rest.
    scale = max(float(np.percentile(np.abs(curvature), 99)), 1e-6)
    pixels = style.ramp("RdBu_r", 0.5 + curvature / (2 * scale))
    pixels[..., 3] = np.where(inside, 255, 90)
    outline = np.vstack([corners, corners[:1]])
    layers = {
        "curvature": image(pixels, (kx[0], kx[-1], ky[0], ky[-1]), {"F": curvature}),
        "zone": Layer("lines", {"x": [outline[:, 0]], "y": [outline[:, 1]]}),
    }
    values = np.linspace(-scale, scale, 5)
    return Chart(
        [[Plot(layers, (kx[0], kx[-1]), (ky[0], ky[-1]), "kx", "ky", equal=True)]],
        bar=ColourBar("F", style.ramp_colours("RdBu_r", 11), [style.number(value, 2) for value in values]),
        remark=f"{_group_name(group).capitalize()}: C = {style.signed(group.chern)}.",
        table={
            "kx": centres[..., 0],
            "ky": centres[..., 1],
            "curvature": curvature,
            "in first zone": inside.astype(int),
        },
    )


BANDS = View(
    "bands",
    "Bulk bands",
    "The quasienergies over the first Brillouin zone. Drag to turn.",
    draw_bands,
    most_bands=64,
    keeps_n_secret=True,
)
CURVATURE = View(
    "curvature",
    "Berry curvature",
    "Its integral over the outlined zone is 2π times the Chern number.",
    draw_curvature,
    zooms=True,
    all_gaps=True,
    settings={"curvature.band": Setting("1", "of", pattern=r"[1-9]\d{0,2}")},
    options=lambda point: {"curvature.band": {str(min(g.indices)): _group_name(g) for g in point.answer.bands}},
)
