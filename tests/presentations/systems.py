"""Small lattices as plain matrices, before they are written in any of the ways that the library reads."""

from dataclasses import dataclass, replace

import numpy as np

ONE, X, Y, Z = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HOME = (0, 0)


@dataclass(frozen=True)
class System:
    """H = always + wave·cos(2π(t − origin)/T) + the present step, perhaps in circular light.

    Each part is {R: ⟨i,0|H|j,R⟩}, with both R and −R. The steps are equally long, and the first starts at `origin`.
    With `spin`, the orbitals 2i and 2i + 1 are a Kramers pair.
    """

    lattice: np.ndarray
    sites: np.ndarray
    always: dict
    period: float
    energy: float = 0.0  # the quasienergy that is asked for
    wave: dict | None = None
    steps: tuple = ()
    A0: float = 0.0
    origin: float = 0.0
    spin: bool = False

    @property
    def bands(self):
        return len(self.sites)

    @property
    def static(self):
        return not (self.wave or self.steps or self.A0)

    def changed(self, change, **others):
        """With `change` applied to every part of H."""
        wave, steps = self.wave and change(self.wave), tuple(map(change, self.steps))
        return replace(self, always=change(self.always), wave=wave, steps=steps, **others)


def both_ways(blocks):
    """From each R once, with a Hermitian block at R = 0."""
    blocks = {cell: np.asarray(block, complex) for cell, block in blocks.items()}
    return blocks | {(-r1, -r2): block.conj().T for (r1, r2), block in blocks.items() if (r1, r2) != HOME}


def added(one, other):
    return {cell: one.get(cell, 0) + other.get(cell, 0) for cell in one.keys() | other.keys()}


def _lattice(rng):
    return (np.eye(2) + rng.uniform(-0.2, 0.2, (2, 2)))[:: rng.choice([1, -1])]


def _cone(mass, velocity, mu):
    """d = (v sin k1, v sin k2, mass + cos k1 + cos k2), with k counted from 2π·mu."""
    first, second = np.exp(-2j * np.pi * np.asarray(mu))
    along = {(1, 0): (Z - 1j * velocity * X) / 2 * first, (0, 1): (Z - 1j * velocity * Y) / 2 * second}
    return both_ways({HOME: mass * Z} | along)


def valley(rng):
    """A static gap of 0.002 to 1 at a generic k, inverted or not."""
    mass = -2 + rng.choice([1, 1, -1]) * 10 ** rng.uniform(-3, -0.3)
    return System(_lattice(rng), np.zeros((2, 2)), _cone(mass, rng.choice([0.1, 0.4, 1]), rng.random(2)), 0.4)


def shallow_valley(rng):
    """Bands that are inverted only near one generic k, in weak and fast light."""
    blocks = _cone(-2 + 10 ** rng.uniform(-2.2, -1.6), 0.1, rng.random(2))
    return System(np.eye(2), np.zeros((2, 2)), blocks, 2 * np.pi / 30, A0=0.05)


def well(rng):
    """A static model with a wide gap."""
    blocks = _cone(rng.choice([-1.2, 0.9, 2.7]), 1, rng.random(2) * rng.integers(2))
    return System(_lattice(rng), np.zeros((2, 2)), blocks, 0.4)


def lit_well(rng):
    return replace(well(rng), period=2 * np.pi / 25, A0=0.3)


def folded(rng):
    """A wide gap, with a period so long that the two bands are folded over each other."""
    system = well(rng)
    top = abs(system.always[HOME][0, 0]) + 2
    return replace(system, period=float(2 * np.pi / (top * rng.uniform(1.15, 1.4))))


def sheet(rng):
    """Gapped graphene in circular light, in Å. Its n depends on where the sites are."""
    bond, hop = rng.uniform(1.2, 1.8), np.array([[0, 1], [0, 0]])
    blocks = both_ways({HOME: X + rng.uniform(0, 0.05) * Z, (1, 0): hop, (0, 1): hop})
    lattice, omega = bond * np.array([(3**0.5, 0), (3**0.5 / 2, 1.5)]), rng.choice([3.5, 4.5, 9, 20])
    energy = omega / 2 * (omega < 5 and rng.random() < 0.5)
    sites, A0 = np.array([(2 / 3, 2 / 3), (1 / 3, 1 / 3)]), rng.uniform(0.6, 2.2) / bond
    return System(lattice, sites, blocks, 2 * np.pi / omega, energy, A0=A0)


def pumped(rng):
    """A trivial insulator whose oscillating mass inverts the bands at π/T."""
    omega = rng.uniform(7, 9)
    blocks, wave = _cone(-3, 1, rng.random(2)), {HOME: rng.uniform(2, 3) * Z}
    return System(_lattice(rng), np.zeros((2, 2)), blocks, 2 * np.pi / omega, omega / 2 * rng.integers(2), wave)


def stepped(rng):
    """Kitagawa's three steps on the honeycomb."""
    hop, cells = np.array([[0, 1], [0, 0]]), [(0, 1), HOME, (1, 0)]
    bonds = [both_ways({cell: X if cell == HOME else hop}) for cell in cells]
    always = added(added(bonds[0], bonds[1]), added(bonds[2], {HOME: -0.25 * Z}))
    always, boost = {cell: -np.pi / 16 * block for cell, block in always.items()}, rng.choice([1.5, 3, 3.5, 5])
    steps = tuple({cell: -np.pi / 16 * boost * block for cell, block in bond.items()} for bond in bonds)
    lattice, sites = np.array([(3**0.5, 0), (3**0.5 / 2, 1.5)]), np.array([(0, 0), (-1 / 3, -1 / 3)])
    return System(lattice, sites, always, 3.0, np.pi / 3 * rng.integers(2), steps=steps)


def one_band(rng):
    blocks = both_ways({HOME: [[5.0]], (1, 0): [[0.5 * np.exp(1j * rng.random())]], (0, 1): [[0.4]]})
    return System(_lattice(rng), np.zeros((1, 2)), blocks, 0.5)


def with_spin(base):
    """The system for spin up, its image under time reversal for spin down, and perhaps a symmetric spin flip."""

    def doubled(up, down):
        zero = np.zeros((2, 2))
        return {
            cell: np.kron(up.get(cell, zero), np.diag([1, 0])) + np.kron(down.get(cell, zero).conj(), np.diag([0, 1]))
            for cell in up.keys() | down.keys()
        }

    def make(rng):
        up = base(rng)
        always = doubled(up.always, up.always)
        if base is not valley:  # It would close so small a gap.
            always = added(always, {HOME: rng.choice([0, 0.04]) * np.kron(Y, Y)})
        steps = tuple(map(doubled, up.steps, up.steps[::-1]))
        wave = up.wave and doubled(up.wave, up.wave)
        return replace(up, sites=up.sites.repeat(2, axis=0), always=always, wave=wave, steps=steps, spin=True)

    return make
