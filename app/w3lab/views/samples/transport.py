"""The conductance of a sample: against the quasienergy, and with n against the disorder."""

import math
import time

import numpy as np

import w3core as w3
from w3core.errors import ArgumentError
from w3core.samples import Conductances
from w3core.support import Reals
from w3core.topology import Gap, Status
from w3lab.plots import Chart, Key, Layer, Plot, number, style
from w3lab.views.samples import flake
from w3lab.views.samples.packet import chosen_gap
from w3lab.views.settings import GENERAL
from w3lab.views.view import Answer, Point, View

# These heuristics choose a sample that answers in seconds.
_MOST_ORBITALS, _NARROWEST, _WIDEST = 700, 8, 14
_CELLS_FOR_A_GAP = 12  # The two edges are well apart if the width in cells, times the gap's width times T, is this.
_OFF_THE_PLATEAU = 0.05
_ENERGIES, _STRENGTHS, _DRAWS = 40, 9, 4
_TURNS = 4  # The curve against the quasienergy comes in so many parts.
_STRONGEST = 20  # of W·T in the plot against the disorder
_SECONDS = 0.15  # The draws come in turns of about this length, between which other visitors' jobs run.
_NOT_DC = "It includes particles that gain or lose photons, and is not the dc conductance of a solid."
_NOT_ITS_OWN = "the contacts affect this value"
_CROSS = {"marker": "x", "colour": style.INK, "size": 8}
_AXIS = "conductance, e²/h"


def cells_for(point: Point) -> tuple[int, int]:
    """The size of the samples against the disorder: as wide as the gap needs, within what is computed quickly."""
    model, gap = point.model(), chosen_gap(point)
    widest = min(_WIDEST, math.isqrt(round(_MOST_ORBITALS / len(model.sites) / 1.5)))
    width = min(max(_NARROWEST, _width_for(gap, model.period) if gap else 0), widest)
    return width + 8, width


def _sample(point: Point, disorder: float, seed: int) -> w3.Sample:
    return w3.Sample(point.model(), cells_for(point), disorder=disorder, seed=seed)


def _width_for(gap: Gap, period: float) -> int:
    return math.ceil(_CELLS_FOR_A_GAP / max(gap.width * period, 1e-3))


def _channels(gap: Gap, answer: Answer) -> int:
    """The protected channels from one terminal to the other. A pair that ν protects gives one on each edge."""
    return abs(gap.n or 0) * (1 if answer.invariant.on_grid else 2)


def _at_the_centre(sample: w3.Sample, gap: Gap) -> Conductances:
    return sample.checked_conductance(np.array([gap.quasienergy]))


def _about(point: Point, gaps: list[Gap]) -> str:
    """Give the sample's size, and name the narrow gaps in which even the clean sample misses its plateau."""
    clean, answer = _sample(point, 0, 0), point.answer
    narrow = [
        answer.the(gap.index)
        for gap in gaps
        if gap.n is not None
        and _width_for(gap, answer.period) > clean.cells[1]
        and abs(_at_the_centre(clean, gap).values[0] - _channels(gap, answer)) > _OFF_THE_PLATEAU
    ]
    return "{} × {} cells.".format(*clean.cells) + _too_small_for(narrow)


def _too_small_for(gaps: list[str]) -> str:
    return f" That is too small for {' and '.join(gaps)}, whose states reach across it." if gaps else ""


def _energies(answer: Answer) -> Reals:
    """The εT/π of the curve. The axis starts at −½, so that the gaps at 0 and at π/T are both seen whole."""
    even = (np.arange(_ENERGIES) + 0.5) * 2 / _ENERGIES - 0.5
    return np.union1d(even, _middles(answer, [gap for gap in answer.gaps if gap.width > 0]))


def _middles(answer: Answer, gaps: list[Gap]) -> Reals:
    return np.array([(gap.quasienergy * answer.period / math.pi + 0.5) % 2 - 0.5 for gap in gaps])


def _script(point: Point) -> list[str]:
    energies = ", ".join(f"{x * math.pi / point.answer.period:.12g}" for x in _energies(point.answer))
    return [*flake.script(point), f"energies = np.array([{energies}])", "conductance = sample.conductance(energies)"]


def more_energies(point: Point) -> tuple[Conductances | None, float]:
    """Add one turn's conductances to those in `extra`. The gaps' centres come first, and then a coarse curve."""
    if CONDUCTANCE.obstacle(point):
        return None, 1
    answer, x = point.answer, _energies(point.answer)
    is_centre = np.isin(x, _middles(answer, [gap for gap in answer.gaps if gap.width > 0]))
    ordered = x[np.lexsort((np.arange(len(x)) % _TURNS, ~is_centre))] * math.pi / answer.period
    done = 0 if point.extra is None else len(point.extra.energies)
    try:
        sample = flake.flake_of(point).sample
        found = sample.checked_conductance(ordered[done : done + math.ceil(len(x) / _TURNS)])
    except ArgumentError as error:  # Its advice is for the library's users.
        raise ArgumentError(f"no conductance: {str(error).split(';')[0]}") from None
    columns = [np.concatenate(parts) for parts in zip(*filter(None, [point.extra, found]), strict=True)]
    order = np.argsort(columns[0])
    return Conductances(*(column[order] for column in columns)), len(order) / len(x)


def draw_conductance(point: Point) -> Chart:
    """Draw the conductances in `extra` against εT/π, over the clean lattice's gaps with their plateaus."""
    answer, gaps = point.answer, [gap for gap in point.answer.gaps if gap.width > 0]
    middles, halves = _middles(answer, gaps), np.array([gap.width * answer.period / math.tau for gap in gaps])
    piece, chart = flake.flake_of(point), conductance_chart(point.extra, answer.period)
    x = point.extra.energies * answer.period / math.pi
    chart.plots[0].x_range = -0.5, 1.5
    chart.facts["finished"] = str(len(x) == len(_energies(answer))).lower()
    chart.values = piece.values
    is_plain = not (piece.removed or point["sample.disorder"])
    narrow = [
        answer.the(gap.index)
        for gap, found in zip(gaps, np.interp(middles, x, chart.table["conductance"]), strict=True)
        if is_plain and gap.n is not None and abs(found - _channels(gap, answer)) > _OFF_THE_PLATEAU
    ]
    chart.remark = f"The packet’s sample, of {len(piece.places)} orbitals.{_too_small_for(narrow)}{piece.doubt}"
    plot, colours = chart.plots[0], [answer.colour(gap.index) for gap in gaps]
    plateaus = [_channels(gap, answer) for gap in gaps] * 3
    plot.y_range = plot.y_range[0], max([plot.y_range[1], *(1.3 * n for n in plateaus)])
    middles, halves = np.concatenate([middles - 2, middles, middles + 2]), np.tile(halves, 3)  # with their copies
    spans = {"x": middles - halves, "x1": middles + halves, "colour": colours * 3}
    shading = spans | {"y": 0 * middles - 1, "y1": 0 * middles + plot.y_range[1]}
    plot.layers = {
        "gaps": Layer("rects", shading, {"alpha": 0.16}),
        "plateaus": Layer("segments", spans | {"y": plateaus, "y1": plateaus}, {"size": 6, "alpha": 0.45}),
        **plot.layers,
    }
    chart.legend += [
        Key("■", colour, f"{answer.name(gap.index)}, {answer.value(gap)} when clean")
        for gap, colour in zip(gaps, colours, strict=True)
    ]
    return chart


def conductance_chart(found: Conductances, period: float | None = None) -> Chart:
    """Draw conductances against ε, or with the period against εT/π. Those that are not the sample's are crossed out."""
    x = found.energies * (period / math.pi if period else 1)
    label = "quasienergy εT/π" if period else "quasienergy"
    conductance, doubtful = found.values, found.doubtful
    tips = [f"{value:.3f} at {place:.3g}" for place, value in zip(x, conductance, strict=True)]
    layers = {
        "curve": Layer("lines", {"x": [x], "y": [conductance]}, {"colour": style.INK, "size": 2}),
        "points": Layer("points", {"x": x, "y": conductance, "tip": tips}, {"colour": style.INK, "size": 3}),
        "doubtful": Layer("points", {"x": x[doubtful], "y": conductance[doubtful]}, _CROSS),
    }
    top = max(1.3, 1.1 * float(conductance.max()))
    plot = Plot(layers, (float(x.min()), float(x.max())), (-0.04 * top, top), label, _AXIS)
    legend = [Key("━", style.INK, "this sample")]
    if doubtful.any():
        legend.append(Key("×", style.INK, _NOT_ITS_OWN if found.reflects.any() else "the period folds bands here"))
    table = {"quasienergy": found.energies, "conductance": conductance, "is the sample's own": 1 - doubtful}
    table |= {"quasienergy·T/π": x} if period else {}
    return Chart([[plot]], legend=legend, table=table)


def _strengths(point: Point) -> Reals:
    return np.linspace(0, min(_STRONGEST / point.answer.period, GENERAL["sample.disorder"].high), _STRENGTHS)


def more_draws(point: Point) -> tuple[list[tuple[float, float]], float]:
    """Add some (conductance, n) to those in `extra`, one strength after another for each draw."""
    found, gap, end = list(point.extra or ()), chosen_gap(point), time.thread_time() + _SECONDS
    if gap is None or DISORDER.obstacle(point):
        return found, 1
    while len(found) < _STRENGTHS * _DRAWS and time.thread_time() < end:
        seed, strength = divmod(len(found), _STRENGTHS)
        if seed and not strength:  # All draws of the clean sample are the same.
            found.append(found[0])
            continue
        sample = _sample(point, _strengths(point)[strength], seed)
        n = sample.gap_at(gap.quasienergy).n if point.answer.invariant.on_grid else None
        found.append((_at_the_centre(sample, gap).values[0], math.nan if n is None else n))
    return found, len(found) / (_STRENGTHS * _DRAWS)


def draw_disorder(point: Point) -> Chart:
    """Draw the draws that are in `extra`, and mark the strength up to which the gap is certain to stay open."""
    if (gap := chosen_gap(point)) is None:
        return Chart(remark="No gap is open, so there is no number that could survive.")
    answer, found = point.answer, np.full((_DRAWS * _STRENGTHS, 2), np.nan)
    found[: len(point.extra or ())] = point.extra or np.empty((0, 2))
    conductance, n = found.reshape(_DRAWS, _STRENGTHS, 2).T
    chart = disorder_chart(_strengths(point), conductance, n, "disorder W")
    plot, certain = chart.plots[0], gap.width if gap.status is Status.CERTIFIED else 0
    span = {"x": [0], "x1": [certain], "y": plot.y_range[:1], "y1": plot.y_range[1:]}
    plot.layers = {"certain": Layer("rects", span, {"colour": answer.colour(gap.index), "alpha": 0.16}), **plot.layers}
    if certain:
        width = answer.energy_text(certain)
        text = f"{answer.value(gap)} is certain up to W = {number(certain)}, the gap’s width of {width}"
        chart.legend.append(Key("■", answer.colour(gap.index), text))
    done = len(point.extra or ())
    progress = f"{_DRAWS} draws" if done == len(found) else f"{done} of {len(found)} samples so far"
    scope = "" if answer.invariant.on_grid else " ν with disorder is out of scope, so only the conductance is drawn."
    chart.remark = (
        f"At the centre of {answer.the(gap.index)}; {progress}, without holes, of {_about(point, [gap])}{scope}"
    )
    chart.values = {"cells": "{} × {}".format(*cells_for(point)), "quasienergy": gap.quasienergy}
    chart.facts = {"samples": done, "finished": str(done == len(found)).lower()}
    return chart


def disorder_chart(x: Reals, conductance: Reals, n: Reals, label: str) -> Chart:
    """Draw the mean and the range of the conductance [x, draw], and those of n over the draws that have one."""
    layers: dict[str, Layer] = {}
    for name, values, colour, marker in (
        ("n", n, style.BOTTOM, "square"),
        ("conductance", conductance, style.INK, "circle"),
    ):
        known = np.isfinite(values).any(axis=1)
        at, rows = x[known], np.ma.masked_invalid(values[known].reshape(-1, values.shape[1]))
        mean, low, high = (np.asarray(statistic(rows, axis=1)) for statistic in (np.ma.mean, np.ma.min, np.ma.max))
        tips = [
            f"{name}: {value:.3f}, from {count} draws" for value, count in zip(mean, rows.count(axis=1), strict=True)
        ]
        size = 11 if name == "n" else 5
        layers[f"range of {name}"] = Layer("segments", {"x": at, "x1": at, "y": low, "y1": high}, {"colour": colour})
        layers[name] = Layer(
            "points",
            {"x": at, "y": mean, "tip": tips, "alpha": rows.count(axis=1) / values.shape[1]},
            {"colour": colour, "marker": marker, "size": size},
        )
    layers["curve"] = Layer("lines", {"x": [at], "y": [mean]}, {"colour": style.INK, "size": 2})
    values = np.concatenate([conductance.ravel(), n.ravel(), [0, 1]])
    margin = 0.03 * (np.ptp(x) or 1)
    x_range = float(x.min() - margin), float(x.max() + margin)
    plot = Plot(layers, x_range, (np.nanmin(values) - 0.25, np.nanmax(values) + 0.25), label, "conductance, n")
    return Chart(
        [[plot]],
        legend=[
            Key("●", style.INK, _AXIS),
            Key("■", style.BOTTOM, "n of the dirty sample; paler if fewer draws have one"),
        ],
        table={"disorder": x.repeat(n.shape[1]), "draw": np.indices(n.shape)[1], "conductance": conductance, "n": n},
    )


CONDUCTANCE = View(
    "conductance",
    "Conductance",
    f"In a gap it counts the edge channels, so it is |n|, or 2ν. {_NOT_DC}",
    draw_conductance,
    uses=flake.USES,
    more=more_energies,
    script=_script,
    zooms=True,
    slow=True,
    most_bands=8,
)
DISORDER = View(
    "disorder",
    "Against the disorder",
    "Each mark is a mean over the draws, and each bar their range. Off a plateau, the terminals count too.",
    draw_disorder,
    uses=("packet.gap",),
    more=more_draws,
    zooms=True,
    slow=True,
    most_bands=8,
)
