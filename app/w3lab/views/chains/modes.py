"""The modes on a chain's ends, played through two periods."""

import math

import numpy as np

import w3core as w3
from w3core.samples import end_modes
from w3core.support import Complexes
from w3core.topology import Gap
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.view import Answer, Point, View

# These heuristics keep the bars visible, and the two ends apart: the cells times a gap's width times T should be this.
_FEWEST_CELLS, _MOST_ORBITALS, _CELLS_FOR_A_GAP = 14, 120, 24
_MOST_CHOSEN = 400  # orbitals, if the visitor sets the length
_WORDS = {0: "none", 1: "one", 2: "two"}
_STEPS, _PAUSE = 32, 12  # the frames of one period, and those for which the picture rests at each whole period
_FRAMES = np.repeat(np.arange(2 * _STEPS + 1), [1 if step % _STEPS else _PAUSE for step in range(2 * _STEPS + 1)])


def draw(point: Point) -> Chart:
    """Draw one mode of each end for each open gap, as a bar for each orbital."""
    answer, gaps = point.answer, [gap for gap in point.answer.gaps if gap.width > 0]
    if not gaps:
        return Chart(remark="No gap at 0 or π/T has an index, so no end mode is protected.")
    needed = max((_CELLS_FOR_A_GAP / (gap.width * answer.period) for gap in gaps if gap.n), default=0)
    cells = max(_FEWEST_CELLS, min(math.ceil(needed), _MOST_ORBITALS // answer.size))
    wanted = int(point["chain.cells"] or cells)
    cells = min(wanted, _MOST_CHOSEN // answer.size)
    sample = w3.Sample(point.model(), (cells,))
    x = (np.arange(cells * answer.size) + 0.5) / answer.size
    plots, counts, table = (
        [],
        [],
        {"t/T": np.repeat(np.arange(2 * _STEPS + 1) / _STEPS, len(x)), "cell": np.tile(x, 2 * _STEPS + 1)},
    )
    for gap in gaps:
        modes = end_modes(sample, gap.quasienergy * answer.period, gap.width * answer.period / 10)
        first = sample.during_a_period(modes[:, [0, -1] if modes.size else []].sum(axis=1, keepdims=True), _STEPS)
        amplitudes = np.concatenate([first, sample.during_a_period(first[-1], _STEPS)[1:]])[:, :, 0]
        plots.append(_bars(amplitudes, gap, answer, is_last=gap is gaps[-1]))
        counts.append(modes.shape[1] // 2)
        table |= {f"real{answer.place(gap)}": amplitudes.real, f"imaginary{answer.place(gap)}": amplitudes.imag}
    found = " and ".join(
        f"{_WORDS.get(count, count)}{answer.place(gap)}" for count, gap in zip(counts, gaps, strict=True)
    )
    is_short = any(count < abs(gap.n or 0) for count, gap in zip(counts, gaps, strict=True))
    return Chart(
        [plots],
        legend=[Key("■", style.INK, "Re ψ"), Key("●", style.INK, "Re ψ at t = 0"), Key("■", style.BULK, "±|ψ|")],
        remark=f"On each end: {found}. "
        + ("The others reach across so short a chain." if is_short else "This chain is as long as they need.")
        + f" It has {cells} cells, the most that are drawn here." * (cells < wanted),
        values={"cells": cells},
        table=table,
        own_clock=9.0,
        facts={"modes": ",".join(map(str, counts))},
    )


def _bars(amplitudes: Complexes, gap: Gap, answer: Answer, is_last: bool) -> Plot:
    """Animate the amplitudes [time, orbital] of one gap's modes."""
    colour, largest = answer.colour(gap.index), np.abs(amplitudes).max()
    scaled = amplitudes[_FRAMES] / (largest or 1)
    # Steps of less than a pixel keep a stored page small.
    real, size = (np.round(128 * part) / 128 for part in (scaled.real, abs(scaled)))
    x, half = (np.arange(real.shape[1]) + 0.5) / answer.size, 0.42 / answer.size
    cells, columns = real.shape[1] / answer.size, {"x": x - half, "x1": x + half}
    texts = [f"modes{answer.place(gap)}, t = {step / _STEPS:.2f} T" for step in _FRAMES]
    nothing = f"the modes{answer.place(gap)} are too wide" if gap.n else f"no mode{answer.place(gap)}"
    names = [[text if largest else nothing] for text in texts]
    seen = np.abs(real[0]) > 0.15  # Dots on the axis would only clutter it.
    layers = {
        "size": Layer("rects", columns, {"colour": style.BULK, "alpha": 0.35}, frames={"y": -size, "y1": size}),
        "real": Layer("rects", columns | {"y": 0 * x}, {"colour": colour}, frames={"y1": real}),
        "axis": Layer("segments", {"x": [0], "x1": [cells], "y": [0], "y1": [0]}, {"colour": style.BULK, "size": 1}),
        "start": Layer("points", {"x": x[seen], "y": real[0][seen]}, {"colour": style.INK, "size": 5}),
        "name": Layer("text", {"x": [cells / 2], "y": [0.7]}, {"colour": colour, "size": 13}, frames={"text": names}),
    }
    span = -0.02 * cells, 1.02 * cells
    return Plot(
        layers, span, (-1.15, 1.15), "cell" if is_last else None, "ψ", whole_y=True, share=1.4 if is_last else 1
    )


VIEW = View(
    "modes",
    "End modes",
    "After one period a mode at 0 is back, and one at π/T has changed its sign.",
    draw,
    zooms=True,
    uses=("chain.cells",),
    dimensions=(1,),
    most_bands=8,
)
