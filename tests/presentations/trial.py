"""One trial of the law that the same physics, presented another way, gives the same answer or none."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple
from unittest import mock

import numpy as np

import w3core as w3
from presentations import changes, writing
from presentations.systems import (
    folded,
    lit_well,
    one_band,
    pumped,
    shallow_valley,
    sheet,
    stepped,
    valley,
    well,
    with_spin,
)
from w3core.errors import GapError, LimitError, ModelError, ModelWarning
from w3core.scans import STATUSES, Plan, compute_tile
from w3core.topology import invariant_named


@dataclass(frozen=True)
class Recipe:
    """What a trial starts from and what must be done to it. All else is drawn."""

    base: object
    pads: tuple[int, int] = (0, 0)  # the least and the most uncoupled bands
    written: str = ""  # the start of the name of a way to write it
    asked: tuple[str, ...] = ("gap_at", "gap_at", "invariants", "scan")
    unnamed: bool = False  # whether the library is left to find the spin
    twist: str = ""
    effort: float = 1.0


MANY, MANY_PAIRS = (23, 28), (11, 13)  # enough for the dense engine
RECIPES = [
    Recipe(valley),
    Recipe(valley, (1, 6)),
    Recipe(valley, MANY, asked=("gap_at",), effort=0.3),
    Recipe(folded, MANY, effort=0.3),
    Recipe(well, (0, 4), "Bloch"),
    Recipe(well, (24, 26), twist="overlap", asked=("by index",), effort=0.05),
    Recipe(well, (0, 4), twist="overlap", asked=("by index",)),
    Recipe(well, twist="at the edge", asked=("gap_at", "invariants"), effort=0.01),
    Recipe(well, (0, 2), asked=("winding",)),
    Recipe(well, written="file", asked=("diagram",)),
    Recipe(one_band),
    Recipe(one_band, MANY, twist="crossed", effort=0.3),
    Recipe(well, (0, 4), twist="crossed"),
    Recipe(pumped, (0, 1), twist="crossed"),
    Recipe(sheet),
    Recipe(sheet, written="file"),
    Recipe(sheet, written="file"),
    Recipe(sheet, (1, 3), "file"),
    Recipe(shallow_valley, MANY, "hoppings", ("gap_at",), twist="flat", effort=0.04),
    Recipe(lit_well, MANY, "hoppings", ("gap_at",), twist="flat and far", effort=0.3),
    Recipe(pumped),
    Recipe(pumped, (1, 3), "wave by math"),
    Recipe(pumped, MANY, asked=("gap_at",), twist="flat", effort=0.3),
    Recipe(stepped),
    Recipe(stepped, (0, 3)),
    Recipe(with_spin(valley), (0, 2)),
    Recipe(with_spin(pumped), (0, 1)),
    Recipe(with_spin(stepped), (0, 1)),
    Recipe(with_spin(well), MANY_PAIRS, asked=("gap_at",), effort=0.3),
    Recipe(with_spin(pumped), (7, 8), asked=("gap_at",), twist="flat and far"),
    Recipe(with_spin(well), (0, 2), twist="rounded"),
    Recipe(with_spin(valley), (0, 3), unnamed=True),
    Recipe(with_spin(well), (0, 12), asked=("gap_at",), unnamed=True),
    Recipe(with_spin(well), (0, 2), asked=("by index",), unnamed=True, twist="overlap"),
    Recipe(with_spin(well), written="file", asked=("gap_at",), unnamed=True, twist="tail"),
    Recipe(with_spin(well), (0, 2), twist="magnet"),
    Recipe(with_spin(pumped), twist="magnet"),
    Recipe(with_spin(well), (0, 2), unnamed=True, twist="magnet"),
    Recipe(with_spin(well), (0, 2), unnamed=True, twist="magnet"),
    Recipe(with_spin(valley), (0, 2), unnamed=True, twist="magnet"),
    Recipe(with_spin(well), written="file", unnamed=True, twist="magnet with a tail"),
    Recipe(with_spin(well), (0, 1), unnamed=True, twist="magnet with long hoppings"),
    Recipe(with_spin(well), (0, 1), "file", unnamed=True, twist="magnet with long hoppings and a tail"),
    Recipe(with_spin(well), twist="magnet and a far level"),
    Recipe(with_spin(well), unnamed=True, twist="magnet and a far level"),
    Recipe(with_spin(well), unnamed=True, twist="magnet and a band that reaches far"),
    Recipe(well, (0, 1), "TOML", ("proof",), effort=0.05),
    Recipe(stepped, (0, 1), "TOML", ("proof",), effort=0.05),
    Recipe(with_spin(well), written="TOML", asked=("proof",), effort=0.05),
    Recipe(pumped, (0, 1), "TOML", ("large scan",)),
    Recipe(with_spin(stepped), written="TOML", asked=("large scan",)),
    Recipe(stepped, (0, 1), asked=("sample",)),
]


class Outcome(NamedTuple):
    expected: int | None  # None where there must be no number
    found: int | None
    status: str
    story: str

    @property
    def wrong(self):
        return self.found is not None and self.found != self.expected


def trial(seed, recipe=None):
    recipe, rng = recipe or RECIPES[seed % len(RECIPES)], np.random.default_rng(seed)
    system, expected = _with_a_certified_answer(recipe, rng)
    invariant, named = "z2" if system.spin else "w3", system.spin and not recipe.unnamed
    asked = rng.choice(recipe.asked)
    system, story = _changed(system, recipe, rng)
    ways = writing.ways_to_write(system, named, rng)
    ways = {name: way for name, way in ways.items() if name.startswith(recipe.written)} or ways  # if that can hold it
    kind = rng.choice(sorted({name.split(":")[0] for name in ways}))  # so that the many files do not crowd the rest out
    name = rng.choice([name for name in ways if name.split(":")[0] == kind])
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            found, status = ASK[asked](ways[name](), system, invariant=invariant, effort=recipe.effort)
    except (GapError, LimitError, ModelError) as error:
        found, status = None, f"{type(error).__name__}: {error}"
    expected = None if recipe.twist.startswith(("crossed", "magnet")) else expected
    return Outcome(expected, found, str(status), f"seed {seed}: {system.bands} bands, {story}, {name}, by {asked}")


def _with_a_certified_answer(recipe, rng):
    """A system, and the answer for its plainest presentation. Nothing is trusted less than `certified` here."""
    for _ in range(20):
        system = recipe.base(rng)
        model = writing.by_steps(system, system.spin) if system.steps else writing.by_hoppings(system, system.spin)
        result = w3.invariants(model, invariant="z2" if system.spin else "w3")
        for gap in result.gaps:
            off_centre = (system.energy - gap.quasienergy) * system.period
            if gap.status == "certified" and abs(np.angle(np.exp(1j * off_centre))) < 0.3 * gap.width * system.period:
                if recipe.twist == "at the edge":
                    system = replace(system, energy=gap.quasienergy + gap.width / 2 * (1 - 10 ** rng.uniform(-9, -4)))
                return system, gap.n
    raise AssertionError("no draw had a certified gap at the quasienergy")


def _changed(system, recipe, rng):
    twist, pads, done = recipe.twist, int(rng.integers(recipe.pads[0], recipe.pads[1] + 1)), [recipe.twist or "plain"]
    if twist == "overlap":
        system = changes.tilted(system, rng)
        system = changes.padded_far_away(system, pads, rng) if pads > 1 else system
    else:
        system = changes.padded(system, pads, rng, flat="flat" in twist, near="far" not in twist)
    if twist == "crossed":
        system = changes.crossed_by_a_band(system, rng)
    if twist.startswith("magnet"):
        system = changes.without_time_reversal(system, rng)
    if twist.endswith("a far level"):
        system = changes.with_a_far_level(system, rng)
    if twist.endswith("reaches far"):
        system = changes.with_a_band_that_reaches_far(system, rng)
    if "long hoppings" in twist:
        system = changes.with_long_hoppings(system, rng)
    if twist.endswith("tail"):
        system = changes.with_a_noisy_tail(system, rng)
    steps = {
        "rotated": lambda system: changes.rotated(system, rng, not recipe.unnamed),
        "moved": lambda system: changes.moved(system, rng, not recipe.unnamed),
        "shifted in energy": lambda system: changes.shifted_in_energy(system, rng),
        "shifted in time": lambda system: changes.shifted_in_time(system, rng),
    }
    for name, step in steps.items():
        if rng.random() < (0.9 if twist == "rounded" else 0.5) and (twist, name) != (
            "at the edge",
            "shifted in energy",
        ):
            system, done = step(system), [*done, name]
    if twist == "rounded":
        system = system.changed(lambda part: {cell: np.round(block, 6) for cell, block in part.items()})
    return system, ", ".join(done)


def _of(gap):
    return gap.n, gap.status if gap.n is not None else f"{gap.status}: {gap.note}"


def _by_scan(model, system, **options):
    scan = w3.scan(lambda x: model, {"x": [0.0]}, at=system.energy, **options)
    return (None if np.isnan(n := scan.n.item()) else int(n)), scan.status.item()


def _by_large_scan(_, system, invariant, effort):
    """One point of a scan that is large enough to prepare the system's model file."""
    axes = {"x": np.linspace(0.3, 0.4, 40), "y": np.linspace(0.6, 0.7, 40)}
    family = writing.toml_family(system, system.spin)
    point = compute_tile(Plan(family, axes, {}, None, effort, system.energy, invariant_named(invariant)), np.arange(1))
    return (None if np.isnan(n := point.values.item(0)) else int(n)), STATUSES[point.status.item(0)]


def _by_diagram(model, system, **options):
    diagram = w3.phase_diagram(lambda x, y: model, {"x": (0, 1), "y": (0, 1)}, at=system.energy, **options)
    return diagram.n_at(0.3, 0.6)[0], diagram.regions[0].status


def _by_proof(_, system, **options):
    """The number of a diagram of the system's model file, if it is proved."""
    window = {"x": (0.299, 0.301), "y": (0.599, 0.601)}
    diagram = w3.phase_diagram(writing.toml_family(system, system.spin), window, at=system.energy, **options)
    return diagram.n_at(0.3, 0.6)[0] if diagram.proved_at(0.3, 0.6)[0] else None, diagram.region_at(0.3, 0.6).status


def _by_sample(model, system, **_):
    """From det r alone, without the library's comparison with the bulk."""
    with mock.patch.object(w3.Sample, "_surviving_gap", return_value=None):
        return _of(w3.Sample(model, (44, 2)).gap_at(system.energy))


def _by_winding(model, system, **_):
    """With P the projector on the states below the gap, exp(−2πi μ3 (1 − P)) is the paper's U_ξ."""
    hand = int(np.sign(np.linalg.det(model.lattice)))

    def U(mu):
        points, place = np.unique(mu[..., :2].reshape(-1, 2), axis=0, return_inverse=True)
        energies, states = np.linalg.eigh(model.bloch(*points.T, 0))
        above = ((states * (energies > system.energy)[:, None]) @ states.conj().swapaxes(1, 2))[place]
        turn = np.exp(-2j * np.pi * mu[..., 2]).reshape(-1, 1, 1) - 1
        return (np.eye(system.bands) + turn * above).reshape(*mu.shape[:-1], system.bands, system.bands)

    found = w3.winding(U, effort=0.3)
    return found.w3 and hand * found.w3, found.status


ASK = {
    "gap_at": lambda model, system, **options: _of(w3.gap_at(model, system.energy, **options)),
    "invariants": lambda model, system, **options: _of(w3.invariants(model, **options).gap_at(system.energy)),
    "by index": lambda model, system, **options: _of(w3.invariants(model, **options).gaps[system.bands // 2 - 1]),
    "scan": _by_scan,
    "diagram": _by_diagram,
    "large scan": _by_large_scan,
    "proof": _by_proof,
    "winding": _by_winding,
    "sample": _by_sample,
}
