"""The lattice, with its hoppings at the chosen time."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

from w3lab.plots import Chart, Key, Layer, Plot, style
from w3lab.views.view import Point, View

# These are heuristics, which trade a smooth and complete picture against its size.
_FRAMES = 61
_MOST_HOPPINGS = 24
_NEGLIGIBLE = 1e-12  # A weaker hopping is taken for rounding noise.
_SHADES = 24  # colours round the circle of phases
_CYCLE = LinearSegmentedColormap.from_list("phase", ["#6f7c8c", "#f0a000", "#b0246b", "#00a0e0", "#6f7c8c"])
_PALETTE = [to_hex(_CYCLE(shade / _SHADES)) for shade in range(_SHADES)]


def draw(point: Point) -> Chart:
    """Animate the strongest hoppings over one period. A bond's width shows the size, and its colour the phase."""
    model = point.model()
    table, times = model.table, np.linspace(1e-9, 1 - 1e-9, _FRAMES) * model.period
    amplitudes = table.amplitudes(times)
    starts, ends = model.sites[table.rows] @ model.lattice, (model.sites[table.cols] + table.cells) @ model.lattice
    # A bond's strength is its largest amplitude in the period. Terms without a length, such as on-site ones, get 0.
    strength = np.abs(amplitudes).max(axis=0, initial=0) * (np.linalg.norm(ends - starts, axis=1) > 1e-9)
    drawn = np.argsort(-strength, kind="stable")[: min(np.count_nonzero(strength > _NEGLIGIBLE), _MOST_HOPPINGS)]

    half = 1.3 * np.linalg.norm(model.lattice, axis=1).mean()
    centre = (model.sites @ model.lattice).mean(axis=0)
    cells = (np.indices((13, 13)).reshape(2, -1).T - 6) @ model.lattice
    cells = cells[(np.abs(cells) < (3 * half, 1.9 * half)).all(axis=1)]
    # Each half of a bond shows the phase for hopping onto its own end.
    bond_ends = np.concatenate([starts[drawn], ends[drawn]])
    middles = np.tile((starts + ends)[drawn] / 2, (2, 1))
    onto = np.concatenate([amplitudes[:, drawn], amplitudes[:, drawn].conj()], axis=1)
    (x, y), (x1, y1) = ((cells[:, None] + places).reshape(-1, 2).T for places in (bond_ends, middles))
    relative = np.abs(onto) / max(strength.max(initial=0), 1e-300)
    frames = {
        "shade": np.tile(np.rint(np.angle(onto) / (2 * np.pi) * _SHADES) % _SHADES, len(cells)).astype(np.uint8),
        "size": np.tile(np.ceil(7 * relative - 1e-9), len(cells)).astype(np.uint8),
    }
    sites = (cells[:, None] + model.sites @ model.lattice).reshape(-1, 2)
    orbitals = list(range(len(model.sites))) * len(cells)
    dots = {
        "x": sites[:, 0],
        "y": sites[:, 1],
        "colour": [("#ffffff", style.INK)[orbital % 2] for orbital in orbitals],
        "tip": [f"site {orbital}" for orbital in orbitals],
    }
    cell = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) @ model.lattice + centre - model.lattice.sum(axis=0) / 2
    layers = {
        "cell": Layer("areas", {"x": [cell[:, 0]], "y": [cell[:, 1]], "tip": ["one cell"]}, {"alpha": 0.07}),
        "bonds": Layer("segments", {"x": x, "y": y, "x1": x1, "y1": y1}, frames=frames, palette=_PALETTE),
        "sites": Layer("points", dots, {"size": 11, "outline": style.INK}),
    }
    x0, y0 = centre
    hidden = np.count_nonzero(strength > _NEGLIGIBLE) - len(drawn)
    bonds = {"i": table.rows, "j": table.cols, "R1": table.cells[:, 0], "R2": table.cells[:, 1]}
    return Chart(
        [[Plot(layers, (x0 - half, x0 + half), (y0 - half, y0 + half), "x", "y", equal=True)]],
        legend=[
            Key("━", _PALETTE[quarter * _SHADES // 4], text)
            for quarter, text in enumerate(("phase 0", "π/2", "π", "−π/2"))
        ],
        remark=f"The {hidden} weakest hoppings are left out." if hidden else "",
        table={"t": np.repeat(times, len(table.rows))}
        | {name: np.tile(column, _FRAMES) for name, column in bonds.items()}
        | {"real": amplitudes.real, "imaginary": amplitudes.imag},
    )


VIEW = View(
    "lattice",
    "The lattice",
    "At time t: width is a hopping's strength, colour its phase onto that end.",
    draw,
    zooms=True,
    keeps_n_secret=True,
)
