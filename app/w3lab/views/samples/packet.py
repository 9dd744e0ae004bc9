"""A wave packet in a sample."""

import numpy as np

from w3core.errors import ArgumentError, GapError
from w3core.samples import Packet, turning
from w3core.support import Integers
from w3core.topology import Gap
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.samples.flake import HOLE, Flake, flake_of
from w3lab.views.settings import DRAW, PAIR, Setting, numbers_in
from w3lab.views.view import Changes, Point, View

# These two are heuristics, which keep the animation and the address small.
_FRAMES = 120
_MOST_HOLES = 40
_ENERGY_COLOURS = ("#2f6db5", "#5e8ab9", "#8aa3bb", "#aab2bb", "#c9a98a", "#d99a55", "#e08214")


def chosen_gap(point: Point) -> Gap | None:
    """Return the chosen open gap, or else the widest with edge states, or else the widest.

    None means that none is open.
    """
    open_gaps = [gap for gap in point.answer.gaps if gap.width > 0]
    return max(open_gaps, key=lambda g: (str(g.index) == point["packet.gap"], bool(g.n), g.width), default=None)


def draw(point: Point) -> Chart:
    """Animate a packet from one gap on a sample, at whole periods, and say which way round it runs."""
    if (gap := chosen_gap(point)) is None:
        return Chart(remark="No gap is open, so no state stays on the edge.")
    model = point.model()
    try:
        flake = flake_of(point)
        sample = flake.sample
        places, first, site_of = np.unique(flake.places.round(6), axis=0, return_index=True, return_inverse=True)
        start = np.clip(numbers_in(point["packet.start"]), -1, 1)
        start[np.abs(start).argmax()] = np.copysign(1, start[np.abs(start).argmax()])  # onto the nearest edge
        packet = Packet(sample, site_of == np.linalg.norm(places - start, axis=1).argmin(), gap.quasienergy, gap.width)
    except (GapError, ArgumentError) as error:
        return Chart(remark=f"No packet: {error}.")
    positions = sample.positions[first]
    spins = 1 + model.spin
    # A frame advances by 1/(width T) periods, from 1 to 4. This heuristic speeds up the slow states of a narrow gap.
    stride = int(np.clip(round(1 / (gap.width * model.period)), 1, 4)) if len(model.sites) == 2 else 1
    by_spin = np.empty((_FRAMES, spins, len(places)))
    for frame in range(_FRAMES):
        for spin in range(spins):
            by_spin[frame, spin] = np.bincount(
                site_of[spin::spins], np.abs(packet.state[spin::spins]) ** 2, len(places)
            )
        packet.advance(stride)
    densities = by_spin.sum(axis=1)
    colours = [style.UP, style.DOWN] if model.spin else [point.answer.colour(gap.index)]
    # The direction is read from the first quarter of the frames.
    turns = [turning(places, own) for own in by_spin[: _FRAMES // 4].swapaxes(0, 1)]
    # A dot's area is proportional to the probability, relative to the largest in its frame.
    sizes = np.rint(17 * np.sqrt(by_spin / by_spin.max(axis=(1, 2), keepdims=True))).astype(np.uint8)
    x, y = places.T
    clock = [[f"t = {frame * stride} T"] for frame in range(_FRAMES)]
    layers = {
        "sites": _sites(flake, first, point["sample.disorder"]),
        **{
            name: Layer("points", {"x": x, "y": y}, {"colour": colour, "alpha": 0.75}, frames={"size": own})
            for name, colour, own in zip(("packet", "down"), colours, sizes.swapaxes(0, 1), strict=False)
        },
        "clock": Layer("text", {"x": [0], "y": [0]}, {"size": 15, "backing": "#ffffff"}, frames={"text": clock}),
    }
    # Less than 0.02 turns round the sample counts as no motion, which is a heuristic.
    ways = ["has no clear direction" if abs(n) < 0.02 else f"runs {'anti' if n > 0 else ''}clockwise" for n in turns]
    moves = f"spin ↑ {ways[0]} and spin ↓ {ways[1]}" if model.spin else f"it {ways[0]}"
    expected = point.answer.invariant.motion if gap.n else "nothing protects it"
    clean = " when clean" if point["sample.disorder"] else ""
    texts = ("spin ↑", "spin ↓") if model.spin else ("probability, by area",)
    return Chart(
        [[Plot(layers, (-1.08, 1.08), (-1.08, 1.08), equal=True, takes_boxes=True)]],
        legend=[Key("●", colour, text) for colour, text in zip(colours, texts, strict=True)]
        + [Key("●", _ENERGY_COLOURS[0], "site −W/2"), Key("●", _ENERGY_COLOURS[-1], "+W/2")] * bool(clean),
        values=flake.values,
        remark=f"In {point.answer.the(gap.index)}, with {point.answer.value(gap)}{clean}, {moves} ({expected})."
        + flake.doubt,
        table={
            "t/T": np.repeat(np.arange(_FRAMES) * stride, len(places)),
            "x": np.tile(positions[:, 0], _FRAMES),
            "y": np.tile(positions[:, 1], _FRAMES),
            "probability": densities,
        },
        own_clock=9.0,
        facts={
            "turns": ",".join(f"{n:.3f}" for n in turns),
            "norm": f"{densities[-1].sum():.6f}",
            "removed": flake.removed,
        },
    )


def _sites(flake: Flake, first: Integers, width: float) -> Layer:
    """Draw each site by its orbital `first`, in a colour for its random energy between ±width/2."""
    (x, y), energies = flake.places[first].T, flake.sample.potential[first]
    tips = [
        f"site at ({a:.2f}, {b:.2f}), energy {V:.3g}"
        for (a, b), V in zip(flake.sample.positions[first], energies, strict=True)
    ]
    shades = np.rint((len(_ENERGY_COLOURS) - 1) * (0.5 + energies / (width or 1))).astype(np.uint8)
    data = {"x": x, "y": y, "tip": tips, "shade": shades}
    return Layer("points", data, {"size": 5 if width else 3}, palette=_ENERGY_COLOURS)


def _click(point: Point, place: str) -> Changes:
    """Start the packet at the clicked "x,y", or in the other mode cut a hole there or mend the one that was hit."""
    if point["packet.click"] == "start":
        return {"packet.start": place}
    holes, here = np.reshape(numbers_in(point["packet.removed"]), (-1, 2)), numbers_in(place)
    hit = np.linalg.norm(holes - here, axis=1) < HOLE / 2
    holes = holes[~hit] if hit.any() else np.vstack([holes, here])[-_MOST_HOLES:]
    return {"packet.removed": ",".join(f"{value:.3f}" for value in holes.ravel())}


def _options(point: Point) -> dict[str, dict[str, str]]:
    """Offer the open gaps in the menu."""
    gaps = {str(gap.index): point.answer.name(gap.index) for gap in point.answer.gaps if gap.width > 0}
    return {"packet.gap": {"0": "widest gap"} | gaps}


VIEW = View(
    "packet",
    "Wave packet",
    "A state from one gap, seen once a period.",
    draw,
    clicks="Click an edge to start it there, and drag to remove sites.",
    uses=DRAW,
    settings={
        "packet.gap": Setting("0", "in", pattern=r"\d{1,3}"),
        "packet.click": Setting("start", "a click", options={"start": "starts it", "remove": "removes sites"}),
        "packet.start": Setting("0,-1", pattern=PAIR),
        "packet.removed": Setting("", pattern=f"({PAIR}(,{PAIR}){{0,{_MOST_HOLES}}})?"),
        "packet.cut": Setting("", pattern=f"({PAIR},{PAIR}(,{PAIR},{PAIR}){{0,{_MOST_HOLES}}})?"),
    },
    options=_options,
    actions={
        "Notch": lambda _: {"packet.removed": "-0.6,-0.97,-0.6,-0.85,0.6,-0.97,0.6,-0.85"},
        "Mend": lambda _: {"packet.removed": "", "packet.cut": ""},
        "New draw": lambda point: {"sample.seed": point["sample.seed"] + 1},
    },
    on_click=_click,
    slow=True,
)
