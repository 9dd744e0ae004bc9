"""Models and maps that several tests use, and the reference tables."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest

import w3core as w3

DATA = Path(__file__).parent / "data"
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
SQUARE = np.eye(2)
HONEYCOMB = np.array([(np.sqrt(3), 0), (np.sqrt(3) / 2, 1.5)])


def table(name):
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1)


def gallery_rows(name="gallery.csv"):
    """(name, parameters as text, [(centre, width, n)])"""
    with open(DATA / name) as file:
        return [
            (
                row["model"],
                row["parameters"],
                [tuple(map(float, gap.split(":"))) for gap in row["gaps"].split()],
            )
            for row in csv.DictReader(file)
        ]


def gallery_model(name, parameters):
    pairs = (pair.split("=") for pair in parameters.split())
    return getattr(w3.models, name)(**{key: text != "false" and float(text) for key, text in pairs})


def numbers(result):
    return tuple(gap.n for gap in result.gaps)


def statuses(result):
    return {gap.status for gap in result.gaps}


def hoppings_of(blocks):
    """From {R: matrix, or function of t giving one}, with R = (0, 0) Hermitian and each other R once."""
    hoppings = []
    for cell, block in blocks.items():
        size = len(block(0.0) if callable(block) else block)
        for i, j in itertools.product(range(size), repeat=2):
            if cell != (0, 0) or i <= j:
                hoppings.append(
                    (
                        i,
                        j,
                        cell,
                        (lambda t, b=block, i=i, j=j: b(t)[i, j]) if callable(block) else block[i, j],
                    )
                )
    return hoppings


def qwz_blocks(m, shift=(0.0, 0.0)):
    """d = (sin kx, sin ky, m + cos kx + cos ky), with k measured from `shift`."""
    return {
        (0, 0): m * PAULI[2],
        (1, 0): (PAULI[2] - 1j * PAULI[0]) / 2 * np.exp(-1j * shift[0]),
        (0, 1): (PAULI[2] - 1j * PAULI[1]) / 2 * np.exp(-1j * shift[1]),
    }


def qwz(m, shift=(0.0, 0.0), period=0.5):
    return w3.Model(SQUARE, np.zeros((2, 2)), hoppings_of(qwz_blocks(m, shift)), period)


def qwz_function(m, shift=(0.0, 0.0), period=0.5):
    def h(mu1, mu2, t):
        kx, ky = 2 * np.pi * mu1 - shift[0], 2 * np.pi * mu2 - shift[1]
        return np.tensordot(np.stack([np.sin(kx), np.sin(ky), m + np.cos(kx) + np.cos(ky)], axis=-1), PAULI, 1)

    return w3.Model.from_bloch(h, period)


def random_unitary(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[0]


def graphene_copies(shifts, A0=0.7, omega=3.5, seed=1):
    """One graphene for each energy in `shifts`, all mixed by a constant unitary."""
    copies = len(shifts)
    mix = random_unitary(np.random.default_rng(seed), 2 * copies)

    def block(bond, on_site=False):
        def at(t):
            t = np.asarray(t)
            phase = np.exp(-1j * A0 * (bond[0] * np.sin(omega * t) + bond[1] * np.cos(omega * t)))
            hop = mix @ np.kron(np.eye(copies), [[0, 1], [0, 0]]) @ mix.conj().T
            matrix = np.multiply.outer(hop, phase)
            if on_site:
                energies = mix @ np.kron(np.diag(shifts), np.eye(2)) @ mix.conj().T
                return matrix + matrix.conj().swapaxes(0, 1) + np.multiply.outer(energies, np.ones_like(t))
            return matrix

        return at

    half = np.sqrt(3) / 2
    blocks = {(0, 0): block((0, 1), True), (0, -1): block((-half, -0.5)), (1, -1): block((half, -0.5))}
    return w3.Model(HONEYCOMB, np.zeros((2 * copies, 2)), hoppings_of(blocks), 2 * np.pi / omega)


def random_model(seed, bands=None, slowness=1):
    """A driven model of 2 to 6 bands, often topological: a known one with all its hoppings disturbed."""
    rng = np.random.default_rng(seed)
    bands = bands or int(rng.integers(2, 7))

    def noise(size):
        return size * (rng.normal(size=(bands, bands)) + 1j * rng.normal(size=(bands, bands))) / np.sqrt(bands)

    if rng.random() < 0.5:
        blocks, breaks = _pulsed(rng, bands), (0.2, 0.4, 0.6, 0.8)
    else:
        blocks, breaks = _modulated(rng, bands, noise), ()
    for cell, block in list(blocks.items()):
        extra = noise(0.08)
        extra = extra + extra.conj().T if cell == (0, 0) else extra
        blocks[cell] = lambda t, block=block, extra=extra: block(t) + np.multiply.outer(extra, np.ones_like(t))
        if slowness != 1:
            blocks[cell] = lambda t, fast=blocks[cell]: fast(t / slowness)
    lattice = SQUARE + rng.uniform(-0.3, 0.3, (2, 2))
    return w3.Model(
        lattice[:: rng.choice([1, -1])],
        rng.random((bands, 2)),
        hoppings_of(blocks),
        slowness,
        slowness * np.array(breaks),
    )


def _pulsed(rng, bands):
    """Rudner's four pulses on the first two orbitals, then a step that spreads all of them round the circle."""
    hop = np.zeros((bands, bands))
    hop[0, 1] = np.pi * rng.uniform(1.2, 3.2)
    energies = np.diag(5 * rng.permutation(np.linspace(-np.pi, np.pi, bands, endpoint=False) + np.pi / bands))

    def during(step, matrix, t):
        return np.multiply.outer(matrix, np.floor(5 * np.asarray(t)) == step)

    return {
        (0, 0): lambda t: during(0, hop + hop.T, t) + during(4, energies, t),
        (-1, 0): lambda t: during(1, hop, t),
        (-1, -1): lambda t: during(2, hop, t),
        (0, -1): lambda t: during(3, hop, t),
    }


def _modulated(rng, bands, noise):
    """A ladder of orbitals, coupled as in a Chern insulator, under a harmonic drive."""
    spacing = 2 * np.pi / bands * rng.uniform(0.5, 1.2)
    up, alternate = np.eye(bands, k=1), np.diag((-1.0) ** np.arange(bands))
    size, drive = spacing * rng.uniform(0.1, 0.3), noise(0.5)
    x, y = size * (alternate - 1j * (up + up.T)), size * (alternate + up.T - up)

    def on_site(t):
        wave = np.multiply.outer(drive, np.exp(2j * np.pi * np.asarray(t)))
        return (
            np.multiply.outer(np.diag(spacing * np.arange(bands)), np.ones_like(t)) + wave + wave.conj().swapaxes(0, 1)
        )

    return {
        (0, 0): on_site,
        (1, 0): lambda t: np.multiply.outer(x, np.ones_like(t)),
        (0, 1): lambda t: np.multiply.outer(y, 1 + 0.5 * np.sin(2 * np.pi * np.asarray(t))),
    }


def wilson_map(m, shift=(0.0, 0.0, 0.0)):
    def U(mu):
        x = 2 * np.pi * (mu - shift)
        mass, vector = m + (np.cos(x) - 1).sum(axis=-1), np.sin(x)
        matrix = mass[..., None, None] * np.eye(2) + 1j * np.tensordot(vector, PAULI, 1)
        return matrix / np.sqrt(mass**2 + (vector**2).sum(axis=-1))[..., None, None]

    return U


def direct_sum(*maps):
    def U(mu):
        parts = [part(mu) for part in maps]
        size = sum(part.shape[-1] for part in parts)
        whole, at = np.zeros((*mu.shape[:-1], size, size), complex), 0
        for part in parts:
            whole[..., at : at + part.shape[-1], at : at + part.shape[-1]] = part
            at += part.shape[-1]
        return whole

    return U


def graphene_stack(sheets, coupling=0.01):
    """The paper's graphene, with hoppings that differ by up to 3% and a weak bond between the sheets."""
    hoppings = []
    for sheet, scale in enumerate(np.linspace(0.985, 1.015, sheets)):
        hoppings += [(2 * sheet, 2 * sheet + 1, cell, scale) for cell in ((0, 1), (0, 0), (1, 0))]
        hoppings += [(2 * sheet - 2 + site, 2 * sheet + site, (0, 0), coupling) for site in (0, 1) if sheet]
    return w3.Model(HONEYCOMB, [(0, 0), (-1 / 3, -1 / 3)] * sheets, hoppings, 1.0).irradiated(0.7, 3.5)


def random_symmetric_model(seed, sites=None, shift=None, turn=None, mixing=0.05):
    """A random model for spin up, its image under time reversal for spin down, and symmetric spin flips."""
    rng = np.random.default_rng([seed, 1])
    sites, drawn = sites or int(rng.integers(2, 5)), rng.random()
    shift, turn = drawn if shift is None else shift, random_unitary(rng, 2) if turn is None else turn
    up = random_model(seed, sites)
    table, flips = up.table, mixing * np.random.default_rng([seed, 2]).normal(size=(len(up.table.rows), 2))
    bonds = [(i, j, tuple(cell)) for i, j, cell in zip(table.rows, table.cols, table.cells.tolist(), strict=True)]

    def turned(matrix):
        return turn @ matrix @ turn.conj().T

    # In 20 steps, each with the hoppings at its middle.
    edges = np.unique(np.concatenate([(shift + np.arange(20) / 20) % 1, [0, 1]]))
    middles, steps = (np.floor(((edges[1:] + edges[:-1]) / 2 - shift) % 1 * 20) + 0.5) / 20, []
    for length, ups, downs in zip(
        np.diff(edges), table.amplitudes(middles), table.amplitudes(1 - middles), strict=True
    ):
        steps.append(
            (length, [(*bond, turned(np.diag([a, b.conj()]))) for bond, a, b in zip(bonds, ups, downs, strict=True)])
        )
    always = [
        (*bond, turned(1j * (x * PAULI[0] + y * PAULI[1])))
        for bond, (x, y) in zip(bonds, flips, strict=True)
        if bond != (bond[0], bond[0], (0, 0))
    ]
    return w3.Model.from_steps(up.lattice, up.sites, steps, always, spin=True)


def sample_of(cases, quick=1):
    """Cases for `parametrize`. `make test` runs the first few, and `make test-long` the others."""
    return [
        pytest.param(*(case if isinstance(case, tuple) else (case,)), marks=[pytest.mark.long] * (index >= quick))
        for index, case in enumerate(cases)
    ]
