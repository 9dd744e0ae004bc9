"""Files for the readers' tests, and a Fourier sum that shares nothing with the library."""

import itertools
import math
from pathlib import Path

import numpy as np

from w3core.files.reading import read_family

ROOT = Path(__file__).parents[2]
POINTS = np.random.default_rng(0).random((3, 24))

TOML = """\
lattice = [[1, 0], [0, 1]]
sites = { A = [0, 0], B = [0.5, 0.5] }
period = 2
hoppings = [
    ["A", "B", [0, 0], "J"],
    ["A", "B", [-1, 0], 1],
]
[parameters]
J = { default = 0.5, range = [0, 2] }
"""

HONEYCOMB = np.array([[math.sqrt(3), 0, 0], [math.sqrt(3) / 2, 1.5, 0], [0, 0, 10]])
HONEYCOMB_CENTRES = np.array([[0.0, 0, 0], [-math.sqrt(3) / 2, -0.5, 0]])


def toml(text, **options):
    return read_family({"model.toml": text.encode()}, **options)


def wannier(files, **options):
    return read_family({name: text.encode() for name, text in files.items()}, **options)


def sampled(model):
    return model.bloch(POINTS[0], POINTS[1], POINTS[2] * model.period)


def assert_same(model, expected, tolerance=1e-10):
    assert math.isclose(model.period, expected.period)
    np.testing.assert_allclose(model.breaks, expected.breaks)
    np.testing.assert_allclose(model.lattice, expected.lattice, atol=tolerance)
    np.testing.assert_allclose(model.sites, expected.sites, atol=tolerance)
    np.testing.assert_allclose(sampled(model), sampled(expected), atol=tolerance)


def graphene_blocks():
    blocks = {}
    for r1, r2 in ((0, 1), (0, 0), (1, 0)):
        blocks.setdefault((r1, r2, 0), np.zeros((2, 2), complex))[0, 1] = 1
        blocks.setdefault((-r1, -r2, 0), np.zeros((2, 2), complex))[1, 0] = 1
    return blocks


def random_blocks(rng, orbitals, layers):
    """H(R) for R in a small box, with H(−R) = H(R)†."""
    blocks = {}
    for cell in itertools.product((-1, 0, 1), (-1, 0, 1), range(-layers, layers + 1)):
        block = rng.normal(size=(orbitals, orbitals)) + 1j * rng.normal(size=(orbitals, orbitals))
        back = tuple(-r for r in cell)
        if cell == back:
            block += block.conj().T
        blocks[cell] = blocks[back].conj().T if back in blocks else block
    return blocks


def fourier(blocks, k, field=(0, 0, 0), lattice=HONEYCOMB, centres=None):
    """Σ_R H(R) exp(2πi k·R), each element with exp(i A·(r_i − r_j)) in three dimensions."""
    total = 0
    for cell, block in blocks.items():
        at = np.zeros((len(block), 3)) if centres is None else centres
        steps = at[:, None] - (at + np.array(cell) @ lattice)[None, :]
        total = total + block * np.exp(2j * np.pi * np.dot(k, cell) + 1j * steps @ np.array(field))
    return total


def _rows(array):
    return "".join(" ".join(f"{x:.14E}" for x in row) + "\n" for row in array)


def _weights(blocks):
    weights = [1 + sum(map(abs, cell)) for cell in blocks]
    rows = (" ".join(map(str, weights[start : start + 15])) for start in range(0, len(weights), 15))
    return weights, f"{len(next(iter(blocks.values())))}\n{len(blocks)}\n" + "\n".join(rows) + "\n"


def hr_text(blocks):
    weights, text = _weights(blocks)
    for weight, ((r1, r2, r3), block) in zip(weights, blocks.items(), strict=True):
        for (n, m), value in np.ndenumerate(weight * block.T):
            text += f"{r1} {r2} {r3} {m + 1} {n + 1} {value.real:.14E} {value.imag:.14E}\n"
    return "written today\n" + text


def tb_text(blocks, lattice, centres):
    weights, text = _weights(blocks)
    positions = ""
    for weight, (cell, block) in zip(weights, blocks.items(), strict=True):
        text += "\n{} {} {}\n".format(*cell)
        positions += "\n{} {} {}\n".format(*cell)
        for (n, m), value in np.ndenumerate(weight * block.T):
            text += f"{m + 1} {n + 1} {value.real:.14E} {value.imag:.14E}\n"
            at = centres[m] if m == n and not any(cell) else (0.01, 0.02, 0.03)
            positions += f"{m + 1} {n + 1} " + " ".join(f"{x:.14E} 0.0" for x in at) + "\n"
    return "written today\n" + _rows(lattice) + text + positions


def run(blocks, lattice=HONEYCOMB, centres=HONEYCOMB_CENTRES):
    """hr.dat with the files that hold its geometry."""
    marked = "".join("X " + _rows([centre]) for centre in centres)
    return {
        "g_hr.dat": hr_text(blocks),
        "g.win": f"num_wann = {len(centres)}\nbegin unit_cell_cart\nang\n{_rows(lattice)}end unit_cell_cart\n",
        "g_centres.xyz": f"{len(centres) + 1}\ncentres\n{marked}C 0.3 0.3 0.3\n",
    }


def wsvec_text(blocks):
    """One that moves nothing."""
    text = "## written today\n"
    for (r1, r2, r3), block in blocks.items():
        text += "".join(f"{r1} {r2} {r3} {m + 1} {n + 1}\n1\n0 0 0\n" for m, n in np.ndindex(block.shape))
    return text
