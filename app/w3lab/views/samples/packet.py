"""A wave packet in a sample."""

import numpy as np

from w3core.errors import ArgumentError, GapError
from w3core.samples import Packet, square_of, turning
from w3core.support import Flags, Reals
from w3core.topology import Gap
from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.settings import DRAW, PAIR, Setting, numbers_in
from w3lab.views.view import Changes, Point, View

# These three are heuristics, which keep the animation and the address small and a removal visible.
_FRAMES = 120
_HOLE = 0.12  # the radius of a removal, where the sample runs from −1 to 1
_MOST_HOLES = 40
_ORBITALS = 1300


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
        sample, of_orbitals = square_of(
            model, _ORBITALS, point["sample.disorder"], point["sample.seed"], lambda x: _is_removed(point, x)
        )
        places, site_of = np.unique(of_orbitals.round(6), axis=0, return_inverse=True)
        start = np.clip(numbers_in(point["packet.start"]), -1, 1)
        start[np.abs(start).argmax()] = np.copysign(1, start[np.abs(start).argmax()])  # onto the nearest edge
        packet = Packet(sample, site_of == np.linalg.norm(places - start, axis=1).argmin(), gap.quasienergy, gap.width)
    except (GapError, ArgumentError) as error:
        return Chart(remark=f"No packet: {error}.")
    positions = sample.positions[np.unique(site_of, return_index=True)[1]]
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
    tips = [f"site at ({a:.2f}, {b:.2f})" for a, b in positions]
    layers = {
        "sites": Layer("points", {"x": x, "y": y, "tip": tips}, {"colour": "#aab2bb", "size": 3}),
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
        legend=[Key("●", colour, text) for colour, text in zip(colours, texts, strict=True)],
        remark=f"In {point.answer.the(gap.index)}, with {point.answer.value(gap)}{clean}, {moves} ({expected}).",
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
            "removed": len(square_of(model, _ORBITALS)[1]) - len(of_orbitals),
        },
    )


def _is_removed(point: Point, places: Reals) -> Flags:
    """Which of the places [..., 2] lie in a hole that was clicked, or in a box that was dragged."""
    holes, boxes = (
        np.reshape(numbers_in(point[name]), (-1, n, 2)) for name, n in (("packet.removed", 1), ("packet.cut", 2))
    )
    in_hole = np.linalg.norm(places[..., None, :] - holes[:, 0], axis=-1) < _HOLE
    in_box = ((boxes.min(axis=1) <= places[..., None, :]) & (places[..., None, :] <= boxes.max(axis=1))).all(axis=-1)
    return np.asarray(in_hole.any(axis=-1) | in_box.any(axis=-1))


def _click(point: Point, place: str) -> Changes:
    """Start the packet at the clicked "x,y", or in the other mode cut a hole there or mend the one that was hit."""
    if point["packet.click"] == "start":
        return {"packet.start": place}
    holes, here = np.reshape(numbers_in(point["packet.removed"]), (-1, 2)), numbers_in(place)
    hit = np.linalg.norm(holes - here, axis=1) < _HOLE / 2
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
