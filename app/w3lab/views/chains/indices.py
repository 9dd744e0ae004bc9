"""Where a chain's indices come from: two curves that wind, or for a parity the bands."""

import numpy as np

from w3core.bands import full_phases
from w3core.evolution import solver_of
from w3core.support import Complexes
from w3core.topology import ChiralProver, Gap, levels_of
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.edges import strip
from w3lab.views.view import Answer, Point, View

_MU = np.linspace(0, 1, 241)
_ARROWS = (20, 80, 140, 200)  # These points of a curve carry an arrow.
_SHOWN = 1.32  # The axis εT/π runs beyond ±1, so that the gap at π/T is seen whole.


def draw(point: Point) -> Chart:
    """Draw the curves whose windings are the chiral indices, or else the bands."""
    answer = point.answer
    return _curves(point) if answer.gaps and answer.invariant.modulus is None else _bands(point)


def _curves(point: Point) -> Chart:
    """Draw det F₋₊ and det F₊₊ in the complex plane, as k runs through the zone."""
    prover, answer, plots, table = ChiralProver(point.model()), point.answer, [], {"mu": _MU}
    for gap in answer.gaps:
        level = levels_of(answer.size)[gap.index - 1]
        curve = prover.determinants(_MU, level)
        plots.append([_curve(curve, gap, answer)])
        table |= {f"real, {answer.name(gap.index)}": curve.real, f"imaginary, {answer.name(gap.index)}": curve.imag}
    return Chart(
        plots,
        legend=[Key("×", style.INK, "zero, where the gap would close")],
        remark="As k crosses the zone, a determinant of the evolution over half a period runs along each curve. "
        "ν counts its turns round zero, anticlockwise as +1.",
        table=table,
    )


def _curve(curve: Complexes, gap: Gap, answer: Answer) -> Plot:
    """One closed curve with arrows, round the point 0."""
    colour, points = answer.colour(gap.index), np.append(curve, 0)
    size = max(np.ptp(points.real), np.ptp(points.imag), 0.1)
    headings = np.exp(1j * np.angle(np.diff(curve)[list(_ARROWS)]))
    heads = curve[list(_ARROWS), None] + 0.05 * size * headings[:, None] * np.array([1, -0.7 + 0.6j, -0.7 - 0.6j])
    (left, bottom), (right, top) = ((x(points.real), x(points.imag)) for x in (np.min, np.max))
    title = {"x": [(left + right) / 2], "y": [top + 0.16 * size], "text": [f"{answer.place(gap)}: {answer.value(gap)}"]}
    layers = {
        "curve": Layer("lines", {"x": [curve.real], "y": [curve.imag]}, {"colour": colour, "size": 2.2}),
        "arrows": Layer("areas", {"x": list(heads.real), "y": list(heads.imag)}, {"colour": colour, "size": 0}),
        "zero": Layer("points", {"x": [0], "y": [0]}, {"marker": "x", "colour": style.INK, "size": 13}),
        "name": Layer("text", title, {"colour": colour, "size": 13}),
    }
    middle = (left + right) / 2
    return Plot(
        layers, (middle - 0.6 * size, middle + 0.6 * size), (bottom - 0.1 * size, top + 0.28 * size), equal=True
    )


def _bands(point: Point) -> Chart:
    """Draw εT/π against k, with the two momenta that decide a parity."""
    k = 2 * _MU - 0.5  # in units of π, so that neither 0 nor π lies on the border
    phases = full_phases(solver_of(point.model()).stage(1), np.outer(k / 2, (1, 0))) / np.pi
    lines = [band + turn for band in phases.T for turn in range(-20, 21, 2) if np.abs(band + turn).min() < _SHOWN]
    shading, labels = strip.gap_layers(point.answer, k[0], k[-1])
    labels.data["x"] = [0.5] * len(labels.data["y"])
    momenta = {"x": [0, 1], "x1": [0, 1], "y": [-_SHOWN] * 2, "y1": [_SHOWN] * 2}
    layers = {
        "gaps": shading,
        "momenta": Layer("segments", momenta, {"colour": style.BULK, "dash": "dashed"}),
        "bands": Layer("lines", {"x": [k] * len(lines), "y": lines}, {"colour": style.INK, "size": 2}),
        "n": labels,
    }
    return Chart(
        [[Plot(layers, (k[0], k[-1]), (-_SHOWN, _SHOWN), "momentum ka/π", "quasienergy εT/π")]],
        legend=[Key("━", style.INK, "bands of the endless chain"), Key("┅", style.BULK, "k = 0 and π")],
        remark="A parity flips when its gap closes at k = 0 or π." if point.answer.gaps else "",
        table={"k": k * np.pi} | {f"band {index}, εT/π": band for index, band in enumerate(phases.T, 1)},
    )


VIEW = View("indices", "The bulk", "", draw, zooms=True, dimensions=(1,))
