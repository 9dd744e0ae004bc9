"""A traced diagram as filled regions, outlines and labels."""

import collections
from collections.abc import Sequence

import numpy as np
import shapely

from w3core.scans import ROUGH, SAMPLED, UNEXPLAINED, Diagram, Region
from w3core.topology import W3, Invariant, invariant_named
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.phases import hatching, phase_colours
from w3lab.views.phases.frame import Frame

# These sizes are heuristics for legible labels, in units of the window unless they say otherwise.
_LETTER, _LINE = 0.0115, 0.05  # the width of a letter and the height of a line
_LEAST_RADIUS = 0.45  # A label needs a free ellipse with these half axes, in units of its own size.
_VISIBLE = 8e-4  # A thinner region is left out of the legend. This is about half a pixel in full screen.
_NEIGHBOURLY = 0.01  # Regions that come this near to each other get colours that are well apart.
_MARKER = 0.022  # the radius that is kept free for the sliders' marker
_HOW_IT_IS_KNOWN = {
    ROUGH: "so far from one sample",
    SAMPLED: "sampled: the proof does not cover all of this region",
    "certified": "certified for this region, up to thin tubes along its outline",
    "converged": "converged: checked all over this region, but the model is only sampled",
}


def chart_of(
    diagrams: Sequence[Diagram],
    symbols: Sequence[str],
    colour: str = "phase",
    home: Sequence[float] = (),
    logs: tuple[bool, bool] = (False, False),
) -> Chart:
    """Draw the last of `diagrams` as regions, curves and labels.

    One before it is of another window, and fills in what is still rough. `symbols` label the axes, and `colour` is
    "phase", or "n" or "C" with the number of a gap or band. Labels avoid the parameter values `home`. `logs` says
    which axes are logarithmic.
    """
    last = diagrams[-1]
    shown = [(diagram, region) for diagram in diagrams[::-1] for region in _largest_first(diagram)]
    frame = Frame(np.array(list(last.window.values())), logs)
    shapes = [_shape(frame, region).intersection(shapely.box(0, 0, 1, 1)) for _, region in shown]
    invariant = invariant_named(last.attributes.get("invariant", W3.name))
    names = [_name(region, colour, invariant) for _, region in shown]
    sizes: collections.Counter[str] = collections.Counter()
    for name, shape in zip(names, shapes, strict=True):
        sizes[name] += round(1e9 * shape.buffer(-_VISIBLE / 2).area)
    touching = shapely.STRtree(shapes).query(shapes, "dwithin", _NEIGHBOURLY).T.tolist()
    palette = phase_colours.palette(sizes, {(names[one], names[other]) for one, other in touching})
    colours = [
        style.paler(palette[name], 0.4 if region.status == ROUGH else 0.0)
        for name, (_, region) in zip(names, shown, strict=True)
    ]
    areas = Layer(
        "areas",
        {"x": [r.outline[:, 0] for _, r in shown], "y": [r.outline[:, 1] for _, r in shown], "colour": colours},
        {"size": 0},
        probe={"tips": [_tip(region, invariant) for _, region in shown]},
    )
    settled = [(name, shape) for name, shape, (_, r) in zip(names, shapes, shown, strict=True) if r.status != ROUGH]
    hatched = hatching.layer(last, frame)
    layers = {
        "regions": areas,
        "unproved": hatched,
        "curves": curves(diagrams),
        "labels": _labels(frame, settled, home, palette),
    }
    legend = phase_colours.legend(sizes, palette)
    legend += [hatching.KEY] * bool(len(hatched.data["x"]))
    if not all(boundary.explained for boundary in last.boundaries) and last.finished:
        legend.append(Key("━", style.WRONG, "jump unexplained"))
    meaning = phase_colours.meaning(colour).replace("the n ", f"the {invariant.symbol} ")
    x_range, y_range = last.window.values()
    return Chart(
        [[Plot(layers, x_range, y_range, symbols[0], symbols[1], logs=logs)]],
        legend=legend,
        remark=" ".join(filter(None, [hatching.sentence(last), _why_grey(last), meaning])),
    )


def _why_grey(diagram: Diagram) -> str:
    """Say why the model has no number in the diagram's largest region in which it fails, if there is one."""
    notes = [region.note for region in _largest_first(diagram) if region.status == "failed"]
    return f"Grey: {notes[0].split(':')[0]}." if notes else ""


def curves(diagrams: Sequence[Diagram]) -> Layer:
    """Draw the diagrams' boundaries: grey where n does not change, and red where a finished one is unexplained."""
    boundaries = [(b, b.explained or not diagram.finished) for diagram in diagrams for b in diagram.boundaries]
    data = {
        "x": [b.points[:, 0] for b, _ in boundaries],
        "y": [b.points[:, 1] for b, _ in boundaries],
        "colour": [style.WRONG if not fits else style.BULK if b.change == 0 else style.INK for b, fits in boundaries],
    }
    doubt = ". The n on its two sides do not fit that: a curve may be missing here"
    return Layer(
        "lines",
        data,
        {"size": 1.1},
        probe={"tips": [b.description if fits else b.description + doubt for b, fits in boundaries]},
    )


def _largest_first(diagram: Diagram) -> list[Region]:
    """Sort the regions for painting, by the area within their outlines. A hole is a region that is painted later."""
    return sorted(diagram.regions, key=lambda region: -shapely.Polygon(region.outline).area)


def _shape(frame: Frame, region: Region) -> shapely.Geometry:
    """Return the region as a valid polygon, in coordinates in which the frame is the unit square."""
    polygon = shapely.Polygon(frame.places(region.outline), list(map(frame.places, region.holes)))
    return polygon if polygon.is_valid else polygon.buffer(0)


def _name(region: Region, colour: str, invariant: Invariant) -> str:
    """Return the region's label, which also fixes its colour: its phase, one n or C, or why it has no number."""
    kind = colour.rstrip("0123456789")
    if region.status in (UNEXPLAINED, "unresolved", "failed"):
        return UNEXPLAINED if region.status == UNEXPLAINED else "unresolved"
    if kind == "phase":
        closed = all(n is None for n in region.n)
        name = phase_colours.phase_name(invariant.among(region.n) or region.n, region.anomalous)
        return "gap closed" if closed else name.replace("+", "") if invariant.modulus else name
    if (index := int(colour.removeprefix(kind)) - 1) >= len(region.n):
        return "no such gap"
    # A band's Chern number is the n of the gap above it, less that of the gap below.
    above = region.n[index]
    below = region.n[index - 1 if invariant.on_grid else index] if kind == "C" else 0
    return "gap closed" if above is None or below is None else style.signed(above - below)


def _tip(region: Region, invariant: Invariant) -> str:
    """Write a region's hover text: the number of each gap and how it is known, or why there is none."""
    if region.witness is None or region.status in ("failed", "in a band"):
        return region.note or region.status
    status = _HOW_IT_IS_KNOWN.get(region.status, f"{region.status} at one point of this region")
    values = [f"{invariant.symbol} = {style.number_of(invariant, n)}" for n in region.n]
    gaps = (f"gap {index}: {value}" for index, value in enumerate(values, 1) if region.n[index - 1] is not None)
    return "\n".join([*gaps, status])


def _labels(
    frame: Frame, regions: list[tuple[str, shapely.Geometry]], home: Sequence[float], colours: dict[str, str]
) -> Layer:
    """Put each name where its region has the most room, and leave out those that do not fit.

    `regions` pairs names with shapes in the unit square. The parameter values `home` are kept free.
    """
    taken = shapely.Point(frame.places(np.array(home))).buffer(_MARKER) if len(home) == 2 else shapely.Point()
    data: dict[str, list[object]] = {"x": [], "y": [], "text": []}
    room = []
    for name, shape in regions:
        size = np.array([_LETTER * len(name), _LINE])
        if name in phase_colours.NO_PHASE:
            continue
        free = shape.difference(taken)
        if free.area < 0.7 * size.prod():  # This heuristic saves the search below in regions that are too small.
            continue
        # In units of the label's size, the largest circle is the largest ellipse of the label's proportions.
        radius = shapely.maximum_inscribed_circle(shapely.transform(free, lambda at, size=size: at / size), 0.02)
        if radius.length > _LEAST_RADIUS:
            room.append(radius.length / _LEAST_RADIUS)
            middle = shapely.get_coordinates(radius)[0] * size
            taken = taken.union(shapely.box(*(middle - size / 2), *(middle + size / 2)))
            for column, value in zip(data.values(), (*frame.values(middle).tolist(), name), strict=True):
                column.append(value)
    # Each label is backed by its region's colour, or a curve across its minus would make a plus.
    data["backing"] = [colours[str(name)] for name in data["text"]]
    return Layer("text", data, {"size": 11, "colour": style.INK}, probe={"room": room})
