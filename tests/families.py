"""Random model files with two parameters, and a check of their proved diagrams against `invariants` and `gap_at`."""

import collections
import itertools

import numpy as np

import w3core as w3
from w3core.errors import GapError
from w3core.files import read_family

UNIT = {"x": (0, 1), "y": (0, 1)}
PARAMETERS = "[parameters]\nx = { default = 0.5, range = [0, 1] }\ny = { default = 0.5, range = [0, 1] }\n"
SHAPES = (
    "x",
    "y",
    "x y",
    "sin(3x + y)",
    "x^2 - y",
    "exp(-20 (x - 0.6)^2)",
    "sqrt(1 + x)",
    "1/(1 + 2y)",
    "tanh(4y - 2)",
)
DRIVES = ("static", "light", "wave", "steps", "kicks", "field")


def from_text(text):
    return read_family({"model.toml": text.encode()})


def random_text(seed):
    """Qi, Wu and Zhang's Chern insulator, or two of them with spin, whose mass crosses its transitions; and noise."""
    rng, drive = np.random.default_rng(seed), DRIVES[seed % len(DRIVES)]
    spin = seed % 7 == 6
    sites = 2 if spin else int(rng.choice([2, 2, 3, 4]))
    unit = " σz" if spin else ""

    def amplitude(size, real=False):
        turn = "" if real else f" exp({rng.uniform(0, 6):.3f} i)"
        if spin and not real:  # A real number and i σ both keep time reversal.
            turn = f" ({rng.normal():.3f} + i σ{rng.choice(list('xyz'))})"
        return f"{size * rng.normal():.3f} * (0.3 + {rng.choice(SHAPES)}){turn}"

    def noise(count, size):
        bonds = {}
        for _ in range(count):
            i, j = sorted(rng.integers(sites, size=2).tolist())
            cell = [(0, 0), (1, 0), (0, 1), (1, 1), (2, -1)][rng.integers(5)]
            bonds[i, j, cell] = amplitude(size, real=i == j and cell == (0, 0))
        return bonds

    def listed(bonds):
        return "hoppings = [" + ",\n".join(f'[{i}, {j}, {list(c)}, "{a}"]' for (i, j, c), a in bonds.items()) + "]\n"

    mass = f"{rng.uniform(-3, -1):.3f} + {rng.uniform(2, 4):.3f} x + {rng.normal():.3f} y"
    mass += f" + {rng.uniform(0.5, 2):.3f} cos(2π t/(0.5 + 0.6 y))" * (drive == "wave")
    bonds = {(0, 0, (0, 0)): mass, (1, 1, (0, 0)): f"-({mass})"}
    bonds |= {(site, site, (0, 0)): f"{1.9 * (-1) ** site + 0.3 * site}" for site in range(2, sites)}
    bonds |= {(site, site, cell): f"{0.5 - site}" for site in (0, 1) for cell in ((1, 0), (0, 1))}
    bonds |= {(0, 1, (sign, 0)): f"{-0.5 * sign} i{unit}" for sign in (1, -1)}
    bonds |= {(0, 1, (0, sign)): f"{-0.5 * sign}" for sign in (1, -1)}
    for bond, extra in noise(2 * sites, 0.15).items():
        bonds[bond] = f"{bonds.get(bond, 0)} + {extra}"
    text = f'lattice = [["1 + 0.2x", 0], [0.3, {rng.choice([-1, 1])}]]\nspin = {str(spin).lower()}\n'
    text += f"sites = {rng.uniform(0, 0.5, (sites, 2)).round(3).tolist()}\n{listed(bonds)}"
    if drive == "steps":
        one, other = listed(noise(3, 0.6)), listed(noise(3, 0.6))
        steps = [("0.1 + 0.2y", one), ("0.4x", other), ("0.1 + 0.2y", one if spin else listed(noise(3, 0.6)))]
        text += "".join(f'[[steps]]\nduration = "{duration}"\n{own}' for duration, own in steps)
    elif drive == "light":
        text += f'[light]\nA0 = "0.9 y"\nomega = "5 + 3 x"\nphase = {0 if spin else rng.uniform(0, 3):.3f}\n'
    else:
        text += 'period = "0.5 + 0.6 y"\n'
        text += '[field]\nAx = "x sin(2π t/(0.5 + 0.6 y))"\nAy = 0\n' * (drive == "field")
        text += f'[[kicks]]\ntime = "(0.5 + 0.6 y) * 0.3"\n{listed(noise(3, 0.5))}' * (drive == "kicks")
    return text + PARAMETERS, {"invariant": "z2" if spin else "w3"} | ({"at": 0.05} if seed % 5 == 4 else {})


def truth(family, point, at=None, **options):
    """The certified numbers at a point, with None for any other gap."""
    try:
        model = family(*point)
        gaps = w3.invariants(model, **options).gaps if at is None else [w3.gap_at(model, at, **options)]
    except GapError:
        return (None,)
    return tuple(gap.n if gap.status == "certified" else None for gap in gaps)


def check(seed, points=40, effort=1.0):
    """Count the points that were tried, and the faults among them."""
    (text, options), rng = random_text(seed), np.random.default_rng(seed)
    family = from_text(text)
    diagram = w3.phase_diagram(family, UNIT, effort=effort, **options)
    tally = collections.Counter({"percent proved": round(100 * diagram.proved)})
    vertices = [(point, 0 if "at" in options else b.gap - 1) for b in diagram.boundaries for point in b.points]
    beside = [vertices[k][0] + rng.normal(0, 0.01, 2) for k in rng.permutation(len(vertices))[: points // 2]]
    tried = [(point, truth(family, point, **options)) for point in np.clip([*rng.random((points, 2)), *beside], 0, 1)]
    for point, right in tried:
        for proved, shown, n in zip(diagram.proved_at(*point), diagram.n_at(*point), right, strict=False):
            tally["proved numbers"] += proved
            tally["faults"] += proved and shown != n
    # Boundaries are also found without the diagram, by halving between points that differ.
    for (one, first), (other, second) in itertools.pairwise(tried[:7]):
        for gap in [gap for gap, (a, b) in enumerate(zip(first, second, strict=True)) if a != b and a is not None][:1]:
            low, high = one, other
            for _ in range(12):
                middle = (low + high) / 2
                low, high = (middle, high) if truth(family, middle, **options)[gap] == first[gap] else (low, middle)
            tally["boundary points"] += 1
            tally["faults"] += diagram.proved_at(*low)[gap] and diagram.proved_at(*high)[gap]
    for point, gap in vertices:
        tally["boundary points"] += 1
        tally["faults"] += diagram.proved_at(*point.clip(0, 1))[gap]
    return tally
