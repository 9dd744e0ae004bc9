"""Changes of a system. Most keep the number in the gap; the last two leave no number to be had."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import j0

from presentations.systems import HOME, ONE, X, Z, added, both_ways
from samples import random_unitary


def _with_bands(system, bands, rng):
    """With uncoupled bands (centre, half width), whose tops lie at a generic k. With spin, each is a Kramers pair."""
    centres, halves = np.repeat(np.transpose(bands), 1 + system.spin, axis=1)
    phases = np.exp(2j * np.pi * rng.random((2, len(bands))))
    if system.spin:
        phases = np.stack([phases, phases.conj()], axis=-1).reshape(2, -1)
    # Circular light scales a hopping along a lattice vector by a Bessel function, and does nothing else to such a band.
    hoppings = halves / 4 * phases / j0(system.A0 * np.linalg.norm(system.lattice, axis=1))[:, None]
    extra = both_ways({HOME: np.diag(centres), (1, 0): np.diag(hoppings[0]), (0, 1): np.diag(hoppings[1])})
    zero, sites = np.zeros((len(centres),) * 2), np.vstack([system.sites, np.zeros((len(centres), 2))])
    grown = system.changed(lambda part: {cell: block_diag(block, zero) for cell, block in part.items()}, sites=sites)
    extra = {cell: block_diag(np.zeros((system.bands,) * 2), block) for cell, block in extra.items() if block.any()}
    return replace(grown, always=added(grown.always, extra))


def padded(system, count, rng, flat=False, near=True):
    """With uncoupled bands that miss the quasienergy: some by a hair, inside the gap, and some in other zones."""
    if not count:
        return system
    omega, bands = 2 * np.pi / system.period, []
    for index in range(count):
        distance = (
            10 ** rng.uniform(-2.4, -1)
            if near and index < 2 and rng.random() < 0.6
            else rng.uniform(0.1, min(2, omega / 5))
        )
        half = 0 if flat or rng.random() < 0.5 else rng.uniform(0, min(0.3, omega / 10))
        zone = rng.integers(-1, 2) * system.static * (rng.random() < 0.2)
        bands.append((system.energy + rng.choice([-1, 1]) * (distance + half) + zone * omega, half))
    return _with_bands(system, bands, rng)


def padded_far_away(system, count, rng):
    """With as many flat bands below all others as above, so that a direct gap keeps its place in the middle."""
    far = [(sign * rng.uniform(9, 10), 0) for sign in (1, -1) for _ in range(count // 2)]
    return _with_bands(replace(system, period=0.25), far, rng)


def with_a_far_level(system, rng):
    """With a level so far away that all else is small beside it."""
    level = rng.choice([-1, 1]) * 10 ** rng.uniform(2.5, 4.5)
    return _with_bands(replace(system, period=1 / abs(level)), [(level, 0)], rng)


def with_a_band_that_reaches_far(system, rng):
    """With an uncoupled pair whose many weak hoppings make the whole look like a Wannier interpolation."""
    grown, own = _with_bands(replace(system, period=0.25), [(8, 4)], rng), np.diag([0] * system.bands + [1, 1])
    cells = [(r1, r2) for r1 in range(3) for r2 in range(-2, 3) if (r1, r2) > HOME and abs(r1) + abs(r2) > 1]
    return replace(grown, always=added(grown.always, both_ways(dict.fromkeys(cells, 0.008 * own))))


def tilted(system, rng):
    """With a dispersion that all bands share, so strong that they overlap. No state changes."""
    tilt = both_ways({cell: rng.uniform(0.6, 0.7) * np.eye(system.bands) for cell in ((1, 0), (0, 1))})
    return replace(system, always=added(system.always, tilt))


def rotated(system, rng, keeping_spin):
    """In another basis. Only orbitals at one place are mixed, since light tells the others apart."""
    step = 2 if system.spin and keeping_spin else 1
    places, turn = system.sites[::step], np.zeros((system.bands,) * 2, complex)
    for place in np.unique(places, axis=0):
        own = np.flatnonzero((places == place).all(axis=1))[:6]
        if step == 1:
            turn[np.ix_(own, own)] = random_unitary(rng, len(own))
        else:  # A real rotation of the sites, and one of SU(2) for each spin, commute with Θ.
            spins = [(u := random_unitary(rng, 2)) / np.sqrt(np.linalg.det(u)) for _ in own]
            real, own = np.linalg.qr(rng.normal(size=(len(own),) * 2))[0], (2 * own[:, None] + [0, 1]).ravel()
            turn[np.ix_(own, own)] = np.kron(real, ONE) @ block_diag(*spins)
    turn += np.diag(~turn.any(axis=1))
    return system.changed(lambda part: {cell: turn @ block @ turn.conj().T for cell, block in part.items()})


def moved(system, rng, keeping_spin):
    """With some orbitals counted to a neighbouring cell."""
    step = 2 if system.spin and keeping_spin else 1
    shifts = (
        rng.integers(-1, 2, (system.bands // step, 2)).repeat(step, axis=0) * (np.arange(system.bands) < 4)[:, None]
    )

    def change(part):
        blocks = {}
        for cell, block in part.items():
            for i, j in zip(*np.nonzero(block), strict=True):
                new = tuple((cell + shifts[i] - shifts[j]).tolist())
                blocks.setdefault(new, np.zeros_like(block, complex))[i, j] = block[i, j]
        return blocks

    return system.changed(change, sites=system.sites + shifts)


def shifted_in_energy(system, rng):
    shift = float(rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 5 if system.bands < 8 else 1))
    always = added(system.always, {HOME: shift * np.eye(system.bands)})
    return replace(system, always=always, energy=system.energy + shift)


def shifted_in_time(system, rng):
    return replace(system, origin=float(rng.random() * system.period / max(len(system.steps), 1)))


def with_a_noisy_tail(system, rng):
    """With weak, long hoppings of no symmetry, as the end of a Wannier interpolation has."""
    cells = [(r1, r2) for r1 in range(4) for r2 in range(-3, 4) if (r1, r2) > HOME and abs(r1) + abs(r2) > 2]
    noise = {cell: 1e-4 * rng.normal(size=(system.bands, 2 * system.bands)).view(complex) for cell in cells}
    return replace(system, always=added(system.always, both_ways(noise)))


def with_long_hoppings(system, rng):
    """With weak, long hoppings that keep time reversal. They fall off as a power, and move no level by 0.15."""
    cells = [(r1, r2) for r1 in range(5) for r2 in range(-4, 5) if (r1, r2) > HOME and abs(r1) + abs(r2) > 1]
    even, power = np.diag([1, 1, -1, -1] + [0] * (system.bands - 4)), rng.uniform(3, 4)
    tail = {cell: 0.03 / np.hypot(*cell) ** power * even for cell in cells}
    return replace(system, always=added(system.always, both_ways(tail)))


def crossed_by_a_band(system, rng):
    """With a band whose very tip reaches across the quasienergy, and a flat level that hides that tip from a search."""
    half, reach, side = rng.uniform(0.3, min(2, 1 / system.period)), 10 ** rng.uniform(-3.5, -2), rng.choice([-1, 1])
    bands = [(system.energy + side * (reach - half), half), (system.energy - side * reach * rng.uniform(0.3, 1.5), 0)]
    return _with_bands(system, bands, rng)


def without_time_reversal(system, rng):
    """With a magnetic order on the first four orbitals."""
    size, diagonals = 10 ** rng.uniform(-1.7, -0.7), {(1, 1): 0.5, (1, -1): -0.5}
    orders = [
        {HOME: np.kron(ONE, X)},  # a ferromagnet
        {HOME: np.kron(ONE, Z)},  # one that conserves spin
        {HOME: np.kron(X, X)},  # an antiferromagnet
        {cell: sign * np.kron(ONE, X) for cell, sign in diagonals.items()},  # altermagnets, which vanish on the
        {cell: sign * np.kron(ONE, Z) for cell, sign in diagonals.items()},  # lines that time reversal keeps
    ]
    order = both_ways(orders[rng.integers(len(orders))])
    rest = np.zeros((system.bands - 4,) * 2)
    return replace(system, always=added(system.always, {R: block_diag(size * M, rest) for R, M in order.items()}))
