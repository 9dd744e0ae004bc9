"""The law of trial.py for chains. No site moves to another cell here, since the index depends on that."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

import w3core as w3
from families import PARAMETERS, from_text
from presentations.trial import Outcome
from random_chains import listed, random_chain
from samples import random_unitary
from w3core.errors import GapError, SymmetryError

ASKED = ("invariants", "gap_at", "scan", "proof")
# (invariant, bands, what is done to it)
RECIPES = [
    (invariant, bands, twist)
    for invariant in ("chiral", "majorana")
    for bands, twist in ((2, ""), (2, "padded"), (3, ""), (4, ""), (2, "doubled cell"), (2, "broken"))
]


def chain_trial(seed):
    (invariant, bands, twist), rng = RECIPES[seed % len(RECIPES)], np.random.default_rng(seed)
    chain, gap = _with_a_certified_answer(rng, invariant, bands)
    asked, level = ASKED[(seed + seed // len(RECIPES)) % len(ASKED)], gap.quasienergy * chain.period
    chain = {"": lambda x, _: x, "padded": _padded, "doubled cell": _doubled, "broken": _broken}[twist](chain, rng)
    unit = 10 ** rng.uniform(-2, 2) if asked != "proof" else 1
    chain = chain.changed(lambda part: unit * part, period=chain.period / unit)
    chain = replace(chain, origin=rng.integers(2) * rng.uniform(0.05, 0.45) * chain.period)
    chain = chain.rotated(random_unitary(rng, len(chain.matrix)))
    shift = rng.integers(2) * rng.uniform(-20, 20) / chain.period
    chain.always[0] += shift * np.eye(len(chain.matrix))
    ways = {"numpy": chain.model, "math": lambda: chain.model(math.cos), "TOML": lambda: _family(chain)()}
    way = "TOML" if asked == "proof" else rng.choice(list(ways))
    try:
        found, status = _ask(asked, ways[way], chain, level / chain.period + shift)
    except (GapError, SymmetryError) as error:
        found, status = None, f"{type(error).__name__}: {error}"
    story = f"chain {seed}: {invariant}, {len(chain.matrix)} bands, {twist or 'plain'}, {way}, by {asked}"
    return Outcome(None if twist == "broken" else gap.n, found, str(status), story)


def _with_a_certified_answer(rng, invariant, bands):
    """A chain and one of its wide gaps, with an index other than 0 if a few draws find one."""
    for attempt in range(60):
        chain = replace(random_chain(rng, invariant, bands, smooth=rng.random() < 0.5), origin=0.0)
        for gap in rng.permutation(w3.invariants(chain.model(), invariant=invariant).gaps):
            if gap.status == "certified" and gap.width * chain.period > 0.3 and (gap.n or attempt > 6):
                return chain, gap
    raise AssertionError("no draw had a wide gap")


def _padded(chain, rng):
    """With uncoupled pairs of flat bands, which no end feels."""
    count = rng.integers(1, 3)
    pair = np.array([[0, 1], [1, 0]]) if chain.invariant == "chiral" else np.array([[0, 1j], [-1j, 0]])
    flat = block_diag(*(pair * rng.uniform(0.5, 2.6) / chain.period for _ in range(count)))
    own = np.diag([1, -1] * count) if chain.invariant == "chiral" else np.eye(2 * count)
    grown = chain.changed(lambda part: np.pad(part, ((0, 0), (0, 2 * count), (0, 2 * count))))
    grown.always[0, -2 * count :, -2 * count :] = flat
    return replace(grown, matrix=block_diag(chain.matrix, own))


def _doubled(chain, _):
    """With two cells taken as one, which leaves the end where it is."""

    def doubled(part):
        home, first, second = part
        return np.array(
            [np.block([[home, first], [first.conj().T, home]]), np.block([[second, 0 * home], [first, second]])]
        )

    return chain.changed(doubled, matrix=block_diag(chain.matrix, chain.matrix))


def _broken(chain, rng):
    always = chain.always.copy()
    # A band cos k that all orbitals share breaks P in every basis.
    cell, term = (0, chain.matrix) if chain.invariant == "chiral" else (1, np.eye(len(chain.matrix)))
    always[cell] += 10 ** rng.uniform(-3.5, -1) * term
    return replace(chain, always=always)


def _family(chain):
    """Its parameters x and y scale the hoppings a little, and not at all at their defaults."""

    def number(value):
        return f"({complex(value).real!r} + {complex(value).imag!r} * i)"

    def hoppings(always, wave=None):
        swing = f"cos({float(2 * np.pi / chain.period)!r} * (t - {float(chain.origin)!r}))"
        lines = (
            f'[{i}, {j}, [{R}], "(1 + 0.01 (2x - y)) * {number(always[R, i, j])}'
            + ("" if wave is None else f" + {number(wave[R, i, j])} * {swing}")
            + '"]'
            for i, j, R, _ in listed(abs(always) + (0 if wave is None else abs(wave)))
        )
        return "hoppings = [" + ",\n".join(lines) + "]\n"

    ((key, matrix),) = chain.declared.items()
    text = f"lattice = [[1]]\nsites = {[0] * len(matrix)}\n{key} = {[list(map(number, row)) for row in matrix]}\n"
    text += hoppings(chain.always, chain.wave) + f"period = {float(chain.period)!r}\n" * (not chain.steps)
    for duration, step in chain.timed_steps() if chain.steps else ():
        text += f"[[steps]]\nduration = {float(duration)!r}\n{hoppings(step)}"
    return from_text(text + PARAMETERS.replace("0.5", "0.3", 1).replace("0.5", "0.6"))


def _ask(asked, make, chain, energy):
    options = {"invariant": chain.invariant}
    if asked == "proof":
        diagram = w3.phase_diagram(_family(chain), {"x": (0.299, 0.301), "y": (0.599, 0.601)}, effort=0.5, **options)
        gap = (
            len(chain.matrix) // 2 - 1
            if abs(energy - chain.always[0].trace().real / len(chain.matrix)) * chain.period < 1
            else -1
        )
        is_proved = any(diagram.proved_at(0.3, 0.6)) and diagram.proved_at(0.3, 0.6)[gap]
        return diagram.n_at(0.3, 0.6)[gap] if is_proved else None, diagram.region_at(0.3, 0.6).status
    model = make()
    if asked == "scan":
        scan = w3.scan(lambda x: model, {"x": [0.0]}, at=energy, **options)
        return None if np.isnan(scan.n.item()) else int(scan.n.item()), scan.status.item()
    gap = w3.gap_at(model, energy, **options) if asked == "gap_at" else w3.invariants(model, **options).gap_at(energy)
    return gap.n, gap.status
