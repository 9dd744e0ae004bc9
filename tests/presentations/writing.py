"""A system as a `Model`: by hoppings in several idioms of Python, as steps, as TOML, as a Bloch function, as files."""

import bisect
import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import w3core as w3
from families import PARAMETERS, from_text
from presentations.files import WRITERS
from presentations.systems import HOME

WAVES = {
    "numpy": lambda x: np.cos(x),
    "exponentials": lambda x: (np.exp(1j * x) + np.exp(-1j * x)).real / 2,
    "half angle": lambda x: 1 - 2 * abs(np.sin(x / 2)) ** 2,
    "math": lambda x: math.cos(x),  # It can only be sampled.
}
# The number of the step, from the time in steps, for up to three of them.
COUNTERS = {
    "int": lambda x: int(x),
    "floor": lambda x: int(np.floor(x)),
    "sum of comparisons": lambda x: (x >= 1) + (x >= 2),
    "difference of comparisons": lambda x: 2 - ((x < 1) + (x < 2)),
    "conditions": lambda x: 0 if x < 1 else 1 if x < 2 else 2,
    "where": lambda x: int(np.where(x < 1, 0, np.where(x < 2, 1, 2))),
    "bisect": lambda x: bisect.bisect([1, 2], x),
    "searchsorted": lambda x: np.searchsorted([1, 2], x, side="right"),
}


def _bonds(system, parts, spin):
    """Each bond (i, j, R) once, with its amplitude in each of the parts: a number, or with spin a 2 × 2 matrix."""
    size = 2 if spin else 1
    zero, count = np.zeros((system.bands,) * 2, complex), system.bands // size
    for cell in sorted({cell for part in parts for cell in part if cell >= HOME}):
        stack = np.array([part.get(cell, zero) for part in parts], complex)
        stack = (stack + stack.conj().swapaxes(1, 2)) / 2 if cell == HOME else stack
        stack = stack.reshape(len(parts), count, size, count, size).transpose(1, 3, 0, 2, 4)
        for i, j in np.argwhere(np.abs(stack).max(axis=(2, 3, 4)) > 1e-15).tolist():
            if cell != HOME or i <= j:
                yield (i, j, cell), list(stack[i, j]) if spin else stack[i, j].ravel().tolist()


def _lit(system, model):
    return model.irradiated(system.A0, 2 * np.pi / system.period) if system.A0 else model


def _timed_steps(system):
    """(duration, step) from t = 0, where the last step may be under way."""
    length = system.period / len(system.steps)
    timed = [(length, step) for step in system.steps]
    return [(system.origin, system.steps[-1]), *timed[:-1], (length - system.origin, system.steps[-1])][
        not system.origin :
    ]


def by_hoppings(system, spin, wave="numpy", counter="int"):
    omega, cosine, count = 2 * np.pi / system.period, WAVES[wave], COUNTERS[counter]

    def amplitude(always, swing, *steps):
        if np.any(steps):
            return lambda t: always + steps[count((t - system.origin) % system.period * (3 / system.period)) % 3]
        return (lambda t: always + swing * cosine(omega * (t - system.origin))) if np.any(swing) else always

    parts = [system.always, system.wave or {}, *system.steps]
    hoppings = [(*bond, amplitude(*values)) for bond, values in _bonds(system, parts, spin)]
    return _lit(system, w3.Model(system.lattice, system.sites[:: 1 + spin], hoppings, system.period, spin=spin))


def by_steps(system, spin):
    def listed(part):
        return [(*bond, value) for bond, (value,) in _bonds(system, [part], spin)]

    steps = [(duration, listed(step)) for duration, step in _timed_steps(system)]
    return w3.Model.from_steps(system.lattice, system.sites[:: 1 + spin], steps, listed(system.always), spin=spin)


def in_a_field(system, spin):
    """The light as a vector potential, which starts at the system's origin in time."""
    omega, dark = 2 * np.pi / system.period, by_hoppings(replace(system, A0=0), spin)

    def potential(t):
        return system.A0 * np.sin(omega * (t - system.origin)), system.A0 * np.cos(omega * (t - system.origin))

    return dark.in_field(potential, system.period)


def by_bloch_function(system):
    def h(mu1, mu2, t):
        swing = math.cos(2 * np.pi * (t - system.origin) / system.period)
        return sum(
            factor * np.multiply.outer(np.exp(2j * np.pi * (mu1 * r1 + mu2 * r2)), block)
            for factor, part in ((1, system.always), (swing, system.wave or {}))
            for (r1, r2), block in part.items()
        )

    # A Bloch function counts as right-handed.
    return w3.Model.from_bloch(h if np.linalg.det(system.lattice) > 0 else lambda a, b, t: h(b, a, t), system.period)


def in_toml(system, spin):
    return toml_family(system, spin)()


def toml_family(system, spin):
    """Its parameters x and y shift the on-site energies a little, and not at all at their defaults."""

    def number(value):
        if not spin:
            return f"({value.real!r} + {value.imag!r} * i)"
        (a, b), (c, d) = value.tolist()
        parts = {"1": (a + d) / 2, "sigma_x": (b + c) / 2, "sigma_y": 1j * (b - c) / 2, "sigma_z": (a - d) / 2}
        return "(" + " + ".join(f"({x.real!r} + {x.imag!r} * i) * {name}" for name, x in parts.items()) + ")"

    def listed(always, wave, shift=""):
        swing = f"cos({float(2 * np.pi / system.period)!r} * (t - {system.origin!r}))"
        lines = (
            f'[{i}, {j}, {list(cell)}, "{number(a)}{shift * (i == j and cell == HOME)}'
            + f" + {number(b)} * {swing}" * bool(np.any(b))
            + '"]'
            for (i, j, cell), (a, b) in _bonds(system, [always, wave or {}], spin)
        )
        return "hoppings = [" + ",\n".join(lines) + "]\n"

    text = f"lattice = {system.lattice.tolist()}\nsites = {system.sites[:: 1 + spin].tolist()}\n"
    text += "spin = true\n" * spin + listed(system.always, system.wave, " + 0.01 (2x - y)")
    if system.steps:
        text += "".join(f"[[steps]]\nduration = {time!r}\n{listed(step, {})}" for time, step in _timed_steps(system))
    elif system.A0:
        text += f"[light]\nA0 = {float(system.A0)!r}\nomega = {float(2 * np.pi / system.period)!r}\n"
    else:
        text += f"period = {float(system.period)!r}\n"
    return from_text(text + PARAMETERS.replace("0.5", "0.3", 1).replace("0.5", "0.6"))


def in_files(system, name, rng):
    with tempfile.TemporaryDirectory() as folder:
        dark = WRITERS[name](Path(folder), system.lattice, system.sites, system.always, rng)
    return dark.irradiated(system.A0, 2 * np.pi / system.period)  # Light of no strength only sets the period.


def ways_to_write(system, spin, rng):
    """{name: a function that makes the model}, for all ways that can hold this system."""
    ways = {"TOML": lambda: in_toml(system, spin)}
    if system.steps:
        ways |= {f"steps by {name}": lambda name=name: by_hoppings(system, spin, counter=name) for name in COUNTERS}
        return ways | {"declared steps": lambda: by_steps(system, spin)}
    if not (spin or system.A0) and system.bands <= 8 and len(system.always) < 20:
        ways["Bloch function"] = lambda: by_bloch_function(system)
    if system.wave:
        return ways | {f"wave by {name}": lambda name=name: by_hoppings(system, spin, name) for name in WAVES}
    ways["hoppings"] = lambda: by_hoppings(system, spin)
    if system.A0:
        ways["field"] = lambda: in_a_field(system, spin)
    if not spin:
        names = [name for name in WRITERS if name != "PythTB" or np.linalg.det(system.lattice) > 0]
        ways |= {f"file: {name}": lambda name=name: in_files(system, name, rng) for name in names}
    return ways
